//! Writing a recording as its scan runs.

use std::io::{self, Write};

use super::record::{self, Kind};
use super::{Ending, Sheet, quotable};
use crate::pipeline::Gains;

/// Writes one recording, without seeking.
pub struct Writer<W> {
    out: W,
    is_in_sheet: bool,
}

impl<W: Write> Writer<W> {
    /// Starts a recording.
    pub fn new(mut out: W) -> io::Result<Self> {
        record::write_signature(&mut out)?;
        Ok(Self { out, is_in_sheet: false })
    }

    /// Where the bytes go.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.out
    }

    /// Starts a sheet.
    pub fn begin_sheet(&mut self, sheet: &Sheet) -> io::Result<()> {
        self.abandon_sheet()?;
        sheet.write(&mut self.out)?;
        self.is_in_sheet = true;
        Ok(())
    }

    /// Gives the `gains` of the lines that are added next, of which there may be up to 21,845.
    pub fn gains(&mut self, gains: &[Gains]) -> io::Result<()> {
        let bytes: Vec<_> = gains.iter().flat_map(|gains| gains.to_bytes()).collect();
        if bytes.is_empty() { Ok(()) } else { record::write(&mut self.out, Kind::Gains, &bytes) }
    }

    /// Adds raw lines to the sheet.
    pub fn lines(&mut self, lines: &[u8]) -> io::Result<()> {
        let mut parts = lines.chunks(Kind::Lines.limit());
        parts.try_for_each(|part| record::write(&mut self.out, Kind::Lines, part))
    }

    /// Ends the sheet, if one has begun, with the reason why it is bad if it is.
    pub fn end_sheet(&mut self, failure: Option<&str>) -> io::Result<()> {
        match (std::mem::take(&mut self.is_in_sheet), failure) {
            (false, _) => Ok(()),
            (true, None) => record::write(&mut self.out, Kind::Good, &[]),
            (true, Some(why)) => {
                record::write(&mut self.out, Kind::Failed, quotable(why).as_bytes())
            }
        }
    }

    /// Ends the recording of a scan that went well. Without an end it counts as truncated.
    pub fn finish(self) -> io::Result<W> {
        self.finish_with(&Ending::default())
    }

    /// Ends the recording as its scan ended.
    pub fn finish_with(mut self, ending: &Ending) -> io::Result<W> {
        self.abandon_sheet()?;
        ending.write(&mut self.out)?;
        self.out.flush()?;
        Ok(self.out)
    }

    fn abandon_sheet(&mut self) -> io::Result<()> {
        self.end_sheet(Some("the sheet was not finished"))
    }
}
