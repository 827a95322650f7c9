//! One scanner's folder in the state directory, and the lock on it.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use super::{Error, Result};

/// The folder that holds one scanner's state.
#[derive(Debug, Clone)]
pub struct StateDir {
    path: PathBuf,
}

/// Keeps other processes away from a scanner's state until it is dropped, or its process dies.
#[derive(Debug)]
pub struct Lock {
    folder: Option<File>,
}

impl StateDir {
    /// The folder of scanner `name` under `root`, which is made if the disk allows it.
    pub fn open(root: impl AsRef<Path>, name: &str) -> Self {
        let directory = Self { path: root.as_ref().join(name) };
        if let Err(error) = directory.create() {
            tracing::warn!("cannot make {}: {error}", directory.path.display());
        }
        directory
    }

    /// Where the folder is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Takes the scanner's lock, or fails at once if another holder has it.
    ///
    /// The lock is on the folder itself, so it works on a full or read-only disk. Where there is
    /// no folder there is no state to guard, and the kernel still gives each pin one owner.
    pub fn lock(&self) -> Result<Lock> {
        let Ok(folder) = File::open(&self.path) else { return Ok(Lock { folder: None }) };
        match folder.try_lock() {
            Ok(()) => Ok(Lock { folder: Some(folder) }),
            Err(TryLockError::WouldBlock) => Err(Error::Locked { path: self.path.clone() }),
            Err(TryLockError::Error(error)) => {
                tracing::warn!("cannot lock {}: {error}", self.path.display());
                Ok(Lock { folder: None })
            }
        }
    }

    /// Makes the folder if it is missing, so that it survives a power cut.
    pub(super) fn create(&self) -> io::Result<()> {
        if self.path.is_dir() {
            return Ok(());
        }
        fs::create_dir_all(&self.path)?;
        File::open(self.path.join(".."))?.sync_all()
    }

    /// Makes renames and removals in the folder survive a power cut.
    pub(super) fn sync(&self) -> io::Result<()> {
        File::open(&self.path)?.sync_all()
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // Closing is not enough while a forked child shares the descriptor.
        if let Some(Err(error)) = self.folder.as_ref().map(File::unlock) {
            tracing::debug!("cannot unlock the state directory: {error}");
        }
    }
}
