//! Why a world cannot be built.

use std::fmt::Display;
use std::io;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use afescan_client::spelling;

use super::chips::MAX_LATENCY;
use super::light::{self, LEDS};
use super::strip;
use crate::board::{Board, Sim};
use crate::units::Quantity;

/// The `[sim]` table names something that cannot be simulated.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A key has a value that makes no sense.
    #[error("{key}: {cause}")]
    Setting {
        /// The dotted key.
        key: &'static str,
        /// What is wrong with it.
        cause: String,
    },
    /// A document is missing, damaged, too large or of another format.
    #[error("cannot read the document {}: {cause}", path.display())]
    Document {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// The trace cannot be created.
    #[error("cannot write the trace {}: {source}", path.display())]
    Trace {
        /// The file.
        path: PathBuf,
        /// The kernel's answer.
        source: io::Error,
    },
}

impl Error {
    pub(super) fn setting(key: &'static str, cause: impl Display) -> Self {
        Self::Setting { key, cause: cause.to_string() }
    }
}

/// Checks that each of some `values` of a `key` is in range.
pub fn within<T: PartialOrd + Display>(
    key: &'static str,
    values: impl IntoIterator<Item = T>,
    range: RangeInclusive<T>,
) -> Result<(), Error> {
    let (min, max) = (range.start(), range.end());
    let stray = values.into_iter().find(|value| !range.contains(value));
    stray.map_or(Ok(()), |value| {
        Err(Error::setting(key, format!("{value} is out of range; give {min} to {max}")))
    })
}

/// As [`within`], with the range in the quantity's own unit.
pub fn measures<Q: Quantity>(
    key: &'static str,
    values: impl IntoIterator<Item = Q>,
    range: RangeInclusive<f64>,
) -> Result<(), Error> {
    let check = |value: Q| Q::UNIT.check(value.into(), range.clone());
    values.into_iter().try_for_each(check).map_err(|refusal| Error::setting(key, refusal))
}

fn one_of(key: &'static str, name: Option<&String>, valid: &[&str]) -> Result<(), Error> {
    let chosen = name.map(|name| spelling::choose(name, valid)).transpose();
    chosen.map(drop).map_err(|unknown| Error::setting(key, unknown))
}

/// Refuses a table that would otherwise simulate something else than was meant.
pub fn check(board: &Board, sim: &Sim) -> Result<(), Error> {
    within("sim.wire.latency", sim.wire.latency, 1..=MAX_LATENCY)?;
    within("sim.wire.phase", sim.wire.phase, 0..=1)?;
    within("sim.wire.frame-bits", sim.wire.frame_bits, 12..=16)?;
    light::check(sim)?;
    strip::check(sim)?;
    super::photodiodes::check(sim)?;

    let (faults, sensor) = (&sim.faults, &board.sensor);
    let inputs: Vec<_> = sensor.inputs.iter().chain(&sensor.back_inputs).map(|s| &**s).collect();
    one_of("sim.faults.stuck-channel", faults.stuck_channel.as_ref(), &inputs)?;
    one_of("sim.faults.dead-led", faults.dead_led.as_ref(), &LEDS)?;
    within("sim.faults.data-stuck-low", &faults.data_stuck_low, &0..=&15)?;
    within("sim.faults.data-stuck-high", &faults.data_stuck_high, &0..=&15)?;
    within("sim.faults.data-swapped", faults.data_swapped.into_iter().flatten(), 0..=15)?;
    within("sim.faults.data-shorted", faults.data_shorted.into_iter().flatten(), 0..=15)?;
    within("sim.faults.data-open", &faults.data_open, &0..=&15)?;
    within("sim.faults.dead-pixels", &faults.dead_pixels, &0..=&(sensor.pixels - 1))?;
    within("sim.faults.hot-pixels", &faults.hot_pixels, &0..=&(sensor.pixels - 1))?;
    measures("sim.faults.gpio-call-time", faults.gpio_call_time, 0.000_001..=1000.0)?;
    within("sim.faults.late-wakeups", [faults.late_wakeups], 0.0..=1.0)?;
    measures("sim.faults.late-by", faults.late_by, 0.0..=10_000.0)?;
    within("sim.faults.interrupted-reads", [faults.interrupted_reads], 0.0..=0.99)?;
    within("sim.faults.lamp-level", faults.lamp_level, 0.0..=1000.0)?;
    within("sim.faults.lamp-drift", [faults.lamp_drift], -1000.0..=1000.0)?;
    measures("sim.faults.dark-offset", [faults.dark_offset], -12_000.0..=12_000.0)?;
    measures("sim.faults.black-drift", [faults.black_drift], -12_000.0..=12_000.0)
}
