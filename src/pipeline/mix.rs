//! The last linear step: colour matrix or luminance, and the stretch to full scale.

use afescan_client::{ColorMode, PageInfo};
use fearless_simd::{Level, dispatch};

use super::Color;
use super::flat_field::Scale;
use super::row::Row;

const IDENTITY: [[f64; 3]; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

/// Makes each channel of the page from the planes.
pub(super) struct Mix {
    channels: Vec<(Weights, Row)>,
}

/// A sum of planes in fixed point, with as many `bits` after the point as cannot overflow.
struct Weights {
    planes: [i32; 3],
    bits: u32,
    black: i32,
}

impl Mix {
    /// From planes of `colors` on `scale` to the channels of `page`.
    pub fn new(
        colors: &[Option<Color>],
        matrix: Option<[[f64; 3]; 3]>,
        page: &PageInfo,
        scale: Scale,
    ) -> Self {
        let matrix = matrix.unwrap_or(IDENTITY);
        let sums =
            if page.mode == ColorMode::Color {
                matrix.to_vec()
            } else if colors.len() == 3 {
                vec![[0, 1, 2].map(|plane| {
                    (0..3).map(|c| Color::ALL[c].luminance() * matrix[c][plane]).sum()
                })]
            } else {
                vec![partial_luminance(colors)]
            };
        let channel = |sum| (Weights::new(sum, scale), Row::new(page.width as usize));
        Self { channels: sums.into_iter().map(channel).collect() }
    }

    /// The channels of one row. A single one is repeated, as a single plane is in `planes`.
    pub fn apply(&mut self, level: Level, planes: [&[u16]; 3]) -> [&[u16]; 3] {
        let width = planes[0].len();
        for (weights, out) in &mut self.channels {
            dispatch!(level, _ => weights.apply(planes, &mut out.samples_mut()[..width]));
        }
        [0, 1, 2].map(|index| &self.channels[index % self.channels.len()].1.samples()[..width])
    }
}

/// The best grey from fewer than three colours.
fn partial_luminance(colors: &[Option<Color>]) -> [f64; 3] {
    let share = |color: &Option<Color>| color.map_or(1.0, Color::luminance);
    let total: f64 = colors.iter().map(share).sum();
    [0, 1, 2].map(|plane| colors.get(plane).map_or(0.0, share) / total)
}

impl Weights {
    fn new(weights: [f64; 3], scale: Scale) -> Self {
        let reach = weights.iter().map(|weight| weight.abs()).sum::<f64>() * scale.stretch;
        let fits = |bits: &u32| reach * f64::from(1 << bits) < f64::from(i16::MAX - 2);
        let bits = (0..=15).rev().find(fits).unwrap_or(0);
        // Rounding the running total keeps greys as neutral as the matrix does.
        let (mut total, mut given) = (0.0, 0);
        let planes = weights.map(|weight| {
            total += weight * scale.stretch * f64::from(1 << bits);
            let rounded = total.round() as i32;
            rounded - std::mem::replace(&mut given, rounded)
        });
        Self { planes, bits, black: scale.black.into() }
    }

    #[inline(always)]
    fn apply(&self, planes: [&[u16]; 3], out: &mut [u16]) {
        let bits = self.bits;
        let bias = (1 << bits) / 2 - self.black * self.planes.iter().sum::<i32>();
        let finish = |sum: i32| ((sum + bias) >> bits).clamp(0, 0xFFFF) as u16;
        match (self.planes, planes) {
            ([weight, 0, 0], [plane, _, _])
            | ([0, weight, 0], [_, plane, _])
            | ([0, 0, weight], [_, _, plane]) => {
                for (out, &sample) in out.iter_mut().zip(plane) {
                    *out = finish(i32::from(sample) * weight);
                }
            }
            ([r, g, b], [red, green, blue]) => {
                for (((out, &red), &green), &blue) in out.iter_mut().zip(red).zip(green).zip(blue) {
                    *out = finish(i32::from(red) * r + i32::from(green) * g + i32::from(blue) * b);
                }
            }
        }
    }
}
