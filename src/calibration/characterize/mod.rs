//! Measures a chip against its datasheet, with its own offset DAC as the signal source.
//!
//! A board has no voltage reference, so one scale error is common to the gain and the offset law.

mod report;

use super::levels::{CLIPPED_HIGH, CLIPPED_LOW};
use super::measure::{Reading, Scene, measure};
use super::stats::{self, Line};
use super::warm_up::light_up;
use super::{Amplifier, FULL_SCALE, Failure, OperatingPoint, Result};
use crate::afe::{Law, Profile, Setting};
use crate::machine::{Course, Machine, View};
use crate::units::{Gain, Milliseconds, Millivolts, Quantity};

pub use report::{ChannelFigures, Characterization, Point};

/// Codes that are tried of each law.
const SWEEP_STEPS: usize = 25;
/// About this many samples are averaged for one level.
const LEVEL_SAMPLES: usize = 4096;
const NOISE_LINES: usize = 32;
/// The levels between which a slope is measured.
const SLOPE_ENDS: [f64; 2] = [0.03 * FULL_SCALE, 0.95 * FULL_SCALE];
/// Where light puts the level for the offset sweep.
const LIT_LEVEL: f64 = 0.42 * FULL_SCALE;
/// The rms error of rounding to whole codes, below which no noise can be measured.
const ROUNDING_NOISE: f64 = 0.289;

/// Measures the gain law, offset law, linearity and noise of every channel in use.
pub fn characterize(machine: &mut Machine) -> Result<Characterization> {
    let profile = machine.profile().clone();
    let views = View::of_each_side(machine.board(), &profile)?;
    let mut bench = Bench { raised: OperatingPoint::raised(machine), machine, views, profile };
    bench.machine.set_light(false)?;
    let mut channels = bench.noise()?;
    bench.gain_law(&mut channels)?;
    bench.linearity(&mut channels)?;
    bench.offset_law(&mut channels)?;
    channels.iter_mut().for_each(|channel| channel.figures.sum_up());
    let channels = channels.into_iter().map(|channel| channel.figures).collect();
    Ok(Characterization::new(&bench.machine.board().name, &bench.profile, channels))
}

struct Channel {
    index: usize,
    /// What is on its input in the dark.
    dark: Millivolts,
    figures: ChannelFigures,
}

struct Bench<'a> {
    machine: &'a mut Machine,
    views: Vec<View>,
    profile: Profile,
    raised: OperatingPoint,
}

impl Bench<'_> {
    fn read(&mut self, point: &OperatingPoint, lines: usize) -> Result<Vec<Reading>> {
        self.machine.tune(&point.tuning())?;
        measure(self.machine, &self.views, Scene::On(Course::Here), lines)
    }

    /// The level of each channel with the amplifier that `set` gives it, unless it is clipped.
    fn levels(
        &mut self,
        channels: &[Channel],
        set: impl Fn(&Profile, &Channel) -> Amplifier,
    ) -> Result<Vec<(Amplifier, Option<f64>)>> {
        let mut point = self.raised.clone();
        for channel in channels {
            point.amplifiers[channel.index] = set(&self.profile, channel);
        }
        let lines = (LEVEL_SAMPLES / self.machine.board().sensor.pixels_per_output()).clamp(1, 32);
        let readings = self.read(&point, lines)?;
        let level = |channel: &Channel| {
            let reading = readings.iter().find(|reading| reading.tap.channel == channel.index);
            (point.amplifiers[channel.index], reading.and_then(unclipped_level))
        };
        Ok(channels.iter().map(level).collect())
    }

    fn noise(&mut self) -> Result<Vec<Channel>> {
        let mut readings = self.read(&self.raised.clone(), NOISE_LINES)?;
        readings.sort_by_key(|reading| reading.tap.channel);
        readings.dedup_by_key(|reading| reading.tap.channel);
        let channel = |reading: Reading| {
            let (index, level) = (reading.tap.channel, reading.typical());
            let (name, amplifier) = (self.profile.channels[index], self.raised.amplifiers[index]);
            if unclipped_level(&reading).is_none() {
                let (level, offset) = (super::percent(level), amplifier.offset.value);
                return Err(Failure::OffsetBeyondDac { channel: name, level, offset }.into());
            }
            let dark = amplifier.input_of(&self.profile, level);
            let figures = ChannelFigures {
                channel: name.to_owned(),
                dark_level_mv: dark,
                noise_lsb: reading.noise,
                dynamic_range_db: dynamic_range_db(reading.noise),
                ..ChannelFigures::default()
            };
            Ok(Channel { index, dark, figures })
        };
        readings.into_iter().map(channel).collect()
    }

    /// A gain is the change of level over the change of offset that caused it.
    fn gain_law(&mut self, channels: &mut [Channel]) -> Result<()> {
        let offset = self.profile.offset.closest(Millivolts(0.0));
        for gain in sweep(&self.profile.gain) {
            let [low, high] = SLOPE_ENDS.map(|end| {
                self.levels(channels, |profile, channel| {
                    Amplifier { gain, offset }.aimed(profile, channel.dark, end)
                })
            });
            for (channel, ends) in channels.iter_mut().zip(low?.into_iter().zip(high?)) {
                let ((low, Some(from)), (high, Some(to))) = ends else { continue };
                let due = high.convert(&self.profile, channel.dark)
                    - low.convert(&self.profile, channel.dark);
                if due > 0.0 {
                    let measured = gain.value.0 * (to - from) / due;
                    channel.figures.gain_law.push(Point {
                        code: gain.code,
                        ideal: gain.value.0,
                        measured,
                    });
                }
            }
        }
        Ok(())
    }

    /// At the highest gain, the offset DAC walks black through most of the converter's range.
    fn linearity(&mut self, channels: &mut [Channel]) -> Result<()> {
        let gain = self.profile.gain.closest(Gain(f64::MAX));
        let offset = self.profile.offset.closest(Millivolts(0.0));
        for step in 0..SWEEP_STEPS {
            let aim = SLOPE_ENDS[0]
                + (SLOPE_ENDS[1] - SLOPE_ENDS[0]) * step as f64 / (SWEEP_STEPS - 1) as f64;
            let levels = self.levels(channels, |profile, channel| {
                Amplifier { gain, offset }.aimed(profile, channel.dark, aim)
            })?;
            for (channel, (amplifier, level)) in channels.iter_mut().zip(levels) {
                let (code, ideal) =
                    (amplifier.offset.code, amplifier.convert(&self.profile, channel.dark));
                let points = &mut channel.figures.linearity;
                if points.last().is_none_or(|last| last.code != code) {
                    points.extend(level.map(|measured| Point { code, ideal, measured }));
                }
            }
        }
        Ok(())
    }

    /// Light lifts the level to mid-scale, so that neither end of the DAC's range is clipped.
    fn offset_law(&mut self, channels: &mut [Channel]) -> Result<()> {
        light_up(self.machine, &self.views)?;
        self.machine.go_to_strip()?;
        self.aim_exposures()?;
        let gain = self.profile.gain.closest(Gain(1.0));
        for offset in sweep(&self.profile.offset) {
            let levels = self.levels(channels, |_, _| Amplifier { gain, offset })?;
            for (channel, (amplifier, level)) in channels.iter_mut().zip(levels) {
                let Some(level) = level else { continue };
                let measured =
                    self.profile.offset_sign * level / amplifier.codes_per_millivolt(&self.profile);
                channel.figures.offset_law.push(Point {
                    code: offset.code,
                    ideal: offset.value.0,
                    measured,
                });
            }
        }
        for Channel { figures, .. } in channels {
            let light = Point::line(&figures.offset_law).intercept;
            figures.offset_law.iter_mut().for_each(|point| point.measured -= light);
        }
        Ok(())
    }

    fn aim_exposures(&mut self) -> Result<()> {
        let mut point = OperatingPoint::neutral(self.machine);
        // The second pass mends a first one that was clipped.
        for _ in 0..2 {
            let readings = self.read(&point, 1)?;
            for (phase, exposure) in point.exposures.iter_mut().enumerate() {
                let lit = readings.iter().filter(|reading| reading.tap.id.phase == phase);
                let level = stats::max(lit.map(Reading::typical)).max(1.0);
                *exposure =
                    self.machine.nearest_exposure(Milliseconds(exposure.0 * LIT_LEVEL / level));
            }
        }
        self.raised.exposures = point.exposures;
        Ok(())
    }
}

fn dynamic_range_db(noise: f64) -> f64 {
    20.0 * (FULL_SCALE / noise.max(ROUNDING_NOISE)).log10()
}

/// The mean of the middle half of the pixels, unless any of those is clipped.
fn unclipped_level(reading: &Reading) -> Option<f64> {
    let mut levels = reading.levels.clone();
    levels.sort_by(f64::total_cmp);
    let middle = &levels[levels.len() / 4..levels.len() - levels.len() / 4];
    let is_clear = middle.iter().all(|level| (CLIPPED_LOW..CLIPPED_HIGH).contains(level));
    is_clear.then(|| stats::mean(middle.iter().copied()))
}

/// Steps spread evenly over a law, with both its ends.
fn sweep<Q: Quantity>(law: &Law<Q>) -> Vec<Setting<Q>> {
    let steps = law.steps();
    (0..SWEEP_STEPS).map(|step| steps[step * (steps.len() - 1) / (SWEEP_STEPS - 1)]).collect()
}

impl Point {
    /// The straight line from what was ideal to what was measured.
    fn line(points: &[Self]) -> Line {
        Line::fit(&points.iter().map(|point| (point.ideal, point.measured)).collect::<Vec<_>>())
    }
}
