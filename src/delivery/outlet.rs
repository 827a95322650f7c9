//! A pipe to a client that never blocks its writer: what the pipe cannot take waits in a spool.

use std::os::fd::OwnedFd;
use std::thread;
use std::time::{Duration, Instant};

use afescan_client::ErrorKind;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{OFlags, fcntl_setfl};
use rustix::io::{Errno, ioctl_fionread};
use rustix::pipe::{PipeFlags, pipe_with};

use super::spool::Spool;
use crate::board::Board;
use crate::cancel::{self, Cancel};
use crate::error::{Error, Result};
use crate::job::Job;
use crate::storage::StateDir;
use crate::transport::linux::enlarge_pipe;

/// How often a pipe that nobody has read yet is looked at. The first read gives no event.
const UNREAD_INTERVAL: Duration = Duration::from_millis(2);

pub struct Outlet {
    pipe: OwnedFd,
    spool: Spool,
    patience: Duration,
    /// The bytes that the pipe has taken.
    sent: u64,
}

impl Outlet {
    /// An outlet within the limits of `board`, and the reader's end of it.
    pub fn open(board: &Board, directory: &StateDir) -> Result<(Self, OwnedFd)> {
        let failed = |error| Error::resource("make a pipe", error);
        let (reader, pipe) = pipe_with(PipeFlags::CLOEXEC).map_err(failed)?;
        fcntl_setfl(&pipe, OFlags::NONBLOCK).map_err(failed)?;
        enlarge_pipe(&pipe);
        let spool = Spool::new(directory.path(), board.limits.spool_mib);
        Ok((
            Self { pipe, spool, patience: board.limits.reader_timeout.duration(), sent: 0 },
            reader,
        ))
    }

    /// How long its reader may stall.
    pub fn patience(&self) -> Duration {
        self.patience
    }

    /// Sends `bytes` after all that came before, now or later.
    pub fn push(&mut self, bytes: &[u8]) -> Result<()> {
        self.pump()?;
        let sent = if self.spool.is_empty() { write(&self.pipe, bytes)? } else { 0 };
        self.sent += sent as u64;
        self.spool.push(&bytes[sent..])
    }

    /// Whether the pipe has taken everything.
    pub fn is_flushed(&self) -> bool {
        self.spool.is_empty()
    }

    /// Waits for proof that the pipe has reached its reader: a byte has been read, or `job` is
    /// awaited. A pipe in the answer to a call that timed out is closed unread, or never read.
    pub fn wait_until_received(&self, job: &Job, cancel: &Cancel) -> Result<()> {
        let failed = |error| Error::resource("wait for the reader", error);
        let deadline = Instant::now() + self.patience;
        loop {
            let mut pipe = [PollFd::new(&self.pipe, PollFlags::empty())];
            let is_closed = poll(&mut pipe, Some(&Timespec::default())).is_ok_and(|it| it > 0);
            if self.sent == 0 || ioctl_fionread(&self.pipe).map_err(failed)? < self.sent {
                return Ok(());
            }
            if is_closed {
                return Err(closed());
            }
            if job.is_awaited() {
                return Ok(());
            }
            cancel.check()?;
            if Instant::now() > deadline {
                return Err(Error::neglected("read the pipe that it was sent", self.patience));
            }
            thread::sleep(UNREAD_INTERVAL);
        }
    }

    /// Moves what it can from the spool to the pipe. Tells whether that was anything.
    fn pump(&mut self) -> Result<bool> {
        let mut has_moved = false;
        while let sent @ 1.. = write(&self.pipe, self.spool.front()?)? {
            self.spool.consume(sent);
            self.sent += sent as u64;
            has_moved = true;
        }
        Ok(has_moved)
    }
}

/// Waits until the first of `outlets` has sent everything, and keeps the others flowing.
pub fn flush_first(outlets: &mut [&mut Outlet], cancel: &Cancel) -> Result<()> {
    let timeout = Timespec::try_from(cancel::LATENCY).unwrap_or_default();
    let mut last_move = Instant::now();
    loop {
        for outlet in outlets.iter_mut() {
            if outlet.pump()? {
                last_move = Instant::now();
            }
        }
        let Some(first) = outlets.first().filter(|first| !first.spool.is_empty()) else {
            return Ok(());
        };
        cancel.check()?;
        if last_move.elapsed() > first.patience {
            return Err(Error::neglected("read its page", first.patience));
        }
        let waiting = outlets.iter().filter(|outlet| !outlet.spool.is_empty());
        let mut pipes: Vec<_> =
            waiting.map(|outlet| PollFd::new(&outlet.pipe, PollFlags::OUT)).collect();
        match poll(&mut pipes, Some(&timeout)) {
            Ok(_) | Err(Errno::INTR) => {}
            Err(error) => return Err(Error::resource("wait for the reader", error)),
        }
    }
}

/// Writes as much as `pipe` takes at once.
fn write(pipe: &OwnedFd, bytes: &[u8]) -> Result<usize> {
    if bytes.is_empty() {
        return Ok(0);
    }
    match rustix::io::write(pipe, bytes) {
        Ok(sent) => Ok(sent),
        Err(Errno::AGAIN | Errno::INTR) => Ok(0),
        Err(Errno::PIPE) => Err(closed()),
        Err(error) => Err(Error::resource("write to the reader's pipe", error)),
    }
}

fn closed() -> Error {
    let message = "the reader closed its pipe, or the call that asked for the pipe had timed out";
    Error::new(ErrorKind::Cancelled, message)
}
