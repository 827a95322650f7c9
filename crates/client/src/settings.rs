//! What a caller may ask of a scan.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::names::{self, named};
use crate::setting::Group::{Advanced, Enhancement, Standard};
use crate::setting::{Allowed, Setting, Verdict, settings};
use crate::typed::check_points;
use crate::{BadValue, Capabilities, Form, PageInfo, Side, Typed, Unit, UnknownName};

const MILLIMETRES_PER_INCH: f64 = 25.4;

/// How far an area may overhang, in millimetres, since callers round the limits that they are told.
const OVERHANG: f64 = 0.01;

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

named!(ColorMode {
    Color = "color" | "rgb",
    Gray = "gray" | "grayscale",
    Lineart = "lineart" | "binary" | "bilevel" | "black and white" | "black & white" | "bw" | "b/w"
        | "b&w",
});

/// How much time a page may take.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Quality {
    /// Only the lines that the page needs, taken while moving, where the board can do that.
    Normal,
    /// Every line at the sensor's pitch, standing still where the board can do that.
    Best,
}

named!(Quality { Normal = "normal", Best = "best" });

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
    Flatbed = "flatbed" | "platen" | "glass" | "document table",
    Adf = "adf" | "adf front" | "adf simplex" | "automatic document feeder" | "document feeder"
        | "feeder",
    AdfDuplex = "adf-duplex" | "duplex",
    Continuous = "continuous" | "conveyor",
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
        match (names::position(text, &[&["srgb"], &["linear"]]), Unit::NUMBER.parse(text)) {
            (Some(index), _) => Ok([Self::Srgb, Self::Linear][index]),
            (_, Ok(power)) => Ok(Self::Power(power)),
            _ => Err(UnknownName::new(text, &["srgb", "linear", "a number"])),
        }
    }
}

impl Typed for Gamma {
    const FORM: Form = Form::Number;
    const WORDS: &'static [&'static str] = &["srgb", "linear"];

    fn read(given: &Value, unit: Unit) -> Result<Self, BadValue> {
        match given.as_str().map(str::trim) {
            Some(word) if word.starts_with(char::is_alphabetic) => {
                word.parse().map_err(BadValue::new)
            }
            _ => f64::read(given, unit).map(Self::Power),
        }
    }
}

settings! {
    /// Colour, grey, or black and white.
    mode: ColorMode = ColorMode::Color =>
        offered(|offer| Allowed::one_of(&offer.modes)),
        by_default(|it, offer| it.mode = usual_or_first(it.mode, &offer.modes)),
        in_sane(Standard, "mode", "Scan mode");

    /// Bits in a sample: 8 or 16. Lineart has 1, whatever this says.
    depth: u8 = 8 =>
        measured_in(Unit::BITS),
        offered(|offer| Allowed::one_of(&offer.depths)),
        judged_by(check_depth),
        only_if(|it| it.mode != ColorMode::Lineart),
        in_sane(Standard, "depth", "Bit depth");

    /// Pixels per inch, from 50 to the sensor's own.
    resolution: u32 = 300 =>
        measured_in(Unit::DPI),
        offered(|it| Allowed::Between(it.min_resolution.into()..=it.max_resolution.into())),
        by_default(|it, offer| it.resolution = it.resolution.min(offer.max_resolution)),
        in_sane(Standard, "resolution", "Scan resolution");

    /// Where the document is.
    source: Source = Source::Flatbed =>
        offered(|offer| Allowed::one_of(&offer.sources)),
        by_default(|it, offer| it.source = *offer.sources.first().unwrap_or(&it.source)),
        in_sane(Standard, "source", "Scan source");

    /// The area's left edge, in millimetres.
    left: f64 = 0.0 =>
        measured_in(Unit::MILLIMETRES),
        judged_by(|it, offer| check_edge(it.left, offer.max_width));

    /// The area's top edge, in millimetres.
    top: f64 = 0.0 =>
        measured_in(Unit::MILLIMETRES),
        judged_by(|it, offer| check_edge(it.top, offer.max_height));

    /// The area's width, in millimetres. By default, all that the left edge leaves.
    width: f64 = 210.0 =>
        measured_in(Unit::MILLIMETRES),
        by_default(|it, offer| it.width = offer.max_width - it.left),
        judged_by(|it, offer| check_length(it.width, ("left", it.left), offer.max_width));

    /// The area's height, in millimetres. By default, all that the top edge leaves.
    height: f64 = 297.0 =>
        measured_in(Unit::MILLIMETRES),
        by_default(|it, offer| it.height = offer.max_height - it.top),
        judged_by(|it, offer| check_length(it.height, ("top", it.top), offer.max_height));

    /// The curve from light to sample values.
    gamma: Gamma = Gamma::Srgb => between(0.1..=10.0);

    /// Deliver the converter's levels: no shading, matrix, gamma, brightness, contrast or tables.
    raw: bool = false => in_sane(Advanced, "raw", "Raw");

    /// Lightens or darkens the page; 0 changes nothing.
    brightness: f64 = 0.0 =>
        measured_in(Unit::PERCENT),
        between(-100.0..=100.0),
        only_if(|it| !it.raw),
        in_sane(Enhancement, "brightness", "Brightness"),
        whole_in_sane();

    /// Spreads or narrows the page's tones; 0 changes nothing.
    contrast: f64 = 0.0 =>
        measured_in(Unit::PERCENT),
        between(-100.0..=100.0),
        only_if(|it| !it.raw),
        in_sane(Enhancement, "contrast", "Contrast"),
        whole_in_sane();

    /// In lineart, pixels darker than this percentage of white are black.
    threshold: f64 = 50.0 =>
        measured_in(Unit::PERCENT),
        between(0.0..=100.0),
        only_if(|it| it.mode == ColorMode::Lineart),
        in_sane(Enhancement, "threshold", "Threshold");

    /// A curve applied last, to every colour: evenly spaced points from 0 to 65535, or none.
    gamma_table: Vec<u16> = Vec::new() => judged_by(|it, _| check_points(it.gamma_table.len()));

    /// A further curve for red alone.
    red_gamma_table: Vec<u16> = Vec::new() =>
        judged_by(|it, _| check_points(it.red_gamma_table.len()));

    /// A further curve for green alone.
    green_gamma_table: Vec<u16> = Vec::new() =>
        judged_by(|it, _| check_points(it.green_gamma_table.len()));

    /// A further curve for blue alone.
    blue_gamma_table: Vec<u16> = Vec::new() =>
        judged_by(|it, _| check_points(it.blue_gamma_table.len()));

    /// Skip lines, where that is quicker. Thin rules may be missed.
    preview: bool = false => in_sane(Standard, "preview", "Preview");

    /// Normal takes only the lines that the page needs, while moving. Best takes every line, standing.
    quality: Quality = Quality::Normal =>
        offered(|_| Allowed::one_of(Quality::ALL)),
        in_sane(Standard, "quality", "Quality");

    /// The most sheets to take from a feeder; 0 for all.
    sheets: u32 = 0;

    /// Offer a recording of the scan on `Job1.Recording`.
    record: bool = false => without_flag();
}

fn usual_or_first<T: Copy + PartialEq>(usual: T, offered: &[T]) -> T {
    if offered.contains(&usual) { usual } else { *offered.first().unwrap_or(&usual) }
}

fn check_depth(settings: &Settings, offer: &Capabilities) -> Verdict {
    match (settings.mode, settings.depth) {
        (ColorMode::Lineart, 1) => Ok(()),
        (_, depth) => Allowed::one_of(&offer.depths).check(&depth.into(), Unit::BITS),
    }
}

/// A limit of the area, as it is told. [`OVERHANG`] covers the rounding.
fn told(millimetres: f64) -> String {
    Unit::MILLIMETRES.show((millimetres * 100.0).round() / 100.0)
}

fn check_edge(edge: f64, whole: f64) -> Verdict {
    if (0.0..whole).contains(&edge) {
        return Ok(());
    }
    Err(BadValue::new(format_args!(
        "{} is outside what can be scanned; give 0 or more, and less than {}",
        Unit::MILLIMETRES.show(edge),
        told(whole)
    )))
}

fn check_length(length: f64, (edge_key, edge): (&str, f64), whole: f64) -> Verdict {
    let (given, room) = (Unit::MILLIMETRES.show(length), told(whole - edge));
    Err(BadValue::new(match length {
        _ if length > 0.0 && edge + length <= whole + OVERHANG => return Ok(()),
        ..=0.0 => format!("{given} leaves nothing to scan; give more than 0, and at most {room}"),
        _ if edge == 0.0 => format!("{given} is more than can be scanned; give at most {room}"),
        _ => {
            format!("{given} does not fit with `{edge_key}` at {}; give at most {room}", told(edge))
        }
    }))
}

impl Settings {
    /// A scanner's defaults: its whole area and first source, in colour and at 300 dpi as far as
    /// it offers them.
    pub fn defaults(capabilities: &Capabilities) -> Self {
        let mut settings = Self::default();
        Setting::all().iter().for_each(|setting| setting.reset(&mut settings, capabilities));
        settings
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
    fn the_usual_spellings_and_sane_s_names_are_read() {
        for word in ["Grey", "greyscale", "Grayscale", "GRAY"] {
            assert_eq!(word.parse(), Ok(ColorMode::Gray));
        }
        assert_eq!(
            ("Colour".parse(), "Line Art".parse()),
            (Ok(ColorMode::Color), Ok(ColorMode::Lineart))
        );
        for word in ["ADF Front", "Automatic Document Feeder"] {
            assert_eq!(word.parse(), Ok(Source::Adf));
        }
        assert_eq!("ADF Duplex".parse(), Ok(Source::AdfDuplex));
        assert!("ADF Back".parse::<Source>().is_err() && "Halftone".parse::<ColorMode>().is_err());
    }

    #[test]
    fn each_key_is_that_of_its_serialized_field() {
        let settings = Settings::default();
        let fields = Setting::all().iter().map(|it| (it.key().to_owned(), it.get(&settings)));
        assert_eq!(Value::Object(fields.collect()), serde_json::json!(settings));
    }

    #[test]
    fn gamma_is_a_name_or_a_finite_number() {
        assert_eq!(("sRGB".parse(), "2.2".parse()), (Ok(Gamma::Srgb), Ok(Gamma::Power(2.2))));
        assert!("NaN".parse::<Gamma>().is_err());
    }
}
