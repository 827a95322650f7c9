//! The `[sim.light]` table: how the light really shines.

use serde::{Deserialize, Serialize};

use crate::board::typed;
use crate::units::{Hertz, Seconds};

/// A key that is not given follows `sim.flaws`. Levels are shares of the light.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct LightFlaws {
    /// What a cold lamp lacks in green.
    #[serde(deserialize_with = "typed::share")]
    pub warm_up: Option<f64>,
    /// The time constant with which it gains that.
    pub warm_up_time: Option<Seconds>,
    /// What the light loses as it heats up.
    #[serde(deserialize_with = "typed::share")]
    pub fade: Option<f64>,
    /// What its right end loses besides.
    #[serde(deserialize_with = "typed::share")]
    pub end_fade: Option<f64>,
    /// The time constant of both.
    pub fade_time: Option<Seconds>,
    /// The amplitude of its ripple, at twice the mains frequency.
    #[serde(deserialize_with = "typed::share")]
    pub ripple: Option<f64>,
    /// The mains frequency.
    pub mains: Option<Hertz>,
    /// How far it wanders either way, within seconds.
    #[serde(deserialize_with = "typed::share")]
    pub flicker: Option<f64>,
}
