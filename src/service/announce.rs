//! `PropertiesChanged`, found by comparing an interface's properties with those last announced.

use std::collections::HashMap;

use tokio::sync::watch;
use zbus::fdo::Properties;
use zbus::object_server::{Interface, InterfaceRef};
use zbus::{Connection, OwnedVariant, Variant};

/// Announces the changes of one interface of one object.
pub struct Announcer<I> {
    interface: InterfaceRef<I>,
    announced: HashMap<String, OwnedVariant>,
}

impl<I: Interface> Announcer<I> {
    /// Puts an interface on the bus.
    pub async fn publish(connection: &Connection, path: &str, interface: I) -> zbus::Result<Self> {
        let server = connection.object_server();
        server.at(path, interface).await?;
        let interface = server.interface(path).await?;
        Ok(Self { announced: properties(&interface).await?, interface })
    }

    /// The interface, for its own signals.
    pub fn interface(&self) -> &InterfaceRef<I> {
        &self.interface
    }

    /// Announces what has changed, if anything has.
    pub async fn announce(&mut self) -> zbus::Result<()> {
        let now = properties(&self.interface).await?;
        let changed: HashMap<&str, Variant<'_>> = (now.iter())
            .filter(|&(name, value)| self.announced.get(name) != Some(value))
            .map(|(name, value)| (name.as_str(), value.clone().into()))
            .collect();
        if !changed.is_empty() {
            let emitter = self.interface.signal_emitter();
            Properties::properties_changed(emitter, I::name(), changed, Vec::new().into()).await?;
        }
        self.announced = now;
        Ok(())
    }

    /// Announces after each event.
    pub async fn follow(mut self, mut events: watch::Receiver<()>) -> zbus::Result<()> {
        while events.changed().await.is_ok() {
            self.announce().await?;
        }
        Ok(())
    }
}

async fn properties<I: Interface>(
    interface: &InterfaceRef<I>,
) -> zbus::Result<HashMap<String, OwnedVariant>> {
    let emitter = interface.signal_emitter();
    let connection = emitter.connection();
    Ok(interface.get().await.get_all(connection.object_server(), connection, None, emitter).await?)
}
