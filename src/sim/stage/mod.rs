//! What brings a document past the sensor, and what the sensor faces when there is none.

mod conveyor;
mod feeder;
mod flatbed;

use super::document::Document;
use super::motor::Step;
use super::violations::Violations;
use crate::board::{Board, Faults, MotionKind, Sim};
use crate::units::Millimetres;

/// The sensor's side of the sheet: 0 for the front, 1 for the back.
pub type Side = usize;

/// What lies along one line.
pub enum Surface<'a> {
    /// A document, on white.
    Page(&'a Document),
    /// This line of the calibration strip or roller.
    Strip(i64),
    /// The lid, the belt or a blank page.
    White,
    /// The inside of the machine.
    Housing,
}

/// An input that the stage works.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Switch {
    Home,
    Paper,
    Edge,
    Jam,
}

/// A flatbed, a feeder or a conveyor. Lines count from the document's top, at the sensor's pitch.
pub trait Stage: Send {
    /// Replaces the documents.
    fn load(&mut self, pages: Vec<Document>);

    /// The line that a sensor row with no offset faces.
    fn position(&self) -> f64;

    /// What the sensor of `side` sees at `line`.
    fn surface(&self, side: Side, line: i64) -> Surface<'_>;

    /// Whether the sensor has reached the document.
    fn is_on_document(&self) -> bool {
        self.position() >= 0.0
    }

    /// The motor moves it.
    fn step(&mut self, _step: Step, _violations: &mut Violations) {}

    /// Whether one of its switches is active.
    fn is_active(&mut self, _switch: Switch) -> bool {
        false
    }

    /// Takes on those of the faults that concern it.
    fn set_faults(&mut self, _faults: &Faults) {}

    /// Couples or frees the pick roller.
    fn set_pick(&mut self, _is_coupled: bool) {}

    /// Jams the sheet, or has somebody clear the jam.
    fn set_jammed(&mut self, _is_jammed: bool) {}

    /// A run of lines begins.
    fn begin_run(&mut self) {}

    /// A whole line has been read.
    fn end_line(&mut self) {}
}

/// The board's kind of stage, with nothing on it.
pub fn build(board: &Board, sim: &Sim) -> Box<dyn Stage> {
    match board.motion.kind {
        MotionKind::Flatbed => Box::new(flatbed::Flatbed::new(board, sim)),
        MotionKind::Feeder => Box::new(feeder::Feeder::new(board)),
        MotionKind::Continuous => Box::new(conveyor::Conveyor::new(board)),
    }
}

fn steps_per_line(board: &Board) -> u32 {
    board.motion.motor.as_ref().map_or(1, |motor| motor.steps_per_line)
}

/// The nearest number of motor steps to a length.
pub fn steps(board: &Board, length: Millimetres) -> i64 {
    length.to_pixels(board.sensor.dpi * steps_per_line(board)).round() as i64
}

/// The lines along the calibration strip, or around the roller.
pub fn strip_lines(board: &Board) -> i64 {
    (board.motion.strip_length.to_pixels(board.sensor.dpi).ceil() as i64).max(1)
}
