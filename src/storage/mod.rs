//! State that outlives the daemon: versioned, checksummed files that are replaced atomically.
//!
//! Nothing here stops a scan. Whoever owns a value keeps it in memory, and a file that cannot be
//! read or written only gives a warning, until its owner has saved it again.

mod directory;
mod error;
mod file;
mod format;

pub use directory::{Lock, StateDir};
pub use error::{Error, Result};
pub use file::{StateFile, is_partial};
pub use format::{Format, FormatError, MAX_FILE_BYTES};
