//! The `[sim.sensor]` table: how the sensor really responds.

use serde::{Deserialize, Serialize};

use crate::board::typed;
use crate::units::Millivolts;

/// A flaw that is not given follows `sim.flaws`, and any other key follows `[sensor]`.
///
/// A list has an entry for each output, those of the front sensor first, and repeats if it is short.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct SensorFlaws {
    /// The part that is really fitted, or `described` for one that is as the board says.
    pub part: Option<String>,
    /// Whether all pixels really end their exposure at once.
    pub transfer_gate: Option<bool>,
    /// The share of the full swing that white gives in a millisecond, mid-line and in green.
    #[serde(deserialize_with = "typed::share_per_millisecond")]
    pub sensitivity: Option<f64>,
    /// The full swing.
    pub saturation: Option<Millivolts>,
    /// What each output's sensitivity is multiplied by.
    #[serde(deserialize_with = "typed::share")]
    pub row_response: Vec<f64>,
    /// How far the middle of each output's swing lies above a straight line, as a share of it.
    #[serde(deserialize_with = "typed::share")]
    pub bow: Vec<f64>,
    /// The share of its charge that a pixel keeps for the next read-out.
    #[serde(deserialize_with = "typed::share")]
    pub lag: Option<f64>,
    /// The share of a full photodiode's excess that spills into the read-out under way.
    #[serde(deserialize_with = "typed::share")]
    pub blooming: Option<f64>,
    /// The millivolts that an average pixel gathers in a millisecond of darkness.
    #[serde(deserialize_with = "typed::millivolts_per_millisecond")]
    pub dark_current: Option<f64>,
    /// The share of the contrast between neighbouring pixels, or lines, that the lens loses.
    #[serde(deserialize_with = "typed::share")]
    pub blur: Option<f64>,
    /// The share of the light that the lens spreads over the whole line.
    #[serde(deserialize_with = "typed::share")]
    pub flare: Option<f64>,
    /// The share of its level that a pixel loses in each millisecond that it waits to be sampled.
    #[serde(deserialize_with = "typed::share_per_millisecond")]
    pub droop: Option<f64>,
    /// Whether the first pixel read is really the rightmost one.
    pub reversed: Option<bool>,
    /// The same for the back sensor.
    pub back_reversed: Option<bool>,
    /// The real offsets of the red, green and blue rows, in lines.
    #[serde(deserialize_with = "typed::lines")]
    pub row_offsets: Option<[f64; 3]>,
    /// The real offset of the odd pixels.
    #[serde(deserialize_with = "typed::lines")]
    pub stagger: Option<f64>,
    /// The real offset of the back sensor.
    #[serde(deserialize_with = "typed::lines")]
    pub back_offset: Option<f64>,
    /// How many pixels to the right of its place the sensor is, and how many lines down the page.
    pub shift: [f64; 2],
}
