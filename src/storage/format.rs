//! The bytes of a state file: one line of JSON that describes the next, which holds the value.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// The largest state file that is read or written.
pub const MAX_FILE_BYTES: usize = 16 << 20;

/// The most that the first line may take, in this and every later version.
pub(super) const MAX_HEADER_BYTES: usize = 1024;

/// The most of a parser's complaint that is passed on, since it may quote the input.
const MAX_COMPLAINT_CHARS: usize = 200;

/// A kind of state file, at the newest version that this build knows.
#[derive(Debug, Clone, Copy)]
pub struct Format {
    /// What the file holds.
    pub name: &'static str,
    /// The version written, and the newest one read.
    pub version: u32,
}

/// Why some bytes are not a usable state file.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum FormatError {
    /// It exceeds [`MAX_FILE_BYTES`].
    #[error("it is larger than the limit of {} MiB", MAX_FILE_BYTES >> 20)]
    TooLarge,
    /// The first line is missing, or describes something else.
    #[error("it is not an afescan {0} file")]
    Foreign(&'static str),
    /// A later release wrote it.
    #[error("it has format version {found}, and this release reads up to {known}; upgrade afescan")]
    Newer {
        /// The file's version.
        found: u64,
        /// The newest that this build knows.
        known: u32,
    },
    /// It has been cut short, or added to.
    #[error("it holds {found} bytes of data where {expected} were written")]
    Length {
        /// The bytes after the first line.
        found: usize,
        /// The bytes that the first line announces.
        expected: usize,
    },
    /// Its bytes have changed.
    #[error("its checksum does not match its data")]
    Checksum,
    /// It is whole, but makes no sense.
    #[error("its data is not valid: {0}")]
    Content(String),
}

/// The part of the first line that every version keeps.
#[derive(Deserialize)]
struct Versioned {
    version: u64,
}

#[derive(Serialize, Deserialize)]
struct Header {
    afescan: String,
    version: u32,
    bytes: usize,
    crc32: u32,
}

impl Format {
    /// The file that holds `value`.
    pub fn encode(self, value: &impl Serialize) -> Result<Vec<u8>, FormatError> {
        let data = json_line(value)?;
        let mut file = json_line(&Header {
            afescan: self.name.into(),
            version: self.version,
            bytes: data.len(),
            crc32: crc32fast::hash(&data),
        })?;
        file.extend(data);
        if file.len() > MAX_FILE_BYTES { Err(FormatError::TooLarge) } else { Ok(file) }
    }

    /// The value that `file` holds.
    pub fn decode<T: DeserializeOwned>(self, file: &[u8]) -> Result<T, FormatError> {
        self.refuse_newer(file)?;
        if file.len() > MAX_FILE_BYTES {
            return Err(FormatError::TooLarge);
        }
        let (first_line, data) = split(file);
        let header = serde_json::from_slice::<Header>(first_line)
            .ok()
            .filter(|header| header.afescan == self.name && header.version > 0)
            .ok_or(FormatError::Foreign(self.name))?;
        if data.len() != header.bytes {
            return Err(FormatError::Length { found: data.len(), expected: header.bytes });
        }
        if crc32fast::hash(data) != header.crc32 {
            return Err(FormatError::Checksum);
        }
        serde_json::from_slice(data).map_err(complaint)
    }

    /// Fails if a file that begins with `start` is of a later version.
    pub(super) fn refuse_newer(self, start: &[u8]) -> Result<(), FormatError> {
        match serde_json::from_slice(split(start).0) {
            Ok(Versioned { version }) if version > self.version.into() => {
                Err(FormatError::Newer { found: version, known: self.version })
            }
            _ => Ok(()),
        }
    }
}

/// The first line of `file`, and the rest.
fn split(file: &[u8]) -> (&[u8], &[u8]) {
    let start = &file[..file.len().min(MAX_HEADER_BYTES)];
    file.split_at(start.iter().position(|&byte| byte == b'\n').map_or(start.len(), |end| end + 1))
}

fn json_line(value: &impl Serialize) -> Result<Vec<u8>, FormatError> {
    let mut line = serde_json::to_vec(value).map_err(complaint)?;
    line.push(b'\n');
    Ok(line)
}

fn complaint(error: serde_json::Error) -> FormatError {
    let text = error.to_string();
    let printable = text.chars().filter(|character| !character.is_control());
    FormatError::Content(printable.take(MAX_COMPLAINT_CHARS).collect())
}
