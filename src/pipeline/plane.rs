//! One colour of one side: its last few lines, and their average over a row of the page.

use std::ops::Range;

use fearless_simd::{Level, Simd, SimdBase, dispatch};

use super::area::{Axis, HALF, WEIGHT_BITS};
use super::decode::Decoder;
use super::row::Row;
use super::{Error, Layout, MAX_HELD_BYTES, Tap};

/// The lines of one colour, cropped and in page order.
pub(super) struct Plane {
    level: Level,
    /// The decoder of each segment, with the column of a held line at which it starts.
    segments: Vec<(usize, Decoder)>,
    /// The page's rows among the lines, for even and for odd columns.
    rows: [Axis; 2],
    /// Line `n` is at `n % held.len()`, until every plane has passed the rows that it covers.
    held: Vec<Row>,
    /// The held lines and their weights in the row being made, for even and for odd columns.
    terms: [Vec<(usize, u32)>; 2],
}

impl Plane {
    /// The planes of a page, from the taps and rows of each. `columns` starts at an even one.
    pub fn for_page(
        level: Level,
        layout: &Layout,
        planes: Vec<(Vec<&Tap>, [Axis; 2])>,
        columns: Range<usize>,
    ) -> Result<Vec<Self>, Error> {
        let latest = planes.iter().flat_map(|(_, rows)| rows).map(|rows| rows.edge(1));
        let latest = latest.fold(0.0, f64::max);
        let depth =
            |[even, odd]: &[Axis; 2]| (latest - even.edge(0).min(odd.edge(0))).ceil() as usize + 1;
        let lines: usize = planes.iter().map(|(_, rows)| depth(rows)).sum();
        let bytes = lines.saturating_mul(columns.len() * size_of::<u16>());
        if bytes > MAX_HELD_BYTES {
            return Err(Error::TooLarge(bytes));
        }
        let plane = |(taps, rows): (Vec<&Tap>, [Axis; 2])| Self {
            level,
            segments: segments(level, layout, &taps, &columns),
            rows,
            held: (0..depth(&rows)).map(|_| Row::new(columns.len())).collect(),
            terms: [(); 2].map(|()| Vec::with_capacity(depth(&rows))),
        };
        Ok(planes.into_iter().map(plane).collect())
    }

    /// Takes this plane's part of the raw `line` with that `number`.
    pub fn store(&mut self, number: u64, line: &[u8]) {
        let slot = (number % self.held.len() as u64) as usize;
        let held = self.held[slot].samples_mut();
        for (column, decoder) in &mut self.segments {
            decoder.decode(line, &mut held[*column..]);
        }
    }

    /// What it has stored of the line with that `number`, which must be the latest.
    pub fn line_mut(&mut self, number: u64) -> &mut [u16] {
        let slot = (number % self.held.len() as u64) as usize;
        self.held[slot].samples_mut()
    }

    /// How many lines must have been stored before `row` can be made.
    pub fn lines_needed(&self, row: u32) -> u64 {
        self.rows[0].span(row).end.max(self.rows[1].span(row).end)
    }

    /// The mean over `row` of the page: a held line if one covers it alone, or else `scratch`.
    pub fn average<'a>(&'a mut self, row: u32, scratch: &'a mut Row) -> &'a Row {
        let depth = self.held.len() as u64;
        for (terms, rows) in self.terms.iter_mut().zip(&self.rows) {
            terms.clear();
            let weights = rows.weights(row).filter(|&(_, weight)| weight > 0);
            terms.extend(weights.map(|(line, weight)| ((line % depth) as usize, weight)));
        }
        match &self.terms {
            [even, odd] if even.len() == 1 && even == odd => &self.held[even[0].0],
            terms => {
                dispatch!(self.level, simd => blend(simd, &self.held, terms, scratch));
                scratch
            }
        }
    }
}

/// Decoders for the parts of `taps` that lie in `columns`.
fn segments(
    level: Level,
    layout: &Layout,
    taps: &[&Tap],
    columns: &Range<usize>,
) -> Vec<(usize, Decoder)> {
    let step = taps[0].column_step.unsigned_abs();
    let is_reversed = taps[0].column_step < 0;
    let width = layout.active.len() * step;
    // Odd and even outputs make one segment together.
    let segment = |taps: &[&Tap]| {
        let first = taps[0].first_column;
        let left = if is_reversed { first + 1 - width } else { first };
        let (start, end) = (columns.start.max(left), columns.end.min(left + width));
        (start < end).then(|| {
            let skipped = if is_reversed { left + width - end } else { start - left };
            let period = layout.active.start + skipped / step;
            let periods = period..period + (end - start) / step;
            (start - columns.start, Decoder::new(level, layout, taps, periods, is_reversed))
        })
    };
    taps.chunks(step).filter_map(segment).collect()
}

/// Sums the weighted lines of `terms`, for even and for odd columns.
#[inline(always)]
fn blend<S: Simd>(simd: S, held: &[Row], terms: &[Vec<(usize, u32)>; 2], out: &mut Row) {
    let width = S::u32s::LEN;
    for (index, out) in out.pairs_mut().chunks_exact_mut(width).enumerate() {
        let at = index * width..(index + 1) * width;
        let (mut even, mut odd) = (S::u32s::splat(simd, HALF), S::u32s::splat(simd, HALF));
        for &(line, weight) in &terms[0] {
            even += (S::u32s::from_slice(simd, &held[line].pairs()[at.clone()]) & 0xFFFF) * weight;
        }
        for &(line, weight) in &terms[1] {
            odd += (S::u32s::from_slice(simd, &held[line].pairs()[at.clone()]) >> 16) * weight;
        }
        (even >> WEIGHT_BITS | (odd >> WEIGHT_BITS) << 16).store_slice(out);
    }
}
