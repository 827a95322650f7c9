//! A flatbed's carriage. Its step count is zero where the home switch opens.

use std::ops::Range;

use super::stepper::{Direction, Stepper};
use super::{Error, Motion, Position, Result, Switch, switch};
use crate::board::Board;
use crate::transport::Transport;
use crate::units::Millimetres;

/// How far behind its home switch a carriage can be.
const HOME_ZONE: Millimetres = Millimetres(25.0);
/// The share of the strip, at each edge, that is kept clear of.
const STRIP_MARGIN: f64 = 0.1;

/// How the step count relates to where the carriage is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Count {
    Unknown,
    Exact,
    /// A bridge has made the steps, and may have made some more.
    AtLeast,
}

pub struct Carriage {
    stepper: Stepper,
    home: Switch,
    count: Count,
    origin: i64,
    travel: i64,
    /// How many steps early or late the home switch may act.
    tolerance: i64,
    strip: Range<Position>,
}

impl Carriage {
    pub fn open(board: &Board, transport: &dyn Transport, stepper: Stepper) -> Result<Self> {
        let (motion, dpi) = (&board.motion, board.sensor.dpi);
        let rows = board.sensor.row_span();
        let start = motion.strip_start.to_pixels(dpi) - motion.origin.to_pixels(dpi) + rows;
        let length = motion.strip_length.to_pixels(dpi) - rows;
        let first = (start + length * STRIP_MARGIN).ceil() as Position;
        let end = (start + length * (1.0 - STRIP_MARGIN)).floor() as Position;
        Ok(Self {
            home: switch(board, transport, &motion.home, "motion.home")?,
            count: Count::Unknown,
            origin: stepper.steps(motion.origin),
            travel: stepper.steps(motion.travel),
            tolerance: stepper.steps(motion.home_tolerance).max(0),
            strip: first..end.max(first + 1),
            stepper,
        })
    }

    /// Finds zero again. Gives the count at which it was found: the steps lost on the way out.
    fn go_home(&mut self) -> Result<i64> {
        let was = std::mem::replace(&mut self.count, Count::Unknown);
        let zone = self.stepper.steps(HOME_ZONE) + self.stepper.backlash();
        let expected = if was == Count::Unknown { 0 } else { self.stepper.count };
        let braking = self.stepper.braking_steps();
        let room = |taken: i64| (expected - taken).max(braking);
        let closed = self.home.watch(true);
        if self.stepper.search(Direction::Back, self.travel + zone, room, closed)?.is_none() {
            return Err(match was {
                Count::Unknown => Error::NoHome(self.stepper.length(self.travel + zone)),
                Count::Exact | Count::AtLeast => Error::CarriageStuck,
            });
        }
        // Creeping forward off the switch takes up the backlash, and finds its edge to a step.
        let opened = self.home.watch(false);
        let lost = (self.stepper.search(Direction::Forward, zone, |_| 0, opened)?)
            .ok_or(Error::StuckAtHome(HOME_ZONE))?;
        self.stepper.count -= lost;
        self.count = Count::Exact;
        Ok(lost)
    }
}

impl Motion for Carriage {
    fn find_strip(&mut self) -> Result<Range<Position>> {
        Ok(self.strip.clone())
    }

    fn load(&mut self) -> Result<()> {
        Ok(())
    }

    fn seek(&mut self, position: Position) -> Result<()> {
        let target = self.origin + position * self.stepper.steps_per_line();
        // Rounding the area to whole pixels may add a little to its end.
        if !(0..=self.travel + self.stepper.braking_steps()).contains(&target) {
            return Err(Error::OutOfReach(self.stepper.length(target)));
        }
        if self.count != Count::Exact {
            self.go_home()?;
        }
        if target < self.stepper.count {
            let back = self.stepper.count - target + self.stepper.backlash();
            self.stepper.travel(Direction::Back, back)?;
        }
        self.stepper.travel(Direction::Forward, target - self.stepper.count)?;
        self.stepper.settle()
    }

    fn step(&mut self) -> Result<()> {
        self.stepper.travel(Direction::Forward, 1)
    }

    fn moved_on_schedule(&mut self, steps: u64) {
        self.stepper.count += steps as i64;
    }

    fn moved_by_bridge(&mut self, lines: u64) {
        self.stepper.count += lines as i64 * self.stepper.steps_per_line();
        self.count = Count::AtLeast;
    }

    fn unload(&mut self) -> Result<()> {
        let was = self.count;
        let lost = self.go_home()?;
        let slip = if was == Count::Exact { lost.abs() } else { lost };
        if slip > self.tolerance {
            return Err(Error::StepsLost(self.stepper.length(slip)));
        }
        Ok(())
    }

    fn release(&mut self) -> Result<()> {
        // Without power the rotor may fall to another step.
        self.count = Count::Unknown;
        self.stepper.release()
    }
}
