//! A white belt whose encoder paces the lines. Every run brings the document past again.

use super::{Side, Stage, Surface, strip_lines};
use crate::board::Board;
use crate::sim::document::Document;

pub struct Conveyor {
    document: Option<Document>,
    /// The lines of belt ahead of the document.
    lead: i64,
    line: i64,
    strip_lines: i64,
}

impl Conveyor {
    pub fn new(board: &Board) -> Self {
        let lead = board.motion.origin.to_pixels(board.sensor.dpi).round() as i64;
        Self { document: None, lead, line: -lead, strip_lines: strip_lines(board) }
    }
}

impl Stage for Conveyor {
    fn load(&mut self, pages: Vec<Document>) {
        self.document = pages.into_iter().next();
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
