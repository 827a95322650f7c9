//! A scan's bus bytes, with all that is needed to make its pages again.
//!
//! `docs/recording.md` describes the file.

mod ending;
mod record;
mod replay;
mod sheet;
#[cfg(test)]
mod tests;
mod writer;

use std::io;
use std::path::PathBuf;

pub use ending::{Ending, ScanError};
pub use replay::Replay;
pub use sheet::Sheet;
pub use writer::Writer;

/// The most of a recording's own text that an error quotes.
const MAX_QUOTED_CHARS: usize = 2000;

/// Why a recording gives no further page.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The file is missing, or not ours to read.
    #[error("cannot open {}: {source}", path.display())]
    Open {
        /// The file.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// It is a pipe, a device or a folder.
    #[error("{} is not a regular file, as a recording must be", .0.display())]
    NotAFile(PathBuf),
    /// Reading it failed.
    #[error("cannot read the recording: {0}")]
    Read(io::Error),
    /// It does not start as a recording does.
    #[error("the file is not an afescan recording; make one with `scan --record`")]
    Foreign,
    /// A later release wrote it.
    #[error(
        "the recording has format version {0}, and this release reads up to {known}; upgrade afescan",
        known = record::VERSION
    )]
    Newer(u32),
    /// Its end is missing.
    #[error("the recording is truncated; copy it again")]
    Truncated,
    /// Its bytes have changed, or make no sense.
    #[error("the recording is damaged: {0}")]
    Damaged(String),
    /// It is whole, and the scan that it records ended so. Any rows captured have been given.
    #[error(transparent)]
    Scan(ScanError),
    /// It has no sheet, and is of a format version that does not say why.
    #[error("the recorded scan failed before its first sheet")]
    NoSheet,
    /// A sheet went wrong, and the recording does not have the scan's own error.
    #[error("the recorded scan failed after {captured} of a sheet's {expected} lines: {reason}")]
    SheetFailed {
        /// The lines recorded.
        captured: u64,
        /// The lines of the whole sheet.
        expected: u64,
        /// The scan's own error.
        reason: String,
    },
}

impl Error {
    /// The name on the bus of the recorded scan's own error.
    pub fn kind(&self) -> Option<afescan_client::ErrorKind> {
        if let Self::Scan(error) = self { error.kind() } else { None }
    }

    fn damaged(cause: impl ToString) -> Self {
        Self::Damaged(quotable(&cause.to_string()))
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::Truncated,
            _ => Self::Read(error),
        }
    }
}

/// Text from a stranger's file, made short and safe for a terminal.
fn quotable(text: &str) -> String {
    let printable = text.chars().map(|it| if it.is_control() { ' ' } else { it });
    printable.take(MAX_QUOTED_CHARS).collect()
}
