//! The calibration that a scan starts with: the stored one if it holds, or else a new one.

use std::sync::Arc;

use afescan_client::ErrorKind;

use crate::board::MotionKind;
use crate::calibration::{self, Calibration, Confirmed, Failure, Manual};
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
///
/// A conveyor's white is taken only by its first scan. After that, only [`calibrate`] replaces it.
pub fn check_or_calibrate(
    machine: &mut Machine,
    store: &mut Store,
    job: &Job,
    stored: Option<Arc<Calibration>>,
    manual: &[Manual],
) -> Result<CheckedCalibration> {
    let is_conveyor = machine.board().motion.kind == MotionKind::Continuous;
    let holding = match stored {
        _ if is_conveyor && store.calibration().is_some() => Some(resume(machine, store, manual)?),
        Some(calibration) => calibration::check(machine, &calibration)?
            .map(|confirmed| CheckedCalibration { calibration, confirmed }),
        None => None,
    };
    if let Some(checked) = holding {
        tracing::info!("the calibration holds");
        warn(job, machine, &checked.calibration, Some(&checked.confirmed));
        return Ok(checked);
    }
    let mut calibration = make(machine, store, manual)?;
    calibration.survey.is_white_assumed = is_conveyor;
    let calibration = keep(machine, store, job, calibration);
    Ok(CheckedCalibration {
        confirmed: calibration::confirm_new(machine, &calibration)?,
        calibration,
    })
}

/// Makes a calibration around the `manual` values, and stores it.
pub fn calibrate(
    machine: &mut Machine,
    store: &mut Store,
    job: &Job,
    manual: &[Manual],
) -> Result<Arc<Calibration>> {
    let calibration = make(machine, store, manual)?;
    Ok(keep(machine, store, job, calibration))
}

/// A conveyor's stored calibration at the present black. What is stored stays as it is.
fn resume(
    machine: &mut Machine,
    store: &Store,
    manual: &[Manual],
) -> calibration::Result<CheckedCalibration> {
    let misfit = Failure::NeedsWhite("does not fit this board or chip mode");
    let (calibration, confirmed) =
        calibration::resume(machine, store.fitting_calibration().ok_or(misfit)?, manual)?;
    Ok(CheckedCalibration { calibration: Arc::new(calibration), confirmed })
}

fn make(machine: &mut Machine, store: &Store, manual: &[Manual]) -> Result<Calibration> {
    // A white that was only assumed is no measure of dirt.
    let last = store.calibration().filter(|last| !last.survey.is_white_assumed);
    calibration::calibrate(machine, manual, last.map(Arc::as_ref)).map_err(|error| {
        match (&store.profile().caveat, error) {
            (Some(caveat), calibration::Error::Failed(seen)) => Error::new(
                ErrorKind::CalibrationFailed,
                format_args!("calibration failed: {caveat}; what was seen is that {seen}"),
            ),
            (_, error) => error.into(),
        }
    })
}

fn keep(machine: &Machine, store: &mut Store, job: &Job, made: Calibration) -> Arc<Calibration> {
    warn(job, machine, &made, None);
    let calibration = Arc::new(made);
    store.set_calibration(Some(Arc::clone(&calibration)));
    calibration
}

/// Gives the warnings of `calibration`, as it was `confirmed` or else as it was made.
fn warn(job: &Job, machine: &Machine, calibration: &Calibration, confirmed: Option<&Confirmed>) {
    let (board, Calibration { shading, survey, .. }) = (machine.board(), calibration);
    let (shading, dirt) = confirmed.map_or((shading, &survey.dirt), |it| (&it.shading, &it.dirt));
    let warnings = calibration.warnings(board, machine.profile(), shading, dirt).into_iter();
    warnings.chain(calibration::paper_warning(board, survey)).for_each(|warning| job.warn(warning));
}
