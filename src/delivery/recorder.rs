//! A job's recording, on its way to the job's owner.

use std::io;

use super::outlet::{self, Outlet};
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::job::Job;
use crate::pipeline::Gains;
use crate::recording::Writer;

pub struct Recorder {
    writer: Writer<Vec<u8>>,
    pub(super) outlet: Outlet,
}

impl Recorder {
    pub fn new(outlet: Outlet) -> Result<Self> {
        Ok(Self { writer: Writer::new(Vec::new()).map_err(unrecordable)?, outlet })
    }

    pub(super) fn lines(&mut self, lines: &[u8], gains: &[Gains]) -> Result<()> {
        self.write(|writer| writer.gains(gains).and_then(|()| writer.lines(lines)))
    }

    pub(super) fn write(
        &mut self,
        write: impl FnOnce(&mut Writer<Vec<u8>>) -> io::Result<()>,
    ) -> Result<()> {
        write(&mut self.writer).map_err(unrecordable)?;
        let bytes = self.writer.get_mut();
        self.outlet.push(bytes)?;
        bytes.clear();
        Ok(())
    }

    /// Sends the rest of the recording, if the owner of `job` has asked for it.
    pub fn finish(mut self, job: &Job, cancel: &Cancel) -> Result<()> {
        if !job.withdraw_recording() {
            return Ok(());
        }
        self.outlet.push(&self.writer.finish().map_err(unrecordable)?)?;
        outlet::flush_first(&mut [&mut self.outlet], cancel)
    }
}

fn unrecordable(error: io::Error) -> Error {
    Error::resource("record the scan", error)
}
