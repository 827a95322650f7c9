//! Reading `[chip.mode]`. A driver asks for each of its settings, which also lists them.

use std::collections::BTreeMap;

use afescan_client::{Typed, Unit, spelling};

use super::error::{Error, Result};
use crate::board::{Mode, ModeValue};

/// The values of each setting of a chip's mode.
pub type Choices = BTreeMap<&'static str, Vec<ModeValue>>;

/// The settings that were given, and those that a driver has asked for so far.
pub struct Options<'a> {
    given: &'a Mode,
    taken: Mode,
    choices: Choices,
}

impl<'a> Options<'a> {
    /// The names in `given` are normalised.
    pub fn new(given: &'a Mode) -> Self {
        Self { given, taken: Mode::new(), choices: Choices::new() }
    }

    /// Whether a setting was given, rather than left to its default.
    pub fn is_given(&self, name: &str) -> bool {
        self.given.contains_key(name)
    }

    /// A setting that is one of some words.
    pub fn word<T: Copy + PartialEq>(
        &mut self,
        name: &'static str,
        words: &[(&str, T)],
        default: T,
    ) -> Result<T> {
        let choices = words.iter().map(|&(word, value)| (ModeValue::Word(word.to_owned()), value));
        self.take(name, choices.collect(), default)
    }

    /// A setting that is one of some whole numbers.
    pub fn number(
        &mut self,
        name: &'static str,
        numbers: impl IntoIterator<Item = u16>,
        default: u16,
    ) -> Result<u16> {
        let choices = numbers.into_iter().map(|number| (ModeValue::Integer(number.into()), number));
        self.take(name, choices.collect(), default)
    }

    /// A setting that is on or off.
    pub fn flag(&mut self, name: &'static str, default: bool) -> Result<bool> {
        self.take(name, [false, true].map(|flag| (ModeValue::Flag(flag), flag)).into(), default)
    }

    fn take<T: Copy + PartialEq>(
        &mut self,
        name: &'static str,
        choices: Vec<(ModeValue, T)>,
        default: T,
    ) -> Result<T> {
        let (values, meanings): (Vec<_>, Vec<_>) = choices.into_iter().unzip();
        let index = match self.given.get(name) {
            Some(given) => position(name, given, &values).map_err(|e| Error::in_mode(name, e))?,
            None => meanings.iter().position(|meaning| *meaning == default).unwrap_or(0),
        };
        self.taken.insert(name.to_owned(), values[index].clone());
        self.choices.insert(name, values);
        Ok(meanings[index])
    }

    /// The whole mode and its choices, unless something was given that the driver did not ask for.
    pub fn finish(self) -> Result<(Mode, Choices)> {
        let known: Vec<_> = self.choices.keys().copied().collect();
        for name in self.given.keys() {
            let key: String = name.chars().take(80).collect();
            spelling::choose(name, &known).map_err(|unknown| Error::in_mode(&key, unknown))?;
        }
        Ok((self.taken, self.choices))
    }
}

/// Finds a value by what it means: `"3"` is 3, `3` and `"3000 mV"` are `"3v"`, and `"on"` is true.
fn position(
    name: &str,
    given: &ModeValue,
    values: &[ModeValue],
) -> std::result::Result<usize, spelling::Unknown> {
    let given = given.to_string();
    let is_meant = |value: &ModeValue| match value {
        ModeValue::Flag(flag) => bool::read(&given.as_str().into(), Unit::NUMBER) == Ok(*flag),
        ModeValue::Word(word) if word.ends_with('v') => {
            Unit::VOLTS.parse(word).is_ok_and(|volts| Unit::VOLTS.parse(&given) == Ok(volts))
        }
        // A number's name may be its unit too, as in "60 MSPS".
        ModeValue::Integer(number) => {
            let given = given.trim().to_lowercase();
            Unit::NUMBER.parse(given.strip_suffix(name).unwrap_or(&given)) == Ok(*number as f64)
        }
        _ => false,
    };
    let texts: Vec<_> = values.iter().map(ModeValue::to_string).collect();
    let texts: Vec<_> = texts.iter().map(String::as_str).collect();
    values.iter().position(is_meant).map_or_else(|| spelling::choose_word(&given, &texts), Ok)
}
