//! Cropping a row, and resampling it to the page's resolution.

use std::ops::Range;

use afescan_client::{Settings, Side};
use fearless_simd::{Level, dispatch};

use super::area::{Axis, HALF, WEIGHT_BITS};
use super::row::Row;
use crate::board::Board;

/// Columns kept on each side of the crop, so that a defect at its edge has its neighbours.
const BORDER: usize = 32;

/// The page's columns among the sensor's.
pub(super) struct Columns {
    source: Range<usize>,
    /// The column of the source at which the page starts.
    first: usize,
    width: usize,
    method: Method,
}

enum Method {
    /// The page has the optical resolution.
    OneToOne,
    /// It has half of it.
    Halve,
    /// Each pixel has `taps` of the `weights`, for the columns from its entry in `starts`.
    Weigh { taps: usize, starts: Vec<u32>, weights: Vec<u16> },
}

impl Columns {
    /// The columns of the area of `settings`.
    pub fn new(board: &Board, settings: &Settings) -> Self {
        let (sensor, width) = (&board.sensor, settings.page_info(Side::Front).width);
        let axis = Axis {
            origin: settings.origin().0,
            resolution: settings.resolution,
            optical: sensor.dpi,
            shift: board.area.margin as f64,
            stride: 1.0,
            cells: sensor.pixels as u64,
        };
        let (first, end) = (axis.span(0).start as usize, axis.span(width - 1).end as usize);
        // Both ends are even, so that odd and even outputs give whole periods.
        let start = first.saturating_sub(BORDER) / 2 * 2;
        let source = start..(end + BORDER).next_multiple_of(2).min(sensor.pixels);

        let is_within_sensor = axis.edge(width) <= sensor.pixels as f64;
        let method = if is_within_sensor && sensor.dpi == settings.resolution {
            Method::OneToOne
        } else if is_within_sensor && sensor.dpi == 2 * settings.resolution {
            Method::Halve
        } else {
            weights(&axis, width, &source)
        };
        Self { first: first - start, source, width: width as usize, method }
    }

    /// The sensor columns that a source row holds.
    pub fn source(&self) -> Range<usize> {
        self.source.clone()
    }

    /// Whether a source row needs no resampling.
    pub fn is_one_to_one(&self) -> bool {
        matches!(self.method, Method::OneToOne)
    }

    /// Where the page's pixels are in a row that has been resampled, or that needs none.
    pub fn result(&self) -> Range<usize> {
        let start = if self.is_one_to_one() { self.first } else { 0 };
        start..start + self.width
    }

    /// Resamples a `source` row.
    pub fn resample(&self, level: Level, source: &Row, out: &mut Row) {
        let (source, out) = (source.samples(), &mut out.samples_mut()[self.result()]);
        match &self.method {
            Method::OneToOne => out.copy_from_slice(&source[self.result()]),
            Method::Halve => dispatch!(level, _ => halve(&source[self.first..], out)),
            // A constant count of taps lets the compiler unroll them.
            Method::Weigh { taps: 2, starts, weights } => weigh(2, starts, weights, source, out),
            Method::Weigh { taps: 3, starts, weights } => weigh(3, starts, weights, source, out),
            Method::Weigh { taps: 4, starts, weights } => weigh(4, starts, weights, source, out),
            Method::Weigh { taps, starts, weights } => weigh(*taps, starts, weights, source, out),
        }
    }
}

fn weights(axis: &Axis, width: u32, source: &Range<usize>) -> Method {
    let taps = (0..width).map(|pixel| axis.span(pixel).count()).max().unwrap_or(1);
    let mut starts = Vec::new();
    let mut weights = vec![0; width as usize * taps];
    for (pixel, weights) in (0..width).zip(weights.chunks_exact_mut(taps)) {
        let start = (axis.span(pixel).start as usize).min(source.end - taps);
        starts.push((start - source.start) as u32);
        for (column, weight) in axis.weights(pixel) {
            weights[column as usize - start] = weight as u16;
        }
    }
    Method::Weigh { taps, starts, weights }
}

#[inline(always)]
fn halve(source: &[u16], out: &mut [u16]) {
    for (out, pair) in out.iter_mut().zip(bytemuck::cast_slice(source).as_chunks().0) {
        let pair = u32::from_le_bytes(*pair);
        *out = ((pair & 0xFFFF) + (pair >> 16)).div_ceil(2) as u16;
    }
}

#[inline(always)]
fn weigh(taps: usize, starts: &[u32], weights: &[u16], source: &[u16], out: &mut [u16]) {
    for ((out, &start), weights) in out.iter_mut().zip(starts).zip(weights.chunks_exact(taps)) {
        let terms = source[start as usize..][..taps].iter().zip(weights);
        let sum: u32 = terms.map(|(&sample, &weight)| u32::from(sample) * u32::from(weight)).sum();
        *out = ((sum + HALF) >> WEIGHT_BITS) as u16;
    }
}
