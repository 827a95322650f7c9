//! What can be read of a scanner at any time.

use std::sync::Arc;

use afescan_client::{CalibrationStatus, Capabilities, ScannerState, Settings};

use super::Error;
use crate::afe::{Profile, Setting};
use crate::calibration::Report;
use crate::units::{Gain, Millivolts};

/// Who makes a call: a unique name on the bus.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Caller(pub String);

/// Something that a watcher may want to announce.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Event {
    /// The [`Status`] may have changed.
    Changed,
    /// The scan button was pressed.
    Button,
    /// The status of the job with this number has changed.
    Job(u64),
}

/// A scanner at one moment.
#[derive(Debug, Clone)]
pub struct Status {
    /// What it is doing.
    pub state: ScannerState,
    /// Why its hardware could not be brought up.
    pub fault: Option<Error>,
    /// The limits of its settings.
    pub capabilities: Capabilities,
    /// The settings of its next scan.
    pub settings: Settings,
    /// Who holds its claim.
    pub claimant: Option<Caller>,
    /// Its chip, in the present mode.
    pub profile: Arc<Profile>,
    /// The chip's channels.
    pub channels: Vec<ChannelStatus>,
    /// Whether it has a calibration.
    pub calibration: CalibrationStatus,
    /// That calibration's figures.
    pub report: Option<Arc<Report>>,
    /// Trouble that does not stop a scan.
    pub warnings: Vec<String>,
    /// Whether the cover is open, if there is a switch for it.
    pub cover_open: Option<bool>,
    /// Whether the tray holds paper, if there is one.
    pub paper_loaded: Option<bool>,
}

/// One channel of the chip.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ChannelStatus {
    /// Its name.
    pub name: &'static str,
    /// Its gain.
    pub gain: Setting<Gain>,
    /// Its offset.
    pub offset: Setting<Millivolts>,
    /// Whether a caller has set the gain.
    pub gain_is_manual: bool,
    /// Whether a caller has set the offset.
    pub offset_is_manual: bool,
}
