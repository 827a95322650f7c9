//! What one row of a sensor sees: reflectance, averaged over the area of each of its pixels.

use std::collections::BTreeMap;

use multiversion::multiversion;

use super::document::Document;
use super::stage::{Side, Stage, Surface};
use super::strip::{HOUSING, Strip};
use super::trail::Stay;
use crate::board::Board;

/// Edges that are closer than this many pixels coincide.
const EPSILON: f64 = 1e-6;
/// The lines that a blurred row touches while it moves by one.
const KEPT_LINES: usize = 5;

/// What there is to see.
pub struct Scene<'a> {
    pub stage: &'a dyn Stage,
    pub strip: &'a Strip,
    /// Where the stage was during the exposure, with each place's share of the light.
    pub stays: &'a [Stay],
    /// The share of its light that the right end of the line lacks.
    pub end_loss: f32,
}

/// The sensor's columns at one line.
struct Line {
    /// The document, and the span of its rows, that this shows.
    source: Option<(u64, [f64; 2])>,
    values: Vec<f32>,
}

/// One colour of one side. It keeps its last few lines, which the next read-out needs again.
pub struct View {
    side: Side,
    color: usize,
    dpi: f64,
    margin: usize,
    /// The most recently used first.
    lines: [Line; KEPT_LINES],
    resampler: Resampler,
}

impl View {
    pub fn new(board: &Board, side: Side, color: usize) -> Self {
        Self {
            side,
            color,
            dpi: board.sensor.dpi.into(),
            margin: board.area.margin,
            lines: [(); KEPT_LINES]
                .map(|()| Line { source: None, values: vec![0.0; board.sensor.pixels] }),
            resampler: Resampler::default(),
        }
    }

    /// Adds `weight` times what lies from line `top` to the next, to each column of `sum`.
    pub fn add(&mut self, scene: &Scene<'_>, top: f64, weight: f32, sum: &mut [f32]) {
        for (line, share) in overlaps([top, top + 1.0]) {
            let (weight, is_front) = (weight * share, self.side == 0);
            let values = self.line(scene, line);
            let width = values.len() as f32;
            let light = |column: usize| 1.0 - scene.end_loss * (column as f32 / width).powi(4);
            if scene.end_loss == 0.0 {
                add_scaled(values, weight, sum);
            } else {
                for (column, (sum, value)) in sum.iter_mut().zip(values).enumerate() {
                    *sum += value * weight * light(column);
                }
            }
            let mut shaded = Vec::new();
            for (columns, passes) in scene.strip.shadows(line).filter(|_| is_front) {
                // Specks may overlap.
                for column in columns {
                    if !shaded.contains(&column) {
                        sum[column] -= values[column] * weight * light(column) * (1.0 - passes);
                        shaded.push(column);
                    }
                }
            }
        }
    }

    /// The same for many tops and their weights, with one pass over each line that they touch.
    pub fn add_all(
        &mut self,
        scene: &Scene<'_>,
        tops: impl Iterator<Item = (f64, f32)>,
        sum: &mut [f32],
    ) {
        let mut lines = BTreeMap::<i64, f32>::new();
        for (top, weight) in tops {
            for (line, share) in overlaps([top, top + 1.0]) {
                *lines.entry(line).or_default() += weight * share;
            }
        }
        for (line, weight) in lines {
            self.add(scene, line as f64, weight, sum);
        }
    }

    fn line(&mut self, scene: &Scene<'_>, line: i64) -> &[f32] {
        let surface = scene.stage.surface(self.side, line);
        let source = match surface {
            Surface::Page(document) => Some((document.id(), self.rows_of(document, line))),
            _ => None,
        };
        let kept = self.lines.iter().position(|line| source.is_some() && line.source == source);
        self.lines[..=kept.unwrap_or(KEPT_LINES - 1)].rotate_right(1);
        let Line { source: shown, values } = &mut self.lines[0];
        match (surface, source) {
            _ if source.is_some() && *shown == source => {}
            (Surface::Page(document), Some((_, rows))) => {
                let (margin, glass) = values.split_at_mut(self.margin);
                margin.fill(scene.strip.margin);
                self.resampler.fit(document, self.dpi, glass.len());
                self.resampler.draw(document, rows, self.color, glass);
            }
            (Surface::Strip(line), _) => scene.strip.draw(self.side, line, values),
            (Surface::Housing, _) => values.fill(HOUSING),
            _ => values.fill(1.0),
        }
        *shown = source;
        values
    }

    /// The span of the document's rows that `line` covers. Part of one row looks like all of it.
    fn rows_of(&self, document: &Document, line: i64) -> [f64; 2] {
        let scale = document.dpi()[1] / self.dpi;
        let [top, bottom] = [line, line + 1].map(|edge| edge as f64 * scale);
        let row = (top + EPSILON).floor();
        if bottom <= row + 1.0 + EPSILON { [row, row + 1.0] } else { [top, bottom] }
    }
}

/// The cells of a unit grid that a span touches, each with its share of the span.
fn overlaps([from, to]: [f64; 2]) -> impl Iterator<Item = (i64, f32)> {
    let first = (from + EPSILON).floor() as i64;
    (first..((to - EPSILON).ceil() as i64).max(first + 1)).map(move |cell| {
        let overlap = to.min(cell as f64 + 1.0) - from.max(cell as f64);
        (cell, (overlap / (to - from)) as f32)
    })
}

/// Brings a document's rows onto the sensor's columns.
#[derive(Default)]
struct Resampler {
    /// The document that it is fitted to.
    document: Option<u64>,
    is_same_pitch: bool,
    /// The first pixel of the document that each column covers, for as many as cover any.
    firsts: Vec<u32>,
    /// The weight of that pixel in each column, of the next pixel, and so on.
    taps: Vec<Vec<f32>>,
    row: Vec<f32>,
    /// The mean of some rows, with white to the right of the document.
    mean: Vec<f32>,
}

impl Resampler {
    fn fit(&mut self, document: &Document, dpi: f64, columns: usize) {
        if self.document.replace(document.id()) == Some(document.id()) {
            return;
        }
        let scale = document.dpi()[0] / dpi;
        let covered = columns.min((document.width() as f64 / scale).ceil() as usize);
        self.is_same_pitch = scale == 1.0;
        (self.firsts, self.taps) = (vec![0; covered], Vec::new());
        for column in 0..covered {
            let span = [column, column + 1].map(|edge| edge as f64 * scale);
            for (tap, (pixel, weight)) in overlaps(span).enumerate() {
                if tap == self.taps.len() {
                    self.taps.push(vec![0.0; covered]);
                }
                self.firsts[column] = (pixel as usize - tap) as u32;
                self.taps[tap][column] = weight;
            }
        }
        let reach = self.firsts.last().map_or(0, |&first| first as usize + self.taps.len());
        self.row = vec![0.0; reach.min(document.width())];
        self.mean = vec![1.0; reach];
    }

    fn draw(&mut self, document: &Document, rows: [f64; 2], color: usize, out: &mut [f32]) {
        let (out, beyond) = out.split_at_mut(self.firsts.len());
        beyond.fill(1.0);
        let mean = if self.is_same_pitch { &mut *out } else { &mut self.mean[..self.row.len()] };
        if rows[0].fract() == 0.0 && rows[1] == rows[0] + 1.0 {
            document.row(rows[0] as i64, color, mean);
        } else {
            mean.fill(0.0);
            for (row, share) in overlaps(rows) {
                document.row(row, color, &mut self.row);
                add_scaled(&self.row, share, mean);
            }
        }
        if !self.is_same_pitch {
            out.fill(0.0);
            for (tap, weights) in self.taps.iter().enumerate() {
                let pixels = &self.mean[tap..];
                for ((sum, &first), weight) in out.iter_mut().zip(&self.firsts).zip(weights) {
                    *sum += pixels[first as usize] * weight;
                }
            }
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn add_scaled(values: &[f32], weight: f32, sums: &mut [f32]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += value * weight;
    }
}
