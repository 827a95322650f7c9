//! Waits for a lamp until its trend says that little drift is left.

use std::time::Duration;

use super::measure::{Scene, measure};
use super::{FULL_SCALE, Failure, OperatingPoint, Result, stats};
use crate::board::LightKind;
use crate::machine::{self, Course, Machine, View};
use crate::units::Milliseconds;

/// A lamp is steady when it has less than this share of its light left to gain or lose.
const STEADY: f64 = 0.001;
const FIRST_WAIT: Duration = Duration::from_millis(400);
/// Each wait is this much longer than the last, so that a slow drift rises above the noise.
const WAIT_GROWTH: f64 = 1.2;
/// The time constant assumed for a drift that is not slowing down.
const SLOWEST_SECONDS: f64 = 120.0;
/// About this many pixels are averaged in one look.
const LOOK_PIXELS: usize = 8192;
/// Drift is taken as a share of at least this level, so that darkness is steady.
const LEVEL_FLOOR: f64 = 0.05 * FULL_SCALE;

#[derive(Debug, Clone, Copy)]
struct Look {
    seconds: f64,
    level: f64,
}

/// Switches the light on, and returns once it is steady. The tuning is left as it was.
pub fn light_up(machine: &mut Machine, views: &[View]) -> Result<()> {
    machine.set_light(true)?;
    let light = &machine.board().light;
    if light.kind == LightKind::Lamp && light.warm_up_limit.0 > 0.0 && !machine.is_light_steady() {
        let tuning = machine.tuning();
        wait_for_lamp(machine, &views[..1])?;
        machine.tune(&tuning)?;
    }
    machine.note_light_steady();
    Ok(())
}

fn wait_for_lamp(machine: &mut Machine, view: &[View]) -> Result<()> {
    machine.go_to_strip()?;
    let (start, limit) = (machine.now(), machine.board().light.warm_up_limit);
    let mut point = OperatingPoint::raised(machine);
    let (mut looks, mut wait) = (Vec::new(), FIRST_WAIT);
    loop {
        machine.tune(&point.tuning())?;
        let (level, is_near_clipping) = look(machine, view, &point)?;
        let shorter = machine.nearest_exposure(Milliseconds(point.exposures[0].0 / 3.0));
        if is_near_clipping && shorter < point.exposures[0] {
            point.exposures[0] = shorter;
            looks.clear();
            continue;
        }
        let elapsed = machine.now() - start;
        looks.push(Look { seconds: elapsed.as_secs_f64(), level });
        match looks.last_chunk().map(drift_to_come) {
            Some(drift) if drift < STEADY => {
                tracing::debug!(?elapsed, "the lamp is steady");
                return Ok(());
            }
            Some(drift) if elapsed >= limit.duration() => {
                return Err(Failure::NeverSteady { drift: 100.0 * drift, limit }.into());
            }
            _ => machine.wait(wait)?,
        }
        wait = wait.mul_f64(WAIT_GROWTH);
    }
}

/// The mean light on the sensor, and whether more of it might be clipped.
fn look(
    machine: &mut Machine,
    view: &[View],
    point: &OperatingPoint,
) -> machine::Result<(f64, bool)> {
    let lines = (LOOK_PIXELS / machine.board().sensor.pixels).clamp(1, 16);
    let readings = measure(machine, view, Scene::On(Course::Here), lines)?;
    let (mut level, mut is_near_clipping) = (0.0, false);
    for reading in &readings {
        let black = reading.masked.unwrap_or_default();
        let scale = point.amplifiers[reading.tap.channel].codes_per_millivolt(machine.profile());
        let ceiling = FULL_SCALE.min(black + scale * machine.board().sensor.saturation.0);
        is_near_clipping |= reading.typical() > 0.7 * ceiling;
        level += stats::mean(reading.levels.iter().copied()) - black;
    }
    Ok((level / readings.len() as f64, is_near_clipping))
}

/// The share by which the light will still change, if it settles exponentially.
fn drift_to_come([first, second, third]: &[Look; 3]) -> f64 {
    let slope = |from: &Look, to: &Look| (to.level - from.level) / (to.seconds - from.seconds);
    let (earlier, later) = (slope(first, second), slope(second, third));
    let interval = (third.seconds - first.seconds) / 2.0;
    let time_constant = match earlier / later {
        slowing if slowing > 1.0 => (interval / slowing.ln()).min(SLOWEST_SECONDS),
        slowing if slowing > 0.0 => SLOWEST_SECONDS,
        // It has turned round, as noise does.
        _ => 0.0,
    };
    later.abs() * time_constant.max(interval) / third.level.max(LEVEL_FLOOR)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_lamp_is_not_taken_for_a_steady_one() {
        // It gains under 0.1 % a second, and has 5 % to go.
        let level = |seconds: f64| 40_000.0 * (1.0 - 0.05 * (-seconds / 60.0).exp());
        let looks = |start: f64| {
            [0.0, 1.0, 2.0]
                .map(|after| Look { seconds: start + after, level: level(start + after) })
        };
        assert!((drift_to_come(&looks(0.0)) - 0.05).abs() < 0.003);
        assert!(drift_to_come(&looks(300.0)) < STEADY);
    }
}
