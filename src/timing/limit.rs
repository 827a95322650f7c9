//! One row of a datasheet's timing table.

use std::fmt;

use serde::Serialize;

use super::{Line, Moment};
use crate::units::Nanoseconds;

/// A limit on the time from each `from` to the `to` that follows it.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Limit {
    /// Its symbol in the datasheet, or what it is for.
    pub name: String,
    /// Where it begins.
    pub from: Moment,
    /// Where it ends.
    pub to: Moment,
    /// How long it may be.
    #[serde(flatten)]
    pub bounds: Bounds,
}

/// The least and the greatest of a time.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case", tag = "unit")]
pub enum Bounds {
    /// In nanoseconds.
    Nanoseconds {
        /// The least.
        min: f64,
        /// The greatest.
        max: Option<f64>,
    },
    /// In percent of a cycle of the line on which the time begins.
    Percent {
        /// The least.
        min: f64,
        /// The greatest.
        max: f64,
    },
}

impl Limit {
    /// A time of `min` nanoseconds or more.
    pub fn at_least(name: &str, from: Moment, to: Moment, min: f64) -> Self {
        Self::between(name, from, to, min, None)
    }

    /// A time from `min` to `max` nanoseconds.
    pub fn between(name: &str, from: Moment, to: Moment, min: f64, max: Option<f64>) -> Self {
        Self { name: name.to_owned(), from, to, bounds: Bounds::Nanoseconds { min, max } }
    }

    /// Its greatest time, if it has one in nanoseconds.
    pub fn longest(&self) -> Option<Nanoseconds> {
        let Bounds::Nanoseconds { max, .. } = self.bounds else { return None };
        max.map(Nanoseconds)
    }

    /// A line that is high for `min` nanoseconds or more.
    pub fn high(name: &str, line: Line, min: f64) -> Self {
        Self::at_least(name, line.rises(), line.falls(), min)
    }

    /// A line that is low for `min` nanoseconds or more.
    pub fn low(name: &str, line: Line, min: f64) -> Self {
        Self::at_least(name, line.falls(), line.rises(), min)
    }

    /// A clock that is high, and low, for `min` to `max` percent of each cycle.
    pub fn duty(name: &str, line: Line, min: f64, max: f64) -> [Self; 2] {
        let bounds = Bounds::Percent { min, max };
        [(line.rises(), line.falls()), (line.falls(), line.rises())].map(|(from, to)| Self {
            name: name.to_owned(),
            from,
            to,
            bounds,
        })
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (from {} to {}, ", self.name, self.from, self.to)?;
        match self.bounds {
            Bounds::Nanoseconds { min, max: None } => write!(f, "at least {min:.0} ns)"),
            Bounds::Nanoseconds { min, max: Some(max) } => write!(f, "{min:.0} to {max:.0} ns)"),
            Bounds::Percent { min, max } => write!(f, "{min} to {max} % of a cycle)"),
        }
    }
}
