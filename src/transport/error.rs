//! Failures at the kernel boundary.

use std::io;
use std::path::{Path, PathBuf};

use super::Line;

/// The result of a transport call.
pub type Result<T> = std::result::Result<T, Error>;

/// A device could not be opened or used.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A system call failed.
    #[error("cannot {action} {}: {source}", path.display())]
    Io {
        /// What was tried, as a verb: "open", "read".
        action: &'static str,
        /// The device or attribute.
        path: PathBuf,
        /// The kernel's answer.
        source: io::Error,
    },
    /// No GPIO chip has this line.
    #[error("there is no GPIO line {0}; `gpioinfo` lists the lines of this machine")]
    NoSuchLine(Line),
    /// Another program or a kernel driver holds this line.
    #[error("GPIO line {line} is in use by {}; free it or choose another pin", holder(consumer))]
    LineBusy {
        /// The line asked for.
        line: Line,
        /// The name that its holder gave to the kernel.
        consumer: String,
    },
    /// The device is locked, by whatever path it was opened.
    #[error("{} is in use by another process, or by another board or key that names the same device; \
         is afescand already running?", .0.display())]
    DeviceBusy(PathBuf),
}

impl Error {
    /// Wraps the failure of `action` on `path`.
    pub fn io(action: &'static str, path: &Path, source: impl Into<io::Error>) -> Self {
        Self::Io { action, path: path.to_owned(), source: source.into() }
    }
}

/// The kernel names nobody for a pin that is switched to another function, such as a UART's.
fn holder(consumer: &str) -> String {
    if consumer.is_empty() { "the kernel or a program".to_owned() } else { format!("{consumer:?}") }
}
