//! A strip that is not perfectly white or smooth.

use super::measure::{Reading, Scene, measure};
use super::{Survey, stats};
use crate::board::{Board, MotionKind};
use crate::machine::{Course, Machine, Result, View};
use crate::pipeline::Shading;

const GRAIN_LINES: usize = 9;
/// A strip with more grain than this share rms is paper.
const SMOOTH: f64 = 0.005;
/// What white paper usually reflects, and dull paper.
const PAPER: [f64; 2] = [0.88, 0.8];
/// The most lines that are taken to average grain away.
const MOST_LINES: usize = 4000;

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

/// At least so many `lines`, and as many more as see every line of the strip equally often.
pub fn whole_passes(machine: &mut Machine, lines: usize) -> Result<usize> {
    let strip = machine.motion().find_strip()?;
    let room = (strip.end - strip.start - i64::from(machine.board().capture.settle_lines)).max(1);
    let first = super::measure::FIRST_LINES;
    Ok(first + lines.saturating_sub(first).next_multiple_of(room as usize).min(MOST_LINES))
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
