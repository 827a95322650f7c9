//! Which lines a page needs, and where its rows lie among them.

use std::ops::Range;

use afescan_client::{Settings, Side};

use super::area::Axis;
use super::{Color, Layout, PlaneId};
use crate::board::{Board, MotionKind, Sensor};
use crate::timing::Track;

/// The positions at which to capture, standing still: `first`, `first + stride` and so on.
///
/// Positions are optical lines from the document's top edge, for a sensor row with no offset.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Sweep {
    /// The position of the first line.
    pub first: i64,
    /// From one line to the next: 1, except in a preview.
    pub stride: i64,
    /// How many lines.
    pub lines: u64,
}

impl Sweep {
    /// The lines that take every sensor row of `layout` over the area of `settings`.
    pub fn new(board: &Board, layout: &Layout, settings: &Settings) -> Self {
        let sensor = &board.sensor;
        let resolution = settings.resolution.max(1);
        let may_skip = settings.preview && moves_line_by_line(board);
        let stride = f64::from(if may_skip { (sensor.dpi / resolution).max(1) } else { 1 });
        let Range { start: top, end: bottom } = span(board, layout, settings);
        let greatest = row_offsets(sensor, layout).end;
        // Rounding can push a page past the area, where the carriage may not go.
        let farthest = (board.area.height.to_pixels(sensor.dpi) + greatest).ceil() - 1.0;

        let first = (top + lead(stride)).floor().min(farthest);
        let covering = ((bottom - first + lead(stride)) / stride).ceil();
        let reachable = ((farthest - first) / stride).floor() + 1.0;
        let lines = covering.min(reachable).max(1.0);
        Self { first: first as i64, stride: stride as i64, lines: lines as u64 }
    }

    /// Where these lines lie.
    pub fn track(&self) -> Track {
        let stride = self.stride as f64;
        Track { starts: vec![self.first as f64 - lead(stride)], stride, lines: self.lines }
    }
}

/// What a sensor row with no offset passes while every row of `layout` sees the area of `settings`.
pub fn span(board: &Board, layout: &Layout, settings: &Settings) -> Range<f64> {
    let (page, offsets) = (page_axis(&board.sensor, settings), row_offsets(&board.sensor, layout));
    page.edge(0) + offsets.start..page.edge(settings.page_info(Side::Front).height) + offsets.end
}

/// The rows of the page among the lines of `track`, for the even and the odd columns of a `plane`.
pub(super) fn rows(
    track: &Track,
    sensor: &Sensor,
    layout: &Layout,
    settings: &Settings,
    plane: PlaneId,
) -> [Axis; 2] {
    let PlaneId { side, color } = plane;
    let start = track.starts.get(layout.phase_of(plane)).or(track.starts.first());
    let shift = row_offset(sensor, side, color) - start.unwrap_or(&0.0);
    let is_reversed = layout.taps_in(side, color).iter().any(|tap| tap.column_step < 0);
    let read_first = if is_reversed { sensor.pixels - 1 } else { 0 };
    [0, 1].map(|column| Axis {
        shift: if column == read_first % 2 { shift } else { shift + sensor.stagger },
        stride: track.stride,
        cells: track.lines,
        ..page_axis(sensor, settings)
    })
}

/// From the foremost of the sensor's rows in `layout` to the hindmost.
fn row_offsets(sensor: &Sensor, layout: &Layout) -> Range<f64> {
    let offsets = layout.taps.iter().map(|tap| row_offset(sensor, tap.id.side, tap.color));
    offsets.clone().reduce(f64::min).unwrap_or(0.0)..offsets.fold(0.0, f64::max) + sensor.stagger
}

/// A line stands for the `stride` lines around it, of which this many come before it.
fn lead(stride: f64) -> f64 {
    (stride - 1.0) / 2.0
}

/// The rows of the page among the document's own optical lines.
fn page_axis(sensor: &Sensor, settings: &Settings) -> Axis {
    Axis {
        origin: settings.origin().1,
        resolution: settings.resolution.max(1),
        optical: sensor.dpi,
        shift: 0.0,
        stride: 1.0,
        cells: u64::MAX,
    }
}

fn row_offset(sensor: &Sensor, side: Side, color: Option<Color>) -> f64 {
    let back = if side == Side::Back { sensor.back_offset } else { 0.0 };
    back + color.map_or(0.0, |color| sensor.row_offsets[color as usize])
}

/// Whether the daemon moves the document itself, and so can pass over lines.
fn moves_line_by_line(board: &Board) -> bool {
    !board.capture.is_free_running() && board.motion.kind != MotionKind::Continuous
}
