//! What a light does with time, from watching one place on the strip.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::gauge::{Gauge, Ratio};
use super::ripple::{Beat, Fit, Ripple, Wave};
use crate::board::MotionKind;
use crate::calibration::stats::{self, Line};
use crate::calibration::strip;
use crate::machine::{Course, Machine, Result, Times, View};
use crate::pipeline::Shading;
use crate::units::{Hertz, Milliseconds};

/// The lines of one look, where the host paces them and where a bridge does.
const LOOK_LINES: [usize; 2] = [9, 40];
/// So many looks show whether a light is steady, and one that is not gets that many.
const FIRST_LOOKS: usize = 4;
const LOOKS: usize = 12;
/// The first pause, and how much longer each next one is, so that no flicker keeps in step.
const PAUSE: [Duration; 2] = [Duration::from_millis(200), Duration::from_millis(65)];
/// A light that changes by less than this share, beyond the noise, is steady.
const STEADY: f64 = 0.0003;
const MAINS: [Hertz; 2] = [Hertz(50.0), Hertz(60.0)];
/// The aliases that are tried under a free-running bridge, in thousandths of a cycle a line.
const ALIASES: std::ops::RangeInclusive<u32> = 20..=500;
/// Ripple is taken to be about this high until it is measured.
const ANY_RIPPLE: f64 = 0.1;
/// A wave that accounts for this share of the steps between lines is ripple.
const COHERENT: f64 = 0.5;
/// A few seconds show only part of how far a light wanders.
const UNSEEN: f64 = 1.4;

/// How a light behaves. Levels are shares of it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Habits {
    /// Its ripple, if an exposure leaves any.
    pub ripple: Option<Ripple>,
    /// How far it wanders either way, in a manner that cannot be foreseen.
    pub flicker: f64,
    /// Whether its level moves within seconds.
    pub drifts: bool,
}

impl Habits {
    /// Whether all its figures are in range.
    pub fn are_sound(&self) -> bool {
        let is_sound = |Ripple { amplitude, beat }| {
            (STEADY..=1.0).contains(&amplitude)
                && match beat {
                    Beat::Timed(rate) => (20.0..=2000.0).contains(&rate.0),
                    Beat::PerLine(cycles) => (0.0..=0.5).contains(&cycles),
                }
        };
        self.flicker >= 0.0 && self.ripple.is_none_or(is_sound)
    }

    /// Whether they account for lines whose levels `scatter` by this share rms on `machine`.
    pub fn explain(&self, scatter: f64, machine: &Machine) -> bool {
        let is_free_running = machine.board().capture.is_free_running();
        let applies = |ripple: &Ripple| matches!(ripple.beat, Beat::PerLine(_)) == is_free_running;
        let ripple = self.ripple.filter(applies).map_or(0.0, |ripple| ripple.amplitude);
        scatter <= 2.0 * STEADY + 1.5 * ripple + self.flicker
    }
}

/// Some lines of one plane.
pub(super) struct Look {
    times: Vec<Duration>,
    /// The level of each line, where the strip's at calibration is 1.
    levels: Vec<f64>,
    /// The step from each line to the next.
    steps: Vec<Option<Ratio>>,
    /// How well the mean of the levels can be compared with the calibration.
    error: f64,
}

/// Looks at where the sensor is. Gives one look for each plane of `view`.
pub(super) fn look(machine: &mut Machine, view: &View, shading: &Shading) -> Result<Vec<Look>> {
    let mut lines = LOOK_LINES[usize::from(machine.board().capture.is_free_running())];
    // A belt moves on, and brings the page.
    if machine.board().motion.kind == MotionKind::Continuous {
        lines = lines.min(strip::room(machine)?.max(LOOK_LINES[0]));
    }
    let (layout, board) = (&view.layout, machine.board());
    let planes = layout.planes().into_iter();
    let mut planes: Vec<_> = planes
        .map(|plane| (plane, Gauge::new(layout, shading, plane, 0..board.sensor.pixels), vec![]))
        .collect();
    let mut times = Vec::<Times>::new();
    machine.capture_timed(view, Course::Here, lines, |line, exposed| {
        times.push(exposed);
        planes.iter_mut().for_each(|(_, gauge, lines)| lines.push(gauge.read(layout, line)));
    })?;
    let looks = planes.into_iter().map(|(plane, _, lines): (_, _, Vec<Vec<f64>>)| {
        let blocks = lines.first().map_or(0, Vec::len);
        let mean = |block: usize| stats::mean(lines.iter().map(|line| line[block]));
        let means: Vec<_> = (0..blocks).map(mean).collect();
        let overall = Ratio::between(&means, &vec![1.0; blocks]);
        let level = |line: &Vec<f64>| Some(Ratio::between(line, &means)?.value * overall?.value);
        Look {
            times: times.iter().map(|times| times[layout.phase_of(plane)]).collect(),
            levels: lines.iter().map(|line| level(line).unwrap_or(1.0)).collect(),
            steps: lines.windows(2).map(|pair| Ratio::between(&pair[1], &pair[0])).collect(),
            error: overall.map_or(0.0, |overall| overall.error),
        }
    });
    Ok(looks.collect())
}

impl Look {
    fn fit(&self, beat: Beat) -> Fit {
        let angles: Vec<_> = self.times.iter().enumerate().map(|(n, &t)| beat.at(n, t)).collect();
        let mut fit = Fit::default();
        for (step, angles) in self.steps.iter().zip(angles.windows(2)) {
            step.iter().for_each(|&step| fit.add(&Fit::of_step(step, angles[0], angles[1]), 1.0));
        }
        fit
    }

    /// The seconds and the level of each line, without the ripple of `beat`.
    pub fn points(&self, beat: Option<Beat>) -> Vec<(f64, f64)> {
        let wave = beat.map_or(Wave::default(), |beat| self.fit(beat).wave(ANY_RIPPLE));
        let ripple = |number, time| beat.map_or(1.0, |beat| wave.level(beat.at(number, time)));
        let lines = self.times.iter().zip(&self.levels).enumerate();
        lines.map(|(n, (&time, level))| (time.as_secs_f64(), level / ripple(n, time))).collect()
    }

    /// The rms noise of one line's level.
    fn noise(&self) -> f64 {
        stats::mean(self.steps.iter().flatten().map(|step| step.error.powi(2) / 2.0)).sqrt()
    }
}

/// Watches the light on the strip, for longer if it is not steady. `shading` is that of now.
pub fn study(machine: &mut Machine, view: &View, shading: &Shading) -> Result<Habits> {
    machine.go_to_strip()?;
    let mut looks = vec![look(machine, view, shading)?];
    while looks.len() < LOOKS && (looks.len() != FIRST_LOOKS || wander(&looks, None) > STEADY) {
        machine.wait(PAUSE[0] + PAUSE[1] * looks.len() as u32)?;
        looks.push(look(machine, view, shading)?);
    }
    let board = machine.board();
    let beats: Vec<_> = match board.capture.is_free_running() {
        true => ALIASES.map(|alias| Beat::PerLine(f64::from(alias) / 1e3)).collect(),
        false => (board.light.mains.map_or(MAINS.to_vec(), |mains| vec![mains]).into_iter())
            .map(|mains| Beat::Timed(Hertz(2.0 * mains.0)))
            .collect(),
    };
    let ripple = find_ripple(&looks, &beats).filter(|_| looks.len() == LOOKS);
    let beat = ripple.map(|ripple| ripple.beat);
    let has_moved = |look: &Look| {
        let level = stats::mean(look.points(beat).into_iter().map(|point| point.1));
        (level - 1.0).abs() > STEADY + 4.0 * look.error
    };
    let flicker = UNSEEN * wander(&looks, beat);
    let habits = Habits {
        ripple,
        flicker: if flicker > STEADY { flicker } else { 0.0 },
        // Grain may hide a drift from the calibration's profile, but not from the first look.
        drifts: looks.iter().flatten().any(has_moved) || has_parted(&looks, beat),
    };
    tracing::debug!(?habits, "studied the light");
    Ok(habits)
}

/// The longest exposure up to the machine's own that is whole periods of the ripple, if that is
/// another one, and the board allows it. Colours that are lit in turn each need their own.
pub fn whole_periods(machine: &Machine, habits: &Habits) -> Option<Milliseconds> {
    let rate = match (machine.board().light.mains, habits.ripple.map(|ripple| ripple.beat)) {
        (Some(mains), _) => 2.0 * mains.0,
        (None, Some(Beat::Timed(rate))) => rate.0,
        _ => return None,
    };
    let (period, exposures) = (1e3 / rate, machine.tuning().exposures);
    let &[exposure] = exposures.as_slice() else { return None };
    let whole = Milliseconds((exposure.0 / period + 1e-9).floor() * period);
    (exposure.0 - whole.0 > 1e-6 && machine.exposure_range().contains(&whole)).then_some(whole)
}

/// The one of `beats` that best accounts for the steps between lines, if any does.
fn find_ripple(looks: &[Vec<Look>], beats: &[Beat]) -> Option<Ripple> {
    let trial = |&beat: &Beat| {
        // The mains does not keep its phase from one look to the next.
        let fits: Vec<_> = looks.iter().flatten().map(|look| look.fit(beat)).collect();
        let sum = |part: usize| -> f64 {
            fits.iter().map(|fit| fit.explained(fit.wave(ANY_RIPPLE))[part]).sum()
        };
        let amplitudes = fits.iter().map(|fit| fit.wave(ANY_RIPPLE).amplitude());
        let amplitude = stats::quantile(amplitudes, 0.75).min(1.0);
        (sum(0) / sum(1).max(f64::EPSILON), Ripple { amplitude, beat })
    };
    let (share, ripple) = beats.iter().map(trial).max_by(|a, b| a.0.total_cmp(&b.0))?;
    let noise = stats::mean(looks.iter().flatten().map(Look::noise));
    (share > COHERENT && ripple.amplitude > STEADY.max(1.5 * noise)).then_some(ripple)
}

/// How far the lines of any plane stray from a straight line in time, beyond their noise.
fn wander(looks: &[Vec<Look>], beat: Option<Beat>) -> f64 {
    let of_plane = |plane: usize| {
        let own = || looks.iter().map(|planes| &planes[plane]);
        let points: Vec<_> = own().flat_map(|look| look.points(beat)).collect();
        let trend = Line::fit(&points);
        let variance = stats::mean(points.iter().map(|&(t, level)| (level - trend.at(t)).powi(2)));
        let noise = 1.5 * stats::mean(own().map(Look::noise));
        // As the amplitude of a wave.
        (2.0 * (variance - noise.powi(2))).max(0.0).sqrt()
    };
    stats::median((0..looks[0].len()).map(of_plane))
}

/// Whether the last look differs from the first.
fn has_parted(looks: &[Vec<Look>], beat: Option<Beat>) -> bool {
    let level = |look: &Look| stats::mean(look.points(beat).into_iter().map(|point| point.1));
    let pairs = || looks[0].iter().zip(&looks[looks.len() - 1]);
    let change = stats::mean(pairs().map(|(first, last)| level(last) - level(first)));
    let lines: usize = pairs().map(|(first, _)| first.levels.len()).sum();
    let noise = stats::mean(pairs().map(|(first, _)| first.noise())) * (2.0 / lines as f64).sqrt();
    change.abs() > STEADY / 2.0 + 4.0 * noise
}
