//! Solves the chip's law for the operating point that meets the targets. Nothing here does I/O.
//!
//! Each tap is a dark level plus a response that grows with exposure. One capture gives both; the
//! next, taken near the answer, corrects for the chip's own errors.

use std::ops::RangeInclusive;

use super::levels::{CLIPPED_HIGH, CLIPPED_LOW, Levels};
use super::targets::{BLACK_AIM, WHITE_AIM};
use super::{Amplifier, FULL_SCALE, OperatingPoint, Pinned, stats};
use crate::afe::Profile;
use crate::units::{Gain, Milliseconds, Millivolts};

/// The share of a sensor's greatest swing within which it is taken to be linear.
const LINEAR_SHARE: f64 = 0.85;
/// Above this share of that swing, a level tells only that there is too much light.
const SATURATED_SHARE: f64 = 0.93;
/// The brightest pixel over a typical one, for when only the typical one is unclipped.
const USUAL_PEAK: f64 = 1.25;
/// How much too bright a wholly clipped tap is taken to be.
const CLIPPED_EXCESS: f64 = 3.0;
/// A response that falls to this share when the exposure grows shows the sensor saturating.
const COMPRESSION: f64 = 0.88;
/// A plan that would move black and white by less than these is not worth another capture.
const BLACK_SLACK: f64 = 0.008 * FULL_SCALE;
const WHITE_SLACK: f64 = 0.04 * FULL_SCALE;

/// What is known of one tap, at the chip's input.
#[derive(Debug, Clone, Copy)]
struct TapModel {
    channel: usize,
    phase: usize,
    dark: Millivolts,
    /// Millivolts on the brightest pixel, for each millisecond of exposure.
    response: f64,
    /// The greatest swing to use.
    ceiling: Millivolts,
    /// The exposure at which the response was last seen unclipped.
    seen_at: Option<Milliseconds>,
}

/// A model of a scanner's analog chain, which improves with each capture.
pub struct Solver {
    profile: Profile,
    pins: Vec<Pinned>,
    exposures: RangeInclusive<Milliseconds>,
    saturation: Millivolts,
    taps: Vec<TapModel>,
}

impl Solver {
    pub fn new(
        profile: &Profile,
        pins: &[Pinned],
        exposures: RangeInclusive<Milliseconds>,
        saturation: Millivolts,
    ) -> Self {
        Self {
            profile: profile.clone(),
            pins: pins.to_vec(),
            exposures,
            saturation,
            taps: Vec::new(),
        }
    }

    /// Takes in the `levels` of every tap, as seen at `point`.
    pub fn learn(&mut self, point: &OperatingPoint, levels: &[Levels]) {
        let model = |(index, levels)| self.model(self.taps.get(index), point, levels);
        self.taps = levels.iter().enumerate().map(model).collect();
    }

    fn model(
        &self,
        before: Option<&TapModel>,
        point: &OperatingPoint,
        levels: &Levels,
    ) -> TapModel {
        let (channel, phase) = (levels.tap.channel, levels.tap.id.phase);
        let (amplifier, exposure) = (point.amplifiers[channel], point.exposures[phase]);
        let input = |code| amplifier.input_of(&self.profile, code).0;
        let dark = match before {
            _ if levels.black > CLIPPED_LOW => input(levels.black),
            // Clipped black lies at zero or anywhere below.
            Some(before) if before.dark.0 < input(0.0) => before.dark.0,
            _ => input(-BLACK_AIM),
        };
        let swing = |code| (input(code) - dark).max(0.0);
        let is_clipped =
            |code| code > CLIPPED_HIGH || swing(code) > SATURATED_SHARE * self.saturation.0;
        let peak = match (is_clipped(levels.white), is_clipped(levels.typical_white)) {
            (false, _) => swing(levels.white),
            (true, false) => swing(levels.white).max(USUAL_PEAK * swing(levels.typical_white)),
            (true, true) => CLIPPED_EXCESS * swing(levels.white),
        };
        let model = TapModel {
            channel,
            phase,
            dark: Millivolts(dark),
            response: (peak / exposure.0).max(f64::EPSILON),
            ceiling: before.map_or(Millivolts(LINEAR_SHARE * self.saturation.0), |tap| tap.ceiling),
            seen_at: Some(exposure).filter(|_| !is_clipped(levels.white)),
        };
        match (before, model.seen_at) {
            // The sensor saturates sooner than its description says.
            (Some(before @ TapModel { seen_at: Some(shorter), .. }), Some(longer))
                if *shorter < longer
                    && model.response < COMPRESSION * before.response
                    && peak > self.saturation.0 / 4.0 =>
            {
                TapModel { dark: model.dark, ceiling: Millivolts(LINEAR_SHARE * peak), ..*before }
            }
            _ => model,
        }
    }

    /// The best point by what is known: the longest exposures, then the gains that they need.
    ///
    /// Channels that carry no tap stay as they are at `now`.
    pub fn plan(&self, now: &OperatingPoint) -> OperatingPoint {
        let mut point = now.clone().with(&self.pins);
        self.fit_exposures(&mut point, |tap, _| tap.ceiling.0);
        // An amplifier that serves several phases must do for the weakest, and the others are
        // then exposed for less.
        self.fit_amplifiers(&mut point, stats::min);
        self.fit_exposures(&mut point, |tap, amplifier| {
            tap.ceiling.0.min(amplifier.input_of(&self.profile, WHITE_AIM).0 - tap.dark.0)
        });
        self.fit_amplifiers(&mut point, stats::max);
        point
    }

    /// Whether moving to `next` would change these `levels` too little to matter.
    pub fn is_settled(&self, levels: &[Levels], next: &OperatingPoint) -> bool {
        self.taps.iter().zip(levels).all(|(tap, levels)| {
            let amplifier = next.amplifiers[tap.channel];
            let code = |input| amplifier.convert(&self.profile, input).clamp(0.0, FULL_SCALE);
            let white = Millivolts(tap.dark.0 + tap.response * next.exposures[tap.phase].0);
            (code(tap.dark) - levels.black).abs() < BLACK_SLACK
                && (code(white) - levels.white).abs() < WHITE_SLACK
        })
    }

    /// Gives each phase the longest exposure at which no tap swings further than its `room`.
    fn fit_exposures(
        &self,
        point: &mut OperatingPoint,
        room: impl Fn(&TapModel, &Amplifier) -> f64,
    ) {
        for (phase, exposure) in point.exposures.iter_mut().enumerate() {
            let taps = self.taps.iter().filter(|tap| tap.phase == phase);
            let longest = taps.map(|tap| room(tap, &point.amplifiers[tap.channel]) / tap.response);
            let (min, max) = (self.exposures.start().0, self.exposures.end().0);
            *exposure = Milliseconds(stats::min(longest).clamp(min, max));
        }
    }

    /// Aims each amplifier at the swing that `choose` picks from among those of its taps.
    fn fit_amplifiers(&self, point: &mut OperatingPoint, choose: fn(Vec<f64>) -> f64) {
        let profile = &self.profile;
        for (channel, amplifier) in point.amplifiers.iter_mut().enumerate() {
            let taps = || self.taps.iter().filter(|tap| tap.channel == channel);
            if taps().next().is_none() {
                continue;
            }
            let pinned = self.pins.get(channel).copied().unwrap_or_default();
            let dark = Millivolts(stats::mean(taps().map(|tap| tap.dark.0)));
            let swing =
                choose(taps().map(|tap| tap.response * point.exposures[tap.phase].0).collect());
            let (input, codes) = match pinned.offset {
                Some(offset) => (
                    swing + dark.0 + profile.offset_sign * offset.value.0,
                    WHITE_AIM - profile.zero_code,
                ),
                None => (swing, WHITE_AIM - BLACK_AIM),
            };
            let gain = codes / FULL_SCALE * profile.full_scale.0 / input.max(f64::EPSILON);
            amplifier.gain = pinned.gain.unwrap_or_else(|| profile.gain.closest(Gain(gain)));
            *amplifier = amplifier.aimed(profile, dark, BLACK_AIM).with(&pinned);
        }
    }
}
