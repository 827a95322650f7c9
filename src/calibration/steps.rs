//! The strip at several exposures: what saturation, blooming and bow are all read from.

use std::ops::RangeInclusive;

use super::levels::{CLIPPED_HIGH, Levels};
use super::{OperatingPoint, stats};
use crate::machine::{Course, Machine, Result, View};
use crate::pipeline::Tap;
use crate::units::Milliseconds;

/// The shortest step, as a share of the exposure that is tried.
const LOWEST: f64 = 0.25;
/// The longest step. It leaves white within the converter's range.
const HIGHEST: f64 = 1.06;
/// Steps below the exposure are taken only if the shortest is under this share of it.
const NARROWEST: f64 = 0.9;
/// The steps are gone through this often, up and down in turn, so that a changing light shows.
const PASSES: usize = 4;
/// A pass takes about this many samples of each tap at each step, in 4, 8 or 12 lines: so many
/// can be spread so that ripple cancels.
const PASS_SAMPLES: usize = 10_000;
/// A closer look has so many passes, of so many lines at each step: few, so that the light has
/// little time to change between steps.
const CLOSE_PASSES: usize = 8;
const CLOSE_LINES: usize = 4;
/// It takes in the longest step too, unless the shortest is under this share of the exposure.
const WIDE: f64 = 0.6;
/// Saturated pixels have lost their shot noise, and keep less than this share of their variance.
pub const QUIET: f64 = 0.35;

/// One tap at one exposure. Signals are millivolts above black, at the chip's input.
#[derive(Debug, Clone)]
pub struct Step {
    pub exposure: Milliseconds,
    /// The mean signal of each pixel in each pass.
    pub passes: Vec<Vec<f64>>,
    /// Its mean in all of them.
    pub signals: Vec<f64>,
    /// Its variance from line to line.
    pub variances: Vec<f64>,
}

/// One tap at each exposure.
#[derive(Debug, Clone)]
pub struct Steps {
    pub tap: Tap,
    /// The shortest step, and one half-way from there, if the exposure can be much shorter.
    pub below: Option<[Step; 2]>,
    /// The exposure that is tried, or a little less if nothing longer is allowed.
    pub at: Step,
    /// A little longer, if the exposure can be changed at all.
    pub above: Option<Step>,
    /// The exposure that is tried.
    pub tried: Milliseconds,
    /// The pixels that the converter clips at no step, as read.
    pub sound: Vec<usize>,
    /// The variance of black, and that which the converter's steps can hide.
    pub dark_variance: f64,
    pub hidden_variance: f64,
}

/// How the steps are gone through.
struct Plan {
    /// The exposures of each step, as `ladder` orders them.
    ladder: Vec<Vec<Milliseconds>>,
    passes: usize,
    /// The times that a pass goes up or down the steps, and the lines that it takes at each.
    sweeps: usize,
    lines: usize,
    /// Whether each step begins with a line that is dropped, with what lag left in it.
    leads_in: bool,
}

impl Step {
    /// The median signal of some `pixels`.
    pub fn median(&self, pixels: &[usize]) -> f64 {
        stats::median(pixels.iter().map(|&pixel| self.signals[pixel]))
    }

    /// How much of the growth in exposure up to `longer` these `pixels` show: 1 if all.
    pub fn growth(&self, longer: &Self, pixels: &[usize]) -> f64 {
        let growths = pixels.iter().map(|&pixel| longer.signals[pixel] / self.signals[pixel] - 1.0);
        stats::median(growths) / (longer.exposure.0 / self.exposure.0 - 1.0)
    }
}

impl Steps {
    /// Steps the exposure around `point`, where the taps have these `levels`. The light must be on.
    pub fn take(
        machine: &mut Machine,
        views: &[View],
        point: &OperatingPoint,
        levels: &[Levels],
    ) -> Result<Vec<Self>> {
        let ladder = ladder(&point.exposures, machine.trial_exposures());
        let lines = 4 * (PASS_SAMPLES / 4 / machine.board().sensor.pixels_per_output()).clamp(1, 3);
        let plan = Plan { ladder, passes: PASSES, sweeps: 1, lines, leads_in: false };
        Self::follow(&plan, machine, views, point, levels)
    }

    /// Steps for the bow alone: down to `shortest`, with so many `sweeps` in each pass.
    ///
    /// There are none if that leaves no room. The longest is taken twice, as `at` and `above`.
    pub fn take_closely(
        machine: &mut Machine,
        views: &[View],
        (point, levels): (&OperatingPoint, &[Levels]),
        shortest: Milliseconds,
        sweeps: usize,
    ) -> Result<Vec<Self>> {
        let longest = machine.trial_exposures().end().0;
        // Steps that are whole pixel periods apart are all rounded alike by a bridge's timer.
        let bridge = machine.board().capture.active_bridge();
        let tick = bridge.map_or(1e-6, |bridge| 1e3 / bridge.pixel_rate.0);
        let mut ladder = vec![Vec::new(); 4];
        for &Milliseconds(tried) in &point.exposures {
            let low = (LOWEST * tried).max(shortest.0);
            let high = if low < WIDE * tried { tried } else { (HIGHEST * tried).min(longest) };
            let step = ((high - low) / 2.0 / tick).floor().max(0.0) * tick;
            for (rung, steps) in ladder.iter_mut().zip([0.0, 0.0, 1.0, 2.0]) {
                rung.push(Milliseconds(high - steps * step));
            }
        }
        if !ladder[3].iter().zip(&ladder[0]).any(|(low, high)| low.0 < NARROWEST * high.0) {
            return Ok(Vec::new());
        }
        let plan =
            Plan { ladder, passes: CLOSE_PASSES, sweeps, lines: CLOSE_LINES, leads_in: true };
        let mut all = Self::follow(&plan, machine, views, point, levels)?;
        // Only the levels of the exposure that is tried are known not to saturate.
        for Self { at, above, tried, sound, .. } in &mut all {
            if let Some(above) = above.as_ref().filter(|_| at.exposure > *tried) {
                let top = stats::quantile(sound.iter().map(|&pixel| above.signals[pixel]), 0.99);
                sound.retain(|&pixel| above.signals[pixel] < top * tried.0 / at.exposure.0);
            }
        }
        Ok(all)
    }

    fn follow(
        plan: &Plan,
        machine: &mut Machine,
        views: &[View],
        point: &OperatingPoint,
        levels: &[Levels],
    ) -> Result<Vec<Self>> {
        let &Plan { ref ladder, passes, sweeps, lines, leads_in } = plan;
        machine.tune(&point.tuning())?;
        machine.go_to_strip()?;
        let (mut all, mut levels) = (Vec::new(), levels.iter());
        for view in views {
            let layout = &view.layout;
            let mut sums =
                vec![vec![Sums::new(layout.active.len(), passes); ladder.len()]; layout.taps.len()];
            for sweep in 0..passes * sweeps {
                let mut order = order(ladder.len(), if sweeps > 1 { sweep / 2 } else { 0 });
                if sweep % 2 == 1 {
                    order.reverse();
                }
                for rung in order {
                    machine.set_exposures(&ladder[rung]);
                    if leads_in {
                        machine.capture(view, Course::Here, 1, |_| {})?;
                    }
                    machine.capture(view, Course::Here, lines, |line| {
                        for (tap, sums) in layout.taps.iter().zip(&mut sums) {
                            let codes = |periods| layout.samples(line, tap, periods).map(f64::from);
                            let masked = stats::mean(codes(layout.masked.clone()));
                            sums[rung].add(sweep / sweeps, codes(layout.active.clone()), masked);
                        }
                    })?;
                }
            }
            for (sums, levels) in sums.iter().zip(&mut levels) {
                let tap = &levels.tap;
                let scale = point.amplifiers[tap.channel].codes_per_millivolt(machine.profile());
                // Masked pixels have been taken off line by line, with their dark current.
                let black = if layout.masked.is_empty() { levels.black } else { 0.0 };
                let is_sound = |&pixel: &usize| sums.iter().all(|it| !it.is_clipped[pixel]);
                let mut steps = sums.iter().zip(ladder).map(|(sums, exposures)| {
                    sums.step(exposures[tap.id.phase], sweeps * lines, black, scale)
                });
                let Some(at) = steps.next() else { continue };
                let (above, below) = (steps.next(), steps.next().zip(steps.next()));
                let code_step = f64::from(1 << (16 - layout.bus.lanes[tap.lane].bits));
                all.push(Self {
                    tap: tap.clone(),
                    below: below
                        .filter(|(_, low)| low.exposure.0 < NARROWEST * at.exposure.0)
                        .map(|(middle, low)| [low, middle]),
                    sound: (0..layout.active.len()).filter(is_sound).collect(),
                    dark_variance: (levels.noise / scale).powi(2),
                    hidden_variance: (code_step / 2.0 / scale).powi(2),
                    tried: point.exposures[tap.id.phase],
                    above,
                    at,
                });
            }
        }
        machine.set_exposures(&point.exposures);
        // Levels that never move are saturated, unless it is the exposure that never moves.
        let is_alive = machine.board().exposure.fixed || all.iter().all(Self::has_shot_noise);
        if is_alive && !all.iter().any(Self::follows_exposure) {
            all.iter_mut().for_each(|steps| (steps.below, steps.above) = (None, None));
        }
        Ok(all)
    }

    /// The shortest step and the longest, if there are two.
    pub fn ends(&self) -> Option<[&Step; 2]> {
        Some(match &self.below {
            Some([low, _]) => [low, &self.at],
            None => [&self.at, self.above.as_ref()?],
        })
    }

    /// The typical variance of some `pixels` in a `step`, with what the converter may hide.
    pub fn variance(&self, step: &Step, pixels: &[usize]) -> f64 {
        stats::median(pixels.iter().map(|&pixel| step.variances[pixel])) + self.hidden_variance
    }

    /// Whether those pixels are hardly noisier than black, as saturated ones are.
    pub fn is_quiet(&self, step: &Step, pixels: &[usize]) -> bool {
        QUIET * self.variance(step, pixels) < self.dark_variance + self.hidden_variance
    }

    fn has_shot_noise(&self) -> bool {
        !self.is_quiet(&self.at, &self.sound)
    }

    fn follows_exposure(&self) -> bool {
        self.ends().is_some_and(|[short, long]| short.growth(long, &self.sound) > 0.05)
    }
}

/// The exposures of each step: those that are tried, longer ones, and two sets of shorter ones.
fn ladder(tried: &[Milliseconds], range: RangeInclusive<Milliseconds>) -> Vec<Vec<Milliseconds>> {
    let (shortest, longest) = range.into_inner();
    if longest.0 < HIGHEST * shortest.0 {
        return vec![tried.to_vec()];
    }
    let tried: Vec<_> =
        tried.iter().map(|it| Milliseconds(it.0.min(longest.0 / HIGHEST))).collect();
    let rung =
        |step: &dyn Fn(f64) -> f64| tried.iter().map(|it| Milliseconds(step(it.0))).collect();
    let low = |tried: f64| (LOWEST * tried).max(shortest.0).min(tried);
    let mut ladder = vec![tried.clone(), rung(&|tried| (HIGHEST * tried).min(longest.0))];
    if tried.iter().any(|tried| low(tried.0) < NARROWEST * tried.0) {
        ladder.extend([rung(&|tried| low(tried).midpoint(tried)), rung(&low)]);
    }
    ladder
}

/// An order of so many `steps` that differs from `turn` to turn. In one order throughout, flicker
/// that keeps time with the sweeps would bend every pass alike.
fn order(steps: usize, turn: usize) -> Vec<usize> {
    let (mut left, mut digits): (Vec<_>, _) = ((0..steps).collect(), 7 * turn);
    let pick = |count: usize| {
        let index = digits % count;
        digits /= count;
        left.remove(index)
    };
    (1..=steps).rev().map(pick).collect()
}

/// The codes of one tap at one step so far: their sums in each pass, and those of their squares.
#[derive(Clone)]
struct Sums {
    passes: Vec<Vec<f64>>,
    squares: Vec<f64>,
    is_clipped: Vec<bool>,
}

impl Sums {
    fn new(pixels: usize, passes: usize) -> Self {
        let zeros = || vec![0.0; pixels];
        Self { passes: vec![zeros(); passes], squares: zeros(), is_clipped: vec![false; pixels] }
    }

    fn add(&mut self, pass: usize, codes: impl Iterator<Item = f64>, masked: f64) {
        for (pixel, code) in codes.enumerate() {
            self.passes[pass][pixel] += code - masked;
            self.squares[pixel] += (code - masked).powi(2);
            self.is_clipped[pixel] |= code > CLIPPED_HIGH;
        }
    }

    fn mean(&self, pixel: usize, lines: usize) -> f64 {
        self.passes.iter().map(|pass| pass[pixel]).sum::<f64>() / (self.passes.len() * lines) as f64
    }

    /// The step that these are, with so many `lines` a pass and `scale` codes to a millivolt.
    fn step(&self, exposure: Milliseconds, lines: usize, black: f64, scale: f64) -> Step {
        let (count, pixels) = ((self.passes.len() * lines) as f64, 0..self.squares.len());
        let signal = |code: f64| (code - black) / scale;
        let pass = |sums: &Vec<f64>| sums.iter().map(|sum| signal(sum / lines as f64)).collect();
        let variance = |pixel: usize| {
            let spread = self.squares[pixel] - count * self.mean(pixel, lines).powi(2);
            spread.max(0.0) / (count - 1.0) / (scale * scale)
        };
        Step {
            exposure,
            passes: self.passes.iter().map(pass).collect(),
            signals: pixels.clone().map(|pixel| signal(self.mean(pixel, lines))).collect(),
            variances: pixels.map(variance).collect(),
        }
    }
}
