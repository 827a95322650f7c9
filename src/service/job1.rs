//! `org.afescan.Job1`.

use std::time::Duration;

use afescan_client::dictionary::{self, Dictionary};
use afescan_client::{PageInfo, ROOT_PATH};
use serde::Serialize;
use tokio::sync::watch;
use zbus::message::Header;
use zbus::object_server::SignalEmitter;
use zbus::{Connection, OwnedFd, OwnedObjectPath, interface};

use super::announce::Announcer;
use super::error::{Refusal, Result, bus_text};
use super::ownership::caller;
use crate::scanner::Job;

/// The least time between two announcements of a running job's progress.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

/// A job.
pub struct Job1(Job);

impl Job1 {
    /// Gives a job its object, and sends its signals until it ends.
    pub async fn publish(
        connection: &Connection,
        job: Job,
        events: watch::Receiver<()>,
    ) -> zbus::Result<OwnedObjectPath> {
        let path = OwnedObjectPath::try_from(format!("{ROOT_PATH}/job/{}", job.id()))?;
        let announcer = Announcer::publish(connection, &path, Self(job.clone())).await?;
        tokio::spawn(Self::follow(announcer, job, events));
        Ok(path)
    }

    async fn follow(
        mut announcer: Announcer<Self>,
        job: Job,
        mut events: watch::Receiver<()>,
    ) -> zbus::Result<()> {
        let mut end = std::pin::pin!(job.wait());
        let outcome = loop {
            let change = async {
                tokio::time::sleep(PROGRESS_INTERVAL).await;
                events.changed().await
            };
            tokio::select! {
                outcome = &mut end => break outcome,
                Ok(()) = change => announcer.announce().await?,
            }
        };
        announcer.announce().await?;
        let (error, message) =
            outcome.err().map(|error| Refusal::from(error).into_parts()).unwrap_or_default();
        let emitter = announcer.interface().signal_emitter();
        Self::finished(emitter, job.status().state.name(), &error, &message).await
    }
}

/// A page's description, with the sizes that a caller would otherwise have to work out.
fn describe(info: &PageInfo) -> Dictionary {
    #[derive(Serialize)]
    #[serde(rename_all = "kebab-case")]
    struct Described<'a> {
        #[serde(flatten)]
        info: &'a PageInfo,
        bytes_per_line: usize,
    }
    let mut page = dictionary::encode(&Described { info, bytes_per_line: info.bytes_per_line() });
    // Always a `t`, however small the page.
    page.insert("bytes".to_owned(), info.bytes().into());
    page
}

#[interface(name = "org.afescan.Job1")]
impl Job1 {
    #[zbus(out_args("rows", "page"))]
    async fn next_page(&self, #[zbus(header)] call: Header<'_>) -> Result<(OwnedFd, Dictionary)> {
        let (rows, info) = self.0.next_page(&caller(&call)).await?;
        Ok((rows.into(), describe(&info)))
    }

    #[zbus(out_args("recording"))]
    fn recording(&self, #[zbus(header)] call: Header<'_>) -> Result<(OwnedFd,)> {
        Ok((self.0.recording(&caller(&call))?.into(),))
    }

    async fn wait(&self, #[zbus(header)] call: Header<'_>) -> Result<()> {
        self.0.note_waiting(&caller(&call));
        Ok(self.0.wait().await?)
    }

    fn cancel(&self, #[zbus(header)] call: Header<'_>) -> Result<()> {
        Ok(self.0.cancel(&caller(&call))?)
    }

    #[zbus(out_args("json"))]
    fn get_report(&self) -> (String,) {
        (self.0.status().report.map(|report| report.to_string()).unwrap_or_default(),)
    }

    #[zbus(signal)]
    async fn finished(
        emitter: &SignalEmitter<'_>,
        state: &str,
        error: &str,
        message: &str,
    ) -> zbus::Result<()>;

    #[zbus(property)]
    fn state(&self) -> &str {
        self.0.status().state.name()
    }

    #[zbus(property)]
    fn progress(&self) -> f64 {
        self.0.status().progress
    }

    #[zbus(property)]
    fn warnings(&self) -> Vec<String> {
        self.0.status().warnings.iter().map(bus_text).collect()
    }

    #[zbus(property)]
    fn time(&self) -> Dictionary {
        dictionary::encode(&self.0.status().time)
    }
}
