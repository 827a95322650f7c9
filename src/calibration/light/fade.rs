//! The way that a light takes from its level before a page to that after it.

use std::time::Duration;

use super::habits::{Habits, look};
use crate::calibration::stats::{self, Line};
use crate::machine::{Machine, Result, View};
use crate::pipeline::Shading;

/// The least and greatest time constant of an ordinary fade, in seconds.
const ORDINARY: [f64; 2] = [10.0, 200.0];
/// The time constants that a measured slope can point to: each this much more than the last.
const CANDIDATES: (f64, f64, i32) = (3.0, 1.1, 64);
/// How long the slope is watched for.
const WATCH: Duration = Duration::from_millis(1500);
/// For how long it is taken to go on.
const FORESIGHT: Duration = Duration::from_secs(5);
/// With more flicker than this, so short a watch tells nothing.
const CALM: f64 = 0.001;
/// The share of a change that an exponential may fail to describe.
const MISFIT: f64 = 0.1;

/// How fast the light was changing before a page.
#[derive(Debug, Clone, Copy)]
pub struct Slope {
    /// When, on the machine's clock.
    seconds: f64,
    /// In shares a second, and how far off that may be.
    value: f64,
    error: f64,
}

impl Slope {
    /// The share by which the light changes between two times, as far ahead as that can be told.
    pub fn change(&self, from: Duration, to: Duration) -> f64 {
        self.value * to.saturating_sub(from).min(FORESIGHT).as_secs_f64()
    }

    /// Measures it on the strip, if the light's `habits` allow. The sensor is read all the while,
    /// since LEDs that are flashed heat up only then.
    pub fn watch(
        machine: &mut Machine,
        view: &View,
        shading: &Shading,
        habits: &Habits,
    ) -> Result<Option<Self>> {
        if habits.flicker > CALM {
            return Ok(None);
        }
        machine.go_to_strip()?;
        let (end, beat) = (machine.now() + WATCH, habits.ripple.map(|ripple| ripple.beat));
        let mut points = Vec::new();
        while points.len() < 4 || machine.now() < end {
            let looks = look(machine, view, shading)?;
            let lines: Vec<_> = looks.iter().flat_map(|look| look.points(beat)).collect();
            let level = stats::mean(lines.iter().map(|line| line.1));
            points.push((stats::mean(lines.iter().map(|line| line.0)), level));
        }
        let trend = Line::fit(&points);
        let seconds = stats::mean(points.iter().map(|point| point.0));
        let spread: f64 = points.iter().map(|point| (point.0 - seconds).powi(2)).sum();
        let misses: f64 = points.iter().map(|&(t, level)| (level - trend.at(t)).powi(2)).sum();
        let error = (misses / (points.len() - 2) as f64 / spread).sqrt();
        Ok(Some(Self {
            seconds,
            value: trend.slope,
            error: 3.0 * error + 0.15 * trend.slope.abs(),
        }))
    }
}

/// An exponential between two looks at the strip, whose time constant is known within bounds.
#[derive(Debug, Clone, Copy)]
pub struct Fade {
    start: f64,
    length: f64,
    time_constants: [f64; 2],
    /// Whether the slope before the page bore out no exponential.
    is_guess: bool,
}

impl Fade {
    /// The fade of a light that made this `change` between two `times`.
    pub fn new(times: [Duration; 2], change: f64, slope: Option<Slope>) -> Self {
        let start = times[0].as_secs_f64();
        let length = (times[1].as_secs_f64() - start).max(f64::EPSILON);
        let ordinary = Self { start, length, time_constants: ORDINARY, is_guess: false };
        let Some(slope) = slope else { return ordinary };
        let miss = |&tau: &f64| {
            let due = change * ((start - slope.seconds) / tau).exp() / tau;
            (due / -(-length / tau).exp_m1() - slope.value).abs()
        };
        let (least, factor, count) = CANDIDATES;
        let all = || (0..count).map(|step| least * factor.powi(step));
        let fitting: Vec<_> = all().filter(|tau| miss(tau) <= slope.error).collect();
        match (fitting.first(), fitting.last()) {
            (Some(&least), Some(&most)) => Self { time_constants: [least, most], ..ordinary },
            _ => {
                let nearest = all().min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap_or(least);
                Self { time_constants: [nearest; 2], is_guess: true, ..ordinary }
            }
        }
    }

    /// The share of the change that has come about by `time`.
    pub fn progress(&self, time: Duration) -> f64 {
        let [fast, slow] = self.bounds(time.as_secs_f64() - self.start);
        fast.midpoint(slow)
    }

    /// The share of the change by which that may be wrong.
    pub fn doubt(&self) -> f64 {
        let gaps = (0..64).map(|step| self.bounds(self.length * (f64::from(step) / 64.0).powi(2)));
        let doubt = stats::max(gaps.map(|[fast, slow]| (fast - slow) / 2.0)) + MISFIT;
        if self.is_guess { 1.0 } else { doubt }
    }

    fn bounds(&self, elapsed: f64) -> [f64; 2] {
        let elapsed = elapsed.clamp(0.0, self.length);
        self.time_constants.map(|tau| (-elapsed / tau).exp_m1() / (-self.length / tau).exp_m1())
    }
}
