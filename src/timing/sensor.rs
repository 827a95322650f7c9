//! What a sensor's description asks of the clocks, whatever the chip.

use std::time::Duration;

use super::{Limit, Line, Moment};
use crate::board::{Board, Contract, LightKind, Sensor, clocking};
use crate::units::{Hertz, Seconds};

pub const START: Line = Line::Sensor(clocking::Line::Start);
pub const CLOCK: Line = Line::Sensor(clocking::Line::Clock);

/// For a description with no gate of its own, in nanoseconds. Transfer gates need half of this.
const START_PULSE: f64 = 2000.0;
/// How long the register stands still on either side of such a transfer.
const START_GUARD: f64 = 500.0;

/// A sensor's pixel rate under this is a slip of the unit, and is not kept to.
pub const SLOWEST_RATE: Hertz = Hertz(100.0);

/// The description's limits, and those that its other keys imply.
pub fn limits(sensor: &Sensor) -> Vec<Limit> {
    let stated = sensor.clocking.limits.iter().map(|limit| {
        let name = limit.name.as_deref().unwrap_or("`sensor.clocking.limits`");
        let (min, max) = (limit.min.unwrap_or_default().0, limit.max.map(f64::from));
        Limit::between(name, limit.from.into(), limit.to.into(), min, max)
    });
    let mut limits: Vec<_> = stated.collect();
    if sensor.clocking.gate.is_empty() && sensor.start_periods() == 0 {
        limits.push(Limit::high("start pulse", START, START_PULSE));
        if sensor.start_clocks == 0 {
            let guard = |from, to| Limit::at_least("start guard", from, to, START_GUARD);
            limits
                .extend([guard(CLOCK.falls(), START.rises()), guard(START.falls(), CLOCK.rises())]);
        }
    }
    let period =
        |rate: Option<Hertz>| rate.filter(|rate| *rate >= SLOWEST_RATE).map(|rate| 1e9 / rate.0);
    let cycles = sensor.clock_cycles().max(1) as f64;
    let fastest =
        |min| Limit::at_least("`sensor.max-pixel-rate`", CLOCK.rises(), CLOCK.rises(), min);
    limits.extend(period(sensor.max_pixel_rate).map(|pixel| fastest(pixel / cycles)));
    let slowest =
        |max| Limit::between("`sensor.min-pixel-rate`", Moment::Video, Moment::Video, 0.0, max);
    limits.extend(period(sensor.min_pixel_rate).map(|pixel| slowest(Some(pixel))));
    limits
}

/// The shortest exposure that a board's bridge can make.
///
/// Under a lamp, a sensor with no shutter gathers light for as long as it takes to clock it empty.
pub fn least_exposure(board: &Board) -> Duration {
    // Firmware of the second version knows of no shutter but one that it is told of.
    let has_shutter = board.sensor.shutter.unwrap_or(!board.capture.keeps(Contract::Answered));
    let is_bound = board.light.kind == LightKind::Lamp && !has_shutter;
    let periods = (board.sensor.periods() + board.capture.flush_pixels) as f64;
    let bridge = board.capture.active_bridge().filter(|_| is_bound);
    bridge.map_or(Duration::ZERO, |bridge| Seconds(periods / bridge.pixel_rate.0).duration())
}
