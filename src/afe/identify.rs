//! Telling whether a chip is there, and which one.

use super::driver::Chip;
use super::error::{Error, Result};
use super::frame::Frame;
use super::port::{Port, SharedPins};
use super::register::{Register, Role};
use super::{chips, rules};
use crate::board::Board;
use crate::transport::Transport;

/// Between them, these set and clear every bit, and neither looks the same when shifted.
const PATTERNS: [u16; 2] = [0x1A5, 0x05A];

/// A chip that answers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Identity {
    /// Its `chip.model`.
    pub model: &'static str,
    /// Its `chip.wire.frame-bits`.
    pub frame_bits: u32,
    /// Its `chip.wire.read-bit-last`.
    pub read_bit_last: bool,
}

impl Identity {
    /// The chip that a board file describes.
    pub fn of(board: &Board) -> Result<Self> {
        let chip = rules::chip(board)?;
        Ok(Self::new(chip, rules::frame(board, chip)?))
    }

    fn new(chip: &Chip, frame: Frame) -> Self {
        Self { model: chip.model, frame_bits: frame.bits, read_bit_last: frame.is_read_bit_last() }
    }
}

/// Tries every frame of every chip on the board's control port.
///
/// The frames of one chip are noise to another, so the registers are left in no known state.
/// Opening the chip sets them all again, a test register too.
pub fn identify(
    board: &Board,
    transport: &dyn Transport,
    shared: SharedPins,
) -> Result<Option<Identity>> {
    let mut port = Port::open(board, rules::frame(board, rules::chip(board)?)?, transport, shared)?;
    for chip in chips::ALL {
        for &frame in chip.frames {
            if !port.try_frame(frame)? {
                continue;
            }
            match probe(&mut port, chip) {
                Err(Error::NotFound { .. }) => {}
                outcome => return outcome.map(|()| Some(Identity::new(chip, frame))),
            }
        }
    }
    Ok(None)
}

/// Takes a chip that cannot be read out of any test mode that it may be in.
pub(super) fn leave_test_mode(port: &mut Port, chip: &Chip) -> Result<()> {
    chip.registers.iter().try_for_each(|register| match register.role {
        Role::Test(value) => port.write(register.address, value),
        _ => Ok(()),
    })
}

/// Fails unless `chip` answers on the port: its constants hold their values, and each offset
/// register keeps a pattern of its own, which a related chip's other map cannot imitate.
pub(super) fn probe(port: &mut Port, chip: &Chip) -> Result<()> {
    let expect =
        |port: &mut Port, register: Register, expected| match port.read(register.address)? {
            found if found == expected => Ok(()),
            found => Err(Error::NotFound { model: chip.model, register, expected, found }),
        };
    for &register in chip.registers {
        if let Role::Test(value) = register.role
            && port.read(register.address)? != value
        {
            port.write(register.address, value)?;
        }
        if let Role::Constant(value) | Role::Test(value) = register.role {
            expect(port, register, value)?;
        }
    }
    for pattern in PATTERNS {
        let mut offsets = chip.registers.iter().filter_map(|&register| match register.role {
            Role::Offset { channel } => {
                Some((register, (pattern ^ channel as u16) & register.mask))
            }
            _ => None,
        });
        offsets.clone().try_for_each(|(register, value)| port.write(register.address, value))?;
        offsets.try_for_each(|(register, value)| expect(port, register, value))?;
    }
    Ok(())
}
