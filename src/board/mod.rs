//! The board file: one scanner, described as data.
//!
//! `docs/board-file.md` is the reference for every key.

mod calibration;
mod capture;
mod chip;
pub mod clocking;
mod clocking_rules;
mod error;
mod faults;
mod load;
mod mechanics;
mod pin;
mod rules;
mod sensor;
mod sim;
#[cfg(test)]
mod tests;
mod typed;
mod warnings;
mod wiring;

use serde::{Deserialize, Serialize};

pub use calibration::Tolerances;
pub use capture::{
    Bridge, Capture, CaptureKind, Contract, Framing, GpioCapture, Iio, Pacing, SpiCapture, Stream,
};
pub use chip::{ByteOrder, Chip, Control, ControlKind, Mode, ModeValue, WireFacts};
pub use error::{Error, Place};
pub use faults::Faults;
pub use load::{Document, built_in_boards};
pub use mechanics::{Area, Exposure, Hold, Light, LightKind, Motion, MotionKind, Motor, Switches};
pub use sensor::{Outputs, Polarity, Sensor};
pub use sim::{BridgeFlaws, Flaws, LightFlaws, MechanicsFlaws, SensorFlaws, Sim, StripFlaws};
pub use warnings::Warning;

use crate::transport::linux::GpioUapi;
use crate::units::{Millimetres, Seconds};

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
    /// The limits of calibration and of its checks.
    #[serde(default)]
    pub calibration: Tolerances,
    /// How much slack a slow client is given.
    #[serde(default)]
    pub limits: Limits,
    /// Present on a simulated board.
    pub sim: Option<Sim>,
}

impl Board {
    /// Loads a built-in board or a file, with `KEY=VALUE` overrides.
    pub fn load(name_or_path: &str, overrides: &[&str]) -> Result<Self, Error> {
        Document::open(name_or_path, overrides)?.board()
    }

    /// Reads the text of a board file.
    pub fn from_toml(text: &str) -> Result<Self, Error> {
        Document::parse(text)?.board()
    }

    /// A board file that means the same, with every default written out.
    pub fn to_toml(&self) -> String {
        // Only a path that is not UTF-8 has no TOML form.
        toml::to_string(self).unwrap_or_else(|error| format!("# {error}\n"))
    }

    /// Whether it has a bridge that is sent a set-up before each run.
    pub fn sets_bridge_up(&self) -> bool {
        let is_told =
            |bridge: &Bridge| bridge.contract == Contract::Answered || !self.exposure.fixed;
        self.capture.active_bridge().is_some_and(is_told)
    }

    /// Whether the daemon lights each exposure by itself, and leaves the light off in between.
    pub fn is_light_flashed(&self) -> bool {
        self.capture.kind == CaptureKind::Gpio
            && (self.light.kind == LightKind::Leds || self.light.strobe)
    }

    /// Whether the motor can step in time with the light, during an exposure. One that must settle cannot.
    pub fn can_sweep(&self) -> bool {
        let motor =
            self.motion.motor.as_ref().filter(|_| self.motion.kind != MotionKind::Continuous);
        let motor = motor.filter(|motor| motor.settle.0 <= 0.0);
        motor.is_some_and(|motor| match self.capture.active_bridge() {
            Some(bridge) => {
                (bridge.contract, bridge.pacing) == (Contract::Answered, Pacing::Triggered)
                    && bridge.makes_steps
                    && motor.coils.is_empty()
            }
            None => self.is_light_flashed(),
        })
    }

    /// How far the left edge of a sensor column is from the left edge of the page.
    pub fn column_place(&self, column: usize) -> Millimetres {
        Millimetres::from_pixels(column as f64 - self.area.margin as f64, self.sensor.dpi)
    }

    /// The width that can be scanned: the area's, as far as the sensor reaches.
    pub fn scan_width(&self) -> Millimetres {
        Millimetres(self.area.width.0.min(self.column_place(self.sensor.pixels).0))
    }
}

fn first_format() -> u32 {
    1
}

/// How much slack a slow client is given.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct Limits {
    /// The most of a page that may wait on disk, in MiB.
    #[serde(deserialize_with = "typed::mebibytes")]
    pub spool_mib: u32,
    /// How long a job waits for its owner to ask for a page, or to read more of it.
    pub reader_timeout: Seconds,
}

impl Default for Limits {
    fn default() -> Self {
        Self { spool_mib: 2048, reader_timeout: Seconds(60.0) }
    }
}
