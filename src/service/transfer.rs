//! Reading and writing a caller's descriptor, which may be endless, stalled or not open that way.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;
use std::time::{Duration, Instant};

use afescan_client::ErrorKind;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::pipe::PIPE_BUF;
use tokio::sync::Semaphore;

use super::error::{Refusal, Result};
use super::unblock;
use crate::storage::{FormatError, MAX_FILE_BYTES};

/// How long a whole transfer may take.
const TIME_LIMIT: Duration = Duration::from_secs(10);

/// Bounds the threads and the memory that callers can tie up.
static TRANSFERS: Semaphore = Semaphore::const_new(4);

/// Reads `source` to its end.
pub async fn receive(source: OwnedFd) -> Result<Vec<u8>> {
    transfer(source, "read", |source| {
        if source.file.metadata()?.len() > MAX_FILE_BYTES as u64 {
            return Err(io::Error::other(FormatError::TooLarge));
        }
        let mut file = Vec::new();
        source.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut file)?;
        if file.len() > MAX_FILE_BYTES {
            return Err(io::Error::other(FormatError::TooLarge));
        }
        Ok(file)
    })
    .await
}

/// Writes all of `file` to `destination`.
pub async fn send(destination: OwnedFd, file: Vec<u8>) -> Result<()> {
    transfer(destination, "write", move |mut destination| destination.write_all(&file)).await
}

async fn transfer<T: Send + 'static>(
    descriptor: OwnedFd,
    verb: &str,
    work: impl FnOnce(Timed) -> io::Result<T> + Send + 'static,
) -> Result<T> {
    let busy = "too many calibrations are being imported or exported; try again";
    let permit = TRANSFERS.try_acquire().map_err(|_| Refusal::new(ErrorKind::Busy, busy))?;
    let timed = Timed { file: descriptor.into(), deadline: Instant::now() + TIME_LIMIT };
    let working = unblock(move || {
        let _permit = permit;
        work(timed)
    });
    // A file on a hung file system always polls ready, and then blocks.
    let outcome = tokio::time::timeout(TIME_LIMIT, working).await.unwrap_or_else(|_| Err(late()));
    outcome.map_err(|error| {
        Refusal::new(ErrorKind::InvalidArgument, format!("cannot {verb} the calibration: {error}"))
    })
}

fn late() -> io::Error {
    io::Error::new(io::ErrorKind::TimedOut, format!("it took over {} s", TIME_LIMIT.as_secs()))
}

/// A descriptor with a deadline. Its flags are shared with the caller, so it is polled instead of
/// being made non-blocking.
struct Timed {
    file: File,
    deadline: Instant,
}

impl Timed {
    fn await_ready(&self, flags: PollFlags) -> io::Result<()> {
        let left = self.deadline.checked_duration_since(Instant::now()).ok_or_else(late)?;
        let left = Timespec::try_from(left).map_err(io::Error::other)?;
        match poll(&mut [PollFd::new(&self.file, flags)], Some(&left))? {
            0 => Err(late()),
            _ => Ok(()),
        }
    }
}

impl Read for Timed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.await_ready(PollFlags::IN)?;
        self.file.read(buffer)
    }
}

impl Write for Timed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.await_ready(PollFlags::OUT)?;
        // A pipe that polls ready has room for this much, and may block on more.
        self.file.write(&bytes[..bytes.len().min(PIPE_BUF)])
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn timed(descriptor: impl Into<OwnedFd>) -> Timed {
        let deadline = Instant::now() + Duration::from_millis(50);
        Timed { file: descriptor.into().into(), deadline }
    }

    #[test]
    fn a_pipe_that_nobody_writes_times_out() {
        let (reader, _writer) = io::pipe().unwrap();
        let error = timed(reader).read_to_end(&mut Vec::new()).unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::TimedOut);
    }

    #[test]
    fn a_pipe_that_nobody_reads_times_out() {
        let (_reader, writer) = io::pipe().unwrap();
        let error = timed(writer).write_all(&vec![0; 4 << 20]).unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::TimedOut);
    }
}
