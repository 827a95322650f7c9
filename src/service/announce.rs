//! `PropertiesChanged`, found by comparing an interface's properties with those last announced.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

use tokio::sync::watch;
use zbus::fdo::Properties;
use zbus::object_server::{Interface, InterfaceRef};
use zbus::{Connection, OwnedVariant, Variant};

/// Announces the changes of one interface of one object.
pub struct Announcer<I> {
    interface: InterfaceRef<I>,
    /// A hash of each property. The variants of a gamma table take megabytes.
    announced: HashMap<String, u64>,
    hasher: RandomState,
}

impl<I: Interface> Announcer<I> {
    /// Puts an interface on the bus.
    pub async fn publish(connection: &Connection, path: &str, interface: I) -> zbus::Result<Self> {
        let server = connection.object_server();
        server.at(path, interface).await?;
        let interface = server.interface(path).await?;
        let mut announcer =
            Self { interface, announced: HashMap::new(), hasher: RandomState::new() };
        announcer.changes().await?;
        Ok(announcer)
    }

    /// The interface, for its own signals.
    pub fn interface(&self) -> &InterfaceRef<I> {
        &self.interface
    }

    /// Announces what has changed, if anything has.
    pub async fn announce(&mut self) -> zbus::Result<()> {
        let (names, values): (Vec<_>, Vec<_>) = self.changes().await?.into_iter().unzip();
        if !names.is_empty() {
            let changed =
                names.iter().map(String::as_str).zip(values.into_iter().map(Variant::from));
            let (emitter, invalidated) = (self.interface.signal_emitter(), Vec::new().into());
            Properties::properties_changed(emitter, I::name(), changed.collect(), invalidated)
                .await?;
        }
        Ok(())
    }

    /// The properties that have changed since the last call.
    async fn changes(&mut self) -> zbus::Result<HashMap<String, OwnedVariant>> {
        let mut now = properties(&self.interface).await?;
        now.retain(|name, value| {
            let hash = self.hasher.hash_one(&**value);
            self.announced.insert(name.clone(), hash) != Some(hash)
        });
        Ok(now)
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
