//! The scanners on D-Bus.
//!
//! A [`Registry`] holds the scanners that the board files describe, and outlives any connection.
//! `objects` shows a registry on one connection: to a bus for the [`daemon`], or to a [`Peer`] in the
//! same process. Each interface has a file, and its contract is the XML of that name in `dbus/`.
//!
//! Methods take `&self` and never block, so one thread serves every caller.

mod afe1;
mod announce;
mod answer;
mod arguments;
mod calibration1;
pub mod daemon;
mod entry;
mod error;
mod job1;
mod objects;
mod ownership;
mod peer;
mod registers1;
mod registry;
mod scanner1;
mod socket;
mod state_watch;
mod systemd;
mod transfer;

pub use peer::Peer;
pub use registry::{Boards, Config, Registry};

/// The service could not start.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// None of the boards that were asked for by name is usable. It holds the reason for each.
    #[error("{}", .0.join("\n"))]
    NoBoard(Vec<String>),
    /// Another process has the daemon's name.
    #[error("{} is taken: another afescand is on this bus", afescan_client::BUS_NAME)]
    NameTaken,
    /// The bus is out of reach, or refuses the daemon.
    #[error("cannot serve on D-Bus: {0}")]
    Bus(zbus::Error),
    /// The system refused a signal handler or a socket.
    #[error("cannot start the service: {0}")]
    System(#[from] std::io::Error),
}

impl From<zbus::Error> for Error {
    fn from(error: zbus::Error) -> Self {
        if error == zbus::Error::NameTaken { Self::NameTaken } else { Self::Bus(error) }
    }
}

/// Starts blocking work at once, away from the thread that serves callers.
pub fn unblock<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> impl Future<Output = T> {
    let task = tokio::task::spawn_blocking(work);
    // Nothing aborts the task, so it can only have panicked.
    async { task.await.unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic())) }
}
