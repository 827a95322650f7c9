//! The window of one read-out, and the flashes in it.

use std::ops::Range;

use super::firmware::{Fields, Refusal};
use crate::sim::clock::Nanoseconds;

/// A time for which one LED is lit. A lamp shines in that of any colour.
#[derive(Clone)]
pub struct Flash {
    pub color: usize,
    pub time: Range<Nanoseconds>,
}

#[derive(Clone, Copy)]
pub struct Window {
    pub length: Nanoseconds,
    slices: u64,
    /// How long each LED is lit, unless the light is a lamp.
    lit: Option<[Nanoseconds; 3]>,
}

impl Window {
    /// Reads those of a line.
    pub fn read_all(mut fields: Fields<'_>, has_leds: bool) -> Result<Vec<Self>, Refusal> {
        let mut windows = Vec::new();
        while !fields.is_empty() {
            let (length, slices) = (fields.take(4)?, fields.take(2)?);
            let lit = [fields.take(4)?, fields.take(4)?, fields.take(4)?];
            if length == 0 || has_leds && slices == 0 {
                return Err(fields.malformed());
            }
            windows.push(Self { length, slices, lit: has_leds.then_some(lit) });
        }
        let is_line = windows.len() == 1 || has_leds && windows.len() == 3;
        if is_line { Ok(windows) } else { Err(fields.malformed()) }
    }

    pub fn holds_its_flashes(&self) -> bool {
        self.lit.iter().flatten().all(|&lit| lit <= self.length)
    }

    /// Its flashes, if it is `open` for that time. `real` tells how long after the opening its own
    /// clock shows so many nanoseconds.
    pub fn flashes(&self, open: Range<Nanoseconds>, real: impl Fn(f64) -> f64) -> Vec<Flash> {
        let Some(lit) = self.lit else { return vec![Flash { color: 0, time: open }] };
        let mut flashes = Vec::new();
        for slice in 0..self.slices {
            let middle = real((slice as f64 + 0.5) * self.length as f64 / self.slices as f64);
            for (color, lit) in lit.into_iter().enumerate().filter(|lit| lit.1 > 0) {
                let by = |slices| lit.min(self.length) * slices / self.slices;
                let length = by(slice + 1) - by(slice);
                let start = open.start + (middle - length as f64 / 2.0).round() as Nanoseconds;
                flashes.push(Flash { color, time: start..start + length });
            }
        }
        flashes
    }
}
