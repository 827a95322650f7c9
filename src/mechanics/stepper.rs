//! A stepper motor that keeps within its rates and its acceleration.

use std::sync::Arc;
use std::time::Duration;

use super::ramp::{Ramp, Timing};
use super::switches::Watch;
use super::{Error, Result, Switches, output, with_retries};
use crate::board::{Board, Motor};
use crate::cancel::Cancel;
use crate::transport::{Clock, Levels, OutputPin, Outputs, Transport};
use crate::units::Millimetres;

/// Two neighbouring coils at a time, which gives the most torque.
const COIL_SEQUENCE: [Levels; 4] = [0b0011, 0b0110, 0b1100, 0b1001];
/// How far a search may run past its switch while it brakes.
const BRAKING_DISTANCE: Millimetres = Millimetres(2.0);
/// The interlocks are read once in this many steps.
const INTERLOCK_STEPS: i64 = 32;
/// How often a creeping search reads its switch, so that bounce cannot hide the first contact.
const LOOKS_PER_STEP: u32 = 4;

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
    ramp: Ramp,
    /// When the step pin has been inactive for long enough.
    pulse_over: Duration,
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
            ramp: Ramp::new(&motor),
            motor,
            dpi: board.sensor.dpi,
            clock: transport.clock(),
            switches,
            cancel,
            direction: None,
            pulse_over: Duration::ZERO,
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

    /// Waits until the last step has had `motion.motor.settle` to die away.
    pub fn settle(&self) -> Result<()> {
        let settled = self.ramp.last_step() + self.motor.settle.duration();
        Ok(self.cancel.sleep_until(&*self.clock, settled)?)
    }

    /// Steps until a switch changes, at most `limit` times, and brakes. Gives the count where it did.
    ///
    /// `room` tells, after so many steps, how many more could safely be used for braking.
    pub fn search(
        &mut self,
        direction: Direction,
        limit: i64,
        room: impl Fn(i64) -> i64,
        mut watch: Watch<'_>,
    ) -> Result<Option<i64>> {
        self.turn(direction)?;
        let start = self.count;
        loop {
            let taken = (self.count - start).abs();
            let to_go = room(taken).min(limit - taken - 1);
            if watch.look(self.count)? || to_go == 0 && self.look_between_steps(&mut watch)? {
                for to_go in (0..self.ramp.steps_to_stop().min(room(taken))).rev() {
                    self.step(direction, to_go)?;
                    watch.look(self.count)?;
                }
                self.ramp.stop();
                if let Some(found) = watch.confirm()? {
                    return Ok(Some(found));
                }
            }
            if taken >= limit {
                return Ok(None);
            }
            self.step(direction, to_go)?;
        }
    }

    fn look_between_steps(&self, watch: &mut Watch<'_>) -> Result<bool> {
        let part = self.ramp.period(0) / LOOKS_PER_STEP;
        for look in 1..LOOKS_PER_STEP {
            self.cancel.sleep_until(&*self.clock, self.ramp.last_step() + part * look)?;
            if watch.look(self.count)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Cuts the power.
    pub fn release(&mut self) -> Result<()> {
        self.direction = None;
        let disabled = self.enable.as_ref().map_or(Ok(()), |pin| with_retries(|| pin.set(false)));
        match &self.drive {
            Drive::Coils { pins, .. } => with_retries(|| pins.set(0))?,
            Drive::StepDirection { step, .. } => with_retries(|| step.set(false))?,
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
        let pulse = self.motor.pulse.duration();
        let wait = if is_powered { pulse } else { pulse.max(self.motor.wake_up.duration()) };
        self.cancel.sleep_until(&*self.clock, self.clock.now() + wait)?;
        self.direction = Some(direction);
        self.ramp.stop();
        Ok(())
    }

    /// Makes one step, as soon as it may if it must be able to stop `to_go` steps later.
    fn step(&mut self, direction: Direction, to_go: i64) -> Result<()> {
        if self.count % INTERLOCK_STEPS == 0 {
            self.switches.check_interlocks()?;
        }
        let (period, pulse) = (self.ramp.period(to_go), self.motor.pulse.duration());
        let due = (self.ramp.last_step() + period).max(self.pulse_over);
        self.cancel.sleep_until(&*self.clock, due)?;
        let began = self.clock.now();
        match &mut self.drive {
            Drive::StepDirection { step, .. } => step.set(true)?,
            Drive::Coils { pins, phase } => {
                *phase = phase.wrapping_add_signed(direction as isize) % COIL_SEQUENCE.len();
                pins.set(COIL_SEQUENCE[*phase])?;
            }
        }
        self.ramp.note(period, Timing { due, call: [began, self.clock.now()] });
        self.count += direction as i64;
        if let Drive::StepDirection { step, .. } = &self.drive {
            self.clock.sleep(pulse);
            step.set(false)?;
            self.pulse_over = self.clock.now() + pulse;
        }
        Ok(())
    }
}

impl Drop for Stepper {
    fn drop(&mut self) {
        if let Err(error) = self.release() {
            tracing::warn!(%error, "cannot switch the motor off");
        }
    }
}
