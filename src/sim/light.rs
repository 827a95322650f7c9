//! A lamp or three LEDs, which warm up, fade, ripple and flicker.

use std::f64::consts::TAU;

use super::clock::{Nanoseconds, seconds};
use super::error::{Error, measures, within};
use super::noise::Noise;
use crate::board::{Board, LightKind, Sim};

/// The LEDs, in the order of their pins.
pub const LEDS: [&str; 3] = ["red", "green", "blue"];
/// How strongly the sensor responds to the red, green and blue of a lamp, and of LEDs.
const LAMP_COLOR: Colors = [0.85, 1.0, 0.7];
const LED_COLOR: Colors = [0.9, 1.0, 0.75];
/// How much each colour differs from unit to unit.
const SPREAD: f32 = 0.1;
/// The share of its green that a cold lamp lacks, and how each colour compares.
const WARM_UP: f64 = 0.3;
const COLD_TINT: [f64; 3] = [0.25 / 0.3, 1.0, 0.35 / 0.3];
/// A lamp's time constants, in seconds.
const WARMING: f64 = 4.0;
const COOLING: f64 = 60.0;
/// The ordinary flaws of a real light, as shares of it.
const FADE: f64 = 0.04;
const RIPPLE: f64 = 0.01;
const FLICKER: f64 = 0.0075;
/// The least and greatest time constant of a fade, in seconds.
const FADE_TIMES: [f64; 2] = [10.0, 100.0];
/// The least and greatest period of each wave that flicker is made of, in seconds.
const FLICKER_PERIODS: [[f64; 2]; 3] = [[0.5, 1.2], [1.2, 3.0], [3.0, 8.0]];
/// How far the mains may be from its nominal frequency, in hertz.
const MAINS_ERROR: f32 = 0.03;

/// Amounts of red, green and blue.
pub type Colors = [f32; 3];

/// A sine wave on the light.
struct Wave {
    amplitude: f64,
    /// In radians a second.
    speed: f64,
    phase: f64,
}

impl Wave {
    /// Its mean over some `time` from `start`, in seconds.
    fn mean(&self, start: f64, time: f64) -> f64 {
        let half = self.speed * time / 2.0;
        let kept = if half > 0.0 { half.sin() / half } else { 1.0 };
        self.amplitude * kept * (self.speed * start + half + self.phase).sin()
    }
}

pub struct Light {
    kind: LightKind,
    /// Bit `n` is set while pin `n` is active.
    pins: u32,
    color: Colors,
    /// What faults leave of each colour.
    health: Colors,
    /// What it lacks of each colour when it is cold, and the time constant of that.
    cold_deficit: Colors,
    warming: f64,
    /// From 1 when cold to 0 when warm.
    coldness: f64,
    /// What it loses when it is hot, all along and at its right end, and the time constant.
    fade: f64,
    end_fade: f64,
    fade_time: f64,
    /// From 0 at room temperature to 1 when it has been on for long.
    heat: f64,
    /// Its ripple and flicker.
    waves: Vec<Wave>,
    updated: Nanoseconds,
    /// What it has shone since that was last taken, in seconds at the strength of a warm green.
    dose: Colors,
}

impl Light {
    pub fn new(board: &Board, sim: &Sim) -> Self {
        let (light, flaws) = (&board.light, &sim.light);
        let is_lamp = light.kind == LightKind::Lamp;
        let mut noise = Noise::new(sim.seed, "light");
        let spread = if sim.flaws.any() { SPREAD } else { 0.0 };
        let color = if is_lamp { LAMP_COLOR } else { LED_COLOR };
        // A lamp that is strobed, or not waited for, is made of white LEDs.
        let is_tube = is_lamp && !light.strobe && light.warm_up_limit.0 > 0.0;
        let warm_up =
            flaws.warm_up.unwrap_or(if is_tube && sim.flaws.any() { WARM_UP } else { 0.0 });
        let level = |key: Option<f64>, ordinary| {
            key.unwrap_or(if sim.flaws.are_real() { ordinary } else { 0.0 })
        };

        let mut moods = Noise::new(sim.seed, "light over time");
        let nominal = if moods.happens(0.5) { 50.0 } else { 60.0 };
        let mains = nominal + f64::from(moods.within(MAINS_ERROR));
        let mut share = || f64::from(0.5 + moods.within(0.5));
        let between = |[least, most]: [f64; 2], share: f64| least * (most / least).powf(share);
        let fade_time = between(FADE_TIMES, share());
        let mut waves = vec![Wave {
            amplitude: level(flaws.ripple, RIPPLE),
            speed: TAU * 2.0 * flaws.mains.map_or(mains, f64::from),
            phase: TAU * share(),
        }];
        waves.extend(FLICKER_PERIODS.map(|periods| Wave {
            amplitude: level(flaws.flicker, FLICKER) / FLICKER_PERIODS.len() as f64,
            speed: TAU / between(periods, share()),
            phase: TAU * share(),
        }));
        waves.retain(|wave| wave.amplitude > 0.0);
        Self {
            kind: light.kind,
            pins: 0,
            color: color.map(|strength| strength * (1.0 + noise.within(spread))),
            health: [1.0; 3],
            cold_deficit: COLD_TINT.map(|tint| (tint * warm_up) as f32),
            warming: flaws.warm_up_time.map_or(WARMING, f64::from),
            coldness: f64::from(u8::from(warm_up > 0.0)),
            fade: level(flaws.fade, FADE),
            end_fade: flaws.end_fade.unwrap_or(0.0),
            fade_time: flaws.fade_time.map_or(fade_time, f64::from),
            heat: 0.0,
            waves,
            updated: 0,
            dose: [0.0; 3],
        }
    }

    /// The share of its light that its right end lacks by now.
    pub fn end_loss(&self) -> f32 {
        (self.end_fade * self.heat) as f32
    }

    pub fn is_on(&self) -> bool {
        self.pins != 0
    }

    pub fn set_pin(&mut self, pin: u8, is_active: bool, now: Nanoseconds) {
        self.update(now);
        self.pins = self.pins & !(1 << pin) | u32::from(is_active) << pin;
    }

    pub fn set_health(&mut self, health: Colors, now: Nanoseconds) {
        self.update(now);
        self.health = health;
    }

    /// What it has shone since the last call.
    pub fn take_dose(&mut self, now: Nanoseconds) -> Colors {
        self.update(now);
        std::mem::take(&mut self.dose)
    }

    /// What [`Self::take_dose`] would give.
    pub fn dose_by(&self, now: Nanoseconds) -> Colors {
        if self.is_on() { self.state_at(now).2 } else { self.dose }
    }

    /// What it shines during a bridge's `exposure`, which lights only the LED of its `phase`.
    pub fn bridge_dose(&mut self, phase: usize, exposure: Nanoseconds, now: Nanoseconds) -> Colors {
        self.update(now);
        let is_lit = |color| self.kind == LightKind::Lamp || color == phase;
        let time = |color| if is_lit(color) { seconds(exposure) as f32 } else { 0.0 };
        let level = self.level(self.heat, now, seconds(exposure));
        [0, 1, 2].map(|color| self.strength(color, self.coldness) * time(color) * level)
    }

    /// What fade, ripple and flicker make of the light, on average over some `time` from `start`.
    fn level(&self, heat: f64, start: Nanoseconds, time: f64) -> f32 {
        let waves: f64 = self.waves.iter().map(|wave| wave.mean(seconds(start), time)).sum();
        ((1.0 - self.fade * heat) * (1.0 + waves)) as f32
    }

    fn strength(&self, color: usize, coldness: f64) -> f32 {
        let pin = if self.kind == LightKind::Lamp { 0 } else { color };
        let power = (self.pins >> pin & 1) as f32;
        let warmth = 1.0 - self.cold_deficit[color] * coldness as f32;
        power * self.color[color] * self.health[color] * warmth
    }

    fn update(&mut self, now: Nanoseconds) {
        (self.heat, self.coldness, self.dose) = self.state_at(now);
        self.updated = self.updated.max(now);
    }

    /// Its heat, its coldness and its dose by `now`.
    fn state_at(&self, now: Nanoseconds) -> (f64, f64, Colors) {
        let (start, time) = (self.updated, seconds(now.saturating_sub(self.updated)));
        let (mut heat, mut dose) = (self.heat, self.dose);
        if self.fade > 0.0 || self.end_fade > 0.0 {
            let power = f64::from(u8::from(self.is_on()));
            heat = power + (heat - power) * (-time / self.fade_time).exp();
        }
        if !self.is_on() {
            return (heat, 1.0 - (1.0 - self.coldness) * (-time / COOLING).exp(), dose);
        }
        let coldness = self.coldness * (-time / self.warming).exp();
        let level = self.level(self.heat.midpoint(heat), start, time);
        for (color, dose) in dose.iter_mut().enumerate() {
            *dose += self.strength(color, self.coldness.midpoint(coldness)) * time as f32 * level;
        }
        (heat, coldness, dose)
    }
}

/// Checks the keys of `[sim.light]`.
pub fn check(sim: &Sim) -> Result<(), Error> {
    let flaws = &sim.light;
    within("sim.light.warm-up", flaws.warm_up, 0.0..=0.8)?;
    measures("sim.light.warm-up-time", flaws.warm_up_time, 0.01..=3600.0)?;
    within("sim.light.fade", flaws.fade, 0.0..=1.0)?;
    within("sim.light.end-fade", flaws.end_fade, 0.0..=1.0)?;
    measures("sim.light.fade-time", flaws.fade_time, 0.01..=3600.0)?;
    within("sim.light.ripple", flaws.ripple, 0.0..=0.5)?;
    measures("sim.light.mains", flaws.mains, 10.0..=1000.0)?;
    within("sim.light.flicker", flaws.flicker, 0.0..=0.5)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lit(overrides: &[&str]) -> Light {
        let board =
            Board::load("sim-ht82v24", &[&["sim.flaws=false"], overrides].concat()).unwrap();
        let mut light = Light::new(&board, board.sim.as_ref().unwrap());
        light.set_pin(0, true, 0);
        light
    }

    #[test]
    fn an_exposure_keeps_as_much_ripple_as_the_integral_of_a_sine() {
        // Over half a period that is 2/π of it, and over a whole one none.
        for (exposure, kept) in
            [(5_000_000, std::f32::consts::FRAC_2_PI), (10_000_000, 0.0), (1000, 1.0)]
        {
            let mut light = lit(&["sim.light.ripple=0.01", "sim.light.mains=50"]);
            let green = |step: u64| light.bridge_dose(0, exposure, step * 50_000)[1];
            let most = (0..200).map(green).fold(0.0, f32::max) / seconds(exposure) as f32;
            assert!((most - 1.0 - 0.01 * kept).abs() < 1e-5, "{exposure} ns: {most}");
        }
    }

    #[test]
    fn a_fade_has_come_63_percent_of_its_way_after_its_time_constant() {
        let mut light = lit(&["sim.light.fade=0.04", "sim.light.fade-time=30"]);
        let green = light.bridge_dose(0, 1_000_000, 30_000_000_000)[1] * 1e3;
        assert!((green - (1.0 - 0.04 * 0.632)).abs() < 1e-4, "{green}");
    }
}
