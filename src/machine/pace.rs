//! When to expose each line, so that ripple on the light cancels or shows.

use std::time::Duration;

/// Five periods of the ripple of 50 Hz mains, and six of that of 60 Hz.
const MAINS_CYCLE: Duration = Duration::from_millis(50);
/// Lines that are out of step are at least this part of a period from being in step.
const LEAST_TURN: u32 = 8;

/// A rule for the times at which the host starts lines. A free-running bridge keeps its own.
#[derive(Debug, Clone, Default)]
pub struct Pace {
    rule: Rule,
    /// When the first line started, or for lines out of step, the last.
    since: Option<Duration>,
}

#[derive(Debug, Clone, Default)]
enum Rule {
    #[default]
    AtOnce,
    /// Whether each of some evenly spaced places in the cycle has had its line.
    Spread(Vec<bool>),
    OutOfStep(Duration),
}

impl Pace {
    /// Spreads so many `lines` evenly over the cycle of either mains. From four lines on, but for
    /// five and six, their mean then has no ripple.
    pub fn spread(lines: usize) -> Self {
        Self { rule: Rule::Spread(vec![false; lines]), since: None }
    }

    /// Keeps each line from meeting ripple of this `period` at the same phase as the line before.
    pub fn out_of_step(period: Duration) -> Self {
        Self { rule: Rule::OutOfStep(period), since: None }
    }

    /// When to start a line that could start `now`.
    pub(super) fn next(&mut self, now: Duration) -> Duration {
        let since = self.since.unwrap_or(now);
        let until = |place: Duration, period: Duration| {
            let ahead = (since + place).as_nanos() as i128 - now.as_nanos() as i128;
            Duration::from_nanos(ahead.rem_euclid(period.as_nanos().max(1) as i128) as u64)
        };
        match &mut self.rule {
            Rule::AtOnce => now,
            Rule::Spread(taken) => {
                let spacing = MAINS_CYCLE / taken.len().max(1) as u32;
                let free = (0..).zip(taken).filter(|(_, is_taken)| !**is_taken);
                let waits = free.map(|(place, it)| (until(spacing * place, MAINS_CYCLE), it));
                let Some((wait, is_taken)) = waits.min_by_key(|it| it.0) else { return now };
                (*is_taken, self.since) = (true, Some(since));
                now + wait
            }
            Rule::OutOfStep(period) => {
                let turn = *period / LEAST_TURN;
                let wait = Some(until(turn, *period)).filter(|&wait| wait < 2 * turn);
                *self.since.insert(now + wait.unwrap_or_default())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    fn starts(mut pace: Pace, lines: usize, line_time: Duration) -> Vec<f64> {
        let mut now = Duration::from_micros(1234);
        let start = |_| {
            let start = pace.next(now);
            now = start + line_time;
            start.as_secs_f64()
        };
        (0..lines).map(start).collect()
    }

    #[test]
    fn spread_lines_cancel_the_ripple_of_either_mains() {
        for (lines, micros) in [(4, 300), (7, 10_000), (9, 8333), (15, 71_000)] {
            let starts = starts(Pace::spread(lines), lines, Duration::from_micros(micros));
            for rate in [100.0, 120.0] {
                let sum: f64 = starts.iter().map(|time| (TAU * rate * time + 1.0).sin()).sum();
                assert!(sum.abs() < 1e-3, "{lines} lines at {rate} Hz: {sum}");
            }
        }
    }

    #[test]
    fn only_lines_that_are_nearly_in_step_are_held_up() {
        for (micros, due) in [(9000, 11.25), (10_000, 11.25), (21_000, 21.25), (7000, 7.0)] {
            let pace = Pace::out_of_step(Duration::from_millis(10));
            let starts = starts(pace, 3, Duration::from_micros(micros));
            assert!((1e3 * (starts[2] - starts[1]) - due).abs() < 1e-6, "{micros}");
        }
    }
}
