//! What a driver refuses, and how a chip fails.

use std::fmt::Display;

use afescan_client::ErrorKind;

use super::Register;
use crate::transport;

/// The result of a driver call.
pub type Result<T> = std::result::Result<T, Error>;

/// A request does not suit the chip, or the chip does not do as it is told.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A setting of the chip's mode, or another key of the board, does not suit the chip.
    #[error("{key}: {cause}")]
    Setting {
        /// The dotted board key to change.
        key: String,
        /// What is wrong with it.
        cause: String,
    },
    /// A gain or offset is beyond the chip's range.
    #[error("{quantity} {asked} is outside the chip's range of {min} to {max}")]
    OutOfRange {
        /// "gain" or "offset".
        quantity: &'static str,
        /// What was asked for, with its unit.
        asked: String,
        /// The least that is taken.
        min: f64,
        /// The most that is taken, with its unit.
        max: String,
    },
    /// A gain or offset code is not one of the chip's.
    #[error("{code} is not one of the chip's {quantity} codes: {valid}")]
    NoSuchCode {
        /// "gain" or "offset".
        quantity: &'static str,
        /// What was asked for.
        code: u16,
        /// The codes that exist.
        valid: String,
    },
    /// Codes were given for too few channels, or too many.
    #[error("the chip has {channels} channels, but codes were given for {given}")]
    ChannelCount {
        /// How many it has.
        channels: usize,
        /// How many were given.
        given: usize,
    },
    /// An address is reserved, or cannot be used this way.
    #[error("register {address:#04x} cannot be {action}; these can: {valid}")]
    NoSuchRegister {
        /// What was asked for.
        address: u8,
        /// "read" or "written".
        action: &'static str,
        /// The addresses that can.
        valid: String,
    },
    /// A value has more bits than a register.
    #[error("{value:#x} does not fit a register, which holds 0 to {max:#x}")]
    TooWide {
        /// What was asked for.
        value: u16,
        /// The greatest value.
        max: u16,
    },
    /// A register was to be read on a board that has no wire for it.
    #[error("this board does not wire the chip's serial output; see `control.read-back`")]
    NoReadBack,
    /// The chip is missing, or is another one.
    #[error(
        "no {} answers on the control port: {register} reads {found:#04x}, not {expected:#04x}; \
         check the chip's power and wiring, or run `afescan doctor`",
        model.to_uppercase()
    )]
    NotFound {
        /// The chip that the board names.
        model: &'static str,
        /// The register that was tried.
        register: Register,
        /// What it should hold.
        expected: u16,
        /// What was read.
        found: u16,
    },
    /// A register does not hold what was written.
    #[error(
        "the chip's {register} reads {found:#04x}, but {expected:#04x} was written; check its \
         supply and the control port's wiring, or lower `control.speed`"
    )]
    Mismatch {
        /// Which one.
        register: Register,
        /// What was written.
        expected: u16,
        /// What was read.
        found: u16,
    },
    /// A device or pin could not be used.
    #[error(transparent)]
    Transport(#[from] transport::Error),
}

impl Error {
    /// A fault in the board's dotted `key`.
    pub(super) fn at(key: &str, cause: impl Display) -> Self {
        Self::Setting { key: key.to_owned(), cause: cause.to_string() }
    }

    /// A fault in one setting of the chip's mode.
    pub(super) fn in_mode(setting: &str, cause: impl Display) -> Self {
        Self::at(&format!("chip.mode.{setting}"), cause)
    }

    /// Whether the caller or the hardware is at fault.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::NoReadBack
            | Self::NotFound { .. }
            | Self::Mismatch { .. }
            | Self::Transport(_) => ErrorKind::Hardware,
            _ => ErrorKind::InvalidArgument,
        }
    }

    /// The board key at fault, such as `chip.mode.range`.
    pub fn key(&self) -> Option<String> {
        match self {
            Self::Setting { key, .. } => Some(key.clone()),
            _ => None,
        }
    }

    /// The text without its [`key`](Self::key).
    pub fn cause(&self) -> String {
        match self {
            Self::Setting { cause, .. } => cause.clone(),
            other => other.to_string(),
        }
    }
}

/// Refuses the mode's `setting` if it `is_forbidden`.
pub(super) fn forbid(is_forbidden: bool, setting: &str, reason: impl Display) -> Result<()> {
    if is_forbidden { Err(Error::in_mode(setting, reason)) } else { Ok(()) }
}

/// Rising numbers as a list of runs, such as "0 to 3, 7".
pub(super) fn runs(numbers: &[u16], show: impl Fn(u16) -> String) -> String {
    let runs = numbers.chunk_by(|a, b| a + 1 == *b).map(|run| match *run {
        [first, .., last] => format!("{} to {}", show(first), show(last)),
        _ => run.iter().map(|&number| show(number)).collect(),
    });
    runs.collect::<Vec<_>>().join(", ")
}
