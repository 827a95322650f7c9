//! One scan job, and the page of it that the frontend is reading.

use std::future;
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::sync::Arc;

use afescan_client::{Job, Page, PageInfo, Scanner, Settings, Side, Source, liveness};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{OFlags, fcntl_setfl};
use rustix::io::Errno;
use tokio::task::AbortHandle;

use crate::cancel::Cancel;
use crate::link::Link;
use crate::status::{Result, Status};

pub struct Batch {
    job: Job,
    settings: Settings,
    cancel: Arc<Cancel>,
    /// Passes a cancel on to the daemon, even if the frontend makes no further call.
    watcher: AbortHandle,
    page: Option<Reading>,
}

struct Reading {
    info: PageInfo,
    rows: OwnedFd,
    bytes_left: u64,
    is_blocking: bool,
    /// Why it ended early.
    failure: Option<Status>,
}

impl Batch {
    pub fn start(
        link: &Link,
        scanner: &Scanner,
        settings: Settings,
        cancel: &Arc<Cancel>,
    ) -> Result<Self> {
        let job = link.call(scanner.scan(&(&settings).into()))?;
        let (watched, request) = (job.clone(), Arc::clone(cancel));
        let watcher = link.runtime().spawn(async move {
            if request.guard(future::pending::<Result<()>>()).await == Err(Status::Cancelled) {
                // A daemon that cannot be told has no job any more.
                let _ = watched.cancel().await;
            }
        });
        let (cancel, watcher) = (Arc::clone(cancel), watcher.abort_handle());
        Ok(Self { job, settings, cancel, watcher, page: None })
    }

    /// Ends the job if it still runs, so that the scanner takes the next call.
    pub fn end(self, link: &Link) {
        self.watcher.abort();
        // It fails if the job, or the daemon, is long gone.
        link.tell(self.job.cancel());
    }

    /// Whether the next page with these `settings` belongs to this job.
    pub fn continues_with(&self, settings: &Settings) -> bool {
        let Some(page) = self.page.as_ref().filter(|page| page.bytes_left == 0) else {
            return false;
        };
        // The back has been scanned already, so new settings wait for the next sheet.
        let owes_back = self.settings.source == Source::AdfDuplex && page.info.side == Side::Front;
        let is_same_feed = self.settings.source.is_feeder() && *settings == self.settings;
        (owes_back || is_same_feed) && !self.cancel.is_requested()
    }

    /// Waits until the next page begins.
    pub fn next_page(&mut self, link: &Link) -> Result<()> {
        self.page = None;
        let Page { info, rows } = link.wait(self.cancel.guard(async {
            match self.job.next_page().await? {
                Some(page) => Ok(page),
                None => Err(Status::NoDocuments),
            }
        }))?;
        fcntl_setfl(&rows, OFlags::NONBLOCK)?;
        let bytes_left = info.bytes();
        self.page = Some(Reading { info, rows, bytes_left, is_blocking: true, failure: None });
        Ok(())
    }

    /// The page that has begun, until the job is cancelled or fails.
    pub fn page(&self) -> Option<&PageInfo> {
        self.live_page().map(|page| &page.info)
    }

    /// Whether some of the page is still to be read.
    pub fn is_reading(&self) -> bool {
        self.live_page().is_some_and(|page| page.bytes_left > 0)
    }

    fn live_page(&self) -> Option<&Reading> {
        self.page.as_ref().filter(|page| page.failure.is_none() && !self.cancel.is_requested())
    }

    pub fn set_blocking(&mut self, is_blocking: bool) -> Result<()> {
        self.live_page().ok_or(Status::Invalid)?;
        self.page.iter_mut().for_each(|page| page.is_blocking = is_blocking);
        Ok(())
    }

    /// A descriptor that is readable when a read would not block. The daemon closes its other end
    /// after the page, and on a cancel.
    pub fn select_fd(&self) -> Result<RawFd> {
        Ok(self.live_page().ok_or(Status::Invalid)?.rows.as_raw_fd())
    }

    /// Reads some of the page. It gives nothing only if it may not block, or `buffer` is empty.
    pub fn read(&mut self, link: &Link, buffer: &mut [u8]) -> Result<usize> {
        let page = self.page.as_mut().ok_or(Status::Invalid)?;
        loop {
            if self.cancel.is_requested() {
                return Err(Status::Cancelled);
            }
            page.failure.map_or(Ok(()), Err)?;
            if page.bytes_left == 0 {
                return Err(Status::EndOfFile);
            }
            match rustix::io::read(&page.rows, &mut *buffer) {
                Ok(0) if !buffer.is_empty() => {
                    let ended = link.wait(self.cancel.guard(async { Ok(self.job.wait().await?) }));
                    page.failure = Some(ended.err().unwrap_or(Status::IoError));
                }
                Ok(count) => {
                    page.bytes_left = page.bytes_left.saturating_sub(count as u64);
                    return Ok(count);
                }
                Err(Errno::AGAIN) if !page.is_blocking => return Ok(0),
                Err(Errno::AGAIN | Errno::INTR) => {
                    page.failure = wait_for_rows(&page.rows, link, &self.cancel).err();
                }
                Err(error) => page.failure = Some(error.into()),
            }
        }
    }
}

/// Waits a while for rows or a cancel. If neither comes, the daemon must at least answer.
fn wait_for_rows(rows: &OwnedFd, link: &Link, cancel: &Cancel) -> Result<()> {
    let mut either = [PollFd::new(rows, PollFlags::IN), PollFd::new(cancel, PollFlags::IN)];
    match poll(&mut either, Timespec::try_from(liveness::INTERVAL).ok().as_ref()) {
        Ok(0) => link.wait(cancel.guard(link.ping())),
        Ok(_) | Err(Errno::INTR) => Ok(()),
        Err(error) => Err(error.into()),
    }
}
