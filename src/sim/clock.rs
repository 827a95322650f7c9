//! Virtual time, which passes only when the host does something or waits.

use std::time::{Duration, Instant};

/// How far a paced clock may run ahead of the wall clock, in nanoseconds.
const LEAD: u64 = 500_000;
/// How far it may fall behind.
const LAG: u64 = 20_000_000;

/// A moment or a span of virtual time.
pub type Nanoseconds = u64;

pub fn nanoseconds(duration: Duration) -> Nanoseconds {
    duration.as_nanos().try_into().unwrap_or(Nanoseconds::MAX)
}

pub fn seconds(time: Nanoseconds) -> f64 {
    time as f64 * 1e-9
}

pub struct Clock {
    pub now: Nanoseconds,
    /// The wall-clock time at which a paced clock showed zero.
    epoch: Option<Instant>,
}

impl Clock {
    pub fn new(is_paced: bool) -> Self {
        Self { now: 0, epoch: is_paced.then(Instant::now) }
    }

    pub fn is_paced(&self) -> bool {
        self.epoch.is_some()
    }

    #[inline]
    pub fn pass(&mut self, time: Nanoseconds) {
        self.now = self.now.saturating_add(time);
    }

    /// How long the host must really sleep to keep pace.
    pub fn lead(&self) -> Duration {
        let lead =
            self.epoch.map_or(0, |epoch| self.now.saturating_sub(nanoseconds(epoch.elapsed())));
        Duration::from_nanos(if lead > LEAD { lead } else { 0 })
    }

    /// Deals with a host that has been slower than a paced clock. If that time `counts`, the clock
    /// catches up. Otherwise it is forgiven, so that a loaded machine spoils no exposure.
    pub fn settle_lag(&mut self, counts: bool) {
        let Some(epoch) = &mut self.epoch else { return };
        match nanoseconds(epoch.elapsed()).saturating_sub(self.now) {
            0..=LAG => {}
            lag if counts => self.now += lag,
            lag => *epoch += Duration::from_nanos(lag),
        }
    }
}
