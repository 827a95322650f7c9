//! Black between the codes of a coarse converter.
//!
//! Shot noise spreads a lit pixel over neighbouring codes, so its mean is true. A dark one keeps to
//! one code, which may be half a code off. The offset DAC moves it across a whole code instead.

use std::f64::consts::TAU;

use super::measure::{Reading, Scene, measure, measure_dark};
use super::point::Amplifier;
use super::{OperatingPoint, Result, stats};
use crate::afe::{Profile, Setting};
use crate::machine::{Course, Machine, View};
use crate::pipeline::Shading;
use crate::units::Millivolts;

/// Noise of this share of a code is dither enough.
const NOISY: f64 = 0.45;
/// The most offsets that are tried, and the most codes that they move black by either way.
const MAX_OFFSETS: usize = 24;
const REACH: f64 = 2.0;
/// The harmonics of the converter's sawtooth error that the offsets are chosen to cancel.
const HARMONICS: u32 = 8;
/// The lines in which the rounding of masked pixels is measured.
const MASKED_LINES: usize = 32;

/// Measures the dark at `point`, to which the machine is tuned. The light is left off.
///
/// Masked pixels are given as they read at `point`, since pages are compared with that.
pub fn measure_black(
    machine: &mut Machine,
    views: &[View],
    point: &OperatingPoint,
    lines: usize,
) -> Result<Vec<Reading>> {
    let mut dark = measure_dark(machine, views, lines)?;
    let mut offsets = vec![Vec::new(); point.amplifiers.len()];
    let lanes = views
        .iter()
        .flat_map(|view| view.layout.taps.iter().map(|tap| view.layout.bus.lanes[tap.lane].bits));
    for (reading, bits) in dark.iter().zip(lanes) {
        let (code, channel) = (f64::from(1 << (16 - bits)), reading.tap.channel);
        if bits < 16 && reading.noise < NOISY * code && reading.typical() > 2.0 * REACH * code {
            offsets[channel] = offsets_across(code, point.amplifiers[channel], machine.profile());
        }
    }
    let Some(rounds) = offsets.iter().map(Vec::len).max().filter(|&rounds| rounds > 0) else {
        return Ok(dark);
    };
    for reading in dark.iter_mut().filter(|it| !offsets[it.tap.channel].is_empty()) {
        reading.levels.fill(0.0);
    }
    for round in 0..rounds {
        let mut moved = point.clone();
        for (amplifier, offsets) in moved.amplifiers.iter_mut().zip(&offsets) {
            amplifier.offset = offsets.get(round).copied().unwrap_or(amplifier.offset);
        }
        machine.tune(&moved.tuning())?;
        let readings = measure_dark(machine, views, lines.div_ceil(rounds))?;
        for (mean, reading) in dark.iter_mut().zip(readings) {
            let channel = mean.tap.channel;
            let zero = |it: &OperatingPoint| {
                it.amplifiers[channel].convert(machine.profile(), Millivolts(0.0))
            };
            let (shift, count) = (zero(&moved) - zero(point), offsets[channel].len());
            if round < count {
                for (mean, level) in mean.levels.iter_mut().zip(reading.levels) {
                    *mean += (level - shift) / count as f64;
                }
            }
        }
    }
    machine.tune(&point.tuning())?;
    Ok(dark)
}

/// Gives `shading` the level that its masked pixels have in `view`, if that has fewer bits than
/// calibration had. Their rounding would otherwise pass for a change of black.
pub fn round_masked(machine: &mut Machine, view: &View, shading: &mut Shading) -> Result<()> {
    let fine = View::of_each_side(machine.board(), machine.profile())?;
    let bits = |view: &View| view.layout.bus.lanes.iter().map(|lane| lane.bits).min();
    if view.layout.masked.is_empty() || fine.iter().all(|fine| bits(fine) <= bits(view)) {
        return Ok(());
    }
    let here = Scene::On(Course::Here);
    let exact = measure(machine, &fine, here, MASKED_LINES)?;
    let rounded = measure(machine, std::slice::from_ref(view), here, MASKED_LINES)?;
    for tap in &mut shading.taps {
        let level = |all: &[Reading]| all.iter().find(|it| it.tap.id == tap.id)?.masked;
        if let (Some(exact), Some(rounded)) = (level(&exact), level(&rounded)) {
            tap.masked = tap.masked.map(|masked| masked + (rounded - exact) as f32);
        }
    }
    Ok(())
}

/// The offsets around that of an `amplifier` which spread a level most evenly over one `code`.
fn offsets_across(code: f64, amplifier: Amplifier, profile: &Profile) -> Vec<Setting<Millivolts>> {
    let scale = amplifier.codes_per_millivolt(profile) / code;
    let shift = |it: &Setting<Millivolts>| (it.value.0 - amplifier.offset.value.0) * scale;
    let mut near = profile.offset.steps().to_vec();
    near.retain(|it| shift(it).abs() <= REACH);
    near.sort_by(|a, b| shift(a).abs().total_cmp(&shift(b).abs()));
    let error = |count: usize| -> f64 {
        let power = |harmonic: f64| {
            let angles = || near[..count].iter().map(|it| TAU * harmonic * shift(it));
            let parts = [f64::sin, f64::cos].map(|part| stats::mean(angles().map(part)));
            (parts[0].hypot(parts[1]) / harmonic).powi(2)
        };
        (1..=HARMONICS).map(f64::from).map(power).sum()
    };
    let best = (2..=near.len().min(MAX_OFFSETS)).min_by(|&a, &b| error(a).total_cmp(&error(b)));
    near.truncate(best.unwrap_or(0));
    near
}
