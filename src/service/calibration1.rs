//! `org.afescan.Calibration1`.

use std::sync::Arc;

use tokio::sync::watch;
use zbus::message::Header;
use zbus::object_server::InterfaceRef;
use zbus::{Connection, OwnedFd, OwnedObjectPath, interface};

use super::arguments::Arguments;
use super::error::Result;
use super::ownership::{Ownership, caller};
use super::transfer;
use crate::scanner::{Scanner, Status, Task};

/// A scanner's calibration.
pub struct Calibration1 {
    ownership: Arc<Ownership>,
    scanner: Scanner,
}

impl Calibration1 {
    /// The calibration of `scanner`, whose jobs go to `ownership`.
    pub fn new(ownership: Arc<Ownership>, scanner: Scanner) -> Self {
        Self { ownership, scanner }
    }

    /// Announces changes. The report is too large to compare, or to send unasked.
    pub async fn follow(
        interface: InterfaceRef<Self>,
        mut events: watch::Receiver<()>,
    ) -> zbus::Result<()> {
        let (this, emitter) = (interface.get().await, interface.signal_emitter());
        let report = |status: &Status| status.report.as_ref().map(|it| Arc::as_ptr(it).addr());
        let mut announced = this.scanner.status();
        while events.changed().await.is_ok() {
            let now = this.scanner.status();
            if report(&now) != report(&announced) {
                this.report_invalidate(emitter).await?;
            }
            if now.calibration != announced.calibration {
                this.status_changed(emitter).await?;
            }
            announced = now;
        }
        Ok(())
    }
}

#[interface(name = "org.afescan.Calibration1")]
impl Calibration1 {
    #[zbus(out_args("job"))]
    async fn calibrate(
        &self,
        options: Arguments,
        #[zbus(header)] call: Header<'_>,
        #[zbus(connection)] connection: &Connection,
    ) -> Result<(OwnedObjectPath,)> {
        Ok((self.ownership.run(connection, &call, Task::Calibrate, options).await?,))
    }

    #[zbus(out_args("job"))]
    async fn characterize(
        &self,
        options: Arguments,
        #[zbus(header)] call: Header<'_>,
        #[zbus(connection)] connection: &Connection,
    ) -> Result<(OwnedObjectPath,)> {
        Ok((self.ownership.run(connection, &call, Task::Characterize, options).await?,))
    }

    async fn clear(&self, #[zbus(header)] call: Header<'_>) -> Result<()> {
        Ok(self.scanner.clear_calibration(&caller(&call)).await?)
    }

    async fn export(&self, destination: OwnedFd) -> Result<()> {
        transfer::send(destination.into(), self.scanner.export_calibration()?).await
    }

    async fn import(&self, source: OwnedFd, #[zbus(header)] call: Header<'_>) -> Result<()> {
        let file = transfer::receive(source.into()).await?;
        Ok(self.scanner.import_calibration(&caller(&call), file).await?)
    }

    #[zbus(property)]
    fn status(&self) -> &str {
        self.scanner.status().calibration.name()
    }

    #[zbus(property(emits_changed_signal = "invalidates"))]
    fn report(&self) -> String {
        let report = self.scanner.status().report;
        report.and_then(|report| serde_json::to_string(&*report).ok()).unwrap_or_default()
    }
}
