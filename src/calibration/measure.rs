//! The level and noise of every pixel, from many lines, with specks left out.
//!
//! What a whole line gains or loses is the light's doing. It counts towards the levels, but
//! neither as noise nor as a speck.

use super::data_lines::{self, Subject};
use super::levels::CLIPPED_HIGH;
use super::{FULL_SCALE, Result, stats};
use crate::board::MotionKind;
use crate::machine::{self, Course, Machine, View};
use crate::pipeline::Tap;

/// The first lines, whose median is each pixel's level until the rest refine it.
pub const FIRST_LINES: usize = 15;
/// A sample this many noise deviations from its pixel's median is not averaged.
const GATE_DEVIATIONS: f64 = 6.0;
/// A sample that lacks this share of its pixel's level has something in front of it.
const SHADOW_DEPTH: f64 = 0.08;
/// Noise is estimated from about this many pixels of each line.
const NOISE_PIXELS: usize = 512;
/// A pixel this far above black shows changes of the light.
const LIT: f64 = 0.02 * FULL_SCALE;

/// What the sensor is shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scene {
    /// The white strip, over its whole length.
    Strip,
    /// Whatever lies on this course.
    On(Course),
}

/// One tap, measured. Levels are in codes.
#[derive(Debug, Clone)]
pub struct Reading {
    pub tap: Tap,
    /// The level of each active pixel.
    pub levels: Vec<f64>,
    /// The rms noise of one sample of them.
    pub noise: f64,
    /// The mean of the masked pixels, if there are any.
    pub masked: Option<f64>,
    /// The rms noise of one sample of those.
    pub masked_noise: f64,
    /// The active pixels that were in shadow on some lines.
    pub specks: Vec<usize>,
    /// The rms share by which the light differed from line to line, beyond noise and grain.
    pub unrest: f64,
}

impl Reading {
    /// The level of a typical active pixel.
    pub fn typical(&self) -> f64 {
        stats::median(self.levels.iter().copied())
    }
}

/// Measures every tap of `views` over `lines` lines, with the machine's light and tuning.
///
/// Fails if the strip or the dark shows a faulty data line.
pub fn measure(
    machine: &mut Machine,
    views: &[View],
    scene: Scene,
    lines: usize,
) -> Result<Vec<Reading>> {
    let subject = match scene {
        _ if !machine.is_light_on() => Some(Subject::Dark),
        Scene::Strip if machine.board().motion.kind == MotionKind::Continuous => {
            Some(Subject::Scene)
        }
        Scene::Strip => Some(Subject::Strip),
        Scene::On(_) => None,
    };
    let mut readings = Vec::new();
    for view in views {
        let layout = &view.layout;
        let first_lines = lines.min(FIRST_LINES);
        let tally = |_| Tally::new(first_lines, layout.masked.len(), machine.is_light_on());
        let mut taps: Vec<_> = layout.taps.iter().map(tally).collect();
        let mut samples = Vec::new();
        let mut kept = Vec::new();
        let mut take = |line: &[u8]| {
            if subject.is_some() && kept.len() < data_lines::LINES {
                kept.push(line.to_vec());
            }
            for (tap, tally) in layout.taps.iter().zip(&mut taps) {
                samples.clear();
                samples.extend(layout.samples(line, tap, layout.masked.clone()));
                samples.extend(layout.samples(line, tap, layout.active.clone()));
                tally.add(&samples, layout.bus.lanes[tap.lane].bits);
            }
        };
        match scene {
            // The first lines have a pass of their own, so that no speck covers most of them.
            Scene::Strip => [first_lines, lines - first_lines]
                .into_iter()
                .try_for_each(|lines| machine.capture_strip(view, lines, &mut take))?,
            Scene::On(course) => machine.capture(view, course, lines, take)?,
        }
        subject.map_or(Ok(()), |subject| data_lines::check(layout, &kept, subject))?;
        readings.extend(taps.iter().zip(&layout.taps).map(|(tally, tap)| tally.reading(tap)));
    }
    Ok(readings)
}

/// The same with the light off. The light is left off.
pub fn measure_dark(machine: &mut Machine, views: &[View], lines: usize) -> Result<Vec<Reading>> {
    machine.set_light(false)?;
    if !machine.board().is_light_flashed() || machine.board().motion.motor.is_none() {
        return measure(machine, views, Scene::On(Course::Here), lines);
    }
    // Nothing empties the sensor between lines, so dark current gathers while the motor steps too.
    let mut readings = Vec::new();
    for view in views.chunks(1) {
        let strip = machine.motion().find_strip().map_err(machine::Error::from)?;
        let room = ((strip.end - strip.start) as usize).max(FIRST_LINES);
        let course = Course::Along { first: strip.start, stride: 1 };
        readings.extend(measure(machine, view, Scene::On(course), lines.min(room))?);
    }
    Ok(readings)
}

/// One pixel's samples, as differences from their median under the light of each line.
#[derive(Debug, Clone, Default)]
struct Pixel {
    median: f32,
    /// The part of the median that is light.
    light: f32,
    count: f32,
    sum: f32,
    squares: f32,
    shadows: u32,
}

/// The samples of one tap so far.
struct Tally {
    first_lines: usize,
    masked: usize,
    is_lit: bool,
    /// The first lines, until there are enough for a median.
    held: Vec<Vec<u16>>,
    pixels: Vec<Pixel>,
    gate: f32,
    /// The share by which each line was brighter than the medians.
    surpluses: Vec<f64>,
}

impl Tally {
    fn new(first_lines: usize, masked: usize, is_lit: bool) -> Self {
        let (held, pixels, surpluses) = Default::default();
        Self { first_lines, masked, is_lit, held, pixels, gate: 0.0, surpluses }
    }

    fn add(&mut self, samples: &[u16], bits: u32) {
        if !self.pixels.is_empty() {
            return self.accumulate(samples);
        }
        self.held.push(samples.to_vec());
        if self.held.len() < self.first_lines {
            return;
        }
        let held = std::mem::take(&mut self.held);
        let mut column = Vec::new();
        let median = |index: usize| {
            column.clear();
            column.extend(held.iter().map(|line| line[index]));
            f64::from(*column.select_nth_unstable(held.len() / 2).1)
        };
        let medians: Vec<_> = (0..samples.len()).map(median).collect();
        let black = stats::median(medians.iter().copied().take(self.masked));
        let pixel = |&median: &f64| {
            let shows_light = self.is_lit && (black + LIT..CLIPPED_HIGH).contains(&median);
            let light = if shows_light { median - black } else { 0.0 };
            Pixel { median: median as f32, light: light as f32, ..Pixel::default() }
        };
        self.pixels = medians.iter().map(pixel).collect();
        let errors = held.iter().flat_map(|line| {
            let surplus = self.surplus(line);
            self.some_of(line).map(move |(sample, pixel)| pixel.error(sample, surplus).into())
        });
        // A coarse converter shows no deviation, yet still flickers between neighbouring codes.
        let two_steps = f64::from(2 << (16 - bits));
        self.gate = (GATE_DEVIATIONS * stats::deviation(errors) + two_steps) as f32;
        held.iter().for_each(|line| self.accumulate(line));
    }

    fn some_of<'a>(&'a self, samples: &'a [u16]) -> impl Iterator<Item = (u16, &'a Pixel)> {
        // An odd step meets odd and even pixels alike.
        samples.iter().copied().zip(&self.pixels).step_by((samples.len() / NOISE_PIXELS) | 1)
    }

    /// The share by which most of a line's `samples` have more light than the medians.
    fn surplus(&self, samples: &[u16]) -> f32 {
        let lit = self.some_of(samples).filter(|(_, pixel)| pixel.light > 0.0);
        let shares = lit.map(|(sample, pixel)| pixel.error(sample, 0.0) / pixel.light);
        stats::median(shares.map(f64::from)) as f32
    }

    fn accumulate(&mut self, samples: &[u16]) {
        let surplus = self.surplus(samples);
        self.surpluses.push(surplus.into());
        for (&sample, pixel) in samples.iter().zip(&mut self.pixels) {
            let error = pixel.error(sample, surplus);
            if error.abs() <= self.gate {
                pixel.count += 1.0;
                pixel.sum += error;
                pixel.squares += error * error;
            } else if -error > SHADOW_DEPTH as f32 * pixel.median {
                pixel.shadows += 1;
            }
        }
    }

    fn reading(&self, tap: &Tap) -> Reading {
        let (masked, active) = self.pixels.split_at(self.masked.min(self.pixels.len()));
        let surplus = stats::mean(self.surpluses.iter().copied());
        let level = |pixel: &Pixel| {
            let usual = f64::from(pixel.median) + surplus * f64::from(pixel.light);
            usual + f64::from(pixel.sum / pixel.count.max(1.0))
        };
        let variance = |pixel: &Pixel| {
            let squares = pixel.squares - pixel.sum.powi(2) / pixel.count.max(1.0);
            f64::from(squares / (pixel.count - 1.0).max(1.0))
        };
        let noise = |pixels: &[Pixel]| stats::mean(pixels.iter().map(variance)).max(0.0).sqrt();
        let light = stats::median(active.iter().map(|pixel| pixel.light.into())).max(LIT);
        let line_noise = noise(active) / light / (active.len().min(NOISE_PIXELS) as f64).sqrt();
        let unrest = stats::mean(self.surpluses.iter().map(|line| (line - surplus).powi(2)));
        Reading {
            tap: tap.clone(),
            levels: active.iter().map(level).collect(),
            noise: noise(active),
            masked: (!masked.is_empty()).then(|| stats::mean(masked.iter().map(level))),
            masked_noise: noise(masked),
            specks: (0..active.len()).filter(|&index| active[index].shadows > 1).collect(),
            unrest: (unrest - (2.5 * line_noise).powi(2)).max(0.0).sqrt(),
        }
    }
}

impl Pixel {
    /// How far a `sample` is from what it should be on a line with this `surplus` of light.
    fn error(&self, sample: u16, surplus: f32) -> f32 {
        f32::from(sample) - self.median - surplus * self.light
    }
}
