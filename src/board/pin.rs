//! A pin as a board file writes it: a line's name, or a table.

use std::fmt;

use serde::de::value::MapAccessDeserializer;
use serde::de::{self, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::transport::{Bias, Line, Pin};

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
struct PinTable {
    name: Option<String>,
    chip: Option<String>,
    offset: Option<u32>,
    active_low: bool,
    bias: Option<Bias>,
}

const PIN_KEYS: &[&str] = &["name", "chip", "offset", "active-low", "bias"];

impl Serialize for Pin {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut table =
            PinTable { active_low: self.active_low, bias: self.bias, ..PinTable::default() };
        match &self.line {
            Line::Named(name) if *self == Self::named(name) => return name.serialize(serializer),
            Line::Named(name) => table.name = Some(name.clone()),
            Line::Offset { chip, offset } => {
                table.chip = Some(chip.clone());
                table.offset = Some(*offset);
            }
        }
        table.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Pin {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_struct("Pin", PIN_KEYS, PinVisitor)
    }
}

struct PinVisitor;

impl<'de> Visitor<'de> for PinVisitor {
    type Value = Pin;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a line name such as \"GPIO17\", or { chip = \"LABEL\", offset = 17 }")
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<Pin, E> {
        Ok(Pin::named(name))
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Pin, A::Error> {
        let table = PinTable::deserialize(MapAccessDeserializer::new(map))?;
        let line = match (table.name, table.chip, table.offset) {
            (Some(name), None, None) => Line::Named(name),
            (None, Some(chip), Some(offset)) => Line::Offset { chip, offset },
            _ => return Err(de::Error::custom("give either `name`, or both `chip` and `offset`")),
        };
        Ok(Pin { line, active_low: table.active_low, bias: table.bias })
    }
}
