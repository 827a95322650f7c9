//! What a sensor's clocking must satisfy to be played.

use super::Board;
use super::clocking::{Line, Moment};
use super::rules::{Verdict, measures, require, within};

/// The most steps in a sequence, with its cycles written out.
const MAX_STEPS: usize = 256;
const MAX_LIMITS: usize = 64;
/// The longest time in a limit: a millisecond.
const MAX_TIME: f64 = 1e6;

const GATE: &str = "sensor.clocking.gate";
const PIXEL: &str = "sensor.clocking.pixel";
const LIMITS: &str = "sensor.clocking.limits";

/// The first rule that the board's sensor breaks.
pub fn check(board: &Board) -> Verdict {
    let (sensor, clocking) = (&board.sensor, &board.sensor.clocking);
    within(clocking.clearing_pulses, "sensor.clocking.clearing-pulses", 1..=1000)?;
    let cause = "a start pulse that is not described idles low; give `sensor.clocking.gate`";
    let idles_low = !clocking.gate.is_empty() || !clocking.idle.contains(&Line::Start);
    require(idles_low, "sensor.clocking.idle", cause)?;

    let (gate, pixel) = (sensor.gate_steps(), sensor.pixel_steps());
    if !clocking.gate.is_empty() {
        returns_to_idle(&gate, &clocking.idle, GATE)?;
    }
    returns_to_idle(&pixel, &clocking.idle, PIXEL)?;
    require(samples(&gate).is_empty(), GATE, "nothing is sampled at the gate")?;
    let cause = "a pixel has one \"video\", and may have a \"reset level\" before it";
    let in_pixel = samples(&pixel);
    let is_right = matches!(in_pixel[..], [Moment::Video] | [Moment::ResetLevel, Moment::Video]);
    require(is_right, PIXEL, cause)?;
    require(sensor.clock_cycles() > 0, PIXEL, "the clock must move in each pixel")?;
    let has_gate_line = gate.concat().contains(&Moment::Edge(Line::Gate, true));
    let cause =
        "a shutter is the start pulse alone, so `sensor.clocking.gate` must also move `gate`";
    require(!sensor.has_shutter() || has_gate_line, "sensor.shutter", cause)?;

    let count = clocking.limits.len();
    require(count <= MAX_LIMITS, LIMITS, format_args!("give {MAX_LIMITS} at most, not {count}"))?;
    let made = [gate.concat(), pixel.concat(), vec![Moment::Edge(Line::Start, false)]].concat();
    clocking.limits.iter().try_for_each(|limit| {
        for moment in [limit.from, limit.to] {
            let cause = format_args!("\"{moment}\" is neither in the gate nor in the pixel");
            require(made.contains(&moment), LIMITS, cause)?;
        }
        let cause = format_args!("the one from \"{}\" needs a `min` or a `max`", limit.from);
        require(limit.min.or(limit.max).is_some(), LIMITS, cause)?;
        let min = limit.min.unwrap_or_default();
        measures(min, LIMITS, 0.0..=MAX_TIME)?;
        limit.max.map_or(Ok(()), |max| measures(max, LIMITS, min.0..=MAX_TIME))
    })
}

fn samples(steps: &[Vec<Moment>]) -> Vec<Moment> {
    steps.iter().flatten().copied().filter(|moment| !matches!(moment, Moment::Edge(..))).collect()
}

/// Each edge must change its line, and all lines end as they began.
fn returns_to_idle(steps: &[Vec<Moment>], idle: &[Line], key: &str) -> Verdict {
    require(
        steps.len() <= MAX_STEPS,
        key,
        format_args!("with its clocks written out, it has over {MAX_STEPS} steps"),
    )?;
    let mut levels = Line::ALL.map(|line| idle.contains(&line));
    for step in steps {
        let before = levels;
        for moment in step {
            let Moment::Edge(line, high) = *moment else {
                require(
                    step.len() == 1,
                    key,
                    format_args!("\"{moment}\" must be a step of its own"),
                )?;
                continue;
            };
            let cause = format_args!("\"{moment}\" finds that line there already");
            require(before[line as usize] != high && levels[line as usize] != high, key, cause)?;
            levels[line as usize] = high;
        }
    }
    Line::ALL.into_iter().try_for_each(|line| {
        let cause =
            format_args!("it must leave `{}` as `sensor.clocking.idle` has it", line.name());
        require(levels[line as usize] == idle.contains(&line), key, cause)
    })
}
