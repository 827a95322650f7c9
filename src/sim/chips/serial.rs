//! A chip's serial port: a shift register, and the rules of a frame.

use super::SerialPin;
use super::datasheet::Frame;
use super::registers::Registers;
use super::times::{SCLK, SLOAD, Times};
use crate::board::WireFacts;
use crate::sim::clock::Nanoseconds;
use crate::sim::stopwatch::{Pin, Stopwatch};
use crate::sim::violations::Violations;

const SELECTED_BITS: u32 = 16;
const STROBED_BITS: u32 = 14;
/// The address bit that makes a strobed frame a read.
const STROBED_READ: u8 = 0x10;

/// What a whole frame asks to have stored.
pub struct Write {
    pub address: u8,
    pub value: u16,
}

pub struct Port {
    frame: Frame,
    /// Bits in a frame.
    length: u32,
    clock: bool,
    data: bool,
    load: bool,
    shifted: u32,
    /// Rising clock edges in this frame.
    count: u32,
    /// A register on its way out, and how many of its bits have yet to be driven.
    reply: (u16, u32),
    out: Option<bool>,
    /// What the line showed before that, and for how long after an edge it still does.
    earlier: bool,
    delay: Nanoseconds,
    times: Stopwatch,
}

impl Port {
    pub fn new(frame: Frame, times: &Times, wire: &WireFacts) -> Self {
        let length = match frame {
            Frame::Selected { is_length_open, .. } => {
                wire.frame_bits.filter(|_| is_length_open).unwrap_or(SELECTED_BITS)
            }
            Frame::Strobed => STROBED_BITS,
        };
        Self {
            frame,
            length,
            clock: false,
            data: false,
            load: frame != Frame::Strobed,
            shifted: 0,
            count: 0,
            reply: (0, 0),
            out: None,
            earlier: false,
            delay: times.read_back,
            times: Stopwatch::new(times.serial),
        }
    }

    #[inline]
    pub fn is_strobed(&self) -> bool {
        matches!(self.frame, Frame::Strobed)
    }

    /// The bit of a register that the chip is driving, if any.
    #[inline]
    pub fn out(&self) -> Option<bool> {
        self.out
    }

    /// The bit before that one, if the line has not yet had time to change.
    pub fn stale_bit(&self, now: Nanoseconds) -> Option<bool> {
        let age = self.times.since(SCLK, false, now).min(self.times.since(SLOAD, false, now));
        (self.out.is_some() && age < self.delay).then_some(self.earlier)
    }

    /// A pin takes a level, which may end a frame that writes.
    pub fn set(
        &mut self,
        pin: SerialPin,
        high: bool,
        now: Nanoseconds,
        registers: &Registers,
        violations: &mut Violations,
    ) -> Option<Write> {
        let level = match pin {
            SerialPin::Clock => &mut self.clock,
            SerialPin::Data => &mut self.data,
            SerialPin::Load => &mut self.load,
        };
        if std::mem::replace(level, high) == high {
            return None;
        }
        self.times.edge(Pin(pin as u8), high, now, violations);
        if pin == SerialPin::Load {
            violations.require(!self.clock, "the load line moved while the serial clock was high");
        }
        match self.frame {
            Frame::Selected { address_bits, data_bits, .. } => match (pin, high) {
                (SerialPin::Load, true) => {
                    return self.deselect(address_bits, data_bits, violations);
                }
                (SerialPin::Clock, true) if !self.load => {
                    self.shift_selected(address_bits, data_bits, registers);
                }
                (SerialPin::Clock, false) if self.reply.1 > 0 => self.drive_next(),
                _ => {}
            },
            Frame::Strobed => match (pin, high) {
                (SerialPin::Load, true) => return self.strobe(registers, violations),
                (SerialPin::Clock, true) => {
                    violations.require(!self.load, "the serial clock ran during the load pulse");
                    self.shift();
                }
                (SerialPin::Clock | SerialPin::Load, false) => self.drive_next(),
                (SerialPin::Data, _) => {}
            },
        }
        None
    }

    fn shift(&mut self) {
        self.shifted = self.shifted << 1 | u32::from(self.data);
        self.count = self.count.saturating_add(1);
    }

    /// Puts the reply's next bit on the line, or lets go of the line after its last.
    fn drive_next(&mut self) {
        let (value, left) = self.reply;
        self.earlier = self.out.unwrap_or(false);
        self.out = left.checked_sub(1).map(|bit| value >> bit & 1 == 1);
        self.reply.1 = left.saturating_sub(1);
    }

    fn shift_selected(&mut self, address_bits: u32, data_bits: u32, registers: &Registers) {
        if self.count >= self.length {
            self.count = self.count.saturating_add(1);
            return;
        }
        self.shift();
        if self.count == self.length - data_bits {
            let header = self.shifted >> (self.count - 1 - address_bits);
            if header >> address_bits == 1 {
                self.reply = (registers.get(low_bits(header, address_bits) as usize), data_bits);
            }
        }
    }

    fn deselect(
        &mut self,
        address_bits: u32,
        data_bits: u32,
        violations: &mut Violations,
    ) -> Option<Write> {
        let (word, count) = (self.shifted, self.count);
        (self.shifted, self.count, self.reply, self.out) = (0, 0, (0, 0), None);
        if count < self.length {
            violations.require(count == 0, "a serial frame was too short");
            return None;
        }
        // A controller that sends whole bytes may pad the last one.
        violations.require(count <= self.length.next_multiple_of(8), "a serial frame was too long");
        let dummy_bits = self.length - 1 - address_bits - data_bits;
        let dummies = low_bits(word >> data_bits, dummy_bits);
        violations.require(dummies == 0, "a dummy bit of a serial frame was set");
        let header = word >> (data_bits + dummy_bits);
        let write = Write { address: header as u8, value: low_bits(word, data_bits) as u16 };
        (header >> address_bits == 0).then_some(write)
    }

    fn strobe(&mut self, registers: &Registers, violations: &mut Violations) -> Option<Write> {
        if std::mem::take(&mut self.count) < self.length {
            violations.record("a serial frame was too short");
            return None;
        }
        let address = low_bits(self.shifted >> 8, 6) as u8;
        if address & STROBED_READ != 0 {
            self.reply = (registers.get(usize::from(address & !STROBED_READ)), 8);
            return None;
        }
        Some(Write { address, value: low_bits(self.shifted, 8) as u16 })
    }
}

fn low_bits(word: u32, count: u32) -> u32 {
    word & ((1 << count) - 1)
}
