//! The search for offset, gain and exposure, and for how the sensor responds there.

use std::time::Duration;

use super::bow::{self, Bow};
use super::levels::Levels;
use super::measure::{Reading, Scene, measure};
use super::procedure::look_at_strip;
use super::solver::Solver;
use super::steps::Steps;
use super::targets::Judge;
use super::{Failure, Manual, OperatingPoint, Result, lag, overflow, stats, strip};
use crate::board::MotionKind;
use crate::machine::{self, Course, Machine, View};
use crate::pipeline::{Shading, Tap, TapShading};
use crate::units::{Milliseconds, Millivolts};

/// Lines in one capture of levels.
const PROBE_LINES: usize = 7;
/// The most operating points that are tried on the way to one that settles.
const MAX_ROUNDS: usize = 12;
/// The most times that a settled point may turn out to saturate the sensor.
const MAX_SATURATIONS: usize = 4;
/// Blooming by this share of white is worth a warning.
const NOTABLE_BLOOMING: f64 = 0.0015;
/// A closer look for the bow has so many sweeps in each pass, and then so many more.
const CLOSE_SWEEPS: [usize; 2] = [2, 8];
/// The second is not begun if it would take longer than this.
const PATIENCE: Duration = Duration::from_secs(60);
/// What lies where a strip should be is about this many times darker.
const HOUSING: f64 = 100.0;
/// The glass is lighter than the strip from this factor, and so many millivolts more.
const LIGHTER: (f64, f64) = (2.0, 50.0);

/// A search under way, or finished.
pub struct Search<'a> {
    views: &'a [View],
    manual: &'a [Manual],
    solver: Solver,
    /// The best point so far.
    pub point: OperatingPoint,
    /// The captures that it took.
    pub captures: u32,
    /// The bow of each tap, where it could be measured.
    bows: Vec<Option<Bow>>,
    lags: Vec<f64>,
    warnings: Vec<String>,
}

/// Looks for an exposure that suits the light, as calibration would. Gives it, and any warnings.
///
/// The light is left on.
pub fn try_exposure(machine: &mut Machine) -> Result<(Vec<Milliseconds>, Vec<String>)> {
    let views = View::of_each_side(machine.board(), machine.profile())?;
    let mut search = Search::new(machine, &views, &[]);
    let (_, levels) = search.find_point(machine)?;
    let warnings = search.verdict(machine, &levels)?;
    Ok((search.point.exposures, warnings))
}

impl<'a> Search<'a> {
    pub fn new(machine: &Machine, views: &'a [View], manual: &'a [Manual]) -> Self {
        Self {
            point: OperatingPoint::raised(machine),
            captures: 0,
            bows: Vec::new(),
            lags: Vec::new(),
            warnings: Vec::new(),
            views,
            manual,
            solver: Solver::new(machine, manual),
        }
    }

    /// Makes the next run keep to this `exposure`.
    pub fn confine(&mut self, exposure: Milliseconds) {
        self.solver.confine(exposure);
        self.point = self.solver.plan(&self.point);
    }

    /// Finds the point, and measures bow and lag. Gives the confirming capture, with the light off.
    pub fn run(&mut self, machine: &mut Machine) -> Result<Vec<(Reading, Levels)>> {
        let (lit, levels) = self.find_point(machine)?;
        self.suspect_the_strip(machine, &levels)?;
        if !strip::is_uneven_belt(machine.board(), &lit) {
            self.look_closer_for_bow(machine, &levels)?;
            self.warnings.extend(self.bow_warning(machine, &levels));
        }
        machine.tune(&self.point.tuning())?;
        machine.go_to_strip()?;
        self.lags.clear();
        for view in self.views {
            let bows = &self.bows(machine)[self.lags.len()..];
            self.lags.extend(lag::measure(machine, view, &self.point, bows)?);
        }
        Ok(lit.into_iter().zip(levels).collect())
    }

    /// Whether the bow of every tap was measured rather than assumed.
    pub fn has_measured_bow(&self) -> bool {
        self.bows.iter().all(Option::is_some)
    }

    /// Takes in `levels` seen at the present point. Gives whether they are settled, and the next.
    pub fn refine(&mut self, levels: &[Levels]) -> (bool, OperatingPoint) {
        self.solver.learn(&self.point, levels);
        let next = self.solver.plan(&self.point);
        (self.solver.is_settled(levels, &next), next)
    }

    /// The warnings about these `levels` at the present point, or why they will not do.
    pub fn verdict(&self, machine: &Machine, levels: &[Levels]) -> Result<Vec<String>> {
        Ok([self.judge(machine, levels).verdict()?, self.warnings.clone()].concat())
    }

    /// Adds bow and lag to a `shading` that was measured at the present point.
    pub fn add_response(&self, machine: &Machine, shading: &mut Shading) {
        let taps = self.views.iter().flat_map(|view| &view.layout.taps);
        let in_codes = |(tap, bow): (&Tap, &Bow)| {
            let scale = self.point.amplifiers[tap.channel].codes_per_millivolt(machine.profile());
            bow.in_codes(scale)
        };
        let codes: Vec<_> = taps.zip(&self.bows(machine)).map(in_codes).collect();
        let phases = machine.board().light.phases();
        for (index, (tap, lag)) in shading.taps.iter_mut().zip(&self.lags).enumerate() {
            let before = index - tap.id.phase + (tap.id.phase + phases - 1) % phases;
            tap.bow = (codes[index].0 as f32).clamp(-TapShading::MAX_BOW, TapShading::MAX_BOW);
            tap.lag = ((lag * codes[index].1 / codes[before].1) as f32).min(TapShading::MAX_LAG);
        }
    }

    fn judge<'b>(&'b self, machine: &'b Machine, levels: &'b [Levels]) -> Judge<'b> {
        Judge { machine, manual: self.manual, point: &self.point, levels }
    }

    /// Settles on a point at which the sensor neither saturates nor blooms.
    fn find_point(&mut self, machine: &mut Machine) -> Result<(Vec<Reading>, Vec<Levels>)> {
        for _ in 0..=MAX_SATURATIONS {
            let (lit, levels) = self.settle(machine)?;
            self.judge(machine, &levels).signals()?;
            // What goes by would pass for saturation, blooming or a bow.
            if strip::is_uneven_belt(machine.board(), &lit) {
                self.bows = vec![None; levels.len()];
                self.warnings = vec![strip::UNEVEN_BELT.to_owned()];
                return Ok((lit, levels));
            }
            let steps = Steps::take(machine, self.views, &self.point, &levels)?;
            if self.back_off(machine, &steps, &levels)? {
                continue;
            }
            // Little is left to compare where the converter clips.
            self.judge(machine, &levels).verdict()?;
            self.bows = Bow::of_each(&steps);
            self.warnings.clear();
            self.look_for_blooming(machine, &steps)?;
            return Ok((lit, levels));
        }
        Err(Failure::Unsteady.into())
    }

    /// Solves and confirms offset, gain and exposure. Gives the confirming capture.
    fn settle(&mut self, machine: &mut Machine) -> Result<(Vec<Reading>, Vec<Levels>)> {
        let mut round = 1;
        loop {
            // The first point ignores the manual values, so it can only be a start.
            let is_start = self.captures == 0;
            let (lit, levels) = self.probe(machine)?;
            let (is_settled, next) = self.refine(&levels);
            if round == MAX_ROUNDS || !is_start && (is_settled || next == self.point) {
                return Ok((lit, levels));
            }
            (self.point, round) = (next, round + 1);
        }
    }

    fn probe(&mut self, machine: &mut Machine) -> Result<(Vec<Reading>, Vec<Levels>)> {
        machine.tune(&self.point.tuning())?;
        let (lit, dark) = look_at_strip(machine, self.views, PROBE_LINES)?;
        self.captures += self.views.len() as u32 * if dark.is_empty() { 1 } else { 2 };
        let levels = lit.iter().enumerate().map(|(tap, lit)| Levels::glimpsed(lit, dark.get(tap)));
        let levels = levels.collect();
        tracing::debug!(?self.point, ?levels, "probed");
        Ok((lit, levels))
    }

    /// Moves to shorter exposures if any tap is saturated, and tells whether one was.
    fn back_off(&mut self, machine: &Machine, steps: &[Steps], levels: &[Levels]) -> Result<bool> {
        let mut is_saturated = false;
        for steps in steps {
            let Some(swing) = overflow::saturation(steps, machine.board().sensor.saturation) else {
                continue;
            };
            let (channel, exposure) = (machine.profile().channels[steps.tap.channel], steps.tried);
            tracing::debug!(channel, %swing, %exposure, "the sensor saturates");
            if self.solver.is_shortest(exposure) {
                let cure = overflow::cure_for_glare(machine);
                return Err(Failure::Saturated { channel, swing, exposure, cure }.into());
            }
            self.solver.saturates_at(&steps.tap, swing);
            is_saturated = true;
        }
        if is_saturated {
            self.point = self.refine(levels).1;
        }
        Ok(is_saturated)
    }

    /// The bow of each tap, measured or else assumed.
    fn bows(&self, machine: &Machine) -> Vec<Bow> {
        let board = machine.board();
        let share = board.calibration.assumed_bow.unwrap_or(0.0);
        let assumed = Bow::stated(share, board.sensor.saturation);
        self.bows.iter().map(|bow| bow.unwrap_or(assumed)).collect()
    }

    /// Where the steps have left a bow in doubt, takes more, as short as the path can make them.
    fn look_closer_for_bow(&mut self, machine: &mut Machine, levels: &[Levels]) -> Result<()> {
        let board = machine.board();
        if board.exposure.fixed && board.capture.active_bridge().is_some() {
            return Ok(());
        }
        let (mut shortest, allowed) =
            (machine.shortest_exposure(), *machine.trial_exposures().start());
        let (mut rounds, mut sweep_time) = (&CLOSE_SWEEPS[..], Duration::ZERO);
        while let [sweeps, later @ ..] = rounds {
            if self.has_measured_bow() || sweep_time * *sweeps as u32 > PATIENCE {
                break;
            }
            let (start, known) = (machine.now(), (&self.point, levels));
            let steps = match Steps::take_closely(machine, self.views, known, shortest, *sweeps) {
                // A bridge owes no exposure under `exposure.min`. Any other fault will come again.
                Err(machine::Error::Capture(error)) if shortest < allowed => {
                    tracing::debug!(%error, "no steps under `exposure.min`");
                    shortest = allowed;
                    continue;
                }
                steps => steps?,
            };
            for (bow, found) in self.bows.iter_mut().zip(Bow::of_each(&steps)) {
                *bow = bow.or(found);
            }
            (rounds, sweep_time) = (later, (machine.now() - start) / *sweeps as u32);
        }
        Ok(())
    }

    /// What a bow that is neither measured nor given may do to a page, and the cure.
    fn bow_warning(&self, machine: &Machine, levels: &[Levels]) -> Option<String> {
        let board = machine.board();
        let white = |it: &Levels| {
            it.swing()
                / self.point.amplifiers[it.tap.channel].codes_per_millivolt(machine.profile())
        };
        let unknown = levels.iter().zip(&self.bows).filter(|(_, bow)| bow.is_none());
        let white = unknown.map(|(levels, _)| white(levels)).reduce(f64::max)?;
        let ordinary = Bow::stated(bow::ORDINARY, Millivolts(board.sensor.saturation.0.max(white)));
        let percent = 100.0 * ordinary.error_of_grey(white);
        let is_short = |it: &Milliseconds| it.0 < 2.0 * machine.exposure_range().start().0;
        let (cause, cure) = if board.exposure.fixed && board.capture.active_bridge().is_some() {
            ("at a fixed exposure", "let the bridge take commands and unset `exposure.fixed`")
        } else if !board.exposure.fixed && self.point.exposures.iter().any(is_short) {
            ("so near the shortest exposure", "dim the light")
        } else {
            (
                "from levels that do not follow the exposure closely",
                "steady the light and the exposure",
            )
        };
        board.calibration.assumed_bow.is_none().then(|| {
            format!(
                "the sensor's bow cannot be measured {cause}, and an ordinary one leaves greys \
                 {percent:.1} % off; {cure}, or set `calibration.assumed-bow` (0 for a straight sensor)"
            )
        })
    }

    fn look_for_blooming(&mut self, machine: &mut Machine, steps: &[Steps]) -> Result<()> {
        let readout = overflow::lit_readout(machine, &self.views[0])?;
        let (board, cure) = (machine.board(), overflow::cure_for_slowness(machine));
        let measured = steps.iter().zip(self.bows(machine)).filter_map(|(steps, bow)| {
            Some((overflow::blooming(steps, bow, readout)?, steps.tap.channel))
        });
        let Some((share, channel)) = measured.max_by(|a, b| a.0.total_cmp(&b.0)) else {
            let overfill = |steps| overflow::overfill(steps, readout, board.sensor.saturation);
            if stats::max(steps.iter().map(overfill)) > 1.0 {
                self.warnings.push(format!(
                    "the sensor may bloom, which a fixed exposure cannot show: white overfills it \
                     during a read-out of {readout:.1}; if pages have stripes, {cure}"
                ));
            }
            return Ok(());
        };
        let (channel, percent) = (machine.profile().channels[channel], 100.0 * share);
        if share > board.calibration.max_blooming {
            return Err(Failure::Blooming { channel, percent, readout, cure }.into());
        }
        if share > NOTABLE_BLOOMING {
            self.warnings.push(format!(
                "{channel}: the sensor blooms, so greys may be {percent:.1} % too dark towards \
                 one side; {cure}"
            ));
        }
        Ok(())
    }

    /// Enough exposure makes white of anything. If much was needed, the glass is a second opinion.
    fn suspect_the_strip(&mut self, machine: &mut Machine, levels: &[Levels]) -> Result<()> {
        let (shortest, longest) = machine.exposure_range().into_inner();
        let much = (longest.0 / 2.0).min(HOUSING * shortest.0);
        let is_suspect = self.point.exposures.iter().any(|exposure| exposure.0 >= much);
        if machine.board().motion.kind != MotionKind::Flatbed || !is_suspect {
            return Ok(());
        }
        // With little gain and light, so that something much lighter than the strip has room.
        let mut point = OperatingPoint::raised(machine);
        let shorter = |it: &Milliseconds| machine.nearest_exposure(Milliseconds(it.0 / 4.0));
        point.exposures = self.point.exposures.iter().map(shorter).collect();
        machine.tune(&point.tuning())?;
        let strip = measure(machine, self.views, Scene::Strip, 1)?;
        let first = machine.board().sensor.row_span().ceil() as i64;
        let glass = measure(machine, self.views, Scene::On(Course::Along { first, stride: 1 }), 1)?;
        let profile = machine.profile();
        for ((strip, glass), levels) in strip.iter().zip(&glass).zip(levels) {
            let channel = levels.tap.channel;
            let dark = self.point.amplifiers[channel].input_of(profile, levels.black);
            // Half of a line is seldom covered by something dark, if the lid is white.
            let signal = |reading: &Reading| {
                let code = stats::quantile(reading.levels.iter().copied(), 0.6);
                point.amplifiers[channel].input_of(profile, code).0 - dark.0
            };
            if signal(glass) > LIGHTER.0 * signal(strip).max(0.0) + LIGHTER.1 {
                return Err(Failure::NoStrip { channel: profile.channels[channel] }.into());
            }
        }
        Ok(())
    }
}
