//! The `[sim.strip]` table: what the strip and the glass are really like.

use serde::{Deserialize, Serialize};

/// A key that is not given follows `sim.flaws`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct StripFlaws {}
