//! Measuring the chip's pipeline: light must begin and end exactly where the sensor sees it.

use std::ops::Range;

use super::bus::{Fit, cycles_per_period};
use super::light::{Exposed, Response, VISIBLE};
use super::{Check, Finding, Status};
use crate::afe::Timing;
use crate::board::{Board, ByteOrder, MotionKind, Sensor, WireFacts};

/// The longest latency that is tried, in clock cycles.
const MOST_CYCLES: u32 = 64;
/// The pixels inside an edge that must be lit, and those outside it that must be dark.
const LIT_PIXELS: usize = 5;
const DARK_PIXELS: usize = 3;
/// How far up an edge a pixel counts as lit. A CCD's outermost pixel may get only half the light.
const THRESHOLD: f64 = 0.3;
/// The least height of an edge, as a share of the line's typical pixel.
const LEAST_STEP: f64 = 0.2;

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
    // Where several serve, as when a chip repeats its words, the board file's stands, or else as
    // much of it as can.
    wires.sort_by_key(|wire| {
        (!lies_as(wire, &stated), wire.byte_order != stated.byte_order, wire.phase != stated.phase)
    });

    if let Some(wire) = wires.iter().find(|wire| has_sharp_edges(&board.sensor, front, wire)) {
        return (wire.clone(), compare(wire, &stated, timing));
    }
    let distance = |wire: &&WireFacts| wire.latency.unwrap_or(0).abs_diff(timing.latency);
    let is_plausible = wires.first().filter(|wire| lies_as(wire, &stated));
    let guess = is_plausible.or(wires.iter().min_by_key(distance)).unwrap_or(&stated).clone();
    let is_lit = front.view.route.bus_under(&guess).is_ok_and(|bus| {
        front.view.layout.taps.iter().any(|tap| front.typical_rise(&bus, tap) > VISIBLE)
    });
    let is_conveyor = board.motion.kind == MotionKind::Continuous;
    let finding = match (guess == stated, is_lit) {
        (true, false) => {
            Finding::new(Check::Timing, Status::Skipped, "the latency shows only in light")
        }
        (true, true) if is_conveyor => Finding::new(
            Check::Timing,
            Status::Warning,
            "the latency is not known, as light does not begin and end at the active pixels under \
             any; put a white card in view, as wide as the sensor sees, and run the doctor again; \
             if that does not help, check the sensor's pixel counts, `sensor.lit-before`, \
             `sensor.lit-after` and `capture.flush-pixels`",
        ),
        (true, true) => Finding::new(
            Check::Timing,
            Status::Warning,
            "light does not begin and end at the active pixels under any latency; check the \
             sensor's pixel counts, `sensor.lit-before`, `sensor.lit-after` and \
             `capture.flush-pixels`, and that the strip is as wide as the sensor",
        ),
        (false, _) => {
            let mut finding = compare(&guess, &stated, timing);
            finding.message +=
                "; the latency may be out by whole pixels, since no edge of light was seen";
            if is_conveyor {
                finding.message += "; put a white card in view";
            }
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

/// Whether every tap that sees light sees it from the first pixel that should to the last.
fn has_sharp_edges(sensor: &Sensor, side: &Exposed, wire: &WireFacts) -> bool {
    let Ok(bus) = side.view.route.bus_under(wire) else { return false };
    let layout = &side.view.layout;
    let first = layout.active.start.saturating_sub(sensor.lit_before);
    let end = layout.active.end + sensor.lit_after;
    let inside = LIT_PIXELS.min(end - first);
    let edges = [
        (first..first + inside, first.saturating_sub(DARK_PIXELS)..first),
        (end - inside..end, end..end + DARK_PIXELS),
    ];
    let taps = layout.taps.iter().map(|tap| (tap, side.typical_rise(&bus, tap)));
    let mut lit_taps = taps.filter(|(_, typical)| typical.abs() >= VISIBLE).peekable();
    lit_taps.peek().is_some()
        && lit_taps.all(|(tap, typical)| {
            let shares = |periods: &Range<usize>| -> Vec<_> {
                side.rises(&bus, tap, periods.clone()).iter().map(|rise| rise / typical).collect()
            };
            edges.iter().all(|(lit, dark)| is_edge(shares(lit), &shares(dark)))
        })
}

/// Whether there is a step between these pixels, each given as a share of the line's typical one.
///
/// It is judged by its own foot and top. The ends of a line get less light than its middle, and
/// blur, flare and blooming put some on pixels that should have none.
fn is_edge(mut lit: Vec<f64>, dark: &[f64]) -> bool {
    lit.sort_by(f64::total_cmp);
    let Some(&top) = lit.get(lit.len() / 2) else { return false };
    let foot = dark.iter().copied().reduce(f64::min).unwrap_or(0.0).max(0.0);
    let threshold = foot + THRESHOLD * (top - foot);
    top - foot > LEAST_STEP
        && lit.iter().all(|&share| share > threshold)
        && dark.iter().all(|&share| share.abs() <= threshold)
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
