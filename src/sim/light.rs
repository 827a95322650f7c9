//! A lamp that warms up, or three LEDs.

use super::clock::{Nanoseconds, seconds};
use super::noise::Noise;
use crate::board::{Board, LightKind, Sim};

/// The LEDs, in the order of their pins.
pub const LEDS: [&str; 3] = ["red", "green", "blue"];
/// How strongly the sensor responds to the red, green and blue of a lamp, and of LEDs.
const LAMP_COLOR: Colors = [0.85, 1.0, 0.7];
const LED_COLOR: Colors = [0.9, 1.0, 0.75];
/// How much each colour differs from unit to unit.
const SPREAD: f32 = 0.1;
/// The share of each colour that a cold lamp lacks.
const COLD_DEFICIT: Colors = [0.25, 0.3, 0.35];
/// A lamp's time constants, in seconds.
const WARMING: f64 = 4.0;
const COOLING: f64 = 60.0;

/// Amounts of red, green and blue.
pub type Colors = [f32; 3];

pub struct Light {
    kind: LightKind,
    /// Bit `n` is set while pin `n` is active.
    pins: u32,
    color: Colors,
    /// What faults leave of each colour.
    health: Colors,
    /// Whether it needs warming at all.
    warms_up: bool,
    /// From 1 when cold to 0 when warm.
    coldness: f64,
    updated: Nanoseconds,
    /// What it has shone since that was last taken, in seconds at the strength of a warm green.
    dose: Colors,
}

impl Light {
    pub fn new(board: &Board, sim: &Sim) -> Self {
        let is_lamp = board.light.kind == LightKind::Lamp;
        let mut noise = Noise::new(sim.seed, "light");
        let spread = if sim.flaws.any() { SPREAD } else { 0.0 };
        let color = if is_lamp { LAMP_COLOR } else { LED_COLOR };
        let warms_up = is_lamp && sim.flaws.any();
        Self {
            kind: board.light.kind,
            pins: 0,
            color: color.map(|strength| strength * (1.0 + noise.within(spread))),
            health: [1.0; 3],
            warms_up,
            coldness: f64::from(u8::from(warms_up)),
            updated: 0,
            dose: [0.0; 3],
        }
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

    /// What it shines during a bridge's `exposure`, which lights only the LED of its `phase`.
    pub fn bridge_dose(&mut self, phase: usize, exposure: Nanoseconds, now: Nanoseconds) -> Colors {
        self.update(now);
        let is_lit = |color| self.kind == LightKind::Lamp || color == phase;
        let time = |color| if is_lit(color) { seconds(exposure) as f32 } else { 0.0 };
        [0, 1, 2].map(|color| self.strength(color, self.coldness) * time(color))
    }

    fn strength(&self, color: usize, coldness: f64) -> f32 {
        let pin = if self.kind == LightKind::Lamp { 0 } else { color };
        let power = (self.pins >> pin & 1) as f32;
        let warmth = 1.0 - COLD_DEFICIT[color] * coldness as f32;
        power * self.color[color] * self.health[color] * warmth
    }

    fn update(&mut self, now: Nanoseconds) {
        let time = seconds(now.saturating_sub(self.updated));
        self.updated = self.updated.max(now);
        let before = self.coldness;
        if self.is_on() {
            self.coldness *= (-time / WARMING).exp();
        } else if self.warms_up {
            self.coldness = 1.0 - (1.0 - before) * (-time / COOLING).exp();
        }
        for color in 0..3 {
            self.dose[color] += self.strength(color, before.midpoint(self.coldness)) * time as f32;
        }
    }
}
