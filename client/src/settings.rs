//! What a caller may ask of a scan.

use serde::{Deserialize, Serialize};

/// What a pixel holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ColorMode {
    /// Red, green and blue.
    Color,
    /// Luminance.
    Gray,
    /// Black or white, by a threshold.
    Lineart,
}

/// Where the document is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Source {
    /// On the glass, under a moving carriage.
    Flatbed,
    /// In the feeder; fronts only.
    Adf,
    /// In the feeder; front, then back, of each sheet.
    AdfDuplex,
    /// Moving past the sensor by itself.
    Continuous,
}

/// The curve from linear light to sample values.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Gamma {
    /// The sRGB curve.
    Srgb,
    /// Samples are proportional to light.
    Linear,
    /// Light to the power of one over this number.
    #[serde(untagged)]
    Power(f64),
}

/// The settings of a scan. Keys on the bus are these names, with `-` for `_`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
#[non_exhaustive]
pub struct Settings {
    /// Colour, grey or lineart.
    pub mode: ColorMode,
    /// Bits in a sample: 8 or 16. Lineart has 1, whatever this says.
    pub depth: u8,
    /// Pixels per inch, from 50 to the sensor's own.
    pub resolution: u32,
    /// Where the document is.
    pub source: Source,
    /// Left edge of the area, in millimetres.
    pub left: f64,
    /// Top edge of the area, in millimetres.
    pub top: f64,
    /// Width of the area, in millimetres.
    pub width: f64,
    /// Height of the area, in millimetres.
    pub height: f64,
    /// The transfer curve.
    pub gamma: Gamma,
    /// Deliver the converter's levels: no shading, matrix, gamma, brightness, contrast or tables.
    pub raw: bool,
    /// From -100 to 100; 0 changes nothing.
    pub brightness: f64,
    /// From -100 to 100; 0 changes nothing.
    pub contrast: f64,
    /// In lineart, pixels darker than this percentage of white are black.
    pub threshold: f64,
    /// A curve applied last, to every colour: evenly spaced points from 0 to 65535. Empty for none.
    pub gamma_table: Vec<u16>,
    /// As `gamma_table`, applied after it to red alone.
    pub red_gamma_table: Vec<u16>,
    /// As `gamma_table`, applied after it to green alone.
    pub green_gamma_table: Vec<u16>,
    /// As `gamma_table`, applied after it to blue alone.
    pub blue_gamma_table: Vec<u16>,
    /// Capture only as many lines as the resolution needs, instead of averaging all of them.
    pub preview: bool,
    /// The most sheets to take from a feeder; 0 for all.
    pub sheets: u32,
    /// Offer a recording of the scan on `Job1.Recording`.
    pub record: bool,
}

impl Default for Settings {
    /// Colour, 8 bits, 300 dpi and sRGB, over an A4 flatbed.
    fn default() -> Self {
        Self {
            mode: ColorMode::Color,
            depth: 8,
            resolution: 300,
            source: Source::Flatbed,
            left: 0.0,
            top: 0.0,
            width: 210.0,
            height: 297.0,
            gamma: Gamma::Srgb,
            raw: false,
            brightness: 0.0,
            contrast: 0.0,
            threshold: 50.0,
            gamma_table: Vec::new(),
            red_gamma_table: Vec::new(),
            green_gamma_table: Vec::new(),
            blue_gamma_table: Vec::new(),
            preview: false,
            sheets: 0,
            record: false,
        }
    }
}
