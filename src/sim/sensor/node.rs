//! A CCD's output node, on which charge gathers until the reset gate drains it.

use crate::sim::chips::Voltages;
use crate::sim::violations::Violations;

/// How far the output jumps against the light while RS is high, in volts. Charts give no figure.
const FEED_THROUGH: f32 = 0.3;
/// The same for an output whose level no pulse on CP has set.
const UNCLAMPED: f32 = 0.5;
/// How many full pixels the node holds.
const CAPACITY: f32 = 1.5;

#[derive(Default)]
pub struct Node {
    /// The volts that the charge on each output gives, and those that the clamp takes off.
    charge: Voltages,
    clamped: Voltages,
    is_resetting: bool,
    is_clamping: bool,
    /// The pixels that have come since each pulse.
    since_reset: u32,
    since_clamp: u32,
}

impl Node {
    pub fn set_reset(&mut self, is_active: bool) {
        (self.is_resetting, self.since_reset, self.charge) = (is_active, 0, Voltages::default());
    }

    pub fn set_clamp(&mut self, is_active: bool) {
        (self.is_clamping, self.since_clamp, self.clamped) = (is_active, 0, self.charge);
    }

    /// A pixel with this `signal` comes, of which a `full` one would have so many volts.
    pub fn receive(&mut self, signal: Voltages, full: f32) {
        self.since_reset = self.since_reset.saturating_add(1);
        self.since_clamp = self.since_clamp.saturating_add(1);
        let most = if self.is_resetting { 0.0 } else { CAPACITY * full.abs() };
        for (charge, signal) in self.charge.iter_mut().zip(signal) {
            *charge = (*charge + signal).clamp(-most, most);
        }
    }

    /// Whether a pixel's charge is on it.
    pub fn has_pixel(&self) -> bool {
        self.since_reset > 0
    }

    /// Adds what the chip samples to the `rest` levels.
    pub fn sample(&self, has_clamp: bool, rest: &mut Voltages, violations: &mut Violations) {
        let is_adrift = has_clamp && self.since_clamp > 1;
        violations.require(self.since_reset <= 1, "a pixel had no RS pulse before it");
        violations.require(!is_adrift, "a pixel had no CP pulse before it");
        let is_steady = !self.is_resetting && !self.is_clamping;
        violations.require(is_steady, "the sensor was sampled while RS or CP was high");
        if self.is_clamping {
            return;
        }
        let error = f32::from(self.is_resetting) * FEED_THROUGH + f32::from(is_adrift) * UNCLAMPED;
        for ((volts, charge), clamped) in rest.iter_mut().zip(self.charge).zip(self.clamped) {
            *volts += charge - clamped + error;
        }
    }
}
