//! A strip that is not perfectly white or smooth.

use super::measure::{Reading, Scene, measure};
use super::{Habits, Result, Survey, stats};
use crate::board::{Board, MotionKind};
use crate::machine::{self, Course, Machine, View};
use crate::pipeline::Shading;
use crate::units::Millimetres;

const GRAIN_LINES: usize = 9;
/// A strip with more grain than this share rms is paper.
const SMOOTH: f64 = 0.005;
/// What white paper usually reflects, and dull paper.
const PAPER: [f64; 2] = [0.88, 0.8];
/// The most lines that are taken to average grain away.
const MOST_LINES: usize = 4000;
/// A belt is not plain white if its level wanders by this share, if this share of its pixels are
/// in shadow at times, or if it has more pieces of dirt than this.
const UNEVEN: (f64, f64, usize) = (0.03, 0.05, 8);
/// What is wider than this on a belt is print or goods, and no dirt.
const WIDEST_DIRT: Millimetres = Millimetres(2.0);
/// The warning for that.
pub const UNEVEN_BELT: &str = "what was in view for calibration was not evenly white, or the light \
    was very unsteady, so pages may have stripes and wrong levels; calibrate on a plain white card";

/// The rms share by which the strip differs along the travel: what it adds to a sample's noise.
pub fn grain(machine: &mut Machine, view: &[View], shading: &Shading) -> Result<f64> {
    let noise =
        |readings: Vec<Reading>| {
            stats::median(readings.iter().zip(&shading.taps).map(|(reading, tap)| {
                reading.noise / stats::median(super::blemish::response_of(tap))
            }))
        };
    let along = noise(measure(machine, view, Scene::Strip, GRAIN_LINES)?);
    // A conveyor cannot be stopped.
    if along < SMOOTH || machine.board().motion.kind == MotionKind::Continuous {
        return Ok(0.0);
    }
    let still = noise(measure(machine, view, Scene::On(Course::Here), GRAIN_LINES)?);
    Ok((along.powi(2) - (1.1 * still).powi(2)).max(0.0).sqrt())
}

/// The lines that one pass over the strip gives.
pub fn room(machine: &mut Machine) -> machine::Result<usize> {
    let strip = machine.motion().find_strip()?;
    Ok((strip.end - strip.start - i64::from(machine.board().capture.settle_lines)).max(1) as usize)
}

/// Whether these are readings of a conveyor on which something else than white went by.
pub fn is_uneven_belt(board: &Board, lit: &[Reading]) -> bool {
    let is_uneven = |lit: &Reading| {
        lit.unrest > UNEVEN.0 || lit.specks.len() as f64 > UNEVEN.1 * lit.levels.len() as f64
    };
    board.motion.kind == MotionKind::Continuous && lit.iter().any(is_uneven)
}

/// If a conveyor showed uneven white, says so in place of all that was made of it.
pub fn discount_uneven_belt(board: &Board, survey: &mut Survey) {
    let is_uneven = survey.light.flicker > UNEVEN.0
        || survey.dirt.len() > UNEVEN.2
        || survey.dirt.iter().any(|dirt| dirt.width() > WIDEST_DIRT)
        || survey.warnings.iter().any(|warning| warning == UNEVEN_BELT);
    if board.motion.kind == MotionKind::Continuous && is_uneven {
        (survey.light, survey.dirt) = (Habits::default(), Vec::new());
        survey.warnings = vec![UNEVEN_BELT.to_owned()];
    }
}

/// What it may mean that white is dim.
pub fn missing(board: &Board) -> &'static str {
    match board.motion.kind {
        MotionKind::Continuous => "there is no plain white card in view",
        _ => "the calibration strip is missing (`motion.strip-start`)",
    }
}

/// At least so many `lines`, and as many more as see every line of the strip equally often.
pub fn whole_passes(machine: &mut Machine, lines: usize) -> Result<usize> {
    let room = room(machine)?;
    let first = super::measure::FIRST_LINES;
    Ok(first + lines.saturating_sub(first).next_multiple_of(room).min(MOST_LINES))
}

/// A warning, if the strip looks like paper and the board does not say what it reflects.
pub fn paper_warning(board: &Board, survey: &Survey) -> Option<String> {
    (survey.grain > SMOOTH && board.motion.strip_reflectance.is_none()).then(|| {
        let [usual, most] = PAPER.map(|paper| 100.0 * (paper.recip() - 1.0));
        format!(
            "the calibration strip has the grain of paper, and is taken as perfect white: pages \
             are likely to be {usual:.0} % too light, and at most {most:.0} %, and whiter paper \
             clips; set `motion.strip-reflectance`, to {} for office paper",
            PAPER[0]
        )
    })
}
