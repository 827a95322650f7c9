//! One stored value.
//!
//! A value passes through three names. It is written as `NAME.tmp`, and renamed to `NAME.new` once
//! whole, which makes it safe against the death of the process. It is then synced and renamed to
//! `NAME.state`, which makes it safe against a power cut. So `NAME.state` is never replaced by
//! anything that is not yet on the disk.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Read};
use std::marker::PhantomData;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;
use rustix::fs::{CWD, OFlags, RenameFlags, renameat_with};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::format::MAX_HEADER_BYTES;
use super::{Error, Format, FormatError, MAX_FILE_BYTES, Result, StateDir};

const PARTIAL: &str = "tmp";
const UNSYNCED: &str = "new";
const SYNCED: &str = "state";
const SET_ASIDE: &str = "corrupt";

/// A value of type `T` in a scanner's state directory. Threads may share it.
#[derive(Debug)]
pub struct StateFile<T> {
    directory: StateDir,
    format: Format,
    /// Held while the files change names.
    renaming: Mutex<()>,
    standing: Mutex<Standing>,
    value: PhantomData<fn() -> T>,
}

/// How the disk stands to what was last loaded, saved or removed.
#[derive(Debug, Default)]
struct Standing {
    /// There is a value, so there should be a file.
    has_value: bool,
    /// The last save or removal did not reach the disk.
    has_failed: bool,
    /// A file was found corrupt. This outlasts the next save, so that somebody sees it.
    corrupt: Option<String>,
    /// The disk does not hold what memory does.
    unsaved: Option<String>,
}

impl<T: Serialize + DeserializeOwned> StateFile<T> {
    /// The file called `name`, written at `version`. Nothing is read yet.
    pub fn new(directory: &StateDir, name: &'static str, version: u32) -> Self {
        Self {
            directory: directory.clone(),
            format: Format { name, version },
            renaming: Mutex::default(),
            standing: Mutex::default(),
            value: PhantomData,
        }
    }

    /// The value saved last, if there is a usable one. A corrupt file is set aside.
    pub fn load(&self) -> Option<T> {
        let value = self.read_newest();
        self.standing.lock().has_value = value.is_some();
        value
    }

    fn read_newest(&self) -> Option<T> {
        let _renaming = self.renaming.lock();
        // A torn unsynced file is what a power cut leaves, and the synced one stands in for it.
        if let Ok(Some(value)) = self.read(UNSYNCED) {
            return Some(value);
        }
        match self.read(SYNCED) {
            Ok(value) => return value,
            Err(Error::Format { cause, .. }) if !matches!(cause, FormatError::Newer { .. }) => {
                self.set_aside(&cause);
            }
            Err(error) => self.warn_unsaved(&error),
        }
        None
    }

    /// Stores `value`, safe against a power cut. On failure the value before it stays.
    pub fn save(&self, value: &T) -> Result<()> {
        let synced = |()| self.commit().map_err(self.disk_error("write", SYNCED));
        self.note(self.stage(value).and_then(synced))
    }

    /// Stores `value` without waiting for the disk. It survives the death of the process at once,
    /// and a power cut after [`sync`](Self::sync).
    pub fn save_now_sync_later(&self, value: &T) -> Result<()> {
        self.note(self.stage(value))
    }

    /// Waits until the value saved last is on the disk.
    pub fn sync(&self) -> Result<()> {
        match self.commit() {
            Err(error) if !is_absent(&error) => {
                self.note(Err(self.disk_error("write", SYNCED)(error)))
            }
            // What was synced may be older than a save that failed, so this clears no warning.
            _ => Ok(()),
        }
    }

    /// Forgets the stored value. A file of a newer version stays.
    pub fn remove(&self) -> Result<()> {
        let _renaming = self.renaming.lock();
        self.standing.lock().corrupt = None;
        self.standing.lock().has_value = false;
        // A folder that cannot be made holds no file, but one that another process has is not ours.
        if let Err(rival @ Error::Locked { .. }) = self.directory.renew() {
            return self.note(Err(rival));
        }
        self.note(self.refuse_newer().and_then(|()| {
            // The older value goes first, so that a kill in between does not bring it back.
            let mut present = [SYNCED, UNSYNCED].map(|stage| self.path(stage)).into_iter();
            present
                .try_for_each(|path| if path.exists() { self.unlink(&path) } else { Ok(()) })
                .map_err(self.disk_error("remove", SYNCED))
        }))
    }

    /// Whether the last save or removal must be made again: it failed, or its file has gone.
    pub fn is_behind(&self) -> bool {
        let Standing { has_value, has_failed, .. } = *self.standing.lock();
        has_failed || has_value && ![UNSYNCED, SYNCED].iter().any(|it| self.path(it).exists())
    }

    /// What the user should know: a file was set aside, or the value is only in memory.
    pub fn warning(&self) -> Option<String> {
        let standing = self.standing.lock();
        let warnings = [&standing.corrupt, &standing.unsaved].into_iter().flatten();
        warnings.cloned().reduce(|first, second| format!("{first}; {second}"))
    }

    fn path(&self, stage: &str) -> PathBuf {
        self.directory.path().join(format!("{}.{stage}", self.format.name))
    }

    fn unlink(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)?;
        self.directory.sync()
    }

    fn read(&self, stage: &str) -> Result<Option<T>> {
        let bytes = read_start(&self.path(stage), MAX_FILE_BYTES + 1)
            .map_err(self.disk_error("read", stage))?;
        bytes.map(|bytes| self.format.decode(&bytes)).transpose().map_err(self.format_error(stage))
    }

    fn refuse_newer(&self) -> Result<()> {
        [SYNCED, UNSYNCED].into_iter().try_for_each(|stage| {
            let start = read_start(&self.path(stage), MAX_HEADER_BYTES)
                .map_err(self.disk_error("read", stage))?;
            self.format.refuse_newer(&start.unwrap_or_default()).map_err(self.format_error(stage))
        })
    }

    fn stage(&self, value: &T) -> Result<()> {
        self.standing.lock().has_value = true;
        let _renaming = self.renaming.lock();
        self.directory.renew()?;
        self.refuse_newer()?;
        let bytes = self.format.encode(value).map_err(self.format_error(SYNCED))?;
        let partial = self.path(PARTIAL);
        fs::write(&partial, bytes)
            .and_then(|()| replace_quickly(&partial, &self.path(UNSYNCED)))
            // Give a full disk its space back. There may be nothing to remove.
            .inspect_err(|_| drop(fs::remove_file(&partial)))
            .map_err(self.disk_error("write", SYNCED))
    }

    fn commit(&self) -> io::Result<()> {
        let unsynced = self.path(UNSYNCED);
        // The slow sync holds up no other thread. The second is free unless one saved meanwhile.
        File::open(&unsynced)?.sync_all()?;
        let renaming = self.renaming.lock();
        if self.refuse_newer().is_err() {
            return Ok(());
        }
        File::open(&unsynced)?.sync_all()?;
        fs::rename(&unsynced, self.path(SYNCED))?;
        drop(renaming);
        self.directory.sync()
    }

    fn set_aside(&self, cause: &FormatError) {
        let (path, aside) = (self.path(SYNCED), self.path(SET_ASIDE));
        let fate = match fs::rename(&path, &aside) {
            Ok(()) => format!("was set aside as {}", aside.display()),
            Err(error) => format!("is ignored, as it cannot be set aside ({error})"),
        };
        let warning = format!("{} is corrupt ({cause}) and {fate}", path.display());
        tracing::warn!("{warning}");
        self.standing.lock().corrupt = Some(warning);
    }

    /// Keeps the warning in step with the `outcome` of a change.
    fn note(&self, outcome: Result<()>) -> Result<()> {
        self.standing.lock().has_failed = outcome.is_err();
        match &outcome {
            Ok(()) => self.standing.lock().unsaved = None,
            Err(error) => self.warn_unsaved(error),
        }
        outcome
    }

    fn warn_unsaved(&self, error: &Error) {
        let warning = format!(
            "{error}; keeping the {} in memory only, until that is put right",
            self.format.name
        );
        if self.standing.lock().unsaved.replace(warning.clone()).as_ref() != Some(&warning) {
            tracing::warn!("{warning}");
        }
    }

    fn disk_error(&self, action: &'static str, stage: &str) -> impl FnOnce(io::Error) -> Error {
        let path = self.path(stage);
        move |cause| Error::Disk { action, path, cause }
    }

    fn format_error(&self, stage: &str) -> impl FnOnce(FormatError) -> Error {
        let path = self.path(stage);
        move |cause| Error::Format { path, cause }
    }
}

/// Whether a file of this `name` exists only in the course of a save.
pub fn is_partial(name: &[u8]) -> bool {
    name.ends_with(PARTIAL.as_bytes())
}

/// Renames a file. ext4 starts writing one that replaces another, unless the two are exchanged.
fn replace_quickly(from: &Path, to: &Path) -> io::Result<()> {
    if to.is_file() && renameat_with(CWD, from, CWD, to, RenameFlags::EXCHANGE).is_ok() {
        return fs::remove_file(from);
    }
    fs::rename(from, to)
}

fn is_absent(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory)
}

/// Up to `limit` bytes of a file, if it exists. Anything but a regular file counts as empty.
fn read_start(path: &Path, limit: usize) -> io::Result<Option<Vec<u8>>> {
    // Opening a FIFO would otherwise wait for a writer.
    let opening = OpenOptions::new()
        .read(true)
        .custom_flags(OFlags::NONBLOCK.bits().cast_signed())
        .open(path);
    let file = match opening {
        Err(error) if is_absent(&error) => return Ok(None),
        opened => opened?,
    };
    let mut bytes = Vec::new();
    if file.metadata()?.is_file() {
        file.take(limit as u64).read_to_end(&mut bytes)?;
    }
    Ok(Some(bytes))
}
