//! The white beside the page, for as long as it can be trusted to show the light and nothing else.

use std::ops::RangeInclusive;

use super::flare::MOST_FLARE;
use super::gauge::{Gauge, Ratio};
use super::habits::Habits;
use crate::board::Board;
use crate::pipeline::{Layout, PlaneId, Shading};
use crate::units::Millimetres;

/// So much next to the page is left out, since the page shines into it.
const CLEARANCE: Millimetres = Millimetres(1.0);
/// The levels, beside the strip's, that pass for white.
const WHITE: RangeInclusive<f64> = 0.7..=1.5;
/// Blocks that part ways by more than this share rms show a picture.
const PLAIN: f64 = 0.03;
/// A greater step than this share, beyond ripple, flare and noise, is an edge and not the light.
const STEP: f64 = 0.01;
/// After so many edges, the page is taken to cover the margin.
const MOST_EDGES: u32 = 6;

/// The margin on one line.
#[derive(Debug, Clone, Copy)]
pub struct Glimpse {
    /// Counts the edges so far. Levels can be compared only between two of them.
    pub stretch: u32,
    /// Its level, where the strip's is 1, and the standard error of that.
    pub level: f64,
    pub error: f64,
    /// The mean of the whole line, where the margin's is 1. The light does not change it.
    pub brightness: f64,
}

impl Glimpse {
    /// The light that it shows, if calibration saw the same margin. What flare explains is none.
    pub fn light(&self) -> f64 {
        let veiled = 1.0 - MOST_FLARE * (1.0 - self.brightness);
        if (veiled..1.0).contains(&self.level) { 1.0 } else { self.level }
    }
}

/// The first line of a stretch: its white blocks, and their level.
struct Anchor {
    blocks: Vec<f64>,
    level: f64,
}

/// The margin of one plane.
pub struct Margin {
    gauge: Gauge,
    whole_line: Gauge,
    greatest_step: f64,
    anchor: Option<Anchor>,
    /// The last line's level beside the anchor's, and its mean.
    last: (f64, f64),
    edges: u32,
}

impl Margin {
    /// The margin of `board`, if it is wide enough to read.
    pub fn new(
        board: &Board,
        layout: &Layout,
        shading: &Shading,
        plane: PlaneId,
        habits: &Habits,
    ) -> Option<Self> {
        let clearance = (CLEARANCE.to_pixels(board.sensor.dpi) as usize).min(board.area.margin / 3);
        let gauge = Gauge::new(layout, shading, plane, 0..board.area.margin - clearance);
        let unrest = habits.ripple.map_or(0.0, |ripple| ripple.amplitude) + habits.flicker;
        let greatest_step = STEP + 2.5 * unrest;
        let whole_line = Gauge::fine(layout, shading, plane, 0..board.sensor.pixels);
        let margin =
            Self { gauge, whole_line, greatest_step, anchor: None, last: (1.0, 1.0), edges: 0 };
        margin.gauge.is_usable().then_some(margin)
    }

    /// Reads the next line. Gives nothing if the margin is not plain white on it.
    pub fn read(&mut self, layout: &Layout, line: &[u8]) -> Option<Glimpse> {
        if self.edges >= MOST_EDGES {
            return None;
        }
        let (blocks, mean) = (self.gauge.read(layout, line), self.whole_line.mean(layout, line));
        let Some(anchor) = &self.anchor else {
            self.anchor = Anchor::new(blocks);
            self.last = (1.0, mean);
            return None;
        };
        let is_light = |ratio: &Ratio| {
            let step = (ratio.value / self.last.0 - 1.0).abs();
            let flare = MOST_FLARE * (mean - self.last.1).abs();
            ratio.scatter < PLAIN
                && step < self.greatest_step + flare + 6.0 * ratio.error
                && WHITE.contains(&(ratio.value * anchor.level))
        };
        let Some(ratio) = Ratio::between(&blocks, &anchor.blocks).filter(is_light) else {
            (self.anchor, self.edges) = (None, self.edges + 1);
            return None;
        };
        self.last = (ratio.value, mean);
        let level = ratio.value * anchor.level;
        Some(Glimpse { stretch: self.edges, level, error: ratio.error, brightness: mean / level })
    }
}

impl Anchor {
    fn new(mut blocks: Vec<f64>) -> Option<Self> {
        blocks.iter_mut().filter(|level| !WHITE.contains(level)).for_each(|level| *level = 0.0);
        let white = Ratio::between(&blocks, &vec![1.0; blocks.len()])?;
        (white.scatter < PLAIN).then_some(Self { blocks, level: white.value })
    }
}
