//! A job's recording, on its way to the job's owner.

use std::io;

use super::outlet::{self, Outlet};
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::job::Job;
use crate::pipeline::Gains;
use crate::recording::{Ending, ScanError, Writer};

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

    /// Ends the recording with the `error` and the warnings of `job`, and sends the rest of it.
    pub fn finish(mut self, job: &Job, cancel: &Cancel, error: Option<&Error>) -> Result<()> {
        let ending = Ending {
            error: error.map(|error| ScanError::new(error.kind(), error)),
            warnings: job.status().warnings,
        };
        self.outlet.push(&self.writer.finish_with(&ending).map_err(unrecordable)?)?;
        // A scan may fail before its owner can ask. What the pipe holds whole stays on offer.
        if error.is_some() && self.outlet.is_flushed() {
            return Ok(());
        }
        if !job.withdraw_recording() {
            job.warn("nobody asked for the recording, so it is dropped".to_owned());
            return Ok(());
        }
        outlet::flush_first(&mut [&mut self.outlet], cancel)?;
        self.outlet.wait_until_received(job, cancel)
    }
}

fn unrecordable(error: io::Error) -> Error {
    Error::resource("record the scan", error)
}
