//! Too much light for the sensor: saturation, blooming, and what cures them.

use std::time::Duration;

use super::bow::Bow;
use super::stats;
use super::steps::{QUIET, Step, Steps};
use crate::board::{CaptureKind, LightKind};
use crate::machine::{Course, Machine, Result, View};
use crate::units::{Milliseconds, Millivolts};

/// The brightest pixels are this share of a tap, and at least so many.
const BRIGHTEST: (f64, usize) = (0.01, 8);
/// Saturated pixels show less than this share of the growth that they show at shorter exposures.
const STUNTED: f64 = 0.3;
/// Any pixel with room shows this much, even if it gathers most of its light during the read-out.
const LEAST_GROWTH: f64 = 0.08;
/// Pixels within this share of each other are level, but for their dark pattern.
const LEVEL: f64 = 0.015;
/// A level top within this share of `sensor.saturation` is taken for it.
const AS_STATED: f64 = 0.1;
/// Blooming is compared between this many stretches of a read-out.
const STRETCHES: usize = 8;
/// It counts from this many deviations of its noise.
const DEVIATIONS: f64 = 4.0;
/// A pixel that gathers light for this share of the read-out has no gate, which does no harm.
const GATELESS: f64 = 0.35;

/// The signal at which the brightest pixels stop, if they do. The sensor is `stated` to stop there.
pub fn saturation(steps: &Steps, stated: Millivolts) -> Option<Millivolts> {
    let Steps { at, above, below, .. } = steps;
    let mut order = steps.sound.clone();
    // Both steps choose, so that the noise of neither passes for growth or for the lack of it.
    let brightness = |pixel: usize| at.signals[pixel] + above.as_ref().unwrap_or(at).signals[pixel];
    order.sort_by(|&a, &b| brightness(b).total_cmp(&brightness(a)));
    let count = ((BRIGHTEST.0 * order.len() as f64) as usize).max(BRIGHTEST.1);
    let brightest = order.chunks(count).next()?;
    let is_saturated = match above {
        Some(above) => {
            let usual = below.as_ref().map_or(0.0, |[low, middle]| low.growth(middle, brightest));
            at.growth(above, brightest) < (STUNTED * usual).max(LEAST_GROWTH)
                // Pixels that saturate only just show no step that ends where they do.
                || at.exposure < steps.tried && has_quiet_top(steps, above, &order, count)
        }
        None => has_quiet_top(steps, at, &order, count) || has_level_top(steps, &order, stated),
    };
    is_saturated.then(|| Millivolts(above.as_ref().unwrap_or(at).median(brightest)))
}

/// Whether the first `count` pixels in `order` of brightness have lost the noise that others have.
fn has_quiet_top(steps: &Steps, step: &Step, order: &[usize], count: usize) -> bool {
    let brightest = &order[..count.min(order.len())];
    let noisiest = stats::max(order.chunks_exact(count).map(|it| steps.variance(step, it)));
    steps.is_quiet(step, brightest) && steps.variance(step, brightest) < QUIET * noisiest
}

/// Whether nearly all pixels lie level with only the noise of black, or many at the `stated` swing.
fn has_level_top(steps: &Steps, order: &[usize], stated: Millivolts) -> bool {
    let level = |share: f64| steps.at.signals[order[(share * order.len() as f64) as usize]];
    let top = level(BRIGHTEST.0);
    let is_level_for = |share| level(share) > (1.0 - LEVEL) * top;
    let has_noise = steps.dark_variance > steps.hidden_variance;
    is_level_for(0.9) && has_noise && steps.is_quiet(&steps.at, order)
        || is_level_for(0.1) && (top / stated.0 - 1.0).abs() < AS_STATED
}

/// How long the light goes on shining on the photodiodes while one read-out of `view` is clocked.
pub fn lit_readout(machine: &mut Machine, view: &View) -> Result<Milliseconds> {
    let board = machine.board();
    if board.light.kind == LightKind::Leds || board.is_light_flashed() {
        return Ok(Milliseconds(0.0));
    }
    if let Some(bridge) = board.capture.active_bridge() {
        return Ok(Milliseconds(1e3 * view.layout.periods as f64 / bridge.pixel_rate.0));
    }
    let (lines, start) = (1 + board.capture.settle_lines, machine.now());
    machine.capture(view, Course::Here, 1, |_| {})?;
    let exposed: Duration = machine.tuning().exposures.iter().map(|time| time.duration()).sum();
    Ok(((machine.now() - start) / lines).saturating_sub(exposed).into())
}

/// How many times over a `readout` of this length fills a photodiode that holds `full`.
pub fn overfill(steps: &Steps, readout: Milliseconds, full: Millivolts) -> f64 {
    let brightest = stats::quantile(steps.sound.iter().map(|&pixel| steps.at.signals[pixel]), 0.99);
    brightest / full.0 * readout.0 / steps.at.exposure.0
}

/// The share of white that spills into the worst stretch of a `readout`, if there are steps.
///
/// What spills does not grow with the exposure, and there is more of it late in the read-out. An
/// exposure that runs long by a fixed time adds as much to the first pixel as to the last.
pub fn blooming(steps: &Steps, bow: Bow, readout: Milliseconds) -> Option<f64> {
    let [short, long] = steps.ends()?;
    let signal = |step: &Step, pixel: usize| bow.straighten(step.signals[pixel]);
    let growth = long.exposure.0 / short.exposure.0 - 1.0;
    // The share of each pixel's signal at the shorter step that is owed to its exposure.
    let earned = |&pixel: &usize| (signal(long, pixel) / signal(short, pixel) - 1.0) / growth;
    let floor = steps.at.median(&steps.sound) / 4.0;
    let lit = steps.sound.iter().copied().filter(|&pixel| steps.at.signals[pixel] > floor);
    let lit: Vec<_> = lit.collect();
    let stretch = |pixels: &[usize]| {
        let middle = stats::median(pixels.iter().map(earned));
        let scatter = stats::deviation(pixels.iter().map(|pixel| earned(pixel) - middle));
        (middle, scatter / (pixels.len() as f64).sqrt())
    };
    let mut stretches = lit.chunks_exact((lit.len() / STRETCHES).max(1)).map(stretch);
    let (first, first_noise) = stretches.next()?;
    let (worst, noise) = stretches.min_by(|a, b| a.0.total_cmp(&b.0))?;
    // The exposure that would give as much as the worst stretch gets besides.
    let spilt = short.exposure.0 * (first / worst.max(f64::EPSILON) - 1.0);
    let is_real = first - worst > DEVIATIONS * noise.hypot(first_noise);
    // Nothing spills unless the read-out is long enough to fill a photodiode.
    let can_spill = readout > steps.at.exposure && spilt < GATELESS * readout.0;
    Some(if is_real && can_spill { spilt / steps.at.exposure.0 } else { 0.0 })
}

/// What to do about light that is too much for the shortest exposure.
pub fn cure_for_glare(machine: &Machine) -> String {
    let (board, shortest) = (machine.board(), *machine.exposure_range().start());
    let (key, allowed) = match board.exposure.fixed {
        true => ("exposure.initial", board.exposure.initial),
        false => ("exposure.min", board.exposure.min),
    };
    match board.capture.kind {
        _ if shortest > allowed => cure_for_slowness(machine),
        CaptureKind::Gpio => format!("dim the light, or lower `{key}`"),
        _ if board.exposure.fixed => {
            format!("dim the light, or shorten the bridge's exposure and `{key}`")
        }
        _ => format!("dim the light, or lower `{key}`"),
    }
}

/// What to do about light that is too much for the pace of the capture path.
pub fn cure_for_slowness(machine: &Machine) -> String {
    let board = machine.board();
    let cure = match (board.capture.kind, board.light.kind) {
        (CaptureKind::Gpio, LightKind::Lamp) if !board.light.strobe => {
            "set `light.strobe = true` if the lamp is white LEDs, or use a bridge"
        }
        (CaptureKind::Gpio, _) => "or use a bridge",
        _ => "or raise `capture.bridge.pixel-rate`",
    };
    format!("dim the light, {cure}")
}
