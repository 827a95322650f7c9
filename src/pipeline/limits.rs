//! What a board can scan, and whether some settings keep within it.

use std::fmt::Display;
use std::ops::RangeInclusive;

use afescan_client::{Capabilities, ColorMode, Gamma, Settings, Source};

use crate::board::{Board, MotionKind};

/// The lowest resolution, in pixels per inch.
const MIN_RESOLUTION: u32 = 50;

/// The most points in a gamma table: one for each 16-bit code.
const MAX_TABLE_POINTS: usize = 1 << 16;

/// How far an area may overhang, in millimetres, since callers round the limits that they are told.
const OVERHANG: f64 = 0.01;

/// A setting that is out of range.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("`{key}`: {cause}")]
pub struct SettingsError {
    /// Its name on the bus.
    pub key: &'static str,
    /// What is wrong, with the valid choices.
    pub cause: String,
}

type Verdict = Result<(), SettingsError>;

/// What `board` can scan, when its chip's mode does or does not deliver all three colours.
pub fn capabilities(board: &Board, has_color: bool) -> Capabilities {
    let is_offered = |mode: &ColorMode| has_color || *mode != ColorMode::Color;
    let mut offer = Capabilities::default();
    offer.modes = ColorMode::ALL.iter().copied().filter(is_offered).collect();
    offer.depths = vec![8, 16];
    offer.sources = match board.motion.kind {
        MotionKind::Flatbed => vec![Source::Flatbed],
        MotionKind::Feeder if board.sensor.back_inputs.is_empty() => vec![Source::Adf],
        MotionKind::Feeder => vec![Source::Adf, Source::AdfDuplex],
        MotionKind::Continuous => vec![Source::Continuous],
    };
    offer.min_resolution = MIN_RESOLUTION;
    offer.max_resolution = board.sensor.dpi;
    offer.max_width = board.scan_width().0;
    offer.max_height = board.area.height.0;
    offer
}

/// Refuses the first of `settings` that lies beyond what is on `offer`.
pub fn check_settings(settings: &Settings, offer: &Capabilities) -> Result<(), SettingsError> {
    one_of("mode", settings.mode, &offer.modes)?;
    if (settings.mode, settings.depth) != (ColorMode::Lineart, 1) {
        one_of("depth", settings.depth, &offer.depths)?;
    }
    one_of("source", settings.source, &offer.sources)?;
    within("resolution", settings.resolution, offer.min_resolution..=offer.max_resolution, " dpi")?;
    extent(["left", "width"], settings.left, settings.width, offer.max_width)?;
    extent(["top", "height"], settings.top, settings.height, offer.max_height)?;
    if let Gamma::Power(power) = settings.gamma {
        within("gamma", power, 0.1..=10.0, ", srgb or linear")?;
    }
    within("brightness", settings.brightness, -100.0..=100.0, "")?;
    within("contrast", settings.contrast, -100.0..=100.0, "")?;
    within("threshold", settings.threshold, 0.0..=100.0, " %")?;
    table("gamma-table", &settings.gamma_table)?;
    table("red-gamma-table", &settings.red_gamma_table)?;
    table("green-gamma-table", &settings.green_gamma_table)?;
    table("blue-gamma-table", &settings.blue_gamma_table)
}

fn require(holds: bool, key: &'static str, cause: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(SettingsError { key, cause: cause() }) }
}

fn one_of<T: PartialEq + Display>(key: &'static str, value: T, valid: &[T]) -> Verdict {
    require(valid.contains(&value), key, || {
        let valid: Vec<_> = valid.iter().map(T::to_string).collect();
        format!("{value} is not one of: {}", valid.join(", "))
    })
}

fn within<T>(key: &'static str, value: T, range: RangeInclusive<T>, unit: &str) -> Verdict
where
    T: PartialOrd + Copy + Into<f64>,
{
    let [shown, min, max] = [value, *range.start(), *range.end()].map(|it| brief(it.into()));
    require(range.contains(&value), key, || format!("{shown} is not from {min} to {max}{unit}"))
}

/// Checks the start and the length of the area along one axis.
fn extent(keys: [&'static str; 2], start: f64, length: f64, limit: f64) -> Verdict {
    let [start_key, length_key] = keys;
    require((0.0..limit).contains(&start), start_key, || {
        format!("{} is not from 0 to under {} mm", brief(start), brief(limit))
    })?;
    require(length > 0.0 && start + length <= limit + OVERHANG, length_key, || {
        let (length, room, start) = (brief(length), brief(limit - start), brief(start));
        format!(
            "{length} is not from over 0 to {room} mm, which is what `{start_key}` {start} leaves"
        )
    })
}

fn table(key: &'static str, points: &[u16]) -> Verdict {
    let count = points.len();
    require(count != 1 && count <= MAX_TABLE_POINTS, key, || {
        format!("a table has 2 to {MAX_TABLE_POINTS} points, or none, and this has {count}")
    })
}

/// A number in a few characters, however large it is.
fn brief(number: f64) -> String {
    if number.abs() >= 1e12 {
        return format!("{number:e}");
    }
    ((number * 1e3).round() / 1e3).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(change: impl Fn(&mut Settings)) -> Option<String> {
        let offer = capabilities(&Board::load("sim-ht82v24", &[]).unwrap(), true);
        let mut settings = Settings::defaults(&offer);
        change(&mut settings);
        check_settings(&settings, &offer).err().map(|error| error.to_string())
    }

    #[test]
    fn a_refusal_names_the_key_and_the_choices() {
        let says = |change: fn(&mut Settings), text| assert_eq!(refusal(change).unwrap(), text);
        says(|it| it.depth = 12, "`depth`: 12 is not one of: 8, 16");
        says(|it| it.source = Source::Adf, "`source`: adf is not one of: flatbed");
        says(|it| it.resolution = 49, "`resolution`: 49 is not from 50 to 600 dpi");
        says(|it| it.contrast = 1e300, "`contrast`: 1e300 is not from -100 to 100");
        says(
            |it| it.left = 10.0,
            "`width`: 210 is not from over 0 to 200 mm, which is what `left` 10 leaves",
        );
        says(
            |it| it.red_gamma_table = vec![0],
            "`red-gamma-table`: a table has 2 to 65536 points, or none, and this has 1",
        );
    }

    #[test]
    fn no_number_may_be_infinite_or_nan() {
        let fields: [fn(&mut Settings, f64); 8] = [
            |it, number| it.left = number,
            |it, number| it.top = number,
            |it, number| it.width = number,
            |it, number| it.height = number,
            |it, number| it.brightness = number,
            |it, number| it.contrast = number,
            |it, number| it.threshold = number,
            |it, number| it.gamma = Gamma::Power(number),
        ];
        for (index, set) in fields.into_iter().enumerate() {
            for number in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
                assert!(refusal(|it| set(it, number)).is_some(), "field {index} took {number}");
            }
        }
    }

    #[test]
    fn rounded_limits_and_one_bit_lineart_are_taken() {
        assert_eq!(refusal(|it| it.width = 210.000_01), None);
        assert_eq!(refusal(|it| (it.mode, it.depth) = (ColorMode::Lineart, 1)), None);
    }
}
