//! Where black and white must end, and what it means when they do not.

use std::ops::RangeInclusive;

use super::levels::{CLIPPED_HIGH, CLIPPED_LOW, Levels};
use super::{FULL_SCALE, Failure, Manual, OperatingPoint, overflow, percent, stats};
use crate::board::LightKind;
use crate::machine::Machine;
use crate::pipeline::Tap;

/// Where black is put.
pub const BLACK_AIM: f64 = 0.025 * FULL_SCALE;
/// Where the brightest white is put.
pub const WHITE_AIM: f64 = 0.875 * FULL_SCALE;
/// Black must lie this many noise deviations above zero.
const BLACK_DEVIATIONS: f64 = 4.0;
/// Black should lie under this.
const BLACK_LIMIT: f64 = 0.05 * FULL_SCALE;
/// Where the brightest white of each channel should lie.
const WHITE_WINDOW: RangeInclusive<f64> = 0.80 * FULL_SCALE..=0.95 * FULL_SCALE;
/// The least that is due from a tap that shares its amplifier with a brighter one.
const SHARED_WHITE: f64 = 0.4 * FULL_SCALE;
/// A white up to this still has room for its noise.
const HIGHEST_WHITE: f64 = 0.975 * FULL_SCALE;
/// The least swing that still makes a picture, when manual values allow no more.
const USABLE_SWING: f64 = 0.05 * FULL_SCALE;
/// A tap that light moves by fewer millivolts than this sees none.
const UNLIT_MILLIVOLTS: f64 = 3.0;

/// Judges the levels of every tap at one operating point.
pub struct Judge<'a> {
    pub machine: &'a Machine,
    pub manual: &'a [Manual],
    pub point: &'a OperatingPoint,
    pub levels: &'a [Levels],
}

impl Judge<'_> {
    /// Warnings about black, or why some tap has no signal to speak of.
    pub fn signals(&self) -> Result<Vec<String>, Failure> {
        let mut warnings = Vec::new();
        for levels in self.levels {
            warnings.extend(self.judge_black(levels)?);
        }
        self.levels.iter().try_for_each(|levels| self.judge_light(levels))?;
        Ok(warnings)
    }

    /// Warnings about the targets that are out of reach, or the first failure.
    ///
    /// Causes are looked for from the chip outwards, since each hides those behind it.
    pub fn verdict(&self) -> Result<Vec<String>, Failure> {
        let mut warnings = self.signals()?;
        for levels in self.levels {
            warnings.extend(self.judge_white(levels)?);
        }
        warnings.sort();
        warnings.dedup();
        Ok(warnings)
    }

    fn channel(&self, tap: &Tap) -> &'static str {
        self.machine.profile().channels[tap.channel]
    }

    fn fixed(&self, tap: &Tap) -> Manual {
        self.manual.get(tap.channel).copied().unwrap_or_default()
    }

    fn is_unlit(&self, levels: &Levels) -> bool {
        let scale =
            self.point.amplifiers[levels.tap.channel].codes_per_millivolt(self.machine.profile());
        levels.swing().abs() < UNLIT_MILLIVOLTS * scale
    }

    fn judge_black(&self, levels: &Levels) -> Result<Option<String>, Failure> {
        let is_low = levels.lowest_black <= (BLACK_DEVIATIONS * levels.noise).max(CLIPPED_LOW);
        if !is_low && levels.highest_black < BLACK_LIMIT {
            return Ok(None);
        }
        let (channel, level) = (self.channel(&levels.tap), percent(levels.black));
        let offset = self.point.amplifiers[levels.tap.channel].offset.value;
        if self.fixed(&levels.tap).offset.is_some() {
            let effect =
                if is_low { "clips black, so shadows are lost" } else { "lifts black above 5 %" };
            return Ok(Some(format!("{channel}: the manual offset of {offset:.1} {effect}")));
        }
        let highest = levels.highest_black;
        if !is_low && highest < self.machine.board().calibration.max_black * FULL_SCALE {
            let highest = percent(highest);
            return Ok(Some(format!(
                "{channel}: black is as high as {highest:.0} % of full scale, which leaves the \
                 picture fewer levels; check the sensor's dark level, and shield it from stray light"
            )));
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
        if self.fixed(tap).is_any() && !(CLIPPED_LOW..CLIPPED_HIGH).contains(&levels.black) {
            return Err(Failure::Manual { channel, effect: "clips every level" });
        }
        let mut same_light = self.levels.iter().filter(|other| other.tap.id.phase == tap.id.phase);
        if !same_light.all(|other| self.is_unlit(other)) {
            return Err(Failure::NoSignal { channel });
        }
        let light = match (self.machine.board().light.kind, tap.color) {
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
        let strip = self.machine.board().motion.strip_share();
        let paper = |it: &Levels| it.black + (it.white - it.black) / strip;
        let (white, brightest) = (paper(levels), stats::max(sharing.map(paper)));
        if WHITE_WINDOW.contains(&brightest) && white >= SHARED_WHITE {
            return Ok(None);
        }
        // One manual channel sets the exposure of the others too.
        if !self.levels.iter().any(|other| self.fixed(&other.tap).is_any()) {
            return match brightest > *WHITE_WINDOW.end() {
                true => self.judge_bright(channel, brightest),
                false => self.judge_dim(tap, white),
            }
            .map(Some);
        }
        if brightest > CLIPPED_HIGH {
            return Err(Failure::Manual {
                channel,
                effect: "clips white at the shortest exposure",
            });
        }
        if levels.swing() < USABLE_SWING {
            return Err(Failure::Manual { channel, effect: "leaves almost no signal" });
        }
        let level = percent(brightest);
        Ok(Some(format!(
            "{channel}: with the values set by hand, white is at {level:.0} % of full scale"
        )))
    }

    fn judge_bright(&self, channel: &'static str, white: f64) -> Result<String, Failure> {
        let (level, cure) = (percent(white).min(100.0), overflow::cure_for_glare(self.machine));
        if white > HIGHEST_WHITE {
            return Err(Failure::TooBright { channel, level, cure });
        }
        Ok(format!(
            "{channel}: white is at {level:.0} % of full scale, so anything lighter clips; {cure}"
        ))
    }

    fn judge_dim(&self, tap: &Tap, white: f64) -> Result<String, Failure> {
        let (board, channel, level) = (self.machine.board(), self.channel(tap), percent(white));
        let longest = *self.machine.exposure_range().end();
        let missing = super::strip::missing(board);
        let cause = match self.point.exposures[tap.id.phase] < longest {
            true => {
                "a longer exposure would saturate the sensor (`sensor.saturation`), so amplify \
                     its output, or choose a smaller input range"
                    .to_owned()
            }
            false if board.exposure.fixed => {
                format!("{missing}, or the light is too weak for the fixed exposure")
            }
            false => format!("{missing}, or the light is too weak for `exposure.max`"),
        };
        if white < board.calibration.min_white * FULL_SCALE {
            return Err(Failure::TooDim { channel, level, cause });
        }
        Ok(format!(
            "{channel}: white reaches only {level:.0} % of full scale, so pages are noisier; {cause}"
        ))
    }
}
