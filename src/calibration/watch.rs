//! Watches the lines of a page for signs that the samples are not what they should be.

use super::data_lines::{self, Subject};
use super::levels::CLIPPED_LOW;
use super::{Error, FULL_SCALE, Result, percent, stats};
use crate::board::Board;
use crate::pipeline::{Layout, Shading};

/// So many pixels at each end of the masked ones are looked at. A slipped stream shows there.
const END_PIXELS: usize = 6;
/// The share of the way to each line's black by which the expected level follows a drift.
const FOLLOWING: f64 = 0.125;
/// A pixel that is this many times the tolerance above black has light on it.
const LIT: f64 = 2.5;
/// Black that is off by so many codes shows in the shadows.
pub const NOTABLE_BLACK: f64 = 0.004 * FULL_SCALE;
/// The same share as [`FOLLOWING`] for the pipeline, whose level falls behind a black that jumps.
const SMOOTHING: f64 = 1.0 / 32.0;

/// The pixel just outside one end of a tap's active ones, and its neighbour among them.
///
/// A stream that slips by whole pixels keeps black on the masked ones, but brings light here.
struct Border {
    tap: usize,
    outside: usize,
    inside: usize,
}

/// Follows black through one run of lines.
pub struct BlackWatch<'a> {
    layout: &'a Layout,
    /// A masked pixel that is so many codes from black is wrong.
    tolerance: f64,
    /// The black of each tap, once it is known.
    expected: Vec<Option<f64>>,
    /// Whether each tap's black must stay above zero, for the pipeline to follow it.
    must_be_unclipped: Vec<bool>,
    /// The black of each tap as the pipeline follows it, and how far a line was from that at most.
    smoothed: Vec<f64>,
    worst_lag: f64,
    borders: Vec<Border>,
    lines: u64,
}

impl<'a> BlackWatch<'a> {
    /// Expects the black of `shading`, or without one, that of the first line.
    pub fn new(board: &Board, layout: &'a Layout, shading: Option<&Shading>) -> Self {
        let masked = |id| shading?.tap(id)?.masked.map(f64::from);
        let expected: Vec<_> = layout.taps.iter().map(|tap| masked(tap.id)).collect();
        let is_clear = |black: &Option<f64>| black.is_some_and(|black| black > 3.0 * CLIPPED_LOW);
        Self {
            layout,
            tolerance: board.calibration.black_tolerance * FULL_SCALE,
            must_be_unclipped: expected.iter().map(is_clear).collect(),
            smoothed: vec![0.0; expected.len()],
            worst_lag: 0.0,
            expected,
            borders: Vec::new(),
            lines: 0,
        }
    }

    /// Also watches where light begins and ends, for a stream that has no headers to align it.
    /// A `white` line shows which borders this sensor keeps dark.
    pub fn watch_borders(&mut self, white: &[u8]) -> Result<()> {
        self.check(white)?;
        let Layout { active, bus, periods, taps, .. } = self.layout;
        let whole_periods = periods - bus.latency.div_ceil(bus.period);
        let ends = [(active.start.wrapping_sub(1), active.start), (active.end, active.end - 1)];
        for (outside, inside) in ends.into_iter().filter(|end| end.0 < whole_periods) {
            for border in (0..taps.len()).map(|tap| Border { tap, outside, inside }) {
                if self
                    .light_at(&border, white)
                    .is_some_and(|[outside, _]| outside < LIT * self.tolerance)
                {
                    self.borders.push(border);
                }
            }
        }
        Ok(())
    }

    /// Fails if the masked pixels of the next `line` are not at black.
    pub fn check(&mut self, line: &[u8]) -> Result<()> {
        let (layout, masked) = (self.layout, &self.layout.masked);
        self.lines += 1;
        if masked.is_empty() {
            return Ok(());
        }
        let ends = END_PIXELS.min(masked.len().div_ceil(2));
        let taps = layout.taps.iter().zip(&mut self.expected).zip(&self.must_be_unclipped);
        for (((tap, expected), &must_be_unclipped), smoothed) in taps.zip(&mut self.smoothed) {
            let mut buffer = [0.0; 2 * END_PIXELS];
            let samples = &mut buffer[..2 * ends];
            let first = layout.samples(line, tap, masked.start..masked.start + ends);
            let last = layout.samples(line, tap, masked.end - ends..masked.end);
            samples.iter_mut().zip(first.chain(last)).for_each(|(slot, code)| *slot = code.into());
            let black = stats::mean(samples.iter().copied());
            let expected = expected.get_or_insert(black);
            // One may be a hot pixel.
            let strays =
                samples.iter().filter(|&&code| (code - *expected).abs() > self.tolerance).count();
            if strays > 1 || must_be_unclipped && black < CLIPPED_LOW {
                return Err(Error::BlackLost(self.lines));
            }
            *expected += FOLLOWING * (black - *expected);
            *smoothed += SMOOTHING.max(1.0 / self.lines as f64) * (black - *smoothed);
            // A jump moves every masked pixel the same way, and noise does not.
            let lags = || samples.iter().map(|code| code - *smoothed);
            if stats::min(lags()).max(-stats::max(lags())) > NOTABLE_BLACK {
                self.worst_lag = self.worst_lag.max((black - *smoothed).abs());
            }
        }
        let mut borders = self.borders.iter().filter_map(|border| self.light_at(border, line));
        match borders
            .any(|[outside, inside]| outside > LIT * self.tolerance && outside > inside / 2.0)
        {
            true => Err(Error::BlackLost(self.lines)),
            false => Ok(()),
        }
    }

    /// A warning, if black has moved faster than the pipeline follows it.
    pub fn warning(&self) -> Option<String> {
        (self.worst_lag > 0.0).then(|| {
            format!(
                "black moved by {:.1} % of full scale during the page faster than it is followed, \
                 so some rows are off by as much; check the sensor's supply",
                percent(self.worst_lag)
            )
        })
    }

    /// How far above black the outer and the inner pixel of a border are.
    fn light_at(&self, border: &Border, line: &[u8]) -> Option<[f64; 2]> {
        let (tap, black) = (&self.layout.taps[border.tap], self.expected[border.tap]?);
        let level = |period| self.layout.samples(line, tap, period..period + 1).next();
        Some([level(border.outside)?, level(border.inside)?].map(|code| f64::from(code) - black))
    }
}

/// Keeps the last lines of a page, which show a data line that has failed during it.
pub struct BusWatch {
    /// The lines that are still to come.
    left: u64,
    last: Vec<Vec<u8>>,
}

impl BusWatch {
    /// Prepares for a page of so many `lines`.
    pub fn new(lines: u64) -> Self {
        Self { left: lines, last: Vec::new() }
    }

    /// Takes in the next `line`.
    pub fn observe(&mut self, line: &[u8]) {
        if self.left <= data_lines::LINES as u64 {
            self.last.push(line.to_vec());
        }
        self.left = self.left.saturating_sub(1);
    }

    /// Fails if they show a faulty data line.
    pub fn check(&self, layout: &Layout) -> Result<()> {
        Ok(data_lines::check(layout, &self.last, Subject::Scene)?)
    }
}
