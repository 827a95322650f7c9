//! The `[sensor]` table, which is also the form of a shipped sensor description.

use serde::{Deserialize, Serialize};

use super::clocking::Clocking;
use super::typed;
use crate::units::{Hertz, Millivolts};

/// A line sensor, or a pair of them that face each other.
///
/// Every output gives `dummy`, `black` and `skip` pixels, then its share of the active ones,
/// then `trailing` pixels.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Sensor {
    /// The part number, in lower case. It chooses the simulator's model.
    pub part: Option<String>,
    /// The optical resolution on the document, in pixels per inch.
    #[serde(deserialize_with = "typed::dpi")]
    pub dpi: u32,
    /// Active pixels across the line.
    #[serde(deserialize_with = "typed::pixels")]
    pub pixels: usize,
    /// Pixels with no meaning at the start of each output.
    #[serde(default, deserialize_with = "typed::pixels")]
    pub dummy: usize,
    /// Pixels that are masked from light, after the dummies.
    #[serde(default, deserialize_with = "typed::pixels")]
    pub black: usize,
    /// Pixels with no meaning between the masked and the active ones.
    #[serde(default, deserialize_with = "typed::pixels")]
    pub skip: usize,
    /// Pixels with no meaning at the end of each output.
    #[serde(default, deserialize_with = "typed::pixels")]
    pub trailing: usize,
    /// How many of the `skip` pixels, next to the active ones, carry light all the same.
    #[serde(default, deserialize_with = "typed::pixels")]
    pub lit_before: usize,
    /// The same for the `trailing` ones.
    #[serde(default, deserialize_with = "typed::pixels")]
    pub lit_after: usize,
    /// What the sensor's outputs carry.
    pub outputs: Outputs,
    /// The chip's analog input on each output, in the order of the outputs.
    pub inputs: Vec<String>,
    /// The same for the sensor that faces the back of the sheet; empty if there is none.
    #[serde(default)]
    pub back_inputs: Vec<String>,
    /// Whether the first pixel read is the rightmost one of the page.
    #[serde(default)]
    pub reversed: bool,
    /// The same for the back sensor, as seen on the back of the sheet.
    #[serde(default)]
    pub back_reversed: bool,
    /// How many lines later the red, green and blue rows pass a point of the page.
    #[serde(default, deserialize_with = "typed::lines")]
    pub row_offsets: [f64; 3],
    /// How many lines later the odd pixels (counted from 0, as read) pass it than the even ones.
    #[serde(default, deserialize_with = "typed::lines")]
    pub stagger: f64,
    /// How many lines later the back sensor passes it than the front one.
    #[serde(default, deserialize_with = "typed::lines")]
    pub back_offset: f64,
    /// Which way light moves the output.
    pub polarity: Polarity,
    /// The output in the dark, at the chip's pin.
    pub rest_level: Millivolts,
    /// The greatest swing of the output.
    pub saturation: Millivolts,
    /// Whether the output returns to its rest level between pixels. By default, if it falls.
    pub reset_level: Option<bool>,
    /// Whether all pixels end their exposure at once, at the start pulse. Otherwise each gathers
    /// light from its own last read-out. By default, if the output falls.
    pub transfer_gate: Option<bool>,
    /// Whether a start pulse with the `gate` line idle empties the pixels, with no read-out.
    /// If it is not known, a bridge is trusted to make any exposure.
    pub shutter: Option<bool>,
    /// Cycles of the sensor's clock in one pixel period.
    #[serde(default = "one")]
    pub clocks_per_pixel: u32,
    /// Cycles of the sensor's clock that must fall within its start pulse. They bring out no pixel.
    #[serde(default)]
    pub start_clocks: u32,
    /// The slowest pixel rate of an output at which the sensor works.
    pub min_pixel_rate: Option<Hertz>,
    /// The fastest pixel rate of an output.
    pub max_pixel_rate: Option<Hertz>,
    /// Rows that give linear sRGB red, green and blue from the sensor's shaded colours.
    pub color_matrix: Option<[[f64; 3]; 3]>,
    /// Its clocks' edges, and their limits.
    #[serde(default)]
    pub clocking: Clocking,
}

fn one() -> u32 {
    1
}

/// What a sensor's outputs carry.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Outputs {
    /// One output with the whole line.
    Single,
    /// Three outputs: the red, green and blue rows.
    Colors,
    /// Two outputs: pixels 0, 2, 4... and pixels 1, 3, 5..., as read.
    OddEven,
    /// Equal, consecutive parts of the line, as read.
    Segments,
}

/// Which way light moves a sensor's output.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Polarity {
    /// Down from the rest level, as in a CCD.
    Falling,
    /// Up from the rest level, as in most contact image sensors.
    Rising,
}

impl Sensor {
    /// Whether the output returns to its rest level between pixels.
    pub fn has_reset_level(&self) -> bool {
        self.reset_level.unwrap_or(self.polarity == Polarity::Falling)
    }

    /// Whether all pixels end their exposure at once.
    pub fn has_transfer_gate(&self) -> bool {
        self.transfer_gate.unwrap_or(self.polarity == Polarity::Falling)
    }

    /// Whether its pixels can be emptied with no read-out.
    pub fn has_shutter(&self) -> bool {
        self.shutter == Some(true)
    }

    /// Whether correlated double sampling suits it: its video falls from a reset level.
    pub fn suits_cds(&self) -> bool {
        self.has_reset_level() && self.polarity == Polarity::Falling
    }

    /// Active pixels on each output.
    pub fn pixels_per_output(&self) -> usize {
        match self.outputs {
            Outputs::Single | Outputs::Colors => self.pixels,
            Outputs::OddEven | Outputs::Segments => self.pixels / self.inputs.len().max(1),
        }
    }

    /// Lines from when the first row passes a point of the page until the last one does.
    pub fn row_span(&self) -> f64 {
        let back = if self.back_inputs.is_empty() { 0.0 } else { self.back_offset };
        self.row_offsets.into_iter().fold(0.0, f64::max) + self.stagger + back
    }

    /// Pixel periods in one read-out of the sensor.
    pub fn periods(&self) -> usize {
        self.dummy + self.black + self.skip + self.pixels_per_output() + self.trailing
    }
}
