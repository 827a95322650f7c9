//! When each step is due: the motor's rates and acceleration, and what a late step does to them.

use std::time::Duration;

use crate::board::Motor;
use crate::units::Hertz;

/// The share of its period by which a step may be late, and count as on time.
const ON_TIME: f64 = 0.003;
/// The lateness after which the ramp begins again, in periods of the start rate.
const STOPPING: f64 = 0.9;
/// The most that the end of a wait is taken to cost when nothing holds it up.
const WAKING: Duration = Duration::from_micros(5);

/// The times of one step.
#[derive(Debug, Clone, Copy)]
pub struct Timing {
    /// When it was due.
    pub due: Duration,
    /// When the call that makes it began, and when that returned.
    pub call: [Duration; 2],
}

pub struct Ramp {
    start_rate: f64,
    max_rate: f64,
    /// At constant acceleration, the square of the rate changes by this much with each step.
    gain: f64,
    /// The time of the last step, less what every step takes.
    last_step: Duration,
    /// The rates of the last step and of the one before; 0 at rest.
    rates: [f64; 2],
    /// The least that waking and the call have taken. Every step is late by both, so none is slow.
    waking: Duration,
    calling: Option<Duration>,
}

impl Ramp {
    pub fn new(motor: &Motor) -> Self {
        Self {
            start_rate: motor.start_rate.0,
            max_rate: motor.max_rate.0,
            gain: 2.0 * motor.acceleration.0,
            last_step: Duration::ZERO,
            rates: [0.0; 2],
            waking: WAKING,
            calling: None,
        }
    }

    /// The motor stands still.
    pub fn stop(&mut self) {
        self.rates = [0.0; 2];
    }

    /// When the last step was made.
    pub fn last_step(&self) -> Duration {
        self.last_step
    }

    /// The time from the last step to the next, if it must be able to stop `to_go` steps later.
    pub fn period(&self, to_go: i64) -> Duration {
        let reachable = (self.speed().powi(2) + self.gain).sqrt().max(self.start_rate);
        let stoppable = (self.start_rate.powi(2) + self.gain * to_go as f64).sqrt();
        Hertz(reachable.min(stoppable).min(self.max_rate)).period()
    }

    /// Notes a step that was planned for one `period` after the last.
    pub fn note(&mut self, period: Duration, Timing { due, call: [began, ended] }: Timing) {
        let (waking, calling) = (began.saturating_sub(due), ended.saturating_sub(began));
        let held_up = calling.saturating_sub(self.calling.unwrap_or_default());
        // A call's own time varies a little, which a rotor does not feel.
        let late = (began.saturating_sub(self.last_step + period + self.waking))
            + if held_up > period / 4 { held_up } else { Duration::ZERO };
        let taken = period + late.saturating_sub(period.mul_f64(ON_TIME));
        let has_stopped = late.as_secs_f64() * self.start_rate > STOPPING;
        self.rates = [taken.as_secs_f64().recip(), if has_stopped { 0.0 } else { self.rates[0] }];
        // A late step is never made up for: the next comes a whole period after it.
        self.last_step = began + held_up;
        self.waking = self.waking.min(waking);
        self.calling = Some(self.calling.map_or(calling, |least| least.min(calling)));
    }

    /// The steps that it takes to brake.
    pub fn steps_to_stop(&self) -> i64 {
        ((self.speed().powi(2) - self.start_rate.powi(2)) / self.gain).ceil().max(0.0) as i64
    }

    /// Inertia carries the rotor over one late step.
    fn speed(&self) -> f64 {
        self.rates[0].max(self.rates[1])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The times of a move's steps, where the `n`th wakes and calls for so many microseconds.
    fn play(steps: i64, delays: impl Fn(i64) -> [u64; 2]) -> Vec<f64> {
        let mut ramp = Ramp::new(&Motor {
            start_rate: Hertz(500.0),
            max_rate: Hertz(2000.0),
            acceleration: crate::units::Acceleration(10_000.0),
            ..Motor::default()
        });
        let step = |n| {
            let period = ramp.period(steps - 1 - n);
            let due = ramp.last_step() + period;
            let [waking, calling] = delays(n).map(Duration::from_micros);
            ramp.note(period, Timing { due, call: [due + waking, due + waking + calling] });
            (due + waking + calling).as_secs_f64()
        };
        (0..steps).map(step).collect()
    }

    fn rate(times: &[f64], step: usize) -> f64 {
        (times[step] - times[step - 1]).recip().round()
    }

    #[test]
    fn a_long_move_is_a_trapezium() {
        let times = play(1000, |_| [0, 0]);
        assert_eq!([times[0].recip(), rate(&times, 500), rate(&times, 999)], [500., 2000., 500.]);
        // Each ramp takes 0.15 s and 187.5 steps, which leaves 625 steps at 2000 a second.
        assert!((times[999] - 0.6125).abs() < 0.003, "{}", times[999]);
    }

    #[test]
    fn calls_of_uneven_length_do_not_stall_the_ramp() {
        let times = play(1000, |n| [2, 20 + (n as u64 * 7) % 13]);
        assert!(times[999] < 0.6125 * 1.03, "{}", times[999]);
        assert!((1..1000).all(|step| rate(&times, step) <= 2000.0));
    }

    #[test]
    fn only_a_step_that_is_late_enough_for_the_rotor_to_stop_restarts_the_ramp() {
        let after = |late| rate(&play(1000, |n| [if n == 500 { late } else { 0 }, 0]), 501);
        assert_eq!([after(400), after(5000)], [2000.0, 500.0]);
    }
}
