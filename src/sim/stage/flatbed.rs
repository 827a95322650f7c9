//! A carriage under a glass. Its steps count from the first at which the home switch is open.

use std::ops::{Range, RangeInclusive};

use super::{Side, Stage, Surface, Switch, steps, steps_per_line, strip_lines};
use crate::board::{Board, Faults, Sim};
use crate::sim::document::Document;
use crate::sim::motor::Step;
use crate::sim::noise::Noise;
use crate::sim::violations::Violations;
use crate::units::Millimetres;

/// The room behind the home switch, and beyond the travel.
const END_ROOM: Millimetres = Millimetres(8.0);
/// How far from home the carriage may be at power-on.
const LEFT_OUT: Millimetres = Millimetres(10.0);
/// How far the lid reaches above the document.
const LID_MARGIN: Millimetres = Millimetres(1.0);

pub struct Flatbed {
    document: Option<Document>,
    steps: i64,
    steps_per_line: f64,
    origin: i64,
    /// The steps between the end stops.
    reach: RangeInclusive<i64>,
    strip: Range<i64>,
    /// The first line of the lid.
    lid: i64,
    has_switch: bool,
}

impl Flatbed {
    pub fn new(board: &Board, sim: &Sim) -> Self {
        let (motion, dpi) = (&board.motion, board.sensor.dpi);
        let (room, travel) = (steps(board, END_ROOM), steps(board, motion.travel));
        let left_out = if sim.flaws.any() { steps(board, LEFT_OUT).min(travel) } else { 0 };
        let strip_start = (motion.strip_start.to_pixels(dpi) - motion.origin.to_pixels(dpi)) as i64;
        Self {
            document: None,
            steps: Noise::new(sim.seed, "carriage").below(left_out as usize) as i64 - 1,
            steps_per_line: steps_per_line(board).into(),
            origin: steps(board, motion.origin),
            reach: -room..=travel + room,
            strip: strip_start..strip_start + strip_lines(board),
            lid: -LID_MARGIN.to_pixels(dpi).ceil() as i64,
            has_switch: true,
        }
    }
}

impl Stage for Flatbed {
    fn load(&mut self, pages: Vec<Document>) {
        self.document = pages.into_iter().next();
    }

    fn position(&self) -> f64 {
        (self.steps - self.origin) as f64 / self.steps_per_line
    }

    fn surface(&self, _: Side, line: i64) -> Surface<'_> {
        match &self.document {
            _ if self.strip.contains(&line) => Surface::Strip(line - self.strip.start),
            _ if line < self.lid => Surface::Housing,
            Some(document) => Surface::Page(document),
            None => Surface::White,
        }
    }

    fn step(&mut self, step: Step, violations: &mut Violations) {
        if self.reach.contains(&(self.steps + step)) {
            self.steps += step;
        } else if self.has_switch {
            violations.record("the carriage was driven into an end stop");
        }
    }

    fn is_active(&mut self, switch: Switch) -> bool {
        switch == Switch::Home && self.has_switch && self.steps < 0
    }

    fn set_faults(&mut self, faults: &Faults) {
        self.has_switch = !faults.no_home_switch;
    }
}
