//! A decoded picture, upright, as reflectance.

use super::placement::Placement;
use super::raster::{Raster, Samples};
use super::space::{Matrix, Space};
use crate::sim::document::Picture;

pub struct Bitmap {
    /// Grey or RGB.
    raster: Raster,
    placement: Placement,
    /// For each channel, the linear level of each sample value.
    levels: [Vec<f32>; 3],
    to_srgb: Option<Matrix>,
}

impl Bitmap {
    /// Takes a `raster` that has been flattened.
    pub fn new(raster: Raster, space: &Space, placement: Placement) -> Self {
        let top = if matches!(raster.samples, Samples::Wide(_)) { u16::MAX } else { 255 };
        let levels = space.curves.each_ref().map(|curve| {
            (0..=top).map(|value| curve.at(f32::from(value) / f32::from(top))).collect()
        });
        let to_srgb = space.to_srgb.filter(|_| raster.channels == 3);
        Self { raster, placement, levels, to_srgb }
    }

    /// Its pixels across and down the page.
    pub fn size(&self) -> [usize; 2] {
        let Raster { width, height, .. } = self.raster;
        if self.placement.is_on_its_side() { [height, width] } else { [width, height] }
    }

    /// The stored pixel at the left of the page's row `y`, and how far on each next one is.
    fn walk(&self, y: usize) -> (usize, isize) {
        let [width, height] = self.size();
        let [across, down] =
            if self.placement.is_on_its_side() { [self.raster.width, 1] } else { [1, width] };
        let [is_leftward, is_upward] = self.placement.is_reversed();
        let row = if is_upward { height - 1 - y } else { y } * down;
        if is_leftward {
            (row + (width - 1) * across, -(across as isize))
        } else {
            (row, across as isize)
        }
    }

    fn draw<T: Copy + Into<usize>>(&self, samples: &[T], y: usize, color: usize, out: &mut [f32]) {
        let (channels, (first, step)) = (self.raster.channels, self.walk(y));
        let start = |x: usize| first.wrapping_add_signed(x as isize * step) * channels;
        if let Some(matrix) = &self.to_srgb {
            let weights = matrix[color].map(|weight| weight as f32);
            for (x, value) in out.iter_mut().enumerate() {
                let level =
                    |channel: usize| self.levels[channel][samples[start(x) + channel].into()];
                let mixed: f32 = (0..3).map(|channel| weights[channel] * level(channel)).sum();
                *value = mixed.clamp(0.0, 1.0);
            }
        } else {
            let (levels, channel) = (&self.levels[color], color.min(channels - 1));
            for (x, value) in out.iter_mut().enumerate() {
                *value = levels[samples[start(x) + channel].into()];
            }
        }
    }
}

impl Picture for Bitmap {
    fn row(&self, y: usize, color: usize, out: &mut [f32]) {
        match &self.raster.samples {
            Samples::Narrow(samples) => self.draw(samples, y, color, out),
            Samples::Wide(samples) => self.draw(samples, y, color, out),
        }
    }
}
