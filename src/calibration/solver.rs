//! Solves the chip's law for the operating point that meets the targets. Nothing here does I/O.
//!
//! Each tap is a dark level plus a response that grows with exposure. One capture gives both; the
//! next, taken near the answer, corrects for the chip's own errors.

use std::ops::RangeInclusive;

use super::levels::{CLIPPED_HIGH, CLIPPED_LOW, Levels};
use super::targets::{BLACK_AIM, WHITE_AIM};
use super::{Amplifier, FULL_SCALE, Manual, OperatingPoint, stats};
use crate::afe::Profile;
use crate::machine::Machine;
use crate::pipeline::{Tap, TapId};
use crate::units::{Gain, Milliseconds, Millivolts};

/// The share of a sensor's greatest swing within which it is taken to be linear.
const LINEAR_SHARE: f64 = 0.85;
/// Above this share of that swing, a level tells only that there is too much light.
const SATURATED_SHARE: f64 = 0.93;
/// The brightest pixel over a typical one, for when only the typical one is unclipped.
const USUAL_PEAK: f64 = 1.25;
/// How much too bright a wholly clipped tap is taken to be.
const CLIPPED_EXCESS: f64 = 3.0;
/// A stated swing that leaves white under this share of its aim at the highest gain is doubted.
const DOUBTFUL_SWING: f64 = 0.75;
/// Exposures are raised after this many unclipped captures at most. A sensor that is saturated,
/// or that gathers light during its read-out too, never gives what they promise.
const RAISES: u32 = 3;
/// A plan that would move black and white by less than these is not worth another capture.
const BLACK_SLACK: f64 = 0.008 * FULL_SCALE;
const WHITE_SLACK: f64 = 0.04 * FULL_SCALE;

/// What is known of one tap, at the chip's input.
#[derive(Debug, Clone, Copy)]
struct TapModel {
    channel: usize,
    phase: usize,
    dark: Millivolts,
    /// Millivolts on the brightest pixel from the whitest paper, for each millisecond of exposure.
    response: f64,
    /// The swing at which the sensor saturates: as stated, until it has been seen to.
    saturation: Millivolts,
    /// The greatest swing to use.
    ceiling: Millivolts,
    /// How often it has been seen unclipped.
    sightings: u32,
    id: TapId,
}

/// A model of a scanner's analog chain, which improves with each capture.
pub struct Solver {
    profile: Profile,
    manual: Vec<Manual>,
    exposures: RangeInclusive<Milliseconds>,
    saturation: Millivolts,
    /// The share of the whitest paper's light that the strip gives.
    strip: f64,
    taps: Vec<TapModel>,
}

impl Solver {
    /// A solver for `machine`, over all of its exposures.
    pub fn new(machine: &Machine, manual: &[Manual]) -> Self {
        let (profile, stated) = (machine.profile(), machine.board().sensor.saturation.0);
        let least = (WHITE_AIM - BLACK_AIM) / FULL_SCALE * profile.full_scale.0
            / profile.gain.range().1.0
            / LINEAR_SHARE;
        Self {
            profile: profile.clone(),
            manual: manual.to_vec(),
            exposures: machine.exposure_range(),
            saturation: Millivolts(if stated < DOUBTFUL_SWING * least { least } else { stated }),
            strip: machine.board().motion.strip_share(),
            taps: Vec::new(),
        }
    }

    /// Leaves it only this `exposure` to choose.
    pub fn confine(&mut self, exposure: Milliseconds) {
        self.exposures = exposure..=exposure;
    }

    /// Whether no shorter `exposure` may be chosen.
    pub fn is_shortest(&self, exposure: Milliseconds) -> bool {
        exposure <= *self.exposures.start()
    }

    /// Takes in that the output of `tap` has been seen to saturate at this `swing`.
    pub fn saturates_at(&mut self, tap: &Tap, swing: Millivolts) {
        for model in self.taps.iter_mut().filter(|model| model.id.is_same_output(tap.id)) {
            (model.saturation, model.sightings) = (swing, 0);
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
        let saturation = before.map_or(self.saturation, |tap| tap.saturation);
        let swing = |code| (input(code) - dark).max(0.0);
        // With no shorter exposure to go to, a saturated level is still one to set the gain by.
        let is_saturated =
            |code| swing(code) > SATURATED_SHARE * saturation.0 && !self.is_shortest(exposure);
        let is_clipped = |code| code > CLIPPED_HIGH || is_saturated(code);
        let peak = match (is_clipped(levels.white), is_clipped(levels.typical_white)) {
            (false, _) => swing(levels.white),
            (true, false) => swing(levels.white).max(USUAL_PEAK * swing(levels.typical_white)),
            (true, true) => CLIPPED_EXCESS * swing(levels.white),
        } / self.strip;
        let sightings =
            before.map_or(0, |tap| tap.sightings) + u32::from(!is_clipped(levels.white));
        let linear = LINEAR_SHARE * saturation.0;
        TapModel {
            id: levels.tap.id,
            channel,
            phase,
            dark: Millivolts(dark),
            response: (peak / exposure.0).max(f64::EPSILON),
            ceiling: Millivolts(if sightings > RAISES { linear.min(peak) } else { linear }),
            saturation,
            sightings,
        }
    }

    fn nearest(&self, exposure: f64) -> Milliseconds {
        Milliseconds(exposure.clamp(self.exposures.start().0, self.exposures.end().0))
    }

    /// The best point by what is known: the longest exposures, then the gains that they need.
    ///
    /// Channels that carry no tap stay as they are at `now`.
    pub fn plan(&self, now: &OperatingPoint) -> OperatingPoint {
        let mut point = now.clone().with(&self.manual);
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
            let swing = self.strip * tap.response * next.exposures[tap.phase].0;
            let white = Millivolts(tap.dark.0 + swing);
            levels.white <= CLIPPED_HIGH
                && (code(tap.dark) - levels.black).abs() < BLACK_SLACK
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
            *exposure = self.nearest(stats::min(longest));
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
            let fixed = self.manual.get(channel).copied().unwrap_or_default();
            let dark = Millivolts(stats::mean(taps().map(|tap| tap.dark.0)));
            let swing =
                choose(taps().map(|tap| tap.response * point.exposures[tap.phase].0).collect());
            let fitted = |offset: Option<Millivolts>| {
                let (input, codes) = match offset {
                    Some(offset) => (
                        swing + dark.0 + profile.offset_sign * offset.0,
                        WHITE_AIM - profile.zero_code,
                    ),
                    None => (swing, WHITE_AIM - BLACK_AIM),
                };
                let gain = codes / FULL_SCALE * profile.full_scale.0 / input.max(f64::EPSILON);
                let gain = fixed.gain.unwrap_or_else(|| profile.gain.closest(Gain(gain)));
                Amplifier { gain, ..*amplifier }.aimed(profile, dark, BLACK_AIM).with(&fixed)
            };
            let best = fitted(fixed.offset.map(|offset| offset.value));
            // What the offset DAC cannot take off black is amplified too.
            let is_lifted = best.convert(profile, dark) > 2.0 * BLACK_AIM;
            *amplifier = if is_lifted { fitted(Some(best.offset.value)) } else { best };
        }
    }
}
