//! Gain and offset, both ways between a register code and a real value.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::error::{Error, Result, runs};
use crate::units::{Gain, Millivolts, Quantity};

/// Values closer than this are the same but for rounding.
const ROUNDING: f64 = 1e-9;

/// A value that the chip can take.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Setting<Q> {
    /// What the datasheet's law gives for the code.
    pub value: Q,
    /// The code, as the datasheet writes it.
    pub code: u16,
}

/// Every code of an amplifier or offset DAC, and its value.
#[derive(Debug, Clone)]
pub struct Law<Q> {
    quantity: &'static str,
    range: (Q, Q),
    by_code: Arc<[Setting<Q>]>,
    steps: Arc<[Setting<Q>]>,
}

impl Law<Gain> {
    pub(super) fn gain(
        range: (f64, f64),
        codes: impl IntoIterator<Item = u16>,
        law: impl Fn(u16) -> f64,
    ) -> Self {
        Self::new("gain", range, codes, law)
    }
}

impl Law<Millivolts> {
    /// A DAC that reaches `limit` millivolts either way.
    pub(super) fn offset(
        limit: f64,
        codes: impl IntoIterator<Item = u16>,
        law: impl Fn(u16) -> f64,
    ) -> Self {
        Self::new("offset", (-limit, limit), codes, law)
    }

    /// Nine bits, with the sign in D8. Code 0x100 is a second zero.
    pub(super) fn sign_magnitude(limit: f64) -> Self {
        Self::offset(limit, 0..=0x1FF, |code| {
            let magnitude = i32::from(code & 0xFF);
            limit * f64::from(if code & 0x100 == 0 { magnitude } else { -magnitude }) / 255.0
        })
    }

    /// Eight bits from `-limit` to `limit`. No code is exactly zero.
    pub(super) fn straight_binary(limit: f64) -> Self {
        Self::offset(limit, 0..=0xFF, |code| limit * (f64::from(code) - 127.5) / 127.5)
    }
}

impl<Q: Quantity> Law<Q> {
    /// `codes` are rising, and there is at least one.
    fn new(
        quantity: &'static str,
        (min, max): (f64, f64),
        codes: impl IntoIterator<Item = u16>,
        law: impl Fn(u16) -> f64,
    ) -> Self {
        let by_code: Vec<_> =
            codes.into_iter().map(|code| Setting { value: Q::from(law(code)), code }).collect();
        let rank = |setting: &Setting<Q>| (setting.value.into() / ROUNDING).round() as i64;
        let mut steps = by_code.clone();
        steps.sort_by_key(rank);
        steps.dedup_by_key(|setting| rank(setting));
        let range = (min.into(), max.into());
        Self { quantity, range, by_code: by_code.into(), steps: steps.into() }
    }

    /// The distinct values, rising. Each has the lowest of its codes.
    pub fn steps(&self) -> &[Setting<Q>] {
        &self.steps
    }

    /// The least and greatest value that may be asked for: the datasheet's rounded ends, or the
    /// law's where those lie further out.
    pub fn range(&self) -> (Q, Q) {
        self.range
    }

    /// The step closest to any `value`; the higher of two that are as close.
    pub fn closest(&self, value: Q) -> Setting<Q> {
        let value = value.into();
        let above = self.steps.partition_point(|step| step.value.into() < value);
        let high = self.steps[above.min(self.steps.len() - 1)];
        let low = self.steps[above.saturating_sub(1)];
        if high.value.into() - value <= value - low.value.into() + ROUNDING { high } else { low }
    }

    /// The step closest to a `value` within the range.
    pub fn nearest(&self, value: Q) -> Result<Setting<Q>> {
        let (min, max) = self.range;
        if (min.into() - ROUNDING..=max.into() + ROUNDING).contains(&value.into()) {
            return Ok(self.closest(value));
        }
        let (asked, min, max) = (Q::UNIT.show(value.into()), min.into(), Q::UNIT.show(max.into()));
        Err(Error::OutOfRange { quantity: self.quantity, asked, min, max })
    }

    /// The value of a code.
    pub fn at_code(&self, code: u16) -> Result<Setting<Q>> {
        let index = self.by_code.binary_search_by_key(&code, |setting| setting.code);
        index.map(|index| self.by_code[index]).map_err(|_| {
            let codes: Vec<_> = self.by_code.iter().map(|setting| setting.code).collect();
            let valid = runs(&codes, |code| code.to_string());
            Error::NoSuchCode { quantity: self.quantity, code, valid }
        })
    }
}
