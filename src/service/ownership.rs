//! One scanner as one connection sees it: who owns its claim and jobs, and the jobs' objects.

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;

use afescan_client::ErrorKind;
use futures_util::StreamExt;
use parking_lot::Mutex;
use zbus::fdo::DBusProxy;
use zbus::message::Header;
use zbus::{Connection, OwnedObjectPath};

use super::arguments::Arguments;
use super::entry::Entry;
use super::error::{Refusal, Result};
use super::job1::Job1;
use crate::scanner::{Caller, Job, Scanner, Task};

/// How many of a scanner's jobs stay on the bus.
const JOBS_KEPT: usize = 32;

/// Who made a call. With no bus there is only one caller.
pub fn caller(call: &Header<'_>) -> Caller {
    Caller(call.sender().map_or("peer", |name| name.as_str()).to_owned())
}

/// What the interfaces of one scanner share.
pub struct Ownership {
    /// The scanner.
    pub entry: Arc<Entry>,
    /// The job objects, oldest first.
    jobs: Mutex<VecDeque<OwnedObjectPath>>,
    /// The callers whose departure is awaited.
    owners: Mutex<HashSet<Caller>>,
}

impl Ownership {
    /// A scanner with no job object yet.
    pub fn new(entry: Arc<Entry>) -> Arc<Self> {
        Arc::new(Self { entry, jobs: Mutex::default(), owners: Mutex::default() })
    }

    /// The scanner, or the error of a board that has none.
    pub fn scanner(&self) -> Result<&Scanner> {
        Ok(self.entry.scanner()?)
    }

    /// Once `owner` has left the bus, ends its claim and its scan, and lets anybody cancel its task.
    ///
    /// Each owner is watched by name, so that other programs coming and going wake nobody.
    pub fn watch_owner(self: &Arc<Self>, connection: &Connection, owner: Caller) {
        if !connection.is_bus() || !self.owners.lock().insert(owner.clone()) {
            return;
        }
        let (ownership, connection) = (Arc::downgrade(self), connection.clone());
        tokio::spawn(async move {
            // An owner that cannot be watched could hold the scanner for ever, so it goes too.
            if let Err(error) = departure(&connection, &owner.0).await {
                tracing::warn!("cannot watch {}: {error}", owner.0);
            }
            let Some(ownership) = ownership.upgrade() else { return };
            ownership.owners.lock().remove(&owner);
            if let Ok(scanner) = ownership.scanner() {
                scanner.forget(&owner);
            }
        });
    }

    /// Starts a job that is not a scan.
    pub async fn run(
        self: &Arc<Self>,
        connection: &Connection,
        call: &Header<'_>,
        task: Task,
        options: Arguments,
    ) -> Result<OwnedObjectPath> {
        if let Some(key) = options.into_values()?.keys().next() {
            let message = format!("{key:.80}: this method has no options");
            return Err(Refusal::new(ErrorKind::InvalidArgument, message));
        }
        let job = self.scanner()?.run(&caller(call), task)?;
        self.watch_owner(connection, caller(call));
        self.publish(connection, job).await
    }

    /// Gives a job its object, in place of the oldest if there are too many.
    pub async fn publish(&self, connection: &Connection, job: Job) -> Result<OwnedObjectPath> {
        let path = Job1::publish(connection, job, self.entry.events.job.subscribe()).await?;
        self.jobs.lock().push_back(path.clone());
        self.trim_jobs(connection, JOBS_KEPT).await?;
        Ok(path)
    }

    /// Removes all but the newest `kept` job objects.
    pub async fn trim_jobs(&self, connection: &Connection, kept: usize) -> zbus::Result<()> {
        let surplus: Vec<_> = {
            let mut jobs = self.jobs.lock();
            let count = jobs.len().saturating_sub(kept);
            jobs.drain(..count).collect()
        };
        for path in surplus {
            connection.object_server().remove::<Job1, _>(path).await?;
        }
        Ok(())
    }
}

/// Returns when a unique name has left the bus, or the bus has gone.
async fn departure(connection: &Connection, name: &str) -> zbus::Result<()> {
    let bus = DBusProxy::new(connection).await?;
    let mut changes = bus.receive_name_owner_changed_with_args(&[(0, name), (2, "")]).await?;
    // It may have left before the watch began.
    if bus.name_has_owner(name.try_into()?).await? {
        tokio::select! {
            _ = changes.next() => {}
            () = connection.closed() => {}
        }
    }
    Ok(())
}
