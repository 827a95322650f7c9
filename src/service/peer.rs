//! The service inside its client's own process, with no bus between them.

use std::os::unix::net::UnixStream;

use afescan_client::Client;
use zbus::Guid;
use zbus::connection::Builder;

use super::objects::Objects;
use super::{Config, Error, Registry};

/// A service that has one caller.
pub struct Peer {
    registry: Registry,
    objects: Objects,
}

impl Peer {
    /// Starts the scanners, and gives the one client that can reach them.
    pub async fn start(config: Config) -> Result<(Self, Client), Error> {
        let (ours, theirs) = UnixStream::pair()?;
        let (mut objects, connection) = tokio::try_join!(
            Objects::connect(Builder::unix_stream(ours).p2p().server(Guid::generate())),
            Builder::unix_stream(theirs).p2p().build(),
        )?;
        let registry = Registry::start(config).await?;
        objects.publish(&registry.entries()).await?;
        Ok((Self { registry, objects }, Client::over(connection)))
    }

    /// Stops the scanners, and returns when light and motor are off.
    pub async fn stop(self) {
        self.registry.stop().await;
        drop(self.objects);
    }
}
