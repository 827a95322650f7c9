//! Area resampling along one axis: which cells a pixel of the page covers, and how much of each.

use std::ops::Range;

/// Bits after the point in a weight. The weights of a pixel sum to exactly one.
pub(super) const WEIGHT_BITS: u32 = 15;

/// Added to a weighted sum, so that dropping its fraction rounds it.
pub(super) const HALF: u32 = 1 << (WEIGHT_BITS - 1);

/// The page's pixels laid over a run of cells, which are sensor columns or captured lines.
///
/// Every edge is worked out from its own index, so nothing drifts along a page.
#[derive(Debug, Clone, Copy)]
pub(super) struct Axis {
    /// Pixels between the document's edge and the page's first one.
    pub origin: u32,
    /// Pixels in an inch.
    pub resolution: u32,
    /// Optical pixels in an inch.
    pub optical: u32,
    /// Optical pixels from the start of the first cell to the document's edge.
    pub shift: f64,
    /// Optical pixels in a cell.
    pub stride: f64,
    /// How many cells there are. A pixel that reaches beyond them makes do with what there is.
    pub cells: u64,
}

impl Axis {
    /// Where `pixel` starts, in cells.
    pub fn edge(&self, pixel: u32) -> f64 {
        let pixels = f64::from(self.origin) + f64::from(pixel);
        (pixels * f64::from(self.optical) / f64::from(self.resolution) + self.shift) / self.stride
    }

    /// The cells that `pixel` touches. There is always one.
    pub fn span(&self, pixel: u32) -> Range<u64> {
        let first = (self.edge(pixel) as u64).min(self.cells - 1);
        first..(self.edge(pixel + 1).ceil() as u64).clamp(first + 1, self.cells)
    }

    /// Each cell of [`Self::span`], with its share of `pixel`.
    pub fn weights(&self, pixel: u32) -> impl Iterator<Item = (u64, u32)> + use<> {
        let span = self.span(pixel);
        let start = self.edge(pixel);
        let length = self.edge(pixel + 1).min(self.cells as f64) - start;
        let one = 1 << WEIGHT_BITS;
        // Rounding the running total, and not each share, keeps the sum exact.
        let last = span.end - 1;
        span.scan(0, move |given, cell| {
            let covered = ((cell + 1) as f64 - start) / length;
            let total = if cell == last { one } else { (covered * f64::from(one) + 0.5) as u32 };
            Some((cell, total - std::mem::replace(given, total)))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn weights(axis: Axis, pixel: u32) -> Vec<(u64, u32)> {
        axis.weights(pixel).collect()
    }

    const AXIS: Axis =
        Axis { origin: 0, resolution: 400, optical: 600, shift: 0.0, stride: 1.0, cells: 4 };

    #[test]
    fn a_cell_is_shared_by_area() {
        assert_eq!(weights(AXIS, 0), [(0, 21_845), (1, 10_923)]);
        assert_eq!(weights(AXIS, 1), [(1, 10_923), (2, 21_845)]);
    }

    #[test]
    fn pixels_beyond_the_end_take_the_last_cell() {
        assert_eq!(weights(AXIS, 2), [(3, 32_768)]);
        assert_eq!(weights(AXIS, 9), [(3, 32_768)]);
    }

    #[test]
    fn a_kilometre_down_the_page_nothing_has_drifted() {
        let axis = Axis { resolution: 137, cells: u64::MAX, ..AXIS };
        assert_eq!(axis.span(137 * 39_370).start, 600 * 39_370);
    }
}
