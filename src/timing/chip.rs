//! What a chip's mode asks of the clocks, whatever the sensor.

use super::{Limit, Line, Moment};
use crate::transport::Levels;

/// The bits of a [`Step::Set`]: the chip's lines that are high, and what the sensor must show.
pub mod clock {
    use super::{Levels, Line};

    /// ADCCLK, DCLK or ADCK.
    pub const ADC: Levels = Line::Adc.bit();
    /// CDSCLK1, which is also VSMP.
    pub const RESET_SAMPLE: Levels = Line::ResetSample.bit();
    /// CDSCLK2 or SH.
    pub const VIDEO_SAMPLE: Levels = Line::VideoSample.bit();
    /// RLC/ACYC or CLP.
    pub const CLAMP: Levels = Line::Clamp.bit();
    /// Not a line: the sensor shows its video in these steps, and the last of them samples it.
    pub const VIDEO: Levels = 1 << 30;
    /// The same for its reset level.
    pub const RESET_LEVEL: Levels = 1 << 31;
}

/// One step of a pixel period.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Step {
    /// Set the chip's lines. At least one changes, and those that do may change in any order.
    Set(Levels),
    /// Read the next bus word.
    Read,
}

/// How to clock a chip in one mode. Every line is low before the first step and after the last.
#[derive(Debug, Clone, PartialEq)]
pub struct Clocking {
    /// One pixel period in order, with a [`Step::Read`] for every bus word of it.
    pub pixel: Vec<Step>,
    /// The datasheet's timing table. Only this keeps a period's first steps behind the last ones of
    /// the period before, where they are on different lines.
    pub limits: Vec<Limit>,
    /// Lines that are also held high throughout the periods of the sensor's masked pixels.
    pub on_black: Levels,
    /// Lines that are also held high through every period.
    pub throughout: Levels,
    /// Levels to set, one after another, after each read-out: a pulse that selects the next colour.
    pub after_readout: Vec<Levels>,
}

impl Clocking {
    /// A pattern with nothing to do on black pixels or between read-outs.
    pub fn of(pixel: Vec<Step>) -> Self {
        let hold = Limit::at_least("data hold", Moment::Read, Line::Adc.rises(), 0.0);
        Self { pixel, limits: vec![hold], on_black: 0, throughout: 0, after_readout: Vec::new() }
    }

    /// The same, under some more `limits`. Those whose edges it does not make have no effect.
    pub fn within(mut self, limits: impl IntoIterator<Item = Limit>) -> Self {
        self.limits.extend(limits);
        self
    }

    /// The first and the last step in which the sensor must show this `level`.
    pub(super) fn window(&self, level: Levels) -> Option<(usize, usize)> {
        let shows = |step: &Step| matches!(step, Step::Set(bits) if bits & level != 0);
        self.pixel.iter().position(shows).zip(self.pixel.iter().rposition(shows))
    }
}

/// The edges that take the chip's lines `from` some levels `to` others.
pub(super) fn edges(from: Levels, to: Levels) -> impl Iterator<Item = Moment> {
    Line::among(from ^ to).map(move |line| Moment::Edge(line, to & line.bit() != 0))
}
