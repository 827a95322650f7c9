//! A caller's `a{sv}`, read straight from the message and within limits.
//!
//! A tree of variants takes some hundred times the bytes that it came in. Here, what is beyond a
//! limit is passed over and never stored.

use std::fmt;

use afescan_client::ErrorKind;
use serde::de::{
    Deserialize, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor,
};
use serde_json::{Map, Value};
use zbus::{Signature, Type};

use super::error::{Refusal, Result};

const MAX_ENTRIES: usize = 64;
/// Of a key, or of a value that is text.
const MAX_TEXT_BYTES: usize = 256;
/// A gamma table with a point for each 16-bit code.
const MAX_LIST_LENGTH: usize = 1 << 16;
/// In all lists together: four such tables.
const MAX_NUMBERS: usize = 4 * MAX_LIST_LENGTH;

/// Doubles up to this size hold every whole number.
const LARGEST_EXACT_INTEGER: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// A value, or why it is refused. An error of the deserializer's would not get our name on the bus.
type Verdict<T> = std::result::Result<T, String>;

/// Named values, each a number, a flag, some text or a list of numbers.
pub struct Arguments(Verdict<Map<String, Value>>);

impl Arguments {
    /// The values, unless one is beyond a limit or has no meaning.
    pub fn into_values(self) -> Result<Map<String, Value>> {
        self.0.map_err(|cause| Refusal::new(ErrorKind::InvalidArgument, cause))
    }
}

impl Type for Arguments {
    const SIGNATURE: &'static Signature = afescan_client::dictionary::Dictionary::SIGNATURE;
}

impl<'de> Deserialize<'de> for Arguments {
    fn deserialize<D: Deserializer<'de>>(from: D) -> std::result::Result<Self, D::Error> {
        from.deserialize_map(Entries).map(Self)
    }
}

struct Entries;

impl<'de> Visitor<'de> for Entries {
    type Value = Verdict<Map<String, Value>>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a dictionary")
    }

    fn visit_map<A: MapAccess<'de>>(
        self,
        mut map: A,
    ) -> std::result::Result<Self::Value, A::Error> {
        let (mut values, mut numbers_left) = (Map::new(), MAX_NUMBERS);
        while let Some(key) = map.next_key::<&str>()? {
            let signature = &Signature::Variant;
            let seed = Item { signature, is_in_list: false, numbers_left: &mut numbers_left };
            let cause = match map.next_value_seed(seed)? {
                _ if key.len() > MAX_TEXT_BYTES => {
                    format!("a key has at most {MAX_TEXT_BYTES} bytes")
                }
                _ if values.len() == MAX_ENTRIES => {
                    format!("a call has at most {MAX_ENTRIES} keys")
                }
                _ if values.contains_key(key) => "it is given twice".to_owned(),
                Err(cause) => cause,
                Ok(value) => {
                    values.insert(key.to_owned(), value);
                    continue;
                }
            };
            while map.next_entry::<IgnoredAny, IgnoredAny>()?.is_some() {}
            return Ok(Err(format!("{key:.80}: {cause}")));
        }
        Ok(Ok(values))
    }
}

/// Reads one value of a known signature.
struct Item<'a> {
    signature: &'a Signature,
    is_in_list: bool,
    numbers_left: &'a mut usize,
}

impl<'de> DeserializeSeed<'de> for Item<'_> {
    type Value = Verdict<Value>;

    fn deserialize<D: Deserializer<'de>>(
        self,
        from: D,
    ) -> std::result::Result<Self::Value, D::Error> {
        use Signature::{
            Array, Bool, F64, I16, I32, I64, Str, Structure, U8, U16, U32, U64, Variant,
        };
        let cause = match (self.signature, self.is_in_list) {
            (U8 | I16 | U16 | I32 | U32 | I64 | U64 | F64 | Variant, _)
            | (Bool | Str | Array(_) | Structure(_), false) => return from.deserialize_any(self),
            (_, true) => "a list holds only numbers".to_owned(),
            (other, false) => format!("a value of D-Bus type {other} has no meaning here"),
        };
        IgnoredAny::deserialize(from).map(|_| Err(cause))
    }
}

impl<'de> Visitor<'de> for Item<'_> {
    type Value = Verdict<Value>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a value of type {}", self.signature)
    }

    fn visit_bool<E>(self, flag: bool) -> std::result::Result<Self::Value, E> {
        Ok(Ok(flag.into()))
    }

    fn visit_i64<E>(self, whole: i64) -> std::result::Result<Self::Value, E> {
        Ok(Ok(whole.into()))
    }

    fn visit_u64<E>(self, whole: u64) -> std::result::Result<Self::Value, E> {
        Ok(Ok(whole.into()))
    }

    fn visit_f64<E>(self, number: f64) -> std::result::Result<Self::Value, E> {
        Ok(if !number.is_finite() {
            Err(format!("{number} is not a finite number"))
        } else if number.fract() == 0.0 && number.abs() <= LARGEST_EXACT_INTEGER {
            Ok((number as i64).into())
        } else {
            Ok(number.into())
        })
    }

    fn visit_str<E>(self, text: &str) -> std::result::Result<Self::Value, E> {
        Ok(match text.len() {
            ..=MAX_TEXT_BYTES => Ok(text.into()),
            length => {
                Err(format!("text has at most {MAX_TEXT_BYTES} bytes, and this has {length}"))
            }
        })
    }

    fn visit_seq<A: SeqAccess<'de>>(
        self,
        mut items: A,
    ) -> std::result::Result<Self::Value, A::Error> {
        match self.signature {
            Signature::Array(item) => self.list(items, std::iter::repeat(item.signature())),
            Signature::Structure(fields) => self.list(items, fields.iter()),
            // A variant comes as its signature and then its value.
            _ => {
                let missing = || serde::de::Error::custom("a variant is incomplete");
                let signature = &items.next_element::<Signature>()?.ok_or_else(missing)?;
                let Self { is_in_list, numbers_left, .. } = self;
                items
                    .next_element_seed(Item { signature, is_in_list, numbers_left })?
                    .ok_or_else(missing)
            }
        }
    }
}

impl Item<'_> {
    fn list<'de, 's, A: SeqAccess<'de>>(
        self,
        mut items: A,
        signatures: impl Iterator<Item = &'s Signature>,
    ) -> std::result::Result<Verdict<Value>, A::Error> {
        let mut list = Vec::new();
        for signature in signatures {
            let seed = Item { signature, is_in_list: true, numbers_left: self.numbers_left };
            let cause = match items.next_element_seed(seed)? {
                None => break,
                Some(Err(cause)) => cause,
                Some(_) if list.len() == MAX_LIST_LENGTH => {
                    format!("a list has at most {MAX_LIST_LENGTH} numbers")
                }
                Some(_) if *self.numbers_left == 0 => {
                    format!("the lists of a call have at most {MAX_NUMBERS} numbers together")
                }
                Some(Ok(number)) => {
                    *self.numbers_left -= 1;
                    list.push(number);
                    continue;
                }
            };
            while items.next_element::<IgnoredAny>()?.is_some() {}
            return Ok(Err(cause));
        }
        Ok(Ok(list.into()))
    }
}
