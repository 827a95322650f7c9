//! `org.afescan.Registers1`.

use std::collections::BTreeMap;

use zbus::fdo::DBusProxy;
use zbus::message::Header;
use zbus::{Connection, interface};

use super::error::{Refusal, Result};
use super::ownership::caller;
use crate::scanner::{Caller, Scanner};

/// A scanner's chip, without the driver's checks.
pub struct Registers1(pub Scanner);

/// The caller, if it is root. This holds on a bus that lacks our policy, too.
///
/// With no bus the caller is this process, which has the devices anyway.
async fn root(connection: &Connection, call: &Header<'_>) -> Result<Caller> {
    if let Some(sender) = call.sender() {
        let bus = DBusProxy::new(connection).await?;
        let user = bus.get_connection_unix_user(sender.as_ref().into()).await;
        if user.map_err(zbus::Error::from)? != 0 {
            return Err(Refusal::access_denied("only root may read and write registers"));
        }
    }
    Ok(caller(call))
}

#[interface(name = "org.afescan.Registers1")]
impl Registers1 {
    #[zbus(out_args("value"))]
    async fn read(
        &self,
        address: u8,
        #[zbus(header)] call: Header<'_>,
        #[zbus(connection)] connection: &Connection,
    ) -> Result<(u16,)> {
        Ok((self.0.read_register(&root(connection, &call).await?, address).await?,))
    }

    async fn write(
        &self,
        address: u8,
        value: u16,
        #[zbus(header)] call: Header<'_>,
        #[zbus(connection)] connection: &Connection,
    ) -> Result<()> {
        Ok(self.0.write_register(&root(connection, &call).await?, address, value).await?)
    }

    #[zbus(property(emits_changed_signal = "const"))]
    fn names(&self) -> BTreeMap<u8, &'static str> {
        let profile = self.0.status().profile;
        let readable = profile.registers().iter().filter(|register| register.is_readable());
        readable.map(|register| (register.address, register.name)).collect()
    }
}
