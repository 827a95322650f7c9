//! Asking another thread to stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::transport::Clock;

/// The longest that any wait goes without looking at its [`Cancel`].
pub const LATENCY: Duration = Duration::from_millis(10);

/// A flag, shared by its clones, that ends every wait of the work that holds it.
#[derive(Debug, Clone, Default)]
pub struct Cancel(Arc<AtomicBool>);

/// The work was asked to stop.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the job was cancelled")]
pub struct Cancelled;

impl Cancel {
    /// Asks the work to stop.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Lets the next piece of work run.
    pub fn reset(&self) {
        self.0.store(false, Ordering::Relaxed);
    }

    /// Fails if the work should stop.
    pub fn check(&self) -> Result<(), Cancelled> {
        if self.0.load(Ordering::Relaxed) { Err(Cancelled) } else { Ok(()) }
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
