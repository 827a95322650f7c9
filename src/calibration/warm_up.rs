//! Waits for a lamp for as long as waiting helps.
//!
//! A warm-up is large and over within a minute. A fade is small and may take ten, and is
//! corrected for instead. So the longer the wait has been, the more drift is let pass.

use std::ops::Range;
use std::time::Duration;

use super::measure::{Scene, measure};
use super::stats::{self, Line};
use super::{Calibration, FULL_SCALE, Failure, OperatingPoint, Result};
use crate::machine::{Activity, Course, Machine, View};
use crate::units::Milliseconds;

/// The lines of one look, where the host spreads them over the ripple and where it cannot.
const LOOK_LINES: [usize; 2] = [4, 16];
/// Looks follow each other by this time, or by this share of the wait so far.
const PAUSE: (Duration, f64) = (Duration::from_millis(100), 0.03);
/// The seconds for which a lamp is watched at least.
const SHORTEST_WAIT: f64 = 2.4;
/// The same for one that moves at all, since flicker can hide a trend for as long.
const RESTLESS_WAIT: f64 = 20.0;
/// The end of the wait is cut into three spans, each this share of it.
const SPAN: f64 = 0.15;
/// Spans whose levels all lie within this share of each other show no drift.
const FLAT: f64 = 0.00015;
/// Looks that scatter by less than this share show no flicker.
const CALM: f64 = 0.0005;
/// A drift of this share a second ends a wait of so many seconds. It grows with their square.
const LET_PASS: (f64, f64) = (0.00015, 30.0);
/// No more than this share a second is ever let pass.
const FASTEST: f64 = 0.0004;
/// A lamp whose last span gained less than this share has settled, if that is such a part of what
/// the span before gained. One that slows down faster is about to turn round and fade.
const SETTLED: f64 = 0.0008;
const SLOWING: Range<f64> = 0.25..0.55;
/// A lamp that was off for less than this makes up for it in so many times as long.
const BRIEF_DARK: (Duration, u32) = (Duration::from_secs(5), 6);
/// How long a page is taken to last, in seconds.
const PAGE_SECONDS: f64 = 30.0;
/// Drift is taken as a share of at least this level, so that darkness is steady.
const LEVEL_FLOOR: f64 = 0.05 * FULL_SCALE;

/// Looks that scatter by more than this share are of something that goes by.
const PASSING: f64 = 0.01;
/// The seconds given to a lamp that cannot be seen, if calibration did not see it warm up either.
const BLIND_WAIT: f64 = 60.0;

/// The seconds since the wait began, and the level then.
type Look = (f64, f64);

/// Switches the light on, and returns once it is fit to scan by. The tuning is left as it was.
pub fn light_up(machine: &mut Machine, views: &[View]) -> Result<()> {
    switch_on(machine, views, None)
}

/// The same where anything may be in view. If that hides the lamp, it gets as long as `calibration`
/// saw it need.
pub fn light_up_on_scene(
    machine: &mut Machine,
    views: &[View],
    calibration: &Calibration,
) -> Result<()> {
    switch_on(machine, views, Some(calibration))
}

fn switch_on(machine: &mut Machine, views: &[View], known: Option<&Calibration>) -> Result<()> {
    let dark = machine.time_since_steady();
    machine.set_light(true)?;
    if machine.board().light.is_waited_for() && !machine.is_light_steady() {
        let interrupted = machine.book_time(Activity::WarmUp);
        let enough = dark.filter(|&dark| dark < BRIEF_DARK.0).map(|dark| dark * BRIEF_DARK.1);
        match enough {
            Some(enough) if enough.as_secs_f64() < SHORTEST_WAIT => machine.wait(enough)?,
            _ => {
                let tuning = machine.tuning();
                wait_for_lamp(machine, &views[..1], enough, known)?;
                machine.tune(&tuning)?;
            }
        }
        machine.book_time(interrupted);
    }
    machine.note_light_steady();
    Ok(())
}

/// Waits, and notes whether the lamp still drifts. One that was only briefly off is as it was
/// before, once it has had `enough` time.
fn wait_for_lamp(
    machine: &mut Machine,
    view: &[View],
    enough: Option<Duration>,
    known: Option<&Calibration>,
) -> Result<()> {
    machine.go_to_strip()?;
    let (start, light) = (machine.now(), machine.board().light.clone());
    let mut point = known.map_or_else(|| OperatingPoint::raised(machine), |it| it.point.clone());
    let mut looks = Vec::new();
    loop {
        machine.tune(&point.tuning())?;
        let (level, is_near_clipping) = look(machine, view, &point, known)?;
        let shorter = machine.nearest_exposure(Milliseconds(point.exposures[0].0 / 3.0));
        if is_near_clipping && shorter < point.exposures[0] {
            point.exposures[0] = shorter;
            looks.clear();
            continue;
        }
        let elapsed = machine.now() - start;
        looks.push((elapsed.as_secs_f64(), level));
        let is_late =
            elapsed >= enough.unwrap_or(Duration::MAX).min(light.warm_up_limit.duration());
        let trend = Trend::of(&looks);
        let is_hidden =
            level < LEVEL_FLOOR || trend.as_ref().is_some_and(|it| it.scatter > PASSING);
        if let Some(Calibration { survey, .. }) = known.filter(|_| is_hidden) {
            let needed = Some(survey.warm_up.0).filter(|&seen| seen >= RESTLESS_WAIT);
            if is_late || elapsed.as_secs_f64() >= needed.unwrap_or(BLIND_WAIT) {
                tracing::debug!(?elapsed, "waited for a lamp that could not be seen");
                machine.note_light_drifts(survey.light.drifts);
                return Ok(());
            }
        } else if let Some(trend) = trend.filter(|trend| is_late || trend.is_good_enough()) {
            tracing::debug!(?elapsed, ?trend, "waited for the lamp");
            // In a short wait, flicker is steep too, but it does not go far.
            let has_gone_far = (level - looks[0].1).abs() > light.change_limit / 3.0 * level;
            if is_late && has_gone_far && trend.rate() * PAGE_SECONDS > light.change_limit {
                let (rate, limit) = (100.0 * trend.rate(), light.warm_up_limit);
                return Err(Failure::NeverSteady { rate, limit }.into());
            }
            if enough.is_none() {
                machine.note_light_drifts(!trend.is_steady());
            }
            return Ok(());
        }
        machine.wait(PAUSE.0.max(elapsed.mul_f64(PAUSE.1)))?;
    }
}

/// The mean light on the sensor, and whether more of it might be clipped.
fn look(
    machine: &mut Machine,
    view: &[View],
    point: &OperatingPoint,
    known: Option<&Calibration>,
) -> Result<(f64, bool)> {
    let lines = LOOK_LINES[usize::from(machine.board().capture.is_free_running())];
    let readings = measure(machine, view, Scene::On(Course::Here), lines)?;
    let (mut level, mut is_near_clipping) = (0.0, false);
    for reading in &readings {
        let stored = || {
            let dark = &known?.shading.tap(reading.tap.id)?.dark;
            Some(stats::median(dark.iter().map(|&level| level.into())))
        };
        let black = reading.masked.or_else(stored).unwrap_or_default();
        let scale = point.amplifiers[reading.tap.channel].codes_per_millivolt(machine.profile());
        let ceiling = FULL_SCALE.min(black + scale * machine.board().sensor.saturation.0);
        is_near_clipping |= reading.typical() > 0.7 * ceiling;
        level += stats::mean(reading.levels.iter().copied()) - black;
    }
    Ok((level / readings.len() as f64, is_near_clipping))
}

/// How the light has moved towards the end of a wait, in shares of it.
#[derive(Debug)]
struct Trend {
    /// The seconds of the wait, and those that the looks cover.
    elapsed: f64,
    watched: f64,
    /// From the first span to the second, and from that to the last.
    earlier: f64,
    later: f64,
    /// The rms by which the looks of the last two stray from a straight line.
    scatter: f64,
}

impl Trend {
    fn of(looks: &[Look]) -> Option<Self> {
        let (&(first, _), &(elapsed, level)) = (looks.first()?, looks.last_chunk::<3>()?.last()?);
        let (watched, whole) = (elapsed - first, level.max(LEVEL_FLOOR));
        let at = |time: f64| {
            let next = looks.partition_point(|look| look.0 < time).clamp(1, looks.len() - 1);
            Line::fit(&looks[next - 1..=next]).at(time)
        };
        let span = |back: f64| {
            let time = |step| elapsed - watched * SPAN * (back + f64::from(step) / 16.0);
            stats::mean((0..=16).map(|step| at(time(step)))) / whole
        };
        let recent = looks.partition_point(|look| look.0 < elapsed - 2.0 * SPAN * watched);
        let recent = &looks[recent.min(looks.len() - 3)..];
        let line = Line::fit(recent);
        let misses = recent.iter().map(|&(time, level)| (level - line.at(time)).powi(2));
        let scatter = stats::mean(misses).sqrt() / whole;
        let (earlier, later) = (span(1.0) - span(2.0), span(0.0) - span(1.0));
        Some(Self { elapsed, watched, earlier, later, scatter })
    }

    /// The share that it changes by in a second, as far as flicker lets that be seen. The earlier
    /// change counts too, since a lamp stands still for a moment between warming and fading.
    fn rate(&self) -> f64 {
        let change = self.later.abs().max(self.earlier.abs() / 3.0);
        (change - self.scatter).max(0.0) / (SPAN * self.watched)
    }

    fn is_flat(&self) -> bool {
        self.earlier.abs() + self.later.abs() < FLAT && self.scatter < CALM
    }

    fn is_good_enough(&self) -> bool {
        let let_pass = FASTEST.min(LET_PASS.0 * (self.elapsed / LET_PASS.1).powi(2));
        self.watched >= SHORTEST_WAIT
            && (self.is_flat() || self.elapsed >= RESTLESS_WAIT && self.rate() <= let_pass)
    }

    fn is_steady(&self) -> bool {
        let is_slowing = SLOWING.contains(&(self.later / self.earlier));
        let is_still = self.earlier.abs() + self.later.abs() < SETTLED / 2.0;
        self.scatter < CALM && (is_still || is_slowing && self.later.abs() < SETTLED)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    /// How long a lamp with this course is waited for, and whether it then counts as steady.
    fn wait(light: impl Fn(f64) -> f64) -> (f64, bool) {
        let (mut looks, mut time) = (Vec::new(), 0.1);
        loop {
            looks.push((time, 40_000.0 * light(time)));
            match Trend::of(&looks).filter(Trend::is_good_enough) {
                Some(trend) => return (time, trend.is_steady()),
                None => time += 0.1 + (time * PAUSE.1).max(0.1),
            }
        }
    }

    fn settling(share: f64, tau: f64, time: f64) -> f64 {
        1.0 - share * (-time / tau).exp()
    }

    #[test]
    fn a_lamp_is_waited_for_until_it_is_warm_and_a_warm_one_is_not() {
        let (time, is_steady) = wait(|time| settling(0.3, 4.0, time));
        assert!(is_steady && settling(0.3, 4.0, time) > 0.999 && time < 35.0, "{time}");
        assert!(matches!(wait(|_| 1.0), (..3.0, true)));
    }

    #[test]
    fn a_slow_lamp_is_not_taken_for_a_steady_one() {
        let (time, is_steady) = wait(|time| settling(0.3, 60.0, time));
        assert!(!is_steady && (120.0..180.0).contains(&time), "{time}");
    }

    #[test]
    fn no_fade_or_flicker_cuts_a_warm_up_short_or_draws_it_out() {
        for tau in [10.0, 20.0, 40.0, 100.0] {
            for (flicker, period) in [(0.0, 1.0), (0.0075, 0.7), (0.0075, 3.0), (0.0075, 11.0)] {
                let fade = |time| settling(-0.04, tau, time);
                let (time, is_steady) = wait(|time| {
                    settling(0.3, 4.0, time)
                        * fade(time)
                        * (1.0 + flicker * (TAU * time / period).sin())
                });
                assert!((20.0..60.0).contains(&time), "{tau} s, {flicker} in {period} s: {time}");
                assert!(!is_steady || fade(time) < 1.003, "{tau} s: {time}");
            }
        }
    }
}
