//! A tray, a pick roller, and a paper path between the sensors and their white rollers.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::{Side, Stage, Surface, Switch, steps, steps_per_line, strip_lines};
use crate::board::{Board, Faults};
use crate::sim::document::Document;
use crate::sim::motor::Step;
use crate::sim::violations::Violations;
use crate::units::{Millimetres, Seconds};

/// From the tray to the edge sensor, where the rollers take hold of a sheet.
const PICK_DISTANCE: Millimetres = Millimetres(12.0);

#[derive(Clone)]
struct Sheet {
    /// The front, and the back unless it is blank.
    pages: Vec<Document>,
    lines: i64,
}

pub struct Feeder {
    /// What was last loaded.
    stack: Vec<Sheet>,
    tray: VecDeque<Sheet>,
    /// The sheet that the rollers hold, and the count at which it tripped the edge sensor.
    held: Option<(Sheet, i64)>,
    /// Every step that the rollers have made.
    steps: i64,
    /// How far the top sheet has been drawn out of the tray.
    picked: i64,
    is_picking: bool,
    is_jammed: bool,
    /// When the stack will be put into the tray.
    loading: Option<Instant>,
    refill_after: Option<Duration>,

    sides: usize,
    dpi: u32,
    steps_per_line: i64,
    origin: i64,
    pick_distance: i64,
    row_span: f64,
    roller_lines: i64,
}

impl Feeder {
    pub fn new(board: &Board) -> Self {
        Self {
            stack: Vec::new(),
            tray: VecDeque::new(),
            held: None,
            steps: 0,
            picked: 0,
            is_picking: false,
            is_jammed: false,
            loading: None,
            refill_after: None,
            sides: if board.sensor.back_inputs.is_empty() { 1 } else { 2 },
            dpi: board.sensor.dpi,
            steps_per_line: steps_per_line(board).into(),
            origin: steps(board, board.motion.origin),
            pick_distance: steps(board, PICK_DISTANCE).min(steps(board, board.motion.travel) / 2),
            row_span: board.sensor.row_span(),
            roller_lines: strip_lines(board),
        }
    }

    fn fill_tray(&mut self) {
        (self.tray, self.loading) = (self.stack.clone().into(), None);
    }

    /// Plays the person who loads the tray.
    fn tend_tray(&mut self) {
        match self.loading {
            Some(due) if Instant::now() >= due => self.fill_tray(),
            None if self.tray.is_empty() && self.held.is_none() => {
                self.loading = self.refill_after.and_then(|wait| Instant::now().checked_add(wait));
            }
            _ => {}
        }
    }
}

impl Stage for Feeder {
    fn load(&mut self, pages: Vec<Document>) {
        let sheet = |pages: &[Document]| Sheet {
            pages: pages.to_vec(),
            lines: pages.iter().map(|page| page.lines_at(self.dpi)).max().unwrap_or(0),
        };
        self.stack = pages.chunks(self.sides).map(sheet).collect();
        self.fill_tray();
    }

    fn position(&self) -> f64 {
        let zero = self.held.as_ref().map_or(0, |(_, tripped)| tripped + self.origin);
        (self.steps - zero) as f64 / self.steps_per_line as f64
    }

    fn surface(&self, side: Side, line: i64) -> Surface<'_> {
        match &self.held {
            Some((sheet, _)) if (0..sheet.lines).contains(&line) => {
                sheet.pages.get(side).map_or(Surface::White, Surface::Page)
            }
            _ => Surface::Strip(line.rem_euclid(self.roller_lines)),
        }
    }

    fn is_on_document(&self) -> bool {
        self.held.is_some() && self.position() >= 0.0
    }

    fn step(&mut self, step: Step, violations: &mut Violations) {
        violations.require(step >= 0, "the feeder was driven backwards");
        if self.is_jammed || step <= 0 {
            return;
        }
        self.steps += 1;
        let last_row = self.position() - self.row_span;
        self.held.take_if(|(sheet, _)| last_row > sheet.lines as f64);
        if self.is_picking && self.held.is_none() && !self.tray.is_empty() {
            self.picked += 1;
            if self.picked >= self.pick_distance {
                (self.held, self.picked) = (self.tray.pop_front().zip(Some(self.steps)), 0);
            }
        }
    }

    fn is_active(&mut self, switch: Switch) -> bool {
        match switch {
            Switch::Paper => {
                self.tend_tray();
                !self.tray.is_empty()
            }
            Switch::Edge => (self.held.as_ref()).is_some_and(|(sheet, tripped)| {
                self.steps - tripped < sheet.lines * self.steps_per_line
            }),
            Switch::Jam => self.is_jammed,
            Switch::Home => false,
        }
    }

    fn set_faults(&mut self, faults: &Faults) {
        self.refill_after = faults.refill_after.map(Seconds::duration);
        if let Some(wait) = faults.paper_after {
            self.tray.clear();
            self.loading = Instant::now().checked_add(wait.duration());
        }
    }

    fn set_pick(&mut self, is_coupled: bool) {
        self.is_picking = is_coupled;
    }

    fn set_jammed(&mut self, is_jammed: bool) {
        let was_jammed = std::mem::replace(&mut self.is_jammed, is_jammed);
        if let Some((sheet, _)) = self.held.take_if(|_| was_jammed && !is_jammed) {
            self.tray.push_front(sheet);
        }
    }
}
