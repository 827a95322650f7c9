//! The kernel boundary: SPI, GPIO lines, byte streams, sysfs attributes and time.
//!
//! Everything above these traits is the same on a board and in the simulator.

mod error;
pub mod linux;
mod pin;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

pub use error::{Error, Result};
pub use pin::{Bias, InputPin, Line, OutputPin, Pin};

use crate::units::Hertz;

/// Opens a board's devices. Each is held exclusively until its handle is dropped.
pub trait Transport: Send + Sync {
    /// Opens an SPI device in mode 0, with 8-bit words and an active-low chip select.
    fn spi(&self, device: &Path, speed: Hertz) -> Result<Box<dyn Spi>>;

    /// Takes up to 32 pins as outputs, at the `initial` levels.
    fn outputs(&self, pins: &[Pin], initial: Levels) -> Result<Arc<dyn Outputs>>;

    /// Takes up to 32 pins as inputs.
    fn inputs(&self, pins: &[Pin]) -> Result<Arc<dyn Inputs>>;

    /// Opens a character device, FIFO or tty. A tty is made raw, at `baud` if that is given.
    fn stream(
        &self,
        device: &Path,
        access: Access,
        baud: Option<u32>,
    ) -> Result<Box<dyn ByteStream>>;

    /// Reads a sysfs attribute, without its trailing newline.
    fn read_attribute(&self, path: &Path) -> Result<String>;

    /// Writes a sysfs attribute.
    fn write_attribute(&self, path: &Path, value: &str) -> Result<()>;

    /// Lists the names in a sysfs directory, sorted.
    fn list_attributes(&self, directory: &Path) -> Result<Vec<String>>;

    /// The clock by which this board's devices run.
    fn clock(&self) -> Arc<dyn Clock>;
}

/// Logical levels of a group of pins: bit `n` is set when pin `n` of the group is active.
pub type Levels = u32;

/// An SPI mode, from 0 to 3: twice the clock's idle level, plus 1 if its second edge samples.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "u8", into = "u8")]
pub struct SpiMode(u8);

impl TryFrom<u8> for SpiMode {
    type Error = String;

    fn try_from(number: u8) -> std::result::Result<Self, String> {
        if number < 4 {
            Ok(Self(number))
        } else {
            Err(format!("{number} is no SPI mode; give 0 to 3"))
        }
    }
}

impl From<SpiMode> for u8 {
    fn from(mode: SpiMode) -> Self {
        mode.0
    }
}

/// A full-duplex SPI device.
pub trait Spi: Send {
    /// Sends `bytes` under one chip select, and replaces them with the bytes received.
    fn transfer(&mut self, bytes: &mut [u8]) -> Result<()>;

    /// Changes to another mode.
    fn set_mode(&mut self, mode: SpiMode) -> Result<()>;
}

/// A group of output pins.
pub trait Outputs: Send + Sync {
    /// Sets every pin of the group. Pins that change in one call change in no known order.
    fn set(&self, levels: Levels) -> Result<()>;
}

/// A group of input pins.
pub trait Inputs: Send + Sync {
    /// Reads every pin of the group.
    fn get(&self) -> Result<Levels>;
}

/// Which ways a stream is used.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// Only read.
    Read,
    /// Only written.
    Write,
    /// Read and written.
    ReadWrite,
}

/// Bytes from, and to, a bridge.
pub trait ByteStream: Send {
    /// Reads what has arrived, waiting up to `timeout` for the first byte.
    ///
    /// Returns 0 if nothing came in that time, or if the wait was interrupted. A device that has
    /// gone away is an error.
    fn read(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize>;

    /// Queues all of `bytes` within `timeout`.
    fn write(&mut self, bytes: &[u8], timeout: Duration) -> Result<()>;

    /// Waits up to `timeout` for a tty to send what is queued.
    fn drain(&mut self, _timeout: Duration) -> Result<()> {
        Ok(())
    }

    /// Fails if a tty has been unplugged.
    fn check_present(&self) -> Result<()> {
        Ok(())
    }
}

/// Monotonic time.
pub trait Clock: Send + Sync {
    /// The time since some fixed moment.
    fn now(&self) -> Duration;

    /// Waits for at least `duration`, and as little longer as the machine allows.
    fn sleep(&self, duration: Duration);
}
