//! A thread that keeps a bus connection going between the frontend's calls.

use std::thread::{self, JoinHandle};
use std::time::Duration;

use afescan_client::{Bus, Client, liveness};
use tokio::runtime::{Builder, Handle};
use tokio::sync::oneshot;
use tokio::time::timeout;

use crate::status::{Result, Status};

/// The wait for a call that the daemon answers at once. It allows for the daemon being started.
const CALL_TIMEOUT: Duration = Duration::from_secs(25);

/// Dropping it closes its connections, and joins the thread.
pub struct Link {
    runtime: Handle,
    /// The daemon that is watched during each wait.
    client: Option<Client>,
    thread: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Link {
    /// Connects to the system bus, or to the one that `DBUS_SYSTEM_BUS_ADDRESS` names.
    pub fn connect() -> Result<(Self, Client)> {
        let runtime = Builder::new_current_thread().enable_all().build()?;
        let (handle, (stop, stopped)) = (runtime.handle().clone(), oneshot::channel());
        let drive = move || drop(runtime.block_on(stopped));
        let thread = thread::Builder::new().name("afescan-sane".to_owned()).spawn(drive)?;
        let mut link = Self { runtime: handle, client: None, thread: Some((stop, thread)) };
        let client = link.runtime.block_on(liveness::connect(&Bus::System))?;
        link.client = Some(client.clone());
        Ok((link, client))
    }

    /// Waits for a short call.
    pub fn call<T>(&self, call: impl Future<Output = afescan_client::Result<T>>) -> Result<T> {
        self.wait(async { Ok(timeout(CALL_TIMEOUT, call).await.or(Err(Status::IoError))??) })
    }

    /// Makes a call whose outcome does not matter. A daemon that is stopped finds it when it goes on.
    pub fn tell<T>(&self, call: impl Future<Output = T>) {
        self.runtime.block_on(async { drop(timeout(liveness::INTERVAL, call).await) });
    }

    /// Waits for as long as `work` takes, and the daemon answers.
    pub fn wait<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        self.runtime.block_on(liveness::watch(self.client()?, work))?
    }

    /// Fails if the daemon does not answer.
    pub async fn ping(&self) -> Result<()> {
        Ok(liveness::ping(self.client()?).await?)
    }

    fn client(&self) -> Result<&Client> {
        self.client.as_ref().ok_or(Status::IoError)
    }

    /// The runtime, for work that goes on in the background.
    pub fn runtime(&self) -> &Handle {
        &self.runtime
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.client = None;
        if let Some((stop, thread)) = self.thread.take() {
            drop(stop);
            // Nothing is left to do about a thread that panicked.
            let _ = thread.join();
        }
    }
}
