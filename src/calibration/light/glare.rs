//! Notices a page that is whiter than the strip, and so has lost its highlights.

use std::ops::Range;

use afescan_client::Settings;

use super::gauge::Gauge;
use crate::board::Board;
use crate::calibration::check::Aftermath;
use crate::pipeline::{Layout, PlaneId, Shading};
use crate::timing::Track;
use crate::units::Millimetres;

/// One line in so many is looked at.
const EVERY: u64 = 32;
/// A block that is this share above white is not there by noise or ripple.
const EXCESS: f64 = 0.04;
/// It is told if it takes up this share of what was looked at.
const AREA: f64 = 0.05;

/// Counts the blocks of a page that lie beyond its white.
pub struct Glare {
    layout: Layout,
    gauges: Vec<(PlaneId, Gauge)>,
    /// The page's white, where the strip's is 1.
    white: f64,
    lines: u64,
    /// The lines on which every row of the sensor is over the page.
    on_page: Range<u64>,
    blocks: u64,
    /// Those that lay beyond, and the sum of their levels.
    beyond: (u64, f64),
}

impl Glare {
    /// Watches the columns of `settings`, on the lines of `track`.
    pub fn new(
        board: &Board,
        layout: &Layout,
        shading: &Shading,
        settings: &Settings,
        track: &Track,
    ) -> Self {
        let column = |at| board.area.margin + Millimetres(at).to_pixels(board.sensor.dpi) as usize;
        let columns = column(settings.left)..column(settings.left + settings.width);
        let gauge = |plane| (plane, Gauge::new(layout, shading, plane, columns.clone()));
        let span = (board.sensor.row_span() / track.stride).ceil() as u64;
        Self {
            layout: layout.clone(),
            gauges: layout.planes().into_iter().map(gauge).collect(),
            white: board.motion.strip_share().recip(),
            lines: 0,
            on_page: span..track.lines.saturating_sub(span),
            blocks: 0,
            beyond: (0, 0.0),
        }
    }

    /// Takes in the next `line`.
    pub fn observe(&mut self, line: &[u8]) {
        self.lines += 1;
        if !self.lines.is_multiple_of(EVERY) || !self.on_page.contains(&self.lines) {
            return;
        }
        for level in self.gauges.iter_mut().flat_map(|(_, gauge)| gauge.read(&self.layout, line)) {
            self.blocks += 1;
            if level > self.white * (1.0 + EXCESS) {
                self.beyond = (self.beyond.0 + 1, self.beyond.1 + level);
            }
        }
    }

    /// The warning for the finished page, unless a light that had grown `after` it is the cause.
    pub fn warning(&self, after: Option<&Aftermath>) -> Option<String> {
        let grown = self.gauges.iter().filter_map(|(plane, _)| Some(after?.change(*plane)));
        let (count, sum) = self.beyond;
        let level = sum / count.max(1) as f64;
        let excess = level / self.white - 1.0;
        let is_told =
            count as f64 > AREA * self.blocks as f64 && excess > EXCESS + grown.fold(0.0, f64::max);
        is_told.then(|| {
            format!(
                "part of the page is {:.0} % whiter than the calibration strip allows, and is \
                 clipped, and the rest is too light by as much; set `motion.strip-reflectance` to \
                 {:.2} or less",
                100.0 * excess,
                level.recip()
            )
        })
    }
}
