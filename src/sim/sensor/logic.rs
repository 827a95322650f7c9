//! What the edges on a sensor's pins make it do, and which of them its chart forbids.

use super::chart::{Chart, PINS, SensorPin};
use crate::sim::clock::Nanoseconds;
use crate::sim::stopwatch::{Stopwatch, at_least};
use crate::sim::violations::Violations;
use crate::units::Hertz;

/// What an edge has done.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Event {
    /// The exposure ends, and this share of its charge leaves the pixels for a read-out.
    Transfer(f32),
    /// The shutter empties the pixels.
    Shutter,
    /// The pixel of this period comes out.
    Pixel(usize),
}

pub struct Logic {
    pub chart: Chart,
    times: Stopwatch,
    levels: [bool; PINS],
    /// The edge that moves the pixels on.
    shifts_on: (SensorPin, bool),
    /// Whether both phases have been at their other levels since they last moved a pixel.
    is_primed: bool,
    /// The pixel periods of a read-out, and the longest cycle of the clock within it.
    periods: usize,
    longest_cycle: Nanoseconds,
    /// Whether a read-out has begun, how many of its pixels are out, and the clocks to the next.
    is_reading: bool,
    pixels_out: usize,
    clocks_left: u32,
    /// When the last clock that counted came.
    clocked_at: Option<Nanoseconds>,
    /// The clocks within the present start pulse.
    start_clocks: u32,
    /// Whether the register has been open to the pixels throughout that pulse.
    is_open: bool,
}

impl Logic {
    pub fn new(mut chart: Chart, periods: usize, has_second_phase: bool) -> Self {
        let (count, clock) = (chart.count, SensorPin::Clock.timed());
        let cycle = |rate: Hertz| 1e9 / (rate.0 * f64::from(count.each));
        let [slowest, fastest] = chart.rates;
        chart.limits.extend(fastest.map(|rate| {
            at_least(cycle(rate) as _, clock.rise(), clock.rise(), "the sensor's clock period")
        }));
        let mut levels = chart.idle;
        levels[SensorPin::SecondPhase as usize] = !levels[SensorPin::Clock as usize];
        Self {
            times: Stopwatch::new(&chart.limits),
            levels,
            shifts_on: match count.has_two_phases && has_second_phase {
                true => (SensorPin::SecondPhase, false),
                false => (SensorPin::Clock, count.on_rise),
            },
            is_primed: true,
            periods,
            longest_cycle: slowest.map_or(Nanoseconds::MAX, |rate| cycle(rate).ceil() as _),
            is_reading: false,
            pixels_out: periods,
            clocks_left: 0,
            clocked_at: None,
            start_clocks: 0,
            is_open: true,
            chart,
        }
    }

    #[inline]
    pub fn level(&self, pin: SensorPin) -> bool {
        self.levels[pin as usize]
    }

    #[inline]
    pub fn is_active(&self, pin: SensorPin) -> bool {
        self.level(pin) != self.chart.idle[pin as usize]
    }

    /// How many pixels have left the register since it was filled.
    pub fn pixels_out(&self) -> usize {
        self.pixels_out
    }

    /// Whether pixels of a read-out are still to come.
    pub fn is_reading(&self) -> bool {
        self.is_reading && self.pixels_out < self.periods
    }

    /// The period whose pixel came out last.
    #[inline]
    pub fn period(&self) -> Option<usize> {
        self.pixels_out.checked_sub(1).filter(|_| self.is_reading)
    }

    /// The register is full again. Its first pixel may come out at once.
    pub fn refill(&mut self) -> Option<Event> {
        self.pixels_out = 0;
        self.pixel_if_due()
    }

    /// A pin changes its level.
    #[inline]
    pub fn set(
        &mut self,
        pin: SensorPin,
        high: bool,
        now: Nanoseconds,
        violations: &mut Violations,
    ) -> Option<Event> {
        if self.chart.count.has_two_phases {
            self.check_phases(pin, high, now, violations);
        }
        self.levels[pin as usize] = high;
        self.times.edge(pin.timed(), high, now, violations);
        if (pin, high) == self.shifts_on {
            return self.shift(now, violations);
        }
        match pin {
            SensorPin::Start | SensorPin::Gate => self.gate(pin, high, now, violations),
            _ => None,
        }
    }

    #[inline]
    fn shift(&mut self, now: Nanoseconds, violations: &mut Violations) -> Option<Event> {
        let is_starting = self.is_active(SensorPin::Start);
        self.start_clocks = self.start_clocks.saturating_add(is_starting.into());
        if !self.is_reading || self.chart.count.has_two_phases && !self.is_primed {
            return None;
        }
        self.is_primed = false;
        let is_late = self.clocked_at.replace(now).is_some_and(|at| now - at > self.longest_cycle);
        violations.require(!is_late || !self.is_reading(), "the sensor was clocked too slowly");
        self.clocks_left = self.clocks_left.saturating_sub(1);
        self.pixel_if_due()
    }

    #[inline]
    fn pixel_if_due(&mut self) -> Option<Event> {
        (self.is_reading && self.clocks_left == 0).then(|| {
            self.clocks_left = self.chart.count.each;
            self.pixels_out += 1;
            Event::Pixel(self.pixels_out - 1)
        })
    }

    fn gate(
        &mut self,
        pin: SensorPin,
        high: bool,
        now: Nanoseconds,
        violations: &mut Violations,
    ) -> Option<Event> {
        let (count, is_active) = (self.chart.count, high != self.chart.idle[pin as usize]);
        let is_shutter = self.chart.gate.has_shutter && !self.is_active(SensorPin::Gate);
        if pin == SensorPin::Start && is_shutter {
            return (!is_active).then_some(Event::Shutter);
        }
        if (pin, high) == count.begins {
            let is_right = !count.begins_high || self.level(SensorPin::Clock);
            violations.require(is_right, "ICG rose while the master clock was low");
            (self.is_reading, self.clocks_left, self.clocked_at) = (true, count.first, None);
        } else if is_active {
            self.is_reading = false;
        }
        let event = match pin {
            SensorPin::Start if is_active => self.begin_start_pulse(violations),
            SensorPin::Start => self.end_start_pulse(now, violations),
            _ => None,
        };
        event.or_else(|| self.pixel_if_due())
    }

    fn begin_start_pulse(&mut self, violations: &mut Violations) -> Option<Event> {
        let gate = &self.chart.gate;
        self.start_clocks = 0;
        self.is_open = !gate.needs_first_phase || self.level(SensorPin::Clock);
        violations.require(self.is_open, "phi1 was low during SH");
        let is_pulsing = self.is_active(SensorPin::Reset) || self.is_active(SensorPin::Clamp);
        violations.require(!gate.needs_first_phase || !is_pulsing, "RS or CP was high during SH");
        gate.width.is_none().then_some(Event::Transfer(1.0))
    }

    fn end_start_pulse(&mut self, now: Nanoseconds, violations: &mut Violations) -> Option<Event> {
        let gate = &self.chart.gate;
        if let Some(clocks) = &gate.clocks {
            let is_right = clocks.contains(&self.start_clocks);
            violations
                .require(is_right, "the sensor's start pulse held the wrong number of clocks");
            // A start pulse that no clock has seen starts nothing.
            self.is_reading &= is_right || self.start_clocks > 0;
        }
        let width = self.times.since(SensorPin::Start.timed(), true, now);
        let share = |least| (width as f32 / least as f32).min(1.0);
        gate.width.map(|least| Event::Transfer(if self.is_open { share(least) } else { 0.0 }))
    }

    /// The rules of a register with two phases and a reset gate, before a pin takes its level.
    fn check_phases(
        &mut self,
        pin: SensorPin,
        high: bool,
        now: Nanoseconds,
        violations: &mut Violations,
    ) {
        use SensorPin::{Clamp, Clock, Reset, SecondPhase, Start};
        let age = |pin: SensorPin| self.times.since(pin.timed(), self.level(pin), now);
        let is_wired = self.shifts_on.0 == SecondPhase;
        let (first, second) = (self.level(Clock), self.level(SecondPhase));
        if is_wired && first == second {
            let is_crossing = age(Clock).min(age(SecondPhase)) == 0;
            violations.require(is_crossing, "phi1 and phi2 were at the same level");
        }
        if (pin, high) == self.shifts_on {
            let is_done = !self.level(Reset) && !self.level(Clamp);
            violations.require(is_done, "a pixel came out while RS or CP was high (t15)");
        }
        match (pin, high) {
            (Reset, true) => {
                let is_first = !self.level(Clamp) || age(Clamp) == 0;
                violations.require(is_first, "CP rose before RS (t16)");
            }
            (Clamp, false) => violations.require(!self.level(Reset), "CP fell before RS (t17)"),
            _ => {}
        }
        self.is_primed |= !first && (second || !is_wired);
        if self.level(Start) && matches!(pin, Clock | SecondPhase) {
            self.is_open = false;
            violations.record("phi1 was low during SH");
        } else if self.level(Start) && matches!(pin, Reset | Clamp) {
            violations.record("RS or CP was high during SH");
        }
    }
}
