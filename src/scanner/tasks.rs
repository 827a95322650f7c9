//! The jobs that give no page, and the calibration that a scan starts with.

use std::sync::Arc;

use afescan_client::{ErrorKind, ScannerState};
use serde_json::json;

use super::store::Store;
use super::worker::Worker;
use super::{Error, Job, Result};
use crate::board::{Board, MotionKind};
use crate::calibration::{self, Calibration, Confirmed, Dirt, Manual, Survey};
use crate::doctor;
use crate::machine::Machine;

/// A job that ends with a report.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Task {
    /// Makes a new calibration, and reports it.
    Calibrate,
    /// Measures the chip against its datasheet.
    Characterize,
    /// Looks for faults of the board.
    Diagnose,
}

impl Task {
    pub(super) fn activity(self) -> ScannerState {
        if self == Self::Calibrate { ScannerState::Calibrating } else { ScannerState::Testing }
    }
}

impl Worker {
    pub fn perform(&mut self, job: &Job, task: Task) -> Result<serde_json::Value> {
        job.set_progress(0.0);
        Ok(match task {
            Task::Calibrate => {
                let (machine, store) = self.prepare()?;
                let manual = store.manual().to_vec();
                calibrate(machine, store, job, &manual)?;
                json!(store.report())
            }
            Task::Characterize => json!(calibration::characterize(self.prepare()?.0)?),
            Task::Diagnose => {
                self.store.open()?;
                self.close();
                let mut board = self.shared.board.clone();
                board.chip.mode.clone_from(self.store.profile().chosen());
                json!(doctor::examine(&board, &self.transport()?, &self.shared.cancel)?)
            }
        })
    }

    /// Brings the hardware up, with every register as it should be whatever befell it while idle.
    pub fn prepare(&mut self) -> Result<(&mut Machine, &mut Store)> {
        // A device that was unplugged in the meantime works again only once it is opened afresh.
        if self.bring_up()?.0.try_devices().is_err_and(|error| error.kind() == ErrorKind::Hardware)
        {
            self.close();
        }
        let (machine, store) = self.bring_up()?;
        machine.switches().check_interlocks()?;
        machine.afe().restore()?;
        Ok((machine, store))
    }
}

/// A calibration that holds now.
pub struct CheckedCalibration {
    pub calibration: Arc<Calibration>,
    /// Its shading at the present light, and how that light behaves.
    pub confirmed: Confirmed,
}

/// Confirms the `stored` calibration if there is one, and otherwise makes one around `manual`.
pub fn check_or_calibrate(
    machine: &mut Machine,
    store: &mut Store,
    job: &Job,
    stored: Option<Arc<Calibration>>,
    manual: &[Manual],
) -> Result<CheckedCalibration> {
    let lack = match (&stored, store.fitting_calibration(), store.calibration()) {
        (Some(_), ..) => "the stored calibration no longer holds",
        (None, Some(_), _) => "the stored calibration was made with other pinned values",
        (None, None, Some(_)) => "the stored calibration does not fit this board or mode",
        (None, None, None) => "there was no calibration",
    };
    if let Some(calibration) = stored
        && let Some(confirmed) = calibration::check(machine, &calibration)?
    {
        tracing::info!("the calibration holds");
        warn(job, machine.board(), &calibration.survey, &confirmed.dirt);
        return Ok(CheckedCalibration { calibration, confirmed });
    }
    if machine.board().motion.kind == MotionKind::Continuous {
        job.warn(format!("{lack}, so what was in view was taken as white"));
    }
    let calibration = calibrate(machine, store, job, manual)?;
    Ok(CheckedCalibration {
        confirmed: calibration::confirm_new(machine, &calibration)?,
        calibration,
    })
}

fn warn(job: &Job, board: &Board, survey: &Survey, dirt: &[Dirt]) {
    let warnings = survey.warnings_with(dirt).into_iter();
    warnings.chain(calibration::paper_warning(board, survey)).for_each(|warning| job.warn(warning));
}

fn calibrate(
    machine: &mut Machine,
    store: &mut Store,
    job: &Job,
    manual: &[Manual],
) -> Result<Arc<Calibration>> {
    let last = store.calibration().map(Arc::as_ref);
    let calibration =
        calibration::calibrate(machine, manual, last).map_err(|error| {
            match &store.profile().caveat {
                Some(caveat) if error.kind() == ErrorKind::CalibrationFailed => {
                    Error::new(error.kind(), format_args!("calibration failed: {caveat}"))
                }
                _ => error.into(),
            }
        })?;
    warn(job, machine.board(), &calibration.survey, &calibration.survey.dirt);
    let calibration = Arc::new(calibration);
    store.set_calibration(Some(Arc::clone(&calibration)));
    Ok(calibration)
}
