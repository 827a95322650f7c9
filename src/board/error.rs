//! What is wrong with a board file, and where.

use afescan_client::spelling;

use std::path::PathBuf;
use std::sync::Arc;
use std::{fmt, io};

/// A board could not be loaded.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Its file could not be read.
    #[error("cannot read {}: {source}", path.display())]
    Read {
        /// The board or sensor file.
        path: PathBuf,
        /// Why not.
        source: io::Error,
    },
    /// A name is neither a file nor a built-in board.
    #[error("no such board file, and no such built-in board: {0}")]
    NoSuchBoard(spelling::Unknown),
    /// Something in it is wrong.
    #[error("{place}: {cause}")]
    Invalid {
        /// Where it was written.
        place: Place,
        /// What is wrong, beginning with the key if there is one.
        cause: String,
    },
}

/// Where a value was written.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Place {
    /// In a file, or in a description that is built in.
    File {
        /// The path or the built-in name.
        name: Arc<str>,
        /// The line, from 1.
        line: usize,
    },
    /// In this `--set` argument.
    Override(Arc<str>),
}

impl Place {
    /// The error for a `cause` found here.
    pub(super) fn error(&self, cause: impl fmt::Display) -> Error {
        Error::Invalid { place: self.clone(), cause: cause.to_string() }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File { name, line } => write!(f, "{name}:{line}"),
            Self::Override(argument) => write!(f, "--set {argument}"),
        }
    }
}
