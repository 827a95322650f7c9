//! Reaching the daemon, and finding its scanners.

use serde::de::DeserializeOwned;
use zbus::connection::Builder;
use zbus::fdo::{ObjectManagerProxy, PropertiesProxy};
use zbus::proxy::{self, CacheProperties, Defaults};
use zbus::{Connection, Proxy};

use crate::{Error, Result, Scanner, ScannerInfo, dictionary};

/// The daemon's name on the bus.
pub const BUS_NAME: &str = "org.afescan.Daemon1";

/// The path of the daemon's object manager.
pub const ROOT_PATH: &str = "/org/afescan";

const SCANNER_INTERFACE: &str = "org.afescan.Scanner1";

/// The object path of the scanner called `name`.
///
/// ```
/// assert_eq!(afescan_client::scanner_path("sim-ht82v24"), "/org/afescan/scanner/sim_ht82v24");
/// ```
pub fn scanner_path(name: &str) -> String {
    format!("{ROOT_PATH}/scanner/{}", name.replace(|c: char| !c.is_ascii_alphanumeric(), "_"))
}

/// Which bus the daemon is on.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum Bus {
    /// The system bus, or the one that `DBUS_SYSTEM_BUS_ADDRESS` names.
    #[default]
    System,
    /// The user's session bus.
    Session,
    /// The bus at this D-Bus address.
    Address(String),
}

impl Bus {
    /// The beginning of a connection to this bus.
    pub fn builder(&self) -> Builder<'static> {
        match self {
            Self::System => Builder::system(),
            Self::Session => Builder::session(),
            Self::Address(address) => Builder::address(address.as_str()),
        }
    }
}

/// A connection to the daemon.
///
/// Claims and scan jobs belong to the connection. They end when it closes, which is when the last
/// clone of it, and everything made from it, is dropped.
#[derive(Debug, Clone)]
pub struct Client {
    connection: Connection,
}

impl Client {
    /// Connects to a bus. The daemon is not called yet.
    pub async fn connect(bus: &Bus) -> Result<Self> {
        bus.builder().build().await.map(Self::over).map_err(Error::NoBus)
    }

    /// Uses a connection that is already made, to a bus or straight to the daemon.
    pub fn over(connection: Connection) -> Self {
        Self { connection }
    }

    /// The connection underneath.
    pub fn connection(&self) -> &Connection {
        &self.connection
    }

    /// Every scanner, in the order of their names. Broken ones are listed too.
    pub async fn scanners(&self) -> Result<Vec<ScannerInfo>> {
        let manager: ObjectManagerProxy<'_> = open(&self.connection, BUS_NAME, ROOT_PATH).await?;
        let objects = manager.get_managed_objects().await?;
        let mut scanners = (objects.values())
            .filter_map(|interfaces| interfaces.get(SCANNER_INTERFACE))
            .map(dictionary::decode::<ScannerInfo>)
            .collect::<Result<Vec<_>, _>>()?;
        scanners.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(scanners)
    }

    /// The scanner called `name`, in any letter case and with `_` for `-`.
    pub async fn scanner(&self, name: &str) -> Result<Scanner> {
        let known: Vec<_> = self.scanners().await?.into_iter().map(|info| info.name).collect();
        match find(name, &known) {
            Some(found) => Scanner::open(&self.connection, found).await,
            None => Err(Error::NoSuchScanner { name: name.to_owned(), known }),
        }
    }
}

/// The name that is spelled as `wanted`, or else the only one that it can mean.
fn find<'a>(wanted: &str, known: &'a [String]) -> Option<&'a String> {
    let dashed = |name: &str| name.replace('_', "-");
    let mut alike = known.iter().filter(|it| dashed(it).eq_ignore_ascii_case(&dashed(wanted)));
    known
        .iter()
        .find(|it| *it == wanted)
        .or_else(|| alike.next().filter(|_| alike.next().is_none()))
}

/// A proxy with no cache, so that a property that is read just after a call shows its effect.
pub(crate) async fn open<P>(connection: &Connection, destination: &str, path: &str) -> Result<P>
where
    P: From<Proxy<'static>> + Defaults,
{
    let builder = proxy::Builder::<P>::new(connection).cache_properties(CacheProperties::No);
    Ok(builder.destination(destination.to_owned()).path(path.to_owned()).build().await?)
}

/// All the properties of a proxy's interface, read in one call.
pub(crate) async fn properties<T: DeserializeOwned>(proxy: &Proxy<'_>) -> Result<T> {
    let all: PropertiesProxy<'_> =
        open(proxy.connection(), proxy.destination(), proxy.path()).await?;
    Ok(dictionary::decode(&all.get_all(proxy.interface().clone()).await?)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_finds_one_scanner_or_none() {
        let known = ["Desk", "desk", "sim-ht82v24"].map(str::to_owned);
        let found = |name| find(name, &known).map(String::as_str);
        assert_eq!(found("SIM_HT82V24"), Some("sim-ht82v24"));
        assert_eq!(["desk", "Desk", "DESK"].map(found), [Some("desk"), Some("Desk"), None]);
        assert_eq!(
            ["sim.ht82v24", "sim ht82v24", "sim/ht82v24", "siméht82v24"].map(found),
            [None; 4]
        );
    }
}
