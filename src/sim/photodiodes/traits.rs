//! How one unit's sensor responds: the keys of `[sim.sensor]`, or else what its seed draws.

use crate::board::{Board, Sim};
use crate::sim::error::{Error, measures, within};
use crate::sim::noise::Noise;

/// The share of the full swing that white gives in a millisecond, on a sensor with no known part.
const SENSITIVITY: f64 = 0.12;
/// The same for some parts, with the light that they come with or are usually given.
const PART_SENSITIVITIES: [(&str, f64); 3] =
    [("m118-232c3", 1.2), ("tcd1304", 0.075), ("tcd1708d", 0.075)];

/// The ordinary level of each flaw, in the unit of its key.
const BOW: f64 = 0.015;
const LAG: f64 = 0.015;
const DARK_CURRENT: f64 = 0.2;
const BLUR: f64 = 0.6;
const FLARE: f64 = 0.015;
const DROOP: f64 = 1.0;
/// How far a unit's level lies from the ordinary one, at most.
const UNIT_SPREAD: f32 = 0.2;
/// Blooming differs much more: from 1 to 10 %.
const BLOOMING: f64 = 0.055;
const BLOOMING_SPREAD: f32 = 0.045 / 0.055;

/// The response of a sensor, in volts and seconds.
pub struct Traits {
    /// The greatest swing of an output.
    pub saturation: f32,
    /// Volts for a second of full light.
    pub sensitivity: f32,
    /// Volts for a second of darkness, on an average pixel.
    pub dark_current: f32,
    /// The share of its signal that an output loses in a second.
    pub droop: f32,
    pub lag: f32,
    pub blooming: f32,
    /// Whether anything needs the light that each pixel has gathered, beyond a transfer.
    pub keeps_gathered: bool,
    /// The share of a pixel's light that falls on each of its neighbours instead.
    pub spread: f32,
    pub flare: f32,
    bows: Vec<f64>,
    responses: Vec<f64>,
}

impl Traits {
    pub fn new(board: &Board, sim: &Sim) -> Self {
        let keys = &sim.sensor;
        let mut noise = Noise::new(sim.seed, "response");
        // Every level is drawn, so that setting one key changes no other.
        let mut level = |key: Option<f64>, ordinary: f64, spread: f32| {
            let drawn = ordinary * f64::from(1.0 + noise.within(spread));
            key.unwrap_or(if sim.flaws.are_real() { drawn } else { 0.0 })
        };
        let known = |part: &str| PART_SENSITIVITIES.iter().find(|known| known.0 == part);
        let usual = board.sensor.part.as_deref().and_then(known).map_or(SENSITIVITY, |it| it.1);
        let saturation = keys.saturation.unwrap_or(board.sensor.saturation).0 / 1e3;
        let bow = level(None, BOW, UNIT_SPREAD);
        let traits = Self {
            keeps_gathered: false,
            saturation: saturation as f32,
            sensitivity: (keys.sensitivity.unwrap_or(usual) * saturation * 1e3) as f32,
            dark_current: level(keys.dark_current, DARK_CURRENT, UNIT_SPREAD) as f32,
            droop: (level(keys.droop, DROOP, UNIT_SPREAD) * 1e3) as f32,
            lag: level(keys.lag, LAG, UNIT_SPREAD) as f32,
            blooming: level(keys.blooming, BLOOMING, BLOOMING_SPREAD) as f32,
            // Weights of a, 1 - 2a and a leave 1 - 4a of the contrast between neighbours.
            spread: level(keys.blur, BLUR, UNIT_SPREAD) as f32 / 4.0,
            flare: level(keys.flare, FLARE, UNIT_SPREAD) as f32,
            bows: if keys.bow.is_empty() { vec![bow] } else { keys.bow.clone() },
            responses: keys.row_response.clone(),
        };
        Self { keeps_gathered: traits.blooming > 0.0, ..traits }
    }

    /// How far the middle of the swing of the output with this `index` lies above a straight line.
    pub fn bow(&self, index: usize) -> f32 {
        self.bows.iter().cycle().nth(index).map_or(0.0, |&bow| bow as f32)
    }

    /// That output's share of the sensitivity.
    pub fn response(&self, index: usize) -> f32 {
        self.responses.iter().cycle().nth(index).map_or(1.0, |&share| share as f32)
    }
}

/// Refuses keys of `[sim.sensor]` that are out of range.
pub fn check(sim: &Sim) -> Result<(), Error> {
    let keys = &sim.sensor;
    within("sim.sensor.sensitivity", keys.sensitivity, 0.0001..=1000.0)?;
    measures("sim.sensor.saturation", keys.saturation, 1.0..=12_000.0)?;
    within("sim.sensor.row-response", &keys.row_response, &0.0..=&10.0)?;
    within("sim.sensor.bow", &keys.bow, &-0.2..=&0.2)?;
    within("sim.sensor.lag", keys.lag, 0.0..=0.5)?;
    within("sim.sensor.blooming", keys.blooming, 0.0..=1.0)?;
    within("sim.sensor.dark-current", keys.dark_current, 0.0..=1000.0)?;
    within("sim.sensor.blur", keys.blur, 0.0..=1.0)?;
    within("sim.sensor.flare", keys.flare, 0.0..=1.0)?;
    within("sim.sensor.droop", keys.droop, 0.0..=1000.0)?;
    within("sim.sensor.row-offsets", keys.row_offsets.into_iter().flatten(), -1000.0..=1000.0)?;
    within("sim.sensor.stagger", keys.stagger, -1000.0..=1000.0)?;
    within("sim.sensor.back-offset", keys.back_offset, -10_000.0..=10_000.0)?;
    within("sim.sensor.shift", keys.shift, -1000.0..=1000.0)
}
