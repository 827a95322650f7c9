//! What is wrong with a board that can be used all the same.

use std::fmt;

use super::Board;

/// Something wrong in a board file, which does not keep it from opening.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Warning {
    /// The dotted key to change.
    pub key: String,
    /// What is wrong, and the cure.
    pub cause: String,
}

impl Warning {
    /// A warning about `key`, if the board `is_wrong`.
    pub fn when(is_wrong: bool, key: &str, cause: impl fmt::Display) -> Option<Self> {
        is_wrong.then(|| Self { key: key.to_owned(), cause: cause.to_string() })
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.key, self.cause)
    }
}

impl Board {
    /// What is wrong with it whatever its chip. `Profile::warnings` adds the rest.
    pub fn warnings(&self) -> Vec<Warning> {
        let rules = [home_tolerance_is_negative, bridge_is_too_slow_for_the_sensor];
        rules.iter().filter_map(|rule| rule(self)).collect()
    }
}

fn home_tolerance_is_negative(board: &Board) -> Option<Warning> {
    let cause = "it is negative, and is taken as 0; give a length, or leave it out";
    Warning::when(board.motion.home_tolerance.0 < 0.0, "motion.home-tolerance", cause)
}

fn bridge_is_too_slow_for_the_sensor(board: &Board) -> Option<Warning> {
    let (rate, least) = (board.capture.active_bridge()?.pixel_rate, board.sensor.min_pixel_rate?);
    let cause = format_args!("{rate} is under the {least} that the sensor needs; raise it");
    Warning::when(rate < least, "capture.bridge.pixel-rate", cause)
}
