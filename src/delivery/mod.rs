//! Turns the raw lines of one sheet into pages, and a recording, on their owner's pipes.

mod backlog;
mod outlet;
pub mod queue;
mod recorder;
mod spool;

pub use self::backlog::Backlog;
pub use self::outlet::Outlet;
use self::queue::{LineReceiver, LineSender};
pub use self::recorder::Recorder;
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::job::Job;
use crate::pipeline::{Gains, Layout, Pipeline};
use crate::recording::Sheet;
use crate::storage::StateDir;

/// One page on its way.
struct Page {
    pipeline: Pipeline,
    outlet: Outlet,
    /// The bytes that the pipeline has yet to give.
    to_come: u64,
    /// The very last one, which tells the reader that the page is good.
    last_byte: Option<u8>,
}

impl Page {
    fn take(&mut self, mut rows: &[u8]) -> Result<()> {
        self.to_come = self.to_come.saturating_sub(rows.len() as u64);
        if let Some((&last, rest)) = rows.split_last().filter(|_| self.to_come == 0) {
            (self.last_byte, rows) = (Some(last), rest);
        }
        self.outlet.push(rows)
    }
}

pub struct Delivery<'a> {
    job: Job,
    cancel: Cancel,
    /// The pages that are not complete, in order.
    pages: Vec<Page>,
    recorder: Option<&'a mut Recorder>,
    line_bytes: usize,
    rows: Vec<u8>,
    /// Whether capture can pause for the reader of the first page.
    can_wait: bool,
}

impl<'a> Delivery<'a> {
    /// Offers the pages of `sheet` to the owner of `job`.
    pub fn open(
        job: &Job,
        cancel: &Cancel,
        sheet: &Sheet,
        layout: &Layout,
        directory: &StateDir,
        mut recorder: Option<&'a mut Recorder>,
    ) -> Result<Self> {
        let mut pages = Vec::new();
        for &side in &sheet.sides {
            let pipeline = sheet.pipeline(layout, side).map_err(Error::invalid)?;
            let (outlet, pipe) = Outlet::open(&sheet.board, directory)?;
            job.offer_page((pipe, pipeline.info().clone()));
            pages.push(Page {
                to_come: pipeline.info().bytes(),
                pipeline,
                outlet,
                last_byte: None,
            });
        }
        if let Some(recorder) = &mut recorder {
            recorder.write(|writer| writer.begin_sheet(sheet))?;
        }
        let (line_bytes, can_wait) = (layout.line_bytes(), !sheet.runs_free());
        let (job, cancel) = (job.clone(), cancel.clone());
        Ok(Self { job, cancel, pages, recorder, line_bytes, rows: Vec::new(), can_wait })
    }

    /// A queue for its lines, as long as their pace calls for.
    pub fn queue(&self) -> (LineSender, LineReceiver) {
        queue::open(self.line_bytes, !self.can_wait)
    }

    /// Processes lines until there are no more. With a `backlog` they go through that, and some
    /// may stay there.
    pub fn process(
        &mut self,
        queue: LineReceiver,
        mut backlog: Option<&mut Backlog>,
    ) -> Result<()> {
        queue.for_each(|lines, times| match &mut backlog {
            Some(backlog) if !lines.is_empty() => {
                backlog.add(lines, times, |lines, gains| self.take(lines, gains))
            }
            _ => self.take(lines, &[]),
        })?;
        backlog.map_or(Ok(()), |backlog| self.drain(backlog))
    }

    /// Processes the lines of `backlog` that need not wait any more.
    pub fn drain(&mut self, backlog: &mut Backlog) -> Result<()> {
        // Capture has ended, so there is time to wait for the reader.
        self.can_wait |= backlog.is_concluded();
        backlog.release(false, |lines, gains| self.take(lines, gains))
    }

    /// Puts the lines that a failed sheet has left in `backlog` into the recording, if there is one.
    pub fn salvage(&mut self, backlog: &mut Backlog) -> Result<()> {
        let Some(recorder) = &mut self.recorder else { return Ok(()) };
        backlog.release(false, |lines, gains| recorder.lines(lines, gains))
    }

    /// Processes some `lines`, with the `gains` of each or of none.
    fn take(&mut self, lines: &[u8], gains: &[Gains]) -> Result<()> {
        if let Some(recorder) = &mut self.recorder {
            recorder.lines(lines, gains)?;
        }
        for page in &mut self.pages {
            self.rows.clear();
            for (index, line) in lines.chunks_exact(self.line_bytes).enumerate() {
                page.pipeline.push_with(line, gains.get(index), &mut self.rows);
            }
            page.take(&self.rows)?;
        }
        if !gains.is_empty() {
            // A long backlog is worked off with no wait in between.
            self.cancel.check()?;
        }
        if self.can_wait { self.flush_first() } else { Ok(()) }
    }

    /// Notes in the recording how the sheet ended.
    pub fn end_recording(&mut self, failure: Option<&Error>) -> Result<()> {
        let failure = failure.map(Error::to_string);
        let end = |recorder: &mut &mut Recorder| {
            recorder.write(|writer| writer.end_sheet(failure.as_deref()))
        };
        self.recorder.as_mut().map_or(Ok(()), end)
    }

    /// Sends the rest of each page, now that the sheet is known to be good.
    pub fn complete(&mut self, is_last_sheet: bool) -> Result<()> {
        while let Some(Page { last_byte, outlet, .. }) = self.pages.first() {
            let (last_byte, patience) = (*last_byte, outlet.patience());
            self.flush_first()?;
            self.job.wait_until_taken(self.pages.len() - 1, patience)?;
            self.pages[0].outlet.wait_until_received(&self.job, &self.cancel)?;
            // The owner may start its next job the moment that it has this byte.
            if is_last_sheet && self.pages.len() == 1 && self.recorder.is_none() {
                self.job.note_closing();
            }
            self.pages[0].outlet.push(last_byte.as_slice())?;
            self.flush_first()?;
            // This waits only for a page that has no other byte.
            self.pages.remove(0).outlet.wait_until_received(&self.job, &self.cancel)?;
        }
        Ok(())
    }

    /// Waits until the first page's pipe has taken all there is, and keeps the others flowing.
    fn flush_first(&mut self) -> Result<()> {
        let pages = self.pages.iter_mut().map(|page| &mut page.outlet);
        let recording = self.recorder.iter_mut().map(|recorder| &mut recorder.outlet);
        outlet::flush_first(&mut pages.chain(recording).collect::<Vec<_>>(), &self.cancel)
    }
}
