//! Tells the light that a page scatters into the margin from a change of the light itself.
//!
//! The logarithm of the margin's level is that of the light, plus the flare times the line's
//! brightness. The light wanders and the flare is fixed, so a Kalman filter can part the two.

use std::time::Duration;

use super::Habits;
use super::margin::Glimpse;

/// The greatest share of a line's light that is taken to be spread over all of it.
pub const MOST_FLARE: f64 = 0.03;
/// A brightness that has moved by less than this, beyond its noise, has stayed the same.
const SAME: f64 = 0.02;
/// The light is taken to keep its direction for so many lines.
const MEMORY: f64 = 8.0;
/// Flicker moves the light by so many times its height in a second, and a fade by this share.
const PACE: (f64, f64) = (3.0, 0.002);
/// The share of the ripple that its fit may leave in, and the least noise of a line.
const UNFITTED: (f64, f64) = (0.1, 0.0001);

/// The flare of one plane, as far as the page has shown it.
pub struct Flare {
    /// How fast the light may move, in shares a second.
    pace: f64,
    least_noise: f64,
    /// The stretch, the time and the brightness of the last line.
    last: Option<(u32, Duration, f64)>,
    /// The logarithm of the margin's level with no flare, and the flare.
    state: [f64; 2],
    variances: [f64; 2],
    covariance: f64,
}

impl Flare {
    pub fn new(habits: &Habits) -> Self {
        let ripple = habits.ripple.map_or(0.0, |ripple| ripple.amplitude);
        Self {
            pace: PACE.0 * habits.flicker + if habits.drifts { PACE.1 } else { 0.0 },
            least_noise: UNFITTED.0 * ripple + UNFITTED.1,
            last: None,
            state: [0.0; 2],
            variances: [0.0, MOST_FLARE.powi(2)],
            covariance: 0.0,
        }
    }

    /// The share by which the margin rises when the line's brightness does by 1.
    pub fn share(&self) -> f64 {
        self.state[1].clamp(0.0, MOST_FLARE)
    }

    /// Takes in the next `glimpse`, which was exposed at `time` and has no ripple left.
    pub fn learn(&mut self, glimpse: Glimpse, time: Duration) {
        let noise = glimpse.error.hypot(self.least_noise).powi(2);
        let mut brightness = glimpse.brightness;
        match self.last.filter(|last| last.0 == glimpse.stretch) {
            Some((_, then, before)) => {
                let step = self.pace * time.abs_diff(then).as_secs_f64();
                self.variances[0] += MEMORY * step.powi(2) + noise / MEMORY.powi(2);
                // The margin's noise is in the brightness too, and would pass for flare.
                if (brightness - before).abs() < SAME + 4.0 * glimpse.error {
                    brightness = before;
                }
            }
            // Another stretch may have any level.
            None => (self.variances[0], self.covariance) = (1.0, 0.0),
        }
        self.last = Some((glimpse.stretch, time, brightness));
        let shared = [
            self.variances[0] + brightness * self.covariance,
            self.covariance + brightness * self.variances[1],
        ];
        let spread = shared[0] + brightness * shared[1] + noise;
        let surprise = glimpse.level.ln() - self.state[0] - brightness * self.state[1];
        for (part, shared) in shared.into_iter().enumerate() {
            self.state[part] += shared / spread * surprise;
            self.variances[part] -= shared.powi(2) / spread;
        }
        self.covariance -= shared[0] * shared[1] / spread;
    }
}
