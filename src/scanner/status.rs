//! What can be read of a scanner at any time.

use std::sync::Arc;

use afescan_client::{CalibrationStatus, Capabilities, ScannerState, Settings};

use crate::afe::Profile;
use crate::calibration::Report;
use crate::error::Error;
use crate::job::Caller;
use crate::state::{ChannelStatus, SettingValues, Store};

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
    /// Those that callers have chosen, as they gave them.
    pub chosen: Arc<SettingValues>,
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

impl Status {
    /// That of an idle scanner with no switches.
    pub(super) fn of(store: &Store) -> Self {
        let profile = store.profile();
        Self {
            state: ScannerState::Idle,
            fault: None,
            capabilities: store.capabilities().clone(),
            settings: store.settings(),
            chosen: Arc::clone(store.chosen()),
            claimant: None,
            profile: Arc::clone(profile),
            channels: store.channels(),
            calibration: store.calibration_status(),
            report: store.report().cloned(),
            warnings: (store.warnings().into_iter().chain(store.set_aside()))
                .chain(profile.caveat.clone())
                .chain(profile.warnings.iter().map(ToString::to_string))
                .collect(),
            cover_open: None,
            paper_loaded: None,
        }
    }
}
