//! Conversion between `a{sv}` and anything that serde can represent.
//!
//! Whole numbers go out as `u` (`i` if negative, `t` or `x` if large) and others as `d`. They come
//! in as any numeric type.

use std::collections::BTreeMap;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Number, Value};
use zbus::{Array, OwnedVariant, Signature, Variant};

/// An `a{sv}`.
pub type Dictionary = BTreeMap<String, OwnedVariant>;

/// Doubles up to this size hold every whole number.
const LARGEST_EXACT_INTEGER: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// A dictionary holds something that it should not.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// NaN, or an infinity.
    #[error("{key:.80}: {value} is not a finite number")]
    NotFinite {
        /// The entry at fault.
        key: String,
        /// What it holds.
        value: f64,
    },
    /// A descriptor, or a dictionary whose keys are not strings.
    #[error("{key:.80}: a value of D-Bus type {signature} has no meaning here")]
    Type {
        /// The entry at fault.
        key: String,
        /// The type that it holds.
        signature: String,
    },
    /// The entries are not those of the wanted type.
    #[error(transparent)]
    Shape(#[from] serde_json::Error),
}

/// The fields of a struct, or the entries of a map. Those that are `None` are left out.
pub fn encode(value: &impl Serialize) -> Dictionary {
    let Ok(Value::Object(fields)) = serde_json::to_value(value) else { return Dictionary::new() };
    let entries = fields.into_iter().filter(|(_, value)| !value.is_null());
    entries.filter_map(|(key, value)| Some((key, owned_variant(value)?))).collect()
}

/// Reads a struct or a map.
pub fn decode<'a, T: DeserializeOwned>(
    entries: impl IntoIterator<Item = (&'a String, &'a OwnedVariant)>,
) -> Result<T, Error> {
    let entries = entries.into_iter().map(|(key, value)| Ok((key.clone(), json(key, value)?)));
    Ok(serde_json::from_value(Value::Object(entries.collect::<Result<_, Error>>()?))?)
}

/// Only a descriptor can fail to become owned, and JSON has none.
pub(crate) fn owned_variant(value: Value) -> Option<OwnedVariant> {
    variant(value).try_into().ok()
}

fn variant(value: Value) -> Variant<'static> {
    match value {
        // This is what serde_json makes of a number that is not finite.
        Value::Null => Variant::F64(f64::NAN),
        Value::Bool(flag) => flag.into(),
        Value::Number(number) => numeric(&number),
        Value::String(text) => text.into(),
        Value::Array(items) => match table(&items) {
            Some(table) => table.into(),
            None => array(items.into_iter().map(variant).collect()),
        },
        Value::Object(fields) => {
            let entries = fields.into_iter().map(|(key, value)| (key, variant(value)));
            entries.collect::<BTreeMap<_, _>>().into()
        }
    }
}

fn numeric(number: &Number) -> Variant<'static> {
    match (number.as_u64(), number.as_i64()) {
        (Some(whole), _) => u32::try_from(whole).map_or(whole.into(), Variant::from),
        (_, Some(whole)) => i32::try_from(whole).map_or(whole.into(), Variant::from),
        _ => number.as_f64().unwrap_or(f64::NAN).into(),
    }
}

/// The items as `u`, if all are. A gamma table is too long to be made into variants twice.
fn table(items: &[Value]) -> Option<Vec<u32>> {
    items.iter().map(|item| item.as_u64()?.try_into().ok()).collect()
}

/// An array of the items' own type if they share one, else of variants.
fn array(items: Vec<Variant<'static>>) -> Variant<'static> {
    let mut array = Array::new(items.first().map_or(&Signature::U32, Variant::value_signature));
    if items.iter().all(|item| item.value_signature() == array.element_signature()) {
        let filled = items.into_iter().try_for_each(|item| array.append(item));
        debug_assert!(filled.is_ok());
        return array.into();
    }
    items.into()
}

fn json(key: &str, variant: &Variant<'_>) -> Result<Value, Error> {
    let list = |items: &[Variant<'_>]| items.iter().map(|item| json(key, item)).collect();
    let wrong_type =
        || Error::Type { key: key.to_owned(), signature: variant.value_signature().to_string() };
    match *variant {
        Variant::Bool(flag) => Ok(flag.into()),
        Variant::U8(whole) => Ok(whole.into()),
        Variant::I16(whole) => Ok(whole.into()),
        Variant::U16(whole) => Ok(whole.into()),
        Variant::I32(whole) => Ok(whole.into()),
        Variant::U32(whole) => Ok(whole.into()),
        Variant::I64(whole) => Ok(whole.into()),
        Variant::U64(whole) => Ok(whole.into()),
        Variant::F64(value) if !value.is_finite() => {
            Err(Error::NotFinite { key: key.to_owned(), value })
        }
        Variant::F64(value) if value.fract() == 0.0 && value.abs() <= LARGEST_EXACT_INTEGER => {
            Ok((value as i64).into())
        }
        Variant::F64(value) => Ok(value.into()),
        Variant::Str(ref text) => Ok(text.as_str().into()),
        Variant::Variant(ref inner) => json(key, inner),
        Variant::Array(ref items) => list(items),
        Variant::Structure(ref fields) => list(fields.fields()),
        Variant::Dict(ref entries) => {
            let fields = entries.iter().map(|(name, value)| match name {
                Variant::Str(name) => Ok((name.to_string(), json(key, value)?)),
                _ => Err(wrong_type()),
            });
            fields.collect::<Result<Map<_, _>, _>>().map(Value::Object)
        }
        Variant::Signature(_) | Variant::ObjectPath(_) | Variant::Fd(_) => Err(wrong_type()),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::{Gamma, Settings};

    fn one(key: &str, value: Variant<'_>) -> Dictionary {
        Dictionary::from([(key.to_owned(), value.try_into().unwrap())])
    }

    #[test]
    fn settings_come_back_as_they_went() {
        let (gamma, gamma_table) = (Gamma::Power(2.0), vec![0, 9, 65535]);
        let settings = Settings { gamma, gamma_table, contrast: -7.5, ..Settings::default() };
        assert_eq!(decode::<Settings>(&encode(&settings)).unwrap(), settings);
    }

    #[test]
    fn each_value_goes_out_in_its_plainest_type() {
        let values = json!({
            "as": ["x"], "au": [], "av": [1, 0.5], "a{sv}": {"k": 1}, "b": true, "d": 1.0,
            "i": -1, "s": "x", "t": 1u64 << 40, "u": 1, "x": -1i64 << 40, "absent": null,
        });
        let dictionary = encode(&values);
        assert_eq!(dictionary.len(), 11);
        for (signature, value) in &dictionary {
            assert_eq!(&value.value_signature().to_string(), signature);
        }
    }

    #[test]
    fn a_number_comes_in_as_any_type() {
        use Variant::{F64, I16, I32, I64, U8, U16, U32, U64};
        for number in [U8(75), I16(75), U16(75), I32(75), U32(75), I64(75), U64(75), F64(75.0)] {
            let mut dictionary = one("resolution", number.clone());
            dictionary.append(&mut one("left", number));
            let settings: Settings = decode(&dictionary).unwrap();
            assert_eq!((settings.resolution, settings.left), (75, 75.0));
        }
    }

    #[test]
    fn nan_is_refused_with_its_key() {
        let error = decode::<Settings>(&one("left", f64::NAN.into())).unwrap_err();
        assert_eq!(error.to_string(), "left: NaN is not a finite number");
    }
}
