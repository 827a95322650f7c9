//! What a scanner can do, and a caller's changes to its settings.

use std::fmt::Display;
use std::str::FromStr;

use afescan_client::spelling;
use afescan_client::{Capabilities, ColorMode, Gamma, Settings, Side, Source};
use serde::Serialize;
use serde_json::{Value, json};

use crate::afe::{Profile, Purpose};
use crate::board::Board;
use crate::error::{Error, Result};
use crate::machine::View;
use crate::pipeline;

/// Some settings, by their names on the bus.
pub type SettingValues = serde_json::Map<String, Value>;

/// The sides of a sheet that `source` gives.
pub fn sides(source: Source) -> &'static [Side] {
    if source == Source::AdfDuplex { Side::ALL } else { &[Side::Front] }
}

/// What `board` can do while its chip is in the mode of `profile`.
pub fn capabilities(board: &Board, profile: &Profile) -> Capabilities {
    let view = |source| View::new(board, profile, sides(source), Purpose::Scan);
    // A mode that gives no picture at all is refused by the scan, which can say why.
    let is_gray = view(Source::Flatbed).is_ok_and(|view| !view.layout.has_color());
    let mut capabilities = pipeline::capabilities(board, !is_gray);
    capabilities.sources.retain(|&source| source != Source::AdfDuplex || view(source).is_ok());
    capabilities
}

/// `base` with `changes`, if the result is within `capabilities`.
pub fn resolve(
    base: &Settings,
    changes: &SettingValues,
    capabilities: &Capabilities,
) -> Result<Settings> {
    let mut fields = fields(base);
    let keys: Vec<_> = fields.keys().cloned().collect();
    let keys: Vec<_> = keys.iter().map(String::as_str).collect();
    let mut changed = Vec::new();
    for (key, value) in changes {
        let index = spelling::choose(key, &keys)
            .map_err(|unknown| Error::invalid(format_args!("setting {unknown}")))?;
        let key = keys[index];
        if changed.contains(&key) {
            return Err(Error::invalid(format_args!("{key} is given twice")));
        }
        changed.push(key);
        fields.insert(key.to_owned(), canonical(key, value, capabilities)?);
    }
    let mut settings: Settings = serde_json::from_value(fields.into()).map_err(Error::invalid)?;
    // Lineart has one bit whatever the depth, so saying so changes nothing.
    if (settings.mode, settings.depth) == (ColorMode::Lineart, 1) {
        settings.depth = base.depth;
    }
    // An edge that is moved by itself takes the rest of the area at most.
    let rest =
        |whole: f64, edge: f64, size: f64| if edge < whole { size.min(whole - edge) } else { size };
    if !changed.contains(&"width") {
        settings.width = rest(capabilities.max_width, settings.left, settings.width);
    }
    if !changed.contains(&"height") {
        settings.height = rest(capabilities.max_height, settings.top, settings.height);
    }
    pipeline::check_settings(&settings, capabilities).map_err(Error::invalid)?;
    Ok(settings)
}

/// The settings that differ from the defaults.
pub fn departures(settings: &Settings, capabilities: &Capabilities) -> SettingValues {
    let defaults = fields(&Settings::defaults(capabilities));
    fields(settings).into_iter().filter(|(key, value)| defaults.get(key) != Some(value)).collect()
}

/// The defaults, with as many of the stored `departures` as the scanner can still follow.
pub fn restore(departures: &SettingValues, capabilities: &Capabilities) -> Settings {
    departures.iter().fold(Settings::defaults(capabilities), |settings, (key, value)| {
        let change = SettingValues::from_iter([(key.clone(), value.clone())]);
        resolve(&settings, &change, capabilities).unwrap_or(settings)
    })
}

fn fields(settings: &Settings) -> SettingValues {
    match json!(settings) {
        Value::Object(fields) => fields,
        _ => SettingValues::new(),
    }
}

/// `value` as the setting `key` holds it.
fn canonical(key: &str, value: &Value, capabilities: &Capabilities) -> Result<Value> {
    let canonical = match (key, value) {
        ("mode", Value::String(word)) => parse::<ColorMode>(key, word)?,
        ("source", Value::String(word)) => parse::<Source>(key, word)?,
        ("gamma", Value::String(word)) => parse::<Gamma>(key, word)?,
        (_, Value::Array(items)) => items.iter().map(whole).collect(),
        _ => whole(value),
    };
    if serde_json::from_value::<Settings>(json!({ key: canonical })).is_ok() {
        return Ok(canonical);
    }
    let Capabilities { min_resolution, max_resolution, .. } = capabilities;
    let expected = match key {
        "mode" => format!("one of: {}", ColorMode::NAMES.join(", ")),
        "source" => format!("one of: {}", Source::NAMES.join(", ")),
        "gamma" => "srgb, linear or a number".to_owned(),
        "depth" => "8 or 16".to_owned(),
        "resolution" => format!("a whole number from {min_resolution} to {max_resolution}"),
        "sheets" => "a whole number, or 0 for all".to_owned(),
        "raw" | "preview" | "record" => "true or false".to_owned(),
        _ if key.ends_with("table") => "a list of whole numbers from 0 to 65535".to_owned(),
        _ => "a number".to_owned(),
    };
    Err(Error::invalid(format_args!("{key}: {:.60} is not {expected}", value.to_string())))
}

fn parse<T: FromStr<Err: Display> + Serialize>(key: &str, word: &str) -> Result<Value> {
    let parsed: T = word.parse().map_err(|error| Error::invalid(format_args!("{key}: {error}")))?;
    Ok(json!(parsed))
}

/// A number with no fraction as an integer, which suits every numeric setting.
fn whole(value: &Value) -> Value {
    match value.as_f64() {
        Some(number) if number == number as i32 as f64 => json!(number as i32),
        _ => value.clone(),
    }
}
