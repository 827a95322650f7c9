//! A failure, as a caller sees it.

use std::fmt::Display;
use std::time::Duration;

use afescan_client::ErrorKind;

use crate::cancel::Cancelled;
use crate::{afe, calibration, machine, mechanics, storage};

/// The result of a call or a job.
pub type Result<T> = std::result::Result<T, Error>;

/// One of the named errors, with its cause and what to do.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

impl Error {
    /// An error of this `kind`.
    pub fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, message: message.to_string() }
    }

    /// Its name on the bus.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn invalid(message: impl Display) -> Self {
        Self::new(ErrorKind::InvalidArgument, message)
    }

    pub(crate) fn stopped() -> Self {
        Self::new(ErrorKind::Cancelled, "the scanner has been shut down")
    }

    /// A job's owner has let `patience` run out.
    pub(crate) fn neglected(duty: &str, patience: Duration) -> Self {
        let message = format_args!(
            "the job's owner did not {duty} for {patience:?}, which is `limits.reader-timeout`"
        );
        Self::new(ErrorKind::Cancelled, message)
    }

    /// The machine has run out of descriptors, threads or the like.
    pub(crate) fn resource(action: &str, cause: impl Display) -> Self {
        Self::new(ErrorKind::Storage, format_args!("cannot {action}: {cause}"))
    }
}

macro_rules! from_errors_with_kinds {
    ($($source:ty),+) => {$(
        impl From<$source> for Error {
            fn from(error: $source) -> Self {
                Self::new(error.kind(), error)
            }
        }
    )+};
}

from_errors_with_kinds!(afe::Error, calibration::Error, machine::Error, storage::Error);

impl From<mechanics::Error> for Error {
    fn from(error: mechanics::Error) -> Self {
        machine::Error::from(error).into()
    }
}

impl From<Cancelled> for Error {
    fn from(error: Cancelled) -> Self {
        Self::new(ErrorKind::Cancelled, error)
    }
}
