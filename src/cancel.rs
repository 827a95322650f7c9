//! Asking another thread to stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::transport::Clock;

/// The longest that any wait goes without looking at its [`Cancel`].
pub const LATENCY: Duration = Duration::from_millis(10);

/// A flag, shared by its clones, that ends every wait of the work that holds it.
#[derive(Debug, Clone, Default)]
pub struct Cancel(Arc<Flags>);

#[derive(Debug, Default)]
struct Flags {
    is_cancelled: AtomicBool,
    was_checked: AtomicBool,
}

/// The work was asked to stop.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the job was cancelled")]
pub struct Cancelled;

impl Cancel {
    /// Asks the work to stop.
    pub fn cancel(&self) {
        self.0.is_cancelled.store(true, Ordering::Relaxed);
    }

    /// Lets the next piece of work run.
    pub fn reset(&self) {
        self.0.is_cancelled.store(false, Ordering::Relaxed);
    }

    /// Fails if the work should stop.
    pub fn check(&self) -> Result<(), Cancelled> {
        self.0.was_checked.store(true, Ordering::Relaxed);
        if self.0.is_cancelled.load(Ordering::Relaxed) { Err(Cancelled) } else { Ok(()) }
    }

    /// Whether the work has looked at the flag since the last call. Work that has not is stuck.
    pub fn take_heartbeat(&self) -> bool {
        self.0.was_checked.swap(false, Ordering::Relaxed)
    }

    /// Waits until `clock` shows `end`.
    pub fn sleep_until(&self, clock: &dyn Clock, end: Duration) -> Result<(), Cancelled> {
        loop {
            self.check()?;
            let left = end.saturating_sub(clock.now());
            if left.is_zero() {
                return Ok(());
            }
            clock.sleep(left.min(LATENCY));
        }
    }
}
