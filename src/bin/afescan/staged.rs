//! An output file that appears only when it is complete.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::path::{Path, PathBuf};

use afescan::transport::linux::enlarge_pipe;
use parking_lot::{Mutex, MutexGuard};
use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat};
use tempfile::TempPath;

use crate::failure::{Failure, Result};
use crate::identity::Destination;

/// What a new file may be, before the umask.
const NEW_FILE_MODE: u32 = 0o666;

/// The hidden names that have been given to files. It is locked while one is made or renamed.
static HIDDEN: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Removes the files in the making, whatever thread has them. None can be committed afterwards.
pub fn abandon_all() {
    for path in MutexGuard::leak(HIDDEN.lock()) {
        // One that was committed or dropped is gone already.
        fs::remove_file(path).unwrap_or_default();
    }
}

/// A file in the making. Unless it is committed, what was there before stays.
pub struct Staged {
    name: PathBuf,
    file: File,
    stage: Stage,
}

enum Stage {
    /// A stream or a device, which takes the bytes as they come.
    Direct,
    /// A file with no name yet, so that not even SIGKILL leaves anything behind.
    Unnamed { target: PathBuf },
    /// A hidden file, where the file system cannot do without a name.
    Hidden { target: PathBuf, temporary: TempPath },
}

impl Staged {
    pub fn create(name: &Path) -> Result<Self> {
        let (file, stage) = open(name).map_err(Failure::writing(name))?;
        Ok(Self { name: name.to_owned(), file, stage })
    }

    /// The name that it was created with.
    pub fn name(&self) -> &Path {
        &self.name
    }

    /// A handle to write through, on any thread.
    pub fn writer(&self) -> Result<File> {
        self.file.try_clone().map_err(Failure::writing(&self.name))
    }

    /// Gives the file its name.
    pub fn commit(self) -> Result {
        finish(&self.file, self.stage).map_err(Failure::writing(&self.name))
    }

    /// Commits the file if it has any content, beside an older one of its name. Tells where it is.
    pub fn salvage(mut self) -> Result<Option<PathBuf>> {
        let (Stage::Unnamed { target } | Stage::Hidden { target, .. }) = &mut self.stage else {
            return Ok(Some(self.name));
        };
        if !self.file.metadata().is_ok_and(|it| it.len() > 0) {
            return Ok(None);
        }
        let mut numbered = (1..).map(|number| target.with_added_extension(number.to_string()));
        if target.exists()
            && let Some(free) = numbered.find(|name| name.symlink_metadata().is_err())
        {
            (*target, self.name) = (free.clone(), free);
        }
        let name = self.name.clone();
        self.commit().map(|()| Some(name))
    }

    /// Writes the whole file, and commits it.
    pub fn commit_with(mut self, contents: &[u8]) -> Result {
        self.file.write_all(contents).map_err(Failure::writing(&self.name))?;
        self.commit()
    }
}

fn open(name: &Path) -> io::Result<(File, Stage)> {
    let target = match Destination::of(name)? {
        Destination::Stdout => {
            enlarge_pipe(io::stdout());
            return Ok((io::stdout().as_fd().try_clone_to_owned()?.into(), Stage::Direct));
        }
        // Whoever holds the descriptor would not see a file that replaced its own.
        Destination::Descriptor => {
            return Ok((File::options().append(true).open(name)?, Stage::Direct));
        }
        // Through a symbolic link, it is the file behind it that is made or replaced.
        Destination::Path(target) => target,
    };
    let existing = match fs::metadata(name) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        found => Some(found?),
    };
    if existing.is_some() || name.as_os_str().as_encoded_bytes().ends_with(b"/") {
        // Opening also refuses a folder, and a file that is protected from writing.
        let file = File::options().write(true).open(name)?;
        if !existing.as_ref().is_some_and(fs::Metadata::is_file) {
            return Ok((file, Stage::Direct));
        }
    }

    let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
    let unnamed = rustix::fs::open(folder_of(&target), flags, Mode::from_raw_mode(NEW_FILE_MODE));
    let (file, stage) = match unnamed.map(File::from) {
        Ok(file) if link_to(&file).exists() => (file, Stage::Unnamed { target }),
        _ => {
            let mut names = HIDDEN.lock();
            // Unlike `tempfile_in`, this gives errors that do not mention the hidden name.
            let made = hidden().make_in(folder_of(&target), |path| File::create_new(path))?;
            let (file, temporary) = made.into_parts();
            names.push(temporary.to_path_buf());
            (file, Stage::Hidden { target, temporary })
        }
    };
    if let Some(existing) = existing {
        // Some file systems have no permissions to keep.
        file.set_permissions(existing.permissions()).unwrap_or_default();
    }
    Ok((file, stage))
}

fn finish(file: &File, stage: Stage) -> io::Result<()> {
    let (target, temporary) = match stage {
        Stage::Direct => return Ok(()),
        Stage::Hidden { target, temporary } => (target, Some(temporary)),
        Stage::Unnamed { target } => (target, None),
    };
    if target.exists() {
        // A power cut must not leave neither the old file nor the new one.
        file.sync_all()?;
    }
    let _names = HIDDEN.lock();
    let link = |to: &Path| Ok(linkat(CWD, link_to(file), CWD, to, AtFlags::SYMLINK_FOLLOW)?);
    let temporary = match temporary {
        Some(temporary) => temporary,
        None => hidden().make_in(folder_of(&target), link)?.into_temp_path(),
    };
    Ok(temporary.persist(target)?)
}

fn hidden() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".afescan-");
    builder
}

fn folder_of(target: &Path) -> &Path {
    target.parent().unwrap_or(target)
}

fn link_to(file: &File) -> PathBuf {
    format!("/proc/self/fd/{}", file.as_raw_fd()).into()
}

#[cfg(test)]
mod tests {
    use std::fs::Permissions;
    use std::os::unix::fs::{PermissionsExt, symlink};

    use super::*;

    #[test]
    fn a_file_that_is_not_committed_leaves_the_old_one_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let page = folder.path().join("page");
        fs::write(&page, "old").unwrap();
        Staged::create(&page).unwrap().writer().unwrap().write_all(b"new").unwrap();
        assert_eq!(fs::read(&page).unwrap(), b"old");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }

    #[test]
    fn replacing_a_file_keeps_its_permissions_and_the_link_to_it() {
        let folder = tempfile::tempdir().unwrap();
        let (page, link) = (folder.path().join("page"), folder.path().join("link"));
        fs::write(&page, "old").unwrap();
        fs::set_permissions(&page, Permissions::from_mode(0o600)).unwrap();
        symlink(&page, &link).unwrap();
        Staged::create(&link).unwrap().commit_with(b"new").unwrap();
        assert_eq!(fs::read(&page).unwrap(), b"new");
        assert_eq!(fs::metadata(&page).unwrap().permissions().mode() & 0o777, 0o600);
        assert!(link.is_symlink());
    }
}
