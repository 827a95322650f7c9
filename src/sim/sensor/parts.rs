//! The sensors that have a model of their own, each written from its maker's timing chart.
//!
//! Nothing here comes from a board's description of its sensor, which these are there to check.
//! Only its levels and its polarity stand, since an amplifier may change them.

use super::chart::{Chart, Count, Gate, Layout, PINS, SensorPin, Stage};
use crate::sim::stopwatch::{Pin, at_least, between};
use crate::units::Hertz;

const SH: Pin = SensorPin::Start.timed();
const CLOCK: Pin = SensorPin::Clock.timed();
const RS: Pin = SensorPin::Reset.timed();
const CP: Pin = SensorPin::Clamp.timed();
const ICG: Pin = SensorPin::Gate.timed();

/// The part numbers that [`chart`] knows.
pub const NAMES: [&str; 4] = ["m118-232c3", "pi227", "tcd1304", "tcd1708d"];
const CHARTS: [fn() -> Chart; 4] = [m118, pi227, tcd1304, tcd1708d];

/// The chart of a part, if there is one.
pub fn chart(part: &str) -> Option<Chart> {
    NAMES.iter().position(|name| *name == part).map(|index| CHARTS[index]())
}

fn tcd1304() -> Chart {
    let mut idle = [false; PINS];
    idle[SensorPin::Gate as usize] = true;
    Chart {
        layout: Some(Layout { dummy: 16, black: 13, skip: 3, trailing: 14 }),
        lit: [vec![0.5, 1.0, 1.0], [&[1.0, 1.0, 1.0, 0.5], &[0.0; 8][..], &[1.0, 1.0]].concat()],
        idle,
        gate: Gate { transfers: true, has_shutter: true, width: Some(1000), ..Gate::default() },
        // The first pixel is out as soon as ICG has risen.
        count: Count {
            begins_high: true,
            never_stops: true,
            first: 0,
            each: 4,
            ..Count::rises_after((SensorPin::Gate, true))
        },
        stage: Stage::Held,
        settling: 0,
        rates: [Some(Hertz(0.2e6)), Some(Hertz(1e6))],
        limits: vec![
            between([100, 1000], ICG.fall(), SH.rise(), "the time from ICG's fall to SH"),
            at_least(1000, SH.rise(), SH.fall(), "SH's pulse"),
            at_least(1000, SH.fall(), ICG.rise(), "the time from SH to ICG's rise"),
            at_least(10_000, SH.fall(), SH.fall(), "the exposure"),
        ],
    }
}

fn tcd1708d() -> Chart {
    Chart {
        layout: Some(Layout { dummy: 13, black: 48, skip: 3, trailing: 8 }),
        lit: [vec![1.0; 3], vec![1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0]],
        idle: [false; PINS],
        gate: Gate {
            transfers: true,
            width: Some(1000),
            needs_first_phase: true,
            ..Gate::default()
        },
        count: Count { has_two_phases: true, ..Count::rises_after((SensorPin::Start, false)) },
        stage: Stage::Reset { has_clamp: true },
        settling: 20,
        rates: [None, Some(Hertz(15e6))],
        limits: vec![
            at_least(200, CLOCK.rise(), SH.rise(), "the time from phi1's rise to SH (t1)"),
            between([1000, 5000], SH.rise(), SH.fall(), "SH's pulse (t3)"),
            at_least(200, SH.fall(), CLOCK.fall(), "the time from SH to phi1's fall (t5)"),
            at_least(10, RS.rise(), RS.fall(), "RS's pulse (t9)"),
            at_least(10, CP.rise(), CP.fall(), "CP's pulse (t13)"),
            at_least(10, RS.fall(), CP.fall(), "the time from RS's fall to CP's (t17)"),
            at_least(200, CP.fall(), SH.rise(), "the time from CP to SH (t18)"),
            at_least(200, SH.fall(), RS.rise(), "the time from SH to RS (t19)"),
        ],
    }
}

/// It has no datasheet. Firmware that drives it counts two clocks of start pulse within the line.
fn m118() -> Chart {
    contact([2, 38, 12], 2, [None, Some(Hertz(4e6))])
}

/// It has none either. Its maker's other parts must see the start pulse on one clock only, and its
/// first pixel is taken to come on the next.
fn pi227() -> Chart {
    contact([1, 0, 0], 1, [Some(Hertz(0.2e6)), Some(Hertz(5.5e6))])
}

/// A contact sensor, whose line begins with the first clock that sees its start pulse.
fn contact(
    [dummy, skip, trailing]: [usize; 3],
    most_start_clocks: u32,
    rates: [Option<Hertz>; 2],
) -> Chart {
    Chart {
        layout: Some(Layout { dummy, black: 0, skip, trailing }),
        lit: Default::default(),
        idle: [false; PINS],
        gate: Gate { clocks: Some(1..=most_start_clocks), ..Gate::default() },
        count: Count::rises_after((SensorPin::Start, true)),
        stage: Stage::Held,
        settling: 0,
        rates,
        limits: vec![
            at_least(1, SH.either(), CLOCK.rise(), "the start pulse's set-up time"),
            at_least(1, CLOCK.rise(), SH.either(), "the start pulse's hold time"),
        ],
    }
}
