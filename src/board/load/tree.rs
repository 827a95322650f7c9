//! A TOML document whose keys are normalised, and whose values remember where they were written.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::sync::Arc;

use afescan_client::spelling;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::board::{Error, Place};

/// No key of a board lies deeper than this.
const MAX_DEPTH: usize = 8;

/// A value, and where it was written.
#[derive(Debug, Clone)]
pub struct Node {
    pub value: Value,
    pub place: Place,
}

pub type Table = BTreeMap<String, Node>;

#[derive(Debug, Clone)]
pub enum Value {
    Flag(bool),
    Integer(i64),
    Number(f64),
    Text(String),
    List(Vec<Node>),
    Table(Table),
}

impl Node {
    /// Parses the `text` of the file or built-in description called `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self, Error> {
        let name = Arc::<str>::from(name);
        let line_ends: Vec<_> = text.match_indices('\n').map(|(offset, _)| offset).collect();
        let place_of = |offset: usize| Place::File {
            name: Arc::clone(&name),
            line: line_ends.partition_point(|&end| end < offset) + 1,
        };
        let table = DeTable::parse(text).map_err(|error| {
            let start = error.span().map_or(0, |span| span.start);
            let line = text.lines().nth(line_ends.partition_point(|&end| end < start));
            let line: String = line.unwrap_or_default().trim().chars().take(80).collect();
            let hint = hint(&line).unwrap_or_default();
            place_of(start).error(format_args!("{}, in {line:?}{hint}", error.message()))
        })?;
        Ok(Self { value: convert_table(table.get_ref(), &place_of)?, place: place_of(0) })
    }

    /// Applies one `KEY=VALUE` override.
    pub fn set(&mut self, argument: &str) -> Result<(), Error> {
        let place = Place::Override(argument.into());
        let (key, text) = (argument.split_once('='))
            .ok_or_else(|| place.error("expected KEY=VALUE, such as sim.seed=7"))?;
        if key.split('.').count() > MAX_DEPTH {
            return Err(place.error("no key has so many parts"));
        }
        let mut node = self;
        for part in key.split('.') {
            let Value::Table(table) = &mut node.value else {
                return Err(place.error(format_args!("what comes before {part:?} is not a table")));
            };
            let empty = || Self { value: Value::Table(Table::new()), place: place.clone() };
            node = table.entry(spelling::word(part)).or_insert_with(empty);
        }
        *node = Self::from_argument(text.trim(), &place)?;
        Ok(())
    }

    /// A TOML value, or else a bare word, or a list of bare words in brackets.
    fn from_argument(text: &str, place: &Place) -> Result<Self, Error> {
        let node = |value| Self { value, place: place.clone() };
        if let Ok(value) = DeValue::parse(text) {
            return convert(&value, &|_| place.clone());
        }
        let word = |word: &str| node(Value::Text(word.trim().to_owned()));
        Ok(match text.strip_prefix('[').and_then(|text| text.strip_suffix(']')) {
            Some(list) => node(Value::List(list.split(',').map(word).collect())),
            None => word(text),
        })
    }

    /// The value under `key`, if this is a table that has it.
    pub fn get(&self, key: &str) -> Option<&Self> {
        match &self.value {
            Value::Table(table) => table.get(key),
            _ => None,
        }
    }

    /// As [`Node::get`], to change it.
    pub fn get_mut(&mut self, key: &str) -> Option<&mut Self> {
        match &mut self.value {
            Value::Table(table) => table.get_mut(key),
            _ => None,
        }
    }

    /// Where a dotted key was written, or else the nearest table around it.
    pub fn place_of(&self, key: &str) -> &Place {
        let found = key.split('.').try_fold(self, |node, part| node.get(part).ok_or(node));
        &found.unwrap_or_else(|nearest| nearest).place
    }
}

/// The cure for a line that only looks like TOML, such as `speed = 4MHz`.
fn hint(line: &str) -> Option<String> {
    let line = line.split('#').next()?;
    if line.split(['"', '\'']).next()?.contains('\u{a0}') {
        return Some("; it has a no-break space, where TOML takes only a plain one".to_owned());
    }
    let value = line.split_once('=')?.1.trim();
    let is_number = value.trim_start_matches(['-', '+', '.']).starts_with(|c: char| c.is_numeric());
    (is_number && DeValue::parse(value).is_err())
        .then(|| format!("; a number with a unit or a comma needs quotes, as in {value:?}"))
}

fn convert(value: &Spanned<DeValue<'_>>, place_of: &dyn Fn(usize) -> Place) -> Result<Node, Error> {
    let place = place_of(value.span().start);
    let value = match value.get_ref() {
        DeValue::Boolean(flag) => Value::Flag(*flag),
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Datetime(date) => Value::Text(date.to_string()),
        DeValue::Integer(integer) => i64::from_str_radix(integer.as_str(), integer.radix())
            .map(Value::Integer)
            .map_err(|_| place.error(format_args!("{integer} is too large")))?,
        DeValue::Float(number) => (number.as_str().parse::<f64>().ok())
            .filter(|number| number.is_finite())
            .map(Value::Number)
            .ok_or_else(|| place.error(format_args!("{number} is not a finite number")))?,
        DeValue::Array(items) => {
            Value::List(items.iter().map(|item| convert(item, place_of)).collect::<Result<_, _>>()?)
        }
        DeValue::Table(table) => convert_table(table, place_of)?,
    };
    Ok(Node { value, place })
}

fn convert_table(source: &DeTable<'_>, place_of: &dyn Fn(usize) -> Place) -> Result<Value, Error> {
    let mut table = Table::new();
    for (key, value) in source {
        let node = Node { place: place_of(key.span().start), ..convert(value, place_of)? };
        match table.entry(spelling::word(key.get_ref())) {
            Entry::Vacant(entry) => drop(entry.insert(node)),
            Entry::Occupied(other) => {
                let (key, also) = (other.key(), &other.get().place);
                let cause = format!("{key:?} is also given, in another spelling, at {also}");
                return Err(node.place.error(cause));
            }
        }
    }
    Ok(Value::Table(table))
}
