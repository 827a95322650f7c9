//! What a scanner can do, and the states that it and its jobs report.

use serde::{Deserialize, Serialize};

use crate::names::named;
use crate::{ColorMode, Source};

/// The limits within which [`Settings`](crate::Settings) must lie.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
#[non_exhaustive]
pub struct Capabilities {
    /// The modes on offer.
    pub modes: Vec<ColorMode>,
    /// The depths on offer, in bits.
    pub depths: Vec<u8>,
    /// The sources on offer; the first is the default.
    pub sources: Vec<Source>,
    /// The lowest resolution, in pixels per inch.
    pub min_resolution: u32,
    /// The optical resolution, in pixels per inch.
    pub max_resolution: u32,
    /// The width of the whole area, in millimetres.
    pub max_width: f64,
    /// The height of the whole area, in millimetres.
    pub max_height: f64,
}

/// What a scanner is doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ScannerState {
    /// Ready for a job.
    Idle,
    /// Running a scan job.
    Scanning,
    /// Running a calibration job.
    Calibrating,
    /// Characterizing the chip, or diagnosing the board.
    Testing,
    /// The hardware could not be brought up. The daemon keeps trying.
    Fault,
}

named!(ScannerState {
    Idle = "idle",
    Scanning = "scanning",
    Calibrating = "calibrating",
    Testing = "testing",
    Fault = "fault",
});

/// How far a job has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum JobState {
    /// Homing, warming up, calibrating or checking the calibration.
    Preparing,
    /// Doing what it was asked to.
    Running,
    /// Ended well.
    Done,
    /// Ended by request.
    Cancelled,
    /// Ended with the error that `Wait` raises.
    Failed,
}

named!(JobState {
    Preparing = "preparing",
    Running = "running",
    Done = "done",
    Cancelled = "cancelled",
    Failed = "failed",
});

impl JobState {
    /// Whether the job has ended, well or not.
    pub fn is_finished(self) -> bool {
        matches!(self, Self::Done | Self::Cancelled | Self::Failed)
    }
}

/// Whether a calibration is at hand.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum CalibrationStatus {
    /// There is none; the next scan makes one.
    None,
    /// There is one for this board, mode and manual gains and offsets.
    Valid,
    /// There is one, made under other conditions; the next scan makes another.
    Stale,
}

named!(CalibrationStatus { None = "none", Valid = "valid", Stale = "stale" });
