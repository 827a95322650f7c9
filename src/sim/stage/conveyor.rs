//! A white belt whose encoder paces the lines. Every run brings the document past again.

use super::{Side, Stage, Surface, strip_lines};
use crate::board::Board;
use crate::sim::document::Document;

/// The test chart lies at least so many lines down the belt, which leaves white to calibrate on.
const CHART_LEAD: i64 = 100;

pub struct Conveyor {
    document: Option<Document>,
    /// The lines of belt ahead of `motion.origin`, and ahead of the document.
    origin: i64,
    lead: i64,
    line: i64,
    strip_lines: i64,
}

impl Conveyor {
    pub fn new(board: &Board) -> Self {
        let lead = board.motion.origin.to_pixels(board.sensor.dpi).round() as i64;
        Self { document: None, origin: lead, lead, line: -lead, strip_lines: strip_lines(board) }
    }
}

impl Stage for Conveyor {
    fn load(&mut self, pages: Vec<Document>) {
        self.document = pages.into_iter().next();
        let is_chart = self.document.as_ref().is_some_and(|document| document.is_chart);
        self.lead = if is_chart { self.origin.max(CHART_LEAD) } else { self.origin };
        self.begin_run();
    }

    fn position(&self) -> f64 {
        self.line as f64
    }

    fn surface(&self, _: Side, line: i64) -> Surface<'_> {
        match &self.document {
            _ if line < 0 => Surface::Strip(line.rem_euclid(self.strip_lines)),
            Some(document) => Surface::Page(document),
            None => Surface::White,
        }
    }

    fn begin_run(&mut self) {
        self.line = -self.lead;
    }

    fn end_line(&mut self) {
        self.line += 1;
    }
}
