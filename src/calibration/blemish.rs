//! Tells dirt on the strip from defects of the sensor.

use std::ops::Range;

use afescan_client::Side;
use serde::{Deserialize, Serialize};

use super::levels::CLIPPED_HIGH;
use super::stats;
use crate::board::Board;
use crate::pipeline::{Tap, TapShading};
use crate::units::Millimetres;

/// Two profiles are of one sensor if, but for a slow trend, they agree within this share rms.
const SAME_SENSOR: f64 = 0.01;
/// A trend has changed where it is off by so many deviations. Its ends are extrapolated.
const TREND_DEVIATIONS: f64 = 10.0;
/// Against the last profile, a dip counts from this share, or from so many deviations.
const KNOWN_DIP: (f64, f64) = (0.01, 8.0);
/// Against the neighbours alone it must stand out from the pixels' own unevenness.
const UNKNOWN_DIP: (f64, f64) = (0.25, 3.5);
/// A dark level is hot from this share of white above the rest, or from so many deviations.
const HOT: (f64, f64) = (0.01, 8.0);
/// A pixel with less than this share of its due is dead.
const DEAD: f64 = 0.2;
/// More dark pixels in a row than this are not a sensor's doing.
pub const LONGEST_DEAD_RUN: usize = 2;
/// Dirt that is closer together than this is reported as one piece.
const DIRT_GAP: Millimetres = Millimetres(0.5);

/// Dirt on the calibration strip.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Dirt {
    /// The sensor that sees it.
    pub side: Side,
    /// Where it begins, from the left edge of the page.
    pub left: Millimetres,
    /// Where it ends.
    pub right: Millimetres,
}

impl Dirt {
    /// How wide it is.
    pub fn width(&self) -> Millimetres {
        Millimetres(self.right.0 - self.left.0)
    }

    /// Where these runs of pixels lie on the page. Those outside the area are left out.
    pub(super) fn locate<'a>(
        board: &Board,
        runs: impl IntoIterator<Item = (&'a Tap, &'a Range<usize>)>,
    ) -> Vec<Self> {
        let place = |column| board.column_place(column);
        let mut pieces: Vec<_> = (runs.into_iter())
            .map(|(tap, run)| {
                let (first, last) = (tap.column(run.start), tap.column(run.end - 1));
                Self {
                    side: tap.id.side,
                    left: place(first.min(last)),
                    right: place(first.max(last) + 1),
                }
            })
            .filter(|piece| piece.right.0 > 0.0 && piece.left < board.scan_width())
            .collect();
        pieces.sort_by(|a, b| a.side.cmp(&b.side).then(a.left.0.total_cmp(&b.left.0)));
        pieces.dedup_by(|next, piece| {
            let is_joined = next.side == piece.side && next.left.0 <= piece.right.0 + DIRT_GAP.0;
            if is_joined {
                piece.right = Millimetres(piece.right.0.max(next.right.0));
            }
            is_joined
        });
        pieces
    }
}

/// How one tap's response compares with that of the last good profile.
pub struct Comparison {
    /// The slow part of the new response over the old, for each pixel.
    trend: Vec<f64>,
    /// The rms noise of that.
    trend_noise: f64,
    /// The rms of the rest of it.
    pub scatter: f64,
    /// Each pixel's old response, scaled by the trend.
    pub expected: Vec<f64>,
}

impl Comparison {
    /// Compares a `response`, which is white less dark, with the `last` one. Gives nothing if the
    /// two are not of the same sensor.
    pub fn new(response: &[f64], last: &TapShading) -> Option<Self> {
        Self::within(response, last, SAME_SENSOR)
    }

    /// The same, where one sensor's profiles may differ by `most_scatter`.
    pub fn within(response: &[f64], last: &TapShading, most_scatter: f64) -> Option<Self> {
        let old: Vec<_> = response_of(last).collect();
        let ratios: Vec<_> = response.iter().zip(&old).map(|(new, old)| new / old).collect();
        let trend = stats::trend(&ratios);
        let rest: Vec<_> =
            ratios.iter().zip(&trend).map(|(ratio, slow)| ratio / slow - 1.0).collect();
        let scatter = stats::deviation(rest.iter().copied());
        // Grain is wider than a pixel, so a block's noise is taken from that of its quarters.
        let block = stats::trend_block(rest.len());
        let quarters: Vec<_> =
            rest.chunks_exact(block / 4).map(|it| stats::median(it.to_vec())).collect();
        let steps = stats::deviation(quarters.windows(2).map(|pair| pair[1] - pair[0]));
        let trend_noise = (steps / 8_f64.sqrt()).max(scatter / (block as f64).sqrt());
        let expected = old.iter().zip(&trend).map(|(old, slow)| old * slow).collect();
        (old.len() == response.len() && scatter < most_scatter).then_some(Self {
            trend,
            trend_noise,
            scatter,
            expected,
        })
    }

    /// How far the trend strays from `level` at most along the line; 0 if that may be noise.
    pub fn furthest_from(&self, level: f64) -> f64 {
        let strays = self.trend.iter().map(|slow| slow - level);
        let furthest = strays.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
        if furthest.abs() > TREND_DEVIATIONS * self.trend_noise { furthest } else { 0.0 }
    }

    /// The share by which a pixel must differ from what is expected to count as changed.
    pub fn tolerance(&self) -> f64 {
        limit(KNOWN_DIP, self.scatter)
    }
}

/// White less dark for each pixel, and at least one code.
pub fn response_of(shading: &TapShading) -> impl Iterator<Item = f64> {
    let pairs = shading.white.iter().zip(&shading.dark);
    pairs.map(|(&white, &dark)| f64::from(white.saturating_sub(dark).max(1)))
}

/// One tap's profile, with the dirt taken out.
#[derive(Debug, Default)]
pub struct Inspection {
    /// White less dark, as it would be on a clean strip where that is known.
    pub response: Vec<f64>,
    /// Pixels to fill in, in rising order.
    pub defects: Vec<usize>,
    /// Runs of pixels that look at dirt.
    pub dirt: Vec<Range<usize>>,
}

/// Inspects the `dark` levels and the `response` of one tap, given its `last` good profile.
pub fn inspect(dark: &[f64], response: &[f64], last: Option<&TapShading>) -> Inspection {
    let neighbours = stats::trend(response);
    let unevenness =
        stats::deviation(response.iter().zip(&neighbours).map(|(own, all)| own / all - 1.0));
    // A short line has a rough trend.
    let unknown_dip =
        limit(UNKNOWN_DIP, unevenness) + 1.0 / stats::trend_block(response.len()) as f64;
    let comparison = last.and_then(|last| Some((last, Comparison::new(response, last)?)));
    let known = |index: usize| {
        let (last, comparison) = comparison.as_ref()?;
        last.defects
            .binary_search(&index)
            .is_err()
            .then(|| (comparison.expected[index], comparison.tolerance()))
    };
    let is_dip = |index: usize| {
        let (due, tolerance) = known(index).unwrap_or((neighbours[index], unknown_dip));
        response[index] < due * (1.0 - tolerance)
    };

    let hot = hot_pixels(dark, response);
    let mut found =
        Inspection { response: response.to_vec(), defects: hot.clone(), dirt: Vec::new() };
    for run in runs((0..response.len()).filter(|&index| is_dip(index) && !hot.contains(&index))) {
        let is_dead = |index: usize| response[index] < DEAD * neighbours[index];
        if run.len() <= LONGEST_DEAD_RUN && run.clone().all(is_dead) {
            found.defects.extend(run);
            continue;
        }
        match run.clone().map(|index| Some(known(index)?.0)).collect::<Option<Vec<_>>>() {
            // One pixel may just as well have grown weak, and filling it in is right either way.
            Some(_) if run.len() == 1 => found.defects.push(run.start),
            Some(clean) => found.response[run.clone()].copy_from_slice(&clean),
            // Nothing tells how these pixels respond, nor how far the shadow's edge reaches.
            None => {
                found.defects.extend(run.start.saturating_sub(1)..response.len().min(run.end + 1))
            }
        }
        found.dirt.push(run);
    }
    found.defects.sort_unstable();
    found.defects.dedup();
    found
}

/// The runs of consecutive numbers among rising `indices`.
pub fn runs(indices: impl IntoIterator<Item = usize>) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for index in indices {
        match runs.last_mut() {
            Some(run) if run.end == index => run.end += 1,
            _ => runs.push(index..index + 1),
        }
    }
    runs
}

/// The pixels whose `dark` level is far from the rest, or whose white clips.
pub fn hot_pixels(dark: &[f64], response: &[f64]) -> Vec<usize> {
    let (black, white) = (stats::median(dark.to_vec()), stats::median(response.to_vec()));
    let excess = |index: usize| (dark[index] - black) / white;
    let hot = limit(HOT, stats::deviation((0..dark.len()).map(excess)));
    let is_clipped = |index: usize| dark[index] + response[index] > CLIPPED_HIGH;
    (0..dark.len()).filter(|&index| excess(index).abs() > hot || is_clipped(index)).collect()
}

fn limit((least, deviations): (f64, f64), deviation: f64) -> f64 {
    least.max(deviations * deviation)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pipeline::TapId;

    const PIXELS: usize = 2000;
    const DARK: [f64; PIXELS] = [1600.0; PIXELS];

    fn sensor(seed: u64) -> Vec<f64> {
        let mut random = fastrand::Rng::with_seed(seed);
        (0..PIXELS).map(|_| (45_000.0 * (0.9 + 0.2 * random.f64())).round()).collect()
    }

    fn profile(response: &[f64]) -> TapShading {
        TapShading {
            id: TapId { side: Side::Front, output: 0, phase: 0 },
            dark: vec![1600; PIXELS],
            white: response.iter().map(|level| 1600 + *level as u16).collect(),
            masked: None,
            defects: Vec::new(),
            bow: 0.0,
            lag: 0.0,
        }
    }

    #[test]
    fn a_faint_hair_is_replaced_from_the_last_profile() {
        let clean = sensor(1);
        let mut dirty: Vec<_> = clean.iter().map(|level| level * 0.9).collect();
        dirty[700..704].iter_mut().for_each(|level| *level *= 0.95);
        let found = inspect(&DARK, &dirty, Some(&profile(&clean)));
        assert_eq!((found.dirt, found.defects), (runs(700..704), vec![]));
        assert!((found.response[701] / clean[701] - 0.9).abs() < 1e-9);
    }

    #[test]
    fn another_sensor_is_not_dirt() {
        let found = inspect(&DARK, &sensor(2), Some(&profile(&sensor(1))));
        assert_eq!((found.dirt, found.defects), (vec![], vec![]));
    }

    #[test]
    fn with_no_profile_dead_hot_and_hidden_pixels_are_filled_in() {
        let (mut dark, mut response) = (DARK, sensor(1));
        dark[10] = 9000.0;
        response[20] = 0.0;
        response[30..33].iter_mut().for_each(|level| *level *= 0.5);
        let found = inspect(&dark, &response, None);
        assert_eq!((found.dirt, found.defects), (runs(30..33), vec![10, 20, 29, 30, 31, 32, 33]));
    }
}
