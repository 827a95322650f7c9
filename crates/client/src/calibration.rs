//! A scanner's stored calibration.

use std::os::fd::AsFd;

use serde::de::DeserializeOwned;

use crate::job::parse_report;
use crate::proxies::Calibration1Proxy;
use crate::{CalibrationStatus, Changes, Error, Job, Result};

/// A scanner's calibration. A scan makes one by itself when it needs one.
#[derive(Debug, Clone)]
pub struct Calibration(pub(crate) Calibration1Proxy<'static>);

impl Calibration {
    /// Starts a calibration. If it fails, the last good one stays.
    pub async fn calibrate(&self) -> Result<Job> {
        Job::start(self.0.inner(), "Calibrate", &Changes::new()).await
    }

    /// Starts measuring the chip against its datasheet.
    pub async fn characterize(&self) -> Result<Job> {
        Job::start(self.0.inner(), "Characterize", &Changes::new()).await
    }

    /// Whether a calibration is at hand.
    pub async fn status(&self) -> Result<CalibrationStatus> {
        self.0.status().await?.parse().map_err(Error::bad_reply)
    }

    /// The figures of the calibration at hand, as a [`serde_json::Value`] or a type of your own.
    pub async fn report<T: DeserializeOwned>(&self) -> Result<Option<T>> {
        parse_report(&self.0.report().await?)
    }

    /// Forgets the calibration. Manual gains and offsets stay.
    pub async fn clear(&self) -> Result<()> {
        Ok(self.0.clear().await?)
    }

    /// Has the daemon write the calibration to a file, or to a pipe that is being read.
    pub async fn export(&self, destination: impl AsFd) -> Result<()> {
        Ok(self.0.export(destination.as_fd().into()).await?)
    }

    /// Has the daemon read an exported calibration, to the end of `source`.
    pub async fn import(&self, source: impl AsFd) -> Result<()> {
        Ok(self.0.import(source.as_fd().into()).await?)
    }
}
