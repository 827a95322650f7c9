//! Measuring the chip's pipeline: light must begin and end exactly at the active pixels.

use super::bus::{Fit, cycles_per_period};
use super::light::{Exposed, Response, VISIBLE};
use super::{Check, Finding, Status};
use crate::afe::Timing;
use crate::board::{Board, ByteOrder, WireFacts};

/// The longest latency that is tried, in clock cycles.
const MOST_CYCLES: u32 = 64;
/// Pixels on each side of an edge that must be lit, or not.
const EDGE_PIXELS: usize = 4;

/// The wire facts as far as they can be measured, and how they compare with the board file's.
pub fn measure(board: &Board, fit: &Fit, response: &Response) -> (WireFacts, Finding) {
    let front = &response.sides[0];
    let (timing, cycles) = (front.view.route.timing(), cycles_per_period(&front.view.route));
    let stated = filled(&board.chip.wire, timing);
    let mut wires: Vec<_> = (0..=MOST_CYCLES)
        .flat_map(|latency| {
            let is_aligned =
                move |wire: &&WireFacts| wire.latency.map(|l| l % cycles) == Some(latency % cycles);
            let aligned = fit.wires.iter().filter(is_aligned);
            aligned.map(move |wire| WireFacts { latency: Some(latency), ..wire.clone() })
        })
        .collect();
    // Where several serve, as when a chip repeats its words, the board file's stands.
    wires.sort_by_key(|wire| !lies_as(wire, &stated));

    if let Some(wire) = wires.iter().find(|wire| has_sharp_edges(front, wire)) {
        return (wire.clone(), compare(wire, &stated, timing));
    }
    let distance = |wire: &&WireFacts| wire.latency.unwrap_or(0).abs_diff(timing.latency);
    let is_plausible = wires.first().filter(|wire| lies_as(wire, &stated));
    let guess = is_plausible.or(wires.iter().min_by_key(distance)).unwrap_or(&stated).clone();
    let is_lit = front.view.route.bus_under(&guess).is_ok_and(|bus| {
        front.view.layout.taps.iter().any(|tap| front.typical_rise(&bus, tap) > VISIBLE)
    });
    let finding = match (guess == stated, is_lit) {
        (true, false) => {
            Finding::new(Check::Timing, Status::Skipped, "the latency shows only in light")
        }
        (true, true) => Finding::new(
            Check::Timing,
            Status::Warning,
            "light does not begin and end at the active pixels under any latency; check the \
             sensor's pixel counts and `capture.flush-pixels`, and that the strip is as wide as the sensor",
        ),
        (false, _) => {
            let mut finding = compare(&guess, &stated, timing);
            finding.message +=
                "; the latency may be out by whole pixels, since no edge of light was seen";
            finding
        }
    };
    (guess, finding)
}

/// The facts with the driver's defaults written out.
fn filled(wire: &WireFacts, timing: Timing) -> WireFacts {
    let (latency, phase) =
        (wire.latency.or(Some(timing.latency)), wire.phase.or(Some(timing.phase)));
    WireFacts { latency, phase, ..wire.clone() }
}

fn lies_as(a: &WireFacts, b: &WireFacts) -> bool {
    (a.latency, a.phase, a.byte_order) == (b.latency, b.phase, b.byte_order)
}

/// Whether every tap that sees light sees it from its first active pixel to its last, and no further.
fn has_sharp_edges(side: &Exposed, wire: &WireFacts) -> bool {
    let Ok(bus) = side.view.route.bus_under(wire) else { return false };
    let layout = &side.view.layout;
    let edges = [layout.active.start, layout.active.end];
    let mut lit_taps = 0;
    for tap in &layout.taps {
        let typical = side.typical_rise(&bus, tap).abs();
        if typical < VISIBLE {
            continue;
        }
        lit_taps += 1;
        for periods in edges.map(|edge| edge.saturating_sub(EDGE_PIXELS)..edge + EDGE_PIXELS) {
            // The ends of a line get less light than its middle.
            let is_lit = side
                .rises(&bus, tap, periods.clone())
                .into_iter()
                .map(|rise| rise.abs() > typical / 4.0);
            if !is_lit.eq(periods.map(|period| layout.active.contains(&period))) {
                return false;
            }
        }
    }
    lit_taps > 0
}

fn compare(measured: &WireFacts, stated: &WireFacts, timing: Timing) -> Finding {
    let describe = |wire: &WireFacts| {
        let first = if wire.byte_order == ByteOrder::HighFirst { "high" } else { "low" };
        let (latency, phase) =
            (wire.latency.unwrap_or(timing.latency), wire.phase.unwrap_or(timing.phase));
        let offset = if wire.offset_inverted { ", offset inverted" } else { "" };
        format!("latency {latency}, phase {phase}, {first} byte first{offset}")
    };
    if measured == stated {
        return Finding::ok(Check::Timing, format!("measured {}, as expected", describe(measured)));
    }
    let message = format!("measured {}, but expected {}", describe(measured), describe(stated));
    let mut finding = Finding::failed(Check::Timing, message);
    if measured.latency != stated.latency {
        finding = finding.setting("chip.wire.latency", measured.latency);
    }
    if measured.phase != stated.phase {
        finding = finding.setting("chip.wire.phase", measured.phase);
    }
    if measured.byte_order != stated.byte_order {
        finding = finding.setting("chip.wire.byte-order", measured.byte_order);
    }
    if measured.offset_inverted != stated.offset_inverted {
        finding = finding.setting("chip.wire.offset-inverted", measured.offset_inverted);
    }
    finding
}
