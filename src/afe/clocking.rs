//! The clock edges of one pixel period, for hosts that make them on GPIO.

use crate::transport::Levels;

/// The clock lines, as bits of a [`Step::Set`]. A set bit is a high level.
pub mod clock {
    use super::Levels;

    /// ADCCLK, DCLK or ADCK.
    pub const ADC: Levels = 1 << 0;
    /// CDSCLK1, which is also VSMP.
    pub const RESET_SAMPLE: Levels = 1 << 1;
    /// CDSCLK2 or SH.
    pub const VIDEO_SAMPLE: Levels = 1 << 2;
    /// RLC/ACYC or CLP.
    pub const CLAMP: Levels = 1 << 3;
    /// The sensor's clock. Its rise brings out the next pixel's video. While it is low, a CCD
    /// shows its reset level.
    pub const SENSOR: Levels = 1 << 4;
}

/// One call to the GPIO lines.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Step {
    /// Set the clock lines. Those that change together must be free to change in any order.
    Set(Levels),
    /// Read the next bus word.
    Read,
}

/// How to clock a chip in one mode. Every line is low before the first step and after the last.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Clocking {
    /// One pixel period, with a [`Step::Read`] for every bus word of it.
    pub pixel: Vec<Step>,
    /// Lines that are also held high throughout the periods of the sensor's masked pixels.
    pub on_black: Levels,
    /// Levels to set, one after another, after each read-out: a pulse that selects the next colour.
    pub after_readout: Vec<Levels>,
}
