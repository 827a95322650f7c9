//! The `[sim.strip]` table: what the strip and the glass are really like.

use serde::{Deserialize, Serialize};

use crate::board::typed;
use crate::units::Millimetres;

/// A key that is not given follows `sim.flaws`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct StripFlaws {
    /// The share of the light that the strip reflects.
    #[serde(deserialize_with = "typed::share")]
    pub reflectance: Option<f64>,
    /// The rms share by which that differs from place to place.
    #[serde(deserialize_with = "typed::share")]
    pub grain: Option<f64>,
    /// The size of those places.
    pub grain_size: Option<Millimetres>,
    /// The reflectance of what lies beside the page, in `area.margin`.
    #[serde(deserialize_with = "typed::share")]
    pub margin: Option<f64>,
    /// How many specks lie on the glass.
    pub glass_specks: u16,
}
