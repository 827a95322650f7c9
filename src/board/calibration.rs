//! The `[calibration]` table: how much may be amiss before it costs a calibration or a page.

use serde::{Deserialize, Serialize};

use super::typed;

/// The limits of calibration and of its checks. All are shares.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct Tolerances {
    /// A change of the light since calibration that is corrected for. More calibrates again.
    #[serde(deserialize_with = "typed::share")]
    pub light_tolerance: f64,
    /// How far a masked pixel may be from black during a page, of full scale.
    #[serde(deserialize_with = "typed::share")]
    pub black_tolerance: f64,
    /// The rms by which the pixels' own pattern may differ after a page, beyond the noise.
    #[serde(deserialize_with = "typed::share")]
    pub pattern_tolerance: f64,
    /// How many of an output's pixels may be filled in.
    #[serde(deserialize_with = "typed::share")]
    pub max_defects: f64,
    /// The dimmest white that will do, of full scale.
    #[serde(deserialize_with = "typed::share")]
    pub min_white: f64,
    /// The highest black that will do, of full scale.
    #[serde(deserialize_with = "typed::share")]
    pub max_black: f64,
    /// How much blooming may add to white.
    #[serde(deserialize_with = "typed::share")]
    pub max_blooming: f64,
    /// The bow to take out where none can be measured, of `sensor.saturation`. Unset, that warns.
    #[serde(deserialize_with = "typed::share")]
    pub assumed_bow: Option<f64>,
}

impl Default for Tolerances {
    fn default() -> Self {
        Self {
            light_tolerance: 0.06,
            black_tolerance: 0.02,
            pattern_tolerance: 0.01,
            max_defects: 0.1,
            min_white: 0.4,
            max_black: 0.05,
            max_blooming: 0.005,
            assumed_bow: None,
        }
    }
}
