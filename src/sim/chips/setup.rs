//! What a chip's registers mean, in terms that suit all five.

use super::{ClockPin, MAX_INPUTS};
use crate::board::WireFacts;
use crate::sim::stopwatch::Limit;
use crate::units::Hertz;

/// A chip's mode, gains and offsets.
///
/// A sample becomes `zero + codes_per_volt × gain × (input_sign × (video − reference) + offset)`.
pub struct Setup {
    pub is_asleep: bool,
    /// Why the datasheet does not allow converting like this.
    pub problem: Option<&'static str>,
    /// The inputs that are converted in each pixel period, in turn.
    pub order: &'static [usize],
    pub reference: Reference,
    pub input_sign: f32,
    pub amplifiers: [Amplifier; MAX_INPUTS],
    pub codes_per_volt: f32,
    pub zero: f32,
    pub timing: Timing,
    pub format: Format,
    /// Clock cycles in a pixel period that a bridge makes.
    pub cycles: usize,
    pub max_clock: Hertz,
    /// The least times between the edges of the clock pins.
    pub limits: &'static [Limit],
    /// Clock cycles from the start of a pixel to its first bus word, unless the unit differs.
    pub latency: u32,
    /// Clock cycles that the mode adds to that.
    pub delay: u32,
    /// Whether the clamp pin selects the next colour.
    pub auto_cycles: bool,
    /// Whether the bus shows internal clocks instead of samples.
    pub monitors_clocks: bool,
}

/// The settings of one input's amplifier.
#[derive(Debug, Clone, Copy, Default)]
pub struct Amplifier {
    pub gain: f32,
    /// In volts.
    pub offset: f32,
}

/// What is subtracted from the video.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reference {
    /// The input's own reset level: correlated double sampling.
    Reset,
    /// So many volts.
    Level(f32),
    /// The level that the input had while the clamp pin was last high.
    LineClamp,
}

/// Which edges take the samples, and which one is cycle 0 of a pixel.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Timing {
    /// The sampling pins act as they fall. Cycle 0 follows the rise of the video pin.
    AfterRise,
    /// The same, but cycle 0 follows the fall of the video pin.
    AfterFall,
    /// The sampling pins are also the converter's clock.
    SelfClocked,
    /// Rising clock edges take the samples. Cycle 0 is the one that sees a pulse.
    Pulsed(Pulse),
}

/// How a pulse tells the clock when to sample. The video is taken one cycle after it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Pulse {
    pub pin: ClockPin,
    /// The level whose arrival makes an internal pulse; `None` if the pin is the pulse itself.
    pub detects: Option<bool>,
    /// Cycles by which that internal pulse is held back.
    pub delay: u32,
    /// Cycles from a video sample to the next reset sample.
    pub reset_after: u32,
    /// The fewest cycles from one pulse to the next.
    pub min_cycles: u32,
}

impl Pulse {
    /// Cycles from a pulse of one cycle on the pin to the internal one.
    pub fn lag(self) -> u32 {
        self.delay + u32::from(self.detects == Some(false))
    }
}

/// How samples are put on the bus.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    /// A byte on each clock edge.
    Bytes,
    /// The high byte, for a whole cycle.
    HighByte,
    /// Both bytes, for a cycle each from a falling edge.
    SlowBytes,
    /// A nibble on each clock edge, on the highest four pins.
    Nibbles,
    /// The leading bits that `mask` leaves, for a cycle.
    Word { mask: u16 },
    /// The high byte on D7..D0, and that of the input three further on above it.
    HighBytePair,
}

impl Format {
    pub fn word_bits(self) -> usize {
        match self {
            Self::Nibbles => 4,
            Self::Bytes | Self::HighByte | Self::SlowBytes => 8,
            Self::Word { .. } | Self::HighBytePair => 16,
        }
    }

    #[inline]
    pub fn words_per_cycle(self) -> usize {
        if matches!(self, Self::Bytes | Self::Nibbles) { 2 } else { 1 }
    }

    /// Whether a word comes as the clock goes to this level.
    #[inline]
    pub fn launches_on(self, high: bool) -> bool {
        self.words_per_cycle() == 2 || high != (self == Self::SlowBytes)
    }

    /// Whether a sample takes several words, so that their order matters.
    #[inline]
    pub fn is_split(self) -> bool {
        matches!(self, Self::Bytes | Self::SlowBytes | Self::Nibbles)
    }
}

impl Setup {
    /// A converter of `full_scale` volts that gives two bytes a cycle for each input of `order`.
    pub fn multiplexed(order: &'static [usize], reference: Reference, full_scale: f32) -> Self {
        Self {
            is_asleep: false,
            problem: None,
            order,
            reference,
            // Double sampling takes the video from the reset level, which suits a CCD.
            input_sign: if reference == Reference::Reset { -1.0 } else { 1.0 },
            amplifiers: Default::default(),
            codes_per_volt: 65535.0 / full_scale,
            zero: 0.0,
            timing: Timing::AfterRise,
            format: Format::Bytes,
            cycles: order.len(),
            max_clock: Hertz(f64::INFINITY),
            limits: &[],
            latency: 9,
            delay: 0,
            auto_cycles: false,
            monitors_clocks: false,
        }
    }

    /// Bus words from the start of a pixel to its first.
    pub fn delay_words(&self, wire: &WireFacts) -> usize {
        let per_cycle = self.format.words_per_cycle();
        let cycles = wire.latency.unwrap_or(self.latency) + self.delay;
        let phase = wire.phase.unwrap_or((self.format == Format::Nibbles).into());
        cycles as usize * per_cycle + phase as usize % per_cycle
    }
}

/// The first of these problems whose condition holds.
pub fn first_problem<const N: usize>(rules: [(bool, &'static str); N]) -> Option<&'static str> {
    rules.into_iter().find_map(|(is_broken, problem)| is_broken.then_some(problem))
}
