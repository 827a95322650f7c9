//! The waveform in a set-up of version 2, and the edges that playing it gives.

use std::ops::Range;

use super::firmware::{Fields, Refusal};
use crate::sim::chips::ClockPin;
use crate::sim::clock::Nanoseconds;
use crate::sim::sensor::SensorPin;
use crate::sim::wiring::Wire;
use crate::units::Hertz;

/// Times are in these parts of a pixel period.
const TICKS: i64 = 1 << 16;
/// The code of the event that takes a word from the bus.
const READ: u8 = 0x80;

/// What each line is wired to, in the order of their numbers.
const LINES: [Wire; 9] = [
    Wire::Clock(ClockPin::Adc),
    Wire::Clock(ClockPin::ResetSample),
    Wire::Clock(ClockPin::VideoSample),
    Wire::Clock(ClockPin::Clamp),
    Wire::Sensor(SensorPin::Start),
    Wire::Sensor(SensorPin::Clock),
    Wire::Sensor(SensorPin::Reset),
    Wire::Sensor(SensorPin::Clamp),
    Wire::Sensor(SensorPin::Gate),
];
/// The least that the lines are idle before a read-out, as the exposure passes.
const EXPOSING: Nanoseconds = 10_000;

#[derive(Clone, PartialEq)]
struct Event {
    code: u8,
    at: i64,
    /// The pixel periods from whose beginnings it is timed.
    periods: Range<i64>,
}

/// How the bridge is told to treat the sensor between read-outs.
#[derive(Clone, Copy, PartialEq)]
pub struct Interlude {
    pub keeps_running: bool,
    /// Whether a lamp's light is emptied by start pulses alone.
    pub has_shutter: bool,
    pub clearing_pulses: u8,
}

/// Every event of a read-out.
#[derive(Clone, PartialEq)]
pub struct Score {
    pub interlude: Interlude,
    /// Whether anything is played after the last period.
    pub has_after: bool,
    events: Vec<Event>,
    /// The lines that are high between read-outs.
    idle: u64,
    /// The nanoseconds for which the lines are idle before the gate.
    rest: Nanoseconds,
}

impl Score {
    /// Reads the four sections of a read-out of so many `periods`.
    pub fn read(periods: i64, sections: [Fields<'_>; 4]) -> Result<Self, Refusal> {
        let [mut idle, gate, pixel, after] = sections;
        let (levels, rest, flags, pulses) =
            (idle.take(2)?, idle.take(4)?, idle.take(1)?, idle.take(1)?);
        if pulses == 0 {
            return Err(idle.malformed());
        }
        let interlude = Interlude {
            keeps_running: flags & 1 != 0,
            has_shutter: flags & 2 != 0,
            clearing_pulses: pulses as u8,
        };
        let (mut events, has_after) = (Vec::new(), !after.is_empty());
        for (mut fields, period) in [(gate, Some(0)), (pixel, None), (after, Some(periods))] {
            while !fields.is_empty() {
                let (code, at) = (fields.take(1)? as u8, fields.take_signed()?);
                let periods = match period {
                    Some(period) => period..period + 1,
                    None => fields.take_signed()?.max(-1)..fields.take_signed()?.min(periods),
                };
                // The chip's clock has been running before the first period.
                let is_running = code >> 1 == 0 && period.is_none();
                let periods = periods.start - i64::from(is_running)..periods.end;
                events.push(Event { code, at, periods });
            }
        }
        Ok(Self { interlude, has_after, events, idle: levels, rest })
    }

    /// The bus words that a pixel period gives.
    pub fn words(&self) -> u64 {
        self.events.iter().filter(|event| event.code == READ).count() as u64
    }

    /// Each wire that moves, its level and the time, in the order of time.
    pub fn edges(&self, rate: Hertz) -> Vec<(Wire, bool, Nanoseconds)> {
        let moves = self.events.iter().filter(|event| event.code != READ);
        let mut edges: Vec<_> = moves
            .flat_map(|Event { code, at, periods }| {
                periods.clone().map(move |period| (period * TICKS + at, period, *code))
            })
            .collect();
        edges.sort_by_key(|&(ticks, period, _)| (ticks, period));
        let first = edges.first().map_or(0, |edge| edge.0);
        let tick = 1e9 / rate.0 / TICKS as f64;
        let begins = self.rest.max(EXPOSING);
        let time = |ticks: i64| begins + ((ticks - first) as f64 * tick).round() as Nanoseconds;
        let edge = |(ticks, _, code): (i64, i64, u8)| {
            Some((*LINES.get(usize::from(code >> 1))?, code & 1 == 1, time(ticks)))
        };
        let idle = (0..).zip(LINES).filter(|(line, _)| self.idle >> line & 1 == 1);
        idle.map(|(_, wire)| (wire, true, 0)).chain(edges.into_iter().filter_map(edge)).collect()
    }
}
