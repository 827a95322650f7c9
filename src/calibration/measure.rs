//! The level and noise of every pixel, from many lines, with specks left out.

use super::stats;
use crate::machine::{Course, Machine, Result, View};
use crate::pipeline::{Layout, Tap};

/// The first lines, whose median is each pixel's level until the rest refine it.
const FIRST_LINES: usize = 15;
/// A sample this many noise deviations from its pixel's median is not averaged.
const GATE_DEVIATIONS: f64 = 6.0;
/// A sample that lacks this share of its pixel's level has something in front of it.
const SHADOW_DEPTH: f64 = 0.08;
/// Noise is estimated from about this many pixels of each line.
const NOISE_PIXELS: usize = 512;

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
}

impl Reading {
    /// The level of a typical active pixel.
    pub fn typical(&self) -> f64 {
        stats::median(self.levels.iter().copied())
    }
}

/// Measures every tap of `views` over `lines` lines, with the machine's light and tuning.
pub fn measure(
    machine: &mut Machine,
    views: &[View],
    scene: Scene,
    lines: usize,
) -> Result<Vec<Reading>> {
    let mut readings = Vec::new();
    for view in views {
        let layout = &view.layout;
        let first_lines = lines.min(FIRST_LINES);
        let mut taps: Vec<_> = layout.taps.iter().map(|_| Tally::new(first_lines)).collect();
        let mut samples = Vec::new();
        let mut take = |line: &[u8]| {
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
        readings
            .extend(taps.iter().zip(&layout.taps).map(|(tally, tap)| tally.reading(layout, tap)));
    }
    Ok(readings)
}

/// The same with the light off. The light is left off.
pub fn measure_dark(machine: &mut Machine, views: &[View], lines: usize) -> Result<Vec<Reading>> {
    machine.set_light(false)?;
    measure(machine, views, Scene::On(Course::Here), lines)
}

/// One pixel's samples, as differences from their median.
#[derive(Debug, Clone, Default)]
struct Pixel {
    median: f32,
    count: f32,
    sum: f32,
    squares: f32,
    shadows: u32,
}

/// The samples of one tap so far.
struct Tally {
    first_lines: usize,
    /// The first lines, until there are enough for a median.
    held: Vec<Vec<u16>>,
    pixels: Vec<Pixel>,
    gate: f32,
}

impl Tally {
    fn new(first_lines: usize) -> Self {
        Self { first_lines, held: Vec::new(), pixels: Vec::new(), gate: 0.0 }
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
            let median = *column.select_nth_unstable(held.len() / 2).1;
            Pixel { median: median.into(), ..Pixel::default() }
        };
        self.pixels = (0..samples.len()).map(median).collect();
        let errors = held.iter().flat_map(|line| {
            let pairs = line.iter().zip(&self.pixels).step_by(line.len() / NOISE_PIXELS + 1);
            pairs.map(|(&sample, pixel)| f64::from(sample) - f64::from(pixel.median))
        });
        // A coarse converter shows no deviation, yet still flickers between neighbouring codes.
        let two_steps = f64::from(2 << (16 - bits));
        self.gate = (GATE_DEVIATIONS * stats::deviation(errors) + two_steps) as f32;
        held.iter().for_each(|line| self.accumulate(line));
    }

    fn accumulate(&mut self, samples: &[u16]) {
        for (&sample, pixel) in samples.iter().zip(&mut self.pixels) {
            let error = f32::from(sample) - pixel.median;
            if error.abs() <= self.gate {
                pixel.count += 1.0;
                pixel.sum += error;
                pixel.squares += error * error;
            } else if -error > SHADOW_DEPTH as f32 * pixel.median {
                pixel.shadows += 1;
            }
        }
    }

    fn reading(&self, layout: &Layout, tap: &Tap) -> Reading {
        let (masked, active) = self.pixels.split_at(layout.masked.len().min(self.pixels.len()));
        let level = |pixel: &Pixel| f64::from(pixel.median) + f64::from(pixel.sum / pixel.count);
        let variance = |pixel: &Pixel| {
            f64::from(
                (pixel.squares - pixel.sum.powi(2) / pixel.count) / (pixel.count - 1.0).max(1.0),
            )
        };
        let noise = |pixels: &[Pixel]| stats::mean(pixels.iter().map(variance)).max(0.0).sqrt();
        Reading {
            tap: tap.clone(),
            levels: active.iter().map(level).collect(),
            noise: noise(active),
            masked: (!masked.is_empty()).then(|| stats::mean(masked.iter().map(level))),
            masked_noise: noise(masked),
            specks: (0..active.len()).filter(|&index| active[index].shadows > 1).collect(),
        }
    }
}
