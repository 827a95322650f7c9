//! The `[sim.faults]` table.

use serde::{Deserialize, Serialize};

/// What goes wrong on a simulated board. By default, nothing.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct Faults {}
