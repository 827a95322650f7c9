//! A whole calibration, from a cold lamp to the shading of every pixel.

use std::ops::RangeInclusive;
use std::time::SystemTime;

use super::blemish::{self, Dirt};
use super::levels::{CLIPPED_HIGH, Levels};
use super::light::{study, whole_periods};
use super::measure::{Reading, Scene, measure, measure_dark};
use super::solver::Solver;
use super::targets::Judge;
use super::warm_up::light_up;
use super::{
    Calibration, Conditions, Error, Failure, OperatingPoint, Pinned, Result, Survey, stats, strip,
};
use crate::board::MotionKind;
use crate::machine::{Course, Machine, View};
use crate::pipeline::{Shading, TapShading};
use crate::units::Seconds;

/// Lines in one capture of levels.
const PROBE_LINES: usize = 7;
/// The most operating points that are tried before shading.
const MAX_ROUNDS: usize = 5;
/// The rms error that the white profile may add to a column.
const WHITE_ERROR: f64 = 0.0003;
/// The same for the dark profile, as a share of white: 0.03 % of a mid-grey.
const DARK_ERROR: f64 = 0.00006;
const WHITE_LINES: RangeInclusive<usize> = 32..=320;
/// A strip that would need this factor squared times those lines is taken to have grain.
const GRAINY: f64 = 1.7;
const DARK_LINES: RangeInclusive<usize> = 16..=160;
/// So many pixels may be filled in however short the line is.
const FEW_DEFECTS: usize = 8;
/// A strip that needs this many times the initial exposure at unity gain may not be white.
const SUSPECT_EFFORT: f64 = 4.0;

/// Calibrates every side that the chip's mode converts. The light is left on.
///
/// `last` is the last good calibration, which tells new dirt from the sensor's own pattern.
pub fn calibrate(
    machine: &mut Machine,
    pins: &[Pinned],
    last: Option<&Calibration>,
) -> Result<Calibration> {
    let views = View::of_each_side(machine.board(), machine.profile())?;
    let start = machine.now();
    light_up(machine, &views)?;
    let saturation = machine.board().sensor.saturation;
    let mut procedure = Procedure {
        solver: Solver::new(machine.profile(), pins, machine.exposure_range(), saturation),
        point: OperatingPoint::raised(machine),
        survey: Survey {
            warm_up: Seconds((machine.now() - start).as_secs_f64()),
            ..Survey::default()
        },
        machine,
        views,
        pins,
    };
    let shading = procedure.run_despite_ripple(last.map(|last| &last.shading))?;
    let Procedure { machine, point, mut survey, .. } = procedure;
    survey.made_at = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs());
    tracing::info!(survey.captures, survey.white_lines, "calibrated");
    let conditions = Conditions::new(machine.board(), machine.profile(), pins);
    Ok(Calibration { conditions, point, shading, survey })
}

struct Procedure<'a> {
    machine: &'a mut Machine,
    views: Vec<View>,
    pins: &'a [Pinned],
    solver: Solver,
    point: OperatingPoint,
    survey: Survey,
}

impl Procedure<'_> {
    /// Calibrates and studies the light; then again, if an exposure of whole periods hides its ripple.
    fn run_despite_ripple(&mut self, last: Option<&Shading>) -> Result<Shading> {
        let mut shading = self.run(last)?;
        self.survey.light = study(self.machine, &self.views[0], &shading)?;
        if let Some(whole) = whole_periods(self.machine, &self.survey.light) {
            let first = (self.point.clone(), self.survey.clone());
            let (profile, board) = (self.machine.profile(), self.machine.board());
            self.solver = Solver::new(profile, self.pins, whole..=whole, board.sensor.saturation);
            self.point.exposures = vec![whole];
            match self.run(last) {
                // The gain cannot make up for the shorter exposure.
                Err(Error::Failed(_)) => {
                    (self.point, self.survey) = first;
                    self.machine.tune(&self.point.tuning())?;
                    light_up(self.machine, &self.views)?;
                }
                second => {
                    shading = second?;
                    self.survey.light = study(self.machine, &self.views[0], &shading)?;
                }
            }
        }
        self.survey.grain = strip::grain(self.machine, &self.views[..1], &shading)?;
        Ok(shading)
    }

    fn run(&mut self, last: Option<&Shading>) -> Result<Shading> {
        let lit = self.find_point()?;
        self.suspect_the_strip(&lit)?;
        let (mut shading, mut levels) = self.shade(&lit, last)?;
        // Only now are the defects known, and one of them may have passed for the brightest pixel.
        if self.judge(&levels).is_err() {
            self.solver.learn(&self.point, &levels);
            self.point = self.solver.plan(&self.point);
            self.survey.captures += 2 * self.views.len() as u32;
            (shading, levels) = self.shade(&lit, last)?;
            self.solver.learn(&self.point, &levels);
            let is_settled = self.solver.is_settled(&levels, &self.solver.plan(&self.point));
            if !is_settled && self.judge(&levels).is_err() {
                return Err(Failure::Unsteady.into());
            }
        }
        self.survey.warnings = self.judge(&levels)?;
        Ok(shading)
    }

    fn judge(&self, levels: &[Levels]) -> std::result::Result<Vec<String>, Failure> {
        let (profile, light) = (self.machine.profile(), self.machine.board().light.kind);
        Judge { profile, light, pins: self.pins, point: &self.point, levels }.verdict()
    }

    /// Solves and confirms offset, gain and exposure. Gives the confirming capture.
    fn find_point(&mut self) -> Result<Vec<(Reading, Levels)>> {
        let mut round = 1;
        loop {
            let (lit, levels) = self.probe()?;
            self.solver.learn(&self.point, &levels);
            let next = self.solver.plan(&self.point);
            // The first point ignores the pins, so it can only be a start.
            if round == MAX_ROUNDS || round > 1 && self.solver.is_settled(&levels, &next) {
                self.judge(&levels)?;
                return Ok(lit.into_iter().zip(levels).collect());
            }
            (self.point, round) = (next, round + 1);
        }
    }

    fn probe(&mut self) -> Result<(Vec<Reading>, Vec<Levels>)> {
        self.machine.tune(&self.point.tuning())?;
        let (lit, dark) = look_at_strip(self.machine, &self.views, PROBE_LINES)?;
        self.survey.captures += self.views.len() as u32 * if dark.is_empty() { 1 } else { 2 };
        let levels = lit.iter().enumerate().map(|(tap, lit)| Levels::glimpsed(lit, dark.get(tap)));
        let levels = levels.collect();
        tracing::debug!(?self.point, ?levels, "probed");
        Ok((lit, levels))
    }

    /// Enough gain makes white of anything. If much was needed, the glass is a second opinion.
    fn suspect_the_strip(&mut self, lit: &[(Reading, Levels)]) -> Result<()> {
        let board = self.machine.board();
        let is_suspect = |(Reading { tap, .. }, _): &(Reading, Levels)| {
            let gain = self.point.amplifiers[tap.channel].gain.value;
            gain.0 * self.point.exposures[tap.id.phase].0
                > SUSPECT_EFFORT * board.exposure.initial.0
        };
        if board.motion.kind != MotionKind::Flatbed || !lit.iter().any(is_suspect) {
            return Ok(());
        }
        let first = board.sensor.row_span().ceil() as i64;
        let scene = Scene::On(Course::Along { first, stride: 1 });
        let glass = measure(self.machine, &self.views, scene, 1)?;
        self.survey.captures += 1;
        // Half of a line is seldom covered by something dark, if the lid is white.
        match glass.iter().find(|glass| stats::quantile(glass.levels.clone(), 0.6) > CLIPPED_HIGH) {
            Some(glass) => Err(Failure::NoStrip {
                channel: self.machine.profile().channels[glass.tap.channel],
            }
            .into()),
            None => Ok(()),
        }
    }

    /// Measures every pixel, over as many lines as the noise of the confirming capture calls for.
    fn shade(
        &mut self,
        confirming: &[(Reading, Levels)],
        last: Option<&Shading>,
    ) -> Result<(Shading, Vec<Levels>)> {
        let lines =
            |noise: fn(&(Reading, Levels)) -> f64, error: f64, limits: RangeInclusive<usize>| {
                let worst = stats::max(confirming.iter().map(|tap| noise(tap) / tap.1.swing()));
                ((worst / error).powi(2) as usize).clamp(*limits.start(), *limits.end())
            };
        self.survey.white_lines = lines(|(lit, _)| lit.noise, WHITE_ERROR, WHITE_LINES);
        if lines(|(lit, _)| lit.noise, GRAINY * WHITE_ERROR, WHITE_LINES) == *WHITE_LINES.end() {
            self.survey.white_lines = strip::whole_passes(self.machine, *WHITE_LINES.end())?;
        }
        self.survey.dark_lines = lines(|(_, levels)| levels.noise, DARK_ERROR, DARK_LINES);
        self.machine.tune(&self.point.tuning())?;
        let dark = measure_dark(self.machine, &self.views, self.survey.dark_lines)?;
        light_up(self.machine, &self.views)?;
        let white = measure(self.machine, &self.views, Scene::Strip, self.survey.white_lines)?;

        let (mut taps, mut levels, mut dirt) = (Vec::new(), Vec::new(), Vec::new());
        for (dark, white) in dark.iter().zip(&white) {
            let tap = &white.tap;
            let response = response(white, &dark.levels, dark.masked);
            let found =
                blemish::inspect(&dark.levels, &response, last.and_then(|last| last.tap(tap.id)));
            let share = found.defects.len() as f64 / response.len() as f64;
            if share > self.machine.board().calibration.max_defects
                && found.defects.len() > FEW_DEFECTS
            {
                let channel = self.machine.profile().channels[tap.channel];
                return Err(Failure::Blemished { channel, share: 100.0 * share }.into());
            }
            let specks = blemish::runs(white.specks.iter().copied());
            dirt.extend(found.dirt.into_iter().chain(specks).map(|run| (tap, run)));
            let shading = TapShading {
                id: tap.id,
                dark: dark.levels.iter().map(|level| level.round() as u16).collect(),
                white: dark
                    .levels
                    .iter()
                    .zip(found.response)
                    .map(|(dark, lit)| (dark + lit).round() as u16)
                    .collect(),
                masked: dark.masked.map(|level| level as f32),
                defects: found.defects,
            };
            levels.push(Levels::surveyed(tap, &shading, dark.noise));
            taps.push(shading);
        }
        self.survey.noise = dark.iter().map(|dark| dark.noise).collect();
        self.survey.dirt =
            Dirt::locate(self.machine.board(), dirt.iter().map(|(tap, run)| (*tap, run)));
        Ok((Shading { taps }, levels))
    }
}

/// Captures the lit strip, and before it the dark if the sensor has no masked pixels to show it.
pub fn look_at_strip(
    machine: &mut Machine,
    views: &[View],
    lines: usize,
) -> Result<(Vec<Reading>, Vec<Reading>)> {
    let has_masked = machine.board().sensor.black > 0;
    let dark = if has_masked { Vec::new() } else { measure_dark(machine, views, lines)? };
    light_up(machine, views)?;
    Ok((measure(machine, views, Scene::Strip, lines)?, dark))
}

/// What light added to each pixel of `lit`, over `dark` levels from when black was at `masked`.
pub fn response(lit: &Reading, dark: &[f64], masked: Option<f64>) -> Vec<f64> {
    let drift = lit.masked.zip(masked).map_or(0.0, |(now, then)| now - then);
    lit.levels.iter().zip(dark).map(|(lit, dark)| lit - dark - drift).collect()
}
