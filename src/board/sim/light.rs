//! The `[sim.light]` table: how the light really shines.

use serde::{Deserialize, Serialize};

/// A key that is not given follows `sim.flaws`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct LightFlaws {}
