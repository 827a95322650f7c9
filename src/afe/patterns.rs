//! Clock patterns that several chips share.
//!
//! Edges share a step only if their order cannot matter.

use super::error::{Result, forbid};
use crate::board::Sensor;
use crate::timing::clock::{ADC, RESET_LEVEL, RESET_SAMPLE, VIDEO, VIDEO_SAMPLE};
use crate::timing::{Clocking, Limit, Line, Moment, Step};
use crate::transport::Levels;

/// A bus word can be read so many nanoseconds after either edge of the chip's clock.
pub fn output_delay(name: &str, delay: f64) -> [Limit; 2] {
    [Line::Adc.rises(), Line::Adc.falls()]
        .map(|edge| Limit::at_least(name, edge, Moment::Read, delay))
}

/// The set-up and hold of a pulse on `line`, around the rise of the master clock that sees it.
pub fn vsmp_limits(line: Line) -> impl Iterator<Item = Limit> {
    [line.rises(), line.falls()].into_iter().flat_map(|edge| {
        let rise = Line::Adc.rises();
        [Limit::at_least("tVSMPSU", edge, rise, 6.0), Limit::at_least("tVSMPH", rise, edge, 3.0)]
    })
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
    let reset: &[_] = if cds { &[RESET_LEVEL | RESET_SAMPLE, RESET_LEVEL] } else { &[] };
    let video: &[_] = match video_ends {
        VideoEnds::Before => &[VIDEO | VIDEO_SAMPLE, VIDEO, ADC],
        VideoEnds::Together => &[VIDEO | VIDEO_SAMPLE, VIDEO | ADC],
        VideoEnds::After => &[VIDEO | VIDEO_SAMPLE, VIDEO | VIDEO_SAMPLE | ADC, VIDEO | ADC],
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

    /// The pattern, with the pulse on `line`. With CDS, `cdsref` places the reset sample: two cycles
    /// and so many more after the video's, but before the next.
    pub fn clocking(self, line: Levels, cdsref: Option<u16>, words_per_cycle: usize) -> Clocking {
        let video = self.sample_cycle() % self.cycles;
        let after = |cdsref| (2 + usize::from(cdsref)).min(self.cycles - 1);
        let reset = cdsref.map(|cdsref| (video + after(cdsref)) % self.cycles);
        let held = |cycle: usize| {
            let when = |due: Option<usize>, bits| if due == Some(cycle) { bits } else { 0 };
            when(Some(0), line) | when(Some(video), VIDEO) | when(reset, RESET_LEVEL)
        };
        let mut steps = vec![Step::Set(held(0))];
        for cycle in 0..self.cycles {
            steps.extend([Step::Set(held(cycle) | ADC), Step::Read, Step::Set(held(cycle + 1))]);
            steps.extend((words_per_cycle == 2).then_some(Step::Read));
        }
        Clocking::of(steps)
    }
}
