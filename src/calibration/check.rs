//! Short captures that confirm a calibration: before a page, and after it.

use super::blemish::{self, Comparison, Dirt};
use super::measure::{Reading, Scene, measure, measure_dark};
use super::procedure::{look_at_strip, response};
use super::warm_up::light_up;
use super::{Calibration, Error, FULL_SCALE, Result, stats};
use crate::board::MotionKind;
use crate::machine::{Machine, View};
use crate::pipeline::{Shading, TapShading};

const CHECK_LINES: usize = 9;
/// The change of light that is corrected for. A greater one would spend the headroom.
const MAX_LIGHT_CHANGE: f64 = 0.02;
/// The same for black.
const MAX_BLACK_CHANGE: f64 = 0.008 * FULL_SCALE;
/// How much the light may change from one part of the line to another, beyond the noise.
const MAX_SHAPE_CHANGE: f64 = 0.003;

/// A calibration that has been seen to hold.
#[derive(Debug, Clone)]
pub struct Confirmed {
    /// Its shading, brought to the present black and light.
    pub shading: Shading,
    /// The dirt on the strip now.
    pub dirt: Vec<Dirt>,
}

/// Sets the machine as `calibration` says and looks whether it still holds. The light is left on.
pub fn check(machine: &mut Machine, calibration: &Calibration) -> Result<Option<Confirmed>> {
    let views = View::of_each_side(machine.board(), machine.profile())?;
    machine.tune(&calibration.point.tuning())?;
    if machine.board().motion.kind == MotionKind::Continuous {
        return check_black_alone(machine, &views, calibration);
    }
    let (lit, dark) = look_at_strip(machine, &views, CHECK_LINES)?;
    let (mut taps, mut dirt) = (Vec::new(), Vec::new());
    for (index, (lit, then)) in lit.iter().zip(&calibration.shading.taps).enumerate() {
        let now = with_black(then, dark.get(index).unwrap_or(lit));
        match now.and_then(|now| with_light(now, lit)) {
            Ok((now, runs)) => {
                taps.push(now);
                dirt.extend(runs.into_iter().map(|run| (&lit.tap, run)));
            }
            Err(change) => return Ok(reject(change)),
        }
    }
    let dirt = Dirt::locate(machine.board(), dirt.iter().map(|(tap, run)| (*tap, run)));
    Ok(Some(Confirmed { shading: Shading { taps }, dirt }))
}

/// Fails if the strip no longer looks as it did when `shading` was confirmed.
pub fn check_after_page(
    machine: &mut Machine,
    calibration: &Calibration,
    shading: &Shading,
) -> Result<()> {
    if machine.board().motion.kind == MotionKind::Continuous {
        return Ok(());
    }
    let views = View::of_each_side(machine.board(), machine.profile())?;
    machine.tune(&calibration.point.tuning())?;
    let lit = measure(machine, &views, Scene::Strip, CHECK_LINES)?;
    lit.iter().zip(&shading.taps).try_for_each(|(lit, before)| {
        let channel = machine.profile().channels[lit.tap.channel];
        let response = response_to(lit, before);
        let change = light_change(&response, before);
        if change.abs() > MAX_LIGHT_CHANGE {
            return Err(Error::WhiteChanged { channel, percent: 100.0 * change });
        }
        Comparison::new(&response, before).map(drop).ok_or(Error::PatternChanged(channel))
    })
}

/// A conveyor has no strip to look at: what is in view is the document.
fn check_black_alone(
    machine: &mut Machine,
    views: &[View],
    calibration: &Calibration,
) -> Result<Option<Confirmed>> {
    let has_masked = machine.board().sensor.black > 0;
    let mut black = Vec::new();
    if !has_masked {
        black = measure_dark(machine, views, CHECK_LINES)?;
    }
    light_up(machine, views)?;
    if has_masked {
        black = measure(machine, views, Scene::Strip, CHECK_LINES)?;
    }
    let taps = calibration.shading.taps.iter().zip(&black).map(|(then, now)| with_black(then, now));
    Ok(match taps.collect() {
        Ok(taps) => Some(Confirmed { shading: Shading { taps }, dirt: Vec::new() }),
        Err(change) => reject(change),
    })
}

/// What has changed too much, in words.
type Change = &'static str;

fn reject(change: Change) -> Option<Confirmed> {
    tracing::info!("the calibration no longer holds: {change} has changed");
    None
}

/// Moves `then` to the black of `now`: that of its masked pixels, or else of all its pixels.
fn with_black(then: &TapShading, now: &Reading) -> std::result::Result<TapShading, Change> {
    let drift = match now.masked.zip(then.masked) {
        Some((now, then)) => now - f64::from(then),
        None => stats::median(
            now.levels.iter().zip(&then.dark).map(|(now, &then)| now - f64::from(then)),
        ),
    };
    if drift.abs() > MAX_BLACK_CHANGE {
        return Err("the black level");
    }
    // The pipeline follows the masked pixels by itself.
    let shift = if then.masked.is_some() { 0 } else { drift.round() as i16 };
    let moved =
        |levels: &[u16]| levels.iter().map(|level| level.saturating_add_signed(shift)).collect();
    Ok(TapShading { dark: moved(&then.dark), white: moved(&then.white), ..then.clone() })
}

/// Scales `shading` to the light of `lit`. Also gives the pixels that look at dirt.
fn with_light(
    mut shading: TapShading,
    lit: &Reading,
) -> std::result::Result<(TapShading, Vec<std::ops::Range<usize>>), Change> {
    let response = response_to(lit, &shading);
    let change = light_change(&response, &shading);
    if change.abs() > MAX_LIGHT_CHANGE {
        return Err("the light");
    }
    let comparison = Comparison::new(&response, &shading).ok_or("the sensor")?;
    let trend_noise = comparison.scatter / (stats::trend_block(response.len()) as f64).sqrt();
    let is_reshaped =
        |slow: &f64| (slow - 1.0 - change).abs() > MAX_SHAPE_CHANGE + 8.0 * trend_noise;
    if comparison.trend.iter().any(is_reshaped) {
        return Err("the spread of the light");
    }
    let margin = comparison.tolerance() * stats::quantile(response.clone(), 0.95);
    let found = blemish::inspect(&dark_levels(&shading), &response, Some(&shading));
    if response.iter().zip(&comparison.expected).any(|(now, due)| now - due > margin)
        || found.defects.iter().any(|index| shading.defects.binary_search(index).is_err())
    {
        return Err("a pixel");
    }
    let responses: Vec<_> = blemish::response_of(&shading).collect();
    for (white, response) in shading.white.iter_mut().zip(responses) {
        *white = (f64::from(*white) + response * change).round() as u16;
    }
    Ok((shading, found.dirt))
}

fn dark_levels(shading: &TapShading) -> Vec<f64> {
    shading.dark.iter().map(|&level| level.into()).collect()
}

fn response_to(lit: &Reading, shading: &TapShading) -> Vec<f64> {
    response(lit, &dark_levels(shading), shading.masked.map(f64::from))
}

/// The share by which most pixels' `response` exceeds that in `shading`.
fn light_change(response: &[f64], shading: &TapShading) -> f64 {
    stats::median(response.iter().zip(blemish::response_of(shading)).map(|(now, then)| now / then))
        - 1.0
}
