//! Where black and white must end, and what it means when they do not.

use std::ops::RangeInclusive;

use super::levels::{CLIPPED_HIGH, CLIPPED_LOW, Levels};
use super::{FULL_SCALE, Failure, OperatingPoint, Pinned, percent, stats};
use crate::afe::Profile;
use crate::board::LightKind;
use crate::pipeline::Tap;

/// Where black is put.
pub const BLACK_AIM: f64 = 0.025 * FULL_SCALE;
/// Where the brightest white is put.
pub const WHITE_AIM: f64 = 0.875 * FULL_SCALE;
/// Black must lie this many noise deviations above zero.
const BLACK_DEVIATIONS: f64 = 4.0;
/// Black must lie under this.
const BLACK_LIMIT: f64 = 0.05 * FULL_SCALE;
/// Where the brightest white of each channel must lie.
const WHITE_WINDOW: RangeInclusive<f64> = 0.80 * FULL_SCALE..=0.95 * FULL_SCALE;
/// The least white of a tap that shares its amplifier with a brighter one.
const SHARED_WHITE: f64 = 0.4 * FULL_SCALE;
/// The least swing that still makes a picture, when pinned values allow no more.
const USABLE_SWING: f64 = 0.05 * FULL_SCALE;
/// A tap that light moves by fewer millivolts than this sees none.
const UNLIT_MILLIVOLTS: f64 = 3.0;

/// Judges the levels of every tap at one operating point.
pub struct Judge<'a> {
    pub profile: &'a Profile,
    pub light: LightKind,
    pub pins: &'a [Pinned],
    pub point: &'a OperatingPoint,
    pub levels: &'a [Levels],
}

impl Judge<'_> {
    /// Warnings about the targets that pinned values put out of reach, or the first failure.
    ///
    /// Causes are looked for from the chip outwards, since each hides those behind it.
    pub fn verdict(&self) -> Result<Vec<String>, Failure> {
        let mut warnings = Vec::new();
        for levels in self.levels {
            warnings.extend(self.judge_black(levels)?);
        }
        self.levels.iter().try_for_each(|levels| self.judge_light(levels))?;
        for levels in self.levels {
            warnings.extend(self.judge_white(levels)?);
        }
        warnings.sort();
        warnings.dedup();
        Ok(warnings)
    }

    fn channel(&self, tap: &Tap) -> &'static str {
        self.profile.channels[tap.channel]
    }

    fn pinned(&self, tap: &Tap) -> Pinned {
        self.pins.get(tap.channel).copied().unwrap_or_default()
    }

    fn is_unlit(&self, levels: &Levels) -> bool {
        let scale = self.point.amplifiers[levels.tap.channel].codes_per_millivolt(self.profile);
        levels.swing().abs() < UNLIT_MILLIVOLTS * scale
    }

    fn judge_black(&self, levels: &Levels) -> Result<Option<String>, Failure> {
        let is_low = levels.lowest_black <= (BLACK_DEVIATIONS * levels.noise).max(CLIPPED_LOW);
        if !is_low && levels.highest_black < BLACK_LIMIT {
            return Ok(None);
        }
        let (channel, level) = (self.channel(&levels.tap), percent(levels.black));
        let offset = self.point.amplifiers[levels.tap.channel].offset.value;
        if self.pinned(&levels.tap).offset.is_some() {
            let effect =
                if is_low { "clips black, so shadows are lost" } else { "lifts black above 5 %" };
            return Ok(Some(format!("{channel}: the pinned offset of {offset:.1} {effect}")));
        }
        let is_at_rail = !(CLIPPED_LOW..CLIPPED_HIGH).contains(&levels.black);
        let is_off_aim = (levels.black - BLACK_AIM).abs() > BLACK_AIM / 2.0;
        Err(match (self.is_unlit(levels), is_off_aim) {
            (true, true) if is_at_rail || levels.noise == 0.0 => Failure::Stuck { channel, level },
            (_, true) => Failure::OffsetBeyondDac { channel, level, offset },
            (_, false) => Failure::Noisy { channel, noise: percent(levels.noise) },
        })
    }

    fn judge_light(&self, levels: &Levels) -> Result<(), Failure> {
        let (tap, channel) = (&levels.tap, self.channel(&levels.tap));
        if !self.is_unlit(levels) {
            return if levels.swing() < 0.0 { Err(Failure::Inverted { channel }) } else { Ok(()) };
        }
        if self.pinned(tap).is_any() && !(CLIPPED_LOW..CLIPPED_HIGH).contains(&levels.black) {
            return Err(Failure::Pinned { channel, effect: "clips every level" });
        }
        let mut same_light = self.levels.iter().filter(|other| other.tap.id.phase == tap.id.phase);
        if !same_light.all(|other| self.is_unlit(other)) {
            return Err(Failure::NoSignal { channel });
        }
        let light = match (self.light, tap.color) {
            (LightKind::Leds, Some(color)) if !self.levels.iter().all(|all| self.is_unlit(all)) => {
                format!("{color} LED")
            }
            (LightKind::Leds, _) => "LED lamp".to_owned(),
            (LightKind::Lamp, _) => "lamp".to_owned(),
        };
        Err(Failure::NoLight { channel, light })
    }

    fn judge_white(&self, levels: &Levels) -> Result<Option<String>, Failure> {
        let (tap, channel) = (&levels.tap, self.channel(&levels.tap));
        let sharing = self.levels.iter().filter(|other| other.tap.channel == tap.channel);
        let brightest = stats::max(sharing.map(|other| other.white));
        if WHITE_WINDOW.contains(&brightest) && levels.white >= SHARED_WHITE {
            return Ok(None);
        }
        let is_bright = brightest > *WHITE_WINDOW.end();
        let level = percent(if is_bright { brightest } else { levels.white });
        // One pinned channel sets the exposure of the others too.
        if !self.levels.iter().any(|other| self.pinned(&other.tap).is_any()) {
            return Err(match is_bright {
                true => Failure::TooBright { channel, level },
                false => Failure::TooDim { channel, level },
            });
        }
        if brightest > CLIPPED_HIGH {
            return Err(Failure::Pinned {
                channel,
                effect: "clips white at the shortest exposure",
            });
        }
        if levels.swing() < USABLE_SWING {
            return Err(Failure::Pinned { channel, effect: "leaves almost no signal" });
        }
        let level = percent(brightest);
        Ok(Some(format!(
            "{channel}: with the pinned values, white is at {level:.0} % of full scale"
        )))
    }
}
