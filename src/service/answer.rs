//! An `a{sv}` on its way out, whose lists of numbers never become trees of variants.

use std::collections::BTreeMap;

use afescan_client::dictionary::{self, Dictionary};
use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::Value;
use zbus::{Signature, Type, as_variant};

/// The same on the bus as [`dictionary::encode`] gives, in four bytes for each point of a table.
pub struct Answer {
    tables: BTreeMap<String, Vec<u32>>,
    rest: Dictionary,
}

impl Answer {
    /// The fields of a struct.
    pub fn new(value: &impl Serialize) -> Self {
        let (mut fields, mut tables) = (serde_json::json!(value), BTreeMap::new());
        if let Value::Object(fields) = &mut fields {
            fields.retain(|key, value| {
                let table = Vec::deserialize(&*value);
                table.map(|table| tables.insert(key.clone(), table)).is_err()
            });
        }
        Self { tables, rest: dictionary::encode(&fields) }
    }
}

impl Type for Answer {
    const SIGNATURE: &'static Signature = Dictionary::SIGNATURE;
}

impl Serialize for Answer {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let mut map = to.serialize_map(Some(self.rest.len() + self.tables.len()))?;
        for (key, value) in &self.rest {
            map.serialize_entry(key, value)?;
        }
        for (key, table) in &self.tables {
            map.serialize_entry(key, &as_variant::Serialize(table))?;
        }
        map.end()
    }
}
