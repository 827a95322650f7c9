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
}

impl TapShading {
    /// Makes these the levels under `factor` times the light.
    pub fn brighten(&mut self, factor: f64) {
        for (white, &dark) in self.white.iter_mut().zip(&self.dark) {
            let light = f64::from(white.saturating_sub(dark));
            *white = (f64::from(*white) + light * (factor - 1.0)).round() as u16;
        }
    }

    /// Whether these are the levels of a tap with that many active `pixels`.
    pub fn fits(&self, pixels: usize) -> bool {
        self.dark.len() == pixels
            && self.white.len() == pixels
            && self.masked.is_none_or(f32::is_finite)
            && self.defects.iter().all(|&index| index < pixels)
    }
}

impl Shading {
    /// The levels of one tap.
    pub fn tap(&self, id: TapId) -> Option<&TapShading> {
        self.taps.iter().find(|tap| tap.id == id)
    }
}
