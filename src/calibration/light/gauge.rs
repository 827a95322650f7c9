//! Reads the light off some pixels of a raw line.

use std::ops::Range;

use crate::calibration::levels::CLIPPED_HIGH;
use crate::calibration::stats;
use crate::pipeline::{Layout, PlaneId, Shading, Tap, TapShading};

/// A gauge reads about so many blocks of pixels, spread over its columns.
const BLOCKS: usize = 32;
const BLOCK_PIXELS: [usize; 2] = [2, 16];
/// One that is to show the mean of a busy line reads so many blocks, of so many pixels.
const FINE: (usize, usize) = (256, 4);
/// With fewer blocks than this, their scatter says nothing.
const FEWEST_BLOCKS: usize = 4;
/// A block that is darker than this share of white is mostly noise.
const DARKEST: f64 = 0.02;
/// The lines over which black is smoothed.
const BLACK_LINES: u32 = 32;
/// Blocks that are this many deviations from the rest show something else than the light.
const OUTLIER: f64 = 3.5;

/// Neighbouring pixels of one tap, with the sums of their calibrated levels.
struct Block {
    periods: Range<usize>,
    dark: f64,
    swing: f64,
}

struct TapGauge {
    tap: Tap,
    blocks: Vec<Block>,
    /// The masked pixels' level at calibration, and how far it has moved.
    masked: Option<f64>,
    drift: f64,
}

/// Blocks of pixels of one plane.
pub struct Gauge {
    taps: Vec<TapGauge>,
    lines: u32,
}

impl Gauge {
    /// A gauge of `plane` within `columns` of the sensor.
    pub fn new(layout: &Layout, shading: &Shading, plane: PlaneId, columns: Range<usize>) -> Self {
        let size = (columns.len() / BLOCKS).clamp(BLOCK_PIXELS[0], BLOCK_PIXELS[1]);
        Self::with_blocks(layout, shading, plane, columns, (BLOCKS, size))
    }

    /// The same with many small blocks, for [`mean`](Self::mean).
    pub fn fine(layout: &Layout, shading: &Shading, plane: PlaneId, columns: Range<usize>) -> Self {
        Self::with_blocks(layout, shading, plane, columns, FINE)
    }

    fn with_blocks(
        layout: &Layout,
        shading: &Shading,
        plane: PlaneId,
        columns: Range<usize>,
        (count, size): (usize, usize),
    ) -> Self {
        let step = (columns.len() / size / count).max(1);
        let gauge = |(tap, levels): (&Tap, &TapShading)| {
            let within = |index: &usize| columns.contains(&tap.column(*index));
            let indices: Vec<_> = (0..levels.dark.len()).filter(within).collect();
            let is_sound = |block: &&[usize]| !block.iter().any(|it| levels.defects.contains(it));
            let block = |block: &[usize]| {
                let sum = |levels: &[u16]| block.iter().map(|&it| f64::from(levels[it])).sum();
                let (first, dark): (_, f64) = (layout.active.start + block[0], sum(&levels.dark));
                Block { periods: first..first + size, dark, swing: sum(&levels.white) - dark }
            };
            let blocks = indices.chunks_exact(size).step_by(step).filter(is_sound).map(block);
            let masked = levels.masked.map(f64::from);
            TapGauge { tap: tap.clone(), blocks: blocks.collect(), masked, drift: 0.0 }
        };
        let taps = layout.taps.iter().filter(|tap| tap.plane() == plane);
        let taps = taps.filter_map(|tap| Some((tap, shading.tap(tap.id)?)));
        Self { taps: taps.map(gauge).collect(), lines: 0 }
    }

    /// Whether it has enough pixels to tell anything.
    pub fn is_usable(&self) -> bool {
        self.taps.iter().map(|tap| tap.blocks.len()).sum::<usize>() >= FEWEST_BLOCKS
    }

    /// The level of each block of `line`, where the strip's is 1. A clipped block has 0.
    pub fn read(&mut self, layout: &Layout, line: &[u8]) -> Vec<f64> {
        self.levels(layout, line, CLIPPED_HIGH)
    }

    /// The mean level of the blocks of `line`, clipped or not.
    pub fn mean(&mut self, layout: &Layout, line: &[u8]) -> f64 {
        stats::mean(self.levels(layout, line, f64::INFINITY))
    }

    fn levels(&mut self, layout: &Layout, line: &[u8], highest: f64) -> Vec<f64> {
        self.lines = (self.lines + 1).min(BLACK_LINES);
        let mut levels = Vec::with_capacity(2 * BLOCKS);
        for TapGauge { tap, blocks, masked, drift } in &mut self.taps {
            let codes = |periods: &Range<usize>| layout.samples(line, tap, periods.clone());
            if let Some(then) = masked.filter(|_| !blocks.is_empty()) {
                let now = stats::mean(codes(&layout.masked).map(f64::from));
                *drift += (now - then - *drift) / f64::from(self.lines);
            }
            levels.extend(blocks.iter().map(|block| {
                let add = |(sum, most): (u32, u16), code| (sum + u32::from(code), most.max(code));
                let (sum, most) = codes(&block.periods).fold((0, 0), add);
                let light = f64::from(sum) - block.dark - *drift * block.periods.len() as f64;
                if f64::from(most) > highest { 0.0 } else { light / block.swing.max(1.0) }
            }));
        }
        levels
    }
}

/// How much brighter one reading is than another.
#[derive(Debug, Clone, Copy)]
pub struct Ratio {
    pub value: f64,
    /// The rms by which the blocks differ on that.
    pub scatter: f64,
    /// The standard error of the value.
    pub error: f64,
}

impl Ratio {
    /// What most blocks agree on, if enough of them are lit both `now` and `then`.
    pub fn between(now: &[f64], then: &[f64]) -> Option<Self> {
        let pairs = now.iter().zip(then).filter(|(now, then)| now.min(**then) > DARKEST);
        let mut ratios: Vec<_> = pairs.map(|(now, then)| now / then).collect();
        if ratios.len() < FEWEST_BLOCKS {
            return None;
        }
        let middle = stats::median(ratios.iter().copied());
        let scatter = stats::deviation(ratios.iter().map(|ratio| ratio - middle));
        ratios.retain(|ratio| (ratio - middle).abs() <= OUTLIER * scatter);
        let error = scatter / (ratios.len() as f64).sqrt();
        Some(Self { value: stats::mean(ratios), scatter, error })
    }
}
