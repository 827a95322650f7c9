//! The `[sim.mechanics]` table: how switches, motor and host really behave.

use serde::{Deserialize, Serialize};

use crate::board::typed;
use crate::units::{Millimetres, Milliseconds};

/// A key that is not given follows `sim.flaws`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct MechanicsFlaws {
    /// How far, either way, the home switch may act from its usual place.
    pub home_repeatability: Option<Millimetres>,
    /// How far behind the place where it opens it closes.
    pub home_hysteresis: Option<Millimetres>,
    /// How long every switch chatters after it changes.
    pub bounce: Option<Milliseconds>,
    /// The steps that really move nothing after a change of direction.
    #[serde(deserialize_with = "typed::steps")]
    pub backlash: Option<u32>,
    /// The least time for which the step driver needs its step input active, and inactive.
    pub step_pulse: Option<Milliseconds>,
    /// The least time from a change of direction to a step.
    pub direction_setup: Option<Milliseconds>,
    /// The least time from enabling the driver to a step.
    pub wake_up: Option<Milliseconds>,
    /// The most by which the scheduler now and then ends a wait late.
    pub jitter: Option<Milliseconds>,
}
