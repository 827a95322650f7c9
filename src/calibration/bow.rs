//! How a sensor's response bends, from three evenly spaced exposures.
//!
//! A straight response has no second difference, whatever dark current, blooming or a fixed error
//! of timing add. A change of the light between the steps gives one, but the same share on every
//! pixel, where a bow gives bright pixels more than dim ones. So the pixels are compared with each
//! other first, and their mean is trusted only as far as the light is seen to be steady.

use super::steps::Steps;
use super::{FULL_SCALE, stats};
use crate::pipeline::TapId;
use crate::units::Millivolts;

/// A bow under this share of white is left alone: it moves no grey by a quarter of an 8-bit level.
const NEGLIGIBLE: f64 = 0.0015;
/// A bow beyond this is no parabola, and is left alone too.
const GREATEST: f64 = 0.05;
/// A bow counts from this many deviations of its noise.
const DEVIATIONS: f64 = 4.0;
/// A measurement that could miss a bow of this share has not shown that there is none.
const UNRESOLVED: f64 = 0.006;
/// Fewer passes than this can agree by chance, so their scatter is taken to be that much greater.
const MANY_PASSES: f64 = 12.0;
/// The middle step lies within this share of half-way, unless the exposures were not those asked.
const UNEVEN: f64 = 0.08;
/// The bow of an ordinary sensor, as a share of its swing.
pub const ORDINARY: f64 = 0.015;
/// The share of white that a middle grey reflects.
const GREY: f64 = 0.18;
/// Each round measures what the last has left, and leaves a quarter of that at most.
const ROUNDS: usize = 4;

/// A parabola: the response falls short of a straight one by this times its square, in millivolts.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Bow(f64);

/// A value, and the deviation of its noise.
#[derive(Debug, Clone, Copy)]
struct Estimate {
    value: f64,
    noise: f64,
}

impl Bow {
    /// That of each of these `taps`, if their steps show it.
    ///
    /// An output has one bow under every light. It has that of its whole sensor, which is known
    /// better, unless it is seen to differ and its own is known.
    pub fn of_each(taps: &[Steps]) -> Vec<Option<Self>> {
        let fit = |is_chosen: &dyn Fn(TapId) -> bool| {
            Fit::new(&taps.iter().filter(|steps| is_chosen(steps.tap.id)).collect::<Vec<_>>())
        };
        let mut bows = Vec::new();
        for side in taps.chunk_by(|a, b| a.tap.id.side == b.tap.id.side) {
            let whole = fit(&|id| id.side == side[0].tap.id.side);
            for output in side.chunk_by(|a, b| a.tap.id.is_same_output(b.tap.id)) {
                let own = fit(&|id| id.is_same_output(output[0].tap.id));
                let agrees = |whole: &Fit| own.is_none_or(|own| own.bow.allows(whole.bow.value));
                let bow = whole.filter(agrees).or(own).and_then(Fit::conclude);
                let bow = bow.or_else(|| whole?.conclude());
                bows.extend(output.iter().map(|_| bow));
            }
        }
        bows
    }

    /// That of a sensor whose middle lies this `share` of its `swing` above a straight line.
    pub fn stated(share: f64, swing: Millivolts) -> Self {
        Self(4.0 * share / (1.0 + 4.0 * share).powi(2) / swing.0)
    }

    /// What a straight sensor would give for a `signal` in millivolts.
    pub fn straighten(self, signal: f64) -> f64 {
        2.0 * signal / (1.0 + (1.0 - 4.0 * self.0 * signal).max(0.0).sqrt())
    }

    /// The share by which it makes a middle grey too light, with `white` in millivolts.
    pub fn error_of_grey(self, white: f64) -> f64 {
        let grey = GREY * self.straighten(white);
        grey * (1.0 - self.0 * grey) / (GREY * white) - 1.0
    }

    /// With `scale` codes to a millivolt: the bow as the pipeline takes it, and the codes that the
    /// pipeline then makes of a straight millivolt.
    pub fn in_codes(self, scale: f64) -> (f64, f64) {
        let stretch = self.straighten(FULL_SCALE / scale) / (FULL_SCALE / scale);
        ((stretch - 1.0) / 4.0, scale / stretch)
    }
}

impl Estimate {
    fn allows(self, value: f64) -> bool {
        (self.value - value).abs() < 3.0 * self.noise
    }
}

/// A bow as it was measured, up to a signal of `white`.
#[derive(Debug, Clone, Copy)]
struct Fit {
    bow: Estimate,
    white: f64,
}

impl Fit {
    fn new(taps: &[&Steps]) -> Option<Self> {
        let (mut value, mut noise, mut white) = (0.0, 0.0, 0.0);
        for _ in 0..ROUNDS {
            let bends = taps.iter().filter_map(|steps| Bends::new(steps, Bow(value)));
            let bends: Vec<_> = bends.collect();
            white = bends.iter().map(|tap| tap.white).reduce(f64::max)?;
            let overall = overall(&bends);
            let is_better = |it: &Estimate| it.noise < overall.noise || !it.allows(overall.value);
            let left = between_pixels(&bends).filter(is_better).unwrap_or(overall);
            // What is left shows more in a signal that has been straightened.
            (value, noise) = (value + left.value * (1.0 - 3.0 * value * white), left.noise);
        }
        Some(Self { bow: Estimate { value, noise }, white })
    }

    /// The bow, or none at all, unless the measurement cannot tell.
    fn conclude(self) -> Option<Bow> {
        let Estimate { value, noise } = self.bow;
        let [share, doubt] = [value.abs(), DEVIATIONS * noise].map(|it| it * self.white / 4.0);
        tracing::debug!(share, doubt, "fitted a bow");
        match share > doubt.max(NEGLIGIBLE) {
            true => (share < GREATEST).then_some(Bow(value)),
            false => (doubt.max(2.0 * share) < UNRESOLVED).then(Bow::default),
        }
    }
}

/// The second differences that a known bow leaves of one tap, each over its pixel's whole rise.
struct Bends {
    white: f64,
    /// For each pixel: that of its signal, that of its square, and its signal at another step.
    pixels: Vec<[f64; 3]>,
    /// For each pass: the first two of those, for all pixels together.
    passes: Vec<[f64; 2]>,
}

impl Bends {
    fn new(steps: &Steps, known: Bow) -> Option<Self> {
        let ([low, middle], high, other) =
            (steps.below.as_ref()?, &steps.at, steps.above.as_ref()?);
        let levels = [low, middle, high].map(|step| step.median(&steps.sound));
        let half_way = (levels[1] - levels[0]) / (levels[2] - levels[0]);
        if !(0.5 - UNEVEN..0.5 + UNEVEN).contains(&half_way) {
            tracing::debug!(?levels, "the steps are uneven");
            return None;
        }
        let floor = other.median(&steps.sound) / 2.0;
        let lit = || steps.sound.iter().copied().filter(|&pixel| other.signals[pixel] > floor);
        let bend = |signals: [f64; 3]| {
            let [low, middle, high] = signals.map(|signal| known.straighten(signal));
            let square = low * low - 2.0 * middle * middle + high * high;
            [low - 2.0 * middle + high, square].map(|bend| bend / (high - low))
        };
        let pixel = |pixel: usize| {
            let [signal, square] = bend([low, middle, high].map(|step| step.signals[pixel]));
            [signal, square, other.signals[pixel]]
        };
        let pass = |pass: usize| {
            bend([low, middle, high].map(|step| stats::mean(lit().map(|it| step.passes[pass][it]))))
        };
        let pixels: Vec<_> = lit().map(pixel).filter(|it| it[0].abs() < 1.0).collect();
        (!pixels.is_empty()).then(|| Self {
            white: stats::quantile(lit().map(|pixel| high.signals[pixel]), 0.99),
            passes: (0..high.passes.len()).map(pass).collect(),
            pixels,
        })
    }
}

/// From how bright and dim pixels differ, if they do. Brightness is judged by another step than
/// the three, whose noise would otherwise pass for a bend.
fn between_pixels(taps: &[Bends]) -> Option<Estimate> {
    let centred = taps.iter().flat_map(|tap| {
        let means = [0, 1, 2].map(|part| stats::mean(tap.pixels.iter().map(|pixel| pixel[part])));
        tap.pixels.iter().map(move |pixel| [0, 1, 2].map(|part| pixel[part] - means[part]))
    });
    let pixels: Vec<_> = centred.collect();
    let with_brightness = |part: usize| pixels.iter().map(|it| it[part] * it[2]).sum::<f64>();
    let white = stats::max(taps.iter().map(|tap| tap.white));
    // Pixels that differ by their dark pattern alone tell nothing.
    if with_brightness(2) < pixels.len() as f64 * (0.01 * white).powi(2) {
        return None;
    }
    let value = -with_brightness(0) / with_brightness(1);
    let scatter = stats::mean(pixels.iter().map(|it| (it[0] + value * it[1]).powi(2))).sqrt();
    Some(Estimate { value, noise: scatter * with_brightness(2).sqrt() / with_brightness(1).abs() })
}

/// From all pixels together, which holds only as far as the passes agree.
fn overall(taps: &[Bends]) -> Estimate {
    let passes = taps.iter().map(|tap| tap.passes.len()).min().unwrap_or(0);
    let sum = |pass: usize, part: usize| taps.iter().map(|it| it.passes[pass][part]).sum::<f64>();
    let values: Vec<_> = (0..passes).map(|pass| -sum(pass, 0) / sum(pass, 1)).collect();
    let value = stats::mean(values.iter().copied());
    let variance = stats::mean(values.iter().map(|each| (each - value).powi(2)));
    let caution = (MANY_PASSES / passes as f64).max(1.0);
    Estimate { value, noise: caution * (variance / (passes as f64 - 1.0)).sqrt() }
}
