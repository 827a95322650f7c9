//! Following a tap's black level on the masked pixels.

use fearless_simd::Level;

use super::decode::Decoder;
use super::{Layout, Tap};

/// The lines over which the level is smoothed. One line's mean would print its noise as bands.
const SMOOTHING_LINES: u32 = 32;

/// How far a tap's black level has moved since calibration.
pub(super) struct BlackTracker {
    decoder: Decoder,
    samples: Vec<u16>,
    calibrated: f64,
    level: f64,
    lines: u32,
}

impl BlackTracker {
    /// Follows `tap`, whose masked pixels had the mean `calibrated`. `None` if there are none.
    pub fn new(level: Level, layout: &Layout, tap: &Tap, calibrated: f32) -> Option<Self> {
        (!layout.masked.is_empty()).then(|| Self {
            decoder: Decoder::new(level, layout, &[tap], layout.masked.clone(), false),
            samples: vec![0; layout.masked.len()],
            calibrated: calibrated.into(),
            level: 0.0,
            lines: 0,
        })
    }

    /// Takes in the masked pixels of a raw `line`.
    pub fn update(&mut self, line: &[u8]) {
        self.decoder.decode(line, &mut self.samples);
        let sum: u32 = self.samples.iter().copied().map(u32::from).sum();
        let mean = f64::from(sum) / self.samples.len() as f64;
        // A plain mean at first, so that the top of the page owes nothing to a stale level.
        self.lines = (self.lines + 1).min(SMOOTHING_LINES);
        self.level += (mean - self.level) / f64::from(self.lines);
    }

    /// The change, in codes.
    pub fn drift(&self) -> i16 {
        (self.level - self.calibrated).round() as i16
    }
}
