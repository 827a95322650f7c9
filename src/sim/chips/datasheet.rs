//! What sets one chip apart from the others.

use super::Specimen;
use super::registers::{Register, Registers};
use super::setup::Setup;
use super::times::Times;
use crate::units::Hertz;

/// The noise, in LSB rms, of a chip whose datasheet gives none.
pub const ASSUMED_NOISE: [f32; 2] = [3.0, 3.0];

/// The upper reference of the HT82V42's and the HT82V48's converter, in volts.
pub const VRT: f32 = 2.05;

/// One chip's datasheet, as far as its pins can show it.
pub struct Datasheet {
    pub model: &'static str,
    pub inputs: &'static [&'static str],
    pub bus_pins: u32,
    pub frame: Frame,
    pub max_serial_rate: Option<Hertz>,
    pub times: Times,
    pub registers: &'static [Register],
    /// The address and bit whose flipping changes a picture most plainly.
    pub top_gain_bit: [u8; 2],
    pub accuracy: Accuracy,
    /// Gives the meaning of the registers.
    pub decode: fn(&Registers, &Specimen) -> Setup,
}

/// The form of a serial frame. Bits come most significant first, and count on rising clock edges.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Frame {
    /// While the load line is low: a read bit, the address, dummy zeros, the data.
    Selected {
        address_bits: u32,
        data_bits: u32,
        /// Whether the datasheet leaves the number of dummies open.
        is_length_open: bool,
    },
    /// Six bits of address and eight of data, then a high pulse on the load line.
    Strobed,
}

/// The limits of a unit's errors.
pub struct Accuracy {
    /// A fraction of full scale.
    pub gain_error: f32,
    /// Volts at the input.
    pub offset_error: f32,
    /// In LSB.
    pub inl: f32,
    /// In LSB rms, at each end of `gains`.
    pub noise: [f32; 2],
    /// The least and the greatest gain.
    pub gains: [f32; 2],
}

/// The gain of the six-bit amplifier of the HT82V24 and HT82V36, whose greatest is `top`.
pub fn six_bit_gain(top: f32, register: u16) -> f32 {
    top / (1.0 + 4.85 * f32::from(63 - (register & 63)) / 63.0)
}

/// The volts of a nine-bit offset register in sign and magnitude, whose greatest is `top`.
pub fn sign_magnitude_offset(top: f32, register: u16) -> f32 {
    let magnitude = top * f32::from(register & 0xFF) / 255.0;
    if register & 0x100 == 0 { magnitude } else { -magnitude }
}

/// The volts of the four-bit clamp DAC of the HT82V42 and HT82V48, which ends at `vrt` or at AVDD.
pub fn clamp_dac(code: u16, vrt: Option<f32>) -> f32 {
    0.4 + f32::from(code) * vrt.map_or(0.173, |top| (top - 0.4) / 15.0)
}
