//! Books a machine's time to what it is doing.

use std::time::Duration;

use afescan_client::MachineTime;

/// A part of a scan. Each is a field of [`MachineTime`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Activity {
    /// Waiting for a lamp.
    WarmUp,
    /// Making or checking a calibration.
    Calibration,
    /// Taking a sheet's lines.
    Capture,
    /// Moving to a page, or away from it.
    Travel,
}

#[derive(Default)]
pub(super) struct Stopwatch {
    pub spent: MachineTime,
    running: Option<(Activity, Duration)>,
}

impl Stopwatch {
    /// Ends the present activity `now`, and gives it. Time with no `next` one is not counted.
    pub fn switch(&mut self, next: Option<Activity>, now: Duration) -> Option<Activity> {
        let (ended, since) = std::mem::replace(&mut self.running, next.map(|next| (next, now)))?;
        let account = match ended {
            Activity::WarmUp => &mut self.spent.warm_up,
            Activity::Calibration => &mut self.spent.calibration,
            Activity::Capture => &mut self.spent.capture,
            Activity::Travel => &mut self.spent.travel,
        };
        *account += now.saturating_sub(since).as_secs_f64();
        Some(ended)
    }
}
