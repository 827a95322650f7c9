//! What a scanner can do, and a caller's changes to its settings.

use afescan_client::setting::{self, Allowed, Setting};
use afescan_client::{BadValue, Capabilities, ColorMode, Settings, Side, Source};
use serde_json::Value;

use crate::afe::{Profile, Purpose};
use crate::board::Board;
use crate::error::{Error, Result};
use crate::machine::View;
use crate::pipeline::{self, SettingsError};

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

/// What is `chosen` after `changes`, if the scanner can follow each of those.
pub fn amend(
    chosen: &SettingValues,
    changes: &SettingValues,
    offer: &Capabilities,
) -> Result<SettingValues> {
    let (mut amended, mut changed) = (chosen.clone(), Vec::new());
    for (key, given) in changes {
        let setting = Setting::find(key)
            .map_err(|unknown| Error::invalid(format_args!("setting {unknown}")))?;
        let key = setting.key();
        if changed.contains(&key) {
            return Err(Error::invalid(format_args!("{key} is given twice")));
        }
        changed.push(key);
        if given.as_str().is_some_and(setting::is_default) {
            amended.remove(key);
        } else {
            let value = read(setting, given, offer).map_err(|cause| refusal(setting, cause))?;
            amended.insert(key.to_owned(), value);
        }
    }

    let (settings, unfit) = follow(&amended, offer);
    if let Some((setting, cause)) = unfit.into_iter().find(|(it, _)| changed.contains(&it.key())) {
        return Err(refusal(setting, cause));
    }
    // Lineart has one bit whatever the depth, so saying so changes nothing.
    if (settings.mode, settings.depth) == (ColorMode::Lineart, 1) {
        amended.remove("depth");
        amended.extend(chosen.get("depth").map(|depth| ("depth".to_owned(), depth.clone())));
    }
    Ok(amended)
}

/// The value that is meant. A number that its type cannot even hold is told the scanner's range.
fn read(
    setting: &Setting,
    given: &Value,
    offer: &Capabilities,
) -> std::result::Result<Value, BadValue> {
    setting.read(given).or_else(|cause| match (setting.allowed(offer), given.as_f64()) {
        (Allowed::Between(range), Some(number)) => {
            setting.unit().check(number, range)?;
            Err(cause)
        }
        _ => Err(cause),
    })
}

/// The settings of a scan: what is `chosen` as far as the scanner can follow it, else the defaults.
pub fn effective(chosen: &SettingValues, offer: &Capabilities) -> Settings {
    follow(chosen, offer).0
}

/// A warning for each `chosen` setting that the scanner cannot follow at present.
pub fn set_aside(chosen: &SettingValues, offer: &Capabilities) -> Vec<String> {
    let (settings, unfit) = follow(chosen, offer);
    let warning = |(setting, _): (&Setting, _)| {
        // A width that only the left edge cuts short is doing what was asked.
        let cause = take(setting, chosen, &mut Settings::defaults(offer), offer).err()?;
        let (key, used) = (setting.key(), setting.get(&settings));
        let used = used.as_f64().map_or_else(|| used.to_string(), |it| setting.unit().show(it));
        Some(format!("the stored `{key}` is set aside, and {used} is used: {cause}"))
    };
    unfit.into_iter().filter_map(warning).collect()
}

/// The settings, and those of the `chosen` ones that have had to give way to their defaults.
fn follow(
    chosen: &SettingValues,
    offer: &Capabilities,
) -> (Settings, Vec<(&'static Setting, BadValue)>) {
    let (mut settings, mut unfit) = (Settings::default(), Vec::new());
    for setting in Setting::all() {
        setting.reset(&mut settings, offer);
        if let Err(cause) = take(setting, chosen, &mut settings, offer) {
            setting.reset(&mut settings, offer);
            unfit.push((setting, cause));
        }
    }
    (settings, unfit)
}

/// Puts a setting's `chosen` value, if it has one, into `settings`, and judges it there.
fn take(
    setting: &Setting,
    chosen: &SettingValues,
    settings: &mut Settings,
    offer: &Capabilities,
) -> std::result::Result<(), BadValue> {
    let Some(value) = chosen.get(setting.key()) else { return Ok(()) };
    setting.set(settings, value)?;
    setting.check(settings, offer)
}

fn refusal(setting: &'static Setting, cause: BadValue) -> Error {
    Error::invalid(SettingsError { key: setting.key(), cause })
}
