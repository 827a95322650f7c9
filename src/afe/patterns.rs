//! Clock patterns that several chips share.
//!
//! Edges share a call only if their order cannot matter. In particular, the sensor's clock never
//! moves in the call that takes a sample.

use super::clock::{ADC, RESET_SAMPLE, SENSOR, VIDEO_SAMPLE};
use super::error::{Result, forbid};
use super::{Clocking, Step};
use crate::board::Sensor;
use crate::transport::Levels;

impl Clocking {
    /// A pattern with nothing to do on black pixels or between read-outs.
    pub(super) fn of(pixel: Vec<Step>) -> Self {
        Self { pixel, on_black: 0, after_readout: Vec::new() }
    }

    /// Every line that it raises.
    pub(super) fn lines(&self) -> Levels {
        let set =
            self.pixel.iter().map(|step| if let Step::Set(lines) = step { *lines } else { 0 });
        set.chain(self.after_readout.iter().copied()).fold(self.on_black, |all, lines| all | lines)
    }
}

/// When the video sample ends, relative to the first rise of the ADC clock.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum VideoEnds {
    Before,
    /// The datasheet allows either order.
    Together,
    After,
}

/// Samples a pixel, with its reset level if `cds`, then gives `cycles` of the ADC clock.
///
/// A word is read after each rise, and after each fall if there are two `words_per_cycle`.
pub fn sample_then_convert(
    cds: bool,
    video_ends: VideoEnds,
    cycles: usize,
    words_per_cycle: usize,
) -> Clocking {
    let reset: &[_] = if cds { &[RESET_SAMPLE, 0] } else { &[] };
    let video: &[_] = match video_ends {
        VideoEnds::Before => &[SENSOR | VIDEO_SAMPLE, SENSOR, ADC],
        VideoEnds::Together => &[SENSOR | VIDEO_SAMPLE, SENSOR | ADC],
        VideoEnds::After => &[SENSOR | VIDEO_SAMPLE, SENSOR | VIDEO_SAMPLE | ADC, SENSOR | ADC],
    };
    let mut steps: Vec<_> = reset.iter().chain(video).map(|&lines| Step::Set(lines)).collect();
    for cycle in 0..cycles {
        steps.extend((cycle > 0).then_some(Step::Set(ADC)));
        steps.extend([Step::Read, Step::Set(0)]);
        steps.extend((words_per_cycle == 2).then_some(Step::Read));
    }
    Clocking::of(steps)
}

/// Wolfson-style timing: a master clock, and one pulse a pixel from which the chip times its samples.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Vsmp {
    /// Master clock cycles in a pixel period.
    pub cycles: usize,
    /// Whether the chip's own pulse follows the fall of the pin rather than its rise.
    pub on_falling_edge: bool,
    /// VDEL: the cycles by which it follows.
    pub delay: u16,
}

impl Vsmp {
    /// The cycle whose rise takes the video sample, when the pin is high across that of cycle 0.
    fn sample_cycle(self) -> usize {
        1 + usize::from(self.on_falling_edge) + usize::from(self.delay)
    }

    /// Refuses a delay under which the first useful pixels come before any sample is taken.
    pub fn check(self, sensor: &Sensor) -> Result<()> {
        let missed = self.sample_cycle() / self.cycles;
        let reason = format_args!(
            "sampling this late needs {missed} dummy pixels at the start, and the sensor has {}",
            sensor.dummy
        );
        forbid(missed > sensor.dummy, if self.delay > 0 { "vdel" } else { "vsmp-edge" }, reason)
    }

    /// How many cycles later than usual in its period a pixel is sampled, and so comes out.
    pub fn lateness(self) -> i32 {
        (self.sample_cycle() % self.cycles) as i32 - 1
    }

    /// The pattern, with the pulse on `line`.
    ///
    /// The sensor shows its video only around the sampling edge, so that every other rise finds
    /// the reset level, wherever CDSREF puts that sample.
    pub fn clocking(self, line: Levels, words_per_cycle: usize) -> Clocking {
        let sample = self.sample_cycle() % self.cycles;
        let held = |cycle: usize| {
            (if cycle == 0 { line } else { 0 }) | (if cycle == sample { SENSOR } else { 0 })
        };
        let mut steps = vec![Step::Set(held(0))];
        for cycle in 0..self.cycles {
            steps.extend([Step::Set(held(cycle) | ADC), Step::Read, Step::Set(held(cycle + 1))]);
            steps.extend((words_per_cycle == 2).then_some(Step::Read));
        }
        Clocking::of(steps)
    }
}
