//! Running a recording through the pipeline again.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;
use std::vec;

use afescan_client::{PageInfo, Side};

use super::record::{Kind, Reader};
use super::{Ending, Error, Sheet, quotable};
use crate::pipeline::{Gains, Layout, Pipeline};

/// The pages of a recording, in order.
pub struct Replay<R = File> {
    reader: Reader<R>,
    /// Where the sheet after the current one starts.
    next_sheet: u64,
    current: Option<Current>,
    ending: Ending,
}

/// The sheet whose pages are being given.
struct Current {
    sheet: Sheet,
    layout: Layout,
    sides_left: vec::IntoIter<Side>,
    extent: Extent,
}

/// What the headers of a sheet's records say.
struct Extent {
    lines_start: u64,
    bus_bytes: u64,
    failure: Option<String>,
}

/// The rows of one page.
struct Page<'a, R> {
    reader: &'a mut Reader<R>,
    pipeline: Pipeline,
    line_bytes: usize,
    /// Bus bytes, of which those in `waiting` have not been through the pipeline.
    bus: Vec<u8>,
    waiting: std::ops::Range<usize>,
    /// The gains of the next lines.
    gains: vec::IntoIter<Gains>,
    /// Rows, of which the first `given` bytes have been read.
    rows: Vec<u8>,
    given: usize,
}

impl Replay {
    /// Opens the recording at `path`.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let unopened = |source| Error::Open { path: path.to_owned(), source };
        if !path.metadata().map_err(unopened)?.is_file() {
            return Err(Error::NotAFile(path.to_owned()));
        }
        Self::new(File::open(path).map_err(unopened)?)
    }
}

impl<R: Read + Seek + Send> Replay<R> {
    /// Reads a recording from its start. One that is cut short is refused before any page is made.
    pub fn new(file: R) -> Result<Self, Error> {
        let mut reader = Reader::new(file)?;
        let next_sheet = reader.position();
        let mut has_sheet = false;
        let ending = loop {
            match survey(&mut reader)? {
                Part::Sheet(_) => has_sheet = true,
                Part::End(ending) => break ending,
            }
        };
        if !has_sheet && ending.error.is_none() {
            return Err(Error::NoSheet);
        }
        Ok(Self { reader, next_sheet, current: None, ending })
    }

    /// The warnings that the scan gave.
    pub fn warnings(&self) -> &[String] {
        &self.ending.warnings
    }

    /// The next page and its rows, or `None` after the last.
    ///
    /// The pages of a sheet that failed are as long as its lines allow. If the scan failed, its
    /// error comes in place of `None`.
    pub fn next_page(&mut self) -> Result<Option<(PageInfo, impl Read + Send)>, Error> {
        loop {
            let Some(current) = &mut self.current else {
                self.current = self.read_sheet()?;
                if self.current.is_none() {
                    return self.ending.error.clone().map(Error::Scan).map_or(Ok(None), Err);
                }
                continue;
            };
            let Some(side) = current.sides_left.next() else {
                let done = self.current.take().filter(|_| self.ending.error.is_none());
                done.map_or(Ok(()), Current::outcome)?;
                continue;
            };
            let pipeline = current.sheet.pipeline(&current.layout, side).map_err(Error::damaged)?;
            let (captured, expected) = current.lines();
            if captured != expected && current.extent.failure.is_none() {
                let cause = format_args!("a sheet has {captured} of its {expected} lines");
                return Err(Error::damaged(cause));
            }
            let info = PageInfo { height: pipeline.rows_from(captured), ..pipeline.info().clone() };
            if info.height > 0 {
                self.reader.go_to(current.extent.lines_start)?;
                let page = Page::new(&mut self.reader, pipeline, current.layout.line_bytes());
                let rows = page.take(info.bytes());
                return Ok(Some((info, rows)));
            }
        }
    }

    fn read_sheet(&mut self) -> Result<Option<Current>, Error> {
        let start = self.next_sheet;
        self.reader.go_to(start)?;
        let Part::Sheet(extent) = survey(&mut self.reader)? else { return Ok(None) };
        self.next_sheet = self.reader.position();
        self.reader.go_to(start)?;
        let sheet = Sheet::read(&mut self.reader)?;
        let layout = sheet.layout();
        let (layout, sides_left) =
            (layout.map_err(Error::damaged)?, sheet.sides.clone().into_iter());
        Ok(Some(Current { sheet, layout, sides_left, extent }))
    }
}

impl Current {
    /// How many lines were recorded, and how many the sheet needs.
    fn lines(&self) -> (u64, u64) {
        let needed = self.sheet.lines(&self.layout).lines;
        (self.extent.bus_bytes / self.layout.line_bytes() as u64, needed)
    }

    fn outcome(self) -> Result<(), Error> {
        let (captured, expected) = self.lines();
        self.extent
            .failure
            .map_or(Ok(()), |reason| Err(Error::SheetFailed { captured, expected, reason }))
    }
}

/// What comes next in a recording.
enum Part {
    Sheet(Extent),
    End(Ending),
}

/// Passes over one sheet, or reads the end.
fn survey(reader: &mut Reader<impl Read + Seek>) -> Result<Part, Error> {
    for (index, kind) in Sheet::RECORDS.into_iter().enumerate() {
        match reader.header()? {
            header if header.kind == kind => reader.skip(header)?,
            header if header.kind == Kind::End && index == 0 => {
                return Ending::read(reader, header).map(Part::End);
            }
            header => return Err(header.misplaced()),
        }
    }
    let mut extent = Extent { lines_start: reader.position(), bus_bytes: 0, failure: None };
    loop {
        let header = reader.header()?;
        match header.kind {
            Kind::Lines => {
                extent.bus_bytes += header.length as u64;
                reader.skip(header)?;
            }
            Kind::Gains => reader.skip(header)?,
            Kind::Good | Kind::Failed => {
                let reason = quotable(&String::from_utf8_lossy(&reader.read(header)?));
                extent.failure = (header.kind == Kind::Failed).then_some(reason);
                return Ok(Part::Sheet(extent));
            }
            _ => return Err(header.misplaced()),
        }
    }
}

impl<'a, R: Read + Seek> Page<'a, R> {
    fn new(reader: &'a mut Reader<R>, pipeline: Pipeline, line_bytes: usize) -> Self {
        let (bus, gains, rows) = Default::default();
        Self { reader, pipeline, line_bytes, bus, waiting: 0..0, gains, rows, given: 0 }
    }

    /// Puts one line through the pipeline. Lines may start and end anywhere in a record.
    fn push_line(&mut self) -> Result<(), Error> {
        while self.waiting.len() < self.line_bytes {
            // The sheet was surveyed, so this is one of the two kinds.
            let header = self.reader.header()?;
            if header.kind == Kind::Gains {
                let bytes = self.reader.read(header)?;
                let gains = bytes.as_chunks().0.iter().copied().map(Gains::from_bytes);
                self.gains = gains.collect::<Vec<_>>().into_iter();
                continue;
            }
            let kept = self.waiting.len();
            if self.waiting.start > 0 {
                self.bus.copy_within(self.waiting.clone(), 0);
            }
            self.bus.resize(self.bus.len().max(kept + header.length), 0);
            self.waiting = 0..kept;
            self.reader.read_into(header, &mut self.bus[kept..kept + header.length])?;
            self.waiting.end += header.length;
        }
        let line = &self.bus[self.waiting.start..][..self.line_bytes];
        self.pipeline.push_with(line, self.gains.next().as_ref(), &mut self.rows);
        self.waiting.start += self.line_bytes;
        Ok(())
    }
}

impl<R: Read + Seek> Read for Page<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.given == self.rows.len() {
            self.rows.clear();
            self.given = 0;
            self.push_line().map_err(io::Error::other)?;
        }
        let count = (&self.rows[self.given..]).read(buffer)?;
        self.given += count;
        Ok(count)
    }
}
