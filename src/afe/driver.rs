//! What a chip's file provides: its fixed facts as a [`Chip`], and one mode of it as a [`Driver`].

use std::fmt::Debug;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Law;
use super::error::Result;
use super::frame::Frame;
use super::options::Options;
use super::register::{Register, Write};
use super::route::{Output, Purpose};
use crate::board::{Board, Polarity, Warning, WireFacts};
use crate::units::{Gain, Hertz, Millivolts};

/// What holds for a chip in every mode.
#[derive(Debug)]
pub struct Chip {
    /// The part number, in lower case.
    pub model: &'static str,
    /// The analog inputs.
    pub inputs: &'static [&'static str],
    /// The sets of gain and offset.
    pub channels: &'static [&'static str],
    /// Every register that is not reserved.
    pub registers: &'static [Register],
    /// The serial frames that it may have, the likeliest first.
    pub frames: &'static [Frame],
    /// The fastest serial clock, if the datasheet gives one.
    pub serial_limit: Option<Hertz>,
    /// The register that resets the chip, if there is one.
    pub reset: Option<u8>,
    pub gain: fn() -> Law<Gain>,
    pub offset: fn() -> Law<Millivolts>,
    pub ratings: Ratings,
    /// Reads a mode, with defaults that suit the board, and refuses what the datasheet forbids.
    pub configure: fn(&mut Options<'_>, &Board) -> Result<Arc<dyn Driver>>,
}

/// The accuracy that a datasheet promises, as far as it does.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Ratings {
    /// The error of the gain, as a fraction.
    pub gain_error: Option<f64>,
    /// The error of the zero, at the input.
    pub offset_error: Option<Millivolts>,
    /// Integral non-linearity, in codes.
    pub inl_lsb: Option<f64>,
    /// Noise at the lowest gain, in codes rms.
    pub noise_lsb: Option<f64>,
}

/// A chip in one mode.
pub trait Driver: Debug + Send + Sync {
    /// The setup registers for what the chip is doing now.
    fn setup(&self, activity: Activity) -> Vec<Write>;

    /// How a voltage becomes a code.
    fn transfer(&self) -> Transfer;

    /// The most pixel periods a second.
    fn max_pixel_rate(&self) -> Hertz;

    /// What comes out on the bus when these `inputs` are wanted.
    fn output(&self, inputs: &[&str], purpose: Purpose) -> Result<Output>;

    /// The register that takes the chip back to the first phase of the light, if it counts them.
    fn phase_reset(&self) -> Option<u8> {
        None
    }

    /// What is wrong with this mode on this `board`, although it may give a picture.
    fn warnings(&self, _board: &Board) -> Vec<Warning> {
        Vec::new()
    }

    /// Why the bus carries no picture in this mode, if it does not.
    fn caveat(&self) -> Option<&'static str> {
        None
    }
}

/// The part of a chip's setup that changes from job to job, or from line to line.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Activity {
    /// Whether it is converting, or powered down.
    pub awake: bool,
    /// The phase of the light.
    pub phase: usize,
    /// The [`Output::selector`] in use.
    pub selector: u16,
}

/// How a voltage becomes a code.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Transfer {
    /// The input swing that spans every code at a gain of 1.
    pub full_scale: Millivolts,
    /// The code for no signal and no offset.
    pub zero_code: f64,
    /// 1 if a positive offset raises the code, and -1 if it lowers it.
    pub offset_sign: f64,
    /// Which way the input must move to raise the code.
    pub polarity: Polarity,
}

impl Transfer {
    /// From code 0 upwards: with CDS for a falling input, and without it for a rising one.
    pub fn unipolar(full_scale: f64, cds: bool) -> Self {
        let polarity = if cds { Polarity::Falling } else { Polarity::Rising };
        Self { full_scale: Millivolts(full_scale), zero_code: 0.0, offset_sign: 1.0, polarity }
    }
}

impl Chip {
    /// The register at an address, unless that is reserved.
    pub fn register(&self, address: u8) -> Option<Register> {
        self.registers.iter().copied().find(|register| register.address == address)
    }

    /// The frame that the board's wire facts ask for, if the chip may have such a one.
    pub fn frame(&self, wire: &WireFacts) -> Option<Frame> {
        self.frames.iter().copied().find(|frame| {
            wire.frame_bits.is_none_or(|bits| bits == frame.bits)
                && wire.read_bit_last == frame.is_read_bit_last()
        })
    }
}
