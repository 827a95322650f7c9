//! Fills the board's structs from a [`Node`].
//!
//! Unlike toml's own deserializer, this one refuses unknown keys everywhere, takes names in any
//! spelling and numbers in quotes, and suggests the nearest valid name.

use std::collections::btree_map;
use std::fmt;
use std::iter::Peekable;

use afescan_client::{Unit, spelling};
use serde::de::value::SeqDeserializer;
use serde::de::{self, DeserializeOwned, DeserializeSeed, IntoDeserializer, MapAccess, Visitor};
use serde::forward_to_deserialize_any;

use super::tree::{Node, Value};
use crate::board::{Error, Place};
use crate::units;

/// Reads a `T` from the whole of a document.
pub fn from_node<T: DeserializeOwned>(node: &Node) -> Result<T, Error> {
    T::deserialize(Reader { node, key: String::new() }).map_err(|mistake| match mistake {
        Mistake::Placed(error) => error,
        Mistake::Loose(cause) => node.place.error(cause),
    })
}

/// Serde reports a mistake without its place, which the innermost [`Reader`] then adds.
#[derive(Debug, thiserror::Error)]
enum Mistake {
    #[error("{0}")]
    Loose(String),
    #[error(transparent)]
    Placed(Error),
}

impl de::Error for Mistake {
    fn custom<T: fmt::Display>(cause: T) -> Self {
        Self::Loose(cause.to_string())
    }

    fn missing_field(key: &'static str) -> Self {
        Self::Loose(format!("the key `{key}` is missing"))
    }

    fn invalid_type(found: de::Unexpected<'_>, expected: &dyn de::Expected) -> Self {
        let expected = match expected.to_string().as_str() {
            "a sequence" => "a list".to_owned(),
            name if name.starts_with("struct ") => "a table".to_owned(),
            other => other.to_owned(),
        };
        Self::Loose(format!("expected {expected}, but found {found}"))
    }

    fn invalid_value(found: de::Unexpected<'_>, expected: &dyn de::Expected) -> Self {
        Self::invalid_type(found, expected)
    }
}

struct Reader<'a> {
    node: &'a Node,
    /// The dotted key of `node`.
    key: String,
}

impl<'a> Reader<'a> {
    fn child(&self, name: &str, node: &'a Node) -> Self {
        let dot = if self.key.is_empty() { "" } else { "." };
        Self { node, key: format!("{}{dot}{name}", self.key) }
    }

    fn mistake(&self, place: &Place, cause: impl fmt::Display) -> Mistake {
        let colon = if self.key.is_empty() { "" } else { ": " };
        Mistake::Placed(place.error(format_args!("{}{colon}{cause}", self.key)))
    }

    fn placed<T>(&self, result: Result<T, Mistake>) -> Result<T, Mistake> {
        result.map_err(|mistake| match mistake {
            Mistake::Loose(cause) => self.mistake(&self.node.place, cause),
            placed => placed,
        })
    }
}

impl<'de> IntoDeserializer<'de, Mistake> for Reader<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

/// A table's entries. A value that is refused after it has been read still gets its own place.
struct Entries<'a, 'r> {
    table: &'r Reader<'a>,
    rest: Peekable<btree_map::Iter<'a, String, Node>>,
}

impl<'de> MapAccess<'de> for Entries<'_, '_> {
    type Error = Mistake;

    fn next_key_seed<K>(&mut self, seed: K) -> Result<Option<K::Value>, Mistake>
    where
        K: DeserializeSeed<'de>,
    {
        self.rest
            .peek()
            .map(|(key, _)| seed.deserialize(key.as_str().into_deserializer()))
            .transpose()
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Mistake> {
        let (key, node) = self.rest.next().ok_or(Mistake::Loose("a value is missing".into()))?;
        let child = || self.table.child(key, node);
        child().placed(seed.deserialize(child()))
    }
}

/// Reads flags and plain numbers as the command line does.
macro_rules! typed {
    ($($method:ident => $visit:ident),+ $(,)?) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
            visitor.$visit(units::read(self, Unit::NUMBER)?)
        }
    )+};
}

impl<'de> de::Deserializer<'de> for Reader<'_> {
    type Error = Mistake;

    typed! {
        deserialize_bool => visit_bool,
        deserialize_u8 => visit_u8,
        deserialize_u16 => visit_u16,
        deserialize_u32 => visit_u32,
        deserialize_u64 => visit_u64,
        deserialize_f64 => visit_f64,
    }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        self.placed(match &self.node.value {
            Value::Flag(flag) => visitor.visit_bool(*flag),
            Value::Integer(integer) => visitor.visit_i64(*integer),
            Value::Number(number) => visitor.visit_f64(*number),
            Value::Text(text) => visitor.visit_str(text),
            Value::List(items) => {
                let items = items.iter().map(|node| Reader { node, key: self.key.clone() });
                SeqDeserializer::new(items).deserialize_any(visitor)
            }
            Value::Table(table) => {
                visitor.visit_map(Entries { table: &self, rest: table.iter().peekable() })
            }
        })
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Mistake> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        match (&self.node.value, &self.node.place) {
            // In `--set name=2` the bare word only looks like a number.
            (Value::Integer(word), Place::Override(_)) => visitor.visit_string(word.to_string()),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _name: &'static str,
        keys: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mistake> {
        match &self.node.value {
            Value::Table(table) => {
                for (key, node) in table {
                    spelling::choose(key, keys).map_err(|unknown| {
                        self.mistake(&node.place, format_args!("the key {unknown}"))
                    })?;
                }
            }
            // Serde would fill a struct from a list, by position.
            Value::List(_) => {
                return Err(self.mistake(&self.node.place, "a list does not fit here"));
            }
            _ => {}
        }
        self.deserialize_any(visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _name: &'static str,
        choices: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mistake> {
        let Value::Text(given) = &self.node.value else {
            let cause = format!("expected one of: {}", choices.join(", "));
            return Err(self.mistake(&self.node.place, cause));
        };
        let choice = spelling::choose_word(given, choices).map_err(de::Error::custom);
        self.placed(choice.and_then(|index| visitor.visit_enum(choices[index].into_deserializer())))
    }

    forward_to_deserialize_any! {
        i8 i16 i32 i64 i128 u128 f32 char str bytes byte_buf unit unit_struct seq
        tuple tuple_struct map identifier ignored_any
    }
}
