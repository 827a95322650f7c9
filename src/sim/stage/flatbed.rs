//! A carriage under a glass. Its steps count from where the home switch usually opens.

use std::ops::{Range, RangeInclusive};

use super::{Side, Stage, Surface, Switch, steps, steps_per_line, strip_lines};
use crate::board::{Board, Faults, Sim};
use crate::sim::document::Document;
use crate::sim::mechanics::Mechanics;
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
    home: HomeSwitch,
}

/// A switch that closes farther back than it opens, and never twice in quite the same place.
struct HomeSwitch {
    is_closed: bool,
    /// The first step at which it is open, on the way to its next change.
    edge: i64,
    repeatability: f32,
    hysteresis: i64,
    noise: Noise,
}

impl HomeSwitch {
    fn set(&mut self, is_closed: bool) {
        let usual = if is_closed { 0 } else { -self.hysteresis };
        self.is_closed = is_closed;
        self.edge = usual + self.noise.within(self.repeatability).round() as i64;
    }

    /// The carriage has made a `step`, to `steps`.
    fn follow(&mut self, step: Step, steps: i64) {
        let is_behind = steps < self.edge;
        if is_behind != self.is_closed && is_behind == (step < 0) {
            self.set(is_behind);
        }
    }
}

impl Flatbed {
    pub fn new(board: &Board, sim: &Sim) -> Self {
        let (motion, dpi) = (&board.motion, board.sensor.dpi);
        let (room, travel) = (steps(board, END_ROOM), steps(board, motion.travel));
        let left_out = if sim.flaws.any() { steps(board, LEFT_OUT).min(travel) } else { 0 };
        let strip_start = (motion.strip_start.to_pixels(dpi) - motion.origin.to_pixels(dpi)) as i64;
        let left_at = Noise::new(sim.seed, "carriage").below(left_out as usize) as i64 - 1;
        let unit = Mechanics::new(board, sim);
        let mut home = HomeSwitch {
            is_closed: false,
            edge: 0,
            repeatability: unit.home_repeatability.to_pixels(dpi * steps_per_line(board)) as f32,
            hysteresis: steps(board, unit.home_hysteresis),
            noise: Noise::new(sim.seed, "home"),
        };
        home.set(left_at < 0);
        Self {
            document: None,
            steps: left_at,
            home,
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
            self.home.follow(step, self.steps);
        } else if self.has_switch {
            violations.record("the carriage was driven into an end stop");
        }
    }

    fn is_active(&mut self, switch: Switch) -> bool {
        switch == Switch::Home && self.has_switch && self.home.is_closed
    }

    fn set_faults(&mut self, faults: &Faults) {
        self.has_switch = !faults.no_home_switch;
    }
}
