//! What a caller may ask of a scan.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::names::{self, named};
use crate::{Capabilities, PageInfo, Side, UnknownName};

const MILLIMETRES_PER_INCH: f64 = 25.4;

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

named!(ColorMode { Color = "color", Gray = "gray", Lineart = "lineart" });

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

named!(Source {
    Flatbed = "flatbed",
    Adf = "adf",
    AdfDuplex = "adf-duplex",
    Continuous = "continuous",
});

impl Source {
    /// Whether a scan takes sheets until the tray is empty.
    pub fn is_feeder(self) -> bool {
        matches!(self, Self::Adf | Self::AdfDuplex)
    }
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

impl fmt::Display for Gamma {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Srgb => f.pad("srgb"),
            Self::Linear => f.pad("linear"),
            Self::Power(power) => power.fmt(f),
        }
    }
}

impl FromStr for Gamma {
    type Err = UnknownName;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match (names::position(text, &["srgb", "linear"]), text.trim().parse::<f64>()) {
            (Ok(index), _) => Ok([Self::Srgb, Self::Linear][index]),
            (_, Ok(power)) if power.is_finite() => Ok(Self::Power(power)),
            _ => Err(UnknownName::new(text, &["srgb", "linear", "a number"])),
        }
    }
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

impl Settings {
    /// A scanner's defaults: its whole area and first source, in colour and at 300 dpi as far as
    /// it offers them.
    pub fn defaults(capabilities: &Capabilities) -> Self {
        let usual = Self::default();
        let mode = match capabilities.modes.as_slice() {
            modes @ [first, ..] if !modes.contains(&usual.mode) => *first,
            _ => usual.mode,
        };
        Self {
            mode,
            resolution: usual.resolution.min(capabilities.max_resolution),
            source: capabilities.sources.first().copied().unwrap_or(usual.source),
            width: capabilities.max_width,
            height: capabilities.max_height,
            ..usual
        }
    }

    /// The size and format of the page that these settings give.
    pub fn page_info(&self, side: Side) -> PageInfo {
        PageInfo {
            width: self.pixels(self.width).max(1),
            height: self.pixels(self.height).max(1),
            mode: self.mode,
            depth: if self.mode == ColorMode::Lineart { 1 } else { self.depth },
            resolution: self.resolution,
            gamma: if self.raw { Gamma::Linear } else { self.gamma },
            side,
        }
    }

    /// The column and row of the area's top left corner, in pixels of the page.
    pub fn origin(&self) -> (u32, u32) {
        (self.pixels(self.left), self.pixels(self.top))
    }

    fn pixels(&self, millimetres: f64) -> u32 {
        (millimetres * f64::from(self.resolution) / MILLIMETRES_PER_INCH).round() as u32
    }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a4_at_300_dpi_has_its_well_known_size() {
        let page = Settings::default().page_info(Side::Front);
        assert_eq!((page.width, page.height, page.bytes_per_line()), (2480, 3508, 7440));
    }

    #[test]
    fn a_tiny_raw_lineart_page_is_one_linear_bit() {
        let (mode, width, height) = (ColorMode::Lineart, 0.001, 0.001);
        let settings = Settings { mode, width, height, raw: true, ..Settings::default() };
        let page = settings.page_info(Side::Back);
        assert_eq!((page.width, page.height, page.depth, page.gamma), (1, 1, 1, Gamma::Linear));
    }

    #[test]
    fn the_origin_snaps_to_the_nearest_pixel() {
        let settings = Settings { left: 25.4, top: 0.13, ..Settings::default() };
        assert_eq!(settings.origin(), (300, 2));
    }

    #[test]
    fn defaults_stay_within_what_is_offered() {
        let settings = Settings::defaults(&Capabilities {
            modes: vec![ColorMode::Gray, ColorMode::Lineart],
            sources: vec![Source::Continuous],
            max_resolution: 200,
            max_width: 29.0,
            ..Capabilities::default()
        });
        assert_eq!((settings.mode, settings.source), (ColorMode::Gray, Source::Continuous));
        assert_eq!((settings.resolution, settings.width), (200, 29.0));
    }

    #[test]
    fn gamma_is_a_name_or_a_finite_number() {
        assert_eq!(("sRGB".parse(), "2.2".parse()), (Ok(Gamma::Srgb), Ok(Gamma::Power(2.2))));
        assert!("NaN".parse::<Gamma>().is_err());
    }
}
