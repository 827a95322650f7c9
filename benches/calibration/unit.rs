//! Calibrates one simulated unit, and measures the result apart from the calibration's own figures.

use std::collections::BTreeMap;

use afescan::afe::Profile;
use afescan::board::Board;
use afescan::calibration::calibrate;
use afescan::cancel::Cancel;
use afescan::machine::{self, Machine, View};

const LINES: usize = 24;

/// How one unit came out. Levels are shares of full scale, and the worst of any pixel or channel.
#[derive(Debug)]
pub struct Outcome {
    pub captures: u32,
    pub warnings: Vec<String>,
    /// The darkest pixel's black, in deviations of its noise.
    pub black_margin: f64,
    pub highest_black: f64,
    /// The brightest white of the dimmest channel, and of the brightest.
    pub white: (f64, f64),
}

impl Outcome {
    /// Whether it meets every target, with no warning.
    pub fn is_good(&self) -> bool {
        let (dimmest, brightest) = self.white;
        let are_levels_good = self.black_margin >= 4.0 && self.highest_black < 0.05;
        are_levels_good && dimmest >= 0.80 && brightest <= 0.95 && self.warnings.is_empty()
    }
}

/// Calibrates the unit of `board`, which has a `[sim]` table.
pub fn try_unit(board: &Board) -> Result<Outcome, Box<dyn std::error::Error>> {
    let profile = Profile::new(board)?;
    let views = View::of_each_side(board, &profile)?;
    let mut machine = Machine::open(board, profile, &machine::connect(board)?, &Cancel::default())?;
    let made = calibrate(&mut machine, &[], None)?;

    let mut whites = BTreeMap::new();
    for (channel, levels, _) in survey_taps(&mut machine, &views)? {
        let brightest = whites.entry(channel).or_insert(0.0);
        *brightest = levels.into_iter().fold(*brightest, f64::max);
    }
    machine.set_light(false)?;
    let (mut black_margin, mut highest_black) = (f64::INFINITY, 0.0_f64);
    for (_, levels, noise) in survey_taps(&mut machine, &views)? {
        black_margin = levels.iter().map(|level| level / noise).fold(black_margin, f64::min);
        highest_black = levels.into_iter().fold(highest_black, f64::max);
    }
    let white = whites
        .values()
        .fold((1.0_f64, 0.0_f64), |(low, high), &white| (low.min(white), high.max(white)));
    let warnings =
        made.warnings(machine.board(), machine.profile(), &made.shading, &made.survey.dirt);
    Ok(Outcome { captures: made.survey.captures, warnings, black_margin, highest_black, white })
}

/// The channel of each tap, the mean of each of its pixels on the strip, and their rms noise.
fn survey_taps(
    machine: &mut Machine,
    views: &[View],
) -> machine::Result<Vec<(usize, Vec<f64>, f64)>> {
    let mut taps = Vec::new();
    for view in views {
        let (layout, mut lines) = (&view.layout, Vec::new());
        machine.capture_strip(view, LINES, |line| lines.push(line.to_vec()))?;
        for tap in &layout.taps {
            let (mut means, mut squares) = (vec![0.0; layout.active.len()], 0.0);
            for line in &lines {
                for (mean, code) in
                    means.iter_mut().zip(layout.samples(line, tap, layout.active.clone()))
                {
                    let level = f64::from(code) / 65535.0;
                    *mean += level / LINES as f64;
                    squares += level * level / (LINES - 1) as f64;
                }
            }
            let squared_means: f64 = means.iter().map(|mean| mean * mean).sum();
            let variance =
                (squares - squared_means * LINES as f64 / (LINES - 1) as f64) / means.len() as f64;
            taps.push((tap.channel, means, variance.sqrt()));
        }
    }
    Ok(taps)
}
