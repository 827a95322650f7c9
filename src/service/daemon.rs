//! The life of `afescand`: start, reloads, a bus that comes and goes, and the stop.

use std::time::Duration;

use afescan_client::{BUS_NAME, Bus};
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::time::{sleep, timeout};
use zbus::fdo::RequestNameFlags;

use super::objects::Objects;
use super::{Config, Error, Registry, socket, systemd};

/// The first pause before trying to reach a lost bus. It doubles up to the longest.
const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);

/// How long the last replies have to leave.
const FAREWELL: Duration = Duration::from_secs(1);

/// Serves on a bus until SIGTERM or SIGINT. SIGHUP reloads the boards.
pub async fn run(config: Config, bus: Bus) -> Result<(), Error> {
    // These come first, so that no signal can end the process with a light on.
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let hang_up = signal(SignalKind::hangup())?;

    let registry = Registry::start(config).await?;
    let watchdog = tokio::spawn(systemd::feed_watchdog(registry.subscribe()));
    let mut daemon = Daemon { bus, registry, objects: None };
    let outcome = tokio::select! {
        error = daemon.serve(hang_up) => Err(error),
        _ = terminate.recv() => Ok(()),
        _ = interrupt.recv() => Ok(()),
    };
    systemd::stopping();
    watchdog.abort();
    daemon.stop().await;
    outcome
}

struct Daemon {
    bus: Bus,
    registry: Registry,
    /// `None` while the bus is away.
    objects: Option<Objects>,
}

impl Daemon {
    /// Returns only if the bus cannot be joined the first time.
    async fn serve(&mut self, mut hang_up: Signal) -> Error {
        if let Err(error) = self.join().await {
            return error;
        }
        systemd::ready(self.registry.entries().len());
        loop {
            tokio::select! {
                _ = hang_up.recv() => self.reload().await,
                () = self.stay_on_the_bus() => {}
            }
        }
    }

    /// The name is taken last, so whoever waits for it finds every scanner.
    async fn join(&mut self) -> Result<(), Error> {
        let (builder, too_long) = socket::connect(&self.bus).await?;
        let mut objects = Objects::connect(builder).await?;
        objects.spawn(too_long.refuse(objects.connection().clone()));
        objects.publish(&self.registry.entries()).await?;
        let flags = RequestNameFlags::DO_NOT_QUEUE;
        objects.connection().request_name_with_flags(BUS_NAME, flags).await?;
        tracing::info!("on the bus as {BUS_NAME}");
        self.objects = Some(objects);
        Ok(())
    }

    /// Waits for the bus to go, and then joins it again. The scanners run on meanwhile.
    async fn stay_on_the_bus(&mut self) {
        if let Some(objects) = &self.objects {
            objects.connection().closed().await;
            tracing::warn!("the bus has gone; waiting for it to come back");
            self.objects = None;
        }
        let mut pause = FIRST_PAUSE;
        loop {
            sleep(pause).await;
            match self.join().await {
                Ok(()) => return,
                Err(error) => tracing::debug!("{error}"),
            }
            pause = LONGEST_PAUSE.min(pause * 2);
        }
    }

    async fn reload(&mut self) {
        systemd::reloading();
        tracing::info!("reading the boards again");
        self.registry.reload().await;
        let entries = self.registry.entries();
        if let Some(objects) = &mut self.objects
            && let Err(error) = objects.publish(&entries).await
        {
            tracing::warn!("cannot show the scanners on the bus: {error}");
        }
        systemd::ready(entries.len());
    }

    /// The connection outlasts the scanners, so that callers hear how their jobs ended.
    async fn stop(self) {
        self.registry.stop().await;
        if let Some(objects) = self.objects {
            tokio::task::yield_now().await;
            if !matches!(timeout(FAREWELL, objects.connection().flush()).await, Ok(Ok(()))) {
                tracing::debug!("the last replies did not reach the bus");
            }
        }
        tracing::info!("stopped");
    }
}
