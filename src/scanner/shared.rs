//! What a scanner's handle and its thread both see.

use std::sync::Arc;

use afescan_client::ErrorKind;
use parking_lot::Mutex;

use super::{Caller, Error, Job, Result, Status};
use crate::board::Board;
use crate::calibration::Calibration;
use crate::cancel::Cancel;
use crate::job::Watchers;

pub struct Shared {
    pub board: Board,
    /// Ends the waits of whatever the thread is doing.
    pub cancel: Cancel,
    pub watchers: Watchers,
    pub published: Mutex<Published>,
    pub access: Mutex<Access>,
}

/// What the thread has last made known.
pub struct Published {
    /// All but who uses the scanner, which [`Access`] knows.
    pub status: Status,
    pub calibration: Option<Arc<Calibration>>,
}

/// Who uses the scanner.
#[derive(Default)]
pub struct Access {
    pub claimant: Option<Caller>,
    /// The newest job, until it ends.
    pub job: Option<Job>,
    pub is_stopped: bool,
}

impl Access {
    /// Fails if somebody other than `caller` holds the claim.
    pub fn check_claim(&self, caller: &Caller) -> Result<()> {
        match &self.claimant {
            Some(Caller(name)) if *name != caller.0 => Err(Error::new(
                ErrorKind::Busy,
                format_args!("the scanner is claimed by {name}; try again when it lets go"),
            )),
            _ => Ok(()),
        }
    }

    /// The job that is in the way of other work. One that is about to end is not.
    pub fn running_job(&self) -> Option<&Job> {
        self.job.as_ref().filter(|job| !job.is_ending())
    }

    /// Fails unless `caller` may give the thread work now.
    pub fn admit(&self, caller: &Caller) -> Result<()> {
        if self.is_stopped {
            return Err(Error::stopped());
        }
        self.check_claim(caller)?;
        self.running_job().map_or(Ok(()), |job| Err(job.busy()))
    }
}
