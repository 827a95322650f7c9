//! The flags for scan settings. Each has the name of its key on the bus.

use std::str::FromStr;

use afescan_client::{Changes, ColorMode, Gamma, Source, UnknownName, dictionary};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde::Serialize;

/// The settings that were given. The scanner judges their ranges.
#[derive(Debug, clap::Args, Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct SettingFlags {
    /// What a pixel holds
    #[arg(long, ignore_case = true, value_parser = one_of::<ColorMode>(ColorMode::NAMES))]
    pub mode: Option<ColorMode>,

    /// Bits in a sample
    #[arg(long, value_name = "8|16")]
    pub depth: Option<u8>,

    /// From 50 to the sensor's own
    #[arg(long, value_name = "DPI")]
    resolution: Option<u32>,

    /// Where the document is
    #[arg(long, ignore_case = true, value_parser = one_of::<Source>(Source::NAMES))]
    pub source: Option<Source>,

    /// The most sheets to take from a feeder; 0 for all
    #[arg(long, value_name = "N")]
    pub sheets: Option<u32>,

    /// The area's left edge
    #[arg(long, value_name = "MM", value_parser = finite, allow_negative_numbers = true)]
    left: Option<f64>,

    /// The area's top edge
    #[arg(long, value_name = "MM", value_parser = finite, allow_negative_numbers = true)]
    top: Option<f64>,

    /// The area's width [default: the rest]
    #[arg(long, value_name = "MM", value_parser = finite, allow_negative_numbers = true)]
    width: Option<f64>,

    /// The area's height [default: the rest]
    #[arg(long, value_name = "MM", value_parser = finite, allow_negative_numbers = true)]
    height: Option<f64>,

    /// The curve from light to sample values
    #[arg(long, value_name = "srgb|linear|NUMBER", allow_negative_numbers = true)]
    gamma: Option<Gamma>,

    /// Deliver the converter's levels, with no shading and no gamma
    #[arg(long)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    raw: bool,

    /// Capture only the lines that the resolution needs: faster, and noisier
    #[arg(long)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    preview: bool,

    /// From -100 to 100
    #[arg(long, value_name = "N", value_parser = finite, allow_negative_numbers = true)]
    brightness: Option<f64>,

    /// From -100 to 100
    #[arg(long, value_name = "N", value_parser = finite, allow_negative_numbers = true)]
    contrast: Option<f64>,

    /// In lineart, what is darker than this is black
    #[arg(long, value_name = "PERCENT", value_parser = finite, allow_negative_numbers = true)]
    threshold: Option<f64>,

    /// A curve applied last: evenly spaced points from 0 to 65535, with commas between
    #[arg(long, value_name = "LIST")]
    gamma_table: Option<Table>,

    /// A further curve for red alone
    #[arg(long, value_name = "LIST")]
    red_gamma_table: Option<Table>,

    /// A further curve for green alone
    #[arg(long, value_name = "LIST")]
    green_gamma_table: Option<Table>,

    /// A further curve for blue alone
    #[arg(long, value_name = "LIST")]
    blue_gamma_table: Option<Table>,
}

impl SettingFlags {
    pub fn changes(&self) -> Changes {
        dictionary::encode(self).into()
    }
}

/// The points of a curve; none for no curve.
#[derive(Debug, Clone, Serialize)]
struct Table(Vec<u16>);

impl FromStr for Table {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let points =
            text.split(|c: char| c == ',' || c.is_whitespace()).filter(|it| !it.is_empty());
        let parse =
            |point: &str| point.parse().map_err(|_| format!("{point:?} is not from 0 to 65535"));
        points.map(parse).collect::<Result<_, _>>().map(Self)
    }
}

/// A number that is neither NaN nor infinite.
pub fn finite(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|number: &f64| number.is_finite()).ok_or("expected a finite number")
}

/// A parser whose choices appear in the help and in completions.
fn one_of<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = UnknownName> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse())
}
