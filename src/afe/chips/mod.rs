//! One file for each chip. `docs/chips.md` says how their datasheets' errors and gaps are read.

mod ht82v16;
mod ht82v24;
mod ht82v36;
mod ht82v42;
mod ht82v48;
mod reference;
#[cfg(test)]
mod tests;

use afescan_client::spelling;

use super::driver::Chip;

/// Every chip. One comes before any whose probe it would also pass.
pub static ALL: &[&Chip] =
    &[&ht82v48::CHIP, &ht82v42::CHIP, &ht82v24::CHIP, &ht82v36::CHIP, &ht82v16::CHIP];

const RGB: &[&str] = &["red", "green", "blue"];

/// The `sampling` setting of most chips: whether to use correlated double sampling.
const CDS_OR_SHA: &[(&str, bool)] = &[("cds", true), ("sha", false)];

/// The `vsmp-edge` setting: whether the falling edge is the one detected.
const EDGES: &[(&str, bool)] = &[("rising", false), ("falling", true)];

/// Whether a voltage comes from outside the chip.
const SOURCES: &[(&str, bool)] = &[("internal", false), ("external", true)];

/// The chip with this part number.
pub fn find(model: &str) -> Result<&'static Chip, spelling::Unknown> {
    let models: Vec<_> = ALL.iter().map(|chip| chip.model).collect();
    spelling::choose(model, &models).map(|index| ALL[index])
}
