//! Why the hardware did not do as it was told.

use afescan_client::ErrorKind;

use crate::cancel::Cancelled;
use crate::pipeline::LayoutError;
use crate::{afe, capture, mechanics, transport};

/// The result of working the hardware.
pub type Result<T> = std::result::Result<T, Error>;

/// The failure of some part of a machine.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// It was called off.
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
    /// A device or pin could not be used.
    #[error(transparent)]
    Transport(#[from] transport::Error),
    /// The chip refused a setting, or did not keep it.
    #[error(transparent)]
    Afe(#[from] afe::Error),
    /// Lines could not be had.
    #[error(transparent)]
    Capture(capture::Error),
    /// Something did not move.
    #[error(transparent)]
    Motion(#[from] mechanics::Error),
    /// The chip's mode gives no picture from this sensor.
    #[error(transparent)]
    Layout(#[from] LayoutError),
    /// The `[sim]` table names something that cannot be simulated.
    #[cfg(feature = "sim")]
    #[error(transparent)]
    Sim(#[from] crate::sim::Error),
    /// The board is a simulated one, and the simulator was left out.
    #[cfg(not(feature = "sim"))]
    #[error("this board has a [sim] table, and afescan was built without its `sim` feature")]
    NoSimulator,
}

impl From<capture::Error> for Error {
    fn from(error: capture::Error) -> Self {
        match error {
            capture::Error::Motion(error) => Self::Motion(error),
            error => Self::Capture(error),
        }
    }
}

impl Error {
    /// The name of this error on the bus.
    pub fn kind(&self) -> ErrorKind {
        use mechanics::Error as Motion;
        match self {
            Self::Cancelled(_)
            | Self::Capture(capture::Error::Cancelled(_))
            | Self::Motion(Motion::Cancelled(_)) => ErrorKind::Cancelled,
            Self::Capture(capture::Error::Overrun) => ErrorKind::Overrun,
            Self::Motion(Motion::CoverOpen) => ErrorKind::CoverOpen,
            Self::Motion(Motion::NoPaper) => ErrorKind::NoDocuments,
            Self::Motion(Motion::Jammed(_) | Motion::CarriageStuck | Motion::StepsLost(_)) => {
                ErrorKind::Jammed
            }
            Self::Afe(error) => error.kind(),
            Self::Layout(_) => ErrorKind::InvalidArgument,
            #[cfg(feature = "sim")]
            Self::Sim(_) => ErrorKind::InvalidArgument,
            #[cfg(not(feature = "sim"))]
            Self::NoSimulator => ErrorKind::InvalidArgument,
            Self::Transport(_) | Self::Capture(_) | Self::Motion(_) => ErrorKind::Hardware,
        }
    }
}
