//! Where the time of a scan went.

use serde::{Deserialize, Serialize};

/// The seconds that a machine spent on each part of a scan. A simulated one counts by its own clock.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
#[non_exhaustive]
pub struct MachineTime {
    /// Waiting for a lamp.
    pub warm_up: f64,
    /// Making a calibration, and checking it before and after each sheet.
    pub calibration: f64,
    /// From each sheet's first line to its last.
    pub capture: f64,
    /// Going to the page and back home, or feeding and ejecting.
    pub travel: f64,
}

impl MachineTime {
    /// All four together.
    pub fn total(&self) -> f64 {
        self.warm_up + self.calibration + self.capture + self.travel
    }
}
