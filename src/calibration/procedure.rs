//! A whole calibration, from a cold lamp to the shading of every pixel.

use std::ops::RangeInclusive;
use std::time::SystemTime;

use super::blemish::{self, Dirt};
use super::dither::measure_black;
use super::levels::Levels;
use super::light::{study, whole_periods};
use super::measure::{Reading, Scene, measure, measure_dark};
use super::search::Search;
use super::warm_up::light_up;
use super::{
    Calibration, Conditions, Error, Failure, Manual, OperatingPoint, Result, Survey, stats, strip,
};
use crate::machine::{Machine, View};
use crate::pipeline::{Shading, TapShading};
use crate::units::Seconds;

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
/// A light that grows by this factor takes white out of its window.
const GROWN: f64 = 1.08;

/// Calibrates every side that the chip's mode converts. The light is left on.
///
/// `last` is the last good calibration, which tells new dirt from the sensor's own pattern.
pub fn calibrate(
    machine: &mut Machine,
    manual: &[Manual],
    last: Option<&Calibration>,
) -> Result<Calibration> {
    let views = View::of_each_side(machine.board(), machine.profile())?;
    let start = machine.now();
    light_up(machine, &views)?;
    let survey =
        Survey { warm_up: Seconds((machine.now() - start).as_secs_f64()), ..Survey::default() };
    let search = Search::new(machine, &views, manual);
    let mut procedure = Procedure { machine, views: &views, search, survey };
    let (point, shading) = procedure.run_despite_ripple(last.map(|last| &last.shading))?;
    let Procedure { machine, mut survey, .. } = procedure;
    strip::discount_uneven_belt(machine.board(), &mut survey);
    survey.made_at = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs());
    tracing::info!(survey.captures, survey.white_lines, "calibrated");
    let conditions = Conditions::new(machine.board(), machine.profile(), manual);
    Ok(Calibration { conditions, point, shading, survey })
}

struct Procedure<'a> {
    machine: &'a mut Machine,
    views: &'a [View],
    search: Search<'a>,
    survey: Survey,
}

impl Procedure<'_> {
    /// Calibrates and studies the light; then again, if an exposure of whole periods hides its ripple.
    fn run_despite_ripple(&mut self, last: Option<&Shading>) -> Result<(OperatingPoint, Shading)> {
        let mut shading = self.run(last)?;
        self.survey.light = study(self.machine, &self.views[0], &shading)?;
        if let Some(whole) = whole_periods(self.machine, &self.survey.light) {
            let first = (self.search.point.clone(), self.survey.clone());
            self.search.confine(whole);
            match self.run(last) {
                Ok(second) if self.survey.warnings.len() <= first.1.warnings.len() => {
                    shading = second;
                    self.survey.light = study(self.machine, &self.views[0], &shading)?;
                }
                // The gain cannot make up for the shorter exposure.
                Ok(_) | Err(Error::Failed(_)) => {
                    (self.search.point, self.survey) = first;
                    self.machine.tune(&self.search.point.tuning())?;
                    light_up(self.machine, self.views)?;
                }
                Err(error) => return Err(error),
            }
        }
        self.survey.grain = strip::grain(self.machine, &self.views[..1], &shading)?;
        Ok((self.search.point.clone(), shading))
    }

    fn run(&mut self, last: Option<&Shading>) -> Result<Shading> {
        let lit = self.search.run(self.machine)?;
        let confirmed: Vec<_> = lit.iter().map(|(_, levels)| levels.clone()).collect();
        let foreseen = self.search.verdict(self.machine, &confirmed)?.len();
        let is_worse = |this: &Self, levels: &[Levels]| {
            this.search.verdict(this.machine, levels).ok().is_none_or(|it| it.len() > foreseen)
        };
        let (mut shading, mut levels) = self.shade(&lit, last)?;
        // Only now are the defects known, and one of them may have passed for the brightest pixel.
        if is_worse(self, &levels) {
            self.search.point = self.search.refine(&levels).1;
            self.search.captures += 2 * self.views.len() as u32;
            (shading, levels) = self.shade(&lit, last)?;
            if !self.search.refine(&levels).0 && is_worse(self, &levels) {
                return Err(Failure::Unsteady.into());
            }
        }
        self.search.add_response(self.machine, &mut shading);
        self.survey.warnings = self.search.verdict(self.machine, &levels)?;
        self.survey.captures = self.search.captures;
        self.survey.has_measured_bow = self.search.has_measured_bow();
        Ok(shading)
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
        self.machine.tune(&self.search.point.tuning())?;
        let dark =
            measure_black(self.machine, self.views, &self.search.point, self.survey.dark_lines)?;
        light_up(self.machine, self.views)?;
        let white = measure(self.machine, self.views, Scene::Strip, self.survey.white_lines)?;

        let (mut taps, mut levels, mut dirt) = (Vec::new(), Vec::new(), Vec::new());
        for ((dark, white), (_, confirmed)) in dark.iter().zip(&white).zip(confirming) {
            let tap = &white.tap;
            let response = response(white, &dark.levels, dark.masked);
            let found =
                blemish::inspect(&dark.levels, &response, last.and_then(|last| last.tap(tap.id)));
            let share = found.defects.len() as f64 / response.len() as f64;
            if share > self.machine.board().calibration.max_defects
                && found.defects.len() > FEW_DEFECTS
            {
                // A light that has grown since clips sound pixels.
                if stats::median(response) > GROWN * confirmed.swing() {
                    return Err(Failure::Unsteady.into());
                }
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
                bow: 0.0,
                lag: 0.0,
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
