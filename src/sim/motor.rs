//! A stepper motor and its gears. It misses the steps that come too fast.

use super::clock::{Nanoseconds, seconds};
use super::mechanics::Mechanics;
use super::violations::Violations;
use crate::board::{self, Board, MotionKind};

/// The factor by which a step may be faster than the board file allows, for rounding.
const RATE_MARGIN: f64 = 1.005;
/// The same for the acceleration.
const ACCELERATION_MARGIN: f64 = 2.0;
/// The coils that hold the rotor at each full step.
const COIL_PHASES: [u8; 4] = [0b0011, 0b0110, 0b1100, 0b1001];

/// Where a step takes the stage: 1 down the page, -1 back, 0 nowhere.
pub type Step = i64;

/// How a move gains speed, in steps and seconds.
#[derive(Clone, Copy)]
pub struct Ramp {
    pub start_rate: f64,
    pub acceleration: f64,
}

impl Ramp {
    /// The rate that it reaches in so many `steps`.
    pub fn rate(&self, steps: u64) -> f64 {
        (self.start_rate.powi(2) + 2.0 * self.acceleration * steps as f64).sqrt()
    }
}

/// A step of a bridge's move.
#[derive(Clone, Copy)]
pub struct Stride {
    pub rate: f64,
    /// The steps since the motor stood, or until it will, whichever are fewer.
    pub from_rest: u64,
}

pub struct Motor {
    rating: board::Motor,
    is_enabled: bool,
    is_forward: bool,
    unit: Mechanics,
    /// When the driver will have woken, and will have taken its direction.
    awake_at: Nanoseconds,
    turned_at: Nanoseconds,
    /// When the step pin last changed, and whether the driver is still to act on that pulse.
    edge: Option<(Nanoseconds, bool)>,
    /// Bit `n` is set while coil `n` is on.
    coils: u8,
    /// The index in [`COIL_PHASES`] at which the rotor stands, and whether coils hold it there.
    phase: (usize, bool),
    last_step: (Nanoseconds, Step),
    /// Steps a second, at the last step and the one before.
    rates: [f64; 2],
    /// The steps forward that it would take for the gears to bite.
    slack: u32,
}

impl Motor {
    pub fn new(board: &Board, unit: Mechanics) -> Self {
        let fitted = board.motion.motor.clone();
        let rating = fitted.filter(|_| board.motion.kind != MotionKind::Continuous);
        let rating = rating.unwrap_or_default();
        Self {
            is_enabled: rating.enable.is_none(),
            is_forward: false,
            unit,
            awake_at: 0,
            turned_at: 0,
            edge: None,
            coils: 0,
            phase: (0, false),
            last_step: (0, 0),
            rates: [0.0; 2],
            slack: 0,
            rating,
        }
    }

    /// Whether the host has it powered. It cannot cut a step driver that has no enable pin.
    pub fn is_on(&self) -> bool {
        let has_current = if self.rating.coils.is_empty() {
            self.rating.enable.is_some()
        } else {
            self.coils != 0
        };
        self.is_enabled && has_current
    }

    pub fn set_enabled(&mut self, is_enabled: bool, now: Nanoseconds) {
        (self.is_enabled, self.awake_at) = (is_enabled, now + self.unit.wake_up);
        self.last_step.1 = 0;
    }

    pub fn set_direction(&mut self, is_forward: bool, now: Nanoseconds) {
        (self.is_forward, self.turned_at) = (is_forward, now + self.unit.direction_setup);
    }

    pub fn set_coil(&mut self, coil: u8, is_on: bool) {
        self.coils = self.coils & !(1 << coil) | u8::from(is_on) << coil;
    }

    /// Every pin falls inactive.
    pub fn cut_power(&mut self) {
        self.set_enabled(self.rating.enable.is_none(), 0);
        (self.coils, self.phase.1) = (0, false);
    }

    /// The step pin changes. A driver that needs a least pulse acts once it has had one.
    pub fn pulse(&mut self, high: bool, now: Nanoseconds, violations: &mut Violations) -> Step {
        let before = self.edge.replace((now, false));
        let is_long = before.is_none_or(|(then, _)| now - then >= self.unit.step_pulse);
        let began = match before {
            _ if high => now,
            Some((then, true)) => then,
            _ => return 0,
        };
        let breaches = [
            (!is_long, "a step pulse, or the pause before it, was too short for the driver"),
            (began < self.turned_at, "a step came too soon after a change of direction"),
            (self.is_enabled && began < self.awake_at, "a step came before the driver had woken"),
        ];
        if let Some((_, breach)) = breaches.iter().find(|breach| breach.0) {
            violations.record(breach);
            return 0;
        }
        if high && self.unit.step_pulse > 0 {
            self.edge = Some((now, true));
            return 0;
        }
        self.turn(if self.is_forward { 1 } else { -1 }, began, violations)
    }

    /// A bridge makes a step, at a rate that it knows to be safe.
    pub fn bridge_pulse(&mut self) -> Step {
        self.last_step.1 = 0;
        if self.is_enabled { self.drive(if self.is_forward { 1 } else { -1 }) } else { 0 }
    }

    /// Flags a bridge's `ramp` if it is steeper than the motor's.
    pub fn check_ramp(&self, ramp: Ramp, violations: &mut Violations) {
        violations.require(
            ramp.start_rate <= self.rating.start_rate.0 * RATE_MARGIN,
            "a move's start rate was above the motor's",
        );
        violations.require(
            ramp.acceleration <= self.rating.acceleration.0 * RATE_MARGIN,
            "a move's acceleration was above the motor's",
        );
    }

    /// A bridge makes a step of a move.
    pub fn stride(
        &mut self,
        stride: Stride,
        now: Nanoseconds,
        violations: &mut Violations,
    ) -> Step {
        let board::Motor { start_rate, acceleration, max_rate, .. } = &self.rating;
        let ramp = Ramp { start_rate: start_rate.0, acceleration: acceleration.0 };
        let limit = ramp.rate(stride.from_rest).min(max_rate.0);
        let breaches = [
            (now < self.turned_at, "a step came too soon after a change of direction"),
            (now < self.awake_at, "a step came before the driver had woken"),
            (stride.rate > limit * RATE_MARGIN, "a step came faster than the motor can follow"),
        ];
        if let Some((_, breach)) = breaches.iter().find(|breach| self.is_enabled && breach.0) {
            violations.record(breach);
            return 0;
        }
        self.bridge_pulse()
    }

    /// The coils have changed.
    pub fn follow_coils(&mut self, now: Nanoseconds, violations: &mut Violations) -> Step {
        let (before, was_held) = self.phase;
        let Some(phase) = COIL_PHASES.iter().position(|&coils| coils == self.coils) else {
            violations.require(self.coils == 0, "the coils that are on are not two neighbours");
            (self.phase.1, self.last_step.1) = (false, 0);
            return 0;
        };
        self.phase = (phase, true);
        let step = [0, 1, 0, -1][(phase + 4 - before) % 4];
        if !was_held {
            return self.drive(step);
        }
        violations.require(step != 0, "the coils skipped a phase");
        self.turn(step, now, violations)
    }

    fn turn(&mut self, step: Step, now: Nanoseconds, violations: &mut Violations) -> Step {
        if !self.is_enabled {
            return 0;
        }
        let (then, last_step) = std::mem::replace(&mut self.last_step, (now, step));
        let rate = if last_step == 0 { 0.0 } else { seconds(now - then).recip() };
        let limit =
            if step == last_step { self.reachable_rate() } else { self.rating.start_rate.0 };
        if rate > limit * RATE_MARGIN {
            violations.record("a step came faster than the motor can follow");
            self.rates = [0.0; 2];
            return 0;
        }
        self.rates = [rate, if step == last_step { self.rates[0] } else { 0.0 }];
        self.drive(step)
    }

    fn reachable_rate(&self) -> f64 {
        let ([last, before], start) = (self.rates, self.rating.start_rate.0);
        // Inertia carries the rotor over one step that is a little late.
        let speed = if last > start / 2.0 { last.max(before) } else { 0.0 }.max(start);
        let gain = 2.0 * self.rating.acceleration.0 * ACCELERATION_MARGIN;
        (speed * speed + gain).sqrt().min(self.rating.max_rate.0)
    }

    /// Passes a step of the rotor through the gears.
    fn drive(&mut self, step: Step) -> Step {
        let slack = i64::from(self.slack) - step;
        self.slack = slack.clamp(0, self.unit.backlash.into()) as u32;
        i64::from(self.slack) - slack
    }
}
