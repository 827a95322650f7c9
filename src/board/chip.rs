//! The `[chip]` and `[control]` tables.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::typed;
use crate::transport::Pin;
use crate::units::{Hertz, Millivolts};

/// The analog front end.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Chip {
    /// The part number, in lower case.
    pub model: String,
    /// The voltage that the board puts on the chip's external reference pin (OFFSET, VRLC or
    /// BIAS). By default, the sensor's rest level.
    pub reference: Option<Millivolts>,
    /// Choices among the chip's modes. The driver gives the names, and defaults for the rest.
    #[serde(default)]
    pub mode: Mode,
    /// What the datasheet leaves open.
    #[serde(default)]
    pub wire: WireFacts,
}

/// A chip's mode, by setting name.
pub type Mode = BTreeMap<String, ModeValue>;

/// The value of one setting of a [`Mode`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "a word, a number, true or false")]
pub enum ModeValue {
    /// On or off.
    Flag(bool),
    /// A whole number.
    Integer(i64),
    /// A number with a fraction.
    Number(f64),
    /// One of several names.
    Word(String),
}

impl fmt::Display for ModeValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flag(flag) => flag.fmt(f),
            Self::Integer(integer) => integer.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::Word(word) => word.fmt(f),
        }
    }
}

/// Facts about the wires that no datasheet settles. `afescan doctor` measures them.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct WireFacts {
    /// Whole cycles of the chip's clock pin from a sample to its first bus word, before any delay
    /// that the mode adds. By default, the datasheet's or the assumed figure.
    pub latency: Option<u32>,
    /// Further bus words of delay, less than one clock cycle's worth. By default, 1 where data
    /// is assumed to start on a falling clock edge, else 0.
    pub phase: Option<u32>,
    /// Which end of a sample comes first on a bus narrower than the sample.
    pub byte_order: ByteOrder,
    /// Bits in a serial frame, where the datasheet does not say.
    #[serde(deserialize_with = "typed::bits")]
    pub frame_bits: Option<u32>,
    /// Whether a frame's read bit follows the address, where the datasheet does not say.
    pub read_bit_last: bool,
    /// The fastest serial clock, where the datasheet gives none.
    pub serial_limit: Option<Hertz>,
    /// Whether the offset DAC moves the output the other way than the driver expects.
    pub offset_inverted: bool,
}

/// The order of the parts of a sample.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ByteOrder {
    /// The high byte, then the low one.
    #[default]
    HighFirst,
    /// The low byte, then the high one.
    LowFirst,
}

/// The serial port to the chip's registers.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Control {
    /// What makes the serial clock.
    pub kind: ControlKind,
    /// The spidev node, for `spi`.
    pub device: Option<PathBuf>,
    /// The serial clock rate.
    #[serde(default = "one_megahertz")]
    pub speed: Hertz,
    /// The serial clock, for `gpio`.
    pub clock: Option<Pin>,
    /// Data to the chip, for `gpio`.
    pub data: Option<Pin>,
    /// Data from the chip, for `gpio`. It may be one of the pixel bus's pins.
    pub data_in: Option<Pin>,
    /// The load or enable line. The driver knows its polarity, so an active level here is a high
    /// one at the chip. With `spi` and no pin, it is the chip select.
    pub load: Option<Pin>,
    /// Whether data from the chip is wired, so that writes can be verified.
    #[serde(default)]
    pub read_back: bool,
}

fn one_megahertz() -> Hertz {
    Hertz(1e6)
}

/// What makes the serial clock.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ControlKind {
    /// An SPI controller, through spidev.
    Spi,
    /// The daemon, on GPIO lines.
    Gpio,
}
