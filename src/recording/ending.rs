//! How the recorded scan ended.

use std::io::{self, Read, Seek, Write};

use afescan_client::ErrorKind;
use serde::{Deserialize, Serialize};

use super::record::{self, Header, Kind, Reader};
use super::{Error, quotable};

/// Before this format version, the last record is empty.
const FIRST_VERSION: u32 = 3;
/// With the limit on each, these fit the record.
const MAX_WARNINGS: usize = 100;

/// What the scan's owner was told.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ending {
    /// Why the scan failed, if it did.
    pub error: Option<ScanError>,
    /// Trouble that did not stop it.
    pub warnings: Vec<String>,
}

/// The error that a scan ended with.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("{message}")]
pub struct ScanError {
    /// Text, so that a later release may have more kinds.
    name: String,
    message: String,
}

impl ScanError {
    /// An error of this `kind`.
    pub fn new(kind: ErrorKind, message: impl ToString) -> Self {
        Self { name: kind.name().to_owned(), message: message.to_string() }
    }

    /// Its kind, if this release knows it.
    pub fn kind(&self) -> Option<ErrorKind> {
        self.name.parse().ok()
    }
}

impl Ending {
    pub(super) fn write(&self, out: &mut impl Write) -> io::Result<()> {
        record::write(out, Kind::End, &serde_json::to_vec(&self.quotable())?)
    }

    pub(super) fn read(reader: &mut Reader<impl Read + Seek>, end: Header) -> Result<Self, Error> {
        let data = reader.read(end)?;
        if reader.version() < FIRST_VERSION {
            return if data.is_empty() { Ok(Self::default()) } else { Err(end.misplaced()) };
        }
        Ok(serde_json::from_slice::<Self>(&data).map_err(Error::damaged)?.quotable())
    }

    fn quotable(&self) -> Self {
        let error = |ScanError { name, message }: &ScanError| ScanError {
            name: quotable(name),
            message: quotable(message),
        };
        let warnings = self.warnings.iter().take(MAX_WARNINGS).map(|it| quotable(it));
        Self { error: self.error.as_ref().map(error), warnings: warnings.collect() }
    }
}
