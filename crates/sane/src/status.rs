//! `SANE_Status`, and which one each of the daemon's errors becomes.

use std::ffi::CStr;
use std::io;

use afescan_client::{Error, ErrorKind};

use crate::abi::Word;

pub type Result<T> = std::result::Result<T, Status>;

pub const GOOD: Word = 0;

/// Every status but "good".
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Cancelled = 2,
    DeviceBusy = 3,
    Invalid = 4,
    EndOfFile = 5,
    Jammed = 6,
    NoDocuments = 7,
    CoverOpen = 8,
    IoError = 9,
    AccessDenied = 11,
}

/// What the status with this number means.
pub fn describe(status: Word) -> &'static CStr {
    const TEXTS: [&CStr; 12] = [
        c"Success",
        c"Not supported",
        c"Cancelled",
        c"The scanner is busy",
        c"Invalid argument",
        c"End of the page",
        c"The paper or the carriage is jammed",
        c"The feeder is empty",
        c"The cover is open",
        c"The scanner failed",
        c"Out of memory",
        c"Access denied",
    ];
    usize::try_from(status).ok().and_then(|index| TEXTS.get(index)).unwrap_or(&c"Unknown status")
}

impl From<Error> for Status {
    fn from(error: Error) -> Self {
        match error {
            Error::Daemon { kind, .. } => match kind {
                ErrorKind::InvalidArgument => Self::Invalid,
                ErrorKind::Busy => Self::DeviceBusy,
                ErrorKind::NotOwner => Self::AccessDenied,
                ErrorKind::Cancelled => Self::Cancelled,
                ErrorKind::NoDocuments => Self::NoDocuments,
                ErrorKind::Jammed => Self::Jammed,
                ErrorKind::CoverOpen => Self::CoverOpen,
                _ => Self::IoError,
            },
            Error::AccessDenied(_) => Self::AccessDenied,
            Error::NoSuchScanner { .. } => Self::Invalid,
            _ => Self::IoError,
        }
    }
}

impl From<io::Error> for Status {
    fn from(_: io::Error) -> Self {
        Self::IoError
    }
}

impl From<rustix::io::Errno> for Status {
    fn from(_: rustix::io::Errno) -> Self {
        Self::IoError
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_named_error_has_the_status_number_of_the_standard() {
        let number = |name: &str| {
            let error = Error::Daemon { kind: name.parse().unwrap(), message: String::new() };
            Status::from(error) as Word
        };
        let named = ["Cancelled", "Busy", "InvalidArgument", "Jammed", "NoDocuments", "CoverOpen"];
        assert_eq!(named.map(number), [2, 3, 4, 6, 7, 8]);
        assert_eq!(["Overrun", "CalibrationFailed", "Hardware", "Storage"].map(number), [9; 4]);
        assert_eq!(number("NotOwner"), 11);
        assert_eq!(Status::from(Error::AccessDenied(String::new())) as Word, 11);
        assert_eq!(Status::from(Error::NoDaemon(String::new())) as Word, 9);
    }
}
