//! Giving up on a daemon, or a bus, that is stopped or stuck.
//!
//! A job may rightly take hours, so calls have no time limit. But a daemon at work answers a ping
//! at once. These functions need the runtime's timers.

use std::pin::pin;
use std::time::Duration;

use tokio::time::{sleep, timeout};

use crate::{BUS_NAME, Bus, Client, Error, ROOT_PATH, Result};

/// How long a wait may go on before it is time for a [`ping`].
pub const INTERVAL: Duration = Duration::from_secs(1);

/// The intervals within which an answer must come.
const PATIENCE: u32 = 5;

const BUS_DRIVER: &str = "org.freedesktop.DBus";
const BUS_DRIVER_PATH: &str = "/org/freedesktop/DBus";
const PEER_INTERFACE: &str = "org.freedesktop.DBus.Peer";

/// As [`Client::connect`], but fails with [`Error::NoAnswer`] if the bus is silent.
pub async fn connect(bus: &Bus) -> Result<Client> {
    answer_of("the bus", Client::connect(bus)).await?
}

/// Runs `work` for as long as the daemon answers, and fails with [`Error::NoAnswer`] after that.
pub async fn watch<T>(client: &Client, work: impl Future<Output = T>) -> Result<T> {
    let silence = async {
        loop {
            sleep(INTERVAL).await;
            if let Err(error) = ping(client).await {
                return error;
            }
        }
    };
    tokio::select! {
        biased;
        outcome = work => Ok(outcome),
        error = silence => Err(error),
    }
}

/// Fails with [`Error::NoAnswer`] if the daemon or the bus is silent, and for no other reason.
///
/// A daemon that is not on the bus passes, and is not started. The bus itself ends the calls to one
/// that has left, or that fails to start.
pub async fn ping(client: &Client) -> Result<()> {
    let connection = client.connection();
    let mut owner = None;
    if connection.unique_name().is_some() {
        let driver = Some(BUS_DRIVER);
        let asking =
            connection.call_method(driver, BUS_DRIVER_PATH, driver, "GetNameOwner", &BUS_NAME);
        let Ok(reply) = answer_of("the bus", asking).await? else { return Ok(()) };
        owner = reply.body().deserialize::<String>().ok();
    }
    let ping = connection.call_method(owner, ROOT_PATH, Some(PEER_INTERFACE), "Ping", &());
    // A refusal is an answer too.
    answer_of("afescand", ping).await.map(drop)
}

async fn answer_of<T>(party: &'static str, call: impl Future<Output = T>) -> Result<T> {
    let mut call = pin!(call);
    // Intervals are counted, so that a long stop of this process itself costs only one.
    for _ in 0..PATIENCE {
        if let Ok(answer) = timeout(INTERVAL, &mut call).await {
            return Ok(answer);
        }
    }
    Err(Error::NoAnswer { party, waited: INTERVAL * PATIENCE })
}
