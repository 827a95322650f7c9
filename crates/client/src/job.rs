//! Long work: a scan, a calibration, a characterization or a diagnosis.

use std::os::fd::OwnedFd;

use serde::de::DeserializeOwned;
use zbus::{OwnedObjectPath, Proxy};

use crate::client::open;
use crate::proxies::Job1Proxy;
use crate::{
    BUS_NAME, Changes, Error, ErrorKind, JobState, MachineTime, PageInfo, Result, dictionary,
};

/// One page of a scan.
#[derive(Debug)]
pub struct Page {
    /// The geometry and format of the rows.
    pub info: PageInfo,
    /// A pipe with [`PageInfo::bytes`] bytes. If it ends sooner, [`Job::wait`] says why. Closing
    /// it early cancels the job.
    pub rows: OwnedFd,
}

/// A job that a scanner is doing, or has lately done.
#[derive(Debug, Clone)]
pub struct Job(Job1Proxy<'static>);

impl Job {
    /// Calls a method that answers with a job.
    pub(crate) async fn start(on: &Proxy<'_>, method: &str, options: &Changes) -> Result<Self> {
        let reply = on.call_method(method, options.as_dictionary()).await?;
        let path: OwnedObjectPath = reply.body().deserialize()?;
        // A daemon that has restarted may use the same path, so only the one that answered counts.
        let header = reply.header();
        let daemon = header.sender().map_or(BUS_NAME, |name| name.as_str());
        open(on.connection(), daemon, &path).await.map(Self)
    }

    /// Waits for the next page. After the last there is `None`.
    ///
    /// A feeder that was empty from the start also gives `None`, and then [`Self::wait`] fails with
    /// [`ErrorKind::NoDocuments`].
    pub async fn next_page(&self) -> Result<Option<Page>> {
        match self.0.next_page().await.map_err(Error::from) {
            Ok((rows, info)) => {
                Ok(Some(Page { info: dictionary::decode(&info)?, rows: rows.into() }))
            }
            Err(error) if error.kind() == Some(ErrorKind::NoDocuments) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// The recording of a scan that has `record` set. Read it alongside the pages.
    pub async fn recording(&self) -> Result<OwnedFd> {
        Ok(self.0.recording().await?.into())
    }

    /// Waits for the job to end, and gives its error if it failed.
    pub async fn wait(&self) -> Result<()> {
        Ok(self.0.wait().await?)
    }

    /// Asks the job to end. [`Self::wait`] returns once it has.
    pub async fn cancel(&self) -> Result<()> {
        Ok(self.0.cancel().await?)
    }

    /// How far the job has come.
    pub async fn state(&self) -> Result<JobState> {
        self.0.state().await?.parse().map_err(Error::bad_reply)
    }

    /// The part that is done, from 0 to 1.
    pub async fn progress(&self) -> Result<f64> {
        Ok(self.0.progress().await?)
    }

    /// Trouble that did not stop the job.
    pub async fn warnings(&self) -> Result<Vec<String>> {
        Ok(self.0.warnings().await?)
    }

    /// Where a scan's time has gone, up to the end of its latest sheet.
    pub async fn time(&self) -> Result<MachineTime> {
        Ok(dictionary::decode(&self.0.time().await?)?)
    }

    /// What a finished job found, as a [`serde_json::Value`] or a type of your own. A scan has no
    /// report.
    pub async fn report<T: DeserializeOwned>(&self) -> Result<Option<T>> {
        parse_report(&self.0.get_report().await?)
    }

    /// The proxy underneath, for the job's path and its signal.
    pub fn proxy(&self) -> &Job1Proxy<'static> {
        &self.0
    }
}

pub(crate) fn parse_report<T: DeserializeOwned>(json: &str) -> Result<Option<T>> {
    (!json.is_empty()).then(|| serde_json::from_str(json)).transpose().map_err(Error::bad_reply)
}
