//! What is wrong with a board that can be used all the same.

use std::fmt;

use super::{Board, MotionKind};
use crate::units::Millimetres;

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
        let rules = [
            home_tolerance_is_negative,
            home_tolerance_is_tight,
            bridge_is_too_slow_for_the_sensor,
            usb_port_is_named_by_number,
        ];
        rules.iter().filter_map(|rule| rule(self)).collect()
    }
}

fn home_tolerance_is_negative(board: &Board) -> Option<Warning> {
    let cause = "it is negative, and is taken as 0; give a length, or leave it out";
    Warning::when(board.motion.home_tolerance.0 < 0.0, "motion.home-tolerance", cause)
}

fn home_tolerance_is_tight(board: &Board) -> Option<Warning> {
    const ORDINARY_SPREAD: Millimetres = Millimetres(0.2);
    let is_tight = (0.0..ORDINARY_SPREAD.0).contains(&board.motion.home_tolerance.0);
    let cause = format_args!(
        "an ordinary home switch acts up to {ORDINARY_SPREAD} from where it last did, which would \
         cost the page; leave the key out, unless yours is known to be better"
    );
    let is_flatbed = board.motion.kind == MotionKind::Flatbed;
    Warning::when(is_flatbed && is_tight, "motion.home-tolerance", cause)
}

fn usb_port_is_named_by_number(board: &Board) -> Option<Warning> {
    board.capture.serial_ports().find_map(|(key, path)| {
        let path = path.to_string_lossy();
        let cause = format_args!(
            "a bridge that resets may not come back as {path}; give its name in /dev/serial/by-id"
        );
        Warning::when(
            path.starts_with("/dev/ttyACM") || path.starts_with("/dev/ttyUSB"),
            key,
            cause,
        )
    })
}

fn bridge_is_too_slow_for_the_sensor(board: &Board) -> Option<Warning> {
    let (rate, least) = (board.capture.active_bridge()?.pixel_rate, board.sensor.min_pixel_rate?);
    let cause = format_args!("{rate} is under the {least} that the sensor needs; raise it");
    Warning::when(rate < least, "capture.bridge.pixel-rate", cause)
}
