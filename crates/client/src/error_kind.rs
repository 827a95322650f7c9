//! The daemon's named errors.

use crate::names::named;

/// What went wrong, as one of the names under `org.afescan.Error`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A channel, value or setting is not valid. Nothing was changed.
    InvalidArgument,
    /// Another job is running, or another caller holds the claim.
    Busy,
    /// The job or claim belongs to another caller.
    NotOwner,
    /// The job was cancelled, or its owner went away.
    Cancelled,
    /// There is no further page.
    NoDocuments,
    /// Paper or the carriage is stuck.
    Jammed,
    /// The cover is open.
    CoverOpen,
    /// Lines were lost because they were not taken in time.
    Overrun,
    /// No usable calibration could be found.
    CalibrationFailed,
    /// A device is missing, or does not behave as its board file says.
    Hardware,
    /// The state directory or the spool could not be used.
    Storage,
}

named!(ErrorKind {
    InvalidArgument = "InvalidArgument",
    Busy = "Busy",
    NotOwner = "NotOwner",
    Cancelled = "Cancelled",
    NoDocuments = "NoDocuments",
    Jammed = "Jammed",
    CoverOpen = "CoverOpen",
    Overrun = "Overrun",
    CalibrationFailed = "CalibrationFailed",
    Hardware = "Hardware",
    Storage = "Storage",
});

const BUS_PREFIX: &str = "org.afescan.Error.";

impl ErrorKind {
    /// The error's full name on the bus.
    pub fn bus_name(self) -> String {
        format!("{BUS_PREFIX}{self}")
    }

    /// The kind that has this full name on the bus.
    pub fn from_bus_name(name: &str) -> Option<Self> {
        name.strip_prefix(BUS_PREFIX)?.parse().ok()
    }
}
