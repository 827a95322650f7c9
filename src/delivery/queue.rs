//! Carries raw lines from the capturing thread to the processing one, in buffers that are reused.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use crate::cancel::{self, Cancel, Cancelled};
use crate::error::Result;
use crate::machine::Times;

/// A batch is about this large, so that it is still in the cache when it is processed.
const BATCH_BYTES: usize = 256 << 10;
/// Slow lines do not wait longer than this for their batch to fill.
const BATCH_TIME: Duration = Duration::from_millis(50);
/// The bytes that may be on their way, when capture can wait.
const TRIGGERED_BYTES: usize = 1 << 20;
/// The same when it cannot: a tenth of a second of the fastest chip.
const FREE_RUNNING_BYTES: usize = 12 << 20;

/// Some whole lines.
pub struct Batch {
    buffer: Vec<u8>,
    filled: usize,
    /// When each was exposed.
    times: Vec<Times>,
}

/// The capturing thread's end. Dropping it sends the last lines.
pub struct LineSender {
    line_bytes: usize,
    batch_bytes: usize,
    /// How many more buffers may be made.
    allowance: usize,
    filling: Option<(Batch, Instant)>,
    full: Sender<Batch>,
    empty: Receiver<Vec<u8>>,
}

/// The processing thread's end.
pub struct LineReceiver {
    full: Receiver<Batch>,
    empty: Sender<Vec<u8>>,
}

pub fn open(line_bytes: usize, is_free_running: bool) -> (LineSender, LineReceiver) {
    let batch_bytes = (BATCH_BYTES / line_bytes).max(1) * line_bytes;
    let budget = if is_free_running { FREE_RUNNING_BYTES } else { TRIGGERED_BYTES };
    let allowance = (budget / batch_bytes).max(2);
    let ((full, arriving), (returning, empty)) = (mpsc::channel(), mpsc::channel());
    let sender = LineSender { line_bytes, batch_bytes, allowance, filling: None, full, empty };
    (sender, LineReceiver { full: arriving, empty: returning })
}

impl LineSender {
    /// Has `read` fill the next line. A line that it rejects is sent too, for the recording.
    pub fn add_line(
        &mut self,
        cancel: &Cancel,
        read: impl FnOnce(&mut [u8]) -> Result<Times>,
    ) -> Result<()> {
        let filling = match self.filling.take() {
            Some(filling) => filling,
            None => {
                (Batch { buffer: self.buffer(cancel)?, filled: 0, times: vec![] }, Instant::now())
            }
        };
        let (batch, since) = self.filling.insert(filling);
        batch.filled += self.line_bytes;
        let times = read(&mut batch.buffer[batch.filled - self.line_bytes..batch.filled]);
        batch.times.push(times.as_ref().copied().unwrap_or_default());
        times?;
        if batch.filled == self.batch_bytes || since.elapsed() > BATCH_TIME {
            self.send();
        }
        Ok(())
    }

    fn buffer(&mut self, cancel: &Cancel) -> Result<Vec<u8>> {
        loop {
            let wait = if self.allowance > 0 { Duration::ZERO } else { cancel::LATENCY };
            match self.empty.recv_timeout(wait) {
                Ok(buffer) => return Ok(buffer),
                Err(RecvTimeoutError::Disconnected) => return Err(Cancelled.into()),
                Err(RecvTimeoutError::Timeout) if self.allowance > 0 => {
                    self.allowance -= 1;
                    return Ok(vec![0; self.batch_bytes]);
                }
                Err(RecvTimeoutError::Timeout) => cancel.check()?,
            }
        }
    }

    fn send(&mut self) {
        if let Some((batch, _)) = self.filling.take() {
            // If the other end has failed, it has also cancelled the capture.
            let _ = self.full.send(batch);
        }
    }
}

impl Drop for LineSender {
    fn drop(&mut self) {
        self.send();
    }
}

impl LineReceiver {
    /// Shows `take` each batch of lines with their times, and no lines now and then while none come.
    pub fn for_each(self, mut take: impl FnMut(&[u8], &[Times]) -> Result<()>) -> Result<()> {
        loop {
            match self.full.recv_timeout(cancel::LATENCY) {
                Ok(Batch { buffer, filled, times }) => {
                    take(&buffer[..filled], &times)?;
                    // The last buffers find nobody to take them back.
                    let _ = self.empty.send(buffer);
                }
                Err(RecvTimeoutError::Timeout) => take(&[], &[])?,
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
        }
    }
}
