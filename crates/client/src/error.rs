//! Why a call failed.

use std::sync::Arc;
use std::time::Duration;

use crate::{ErrorKind, dictionary};

/// The result of a call to the daemon.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A call to the daemon failed.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The daemon refused the call, or the job failed.
    #[error("{message}")]
    Daemon {
        /// Which of the daemon's errors it is.
        kind: ErrorKind,
        /// The cause, and what to do.
        message: String,
    },
    /// The bus itself cannot be reached.
    #[error("cannot reach the bus: {0}")]
    NoBus(#[source] zbus::Error),
    /// The daemon is not on the bus, or left it during the call.
    #[error("afescand is not running, or has exited: {0}")]
    NoDaemon(String),
    /// The daemon or the bus is there, but silent. Only [`liveness`](crate::liveness) gives this.
    #[error("{party} has not answered for {} s; it is stopped or stuck", waited.as_secs())]
    NoAnswer {
        /// "afescand" or "the bus".
        party: &'static str,
        /// How long it was given.
        waited: Duration,
    },
    /// The bus policy, or the daemon, does not admit this user.
    #[error("access denied (scanning needs the group `scanner`, and registers need root): {0}")]
    AccessDenied(String),
    /// The daemon has no scanner of that name.
    #[error("there is no scanner called {name:?}; the daemon has: {}", list(known))]
    NoSuchScanner {
        /// The name that was asked for.
        name: String,
        /// The names that there are.
        known: Vec<String>,
    },
    /// The daemon's answer is not one that this crate understands.
    #[error("cannot understand the daemon's answer: {0}")]
    BadReply(#[source] Arc<dyn std::error::Error + Send + Sync>),
    /// Any other failure of D-Bus.
    #[error(transparent)]
    Bus(zbus::Error),
}

impl Error {
    /// Which of the daemon's named errors this is, if it is one.
    pub fn kind(&self) -> Option<ErrorKind> {
        match self {
            Self::Daemon { kind, .. } => Some(*kind),
            _ => None,
        }
    }

    pub(crate) fn bad_reply(cause: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self::BadReply(Arc::new(cause))
    }

    fn named(name: &str, message: &str) -> Option<Self> {
        let message = message.to_owned();
        if let Some(kind) = ErrorKind::from_bus_name(name) {
            return Some(Self::Daemon { kind, message });
        }
        match name.strip_prefix("org.freedesktop.DBus.Error.")? {
            "AccessDenied" => Some(Self::AccessDenied(message)),
            "ServiceUnknown" | "NameHasNoOwner" | "NoReply" => Some(Self::NoDaemon(message)),
            other => other.starts_with("Spawn.").then_some(Self::NoDaemon(message)),
        }
    }
}

impl From<zbus::Error> for Error {
    fn from(error: zbus::Error) -> Self {
        use zbus::DBusError;

        let known = match &error {
            zbus::Error::MethodError(name, text, _) => {
                Self::named(name, text.as_deref().unwrap_or(name))
            }
            zbus::Error::FDO(standard) => {
                Self::named(&standard.name(), standard.description().unwrap_or_default())
            }
            zbus::Error::InputOutput(_) => Some(Self::NoBus(error.clone())),
            _ => None,
        };
        known.unwrap_or(Self::Bus(error))
    }
}

impl From<zbus::fdo::Error> for Error {
    fn from(error: zbus::fdo::Error) -> Self {
        zbus::Error::from(error).into()
    }
}

impl From<dictionary::Error> for Error {
    fn from(error: dictionary::Error) -> Self {
        Self::bad_reply(error)
    }
}

fn list(names: &[String]) -> String {
    if names.is_empty() { "none".to_owned() } else { names.join(", ") }
}

#[cfg(test)]
mod tests {
    use zbus::Message;

    use super::*;

    fn reply(name: &'static str) -> Error {
        let call = Message::method_call("/", "Scan").build(&()).unwrap();
        zbus::Error::from(Message::error(&call.header(), name).build(&"why").unwrap()).into()
    }

    #[test]
    fn errors_are_told_apart_by_their_bus_names() {
        let jam = reply("org.afescan.Error.Jammed");
        assert_eq!((jam.kind(), jam.to_string().as_str()), (Some(ErrorKind::Jammed), "why"));
        assert!(matches!(reply("org.freedesktop.DBus.Error.NoReply"), Error::NoDaemon(_)));
        assert!(matches!(reply("org.freedesktop.DBus.Error.AccessDenied"), Error::AccessDenied(_)));
        assert!(matches!(reply("org.afescan.Error.FromTheFuture"), Error::Bus(_)));
    }
}
