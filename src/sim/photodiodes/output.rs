//! The pixels of one output: from their light to charge, and from charge to volts.

use std::ops::Range;

use multiversion::multiversion;

use super::traits::Traits;

/// The levels and the noise of an output stage, in volts.
#[derive(Clone, Copy)]
pub struct Swing {
    pub rest: f32,
    /// 1 if light raises the output, else -1.
    pub sign: f32,
    pub saturation: f32,
    /// The variance of shot noise for each volt of signal.
    pub shot: f32,
}

/// An output that is wired to the chip. Lists have an entry for each pixel period, or as said.
pub struct Output {
    pub input: usize,
    /// Its first pixel of the row, as read, and the step to its next.
    pub pixels: (usize, usize),
    /// The periods of its active pixels.
    pub active: Range<usize>,
    /// Volts for a second of full light, for each active pixel.
    pub response: Vec<f32>,
    /// Volts in the dark, in the direction of light, however short the exposure.
    pub dark: Vec<f32>,
    /// Volts for a second of darkness.
    pub dark_current: Vec<f32>,
    /// What the output gains at half of its swing, as a share of the swing.
    pub bow: f32,
    /// The charge that the last transfer left in each active pixel.
    pub left: Vec<f32>,
    /// What light gave each active pixel in the last exposure, had it room, if that is kept.
    pub gathered: Vec<f32>,
}

impl Output {
    /// Fills `video` from the `light` on each active pixel, gathered over `time` seconds.
    pub fn transfer(
        &mut self,
        traits: &Traits,
        swing: Swing,
        light: &[f32],
        time: f32,
        normals: &[f32],
        video: &mut [f32],
    ) {
        let active = self.active.clone();
        for period in (0..active.start).chain(active.end..video.len()) {
            let charge = (self.dark_current[period] * time).min(swing.saturation);
            video[period] = swing.volts(swing.bowed(charge, self.bow), self.dark[period]);
        }
        if traits.keeps_gathered {
            let means = light.iter().zip(&self.response).map(|(light, response)| light * response);
            self.gathered.iter_mut().zip(means).for_each(|(kept, mean)| *kept = mean);
        }
        if self.bow == 0.0 && traits.lag == 0.0 && traits.dark_current == 0.0 {
            let dark = &self.dark[active.clone()];
            expose(swing, light, &self.response, dark, normals, &mut video[active]);
        } else {
            expose_flawed(self, swing, traits.lag, time, light, normals, &mut video[active]);
        }
    }
}

impl Swing {
    #[inline(always)]
    fn volts(self, signal: f32, dark: f32) -> f32 {
        self.rest + self.sign * (signal + dark)
    }

    /// A parabola that meets the straight line in the dark and at saturation.
    #[inline(always)]
    pub fn bowed(self, charge: f32, bow: f32) -> f32 {
        charge + 4.0 * bow * charge * (1.0 - charge * self.saturation.recip())
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn expose(
    swing: Swing,
    light: &[f32],
    response: &[f32],
    dark: &[f32],
    normals: &[f32],
    video: &mut [f32],
) {
    let count = video.len();
    let (light, response) = (&light[..count], &response[..count]);
    let (dark, normals) = (&dark[..count], &normals[..count]);
    for (pixel, volts) in video.iter_mut().enumerate() {
        let mean = light[pixel] * response[pixel];
        let signal = mean + (mean * swing.shot).sqrt() * normals[pixel];
        *volts = swing.volts(signal.min(swing.saturation), dark[pixel]);
    }
}

/// The same with dark current, lag and bow.
#[multiversion(targets("x86_64+avx2"))]
fn expose_flawed(
    output: &mut Output,
    swing: Swing,
    lag: f32,
    time: f32,
    light: &[f32],
    normals: &[f32],
    video: &mut [f32],
) {
    let (count, first) = (video.len(), output.active.start);
    let (light, response, normals) =
        (&light[..count], &output.response[..count], &normals[..count]);
    let (dark, current) = (&output.dark[first..][..count], &output.dark_current[first..][..count]);
    let left = &mut output.left[..count];
    for (pixel, volts) in video.iter_mut().enumerate() {
        let mean = light[pixel] * response[pixel] + current[pixel] * time;
        let fresh = mean + (mean * swing.shot).sqrt() * normals[pixel];
        let charge = (fresh + left[pixel]).min(swing.saturation);
        left[pixel] = lag * charge;
        *volts = swing.volts(swing.bowed(charge - left[pixel], output.bow), dark[pixel]);
    }
}
