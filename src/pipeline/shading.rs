//! What calibration tells the pipeline about each pixel.

use serde::{Deserialize, Serialize};

use super::TapId;

/// The dark and white levels of every tap of a scanner.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Shading {
    /// One entry for each tap, in no set order.
    pub taps: Vec<TapShading>,
}

/// The levels of one tap, in 16-bit codes. Lists have an entry for each active pixel, as read.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct TapShading {
    /// Which tap.
    pub id: TapId,
    /// The level with no light.
    pub dark: Vec<u16>,
    /// The level on the calibration strip, which becomes full white.
    pub white: Vec<u16>,
    /// The mean of the masked pixels when `dark` was measured, if the sensor has any.
    pub masked: Option<f32>,
    /// Indices of pixels to fill in from their neighbours on the page, in rising order.
    pub defects: Vec<usize>,
    /// How far the response lies above a straight line half-way up the converter's range, as a
    /// share of that range.
    #[serde(default)]
    pub bow: f32,
    /// The share of its output's previous read-out that each one holds.
    #[serde(default)]
    pub lag: f32,
}

impl TapShading {
    /// The greatest bow, either way.
    pub const MAX_BOW: f32 = 0.2;
    /// The greatest lag. It is in codes, so the gains of two colours count towards it.
    pub const MAX_LAG: f32 = 0.99;

    /// Makes these the levels under `factor` times the light.
    pub fn brighten(&mut self, factor: f64) {
        for (white, &dark) in self.white.iter_mut().zip(&self.dark) {
            let light = f64::from(white.saturating_sub(dark));
            *white = (f64::from(*white) + light * (factor - 1.0)).round() as u16;
        }
    }

    /// Whether its bow and its lag are in range.
    pub fn has_usable_response(&self) -> bool {
        self.bow.abs() <= Self::MAX_BOW && (0.0..=Self::MAX_LAG).contains(&self.lag)
    }

    /// How far the response lies above a straight line half-way up to a `signal` of so many codes,
    /// as a share of that signal.
    pub fn bow_up_to(&self, signal: f64) -> f64 {
        let (bow, share) = (f64::from(self.bow), signal / 65536.0);
        bow * share / (1.0 + 4.0 * bow * (1.0 - share)).powi(2)
    }

    /// Whether these are the levels of a tap with that many active `pixels`.
    pub fn fits(&self, pixels: usize) -> bool {
        self.dark.len() == pixels
            && self.white.len() == pixels
            && self.masked.is_none_or(f32::is_finite)
            && self.has_usable_response()
            && self.defects.iter().all(|&index| index < pixels)
    }
}

impl Shading {
    /// Whether no tap has a bow or lag.
    pub fn is_linear(&self) -> bool {
        self.taps.iter().all(|tap| tap.bow == 0.0 && tap.lag == 0.0)
    }

    /// The levels of one tap.
    pub fn tap(&self, id: TapId) -> Option<&TapShading> {
        self.taps.iter().find(|tap| tap.id == id)
    }
}
