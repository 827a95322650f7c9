//! The object tree on one connection.

use std::sync::Arc;

use afescan_client::ROOT_PATH;
use tokio::task::JoinSet;
use zbus::Connection;
use zbus::connection::Builder;
use zbus::fdo::ObjectManager;

use super::afe1::Afe1;
use super::announce::Announcer;
use super::calibration1::Calibration1;
use super::registers1::Registers1;
use super::scanner1::Scanner1;
use super::served::Served;
use super::unit::Unit;

/// A connection, and the scanners shown on it.
pub struct Objects {
    connection: Connection,
    shown: Vec<Shown>,
}

struct Shown {
    served: Arc<Served>,
    /// These send the scanner's signals. They fail only when the connection has.
    signals: JoinSet<zbus::Result<()>>,
}

impl Objects {
    /// Makes a connection that shows nothing but the object manager.
    pub async fn connect(builder: Builder<'_>) -> zbus::Result<Self> {
        let connection = builder.serve_at(ROOT_PATH, ObjectManager).build().await?;
        Ok(Self { connection, shown: Vec::new() })
    }

    /// The connection.
    pub fn connection(&self) -> &Connection {
        &self.connection
    }

    /// Adds and removes objects, so that exactly these scanners are shown.
    pub async fn show(&mut self, units: &[Arc<Unit>]) -> zbus::Result<()> {
        let is = |shown: &Shown, unit| Arc::ptr_eq(&shown.served.unit, unit);
        let gone = self.shown.extract_if(.., |shown| !units.iter().any(|unit| is(shown, unit)));
        for shown in gone.collect::<Vec<_>>() {
            shown.withdraw(&self.connection).await?;
        }
        for unit in units {
            if !self.shown.iter().any(|shown| is(shown, unit)) {
                self.shown.push(Shown::publish(&self.connection, unit).await?);
            }
        }
        Ok(())
    }
}

impl Shown {
    async fn publish(connection: &Connection, unit: &Arc<Unit>) -> zbus::Result<Self> {
        let (served, path) = (Served::new(Arc::clone(unit)), unit.path());
        let mut signals = JoinSet::new();
        // Subscribed before anything is published, so that no change falls between.
        let changes = unit.events.status.subscribe();

        if let Ok(scanner) = unit.scanner() {
            let afe = Announcer::publish(connection, &path, Afe1(scanner.clone())).await?;
            signals.spawn(afe.follow(changes.clone()));

            let server = connection.object_server();
            server.at(&*path, Registers1(scanner.clone())).await?;
            server.at(&*path, Calibration1::new(Arc::clone(&served), scanner.clone())).await?;
            signals.spawn(Calibration1::follow(server.interface(&*path).await?, changes.clone()));
        }

        // This comes last, so whoever sees a scanner appear finds all of it.
        let scanner = Announcer::publish(connection, &path, Scanner1(Arc::clone(&served))).await?;
        let presses = unit.events.presses.subscribe();
        signals.spawn(Scanner1::follow_button(scanner.interface().clone(), presses));
        signals.spawn(scanner.follow(changes));
        Ok(Self { served, signals })
    }

    async fn withdraw(mut self, connection: &Connection) -> zbus::Result<()> {
        self.signals.shutdown().await;
        let (server, path) = (connection.object_server(), self.served.unit.path());
        server.remove::<Scanner1, _>(&*path).await?;
        if self.served.scanner().is_ok() {
            server.remove::<Afe1, _>(&*path).await?;
            server.remove::<Calibration1, _>(&*path).await?;
            server.remove::<Registers1, _>(&*path).await?;
        }
        self.served.trim_jobs(connection, 0).await
    }
}
