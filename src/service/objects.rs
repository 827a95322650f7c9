//! The object tree on one connection.

use std::sync::Arc;

use afescan_client::ROOT_PATH;
use futures_util::FutureExt;
use tokio::task::JoinSet;
use zbus::Connection;
use zbus::connection::Builder;
use zbus::fdo::ObjectManager;

use super::afe1::Afe1;
use super::announce::Announcer;
use super::calibration1::Calibration1;
use super::entry::Entry;
use super::ownership::Ownership;
use super::registers1::Registers1;
use super::scanner1::Scanner1;
use super::state_watch;

/// A connection, and the scanners published on it.
pub struct Objects {
    connection: Connection,
    published: Vec<Published>,
    tasks: JoinSet<zbus::Result<()>>,
}

struct Published {
    ownership: Arc<Ownership>,
    /// These send the scanner's signals, and watch its state. They fail only when the connection has.
    signals: JoinSet<zbus::Result<()>>,
}

impl Objects {
    /// Makes a connection that shows nothing but the object manager.
    pub async fn connect(builder: Builder<'_>) -> zbus::Result<Self> {
        let connection = builder.serve_at(ROOT_PATH, ObjectManager).build().await?;
        Ok(Self { connection, published: Vec::new(), tasks: JoinSet::new() })
    }

    /// The connection.
    pub fn connection(&self) -> &Connection {
        &self.connection
    }

    /// Runs `task` until this is dropped.
    pub fn spawn(&mut self, task: impl Future<Output = zbus::Result<()>> + Send + 'static) {
        self.tasks.spawn(task);
    }

    /// Adds and removes objects, so that exactly these scanners are published.
    pub async fn publish(&mut self, entries: &[Arc<Entry>]) -> zbus::Result<()> {
        let is = |published: &Published, entry| Arc::ptr_eq(&published.ownership.entry, entry);
        let gone = self
            .published
            .extract_if(.., |published| !entries.iter().any(|entry| is(published, entry)));
        for published in gone.collect::<Vec<_>>() {
            published.withdraw(&self.connection).await?;
        }
        for entry in entries {
            if !self.published.iter().any(|published| is(published, entry)) {
                self.published.push(Published::publish(&self.connection, entry).await?);
            }
        }
        Ok(())
    }
}

impl Published {
    async fn publish(connection: &Connection, entry: &Arc<Entry>) -> zbus::Result<Self> {
        let (ownership, path) = (Ownership::new(Arc::clone(entry)), entry.path());
        let mut signals = JoinSet::new();
        // Subscribed before anything is published, so that no change falls between.
        let changes = entry.events.status.subscribe();

        if let Ok(scanner) = entry.scanner() {
            let afe = Announcer::publish(connection, &path, Afe1(scanner.clone())).await?;
            signals.spawn(afe.follow(changes.clone()));

            let server = connection.object_server();
            server.at(&*path, Registers1(scanner.clone())).await?;
            server.at(&*path, Calibration1::new(Arc::clone(&ownership), scanner.clone())).await?;
            signals.spawn(Calibration1::follow(server.interface(&*path).await?, changes.clone()));

            // A service with no bus lives for one command, and saves when it stops.
            if connection.is_bus() {
                signals.spawn(state_watch::keep_saved(scanner.clone()).map(Ok));
            }
        }

        // This comes last, so whoever sees a scanner appear finds all of it.
        let scanner =
            Announcer::publish(connection, &path, Scanner1(Arc::clone(&ownership))).await?;
        let presses = entry.events.presses.subscribe();
        signals.spawn(Scanner1::follow_button(scanner.interface().clone(), presses));
        signals.spawn(scanner.follow(changes));
        Ok(Self { ownership, signals })
    }

    async fn withdraw(mut self, connection: &Connection) -> zbus::Result<()> {
        self.signals.shutdown().await;
        let (server, path) = (connection.object_server(), self.ownership.entry.path());
        server.remove::<Scanner1, _>(&*path).await?;
        if self.ownership.scanner().is_ok() {
            server.remove::<Afe1, _>(&*path).await?;
            server.remove::<Calibration1, _>(&*path).await?;
            server.remove::<Registers1, _>(&*path).await?;
        }
        self.ownership.trim_jobs(connection, 0).await
    }
}
