//! Trying a waveform on twins of the chip and the sensor, which leaves the parts themselves alone.

use super::Error;
use super::chips::Chip;
use super::clock::Nanoseconds;
use super::sensor::Sensor;
use super::violations::Violations;
use super::wiring::Wire;
use crate::board::{Board, Sim};

/// The active pixels of the twin sensor: enough for any number of outputs, and quick to build.
const PIXELS: usize = 96;

/// What the parts' datasheets forbid in these `edges`: each a wire, its level, and the time.
///
/// The sensor's pins begin at their idle levels, and the chip's low. Times must not decrease.
pub fn rehearse(
    board: &Board,
    sim: &Sim,
    chip: &Chip,
    edges: impl IntoIterator<Item = (Wire, bool, Nanoseconds)>,
) -> Result<Vec<String>, Error> {
    let mut board = board.clone();
    // A bridge makes any second phase from the first.
    (board.sensor.pixels, board.capture.gpio) = (PIXELS, None);
    let (mut chip, mut violations) = (chip.twin(), Violations::default());
    let mut sensor = Sensor::new(&board, sim, &chip)?;
    for (wire, high, now) in edges {
        match wire {
            Wire::Clock(pin) => {
                chip.set_clock(pin, high, now, || sensor.sample(now, false, &mut violations));
            }
            Wire::Sensor(pin) => {
                if let Some(gated) = sensor.set(pin, high, now, &mut violations) {
                    sensor.begin_readout(gated, now);
                }
            }
            _ => {}
        }
    }
    sensor.check_readout(&chip, &mut violations);
    Ok([chip.violations.take(), violations.take()].concat())
}
