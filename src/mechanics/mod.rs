//! Light and motion. Whatever is dropped here switches itself off.

mod carriage;
mod feeder;
mod light;
mod ramp;
mod stepper;
mod switches;

use std::ops::Range;

pub use light::Light;
pub use switches::{SwitchStates, Switches};

use self::carriage::Carriage;
use self::feeder::Feeder;
use self::stepper::Stepper;
use self::switches::Switch;
use crate::board::{Board, MotionKind};
use crate::cancel::{Cancel, Cancelled};
use crate::transport::{self, OutputPin, Pin, Transport};
use crate::units::Millimetres;

/// The result of a movement.
pub type Result<T> = std::result::Result<T, Error>;

/// A movement could not be made.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// It was called off.
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
    /// A pin could not be used.
    #[error(transparent)]
    Transport(#[from] transport::Error),
    /// The board lacks a key that its kind of machine needs.
    #[error("the board file has no `{0}`")]
    Missing(&'static str),
    /// The cover switch is active.
    #[error("the cover is open; close it and scan again")]
    CoverOpen,
    /// The home switch never closed, on a carriage whose place was not known.
    #[error(
        "the home switch did not close within {0:.0} of travel; check the switch (`motion.home`), \
         and that the motor turns, and towards it"
    )]
    NoHome(Millimetres),
    /// The home switch never opened.
    #[error(
        "the home switch did not open within {0:.0} of travel; check that the motor turns, and \
         whether `motion.home` should be active-low"
    )]
    StuckAtHome(Millimetres),
    /// The carriage left home and did not come back.
    #[error(
        "the carriage did not come back home; remove what blocks it, and check the motor and the home switch"
    )]
    CarriageStuck,
    /// The carriage came home after the wrong number of steps.
    #[error(
        "the carriage lost {0:.2} during the scan; remove what blocks it, or lower \
         `motion.motor.max-rate`; if its home switch is that inexact, raise `motion.home-tolerance`"
    )]
    StepsLost(Millimetres),
    /// A position beyond `motion.travel`, or behind a sheet that has already passed it.
    #[error(
        "{0:.1} is beyond the reach of the mechanism; check `motion.travel` and `motion.origin`"
    )]
    OutOfReach(Millimetres),
    /// The tray is empty.
    #[error("the feeder is empty; load paper")]
    NoPaper,
    /// The jam sensor is active, or a sheet did not reach or leave the edge sensor.
    #[error("the feeder is jammed: {0}; clear the paper path and scan again")]
    Jammed(&'static str),
}

/// A place along the page, in lines at the sensor's resolution from the document's top edge.
pub type Position = i64;

/// What brings the document past the sensor.
pub trait Motion: Send {
    /// Makes ready to see the white strip, and gives the positions at which every row does.
    fn find_strip(&mut self) -> Result<Range<Position>>;

    /// Makes ready for a page.
    fn load(&mut self) -> Result<()>;

    /// Goes to `position`, arriving from above it so that there is no backlash, and settles.
    fn seek(&mut self, position: Position) -> Result<()>;

    /// Makes one step down the page, no sooner than the motor can from rest.
    fn step(&mut self) -> Result<()>;

    /// Notes that a bridge has made a whole move of so many `steps`.
    fn moved_on_schedule(&mut self, steps: u64);

    /// Notes that a free-running bridge has moved on by `lines`, or somewhat more.
    fn moved_by_bridge(&mut self, lines: u64);

    /// Ends a page. Fails if there is any sign that the page did not move as it was told to.
    fn unload(&mut self) -> Result<()>;

    /// Cuts the motor's power.
    fn release(&mut self) -> Result<()>;
}

/// Opens the board's kind of motion.
pub fn open_motion(
    board: &Board,
    transport: &dyn Transport,
    switches: &Switches,
    cancel: &Cancel,
) -> Result<Box<dyn Motion>> {
    let stepper = || Stepper::open(board, transport, switches.clone(), cancel.clone());
    Ok(match board.motion.kind {
        MotionKind::Flatbed => Box::new(Carriage::open(board, transport, stepper()?)?),
        MotionKind::Feeder => Box::new(Feeder::open(board, transport, stepper()?, switches)?),
        MotionKind::Continuous => Box::new(Conveyor::new(board)),
    })
}

/// The lines of a conveyor that go by from the start of capture to the top of the document.
pub fn lead_in(board: &Board) -> Position {
    board.motion.origin.to_pixels(board.sensor.dpi).round() as Position
}

/// A document that moves by itself.
struct Conveyor {
    /// Whatever is in view as capture starts stands for the strip.
    strip: Range<Position>,
}

impl Conveyor {
    /// The least and the most lines of one look at the belt.
    const LOOK_LINES: [Position; 2] = [16, 64];

    /// Each look ends before any row of the sensor meets the page, if the lead-in has room for one.
    fn new(board: &Board) -> Self {
        let ([least, most], lead_in) = (Self::LOOK_LINES, lead_in(board));
        let settling = Position::from(board.capture.settle_lines);
        let clear = lead_in - board.sensor.row_span().ceil() as Position - 1;
        let lines = (clear - settling).clamp(least, most);
        Self { strip: -lead_in..settling + lines - lead_in }
    }
}

impl Motion for Conveyor {
    fn find_strip(&mut self) -> Result<Range<Position>> {
        Ok(self.strip.clone())
    }

    fn load(&mut self) -> Result<()> {
        Ok(())
    }

    fn seek(&mut self, _: Position) -> Result<()> {
        Ok(())
    }

    fn step(&mut self) -> Result<()> {
        Ok(())
    }

    fn moved_on_schedule(&mut self, _: u64) {}

    fn moved_by_bridge(&mut self, _: u64) {}

    fn unload(&mut self) -> Result<()> {
        Ok(())
    }

    fn release(&mut self) -> Result<()> {
        Ok(())
    }
}

fn switch(
    board: &Board,
    transport: &dyn Transport,
    pin: &Option<Pin>,
    key: &'static str,
) -> Result<Switch> {
    Switch::open(board, transport, pin.as_ref())?.ok_or(Error::Missing(key))
}

fn output(transport: &dyn Transport, pin: &Option<Pin>, key: &'static str) -> Result<OutputPin> {
    Ok(OutputPin::open(transport, pin.as_ref().ok_or(Error::Missing(key))?)?)
}

/// Switching off is tried more than once, since one failed call must not leave anything on.
fn with_retries(mut switch_off: impl FnMut() -> transport::Result<()>) -> transport::Result<()> {
    const ATTEMPTS: usize = 5;
    (1..ATTEMPTS).fold(switch_off(), |result, _| result.or_else(|_| switch_off()))
}
