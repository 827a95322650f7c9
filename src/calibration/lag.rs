//! The charge that a read-out leaves for the next, from what follows when the light goes off.

use super::bow::Bow;
use super::{OperatingPoint, stats};
use crate::machine::{Course, Machine, Result, View};

/// Lines before the step, and after the one in which it shows.
const LIT_LINES: usize = 2;
const DARK_LINES: usize = 4;
/// A bridge that never waits may be this many lines ahead of the step.
const MOST_AHEAD: usize = 1024;
/// Such a bridge may be exposing as the light goes off. That only adds, so the least of so many
/// steps counts.
const FREE_RUNNING_STEPS: usize = 3;
/// Less lag than this is left alone.
const NEGLIGIBLE: f64 = 0.001;
/// A read-out with more than this share of the one before has seen light.
const GREATEST: f64 = 0.1;
/// A ghost that keeps more than this share in the next read-out is a lamp's afterglow.
const AFTERGLOW: f64 = 0.5;

/// The lag of each tap of `view`, as a share of the read-out before. The light is left off.
///
/// The machine is at `point`, and on the strip. Each tap has one of these `bows`.
pub fn measure(
    machine: &mut Machine,
    view: &View,
    point: &OperatingPoint,
    bows: &[Bow],
) -> Result<Vec<f64>> {
    let (taps, phases) = (&view.layout.taps, view.layout.phases);
    let scale =
        |tap: usize| point.amplifiers[taps[tap].channel].codes_per_millivolt(machine.profile());
    let scales: Vec<_> = (0..taps.len()).map(scale).collect();
    let steps = if machine.board().capture.is_free_running() { FREE_RUNNING_STEPS } else { 1 };
    let mut lags = vec![None::<f64>; taps.len() / phases];
    for step in 0..steps {
        let lines = switch_off(machine, view, LIT_LINES + step)?;
        let dark = &lines[lines.len() - DARK_LINES / 2..];
        let signal = |line: &[f64], tap: usize| {
            let black = stats::mean(dark.iter().map(|line| line[tap]));
            bows[tap].straighten((line[tap] - black) / scales[tap])
        };
        // The taps of one output follow each other, in the order of their read-outs.
        for (output, least) in lags.iter_mut().enumerate() {
            let own = output * phases..(output + 1) * phases;
            let readouts = lines.iter().flat_map(|line| own.clone().map(|tap| signal(line, tap)));
            let lag = ghost(&readouts.collect::<Vec<_>>(), phases);
            *least = least.iter().copied().chain(lag).reduce(f64::min);
        }
    }
    let counted = |lag: Option<f64>| lag.filter(|&lag| lag >= NEGLIGIBLE).unwrap_or(0.0);
    Ok((0..taps.len()).map(|tap| counted(lags[tap / phases])).collect())
}

/// The mean code of each tap in each line, from `lit` lines before the light goes off until dark.
fn switch_off(machine: &mut Machine, view: &View, lit: usize) -> Result<Vec<Vec<f64>>> {
    let layout = &view.layout;
    let most_ahead = if machine.board().capture.is_free_running() { MOST_AHEAD } else { 0 };
    machine.set_light(true)?;
    let mut run = machine.run(view, Course::Here)?;
    let (mut line, mut lines) = (vec![0; layout.line_bytes()], Vec::<Vec<f64>>::new());
    let mut end = lit + most_ahead + 1 + DARK_LINES;
    while lines.len() < end {
        if lines.len() == lit {
            run.switch_light_off()?;
        }
        run.read(&mut line)?;
        let mean =
            |tap| stats::mean(layout.samples(&line, tap, layout.active.clone()).map(f64::from));
        let means: Vec<_> = layout.taps.iter().map(mean).collect();
        let has_fallen = |first: &Vec<f64>| first.iter().zip(&means).all(|(a, b)| *b < a / 2.0);
        if lines.len() >= lit && lines.first().is_some_and(has_fallen) {
            end = end.min(lines.len() + 1 + DARK_LINES);
        }
        lines.push(means);
    }
    run.finish().map(|()| lines)
}

/// The share of the last lit one of these `readouts` that shows in the next.
fn ghost(readouts: &[f64], phases: usize) -> Option<f64> {
    let lit = readouts.get(phases - 1..)?;
    let step = lit.windows(3).find(|three| three[1] < GREATEST * three[0])?;
    let is_bright = step[0] > GREATEST * stats::max(readouts.iter().copied());
    (is_bright && step[2] < AFTERGLOW * step[1].max(NEGLIGIBLE * step[0]))
        .then(|| step[1] / step[0])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_partly_lit_read_out_is_passed_over() {
        assert_eq!(ghost(&[1000.0, 1000.0, 400.0, 8.0, 0.16, 0.0], 1), Some(0.02));
    }

    #[test]
    fn a_lamp_that_glows_on_is_not_lag() {
        assert_eq!(ghost(&[1000.0, 1000.0, 500.0, 250.0, 125.0, 62.0, 31.0], 1), None);
        assert_eq!(ghost(&[1000.0, 1000.0, 50.0, 40.0, 32.0], 1), None);
    }
}
