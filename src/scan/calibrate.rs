//! The calibration that a scan starts with: the stored one if it holds, or else a new one.

use std::sync::Arc;

use afescan_client::ErrorKind;

use crate::board::{Board, MotionKind};
use crate::calibration::{self, Calibration, Confirmed, Dirt, Manual, Survey};
use crate::error::{Error, Result};
use crate::job::Job;
use crate::machine::Machine;
use crate::state::Store;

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

/// Makes a calibration around the `manual` values, and stores it.
pub fn calibrate(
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
