//! The `[capture]` table. A board may describe several paths; `kind` chooses one.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::typed;
use crate::transport::{Pin, SpiMode};
use crate::units::{Hertz, Milliseconds, Seconds};

/// How pixels reach Linux.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Capture {
    /// The path in use.
    pub kind: CaptureKind,
    /// Pixel periods clocked after the sensor's last, to empty the chip's pipeline.
    #[serde(default = "default_flush_pixels", deserialize_with = "typed::pixels")]
    pub flush_pixels: usize,
    /// Lines dropped after a change of gain, offset, exposure or light.
    #[serde(default = "default_settle_lines", deserialize_with = "typed::lines")]
    pub settle_lines: u32,
    /// The pins of `gpio` capture.
    pub gpio: Option<GpioCapture>,
    /// The bridge behind `stream`, `iio` or `spi` capture.
    pub bridge: Option<Bridge>,
    /// The device of `stream` capture.
    pub stream: Option<Stream>,
    /// The device of `iio` capture.
    pub iio: Option<Iio>,
    /// The device of `spi` capture.
    pub spi: Option<SpiCapture>,
}

fn default_flush_pixels() -> usize {
    24
}

fn default_settle_lines() -> u32 {
    1
}

/// A path for pixels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum CaptureKind {
    /// The daemon makes every clock edge and reads the bus itself.
    Gpio,
    /// A bridge writes to a character device, FIFO or tty.
    Stream,
    /// A bridge fills an IIO buffer.
    Iio,
    /// A bridge holds each read-out until it is clocked out over SPI.
    Spi,
}

/// The pins of `gpio` capture.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct GpioCapture {
    /// The chip's clock: ADCCLK, DCLK or ADCK.
    pub adc_clock: Pin,
    /// CDSCLK1, which is also VSMP, on a chip that has it.
    pub reset_sample: Option<Pin>,
    /// CDSCLK2 or SH.
    pub video_sample: Pin,
    /// RLC/ACYC or CLP, on a chip that has it.
    pub clamp: Option<Pin>,
    /// The pixel bus, lowest bit first.
    pub data: Vec<Pin>,
    /// The sensor's transfer gate or start pulse.
    pub sensor_start: Pin,
    /// The sensor's clock: every pin here follows it, so a second phase is an active-low pin.
    pub sensor_clock: Vec<Pin>,
    /// A CCD's reset gate, RS.
    pub sensor_reset: Option<Pin>,
    /// A CCD's clamp gate, CP.
    pub sensor_clamp: Option<Pin>,
    /// A CCD's integration clear gate, ICG.
    pub sensor_gate: Option<Pin>,
    /// The fraction by which an exposure may run long before its line is taken again.
    #[serde(default = "default_exposure_tolerance", deserialize_with = "typed::share")]
    pub exposure_tolerance: f64,
    /// What one call to the lines is taken to cost, where there is no board to time it on.
    #[serde(default = "default_call_time")]
    pub call_time: Milliseconds,
}

/// That of a Raspberry Pi 4.
fn default_call_time() -> Milliseconds {
    Milliseconds(0.0012)
}

fn default_exposure_tolerance() -> f64 {
    0.01
}

/// A bridge that keeps the contract of `docs/bridge.md`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Bridge {
    /// The pixel periods a second that its firmware makes.
    pub pixel_rate: Hertz,
    /// Starts and stops capture.
    pub run: Pin,
    /// Asks for one read-out, when `pacing` is `triggered`.
    pub trigger: Option<Pin>,
    /// Tells that the bridge has dropped data.
    pub overrun: Option<Pin>,
    /// Whether read-outs have a header.
    #[serde(default)]
    pub framing: Framing,
    /// Who decides when a line is taken.
    #[serde(default)]
    pub pacing: Pacing,
    /// The version of the contract that its firmware keeps.
    #[serde(default)]
    pub contract: Contract,
    /// Whether its step output is wired to the motor's driver, so that it can make a page's move.
    #[serde(default)]
    pub makes_steps: bool,
    /// A device for its set-up, if that does not go back along the pixel path.
    pub command: Option<PathBuf>,
    /// The speed of that device, if it is a tty that needs one.
    #[serde(default, deserialize_with = "typed::baud")]
    pub command_baud: Option<u32>,
    /// How long firmware of the first version takes to act on a command that has reached it.
    #[serde(default = "default_setup_time")]
    pub setup_time: Milliseconds,
    /// Whether the chip's clamp pin is high through each read-out, with firmware of that version.
    #[serde(default)]
    pub holds_clamp: bool,
    /// How long a read-out may be overdue.
    #[serde(default = "default_timeout")]
    pub timeout: Seconds,
}

fn default_timeout() -> Seconds {
    Seconds(2.0)
}

fn default_setup_time() -> Milliseconds {
    Milliseconds(10.0)
}

/// A version of the bridge contract, which a board file writes as its number.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "u8", into = "u8")]
pub enum Contract {
    /// The firmware has its own waveform, and is told only the exposures.
    #[default]
    Unanswered = 1,
    /// It is told everything, and answers.
    Answered = 2,
}

impl TryFrom<u8> for Contract {
    type Error = String;

    fn try_from(number: u8) -> Result<Self, String> {
        let known = [Self::Unanswered, Self::Answered].into_iter().find(|&it| it as u8 == number);
        known.ok_or_else(|| format!("there is no version {number}; give 1 or 2"))
    }
}

impl From<Contract> for u8 {
    fn from(contract: Contract) -> Self {
        contract as u8
    }
}

/// Whether read-outs have a header.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Framing {
    /// A sync word and a counter come first.
    #[default]
    Framed,
    /// Bus words only.
    Bare,
}

/// Who decides when a line is taken.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Pacing {
    /// The daemon steps the motor, then asks for the line.
    #[default]
    Triggered,
    /// The bridge, which keeps the motor in step and never waits.
    FreeRunning,
}

/// The device of `stream` capture.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Stream {
    /// A character device, FIFO or tty.
    pub device: PathBuf,
    /// The speed of a tty that needs one.
    #[serde(default, deserialize_with = "typed::baud")]
    pub baud: Option<u32>,
}

/// The device of `iio` capture.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Iio {
    /// The device's `name` attribute, or its directory, such as `iio:device0`.
    pub device: String,
    /// The scan elements that carry the bus, such as `in_voltage0`. By default, every voltage.
    #[serde(default)]
    pub channels: Vec<String>,
}

/// The device of `spi` capture.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct SpiCapture {
    /// The spidev node.
    pub device: PathBuf,
    /// The SPI clock rate.
    pub speed: Hertz,
    /// The SPI mode of the bridge.
    #[serde(default)]
    pub mode: SpiMode,
    /// Tells that a whole read-out is waiting.
    pub ready: Pin,
}

impl Capture {
    /// The bridge, if the path in use has one.
    pub fn active_bridge(&self) -> Option<&Bridge> {
        self.bridge.as_ref().filter(|_| self.kind != CaptureKind::Gpio)
    }

    /// Whether the path in use has a bridge that keeps this version of the contract.
    pub fn keeps(&self, contract: Contract) -> bool {
        self.active_bridge().is_some_and(|bridge| bridge.contract == contract)
    }

    /// The bridge's devices that may be serial ports, each with its key.
    pub fn serial_ports(&self) -> impl Iterator<Item = (&'static str, &Path)> {
        let stream = self.stream.as_ref().filter(|_| self.kind == CaptureKind::Stream);
        let stream = stream.map(|stream| ("capture.stream.device", stream.device.as_path()));
        let command = self.active_bridge().and_then(|bridge| bridge.command.as_deref());
        stream.into_iter().chain(command.map(|path| ("capture.bridge.command", path)))
    }

    /// Whether read-outs come from a bridge with no header.
    pub fn is_bare(&self) -> bool {
        self.active_bridge().is_some_and(|bridge| bridge.framing == Framing::Bare)
    }

    /// Whether lines come whether or not the daemon is ready for them.
    pub fn is_free_running(&self) -> bool {
        self.active_bridge().is_some_and(|bridge| bridge.pacing == Pacing::FreeRunning)
    }
}
