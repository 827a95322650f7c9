//! Why a command failed, and the exit status that says so.

use std::io;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use afescan::{board, recording, scanner, service};
use afescan_client::ErrorKind;
use tokio::signal::unix::SignalKind;

use crate::identity::is_standard_stream;

pub type Result<T = ()> = std::result::Result<T, Failure>;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The arguments ask for something that cannot be done.
    #[error("{0}")]
    Usage(String),
    #[error(transparent)]
    Daemon(#[from] afescan_client::Error),
    #[error(transparent)]
    Service(#[from] service::Error),
    #[error(transparent)]
    Board(#[from] board::Error),
    #[error(transparent)]
    Scanner(#[from] scanner::Error),
    #[error(transparent)]
    Recording(#[from] recording::Error),
    #[error("{}: {source}", unwritten(path, source))]
    Image { path: PathBuf, source: afescan_files::Error },
    #[error("cannot read {}: {source}", path.display())]
    Read { path: PathBuf, source: io::Error },
    #[error("cannot write {}: {source}", output_name(path))]
    Write { path: PathBuf, source: io::Error },
    #[error(
        "the daemon has no scanner; add a board file to /etc/afescan/scanners.d, or use --board"
    )]
    NoScanner,
    #[error("there is no calibration; run `afescan calibrate`")]
    NoCalibration,
    #[error("the job ended without a report")]
    NoReport,
    /// The report has been printed, and says it all.
    #[error("the board needs attention")]
    Unhealthy,
    #[error("interrupted")]
    Interrupted(SignalKind),
    #[error("the system refuses to run the command: {0}")]
    System(io::Error),
}

impl Failure {
    pub fn reading(path: &Path) -> impl Fn(io::Error) -> Self {
        |source| Self::Read { path: path.to_owned(), source }
    }

    pub fn writing(path: &Path) -> impl Fn(io::Error) -> Self {
        |source| Self::Write { path: path.to_owned(), source }
    }

    /// The daemon's name for this failure, if it has one.
    pub fn kind(&self) -> Option<ErrorKind> {
        match self {
            Self::Daemon(error) => error.kind(),
            Self::Scanner(error) => Some(error.kind()),
            Self::Recording(error) => error.kind(),
            Self::Usage(_) => Some(ErrorKind::InvalidArgument),
            Self::Interrupted(_) => Some(ErrorKind::Cancelled),
            _ => None,
        }
    }

    /// 2 for wrong arguments as clap has it, 128 plus the number of a signal as shells do, else 1.
    pub fn exit_code(&self) -> ExitCode {
        match self {
            Self::Interrupted(signal) => (128 + signal.as_raw_value() as u8).into(),
            _ if self.kind() == Some(ErrorKind::InvalidArgument) => 2.into(),
            _ => ExitCode::FAILURE,
        }
    }
}

/// The file is not at fault if its rows could not be had.
fn unwritten(path: &Path, cause: &afescan_files::Error) -> String {
    match cause {
        afescan_files::Error::Read(_) | afescan_files::Error::Truncated { .. } => {
            format!("there is no whole page for {}", output_name(path))
        }
        _ => format!("cannot write {}", output_name(path)),
    }
}

fn output_name(path: &Path) -> String {
    if is_standard_stream(path) { "standard output".to_owned() } else { path.display().to_string() }
}
