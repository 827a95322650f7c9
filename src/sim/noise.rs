//! Repeatable randomness, fast enough for hundreds of millions of samples a second.

use std::f32::consts::TAU;
use std::sync::LazyLock;

/// The longest run that [`Noise::normals`] can give: more than the longest read-out.
const MAX_RUN: usize = 1 << 17;

/// Standard normal values, by the Box-Muller transform. Runs are windows onto this table, at
/// random places, so a pixel's noise is independent from line to line and of its neighbours'.
static NORMALS: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let mut rng = fastrand::Rng::with_seed(0);
    let pair = |_| {
        let radius = (-2.0 * (1.0 - rng.f32()).ln()).sqrt();
        let (sine, cosine) = (TAU * rng.f32()).sin_cos();
        [radius * sine, radius * cosine]
    };
    (0..MAX_RUN).flat_map(pair).collect()
});

/// One stream of random values.
pub struct Noise(fastrand::Rng);

impl Noise {
    /// The stream that a unit's `seed` gives for one `purpose`, independent of its other streams.
    pub fn new(seed: u64, purpose: &str) -> Self {
        let mix = |state: u64, byte: u8| fastrand::Rng::with_seed(state ^ u64::from(byte)).u64(..);
        Self(fastrand::Rng::with_seed(purpose.bytes().fold(mix(seed, 0), mix)))
    }

    /// A value spread evenly between `-limit` and `limit`.
    pub fn within(&mut self, limit: f32) -> f32 {
        (self.0.f32() * 2.0 - 1.0) * limit
    }

    /// A whole number below `bound`, or 0 if there is none.
    pub fn below(&mut self, bound: usize) -> usize {
        self.0.u64(..bound.max(1) as u64) as usize
    }

    /// True, with this probability.
    pub fn happens(&mut self, probability: f64) -> bool {
        probability > 0.0 && self.0.f64() < probability
    }

    /// Random bits.
    #[inline]
    pub fn bits(&mut self) -> u32 {
        self.0.u32(..)
    }

    /// A standard normal value.
    #[inline]
    pub fn normal(&mut self) -> f32 {
        NORMALS[self.bits() as usize % MAX_RUN]
    }

    /// A run of standard normal values.
    pub fn normals(&mut self, count: usize) -> &'static [f32] {
        &NORMALS[self.below(MAX_RUN)..][..count.min(MAX_RUN)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn noise_averages_down_along_columns_and_along_lines() {
        let mut noise = Noise::new(1, "test");
        let lines: Vec<_> = (0..400).map(|_| noise.normals(2500)).collect();
        let rms = |means: Vec<f32>| {
            (means.iter().map(|mean| mean * mean).sum::<f32>() / means.len() as f32).sqrt()
        };
        let column = |x: usize| lines.iter().map(|line| line[x]).sum::<f32>() / 400.0;
        let line = |line: &&[f32]| line.iter().sum::<f32>() / 2500.0;
        assert!((rms(lines[0].to_vec()) - 1.0).abs() < 0.05);
        assert!((rms((0..2500).map(column).collect()) * 20.0 - 1.0).abs() < 0.1);
        assert!((rms(lines.iter().map(line).collect()) * 50.0 - 1.0).abs() < 0.3);
    }
}
