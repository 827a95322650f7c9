//! `org.afescan.Scanner1`.

use std::sync::Arc;

use afescan_client::dictionary::{self, Dictionary};
use afescan_client::{ScannerState, Switches};
use tokio::sync::watch;
use zbus::message::Header;
use zbus::object_server::{InterfaceRef, SignalEmitter};
use zbus::{Connection, OwnedObjectPath, interface};

use super::afe1::mode_changes;
use super::answer::Answer;
use super::arguments::Arguments;
use super::error::{Result, bus_text};
use super::ownership::{Ownership, caller};
use crate::scanner::{Reconfiguration, Scanner, Status, Task};

/// A scanner, or a board that is too wrong to have one.
pub struct Scanner1(pub Arc<Ownership>);

impl Scanner1 {
    /// Sends a signal for each press of the button.
    pub async fn follow_button(
        interface: InterfaceRef<Self>,
        mut presses: watch::Receiver<u64>,
    ) -> zbus::Result<()> {
        let mut announced = *presses.borrow();
        while presses.changed().await.is_ok() {
            let pressed = *presses.borrow_and_update();
            for _ in announced..pressed {
                Self::button_pressed(interface.signal_emitter()).await?;
            }
            announced = pressed;
        }
        Ok(())
    }

    fn status(&self) -> Option<Status> {
        self.0.entry.scanner().ok().map(Scanner::status)
    }
}

#[interface(name = "org.afescan.Scanner1")]
impl Scanner1 {
    #[zbus(out_args("taken"))]
    async fn configure(
        &self,
        settings: Arguments,
        #[zbus(header)] call: Header<'_>,
    ) -> Result<(Answer,)> {
        let taken = self.0.scanner()?.configure(&caller(&call), settings.into_values()?).await?;
        Ok((Answer::new(&taken),))
    }

    #[zbus(out_args("taken_settings", "taken_mode"))]
    async fn reconfigure(
        &self,
        settings: Arguments,
        mode: Arguments,
        reset: bool,
        #[zbus(header)] call: Header<'_>,
    ) -> Result<(Answer, Dictionary)> {
        let (settings, mode) = (settings.into_values()?, mode_changes(mode)?);
        let request = Reconfiguration { settings, mode, reset };
        let (settings, mode) = self.0.scanner()?.reconfigure(&caller(&call), request).await?;
        Ok((Answer::new(&settings), dictionary::encode(&mode)))
    }

    #[zbus(out_args("job"))]
    async fn scan(
        &self,
        overrides: Arguments,
        #[zbus(header)] call: Header<'_>,
        #[zbus(connection)] connection: &Connection,
    ) -> Result<(OwnedObjectPath,)> {
        let job = self.0.scanner()?.scan(&caller(&call), &overrides.into_values()?)?;
        self.0.watch_owner(connection, caller(&call));
        Ok((self.0.publish(connection, job).await?,))
    }

    #[zbus(out_args("job"))]
    async fn diagnose(
        &self,
        options: Arguments,
        #[zbus(header)] call: Header<'_>,
        #[zbus(connection)] connection: &Connection,
    ) -> Result<(OwnedObjectPath,)> {
        Ok((self.0.run(connection, &call, Task::Diagnose, options).await?,))
    }

    #[zbus(out_args("activity"))]
    async fn cancel(&self, #[zbus(header)] call: Header<'_>) -> Result<(&'static str,)> {
        Ok((self.0.scanner()?.cancel(&caller(&call)).await?.map_or("", ScannerState::name),))
    }

    fn claim(
        &self,
        #[zbus(header)] call: Header<'_>,
        #[zbus(connection)] connection: &Connection,
    ) -> Result<()> {
        self.0.scanner()?.claim(&caller(&call))?;
        self.0.watch_owner(connection, caller(&call));
        Ok(())
    }

    fn release(&self, #[zbus(header)] call: Header<'_>) -> Result<()> {
        Ok(self.0.scanner()?.release(&caller(&call))?)
    }

    #[zbus(signal)]
    async fn button_pressed(emitter: &SignalEmitter<'_>) -> zbus::Result<()>;

    #[zbus(property(emits_changed_signal = "const"))]
    fn name(&self) -> &str {
        &self.0.entry.name
    }

    #[zbus(property(emits_changed_signal = "const"))]
    fn chip(&self) -> &str {
        self.0.entry.board().map_or("", |board| &board.chip.model)
    }

    #[zbus(property(emits_changed_signal = "const"))]
    fn simulated(&self) -> bool {
        self.0.entry.board().is_some_and(|board| board.sim.is_some())
    }

    #[zbus(property)]
    fn state(&self) -> &str {
        self.status().map_or(ScannerState::Fault, |status| status.state).name()
    }

    #[zbus(property)]
    fn fault(&self) -> String {
        let fault = self.0.entry.scanner().map_or_else(Some, |scanner| scanner.status().fault);
        fault.map(bus_text).unwrap_or_default()
    }

    #[zbus(property)]
    fn warnings(&self) -> Vec<String> {
        let own = self.status().into_iter().flat_map(|status| status.warnings);
        own.chain(self.0.entry.rejection()).map(bus_text).collect()
    }

    #[zbus(property)]
    fn capabilities(&self) -> Dictionary {
        dictionary::encode(&self.status().map(|status| status.capabilities))
    }

    #[zbus(property)]
    fn settings(&self) -> Answer {
        Answer::new(&self.status().map(|status| status.settings))
    }

    #[zbus(property)]
    fn claimant(&self) -> String {
        self.status().and_then(|status| status.claimant).map(|it| it.0).unwrap_or_default()
    }

    #[zbus(property)]
    fn switches(&self) -> Dictionary {
        let mut switches = Switches::default();
        if let Some(status) = self.status() {
            (switches.cover_open, switches.paper_loaded) = (status.cover_open, status.paper_loaded);
        }
        dictionary::encode(&switches)
    }
}
