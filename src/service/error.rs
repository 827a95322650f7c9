//! The one place where errors get their bus names.

use std::fmt::Display;

use afescan_client::ErrorKind;
use zbus::message::Header;
use zbus::names::ErrorName;
use zbus::{DBusError, Message};

use crate::scanner;

/// What a method answers. zbus knows a fallible method by this name.
pub type Result<T> = std::result::Result<T, Refusal>;

/// An error as it crosses the bus.
#[derive(Debug)]
pub struct Refusal {
    name: String,
    message: String,
}

impl Refusal {
    /// One of the daemon's own errors.
    pub fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { name: kind.bus_name(), message: bus_text(message) }
    }

    /// The error that the bus itself gives when its policy refuses a call.
    pub fn access_denied(message: &str) -> Self {
        Self::standard("AccessDenied", message)
    }

    fn standard(name: &str, message: impl Display) -> Self {
        Self { name: format!("org.freedesktop.DBus.Error.{name}"), message: bus_text(message) }
    }

    /// The name and the message.
    pub fn into_parts(self) -> (String, String) {
        (self.name, self.message)
    }
}

impl From<scanner::Error> for Refusal {
    fn from(error: scanner::Error) -> Self {
        Self::new(error.kind(), error)
    }
}

impl From<zbus::Error> for Refusal {
    fn from(error: zbus::Error) -> Self {
        Self::standard("Failed", error)
    }
}

impl DBusError for Refusal {
    fn create_reply(&self, call: &Header<'_>) -> zbus::Result<Message> {
        Message::error(call, self.name()).build(&self.message)
    }

    fn name(&self) -> ErrorName<'_> {
        ErrorName::from_str_unchecked(&self.name)
    }

    fn description(&self) -> Option<&str> {
        Some(&self.message)
    }
}

/// Text that may quote a file or a caller, without the NUL that a D-Bus string cannot hold.
pub fn bus_text(text: impl Display) -> String {
    text.to_string().replace('\0', "\\0")
}
