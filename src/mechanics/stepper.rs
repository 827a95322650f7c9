//! A stepper motor that keeps within its rates and its acceleration.

use std::sync::Arc;
use std::time::Duration;

use super::{Error, Result, Switches, insist, output};
use crate::board::{Board, Motor};
use crate::cancel::Cancel;
use crate::transport::{Clock, Levels, OutputPin, Outputs, Transport};
use crate::units::{Hertz, Millimetres};

/// The width of a step pulse, and the set-up time of the direction. Common drivers need 2 µs.
const PULSE: Duration = Duration::from_micros(3);
/// The time that a driver takes to wake, and a rotor to settle, after power is applied.
const POWER_UP: Duration = Duration::from_millis(2);
/// Two neighbouring coils at a time, which gives the most torque.
const COIL_SEQUENCE: [Levels; 4] = [0b0011, 0b0110, 0b1100, 0b1001];
/// How far a search may run past its switch while it brakes.
const BRAKING_DISTANCE: Millimetres = Millimetres(2.0);
/// The interlocks are read once in this many steps.
const INTERLOCK_STEPS: i64 = 32;

/// Which way a step goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// Down the page.
    Forward = 1,
    /// Towards home.
    Back = -1,
}

enum Drive {
    StepDirection { step: OutputPin, direction: OutputPin },
    Coils { pins: Arc<dyn Outputs>, phase: usize },
}

/// A motor, and a count of its steps. It loses power when dropped.
pub struct Stepper {
    drive: Drive,
    enable: Option<OutputPin>,
    motor: Motor,
    dpi: u32,
    clock: Arc<dyn Clock>,
    switches: Switches,
    cancel: Cancel,
    /// The way that it is set to turn; `None` without power.
    direction: Option<Direction>,
    last_step: Duration,
    /// The rate at which the last step really came.
    rate: Hertz,
    /// Steps forward, less steps back. Its owner decides where zero is.
    pub count: i64,
}

impl Stepper {
    pub fn open(
        board: &Board,
        transport: &dyn Transport,
        switches: Switches,
        cancel: Cancel,
    ) -> Result<Self> {
        let motor = board.motion.motor.clone().ok_or(Error::Missing("motion.motor"))?;
        let enable = OutputPin::open_optional(transport, motor.enable.as_ref())?;
        let drive = if motor.coils.is_empty() {
            Drive::StepDirection {
                step: output(transport, &motor.step, "motion.motor.step")?,
                direction: output(transport, &motor.direction, "motion.motor.direction")?,
            }
        } else {
            Drive::Coils { pins: transport.outputs(&motor.coils, 0)?, phase: 0 }
        };
        Ok(Self {
            drive,
            enable,
            motor,
            dpi: board.sensor.dpi,
            clock: transport.clock(),
            switches,
            cancel,
            direction: None,
            last_step: Duration::ZERO,
            rate: Hertz(0.0),
            count: 0,
        })
    }

    /// The steps in one line.
    pub fn steps_per_line(&self) -> i64 {
        self.motor.steps_per_line.into()
    }

    /// The most steps that move nothing after a change of direction.
    pub fn backlash(&self) -> i64 {
        self.motor.backlash.into()
    }

    /// The nearest number of steps to a length.
    pub fn steps(&self, length: Millimetres) -> i64 {
        length.to_pixels(self.dpi * self.motor.steps_per_line).round() as i64
    }

    /// The length of some steps.
    pub fn length(&self, steps: i64) -> Millimetres {
        Millimetres::from_pixels(steps as f64, self.dpi * self.motor.steps_per_line)
    }

    /// The steps in which a search at full searching speed can stop.
    pub fn braking_steps(&self) -> i64 {
        self.steps(BRAKING_DISTANCE)
    }

    /// Makes `steps` steps, ending at rest. It is left powered and set for `direction`.
    pub fn travel(&mut self, direction: Direction, steps: i64) -> Result<()> {
        self.turn(direction)?;
        (0..steps).rev().try_for_each(|to_go| self.step(direction, to_go))
    }

    /// Steps until `is_found`, at most `limit` times, then brakes. Gives the count where it was.
    ///
    /// `room` tells, after so many steps, how many more could safely be used for braking.
    pub fn search(
        &mut self,
        direction: Direction,
        limit: i64,
        room: impl Fn(i64) -> i64,
        mut is_found: impl FnMut() -> Result<bool>,
    ) -> Result<Option<i64>> {
        self.turn(direction)?;
        for taken in 0..limit {
            if is_found()? {
                let found = self.count;
                self.travel(direction, self.steps_to_stop().min(room(taken)))?;
                return Ok(Some(found));
            }
            self.step(direction, room(taken).min(limit - taken - 1))?;
        }
        Ok(is_found()?.then_some(self.count))
    }

    /// Cuts the power.
    pub fn release(&mut self) -> Result<()> {
        self.direction = None;
        let disabled = self.enable.as_ref().map_or(Ok(()), |pin| insist(|| pin.set(false)));
        match &self.drive {
            Drive::Coils { pins, .. } => insist(|| pins.set(0))?,
            Drive::StepDirection { step, .. } => insist(|| step.set(false))?,
        }
        Ok(disabled?)
    }

    fn turn(&mut self, direction: Direction) -> Result<()> {
        if self.direction == Some(direction) {
            return Ok(());
        }
        let is_powered = self.direction.is_some();
        match &self.drive {
            Drive::StepDirection { direction: pin, .. } => {
                pin.set(direction == Direction::Forward)?
            }
            Drive::Coils { pins, phase } => pins.set(COIL_SEQUENCE[*phase])?,
        }
        if let Some(enable) = &self.enable {
            enable.set(true)?;
        }
        self.clock.sleep(if is_powered { PULSE } else { POWER_UP });
        self.direction = Some(direction);
        self.rate = Hertz(0.0);
        Ok(())
    }

    /// Makes one step, as soon as it may if it must be able to stop `to_go` steps later.
    fn step(&mut self, direction: Direction, to_go: i64) -> Result<()> {
        if self.count % INTERLOCK_STEPS == 0 {
            self.switches.check_interlocks()?;
        }
        let due = self.last_step + next_rate(&self.motor, self.rate, to_go).period();
        self.cancel.sleep_until(&*self.clock, due)?;
        match &mut self.drive {
            Drive::StepDirection { step, .. } => {
                step.set(true)?;
                self.clock.sleep(PULSE);
                step.set(false)?;
            }
            Drive::Coils { pins, phase } => {
                *phase = phase.wrapping_add_signed(direction as isize) % COIL_SEQUENCE.len();
                pins.set(COIL_SEQUENCE[*phase])?;
            }
        }
        // A step that the scheduler held up has slowed the motor, so the ramp goes on from there.
        let now = self.clock.now();
        self.rate = Hertz(now.saturating_sub(self.last_step).as_secs_f64().recip());
        self.last_step = now;
        self.count += direction as i64;
        Ok(())
    }

    fn steps_to_stop(&self) -> i64 {
        let excess = self.rate.0.powi(2) - self.motor.start_rate.0.powi(2);
        (excess / (2.0 * self.motor.acceleration.0)).ceil().max(0.0) as i64
    }
}

impl Drop for Stepper {
    fn drop(&mut self) {
        if let Err(error) = self.release() {
            tracing::warn!(%error, "cannot switch the motor off");
        }
    }
}

/// The highest rate for the next step. At constant acceleration, the square of the rate changes
/// by twice the acceleration with each step.
fn next_rate(motor: &Motor, rate: Hertz, to_go: i64) -> Hertz {
    let (start, per_step) = (motor.start_rate.0, 2.0 * motor.acceleration.0);
    let reachable = (rate.0.powi(2) + per_step).sqrt().max(start);
    let stoppable = (start.powi(2) + per_step * to_go as f64).sqrt();
    Hertz(reachable.min(stoppable).min(motor.max_rate.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_move_is_a_trapezium() {
        let motor = Motor {
            start_rate: Hertz(500.0),
            max_rate: Hertz(2000.0),
            acceleration: Hertz(10_000.0),
            ..Motor::default()
        };
        let mut rate = Hertz(0.0);
        let rates: Vec<f64> = (0..1000)
            .rev()
            .map(|to_go| {
                rate = next_rate(&motor, rate, to_go);
                rate.0
            })
            .collect();
        assert_eq!((rates[0], rates[500], rates[999]), (500.0, 2000.0, 500.0));
        // Each ramp takes 0.15 s and 187.5 steps, which leaves 625 steps at 2000 a second.
        let seconds: f64 = rates.iter().map(|rate| rate.recip()).sum();
        assert!((seconds - 0.6125).abs() < 0.003, "{seconds}");
    }
}
