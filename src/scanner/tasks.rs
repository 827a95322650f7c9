//! The jobs that give no page, and the calibration that a scan starts with.

use std::sync::Arc;

use afescan_client::{ErrorKind, ScannerState};
use serde_json::json;

use super::memory::Memory;
use super::worker::Worker;
use super::{Error, Job, Result};
use crate::board::{Board, MotionKind};
use crate::calibration::{self, Calibration, Confirmed, Dirt, Pinned, Survey};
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
                let (machine, memory) = self.prepare()?;
                let pins = memory.pins().to_vec();
                calibrate(machine, memory, job, &pins)?;
                json!(memory.report())
            }
            Task::Characterize => json!(calibration::characterize(self.prepare()?.0)?),
            Task::Diagnose => {
                self.memory.open()?;
                self.close();
                let mut board = self.shared.board.clone();
                board.chip.mode.clone_from(self.memory.profile().chosen());
                json!(doctor::examine(&board, &self.transport()?, &self.shared.cancel)?)
            }
        })
    }

    /// Brings the hardware up, with every register as it should be whatever befell it while idle.
    pub fn prepare(&mut self) -> Result<(&mut Machine, &mut Memory)> {
        // A device that was unplugged in the meantime works again only once it is opened afresh.
        if self.bring_up()?.0.try_devices().is_err_and(|error| error.kind() == ErrorKind::Hardware)
        {
            self.close();
        }
        let (machine, memory) = self.bring_up()?;
        machine.switches().check_interlocks()?;
        machine.afe().restore()?;
        Ok((machine, memory))
    }
}

/// A calibration that holds now.
pub struct Proven {
    pub calibration: Arc<Calibration>,
    /// Its shading at the present light, and how that light behaves.
    pub confirmed: Confirmed,
}

/// Confirms the `stored` calibration if there is one, and otherwise makes one around `pins`.
pub fn prove(
    machine: &mut Machine,
    memory: &mut Memory,
    job: &Job,
    stored: Option<Arc<Calibration>>,
    pins: &[Pinned],
) -> Result<Proven> {
    let lack = match (&stored, memory.fitting_calibration(), memory.calibration()) {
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
        return Ok(Proven { calibration, confirmed });
    }
    if machine.board().motion.kind == MotionKind::Continuous {
        job.warn(format!("{lack}, so what was in view was taken as white"));
    }
    let calibration = calibrate(machine, memory, job, pins)?;
    Ok(Proven { confirmed: calibration::confirm_new(machine, &calibration)?, calibration })
}

fn warn(job: &Job, board: &Board, survey: &Survey, dirt: &[Dirt]) {
    let warnings = survey.warnings_with(dirt).into_iter();
    warnings.chain(calibration::paper_warning(board, survey)).for_each(|warning| job.warn(warning));
}

fn calibrate(
    machine: &mut Machine,
    memory: &mut Memory,
    job: &Job,
    pins: &[Pinned],
) -> Result<Arc<Calibration>> {
    let last = memory.calibration().map(Arc::as_ref);
    let calibration = calibration::calibrate(machine, pins, last).map_err(|error| match &memory
        .profile()
        .caveat
    {
        Some(caveat) if error.kind() == ErrorKind::CalibrationFailed => {
            Error::new(error.kind(), format_args!("calibration failed: {caveat}"))
        }
        _ => error.into(),
    })?;
    warn(job, machine.board(), &calibration.survey, &calibration.survey.dirt);
    let calibration = Arc::new(calibration);
    memory.set_calibration(Some(Arc::clone(&calibration)));
    Ok(calibration)
}
