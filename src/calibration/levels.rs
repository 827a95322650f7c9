//! The few figures of a tap that offset, gain and exposure are chosen by.

use super::measure::Reading;
use super::{FULL_SCALE, stats};
use crate::pipeline::{Tap, TapShading};

/// A level below this may be clipped: it is the lowest code of an 8-bit bus.
pub const CLIPPED_LOW: f64 = 256.0;
/// A level above this may be clipped.
pub const CLIPPED_HIGH: f64 = FULL_SCALE - 512.0;

/// A pixel whose signal exceeds that of 95 % of its tap by this factor is a defect.
const OUTLIER: f64 = 1.15;

/// Black and white of one tap, in codes.
#[derive(Debug, Clone)]
pub struct Levels {
    pub tap: Tap,
    /// Black on a typical pixel.
    pub black: f64,
    /// Black on the darkest sound pixel.
    pub lowest_black: f64,
    /// Black on the lightest sound pixel.
    pub highest_black: f64,
    /// The rms noise of black.
    pub noise: f64,
    /// White on a typical pixel.
    pub typical_white: f64,
    /// White on the brightest sound pixel.
    pub white: f64,
}

impl Levels {
    /// From a quick look, in which black is that of `dark`, or else of the masked pixels.
    pub fn glimpsed(lit: &Reading, dark: Option<&Reading>) -> Self {
        let (black, noise) = match dark {
            Some(dark) => (dark.typical(), dark.noise),
            None => (lit.masked.unwrap_or_default(), lit.masked_noise),
        };
        let bright = stats::quantile(lit.levels.iter().copied(), 0.95);
        let limit = bright + (OUTLIER - 1.0) * (bright - black).max(0.0);
        Self {
            tap: lit.tap.clone(),
            black,
            lowest_black: black,
            highest_black: black,
            noise,
            typical_white: lit.typical(),
            white: stats::max(lit.levels.iter().copied().filter(|&level| level <= limit)),
        }
    }

    /// From whole profiles, without their defects.
    pub fn surveyed(tap: &Tap, shading: &TapShading, noise: f64) -> Self {
        let TapShading { dark, white, defects, .. } = shading;
        let sound = |levels: &[u16]| -> Vec<f64> {
            let indices = (0..levels.len()).filter(|index| defects.binary_search(index).is_err());
            indices.map(|index| levels[index].into()).collect()
        };
        let (dark, white) = (sound(dark), sound(white));
        let quantile = |levels: &[f64], share| stats::quantile(levels.iter().copied(), share);
        Self {
            tap: tap.clone(),
            black: quantile(&dark, 0.5),
            lowest_black: quantile(&dark, 0.0),
            highest_black: quantile(&dark, 1.0),
            noise,
            typical_white: quantile(&white, 0.5),
            white: quantile(&white, 1.0),
        }
    }

    /// What light adds to a typical pixel.
    pub fn swing(&self) -> f64 {
        self.typical_white - self.black
    }
}
