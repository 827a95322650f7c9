//! Which file a name stands for, however it is spelled.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{fs, io};

use rustix::fs::{FileType, Stat, fstat, stat, statfs};
use rustix::io::Errno;

/// As many symbolic links as Linux follows.
const MAX_LINKS: usize = 40;

/// `MSDOS_SUPER_MAGIC` and `EXFAT_SUPER_MAGIC` of statfs(2), where names have no letter case.
const CASELESS_FILE_SYSTEMS: [u32; 2] = [0x4d44, 0x2011_bab0];

/// Whether a name is the dash that stands for standard input or output.
pub fn is_standard_stream(name: &Path) -> bool {
    name == "-"
}

/// Where the bytes that are written to a name go.
#[derive(Debug, PartialEq, Eq)]
pub enum Destination {
    Stdout,
    /// Another of this process's descriptors, as in `/dev/fd/3`.
    Descriptor,
    /// A path with no symbolic link in it. Its folder exists, and its file may.
    Path(PathBuf),
}

impl Destination {
    pub fn of(name: &Path) -> io::Result<Self> {
        if is_standard_stream(name) || name == "/dev/stdout" {
            return Ok(Self::Stdout);
        }
        let descriptors = fs::canonicalize("/proc/self/fd").ok();
        let mut path = std::path::absolute(name)?;
        for _ in 0..MAX_LINKS {
            let (Some(folder), Some(file)) = (path.parent(), path.file_name()) else {
                return fs::canonicalize(path).map(Self::Path);
            };
            let folder = fs::canonicalize(folder)?;
            if Some(&folder) == descriptors.as_ref() {
                return Ok(if file == "1" { Self::Stdout } else { Self::Descriptor });
            }
            match fs::read_link(folder.join(file)) {
                Ok(link) => path = folder.join(link),
                Err(_) => return Ok(Self::Path(folder.join(file))),
            }
        }
        Err(Errno::LOOP.into())
    }
}

/// Whether a name is a spelling of standard output.
pub fn is_stdout(name: &Path) -> bool {
    Destination::of(name).is_ok_and(|it| it == Destination::Stdout)
}

/// A file, or the place of one that is yet to be made. The default is like no other.
#[derive(Debug, Clone, Default)]
pub struct Identity {
    file: Option<Inode>,
    /// Its folder, and its name there.
    entry: Option<(Inode, OsString)>,
}

/// A device's number, and that of an inode on it.
type Inode = (u64, u64);

impl Identity {
    /// That of an input. Only a regular file has anything to lose.
    pub fn of_input(name: &Path) -> Self {
        let found = if is_standard_stream(name) { fstat(io::stdin()) } else { stat(name) };
        let regular = found.ok().filter(|it| FileType::from_raw_mode(it.st_mode).is_file());
        Self { file: regular.map(inode), entry: None }
    }

    /// That of an output. `/dev/null` takes any number of them.
    pub fn of_output(name: &Path) -> Self {
        let (found, entry) = match Destination::of(name) {
            Ok(Destination::Stdout) => (fstat(io::stdout()), None),
            Ok(Destination::Path(path)) => (stat(&path), entry(&path)),
            Ok(Destination::Descriptor) | Err(_) => (stat(name), None),
        };
        let file = found.ok().map(inode);
        let is_null = stat("/dev/null").is_ok_and(|null| Some(inode(null)) == file);
        if is_null { Self::default() } else { Self { file, entry } }
    }

    pub fn is(&self, other: &Self) -> bool {
        (self.file.is_some() && self.file == other.file)
            || (self.entry.is_some() && self.entry == other.entry)
    }
}

fn inode(found: Stat) -> Inode {
    (found.st_dev as _, found.st_ino as _)
}

fn entry(path: &Path) -> Option<(Inode, OsString)> {
    let (folder, name) = (path.parent()?, path.file_name()?);
    let is_caseless =
        statfs(folder).is_ok_and(|it| CASELESS_FILE_SYSTEMS.contains(&(it.f_type as u32)));
    let name = if is_caseless { name.to_ascii_lowercase() } else { name.to_owned() };
    Some((inode(stat(folder).ok()?), name))
}
