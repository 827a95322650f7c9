//! One scanner's folder in the state directory, and the lock on it.

use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;

use super::{Error, Result};

/// The folder that holds one scanner's state. Clones share its lock.
#[derive(Debug, Clone)]
pub struct StateDir {
    path: PathBuf,
    locking: Arc<Mutex<Locking>>,
}

/// Keeps other processes away from a scanner's state until it is dropped, or its process dies.
#[derive(Debug)]
pub struct Lock(Arc<Mutex<Locking>>);

#[derive(Debug, Default)]
struct Locking {
    /// Whether there is a [`Lock`].
    is_wanted: bool,
    /// The folder that was locked. It may have been deleted since.
    folder: Option<File>,
}

impl StateDir {
    /// The folder of scanner `name` under `root`, which is made if the disk allows it.
    pub fn open(root: impl AsRef<Path>, name: &str) -> Self {
        let directory = Self { path: root.as_ref().join(name), locking: Arc::default() };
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
        let folder = self.lock_folder()?;
        *self.locking.lock() = Locking { is_wanted: true, folder };
        Ok(Lock(Arc::clone(&self.locking)))
    }

    /// Makes the folder again if it has gone, and moves the lock to the new one. Fails if another
    /// process has taken that first.
    pub fn renew(&self) -> Result<()> {
        let unmade = |cause| Error::Disk { action: "make", path: self.path.clone(), cause };
        self.create().map_err(unmade)?;
        let mut locking = self.locking.lock();
        if locking.is_wanted && !locking.folder.as_ref().is_some_and(|held| self.is_folder(held)) {
            locking.folder = self.lock_folder()?;
        }
        Ok(())
    }

    fn is_folder(&self, held: &File) -> bool {
        let identity = |it: fs::Metadata| (it.dev(), it.ino());
        let held = held.metadata().map(identity);
        held.is_ok_and(|held| self.path.metadata().is_ok_and(|now| identity(now) == held))
    }

    fn lock_folder(&self) -> Result<Option<File>> {
        let Ok(folder) = File::open(&self.path) else { return Ok(None) };
        match folder.try_lock() {
            Ok(()) => Ok(Some(folder)),
            Err(TryLockError::WouldBlock) => Err(Error::Locked { path: self.path.clone() }),
            Err(TryLockError::Error(error)) => {
                tracing::warn!("cannot lock {}: {error}", self.path.display());
                Ok(Some(folder))
            }
        }
    }

    /// Makes the folder if it is missing, so that it survives a power cut.
    fn create(&self) -> io::Result<()> {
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
        let Locking { folder, .. } = std::mem::take(&mut *self.0.lock());
        // Closing is not enough while a forked child shares the descriptor.
        if let Some(Err(error)) = folder.as_ref().map(File::unlock) {
            tracing::debug!("cannot unlock the state directory: {error}");
        }
    }
}
