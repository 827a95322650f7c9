//! The board file: one scanner, described as data.
//!
//! `docs/board-file.md` is the reference for every key.

mod capture;
mod chip;
mod faults;
mod mechanics;
mod pin;
mod sensor;
mod sim;

use serde::{Deserialize, Serialize};

pub use capture::{
    Bridge, Capture, CaptureKind, Framing, GpioCapture, Iio, Pacing, SpiCapture, Stream,
};
pub use chip::{ByteOrder, Chip, Control, ControlKind, Mode, ModeValue, WireFacts};
pub use faults::Faults;
pub use mechanics::{Area, Exposure, Light, LightKind, Motion, MotionKind, Motor, Switches};
pub use sensor::{Outputs, Polarity, Sensor};
pub use sim::Sim;

use crate::units::Seconds;

/// The newest board-file format that this build reads.
pub const FORMAT: u32 = 1;

/// One scanner.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Board {
    /// The version of the file format.
    #[serde(default = "first_format")]
    pub format: u32,
    /// The name on D-Bus, in SANE and in the state directory.
    pub name: String,
    /// Which GPIO character-device interface to use.
    #[serde(default)]
    pub gpio_uapi: GpioUapi,
    /// The analog front end and its mode.
    pub chip: Chip,
    /// The serial port to its registers.
    pub control: Control,
    /// The line sensor.
    pub sensor: Sensor,
    /// How pixels reach Linux.
    pub capture: Capture,
    /// The lamp or LEDs.
    pub light: Light,
    /// How long a line is exposed.
    #[serde(default)]
    pub exposure: Exposure,
    /// What moves the document past the sensor.
    pub motion: Motion,
    /// The cover switch and the scan button.
    #[serde(default)]
    pub switches: Switches,
    /// The part of the glass that can be scanned.
    #[serde(default)]
    pub area: Area,
    /// How much slack a slow client is given.
    #[serde(default)]
    pub limits: Limits,
    /// Present on a simulated board.
    pub sim: Option<Sim>,
}

fn first_format() -> u32 {
    1
}

/// A version of the kernel's GPIO character-device interface.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum GpioUapi {
    /// Version 1 where the kernel has it, else version 2.
    #[default]
    Auto,
    /// Version 1.
    V1,
    /// Version 2.
    V2,
}

/// How much slack a slow client is given.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct Limits {
    /// The most of a page that may wait on disk, in MiB.
    pub spool_mib: u32,
    /// How long a job waits for its owner to ask for a page, or to read more of it.
    pub reader_timeout: Seconds,
}

impl Default for Limits {
    fn default() -> Self {
        Self { spool_mib: 2048, reader_timeout: Seconds(120.0) }
    }
}
