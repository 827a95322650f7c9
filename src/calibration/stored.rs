//! A calibration as it is stored, exported and imported.

use serde::{Deserialize, Serialize};

use super::{Conditions, Dirt, Habits, OperatingPoint, repairs};
use crate::afe::Profile;
use crate::board::Board;
use crate::machine::View;
use crate::pipeline::{Shading, Tap, TapShading};
use crate::storage::Format;
use crate::units::Seconds;

/// The format of a stored or exported [`Calibration`].
pub const FORMAT: Format = Format { name: "calibration", version: 1 };

/// The longest exposure that any board allows, in milliseconds.
const MAX_EXPOSURE: f64 = 4000.0;

/// Everything that a scan needs to know about one unit. It serves every crop and resolution.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Calibration {
    /// What it was made under.
    pub conditions: Conditions,
    /// The gains, offsets and exposures.
    pub point: OperatingPoint,
    /// The levels of every pixel there, in the order of the taps of each side.
    pub shading: Shading,
    /// What was seen on the way.
    pub survey: Survey,
}

/// What a calibration saw and took.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Survey {
    /// When it was made, in seconds since 1970. Nothing depends on this.
    pub made_at: u64,
    /// The wait for the lamp.
    pub warm_up: Seconds,
    /// The captures that offset, gain and exposure took, with the confirming one.
    pub captures: u32,
    /// The lines in the dark profile.
    pub dark_lines: usize,
    /// The lines in the white profile.
    pub white_lines: usize,
    /// The rms noise of each tap in the dark, in codes.
    pub noise: Vec<f64>,
    /// The dirt on the strip.
    pub dirt: Vec<Dirt>,
    /// The targets that were out of reach.
    pub warnings: Vec<String>,
    /// How the light behaved.
    #[serde(default)]
    pub light: Habits,
    /// The rms share by which the strip differs from place to place.
    #[serde(default)]
    pub grain: f64,
    /// Whether the exposure could be stepped far enough to show a bow.
    #[serde(default)]
    pub has_measured_bow: bool,
    /// Whether a conveyor's first scan took what was in view as white, without being asked to.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_white_assumed: bool,
}

/// Why a calibration is of no use to a scanner.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Misfit {
    /// It is sound, but for other hardware.
    #[error("it was made with another chip, chip mode, sensor, light or capture path")]
    OtherBoard,
    /// It claims to be for this board, and is not.
    #[error("its {0} do not suit this scanner")]
    Unsound(&'static str),
}

impl Calibration {
    /// Its warnings, for a use with this `shading` and `dirt`: its own, or those of a check.
    pub fn warnings(
        &self,
        board: &Board,
        profile: &Profile,
        shading: &Shading,
        dirt: &[Dirt],
    ) -> Vec<String> {
        let assumed = self.survey.is_white_assumed.then(|| {
            "there was no calibration, so what was in view was taken as white by the first scan; \
             pages are too light and striped unless it was; calibrate on a plain white card"
                .to_owned()
        });
        let views = View::of_each_side(board, profile).unwrap_or_default();
        let taps: Vec<_> = views.into_iter().flat_map(|view| view.layout.taps).collect();
        let repairs = repairs::warnings(board, &taps, shading, dirt);
        assumed.into_iter().chain(self.survey.warnings.iter().cloned()).chain(repairs).collect()
    }

    /// Its taps, if it was made for this board and mode and all its figures are in range.
    pub fn fit(&self, board: &Board, profile: &Profile) -> Result<Vec<Tap>, Misfit> {
        if !self.conditions.are_those_of(board, profile) {
            return Err(Misfit::OtherBoard);
        }
        let require = |holds: bool, what| if holds { Ok(()) } else { Err(Misfit::Unsound(what)) };
        let OperatingPoint { amplifiers, exposures } = &self.point;
        let are_lawful = amplifiers.iter().all(|amplifier| {
            profile.gain.at_code(amplifier.gain.code).is_ok_and(|gain| gain == amplifier.gain)
                && profile
                    .offset
                    .at_code(amplifier.offset.code)
                    .is_ok_and(|offset| offset == amplifier.offset)
        });
        require(are_lawful && amplifiers.len() == profile.channels.len(), "gains and offsets")?;
        let are_possible = exposures.iter().all(|time| time.0 > 0.0 && time.0 <= MAX_EXPOSURE);
        require(are_possible && exposures.len() == board.light.phases(), "exposures")?;
        require(self.survey.light.are_sound(), "figures of the light")?;

        let views = View::of_each_side(board, profile).map_err(|_| Misfit::OtherBoard)?;
        let taps: Vec<_> = views.into_iter().flat_map(|view| view.layout.taps).collect();
        let suits = |(tap, shading): (&Tap, &TapShading)| {
            let pixels = board.sensor.pixels_per_output();
            (shading.id, shading.dark.len(), shading.white.len()) == (tap.id, pixels, pixels)
                && shading.masked.is_some() == (board.sensor.black > 0)
                && shading.masked.is_none_or(|level| (0.0..=f32::from(u16::MAX)).contains(&level))
                && shading.has_usable_response()
                && shading.defects.is_sorted_by(|a, b| a < b)
                && shading.defects.last().is_none_or(|&last| last < pixels)
        };
        let counts = [self.shading.taps.len(), self.survey.noise.len()];
        require(
            counts == [taps.len(); 2] && taps.iter().zip(&self.shading.taps).all(suits),
            "profiles",
        )?;
        Ok(taps)
    }
}
