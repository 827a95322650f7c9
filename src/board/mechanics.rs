//! The `[light]`, `[exposure]`, `[motion]`, `[switches]` and `[area]` tables.

use serde::{Deserialize, Serialize};

use super::typed;
use crate::transport::Pin;
use crate::units::{Acceleration, Hertz, Millimetres, Milliseconds, Seconds};

/// The lamp or LEDs.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Light {
    /// White light, or colours in turn.
    pub kind: LightKind,
    /// One pin for a lamp; red, green and blue for LEDs.
    pub pins: Vec<Pin>,
    /// How long the light stays on after a good job, to spare the next one the warm-up.
    #[serde(default)]
    pub idle_timeout: Seconds,
    /// The longest wait for the light to become steady.
    #[serde(default = "default_warm_up_limit")]
    pub warm_up_limit: Seconds,
    /// Whether `gpio` capture may light a lamp for each exposure alone, as white LEDs allow.
    #[serde(default)]
    pub strobe: bool,
    /// The frequency of the mains that it ripples with. By default that is found from the samples.
    #[serde(default)]
    pub mains: Option<Hertz>,
    /// The share by which it may change during a page before the page is discarded.
    #[serde(default = "default_change_limit", deserialize_with = "typed::share")]
    pub change_limit: f64,
    /// When a page is held back until the strip has been seen again, to be corrected by that.
    #[serde(default)]
    pub hold: Hold,
}

/// When a page waits for the look at the strip that follows it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Hold {
    /// When the light has been seen to drift.
    #[default]
    Auto,
    /// Whatever the light has done so far.
    Always,
    /// Rows are always sent as they come.
    Never,
}

fn default_change_limit() -> f64 {
    0.1
}

fn default_warm_up_limit() -> Seconds {
    Seconds(180.0)
}

/// A kind of light.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum LightKind {
    /// One white source.
    Lamp,
    /// Red, green and blue, lit in turn, with one read-out each.
    Leds,
}

impl Light {
    /// Whether it is a lamp that is given time to warm up.
    pub fn is_waited_for(&self) -> bool {
        self.kind == LightKind::Lamp && !self.strobe && self.warm_up_limit.0 > 0.0
    }

    /// Read-outs of the sensor in one line of the page.
    pub fn phases(&self) -> usize {
        match self.kind {
            LightKind::Lamp => 1,
            LightKind::Leds => 3,
        }
    }
}

/// How long a read-out is exposed.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct Exposure {
    /// Where calibration starts; the only exposure if it is fixed.
    pub initial: Milliseconds,
    /// The shortest that calibration may choose.
    pub min: Milliseconds,
    /// The longest that calibration may choose.
    pub max: Milliseconds,
    /// Whether the exposure cannot be changed, as with a bridge that takes no commands.
    pub fixed: bool,
}

impl Default for Exposure {
    fn default() -> Self {
        Self {
            initial: Milliseconds(5.0),
            min: Milliseconds(0.1),
            max: Milliseconds(20.0),
            fixed: false,
        }
    }
}

/// What moves the document past the sensor.
///
/// A flatbed's distances are from where its home switch opens, and are those of a sensor row
/// with no offset. A feeder's are from where a sheet's leading edge trips the edge sensor, and a
/// conveyor's from where capture starts.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct Motion {
    /// The kind of machine.
    pub kind: MotionKind,
    /// The stepper of a flatbed or feeder.
    pub motor: Option<Motor>,
    /// Active while the carriage is at home, or behind it.
    pub home: Option<Pin>,
    /// How far the home switch may seem to have moved after a page before the page counts as bad.
    pub home_tolerance: Millimetres,
    /// Where the white calibration strip begins.
    pub strip_start: Millimetres,
    /// How long the strip is, along the travel.
    pub strip_length: Millimetres,
    /// The share of the light that the strip reflects.
    #[serde(deserialize_with = "typed::share")]
    pub strip_reflectance: Option<f64>,
    /// Where the top edge of the document is.
    pub origin: Millimetres,
    /// The farthest that a carriage may go, or the longest feed before a sheet counts as jammed.
    pub travel: Millimetres,
    /// Active while the feeder's tray holds paper.
    pub paper: Option<Pin>,
    /// Active while a sheet is at the edge sensor.
    pub edge: Option<Pin>,
    /// Couples the pick roller to the motor, to draw in one sheet.
    pub pick: Option<Pin>,
    /// Active while the feeder is jammed.
    pub jam: Option<Pin>,
}

impl Default for Motion {
    fn default() -> Self {
        Self {
            kind: MotionKind::Flatbed,
            motor: None,
            home: None,
            home_tolerance: Millimetres(0.5),
            strip_start: Millimetres(2.0),
            strip_length: Millimetres(10.0),
            strip_reflectance: None,
            origin: Millimetres(15.24),
            travel: Millimetres(320.0),
            paper: None,
            edge: None,
            pick: None,
            jam: None,
        }
    }
}

impl Motion {
    /// How bright the strip is beside a page's white. Unless the board says, it is that white.
    pub fn strip_share(&self) -> f64 {
        self.strip_reflectance.unwrap_or(1.0)
    }
}

/// A kind of machine.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum MotionKind {
    /// A carriage under a glass.
    Flatbed,
    /// Sheets drawn past fixed sensors, in front of white rollers.
    Feeder,
    /// No motor: a line camera, or a conveyor that runs by itself.
    Continuous,
}

/// A stepper: either `step` and `direction`, or four `coils`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct Motor {
    /// One step on each change to active.
    pub step: Option<Pin>,
    /// Active to move down the page.
    pub direction: Option<Pin>,
    /// Powers the driver.
    pub enable: Option<Pin>,
    /// Four phases, in the order that moves down the page. Two neighbours are on at a time.
    pub coils: Vec<Pin>,
    /// Steps in one line at the sensor's resolution.
    #[serde(deserialize_with = "typed::steps")]
    pub steps_per_line: u32,
    /// The step rate at which the motor can start and stop at once.
    pub start_rate: Hertz,
    /// The highest step rate.
    pub max_rate: Hertz,
    /// The greatest change of the step rate in a second.
    pub acceleration: Acceleration,
    /// Steps that move nothing after a change of direction, at most.
    #[serde(deserialize_with = "typed::steps")]
    pub backlash: u32,
    /// The width of a step pulse, the least pause between two, and the direction's set-up time.
    pub pulse: Milliseconds,
    /// How long the driver takes to wake, and the rotor to stand, after power is applied.
    pub wake_up: Milliseconds,
    /// The wait from the last step to a line, for the mechanism to stop shaking.
    pub settle: Milliseconds,
}

impl Default for Motor {
    fn default() -> Self {
        Self {
            step: None,
            direction: None,
            enable: None,
            coils: Vec::new(),
            steps_per_line: 1,
            start_rate: Hertz(500.0),
            max_rate: Hertz(2000.0),
            acceleration: Acceleration(10_000.0),
            backlash: 0,
            pulse: Milliseconds(0.003),
            wake_up: Milliseconds(2.0),
            settle: Milliseconds(0.0),
        }
    }
}

/// Switches that a person works.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct Switches {
    /// Active while the cover is open.
    pub cover: Option<Pin>,
    /// Active while the scan button is pressed.
    pub button: Option<Pin>,
    /// The longest that any switch bounces, those of `[motion]` too.
    pub debounce: Milliseconds,
}

impl Default for Switches {
    fn default() -> Self {
        Self { cover: None, button: None, debounce: Milliseconds(10.0) }
    }
}

/// The part of the glass that can be scanned.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct Area {
    /// Active pixels to the left of the document's edge.
    #[serde(deserialize_with = "typed::pixels")]
    pub margin: usize,
    /// The width; less if the sensor is narrower.
    pub width: Millimetres,
    /// The height, which is the longest page of a feeder or conveyor.
    pub height: Millimetres,
}

impl Default for Area {
    fn default() -> Self {
        Self { margin: 0, width: Millimetres(210.0), height: Millimetres(297.0) }
    }
}
