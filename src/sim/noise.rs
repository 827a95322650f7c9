//! Repeatable randomness, fast enough for a hundred million samples a second.

use std::f32::consts::TAU;
use std::sync::LazyLock;

/// The longest run that [`Noise::normals`] can give.
pub const MAX_RUN: usize = 1 << 17;

/// Standard normal values. Runs are windows onto this table, at random places.
static NORMALS: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let mut source = Noise::new(0, "table");
    (0..2 * MAX_RUN).map(|_| source.normal()).collect()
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
        self.0.u32(..bound.max(1) as u32) as usize
    }

    /// A standard normal value, by the Box-Muller transform.
    pub fn normal(&mut self) -> f32 {
        (-2.0 * (1.0 - self.0.f32()).ln()).sqrt() * (TAU * self.0.f32()).cos()
    }

    /// A run of standard normal values, at most [`MAX_RUN`] long.
    pub fn normals(&mut self, count: usize) -> &'static [f32] {
        &NORMALS[self.below(MAX_RUN)..][..count.min(MAX_RUN)]
    }
}
