//! The clock lines of chip and sensor, and what happens on them.

use std::fmt;
use std::slice;

use serde::{Serialize, Serializer};

use crate::board::{GpioCapture, clocking};
use crate::transport::{Levels, Pin};

/// A clock input of the chip or the sensor.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Line {
    /// ADCCLK, DCLK or ADCK.
    Adc,
    /// CDSCLK1, which is also VSMP.
    ResetSample,
    /// CDSCLK2 or SH.
    VideoSample,
    /// RLC/ACYC or CLP.
    Clamp,
    /// One of the sensor's.
    Sensor(clocking::Line),
}

impl Line {
    /// The chip's lines.
    pub const CHIP: [Self; 4] = [Self::Adc, Self::ResetSample, Self::VideoSample, Self::Clamp];

    /// Every line, in the order of their numbers.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        Self::CHIP.into_iter().chain(clocking::Line::ALL.map(Self::Sensor))
    }

    /// The lines of a set of `levels` that are high.
    pub fn among(levels: Levels) -> impl Iterator<Item = Self> + Clone {
        Self::all().filter(move |line| levels & line.bit() != 0)
    }

    /// Its number in the bridge contract.
    pub const fn number(self) -> u32 {
        match self {
            Self::Adc => 0,
            Self::ResetSample => 1,
            Self::VideoSample => 2,
            Self::Clamp => 3,
            Self::Sensor(line) => 4 + line as u32,
        }
    }

    /// Its bit in a set of levels.
    pub const fn bit(self) -> Levels {
        1 << self.number()
    }

    /// The pins that follow it.
    pub fn pins(self, gpio: &GpioCapture) -> &[Pin] {
        match self {
            Self::Adc => slice::from_ref(&gpio.adc_clock),
            Self::ResetSample => gpio.reset_sample.as_slice(),
            Self::VideoSample => slice::from_ref(&gpio.video_sample),
            Self::Clamp => gpio.clamp.as_slice(),
            Self::Sensor(clocking::Line::Start) => slice::from_ref(&gpio.sensor_start),
            Self::Sensor(clocking::Line::Clock) => &gpio.sensor_clock,
            Self::Sensor(clocking::Line::Reset) => gpio.sensor_reset.as_slice(),
            Self::Sensor(clocking::Line::Clamp) => gpio.sensor_clamp.as_slice(),
            Self::Sensor(clocking::Line::Gate) => gpio.sensor_gate.as_slice(),
        }
    }

    /// Its rising edge.
    pub const fn rises(self) -> Moment {
        Moment::Edge(self, true)
    }

    /// Its falling edge.
    pub const fn falls(self) -> Moment {
        Moment::Edge(self, false)
    }
}

/// Its key in `[capture.gpio]`.
impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Adc => f.write_str("adc-clock"),
            Self::ResetSample => f.write_str("reset-sample"),
            Self::VideoSample => f.write_str("video-sample"),
            Self::Clamp => f.write_str("clamp"),
            Self::Sensor(line) => write!(f, "sensor-{}", line.name()),
        }
    }
}

impl Serialize for Line {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// Something that happens at one instant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Moment {
    /// A line goes to this level.
    Edge(Line, bool),
    /// A bus word is read.
    Read,
    /// The chip samples the sensor's reset level. In a waveform, one of its edges does that.
    ResetLevel,
    /// The same for the video.
    Video,
}

impl Moment {
    /// The line that it moves.
    pub fn line(self) -> Option<Line> {
        if let Self::Edge(line, _) = self { Some(line) } else { None }
    }

    /// What it makes of these `levels`.
    pub fn apply(self, levels: Levels) -> Levels {
        match self {
            Self::Edge(line, true) => levels | line.bit(),
            Self::Edge(line, false) => levels & !line.bit(),
            _ => levels,
        }
    }
}

impl From<clocking::Moment> for Moment {
    fn from(moment: clocking::Moment) -> Self {
        match moment {
            clocking::Moment::Edge(line, high) => Self::Edge(Line::Sensor(line), high),
            clocking::Moment::ResetLevel => Self::ResetLevel,
            clocking::Moment::Video => Self::Video,
        }
    }
}

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Edge(line, true) => write!(f, "{line} rises"),
            Self::Edge(line, false) => write!(f, "{line} falls"),
            Self::Read => f.write_str("read"),
            Self::ResetLevel => f.write_str("reset level"),
            Self::Video => f.write_str("video"),
        }
    }
}

impl Serialize for Moment {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
