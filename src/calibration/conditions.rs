//! What a calibration was made under.
//!
//! Stored calibrations hold a checksum of the JSON of the values listed here, so the list, its
//! order and its names are a stored format. A key that is not in it voids no calibration: the look
//! at the strip before each page still finds whatever that key changes.

use serde::{Deserialize, Serialize};

use super::Manual;
use crate::afe::Profile;
use crate::board::{Board, Mode, Sensor};

/// Chip settings that were added since the first format, each with the value that means what the
/// driver did without it. At that value it is left out.
const ADDED_SETTINGS: &[(&str, &str)] = &[("clocks-per-channel", "2")];

/// What must be the same for a calibration to be worth checking.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Conditions {
    /// A checksum of the board's analog side, and of the chip's mode.
    pub board: u32,
    /// What was set by hand on each channel.
    #[serde(rename = "pins")]
    pub manual: Vec<Manual>,
}

impl Conditions {
    /// The conditions of `board`, in the mode of `profile`.
    pub fn new(board: &Board, profile: &Profile, manual: &[Manual]) -> Self {
        Self { board: checksum(board, &board.sensor, &profile.mode), manual: manual.to_vec() }
    }

    /// Whether they are those of `board` in the mode of `profile`, whatever is set by hand.
    pub fn are_those_of(&self, board: &Board, profile: &Profile) -> bool {
        [&board.sensor, &as_first_described(board)]
            .into_iter()
            .any(|sensor| checksum(board, sensor, &profile.mode) == self.board)
    }
}

/// The board's sensor without those corrections to a shipped description that change no sample.
fn as_first_described(board: &Board) -> Sensor {
    let mut sensor = board.sensor.clone();
    // A bridge's firmware makes the start pulse.
    if sensor.part.as_deref() == Some("m118-232c3") && board.capture.active_bridge().is_some() {
        sensor.start_clocks = 1;
    }
    sensor
}

/// The JSON object of some fields of a struct, in this order, with the names of a board file.
macro_rules! object {
    ($value:expr; $($field:ident),*) => {{
        let members = [$(
            format!("{}:{}", json(&stringify!($field).replace('_', "-")), json(&$value.$field))
        ),*];
        format!("{{{}}}", members.join(","))
    }};
}

fn checksum(board: &Board, sensor: &Sensor, mode: &Mode) -> u32 {
    let (chip, capture, motion) = (&board.chip, &board.capture, &board.motion);
    let mut mode = mode.clone();
    mode.retain(|name, value| !ADDED_SETTINGS.contains(&(name, &value.to_string())));
    let wire = object!(chip.wire;
        latency, phase, byte_order, frame_bits, read_bit_last, serial_limit, offset_inverted);
    let sensor = object!(sensor;
        dpi, pixels, dummy, black, skip, trailing, outputs, inputs, back_inputs, reversed,
        back_reversed, row_offsets, stagger, back_offset, polarity, rest_level, saturation,
        clocks_per_pixel, start_clocks, min_pixel_rate, max_pixel_rate, color_matrix);
    let exposure = object!(board.exposure; initial, min, max, fixed);
    let mut description = format!(
        "[[{},{},{wire},{}],[{sensor},{},{exposure}],{},{}]",
        json(&chip.model),
        json(&chip.reference),
        json(&mode),
        json(&board.light.kind),
        json(&(capture.kind, capture.active_bridge().map(|bridge| bridge.pixel_rate))),
        json(&(motion.kind, motion.strip_start, motion.strip_length)),
    );
    description.extend(board.calibration.assumed_bow.as_ref().map(json));
    crc32fast::hash(description.as_bytes())
}

fn json(value: &impl Serialize) -> String {
    // None of a board's values can fail to serialize.
    serde_json::to_string(value).unwrap_or_default()
}
