//! Judges a board without its hardware, and works out the numbers that its firmware needs.

use std::fmt;

use afescan_client::{Capabilities, Side};
use serde::Serialize;

use super::{Result, settings};
use crate::afe::{Profile, Purpose, Step, clock};
use crate::board::{self, Board, Document, Framing, Mode};
use crate::capture::HEADER_BYTES;
use crate::machine::View;
use crate::transport::Levels;

const CLOCK_NAMES: [(Levels, &str); 5] = [
    (clock::SENSOR, "sensor-clock"),
    (clock::RESET_SAMPLE, "reset-sample"),
    (clock::VIDEO_SAMPLE, "video-sample"),
    (clock::CLAMP, "clamp"),
    (clock::ADC, "adc-clock"),
];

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
    /// The clock pins that are high at each moment of a pixel period; or `read`, for a bus word.
    pub clock_pattern: Vec<String>,
    /// Why the chip's mode gives no picture from this sensor.
    pub caveat: Option<String>,
}

/// What follows from `board`.
pub fn summary(board: &Board) -> Result<Summary> {
    let profile = Profile::new(board)?;
    let View { route, layout } = View::new(board, &profile, &[Side::Front], Purpose::Scan)
        .or_else(|error| View::new(board, &profile, &[Side::Back], Purpose::Scan).or(Err(error)))?;
    let bridge = board.capture.active_bridge();
    let is_framed = bridge.is_some_and(|bridge| bridge.framing == Framing::Framed);
    Ok(Summary {
        capabilities: settings::capabilities(board, &profile),
        bus_bits: layout.bus.word_bits,
        periods: layout.periods,
        readout_bytes: layout.readout_bytes() + if is_framed { HEADER_BYTES } else { 0 },
        readouts_per_line: layout.phases,
        bytes_per_second: bridge
            .map(|bridge| bridge.pixel_rate.0 * layout.bus.readout_bytes(1) as f64),
        clock_pattern: route.clocking.pixel.iter().map(describe).collect(),
        chip_mode: profile.mode,
        caveat: profile.caveat,
    })
}

fn describe(step: &Step) -> String {
    let Step::Set(levels) = step else { return "read".to_owned() };
    let high: Vec<_> =
        CLOCK_NAMES.iter().filter(|(line, _)| levels & line != 0).map(|line| line.1).collect();
    if high.is_empty() { "none".to_owned() } else { high.join(" + ") }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Capabilities { max_width, max_height, max_resolution, .. } = self.capabilities;
        let mode: Vec<_> =
            self.chip_mode.iter().map(|(name, value)| format!("{name}={value}")).collect();
        writeln!(f, "Chip mode: {}", mode.join(" "))?;
        if let Some(caveat) = &self.caveat {
            writeln!(f, "Warning: {caveat}")?;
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
        writeln!(f, "Clock pins that are high through one pixel period:")?;
        self.clock_pattern.iter().try_for_each(|step| writeln!(f, "  {step}"))
    }
}
