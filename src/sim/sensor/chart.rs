//! What sets one sensor's clocking apart from another's.

use std::ops::RangeInclusive;

use crate::sim::clock::Nanoseconds;
use crate::sim::stopwatch::{Limit, Pin};
use crate::units::Hertz;

/// A sensor's input.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SensorPin {
    /// SH, or a start pulse.
    Start,
    /// The only clock, the master clock or φ1.
    Clock,
    /// RS.
    Reset,
    /// CP.
    Clamp,
    /// ICG.
    Gate,
    /// φ2 and φ2B.
    SecondPhase,
}

pub const PINS: usize = 6;

impl SensorPin {
    pub const fn timed(self) -> Pin {
        Pin(self as u8)
    }
}

/// A sensor's timing chart. A pin is active while it is not at its idle level.
pub struct Chart {
    /// The pixels around the active ones, unless the board's description stands.
    pub layout: Option<Layout>,
    /// The share of white that those just before the active ones carry, and those just after.
    pub lit: [Vec<f32>; 2],
    pub idle: [bool; PINS],
    pub gate: Gate,
    pub count: Count,
    pub stage: Stage,
    /// How long the output takes to settle.
    pub settling: Nanoseconds,
    /// The slowest and the fastest pixel rate.
    pub rates: [Option<Hertz>; 2],
    pub limits: Vec<Limit>,
}

#[derive(Clone, Copy)]
pub struct Layout {
    pub dummy: usize,
    pub black: usize,
    pub skip: usize,
    pub trailing: usize,
}

/// What the start pulse does.
#[derive(Clone, Default)]
pub struct Gate {
    /// Whether there is a register that takes all pixels at once.
    pub transfers: bool,
    /// Whether a pulse with the gate pin idle only empties the pixels.
    pub has_shutter: bool,
    /// If so, the exposure ends with the pulse, and a shorter pulse leaves charge behind.
    /// Otherwise it ends as the pulse begins.
    pub width: Option<Nanoseconds>,
    /// How many clocks must fall within the pulse.
    pub clocks: Option<RangeInclusive<u32>>,
    /// Whether the first phase must be high throughout, and every other clock low.
    pub needs_first_phase: bool,
}

/// How clocks count pixels.
#[derive(Clone, Copy)]
pub struct Count {
    /// The edge from which they count.
    pub begins: (SensorPin, bool),
    /// Whether the clock must be high at that edge.
    pub begins_high: bool,
    /// Whether it must run on between read-outs.
    pub never_stops: bool,
    /// Whether the clock's rises count, or its falls.
    pub on_rise: bool,
    /// Whether a second phase must move as well, if it is wired.
    pub has_two_phases: bool,
    /// The clocks that bring out the first pixel, and each further one.
    pub first: u32,
    pub each: u32,
}

impl Count {
    /// Each rise after the edge that `begins` a read-out brings out a pixel.
    pub const fn rises_after(begins: (SensorPin, bool)) -> Self {
        Self {
            begins,
            begins_high: false,
            never_stops: false,
            on_rise: true,
            has_two_phases: false,
            first: 1,
            each: 1,
        }
    }
}

/// What the output does between pixels.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    /// Nothing: it steps from each pixel to the next.
    Held,
    /// It rests from when the clock goes back.
    Clocked,
    /// Charge gathers on it until a pulse on RS. A pulse on CP then sets the rest level.
    Reset { has_clamp: bool },
}
