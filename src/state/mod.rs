//! What a scanner remembers between runs: its callers' choices, and its calibration.

mod choices;
pub mod settings;

use std::sync::Arc;
use std::time::{Duration, Instant};

use afescan_client::{CalibrationStatus, Capabilities, Settings};

use self::choices::Choices;
pub use self::choices::Reconfiguration;
pub use self::settings::SettingValues;
use crate::afe::{Codes, Profile, Setting};
use crate::board::Board;
use crate::calibration::{self, Amplifier, Calibration, Manual, Report};
use crate::error::Result;
use crate::storage::{self, Lock, StateDir, StateFile};
use crate::units::{Gain, Millivolts};

const CHOICES_VERSION: u32 = 1;
/// Choices reach the disk once they have rested this long, so that a caller seldom waits for it.
const SYNC_DELAY: Duration = Duration::from_millis(500);
/// Those that never rest reach it this often.
const LONGEST_SYNC_DELAY: Duration = Duration::from_secs(5);

/// How often a save that has failed is tried again.
const RETRY_INTERVAL: Duration = Duration::from_secs(1);

/// A [`Reconfiguration`] that has been judged, and has changed nothing yet.
pub struct Proposal {
    choices: Choices,
    /// The chip in its new mode, unless the mode is left alone.
    pub profile: Option<Profile>,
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

pub struct Store {
    board: Board,
    directory: StateDir,
    /// Nothing is read or written without it.
    lock: Option<Lock>,
    choices_file: StateFile<Choices>,
    calibration_file: StateFile<Calibration>,
    /// When the choices were first and last changed, since they last reached the disk.
    unsynced: Option<(Instant, Instant)>,
    /// When to try again what could not be saved.
    retry_at: Option<Instant>,
    profile: Arc<Profile>,
    capabilities: Capabilities,
    choices: Choices,
    /// Why the stored mode is not in force.
    mode_warning: Option<String>,
    manual: Vec<Manual>,
    /// The last good calibration, whatever it was made for.
    calibration: Option<Arc<Calibration>>,
    /// Its report, if it was made for this board and mode.
    report: Option<Arc<Report>>,
}

impl Store {
    /// What the board file alone says.
    pub fn new(board: &Board, directory: StateDir) -> Result<Self> {
        let profile = Profile::new(board)?;
        let format = calibration::FORMAT;
        Ok(Self {
            board: board.clone(),
            lock: None,
            choices_file: StateFile::new(&directory, "settings", CHOICES_VERSION),
            calibration_file: StateFile::new(&directory, format.name, format.version),
            directory,
            unsynced: None,
            retry_at: None,
            capabilities: settings::capabilities(board, &profile),
            choices: Choices::none(board, &profile),
            mode_warning: None,
            manual: vec![Manual::default(); profile.channels.len()],
            profile: Arc::new(profile),
            calibration: None,
            report: None,
        })
    }

    /// Takes the state directory's lock and reads it, unless that has been done.
    pub fn open(&mut self) -> Result<()> {
        if self.lock.is_none() {
            self.lock = Some(self.directory.lock()?);
            self.calibration = self.calibration_file.load().map(Arc::new);
            if let Some(choices) = self.choices_file.load() {
                self.adopt(choices);
            }
            self.derive();
        }
        Ok(())
    }

    /// Takes what still suits the board.
    fn adopt(&mut self, choices: Choices) {
        match choices.profile(&self.board, &self.profile) {
            Some(Ok(profile)) => self.profile = Arc::new(profile),
            Some(Err(error)) => {
                self.mode_warning = Some(format!("the stored chip mode is set aside: {error}"));
            }
            None => {}
        }
        self.manual = choices.manual(&self.profile);
        self.choices = choices;
    }

    fn derive(&mut self) {
        self.capabilities = settings::capabilities(&self.board, &self.profile);
        let report =
            |calibration: &Arc<_>| Report::new(calibration, &self.board, &self.profile).ok();
        self.report = self.calibration.as_ref().and_then(report).map(Arc::new);
    }

    pub fn directory(&self) -> &StateDir {
        &self.directory
    }

    pub fn profile(&self) -> &Arc<Profile> {
        &self.profile
    }

    pub fn manual(&self) -> &[Manual] {
        &self.manual
    }

    /// The last good calibration, whatever it was made for.
    pub fn calibration(&self) -> Option<&Arc<Calibration>> {
        self.calibration.as_ref()
    }

    /// The same, if it was made for this board and mode.
    pub fn fitting_calibration(&self) -> Option<&Arc<Calibration>> {
        self.calibration.as_ref().filter(|_| self.report.is_some())
    }

    /// The same, if it was also made around what is set by hand now.
    pub fn valid_calibration(&self) -> Option<&Arc<Calibration>> {
        self.fitting_calibration()
            .filter(|calibration| calibration.conditions.manual == self.manual)
    }

    pub fn report(&self) -> Option<&Arc<Report>> {
        self.report.as_ref()
    }

    /// The codes that the chip holds between jobs.
    pub fn codes(&self) -> Vec<Codes> {
        self.codes_with(&self.manual)
    }

    /// What they would be under other `manual` values.
    pub fn codes_with(&self, manual: &[Manual]) -> Vec<Codes> {
        self.amplifiers(manual).map(|amplifier| amplifier.codes()).collect()
    }

    fn amplifiers(&self, manual: &[Manual]) -> impl Iterator<Item = Amplifier> {
        manual.iter().enumerate().map(|(channel, fixed)| {
            let calibrated =
                self.fitting_calibration().map(|fitting| fitting.point.amplifiers[channel]);
            calibrated.unwrap_or_else(|| Amplifier::neutral(&self.profile)).with(fixed)
        })
    }

    /// What keeps the disk from holding what memory does.
    pub fn warnings(&self) -> Vec<String> {
        self.calibration_file.warning().into_iter().chain(self.choices_file.warning()).collect()
    }

    pub fn capabilities(&self) -> &Capabilities {
        &self.capabilities
    }

    /// The settings of the next scan.
    pub fn settings(&self) -> Settings {
        settings::effective(&self.choices.settings, &self.capabilities)
    }

    /// The settings that callers have chosen, as they gave them.
    pub fn chosen(&self) -> &Arc<SettingValues> {
        &self.choices.settings
    }

    /// What is stored, but cannot be followed with this board and mode.
    pub fn set_aside(&self) -> impl Iterator<Item = String> {
        let settings = settings::set_aside(&self.choices.settings, &self.capabilities);
        self.mode_warning.clone().into_iter().chain(settings)
    }

    /// The gain and offset that each channel has between jobs.
    pub fn channels(&self) -> Vec<ChannelStatus> {
        let channel = |((&name, amplifier), fixed): ((_, Amplifier), &Manual)| ChannelStatus {
            name,
            gain: amplifier.gain,
            offset: amplifier.offset,
            gain_is_manual: fixed.gain.is_some(),
            offset_is_manual: fixed.offset.is_some(),
        };
        let names = self.profile.channels.iter();
        names.zip(self.amplifiers(&self.manual)).zip(&self.manual).map(channel).collect()
    }

    pub fn calibration_status(&self) -> CalibrationStatus {
        match (self.valid_calibration(), &self.calibration) {
            (Some(_), _) => CalibrationStatus::Valid,
            (None, Some(_)) => CalibrationStatus::Stale,
            (None, None) => CalibrationStatus::None,
        }
    }

    pub fn propose(&self, request: &Reconfiguration) -> Result<Proposal> {
        let mut choices = self.choices.clone();
        let profile = request.profile(&self.board, &self.profile)?;
        profile.iter().for_each(|profile| choices.set_mode(&self.board, profile));
        if request.reset {
            choices.settings = Arc::default();
        }
        let offer = profile.as_ref().map(|profile| settings::capabilities(&self.board, profile));
        let offer = offer.as_ref().unwrap_or(&self.capabilities);
        choices.settings = settings::amend(&choices.settings, &request.settings, offer)?.into();
        Ok(Proposal { choices, profile })
    }

    pub fn accept(&mut self, Proposal { choices, profile }: Proposal) {
        if let Some(profile) = profile {
            (self.profile, self.mode_warning) = (Arc::new(profile), None);
            self.derive();
        }
        if choices != self.choices {
            self.choices = choices;
            self.save_choices();
        }
    }

    pub fn set_manual(&mut self, manual: Vec<Manual>) {
        self.choices.set_manual(&self.board, &self.profile, &manual);
        self.manual = manual;
        self.save_choices();
    }

    pub fn set_calibration(&mut self, calibration: Option<Arc<Calibration>>) {
        self.calibration = calibration;
        self.save_calibration();
        self.derive();
    }

    fn save_calibration(&mut self) {
        let saved = match &self.calibration {
            Some(calibration) => self.calibration_file.save(calibration),
            None => self.calibration_file.remove(),
        };
        self.retry_if_failed(saved);
    }

    fn save_choices(&mut self) {
        let saved = self.choices_file.save_now_sync_later(&self.choices);
        self.retry_if_failed(saved);
        let now = Instant::now();
        self.unsynced = Some((self.unsynced.map_or(now, |(first, _)| first), now));
    }

    /// The error itself is one of the file's warnings.
    fn retry_if_failed(&mut self, saved: storage::Result<()>) {
        if saved.is_err() {
            self.retry_at = Some(Instant::now() + RETRY_INTERVAL);
        }
    }

    /// When [`save`](Self::save) is due.
    pub fn save_at(&self) -> Option<Instant> {
        let sync_at =
            |(first, last): (Instant, Instant)| (first + LONGEST_SYNC_DELAY).min(last + SYNC_DELAY);
        self.unsynced.map(sync_at).into_iter().chain(self.retry_at).min()
    }

    /// Makes the disk hold what memory does, safe against a power cut. That includes what could
    /// not be saved before, and what has been deleted. Tells whether the warnings have changed.
    pub fn save(&mut self) -> bool {
        if self.lock.is_none() {
            return false;
        }
        let before = self.warnings();
        self.retry_at = None;
        // This takes the lock again even with nothing to save. A save reports its own failure.
        let is_ours = self.directory.renew().is_ok();
        let is_unsynced = self.unsynced.take().is_some();
        if self.choices_file.is_behind() {
            let saved = self.choices_file.save(&self.choices);
            self.retry_if_failed(saved);
        } else if is_unsynced && is_ours {
            self.retry_if_failed(self.choices_file.sync());
        }
        if self.calibration_file.is_behind() {
            self.save_calibration();
        }
        self.warnings() != before
    }
}
