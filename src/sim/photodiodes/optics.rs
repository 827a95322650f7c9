//! From the scene to the light on each pixel of a row: filter, mounting, blur and flare.

use super::traits::Traits;
use crate::board::{Board, LightKind, Outputs, Sim};
use crate::sim::light::Colors;
use crate::sim::stage::Side;
use crate::sim::view::{Scene, View};

/// How an unfiltered pixel weighs the colours of white light: as luminance does.
const LUMINANCE: Colors = [0.2126, 0.7152, 0.0722];

/// What lies in front of one row of pixels.
pub struct Optics {
    filter: Colors,
    /// How many lines later it passes a point of the page, and its odd pixels later still.
    offset: f64,
    stagger: f64,
    /// How many pixels further right it is than it should be.
    shift: f64,
    pub is_reversed: bool,
    spread: f32,
    flare: f32,
    /// Its view of each colour, for its even and, if they are staggered, its odd pixels.
    views: Vec<[View; 3]>,
    /// The light on each pixel, if it were an even one and if it were an odd one.
    lit: [Vec<f32>; 2],
    spare: Vec<f32>,
}

impl Optics {
    /// Those of the row that feeds an `output` of one side's sensor.
    pub fn new(board: &Board, sim: &Sim, traits: &Traits, side: Side, output: usize) -> Self {
        let (sensor, real) = (&board.sensor, &sim.sensor);
        let is_colored = sensor.outputs == Outputs::Colors;
        let views = |_| [0, 1, 2].map(|color| View::new(board, side, color));
        let row_offsets = real.row_offsets.unwrap_or(sensor.row_offsets);
        let row_offset = if is_colored { row_offsets[output] } else { 0.0 };
        let back_offset = real.back_offset.unwrap_or(sensor.back_offset) * side as f64;
        let stagger = real.stagger.unwrap_or(sensor.stagger);
        let [right, down] = real.shift;
        Self {
            filter: match board.light.kind {
                _ if is_colored => [0, 1, 2].map(|color| f32::from(u8::from(color == output))),
                LightKind::Lamp => LUMINANCE,
                LightKind::Leds => [1.0; 3],
            },
            offset: row_offset + back_offset - down,
            stagger,
            shift: right,
            is_reversed: [
                real.reversed.unwrap_or(sensor.reversed),
                real.back_reversed.unwrap_or(sensor.back_reversed),
            ][side],
            spread: traits.spread,
            flare: traits.flare,
            views: (0..=usize::from(stagger != 0.0)).map(views).collect(),
            lit: [(); 2].map(|()| vec![0.0; sensor.pixels]),
            spare: vec![0.0; sensor.pixels],
        }
    }

    /// What each pixel, as read, gets of a `dose` of light off the `scene`, with `stray` light.
    pub fn light(&mut self, scene: &Scene<'_>, dose: Colors, stray: f32) -> &[f32] {
        let weights = [0, 1, 2].map(|color| dose[color] * self.filter[color]);
        let lines = [(-1.0, self.spread), (0.0, 1.0 - 2.0 * self.spread), (1.0, self.spread)];
        for (parity, (views, sum)) in self.views.iter_mut().zip(&mut self.lit).enumerate() {
            let (offset, stagger) = (self.offset, self.stagger * parity as f64);
            sum.fill(stray * weights.iter().sum::<f32>());
            for (color, view) in views.iter_mut().enumerate().filter(|lit| weights[lit.0] > 0.0) {
                let stays = scene.stays.iter().filter(|stay| stay.light[color] > 0.0);
                let has_moved = stays.clone().count() > 1;
                let tops = stays.flat_map(|stay| {
                    let top = stay.position - offset - stagger;
                    let weight = weights[color] * stay.light[color];
                    let lines = lines.into_iter().filter(|line| line.1 > 0.0);
                    lines.map(move |(line, share)| (top + line, weight * share))
                });
                if has_moved {
                    view.add_all(scene, tops, sum);
                } else {
                    tops.for_each(|(top, weight)| view.add(scene, top, weight, sum));
                }
            }
            if self.shift != 0.0 {
                std::mem::swap(sum, &mut self.spare);
                shift(&self.spare, self.shift, sum);
            }
            if self.spread > 0.0 {
                std::mem::swap(sum, &mut self.spare);
                blur(&self.spare, self.spread, sum);
            }
            if self.flare > 0.0 {
                veil(sum, self.flare);
            }
            if self.is_reversed {
                sum.reverse();
            }
        }
        let [lit, staggered] = &mut self.lit;
        if self.views.len() > 1 {
            let pairs = lit.chunks_exact_mut(2).zip(staggered.chunks_exact(2));
            pairs.for_each(|(pair, staggered)| pair[1] = staggered[1]);
        }
        lit
    }
}

/// Gives each pixel the light that lies `by` pixels to its right. The ends go on as they are.
fn shift(light: &[f32], by: f64, out: &mut [f32]) {
    let (whole, part) = (by.floor() as isize, (by - by.floor()) as f32);
    let at = |pixel: usize, by: isize| light[pixel.saturating_add_signed(by).min(light.len() - 1)];
    for (pixel, out) in out.iter_mut().enumerate() {
        *out = at(pixel, whole) * (1.0 - part) + at(pixel, whole + 1) * part;
    }
}

/// Gives each pixel the share `spread` of the light of each neighbour.
fn blur(light: &[f32], spread: f32, out: &mut [f32]) {
    let mix = |left: f32, own: f32, right: f32| own + spread * (left + right - 2.0 * own);
    for (out, near) in out[1..].iter_mut().zip(light.windows(3)) {
        *out = mix(near[0], near[1], near[2]);
    }
    let last = light.len() - 1;
    out[0] = mix(light[0], light[0], light[last.min(1)]);
    out[last] = mix(light[last.saturating_sub(1)], light[last], light[last]);
}

/// Spreads the share `flare` of the light evenly over the line.
fn veil(light: &mut [f32], flare: f32) {
    let mean = light.iter().sum::<f32>() / light.len() as f32;
    light.iter_mut().for_each(|light| *light += flare * (mean - *light));
}
