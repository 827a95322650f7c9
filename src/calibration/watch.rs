//! Watches the masked pixels of every line for signs that the samples are not what they should be.

use super::levels::CLIPPED_LOW;
use super::{Error, FULL_SCALE, Result, stats};
use crate::pipeline::{Layout, Shading};

/// So many pixels at each end of the masked ones are looked at. A slipped stream shows there.
const END_PIXELS: usize = 6;
/// A masked pixel this far from black is wrong.
const TOLERANCE: f64 = 0.02 * FULL_SCALE;
/// The share of the way to each line's black by which the expected level follows a drift.
const FOLLOWING: f64 = 0.125;

/// Follows black through one run of lines.
pub struct BlackWatch<'a> {
    layout: &'a Layout,
    /// The black of each tap, once it is known.
    expected: Vec<Option<f64>>,
    /// Whether each tap's black must stay above zero, for the pipeline to follow it.
    must_be_unclipped: Vec<bool>,
    lines: u64,
}

impl<'a> BlackWatch<'a> {
    /// Expects the black of `shading`, or without one, that of the first line.
    pub fn new(layout: &'a Layout, shading: Option<&Shading>) -> Self {
        let masked = |id| shading?.tap(id)?.masked.map(f64::from);
        let expected: Vec<_> = layout.taps.iter().map(|tap| masked(tap.id)).collect();
        let is_clear = |black: &Option<f64>| black.is_some_and(|black| black > 3.0 * CLIPPED_LOW);
        Self {
            layout,
            must_be_unclipped: expected.iter().map(is_clear).collect(),
            expected,
            lines: 0,
        }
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
        for ((tap, expected), &must_be_unclipped) in taps {
            let mut buffer = [0.0; 2 * END_PIXELS];
            let samples = &mut buffer[..2 * ends];
            let first = layout.samples(line, tap, masked.start..masked.start + ends);
            let last = layout.samples(line, tap, masked.end - ends..masked.end);
            samples.iter_mut().zip(first.chain(last)).for_each(|(slot, code)| *slot = code.into());
            let black = stats::mean(samples.iter().copied());
            let expected = expected.get_or_insert(black);
            // One may be a hot pixel.
            let strays =
                samples.iter().filter(|&&code| (code - *expected).abs() > TOLERANCE).count();
            if strays > 1 || must_be_unclipped && black < CLIPPED_LOW {
                return Err(Error::BlackLost(self.lines));
            }
            *expected += FOLLOWING * (black - *expected);
        }
        Ok(())
    }
}
