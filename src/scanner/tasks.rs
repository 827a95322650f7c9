//! The jobs that give no page.

use afescan_client::{ErrorKind, ScannerState};
use serde_json::json;

use super::worker::Worker;
use super::{Job, Result};
use crate::machine::Machine;
use crate::state::Store;
use crate::{calibration, doctor, scan};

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
                scan::calibrate(machine, store, job, &manual)?;
                json!(store.report().map(|report| &**report))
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
