//! Fills the board's structs from a [`Node`].
//!
//! Unlike toml's own deserializer, this one refuses unknown keys everywhere, takes names in any
//! spelling, and suggests the nearest valid name.

use std::fmt;

use afescan_client::spelling;
use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeOwned, IntoDeserializer, Visitor};
use serde::forward_to_deserialize_any;

use super::tree::{Node, Value};
use crate::board::{Error, Place};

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
            "f32" | "f64" => "a number".to_owned(),
            "u8" | "u16" | "u32" | "u64" | "usize" => "a whole number in range".to_owned(),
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

impl<'de> de::Deserializer<'de> for Reader<'_> {
    type Error = Mistake;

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
                let entries = table.iter().map(|(key, node)| (key.as_str(), self.child(key, node)));
                MapDeserializer::new(entries).deserialize_any(visitor)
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
        let choice = spelling::choose(given, choices).map_err(de::Error::custom);
        self.placed(choice.and_then(|index| visitor.visit_enum(choices[index].into_deserializer())))
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str bytes byte_buf unit
        unit_struct seq tuple tuple_struct map identifier ignored_any
    }
}
