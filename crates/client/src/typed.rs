//! Values as people type them. Flags, strings on the bus and board files are all read here.

use std::fmt::Display;

use serde_json::Value;

use crate::unit::quoted;
use crate::{Unit, names};

/// The most points in a table: one for each 16-bit code.
const MAX_POINTS: usize = 1 << 16;

/// A value that cannot be taken. The message says why, and what would do.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct BadValue(String);

impl BadValue {
    pub(crate) fn new(message: impl Display) -> Self {
        Self(message.to_string())
    }
}

/// What kind of value a type holds, which decides how a flag or a SANE option offers it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// On or off.
    Flag,
    /// A whole number.
    Whole,
    /// Any number.
    Number,
    /// One of [`Typed::WORDS`], or any name if there are none.
    Word,
    /// Several numbers.
    List,
}

/// A type that can be read from its own kind of value, or from the text that a person types for it.
pub trait Typed: Sized {
    /// What it holds.
    const FORM: Form;
    /// The words that it takes, in their usual spellings.
    const WORDS: &'static [&'static str] = &[];
    /// Whether it may have no value.
    const IS_OPTIONAL: bool = false;

    /// Reads a value, whose numbers are in `unit` unless they name another.
    fn read(given: &Value, unit: Unit) -> Result<Self, BadValue>;
}

/// A value as it is quoted back.
pub(crate) fn shown(given: &Value) -> String {
    match given {
        Value::String(text) => quoted(text),
        Value::Array(_) => "a list".to_owned(),
        Value::Object(_) => "a table".to_owned(),
        Value::Number(number) => Unit::NUMBER.show(number.as_f64().unwrap_or(f64::NAN)),
        Value::Bool(_) | Value::Null => given.to_string(),
    }
}

/// The index in `spellings` of a word, or of a flag or number that is spelt like one.
pub(crate) fn word(given: &Value, spellings: &[&[&str]]) -> Option<usize> {
    names::position(given.as_str().unwrap_or(&shown(given)), spellings)
}

impl Typed for bool {
    const FORM: Form = Form::Flag;

    fn read(given: &Value, _: Unit) -> Result<Self, BadValue> {
        let index = word(given, &[&["false", "no", "off", "0"], &["true", "yes", "on", "1"]]);
        let refusal = || BadValue::new(format_args!("{} is neither true nor false", shown(given)));
        index.map(|index| index == 1).ok_or_else(refusal)
    }
}

impl Typed for f64 {
    const FORM: Form = Form::Number;

    fn read(given: &Value, unit: Unit) -> Result<Self, BadValue> {
        match given {
            Value::String(text) => unit.parse(text),
            _ => given.as_f64().ok_or_else(|| unit.mismatch(&shown(given))),
        }
    }
}

macro_rules! whole_numbers {
    ($($type:ty),+) => {$(
        impl Typed for $type {
            const FORM: Form = Form::Whole;

            fn read(given: &Value, unit: Unit) -> Result<Self, BadValue> {
                let whole = whole(given, unit)?;
                let too_large = |_| BadValue::new(format_args!("{} is too large", shown(given)));
                whole.try_into().map_err(too_large)
            }
        }
    )+};
}

whole_numbers!(u8, u16, u32, u64, usize);

fn whole(given: &Value, unit: Unit) -> Result<u128, BadValue> {
    if let Some(exact) = given.as_u64() {
        return Ok(exact.into());
    }
    let number = f64::read(given, unit)?;
    let cause = match number {
        ..0.0 => "is negative, which this cannot be",
        // Nobody means the part of a mebibyte that "500 MB" leaves.
        _ if unit == Unit::MEBIBYTES && given.is_string() => return Ok(number.ceil() as u128),
        _ if number.fract() != 0.0 => "is not a whole number",
        _ => return Ok(number as u128),
    };
    Err(BadValue::new(format_args!("{} {cause}", unit.show(number))))
}

impl Typed for String {
    const FORM: Form = Form::Word;

    fn read(given: &Value, _: Unit) -> Result<Self, BadValue> {
        let refusal = || BadValue::new(format_args!("{} is not a name", shown(given)));
        given.as_str().map(crate::spelling::normalize).ok_or_else(refusal)
    }
}

/// The word `none` gives no value.
impl<T: Typed> Typed for Option<T> {
    const FORM: Form = T::FORM;
    const WORDS: &'static [&'static str] = T::WORDS;
    const IS_OPTIONAL: bool = true;

    fn read(given: &Value, unit: Unit) -> Result<Self, BadValue> {
        let is_none = given.is_null() || word(given, &[&["none"]]).is_some();
        if is_none { Ok(None) } else { T::read(given, unit).map(Some) }
    }
}

/// One number stands for a list of one.
impl Typed for Vec<f64> {
    const FORM: Form = Form::List;

    fn read(given: &Value, unit: Unit) -> Result<Self, BadValue> {
        let is_bare = |text: &str| text.ends_with(|c: char| c.is_ascii_digit());
        if given.as_str().is_some_and(|text| text.contains(',') && is_bare(text)) {
            let given = shown(given);
            return Err(BadValue::new(format_args!(
                "{given} could be one number or a list; write it as 0.5 or as [0, 5]"
            )));
        }
        let items = given.as_array().map_or(std::slice::from_ref(given), Vec::as_slice);
        items.iter().map(|item| f64::read(item, unit)).collect()
    }
}

impl<const N: usize> Typed for [f64; N] {
    const FORM: Form = Form::List;

    fn read(given: &Value, unit: Unit) -> Result<Self, BadValue> {
        Vec::<f64>::read(given, unit)?.try_into().map_err(|numbers: Vec<_>| {
            BadValue::new(format_args!("give a list of {N} numbers, not of {}", numbers.len()))
        })
    }
}

/// The points of a curve. In text, commas or spaces stand between them, and `none` is no curve.
impl Typed for Vec<u16> {
    const FORM: Form = Form::List;

    fn read(given: &Value, unit: Unit) -> Result<Self, BadValue> {
        let point = |given: &Value| {
            u16::read(given, unit).map_err(|_| {
                let given = shown(given);
                BadValue::new(format_args!(
                    "a point is a whole number from 0 to 65535, not {given}"
                ))
            })
        };
        match given {
            _ if word(given, &[&["none", "off"]]).is_some() => Ok(Vec::new()),
            Value::Array(items) => {
                check_points(items.len())?;
                items.iter().map(point).collect()
            }
            Value::String(text) => {
                let is_between = |c: char| c.is_whitespace() || ",;[]".contains(c);
                let items = text.split(is_between).filter(|item| !item.is_empty());
                check_points(items.clone().count())?;
                items.map(|item| point(&item.into())).collect()
            }
            _ => Err(BadValue::new(format_args!(
                "{} is not a table; give 2 to {MAX_POINTS} points from 0 to 65535, or none",
                shown(given)
            ))),
        }
    }
}

/// Refuses a curve of this many points, if that cannot be one.
pub(crate) fn check_points(count: usize) -> Result<(), BadValue> {
    if count != 1 && count <= MAX_POINTS {
        return Ok(());
    }
    Err(BadValue::new(format_args!(
        "a table has 2 to {MAX_POINTS} points, or none, and this has {count}"
    )))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn read<T: Typed>(given: Value) -> Result<T, String> {
        T::read(&given, Unit::NUMBER).map_err(|refusal| refusal.to_string())
    }

    #[test]
    fn each_type_is_read_from_its_own_kind_and_from_text() {
        assert_eq!([json!(true), json!("Yes"), json!(1)].map(read), [Ok(true), Ok(true), Ok(true)]);
        assert_eq!((read(json!("300")), read(json!(300.0))), (Ok(300u32), Ok(300u32)));
        assert_eq!(read(json!(u64::MAX)), Ok(u64::MAX));
        assert_eq!(read(json!("Infrared")), Ok(Some("infrared".to_owned())));
        assert_eq!(read(json!("None")), Ok(None::<f64>));
        assert_eq!(read(json!("0,128, 65535")), Ok(vec![0u16, 128, 65535]));
        assert_eq!(read(json!("none")), Ok(Vec::<u16>::new()));
    }

    #[test]
    fn nothing_is_rounded_or_wrapped_to_fit() {
        assert_eq!(read::<u8>(json!(264)), Err("264 is too large".into()));
        assert_eq!(read::<u8>(json!("2,5")), Err("2.5 is not a whole number".into()));
        assert_eq!(read::<u8>(json!(-1)), Err("-1 is negative, which this cannot be".into()));
        assert_eq!(read::<bool>(json!(2)), Err("2 is neither true nor false".into()));
        assert!(read::<Vec<u16>>(json!([0, 65536])).is_err());
        assert!(read::<Vec<f64>>(json!("0,8")).is_err_and(|refusal| refusal.contains("a list")));
    }
}
