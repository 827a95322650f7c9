//! The gains, offsets and exposures that a scanner works at, and those that a caller has fixed.

use serde::{Deserialize, Serialize};

use super::FULL_SCALE;
use crate::afe::{Codes, Profile, Setting};
use crate::machine::{Machine, Tuning};
use crate::units::{Gain, Milliseconds, Millivolts};

/// The gain and offset of one channel.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Amplifier {
    /// Its gain.
    pub gain: Setting<Gain>,
    /// Its offset.
    pub offset: Setting<Millivolts>,
}

impl Amplifier {
    /// As near to unity gain and no offset as the chip comes.
    pub fn neutral(profile: &Profile) -> Self {
        Self {
            gain: profile.gain.closest(Gain(1.0)),
            offset: profile.offset.closest(Millivolts(0.0)),
        }
    }

    /// The codes that one millivolt at the input is worth.
    pub(super) fn codes_per_millivolt(&self, profile: &Profile) -> f64 {
        FULL_SCALE * self.gain.value.0 / profile.full_scale.0
    }

    /// The code that the chip's law gives for `input`, before clipping.
    pub(super) fn convert(&self, profile: &Profile, input: Millivolts) -> f64 {
        let shifted = input.0 + profile.offset_sign * self.offset.value.0;
        profile.zero_code + self.codes_per_millivolt(profile) * shifted
    }

    /// The input that the chip's law gives `code` for.
    pub(super) fn input_of(&self, profile: &Profile, code: f64) -> Millivolts {
        let above_zero = code - self.convert(profile, Millivolts(0.0));
        Millivolts(above_zero / self.codes_per_millivolt(profile))
    }

    /// The same gain, with the offset that brings `input` nearest to `code`.
    pub(super) fn aimed(self, profile: &Profile, input: Millivolts, code: f64) -> Self {
        let shift = profile.offset_sign * (self.input_of(profile, code).0 - input.0);
        Self { offset: profile.offset.closest(Millivolts(self.offset.value.0 + shift)), ..self }
    }

    /// The same, but for what is `fixed`.
    pub fn with(self, fixed: &Manual) -> Self {
        Self { gain: fixed.gain.unwrap_or(self.gain), offset: fixed.offset.unwrap_or(self.offset) }
    }

    /// Its register codes.
    pub fn codes(&self) -> Codes {
        Codes { gain: self.gain.code, offset: self.offset.code }
    }
}

/// What a caller has set on one channel. Calibration works around it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Manual {
    /// The gain, if it is set by hand.
    pub gain: Option<Setting<Gain>>,
    /// The offset, if it is set by hand.
    pub offset: Option<Setting<Millivolts>>,
}

impl Manual {
    /// Whether anything is set by hand.
    pub fn is_any(&self) -> bool {
        self.gain.is_some() || self.offset.is_some()
    }
}

/// A setting for every amplifier and every phase of the light.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct OperatingPoint {
    /// One for each of the chip's channels.
    pub amplifiers: Vec<Amplifier>,
    /// One for each phase of the light.
    pub exposures: Vec<Milliseconds>,
}

impl OperatingPoint {
    /// Unity gain, no offset, and the board's initial exposure.
    pub fn neutral(machine: &Machine) -> Self {
        let (profile, board) = (machine.profile(), machine.board());
        Self {
            amplifiers: vec![Amplifier::neutral(profile); profile.channels.len()],
            exposures: vec![machine.nearest_exposure(board.exposure.initial); board.light.phases()],
        }
    }

    /// The neutral point with black raised as far as it goes, so that any dark level which the
    /// offset DAC can cancel is in sight.
    pub(super) fn raised(machine: &Machine) -> Self {
        let mut point = Self::neutral(machine);
        for amplifier in &mut point.amplifiers {
            *amplifier = amplifier.aimed(machine.profile(), Millivolts(0.0), FULL_SCALE);
        }
        point
    }

    /// The same, but for what is set by hand on each channel.
    pub fn with(mut self, manual: &[Manual]) -> Self {
        for (amplifier, fixed) in self.amplifiers.iter_mut().zip(manual) {
            *amplifier = amplifier.with(fixed);
        }
        self
    }

    /// What to tell the machine.
    pub fn tuning(&self) -> Tuning {
        let codes = self.amplifiers.iter().map(Amplifier::codes).collect();
        Tuning { codes, exposures: self.exposures.clone() }
    }
}
