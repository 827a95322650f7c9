//! Why state could not be stored.

use std::io;
use std::path::PathBuf;

use afescan_client::ErrorKind;

use super::FormatError;

/// The result of a storage operation.
pub type Result<T> = std::result::Result<T, Error>;

/// Why state could not be stored.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Another process holds the scanner's lock.
    #[error(
        "another process is driving this scanner, or another board has the same state folder: \
         {} is locked; stop that one first",
        .path.display()
    )]
    Locked {
        /// The scanner's state directory.
        path: PathBuf,
    },
    /// The disk is full, read-only or failing.
    #[error("cannot {action} {}: {cause}", .path.display())]
    Disk {
        /// What was being done, as a verb.
        action: &'static str,
        /// The file concerned.
        path: PathBuf,
        /// What the kernel said.
        cause: io::Error,
    },
    /// The file belongs to a newer release, or the value does not fit the format.
    #[error("{} is left as it is: {cause}", .path.display())]
    Format {
        /// The file concerned.
        path: PathBuf,
        /// What stands in the way.
        cause: FormatError,
    },
}

impl Error {
    /// The name of this error on the bus.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Locked { .. } => ErrorKind::Busy,
            Self::Disk { .. } | Self::Format { .. } => ErrorKind::Storage,
        }
    }
}
