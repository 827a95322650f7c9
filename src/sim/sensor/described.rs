//! The chart of a sensor with no model of its own, which is whatever the board says of it.

use super::chart::{Chart, Count, Gate, PINS, SensorPin, Stage};
use crate::board::clocking::{self, Line, Moment, Step};
use crate::board::{Polarity, Sensor, Sim};
use crate::sim::clock::Nanoseconds;
use crate::sim::stopwatch::Limit;

pub fn chart(sensor: &Sensor, sim: &Sim) -> Chart {
    let clocking = &sensor.clocking;
    let mut idle = [false; PINS];
    clocking.idle.iter().for_each(|&line| idle[pin(line) as usize] = true);
    let [gate, pixel] = [&clocking.gate, &clocking.pixel].map(|steps| moments(steps, idle));
    let moves = |line| pixel.contains(&Moment::Edge(line, true));
    let is_contact = sim.flaws.are_real() && sensor.polarity == Polarity::Rising;
    Chart {
        layout: None,
        lit: [sensor.lit_before.min(sensor.skip), sensor.lit_after.min(sensor.trailing)]
            .map(|count| vec![1.0; count]),
        idle,
        gate: Gate {
            transfers: sensor.transfer_gate.unwrap_or(!is_contact),
            has_shutter: sensor.has_shutter(),
            clocks: gate.is_empty().then_some(sensor.start_clocks..=sensor.start_clocks),
            ..Gate::default()
        },
        count: count(sensor, idle, &gate, &pixel),
        stage: match sensor.reset_level {
            _ if moves(Line::Reset) => Stage::Reset { has_clamp: moves(Line::Clamp) },
            Some(false) => Stage::Held,
            None if !pixel.is_empty() && !sensor.has_reset_level() => Stage::Held,
            _ => Stage::Clocked,
        },
        settling: 0,
        rates: [sensor.min_pixel_rate, sensor.max_pixel_rate],
        limits: clocking.limits.iter().filter_map(limit).collect(),
    }
}

fn pin(line: Line) -> SensorPin {
    match line {
        Line::Start => SensorPin::Start,
        Line::Clock => SensorPin::Clock,
        Line::Reset => SensorPin::Reset,
        Line::Clamp => SensorPin::Clamp,
        Line::Gate => SensorPin::Gate,
    }
}

/// Some `steps` edge by edge.
fn moments(steps: &[Step], idle: [bool; PINS]) -> Vec<Moment> {
    let mut moments = Vec::new();
    for step in steps {
        match step {
            Step::Together(together) => moments.extend(together),
            &Step::Clocks(count) => {
                let level = clock_edges(&moments).last().unwrap_or(idle[SensorPin::Clock as usize]);
                let cycle = [!level, level].map(|high| Moment::Edge(Line::Clock, high));
                moments.extend(cycle.repeat(count.into()));
            }
        }
    }
    moments
}

/// The levels that the clock takes.
fn clock_edges(moments: &[Moment]) -> impl Iterator<Item = bool> {
    moments.iter().filter_map(|moment| match *moment {
        Moment::Edge(Line::Clock, high) => Some(high),
        _ => None,
    })
}

/// A pixel comes out on the last edge of the clock before the chip is to sample it.
fn count(sensor: &Sensor, idle: [bool; PINS], gate: &[Moment], pixel: &[Moment]) -> Count {
    let before_video = pixel.split(|moment| *moment == Moment::Video).next().unwrap_or_default();
    let on_rise = clock_edges(before_video).last().or(clock_edges(pixel).last()).unwrap_or(true);
    let clocks = |moments| clock_edges(moments).filter(|&high| high == on_rise).count() as u32;
    let (first, each) = match clocks(pixel) {
        0 => (1, sensor.clocks_per_pixel),
        each => (clocks(before_video), each),
    };
    let last_edge = gate.iter().enumerate().rev().find_map(|(index, moment)| match *moment {
        Moment::Edge(line @ (Line::Start | Line::Gate), high) => Some((index, (pin(line), high))),
        _ => None,
    });
    let start = idle[SensorPin::Start as usize];
    let (begins, lead_in) = match last_edge {
        _ if sensor.clocking.start_in_line => ((SensorPin::Start, !start), 0),
        Some((index, edge)) => (edge, clocks(&gate[index..])),
        None => ((SensorPin::Start, start), 0),
    };
    let never_stops = sensor.clocking.keep_running;
    Count { on_rise, never_stops, first: lead_in + first, each, ..Count::rises_after(begins) }
}

/// A limit between two edges. The clock stops between read-outs, so it is held to no greatest time.
fn limit(limit: &clocking::Limit) -> Option<Limit> {
    let (Moment::Edge(from, rises), Moment::Edge(to, then_rises)) = (limit.from, limit.to) else {
        return None;
    };
    let edge = |line, high| if high { pin(line).timed().rise() } else { pin(line).timed().fall() };
    let is_gate = [from, to].iter().all(|line| matches!(line, Line::Start | Line::Gate));
    Some(Limit {
        name: format!("the sensor's time from \"{}\" to \"{}\"", limit.from, limit.to).into(),
        from: edge(from, rises),
        to: edge(to, then_rises),
        least: limit.min.map_or(0, |least| least.0 as Nanoseconds),
        most: limit.max.filter(|_| is_gate).map_or(Nanoseconds::MAX, |most| most.0.ceil() as _),
    })
}
