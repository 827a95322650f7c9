//! A sheet feeder. Its step count is zero where a sheet's leading edge trips the edge sensor.

use std::ops::Range;

use super::stepper::{Direction, Stepper};
use super::{Error, Motion, Position, Result, Switch, Switches, output, switch, with_retries};
use crate::board::Board;
use crate::transport::{OutputPin, Transport};
use crate::units::Millimetres;

/// How far beyond the last sensor row a sheet's trailing edge is driven.
const EXIT_MARGIN: Millimetres = Millimetres(5.0);

pub struct Feeder {
    stepper: Stepper,
    edge: Switch,
    pick: OutputPin,
    switches: Switches,
    /// Whether the sensors are known to see the rollers. A job that fails leaves its sheet.
    is_clear: bool,
    origin: i64,
    /// The longest feed before a sheet counts as stuck.
    longest: i64,
    /// From the edge sensor to beyond the last sensor row.
    exit: i64,
    /// How much of the rollers calibration looks at, in lines.
    strip_lines: Position,
}

impl Feeder {
    pub fn open(
        board: &Board,
        transport: &dyn Transport,
        stepper: Stepper,
        switches: &Switches,
    ) -> Result<Self> {
        let (motion, sensor) = (&board.motion, &board.sensor);
        let rows = Millimetres::from_pixels(sensor.row_span(), sensor.dpi);
        Ok(Self {
            edge: switch(board, transport, &motion.edge, "motion.edge")?,
            pick: output(transport, &motion.pick, "motion.pick")?,
            switches: switches.clone(),
            is_clear: false,
            origin: stepper.steps(motion.origin),
            longest: stepper.steps(motion.travel),
            exit: stepper.steps(Millimetres(motion.origin.0 + rows.0 + EXIT_MARGIN.0)),
            strip_lines: motion.strip_length.to_pixels(sensor.dpi).ceil() as Position,
            stepper,
        })
    }

    fn eject(&mut self) -> Result<()> {
        if self.is_clear && !self.edge.read(false)? {
            return Ok(());
        }
        let has_left = self.edge.watch(false);
        let left_at =
            (self.stepper.search(Direction::Forward, self.longest, |_| self.exit, has_left)?)
                .ok_or(Error::Jammed("a sheet did not leave the edge sensor"))?;
        self.stepper.travel(Direction::Forward, left_at + self.exit - self.stepper.count)?;
        self.is_clear = true;
        Ok(())
    }
}

impl Motion for Feeder {
    fn find_strip(&mut self) -> Result<Range<Position>> {
        self.eject()?;
        // With no sheet, any place on the rollers is as good as another.
        self.stepper.count = self.origin;
        Ok(0..self.strip_lines)
    }

    fn load(&mut self) -> Result<()> {
        self.eject()?;
        self.switches.check_paper()?;
        self.is_clear = false;
        self.pick.set(true)?;
        let room = self.stepper.braking_steps().min(self.origin / 2);
        let has_come = self.edge.watch(true);
        let found = self.stepper.search(Direction::Forward, self.longest, |_| room, has_come);
        with_retries(|| self.pick.set(false))?;
        self.stepper.count -= found?.ok_or(Error::Jammed("no sheet reached the edge sensor"))?;
        Ok(())
    }

    fn seek(&mut self, position: Position) -> Result<()> {
        let target = self.origin + position * self.stepper.steps_per_line();
        if target < self.stepper.count {
            return Err(Error::OutOfReach(self.stepper.length(target)));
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
    }

    fn unload(&mut self) -> Result<()> {
        self.eject()?;
        self.switches.check_interlocks()
    }

    fn release(&mut self) -> Result<()> {
        let unpicked = with_retries(|| self.pick.set(false));
        self.stepper.release()?;
        Ok(unpicked?)
    }
}
