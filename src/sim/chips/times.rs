//! The times that a chip asks of its pins.

use super::{Chip, ClockPin, SerialPin};
use crate::sim::clock::Nanoseconds;
use crate::sim::stopwatch::{Limit, Pin, at_least};

pub const ADC: Pin = Pin(ClockPin::Adc as u8);
pub const RESET: Pin = Pin(ClockPin::ResetSample as u8);
pub const VIDEO: Pin = Pin(ClockPin::VideoSample as u8);
pub const CLAMP: Pin = Pin(ClockPin::Clamp as u8);

pub const SCLK: Pin = Pin(SerialPin::Clock as u8);
pub const SDATA: Pin = Pin(SerialPin::Data as u8);
pub const SLOAD: Pin = Pin(SerialPin::Load as u8);

/// The times of a datasheet that hold in every mode.
pub struct Times {
    pub serial: &'static [Limit],
    /// From the edge that launches a bit of a register until it can be read.
    pub read_back: Nanoseconds,
    /// The same for a word of the pixel bus.
    pub output: Nanoseconds,
    pub aperture: Aperture,
    /// The greatest times, which only the HT82V48 has.
    pub lockstep: Option<Lockstep>,
}

/// How long an analog input must be steady around the edge that samples it.
#[derive(Debug, Clone, Copy)]
pub struct Aperture {
    pub before: Nanoseconds,
    pub after: Nanoseconds,
}

/// A clock that must be nearly square, and a sampling pulse whose edges must go with its own.
#[derive(Debug, Clone, Copy)]
pub struct Lockstep {
    /// The least and the greatest share of a cycle for which the clock is high.
    pub duty: [f64; 2],
    pub duty_breach: &'static str,
    pub skew: Nanoseconds,
    pub skew_breach: &'static str,
}

/// The limits of a port that is selected during a frame, whose set-up and hold all take `time`.
pub const fn selected_port(time: Nanoseconds) -> [Limit; 4] {
    [
        at_least(time, SLOAD.fall(), SCLK.rise(), "the load line's set-up time"),
        at_least(time, SCLK.rise(), SLOAD.rise(), "the load line's hold time"),
        at_least(time, SDATA.either(), SCLK.rise(), "the serial data's set-up time"),
        at_least(time, SCLK.rise(), SDATA.either(), "the serial data's hold time"),
    ]
}

impl Chip {
    /// Times an edge on a clock pin.
    #[inline]
    pub(super) fn time_edge(&mut self, pin: ClockPin, high: bool, now: Nanoseconds) {
        if let (Some(lockstep), ClockPin::Adc) = (&self.sheet.times.lockstep, pin) {
            self.check_lockstep(lockstep, high, now);
        }
        self.clock_times.edge(Pin(pin as u8), high, now, &mut self.violations);
    }

    /// Judges the phase of the clock that ends `now`.
    fn check_lockstep(&mut self, lockstep: &Lockstep, high: bool, now: Nanoseconds) {
        let since = |pin, high| self.clock_times.since(pin, high, now);
        let (phase, period) = (since(ADC, !high), since(ADC, high));
        // A pulse's edge within this phase must lie at one of its ends.
        let is_astray = |ago| ago > lockstep.skew && phase.saturating_sub(ago) > lockstep.skew;
        let is_skewed = [false, true].into_iter().any(|high| is_astray(since(VIDEO, high)));
        self.violations.require(!is_skewed, lockstep.skew_breach);
        if high && period != Nanoseconds::MAX {
            let [least, most] = lockstep.duty;
            let duty = 1.0 - phase as f64 / period as f64;
            self.violations.require((least..=most).contains(&duty), lockstep.duty_breach);
        }
    }

    /// The host reads the pixel bus.
    #[inline]
    pub fn time_read(&mut self, now: Nanoseconds) {
        let is_valid = now - self.launched >= self.sheet.times.output;
        self.violations.require(is_valid, "the pixel bus was read within the chip's output delay");
    }
}
