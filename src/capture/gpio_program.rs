//! A chip's clock pattern, turned into the fewest calls on one board's pins.

use std::ops::Range;

use super::Plan;
use crate::afe::{Step, clock};
use crate::board::GpioCapture;
use crate::transport::{Levels, Pin};

/// The sensor's start pin, beside the lines of [`clock`].
const START: Levels = clock::SENSOR << 1;

/// A board's clock outputs, as one group.
pub struct ClockPins {
    pins: Vec<Pin>,
    /// The clock line that each pin follows.
    lines: Vec<Levels>,
}

impl ClockPins {
    pub fn new(gpio: &GpioCapture) -> Self {
        let wired = [
            (clock::ADC, Some(&gpio.adc_clock)),
            (clock::RESET_SAMPLE, gpio.reset_sample.as_ref()),
            (clock::VIDEO_SAMPLE, Some(&gpio.video_sample)),
            (clock::CLAMP, gpio.clamp.as_ref()),
            (START, Some(&gpio.sensor_start)),
        ];
        let (lines, pins) = (wired.into_iter())
            .chain(gpio.sensor_clock.iter().map(|pin| (clock::SENSOR, Some(pin))))
            .filter_map(|(line, pin)| Some((line, pin?.clone())))
            .unzip();
        Self { pins, lines }
    }

    pub fn list(&self) -> &[Pin] {
        &self.pins
    }

    /// The levels of the group that raise these clock `lines`.
    pub fn levels(&self, lines: Levels) -> Levels {
        self.lines.iter().rev().fold(0, |levels, line| levels << 1 | u32::from(lines & line != 0))
    }

    /// The levels that raise the sensor's start pin.
    pub fn start(&self) -> Levels {
        self.levels(START)
    }
}

/// One system call.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Call {
    Set(Levels),
    /// Read this word of the pixel period.
    Read(usize),
}

/// The calls of one read-out.
#[derive(Debug, Default)]
pub struct Program {
    pixel: Vec<Call>,
    masked_pixel: Vec<Call>,
    masked: Range<usize>,
    after_readout: Vec<Levels>,
    word_bits: usize,
    period_bytes: usize,
}

impl Program {
    pub fn new(plan: &Plan, pins: &ClockPins, clocks_per_pixel: u32) -> Self {
        let extra_clocks = [Step::Set(clock::SENSOR), Step::Set(0)];
        let steps =
            [plan.clocking.pixel.clone(), extra_clocks.repeat(clocks_per_pixel as usize - 1)];
        let compile = |held: Levels| {
            let mut words = 0..;
            let mut calls: Vec<_> = (steps.iter().flatten())
                .filter_map(|step| match step {
                    Step::Set(lines) => Some(Call::Set(pins.levels(lines | held))),
                    Step::Read => {
                        words.next().filter(|&word| is_wanted(plan, word)).map(Call::Read)
                    }
                })
                .collect();
            calls.dedup();
            calls
        };
        let after_readout = plan.clocking.after_readout.iter().map(|&lines| pins.levels(lines));
        Self {
            pixel: compile(0),
            masked_pixel: compile(plan.clocking.on_black),
            masked: plan.masked.clone(),
            after_readout: after_readout.collect(),
            word_bits: plan.bus.word_bits,
            period_bytes: plan.bus.readout_bytes(1),
        }
    }

    /// The calls of one pixel period.
    pub fn calls(&self, period: usize) -> &[Call] {
        if self.masked.contains(&period) { &self.masked_pixel } else { &self.pixel }
    }

    /// The levels to set after the last period.
    pub fn after_readout(&self) -> &[Levels] {
        &self.after_readout
    }

    /// The bytes that one pixel period gives.
    pub fn period_bytes(&self) -> usize {
        self.period_bytes
    }

    /// Packs a word into the zeroed `bytes` of its period, as a bridge would.
    pub fn store(&self, word: usize, value: Levels, bytes: &mut [u8]) {
        match self.word_bits {
            4 if word.is_multiple_of(2) => bytes[word / 2] |= (value as u8) << 4,
            4 => bytes[word / 2] |= value as u8 & 0xF,
            8 => bytes[word] = value as u8,
            _ => bytes[2 * word..][..2].copy_from_slice(&(value as u16).to_le_bytes()),
        }
    }
}

/// Whether a word of the pixel period holds part of a sample.
fn is_wanted(plan: &Plan, word: usize) -> bool {
    let bus = &plan.bus;
    let word_of = |nibble: &usize| (bus.latency + nibble) % bus.period / (bus.word_bits / 4);
    plan.every_word || bus.lanes.iter().flat_map(|lane| &lane.nibbles).any(|n| word_of(n) == word)
}
