//! What carries a bridge's bytes, and waiting for them.

use std::sync::Arc;
use std::time::Duration;

use super::{Error, Result};
use crate::cancel::{self, Cancel};
use crate::transport::Clock;

/// How long a link must be silent to count as empty. A USB serial port holds bytes for 16 ms.
pub const QUIET: Duration = Duration::from_millis(20);

/// How a link bundles read-outs.
#[derive(Debug, Clone, Copy, Default)]
pub struct Blocks {
    /// The bytes that must follow each read-out for it to fill a block.
    pub padding: usize,
    /// The read-outs that it may hold back.
    pub held: u32,
}

/// One way for bytes to pass between a bridge and Linux.
pub trait Link: Send {
    /// How it would bundle read-outs of `frame_bytes`, header included, on a bus of `word_bits`.
    fn blocks(&self, _frame_bytes: usize, _word_bits: usize) -> Result<Blocks> {
        Ok(Blocks::default())
    }

    /// Makes ready for such read-outs.
    fn begin(&mut self, _frame_bytes: usize, _word_bits: usize) -> Result<()> {
        Ok(())
    }

    /// Reads what has arrived, waiting up to `timeout` for it. Gives 0 if nothing came.
    fn read(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize>;

    /// Sends a command to the bridge. Tells how long it may yet take to get there.
    fn send(&mut self, command: &[u8], timeout: Duration) -> Result<Duration>;

    /// Notes that the bridge has stopped, and has dropped whatever it still held.
    fn halt(&mut self) {}

    /// Ends a run.
    fn end(&mut self) -> Result<()> {
        Ok(())
    }

    /// Fails if its device has been unplugged.
    fn check_present(&self) -> Result<()> {
        Ok(())
    }
}

/// Waits that can be called off.
#[derive(Clone)]
pub struct Waiter {
    pub clock: Arc<dyn Clock>,
    pub cancel: Cancel,
}

impl Waiter {
    pub fn sleep(&self, time: Duration) -> Result<()> {
        Ok(self.cancel.sleep_until(&*self.clock, self.clock.now() + time)?)
    }

    /// Reads some bytes into `buffer`, or none if `patience` passes first.
    pub fn read(
        &self,
        link: &mut dyn Link,
        buffer: &mut [u8],
        patience: Duration,
    ) -> Result<usize> {
        let deadline = self.clock.now() + patience;
        loop {
            self.cancel.check()?;
            let left = deadline.saturating_sub(self.clock.now());
            let count = link.read(buffer, left.min(cancel::LATENCY))?;
            if count > 0 || left.is_zero() {
                return Ok(count);
            }
        }
    }

    /// Discards bytes until the link has been `quiet` for so long, and tells how many.
    pub fn drain(&self, link: &mut dyn Link, quiet: Duration, patience: Duration) -> Result<usize> {
        let (deadline, mut bytes) = (self.clock.now() + patience + QUIET, 0);
        loop {
            match self.read(link, &mut [0; 1 << 14], quiet)? {
                0 => return Ok(bytes),
                _ if self.clock.now() > deadline => return Err(Error::Surplus),
                count => bytes += count,
            }
        }
    }
}
