//! Judges a board without its hardware, and works out the numbers that its firmware needs.

mod estimate;

use std::fmt;

use afescan_client::{Capabilities, Side};
use serde::Serialize;

pub use self::estimate::{Bottleneck, Estimate};
use crate::afe::{Profile, Purpose};
use crate::board::{self, Board, Document, Framing, Mode};
use crate::capture::HEADER_BYTES;
use crate::error::Result;
use crate::machine::View;
use crate::state::settings;
use crate::timing::{Line, Moment, Timetable, Waveform};
use crate::units::Nanoseconds;

/// The board of `document`, if it keeps the rules of its chip as well as the general ones.
pub fn check(document: &Document) -> std::result::Result<Board, board::Error> {
    let board = document.board()?;
    match Profile::new(&board) {
        Ok(_) => Ok(board),
        Err(error) => {
            Err(document.error_at(error.key().as_deref().unwrap_or("chip"), error.cause()))
        }
    }
}

/// What follows from a board file.
#[derive(Debug, Clone, Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Summary {
    /// Every setting of the chip's mode.
    pub chip_mode: Mode,
    /// What can be scanned.
    pub capabilities: Capabilities,
    /// Bits in a bus word.
    pub bus_bits: usize,
    /// Pixel periods in a read-out.
    pub periods: usize,
    /// Bytes in a read-out, with its header if it has one.
    pub readout_bytes: usize,
    /// Read-outs in a line of the page.
    pub readouts_per_line: usize,
    /// The rate of the bytes while a bridge clocks them out.
    pub bytes_per_second: Option<f64>,
    /// The time of an A4 page, unless the board is a conveyor.
    pub page_time: Option<Estimate>,
    /// The clock pins that are high at each moment of a pixel period; or `read`, for a bus word.
    pub clock_pattern: Vec<String>,
    /// Every edge of a read-out with its time, on the board's capture path.
    pub timing: Timetable,
    /// What is wrong with the board, each with its cure.
    pub warnings: Vec<String>,
    /// Why the chip's mode gives no picture from this sensor.
    pub caveat: Option<String>,
}

/// What follows from `board`.
pub fn summary(board: &Board) -> Result<Summary> {
    let profile = Profile::new(board)?;
    let view = View::new(board, &profile, &[Side::Front], Purpose::Scan)
        .or_else(|error| View::new(board, &profile, &[Side::Back], Purpose::Scan).or(Err(error)))?;
    let bridge = board.capture.active_bridge();
    let is_framed = bridge.is_some_and(|bridge| bridge.framing == Framing::Framed);
    let (layout, capabilities) = (&view.layout, settings::capabilities(board, &profile));
    Ok(Summary {
        page_time: Estimate::new(board, &profile, &view, &capabilities),
        capabilities,
        bus_bits: layout.bus.word_bits,
        periods: layout.periods,
        readout_bytes: layout.readout_bytes() + if is_framed { HEADER_BYTES } else { 0 },
        readouts_per_line: layout.phases,
        bytes_per_second: bridge
            .map(|bridge| bridge.pixel_rate.0 * layout.bus.readout_bytes(1) as f64),
        clock_pattern: clock_pattern(&profile.waveform),
        timing: profile.waveform.on_path(board),
        warnings: profile.warnings.iter().map(ToString::to_string).collect(),
        chip_mode: profile.mode,
        caveat: profile.caveat,
    })
}

/// The levels through a period in the middle of the line, if calls took so long that none waits.
fn clock_pattern(waveform: &Waveform) -> Vec<String> {
    let table = waveform.by_calls(Nanoseconds(1e9), |_| true);
    let middle = table.periods as i64 / 2;
    let earlier = (-1..middle).flat_map(|period| table.events_of(period));
    let mut levels =
        (table.gate.iter().chain(earlier)).fold(table.idle, |all, it| it.event.apply(all));
    let events: Vec<_> = table.events_of(middle).collect();
    let calls = events.chunk_by(|a, b| a.at == b.at).map(|call| {
        levels = call.iter().fold(levels, |levels, timed| timed.event.apply(levels));
        let mut high: Vec<_> = Line::among(levels).collect();
        high.sort_by_key(|line| (Line::CHIP.contains(line), *line == Line::Adc));
        let high: Vec<_> = high.iter().map(Line::to_string).collect();
        match call[0].event {
            Moment::Read => "read".to_owned(),
            _ if high.is_empty() => "none".to_owned(),
            _ => high.join(" + "),
        }
    });
    calls.collect()
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Capabilities { max_width, max_height, max_resolution, .. } = self.capabilities;
        let mode: Vec<_> =
            self.chip_mode.iter().map(|(name, value)| format!("{name}={value}")).collect();
        writeln!(f, "Chip mode: {}", mode.join(" "))?;
        for warning in self.caveat.iter().chain(&self.warnings) {
            writeln!(f, "Warning: {warning}")?;
        }
        writeln!(f, "Area: {max_width:.1} by {max_height:.1} mm, at up to {max_resolution} dpi")?;
        let Self { periods, readout_bytes, bus_bits, readouts_per_line, .. } = self;
        writeln!(
            f,
            "Read-out: {periods} pixel periods on a bus of {bus_bits} bits, {readout_bytes} bytes"
        )?;
        writeln!(f, "Read-outs in a line: {readouts_per_line}")?;
        if let Some(rate) = self.bytes_per_second {
            writeln!(f, "Peak data rate: {:.1} MB/s", rate / 1e6)?;
        }
        if let Some(estimate) = &self.page_time {
            writeln!(f, "A4 page: {estimate}")?;
        }
        write!(f, "{}", self.timing)
    }
}
