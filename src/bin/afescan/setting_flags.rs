//! The flags for scan settings, made from their declarations. Each has the name of its key.

use std::ffi::{OsStr, OsString};

use afescan_client::setting::{Setting, is_default};
use afescan_client::{Changes, ColorMode, Form, Source, Unit, dictionary};
use clap::builder::{PossibleValue, StringValueParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Command};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

/// The settings that were given. The scanner judges their ranges.
#[derive(Debug)]
pub struct SettingFlags {
    given: Map<String, Value>,
    // These four decide what files a scan needs.
    pub mode: Option<ColorMode>,
    pub depth: Option<u8>,
    pub source: Option<Source>,
    pub sheets: Option<u32>,
}

impl SettingFlags {
    pub fn changes(&self) -> Changes {
        dictionary::encode(&self.given).into()
    }
}

/// Joins a unit to the number before it, where the shell has parted them: `--width 8 in`.
pub fn join_units(arguments: impl Iterator<Item = OsString>) -> Vec<OsString> {
    use Unit as U;
    let units = [U::MILLIMETRES, U::DPI, U::GAIN, U::VOLTS, U::PERCENT, U::HERTZ, U::SECONDS];
    let is_value = |before: &OsStr, word: &OsStr| {
        let (before, word) = (before.to_string_lossy(), word.to_string_lossy());
        let number = before.rsplit('=').next().unwrap_or_default();
        word.starts_with(|c: char| c.is_alphabetic() || c == '%')
            && units.iter().any(|unit| unit.parse(&format!("{number} {word}")).is_ok())
    };
    let mut joined = Vec::<OsString>::new();
    for word in arguments {
        match joined.last_mut().filter(|before| is_value(before, &word)) {
            Some(before) => before.push(word),
            None => joined.push(word),
        }
    }
    joined
}

fn with_flags() -> impl Iterator<Item = &'static Setting> {
    Setting::all().iter().filter(|setting| setting.has_flag())
}

/// The name of the flag that turns a setting off.
fn negation(setting: &Setting) -> &'static str {
    // clap keeps its names for as long as the program runs.
    format!("no-{}", setting.key()).leak()
}

/// A setting's flag; two for one that is on or off.
fn flags(setting: &'static Setting) -> Vec<Arg> {
    let (key, unit) = (setting.key(), setting.unit());
    let range = setting.range().map(|range| format!(" [{}]", unit.show_range(range)));
    let help = format!("{}{}", setting.help().trim_end_matches('.'), range.unwrap_or_default());
    let flag = Arg::new(key).long(key).help(help);
    let value_name = match setting.form() {
        Form::Flag => {
            let off = Arg::new(negation(setting)).long(negation(setting)).overrides_with(key);
            let off = off.help(format!("Turn a stored --{key} off"));
            return [flag, off].map(|flag| flag.action(ArgAction::SetTrue)).into();
        }
        Form::Word => key.to_uppercase(),
        Form::List => "LIST|none".to_owned(),
        _ if unit == Unit::PERCENT => "PERCENT".to_owned(),
        _ if unit != Unit::NUMBER => unit.symbol().to_uppercase(),
        _ => [setting.words(), &["NUMBER"]].concat().join("|"),
    };
    vec![
        flag.value_name(&*value_name.leak())
            .allow_hyphen_values(true)
            .value_parser(Reader(setting)),
    ]
}

/// Reads a flag's value, and shows a setting's choices in the help and in completions.
#[derive(Clone)]
struct Reader(&'static Setting);

impl TypedValueParser for Reader {
    type Value = Value;

    fn parse_ref(
        &self,
        command: &Command,
        flag: Option<&Arg>,
        text: &OsStr,
    ) -> Result<Value, clap::Error> {
        let setting = self.0;
        let read = move |text: String| match is_default(&text) {
            true => Ok(text.into()),
            false => setting.read(&text.into()),
        };
        StringValueParser::new().try_map(read).parse_ref(command, flag, text)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        let words = self.0.words();
        let is_choice = self.0.form() == Form::Word && !words.is_empty();
        is_choice.then(|| Box::new(words.iter().map(PossibleValue::new)) as _)
    }
}

impl clap::Args for SettingFlags {
    fn augment_args(command: Command) -> Command {
        command.args(with_flags().flat_map(flags))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for SettingFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let value = |setting: &Setting| match setting.form() {
            Form::Flag if matches.get_flag(negation(setting)) => Some(false.into()),
            Form::Flag => matches.get_flag(setting.key()).then_some(true.into()),
            _ => matches.get_one::<Value>(setting.key()).cloned(),
        };
        let given: Map<_, _> =
            with_flags().filter_map(|it| Some((it.key().to_owned(), value(it)?))).collect();
        Ok(Self {
            mode: typed(&given, "mode"),
            depth: typed(&given, "depth"),
            source: typed(&given, "source"),
            sheets: typed(&given, "sheets"),
            given,
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

fn typed<T: DeserializeOwned>(given: &Map<String, Value>, key: &str) -> Option<T> {
    T::deserialize(given.get(key)?).ok()
}
