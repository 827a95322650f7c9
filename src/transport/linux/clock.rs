//! The kernel's monotonic clock.

use std::time::Duration;
use std::{hint, thread};

use rustix::time::{ClockId, clock_gettime};

use crate::transport::Clock;

/// The end of a wait is spun, since a sleep overshoots by the timer slack (50 µs by default) and
/// the time to wake. That would show in an exposure or a motor step.
const SPIN: Duration = Duration::from_micros(150);

/// Real time.
#[derive(Debug, Clone, Copy)]
pub struct SystemClock;

impl Clock for SystemClock {
    fn now(&self) -> Duration {
        clock_gettime(ClockId::Monotonic).try_into().unwrap_or_default()
    }

    fn sleep(&self, duration: Duration) {
        let end = self.now() + duration;
        if let Some(coarse) = duration.checked_sub(SPIN) {
            thread::sleep(coarse);
        }
        while self.now() < end {
            hint::spin_loop();
        }
    }
}
