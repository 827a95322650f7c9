//! A thread that keeps a bus connection going between the frontend's calls.

use std::thread::{self, JoinHandle};
use std::time::Duration;

use afescan_client::{Bus, Client};
use tokio::runtime::{Builder, Handle};
use tokio::sync::oneshot;
use tokio::time::timeout;

use crate::status::{Result, Status};

/// The wait for a call that the daemon answers at once. It allows for the daemon being started.
const CALL_TIMEOUT: Duration = Duration::from_secs(25);

/// Dropping it closes its connections, and joins the thread.
pub struct Link {
    runtime: Handle,
    thread: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Link {
    /// Connects to the system bus, or to the one that `DBUS_SYSTEM_BUS_ADDRESS` names.
    pub fn connect() -> Result<(Self, Client)> {
        let runtime = Builder::new_current_thread().enable_all().build()?;
        let (handle, (stop, stopped)) = (runtime.handle().clone(), oneshot::channel());
        let drive = move || drop(runtime.block_on(stopped));
        let thread = thread::Builder::new().name("afescan-sane".to_owned()).spawn(drive)?;
        let link = Self { runtime: handle, thread: Some((stop, thread)) };
        let client = link.call(Client::connect(&Bus::System))?;
        Ok((link, client))
    }

    /// Waits for a short call.
    pub fn call<T>(&self, call: impl Future<Output = afescan_client::Result<T>>) -> Result<T> {
        self.wait(async { Ok(timeout(CALL_TIMEOUT, call).await.or(Err(Status::IoError))??) })
    }

    /// Waits for as long as `work` takes.
    pub fn wait<T>(&self, work: impl Future<Output = T>) -> T {
        self.runtime.block_on(work)
    }

    /// The runtime, for work that goes on in the background.
    pub fn runtime(&self) -> &Handle {
        &self.runtime
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.thread.take() {
            drop(stop);
            // Nothing is left to do about a thread that panicked.
            let _ = thread.join();
        }
    }
}
