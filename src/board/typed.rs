//! The units of the keys that are held as plain numbers, for `#[serde(deserialize_with)]`.
//!
//! A key whose type is one of `crate::units` needs none of these.

use afescan_client::{Typed, Unit};
use serde::Deserializer;

use crate::units::read;

macro_rules! readers {
    ($($name:ident: $unit:ident),+ $(,)?) => {$(
        pub fn $name<'de, D: Deserializer<'de>, T: Typed>(deserializer: D) -> Result<T, D::Error> {
            read(deserializer, Unit::$unit)
        }
    )+};
}

readers! {
    baud: BAUD,
    bits: BITS,
    dpi: DPI,
    lines: LINES,
    mebibytes: MEBIBYTES,
    millivolts_per_millisecond: MILLIVOLTS_PER_MILLISECOND,
    pixels: PIXELS,
    share: SHARE,
    share_per_millisecond: SHARE_PER_MILLISECOND,
    steps: STEPS,
}
