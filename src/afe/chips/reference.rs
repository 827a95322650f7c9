//! The 4-bit DAC that gives the HT82V42 and the HT82V48 their reference and clamp level.

use super::SOURCES;
use crate::afe::error::Result;
use crate::afe::options::Options;
use crate::board::Board;
use crate::units::Millivolts;

const BOTTOM: f64 = 400.0;
const STEP_TO_AVDD: f64 = 173.0;
const TOP_CODE: u16 = 15;

/// The upper reference of the ADC, in its full range.
pub const VRT: Millivolts = Millivolts(2050.0);

/// How far a reference may be from the sensor's rest level and leave the offset DAC room to work.
pub const REACH: f64 = 100.0;

/// Where the reference comes from, and the DAC's setting.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Reference {
    pub is_external: bool,
    /// Whether the DAC's range ends at VRT rather than at AVDD.
    pub ends_at_vrt: bool,
    pub code: u16,
}

impl Reference {
    /// The power-on setting of the HT82V42: the highest clamp level that stays below VRT's 2.05 V.
    pub const CLAMP: Self = Self { is_external: false, ends_at_vrt: true, code: TOP_CODE };

    /// The setting nearest to the sensor's rest level, on a chip with this `vrt`; external if the
    /// board supplies a voltage, or if the DAC cannot come near.
    pub fn for_sensor(board: &Board, vrt: Millivolts, ends_at_vrt: Option<bool>) -> Self {
        let rest = board.sensor.rest_level.0;
        let ends_at_vrt = ends_at_vrt.unwrap_or(rest <= vrt.0 + step(vrt, true) / 2.0);
        let code = ((rest - BOTTOM) / step(vrt, ends_at_vrt)).round().clamp(0.0, TOP_CODE.into());
        let internal = Self { is_external: false, ends_at_vrt, code: code as u16 };
        let is_far = (internal.level(vrt).0 - rest).abs() > REACH;
        Self { is_external: board.chip.reference.is_some() || is_far, ..internal }
    }

    /// Reads the three settings. `default` gives them, for a range if one was chosen.
    pub fn read(options: &mut Options<'_>, default: impl Fn(Option<bool>) -> Self) -> Result<Self> {
        let ranges = [("vrt", true), ("avdd", false)];
        let ends_at_vrt = options.word("reference-range", &ranges, default(None).ends_at_vrt)?;
        let default = default(Some(ends_at_vrt));
        Ok(Self {
            is_external: options.word("reference", SOURCES, default.is_external)?,
            ends_at_vrt,
            code: options.number("reference-code", 0..=TOP_CODE, default.code)?,
        })
    }

    /// The DAC's output, on a chip with this `vrt`.
    pub fn level(self, vrt: Millivolts) -> Millivolts {
        Millivolts(BOTTOM + step(vrt, self.ends_at_vrt) * f64::from(self.code))
    }
}

fn step(vrt: Millivolts, ends_at_vrt: bool) -> f64 {
    if ends_at_vrt { (vrt.0 - BOTTOM) / f64::from(TOP_CODE) } else { STEP_TO_AVDD }
}
