//! Ripple: a sine wave on the light, at twice the mains frequency.
//!
//! It is fitted to the steps in brightness from each line to the next. Most of a page is the same
//! on both, so those steps show the ripple on a page as they do on the strip.

use std::f64::consts::TAU;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::gauge::Ratio;
use crate::units::Hertz;

/// No step is known better than this.
const LEAST_ERROR: f64 = 0.0002;

/// How fast ripple goes round.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Beat {
    /// By the clock, where the host starts each exposure.
    Timed(Hertz),
    /// So many cycles from line to line, less the whole ones, where a bridge keeps its own pace.
    PerLine(f64),
}

impl Beat {
    /// Where it stands, as a cosine and a sine, at the line with this `number` and `time`.
    pub(super) fn at(self, number: usize, time: Duration) -> [f64; 2] {
        let cycles = match self {
            Self::Timed(rate) => rate.0 * time.as_secs_f64(),
            Self::PerLine(cycles) => cycles * number as f64,
        };
        let (sine, cosine) = (TAU * cycles.fract()).sin_cos();
        [cosine, sine]
    }
}

/// The ripple that an exposure leaves.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Ripple {
    /// Its amplitude, as a share of the light.
    pub amplitude: f64,
    /// Its frequency.
    pub beat: Beat,
}

/// The normal equations of a least-squares fit of a cosine and a sine.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Fit {
    /// Cosine by cosine, cosine by sine, and sine by sine.
    matrix: [f64; 3],
    vector: [f64; 2],
    squares: f64,
}

/// A wave's cosine and sine parts.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Wave(pub [f64; 2]);

impl Wave {
    pub fn amplitude(self) -> f64 {
        self.0[0].hypot(self.0[1])
    }

    /// The light that it gives where the beat stands at `angle`.
    pub fn level(self, angle: [f64; 2]) -> f64 {
        1.0 + self.0[0] * angle[0] + self.0[1] * angle[1]
    }

    /// The same wave, but no higher than `amplitude`.
    pub fn capped(self, amplitude: f64) -> Self {
        Self(self.0.map(|part| part * (amplitude / self.amplitude()).min(1.0)))
    }
}

impl Fit {
    /// What one `step` in brightness says, between lines at these two angles.
    pub fn of_step(step: Ratio, from: [f64; 2], to: [f64; 2]) -> Self {
        let ([cosine, sine], rise) = ([to[0] - from[0], to[1] - from[1]], step.value.ln());
        let weight = (step.error.powi(2) + LEAST_ERROR.powi(2)).recip();
        Self {
            matrix: [cosine * cosine, cosine * sine, sine * sine].map(|term| term * weight),
            vector: [cosine, sine].map(|term| term * rise * weight),
            squares: rise * rise * weight,
        }
    }

    /// Takes in `other`, with this `weight`.
    pub fn add(&mut self, other: &Self, weight: f64) {
        self.matrix.iter_mut().zip(other.matrix).for_each(|(sum, term)| *sum += term * weight);
        self.vector.iter_mut().zip(other.vector).for_each(|(sum, term)| *sum += term * weight);
        self.squares += other.squares * weight;
    }

    /// The inverse of the matrix, for a wave that is known to have about this `amplitude`.
    fn covariance(&self, amplitude: f64) -> [f64; 3] {
        let prior = 2.0 / amplitude.powi(2);
        let [cc, cs, ss] = [self.matrix[0] + prior, self.matrix[1], self.matrix[2] + prior];
        [ss, -cs, cc].map(|term| term / (cc * ss - cs * cs))
    }

    /// The likeliest wave of about this `amplitude`. It shrinks to none where the steps say little.
    pub fn wave(&self, amplitude: f64) -> Wave {
        let ([cc, cs, ss], [cosine, sine]) = (self.covariance(amplitude), self.vector);
        Wave([cc * cosine + cs * sine, cs * cosine + ss * sine])
    }

    /// The standard error of that wave's level at `angle`.
    pub fn error(&self, amplitude: f64, [cosine, sine]: [f64; 2]) -> f64 {
        let [cc, cs, ss] = self.covariance(amplitude);
        (cc * cosine * cosine + 2.0 * cs * cosine * sine + ss * sine * sine).max(0.0).sqrt()
    }

    /// The weighted squares of the steps that `wave` accounts for, and those of all.
    pub fn explained(&self, wave: Wave) -> [f64; 2] {
        [wave.0[0] * self.vector[0] + wave.0[1] * self.vector[1], self.squares]
    }
}
