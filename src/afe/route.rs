//! From what a driver says of its bus, and the board's wire facts, to a [`BusFormat`].

use super::error::{Error, Result};
use super::{BusFormat, Lane};
use crate::board::{ByteOrder, WireFacts};
use crate::timing::Clocking;

/// More cycles than this are a mistake, not a pipeline.
const MAX_LATENCY: u32 = 255;

/// Why samples are wanted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// For a picture: every input at once, in the mode's format.
    Scan,
    /// For calibration: one side, with as many bits as the same clocking can give.
    Measure,
}

/// When a sample reaches the bus.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Timing {
    /// Bus words in a cycle of the chip's clock.
    pub words_per_cycle: u32,
    /// Whole cycles to a sample's first word: the default of `chip.wire.latency`.
    pub latency: u32,
    /// Further words: the default of `chip.wire.phase`.
    pub phase: u32,
    /// Cycles that the mode's own settings add.
    pub delay: i32,
}

/// What a driver puts on its bus, before the board's wire facts amend it.
#[derive(Debug, Clone)]
pub struct Output {
    pub word_bits: usize,
    /// Cycles of the chip's clock in a pixel period.
    pub cycles: usize,
    pub timing: Timing,
    /// The samples, high byte first.
    pub lanes: Vec<Lane>,
    pub clocking: Clocking,
    /// Tells the driver's `setup` which of several outputs this is.
    pub selector: u16,
}

/// How some inputs reach the bus.
#[derive(Debug, Clone)]
pub struct Route {
    /// Where the samples lie.
    pub bus: BusFormat,
    output: Output,
}

impl Route {
    pub(super) fn new(output: Output, wire: &WireFacts) -> Result<Self> {
        Ok(Self { bus: output.bus(wire)?, output })
    }

    /// The timing that the driver assumes, whatever the board says.
    pub fn timing(&self) -> Timing {
        self.output.timing
    }

    /// Where the samples would lie if the wire facts were these.
    pub fn bus_under(&self, wire: &WireFacts) -> Result<BusFormat> {
        self.output.bus(wire)
    }

    /// The clock edges that bring the samples out. They are the same for every route of a mode.
    pub(super) fn clocking(&self) -> &Clocking {
        &self.output.clocking
    }

    pub(super) fn selector(&self) -> u16 {
        self.output.selector
    }
}

impl Output {
    fn bus(&self, wire: &WireFacts) -> Result<BusFormat> {
        let Timing { words_per_cycle, latency, phase, delay } = self.timing;
        let (latency, phase) = (wire.latency.unwrap_or(latency), wire.phase.unwrap_or(phase));
        let cycles = latency.checked_add_signed(delay).filter(|_| latency <= MAX_LATENCY);
        let cycles = cycles.ok_or_else(|| {
            let least = delay.min(0).unsigned_abs();
            Error::at(
                "chip.wire.latency",
                format!("{latency} is out of range; give {least} to {MAX_LATENCY}"),
            )
        })?;
        if phase >= words_per_cycle {
            let cause = format!("it must be below {words_per_cycle}, the words in a clock cycle");
            return Err(Error::at("chip.wire.phase", cause));
        }
        let mut lanes = self.lanes.clone();
        if wire.byte_order == ByteOrder::LowFirst && self.word_bits < 16 {
            let wide = lanes.iter_mut().filter(|lane| lane.nibbles.len() == 4);
            wide.for_each(|lane| lane.nibbles.rotate_left(2));
        }
        let nibbles = self.word_bits / 4;
        Ok(BusFormat {
            word_bits: self.word_bits,
            period: self.cycles * words_per_cycle as usize * nibbles,
            latency: (cycles * words_per_cycle + phase) as usize * nibbles,
            lanes,
        })
    }

    /// An 8-bit bus that gives one sample in each clock cycle: two bytes, or only the high one.
    ///
    /// `inputs` are in the order of conversion, each with its channel.
    pub fn bytewide(
        inputs: &[(&str, usize)],
        bytes: usize,
        latency: u32,
        clocking: Clocking,
    ) -> Self {
        Self {
            word_bits: 8,
            cycles: inputs.len(),
            timing: Timing { words_per_cycle: bytes as u32, latency, phase: 0, delay: 0 },
            lanes: lanes_in_turn(inputs, 2 * bytes),
            clocking,
            selector: 0,
        }
    }
}

/// A sample that fills these `nibbles`, through one channel in every phase of the light.
pub fn lane(input: &str, channel: usize, nibbles: impl IntoIterator<Item = usize>) -> Lane {
    let nibbles: Vec<_> = nibbles.into_iter().collect();
    Lane {
        input: input.to_owned(),
        channels: [channel; 3],
        bits: 4 * nibbles.len() as u32,
        nibbles,
    }
}

/// Samples of `width` nibbles that follow each other.
pub fn lanes_in_turn(inputs: &[(&str, usize)], width: usize) -> Vec<Lane> {
    let place = |slot: usize| slot * width..(slot + 1) * width;
    (inputs.iter().enumerate())
        .map(|(slot, &(input, channel))| lane(input, channel, place(slot)))
        .collect()
}
