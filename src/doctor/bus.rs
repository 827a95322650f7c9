//! Finding stuck and crossed data lines, and where samples begin, from a [`Sweep`].

use super::light::Response;
use super::sweep::{Ramps, Sweep};
use super::wiring::{LevelsSeen, Wiring};
use super::{Check, Finding};
use crate::afe::{BusFormat, Route};
use crate::board::{Board, ByteOrder, CaptureKind, WireFacts};

/// One reading beats another only if it is smoother by this factor. Chance does less.
const CLEARLY: f64 = 0.93;
/// Rougher ramps than this, whose steps are out by 30 %, are no ramps.
const MOST_ROUGHNESS: f64 = 0.09;
/// Codes that come this close to a bit's weight should have set that bit at some time.
const NEARLY: f64 = 0.995;

pub enum Verdict {
    Readable(Fit),
    Stuck(Finding),
    /// The bus does not follow the offset DAC, however it is read.
    Unresponsive(Finding),
}

/// The reading of the bus that makes the smoothest ramps.
pub struct Fit {
    pub wiring: Wiring,
    /// The wire facts that make them, each standing for those whole pixel periods away.
    pub wires: Vec<WireFacts>,
}

pub fn judge(board: &Board, sweeps: &[Sweep], response: &Response) -> Verdict {
    let width = sweeps[0].view.route.bus.word_bits;
    let mut seen = LevelsSeen::default();
    let excerpts = sweeps.iter().flat_map(|sweep| &sweep.excerpts).map(Vec::as_slice);
    excerpts.chain(response.lines()).for_each(|bytes| seen.add(bytes));
    if (0..width).all(|line| seen.constant_level(line, width).is_some()) {
        return unresponsive("the pixel bus never changes");
    }
    let highest = highest_code(sweeps).max(response.highest_code());
    let stuck = (0..width).filter_map(|line| {
        let is_high = seen.constant_level(line, width)?;
        let bit =
            sweeps.iter().filter_map(|sweep| lowest_bit(&sweep.view.route.bus, line)).min()?;
        let was_due = is_high || f64::from(highest) >= NEARLY * f64::from(1 << bit);
        let level = if is_high { "high" } else { "low" };
        was_due.then(|| format!("{} is stuck {level}", name(board, line)))
    });
    let stuck: Vec<_> = stuck.collect();
    if !stuck.is_empty() {
        let message = format!("{}; look for a break, a short or a wrong pin", stuck.join(", and "));
        return Verdict::Stuck(Finding::failed(Check::DataLines, message));
    }
    fit(&board.chip.wire, sweeps, width)
        .map_or_else(|| unresponsive("the samples do not follow the offset DAC"), Verdict::Readable)
}

fn unresponsive(seen: &str) -> Verdict {
    let message = format!(
        "{seen}; check the chip's clock and sampling pins, that its output enable is low, that it \
         hears the control port, and that the sensor's dark level is near its reference"
    );
    Verdict::Unresponsive(Finding::failed(Check::DataLines, message))
}

fn highest_code(sweeps: &[Sweep]) -> u16 {
    let of_sweep = |sweep: &Sweep| {
        let bus = &sweep.view.route.bus;
        let highest_in = |bytes: &Vec<u8>| {
            let periods = 0..bytes.len() / bus.readout_bytes(1);
            periods
                .flat_map(|at| bus.lanes.iter().map(move |lane| bus.sample(bytes, lane, at)))
                .max()
        };
        sweep.excerpts.iter().filter_map(highest_in).max()
    };
    sweeps.iter().filter_map(of_sweep).max().unwrap_or(0)
}

/// The lowest bit of a sample that a line carries, if it carries any.
fn lowest_bit(bus: &BusFormat, line: usize) -> Option<usize> {
    let nibbles = bus.lanes.iter().flat_map(|lane| lane.nibbles.iter().zip([12, 8, 4, 0]));
    let carried = nibbles.filter(|&(&position, _)| bus.first_line(position) / 4 == line / 4);
    carried.map(|(_, shift)| shift + line % 4).min()
}

fn name(board: &Board, line: usize) -> String {
    let gpio = board.capture.gpio.as_ref().filter(|_| board.capture.kind == CaptureKind::Gpio);
    match gpio.and_then(|gpio| gpio.data.get(line)) {
        Some(pin) => format!("D{line} (GPIO line {})", pin.line),
        None => format!("D{line}"),
    }
}

/// Cycles of the chip's clock in a pixel period.
pub fn cycles_per_period(route: &Route) -> u32 {
    (route.bus.period * 4 / route.bus.word_bits) as u32 / route.timing().words_per_cycle
}

/// Every way that samples could lie within a pixel period.
fn alignments(stated: &WireFacts, route: &Route) -> Vec<WireFacts> {
    let mut wires = Vec::new();
    for byte_order in [ByteOrder::HighFirst, ByteOrder::LowFirst] {
        // Latency 0 is left out, because a mode may take a cycle off it.
        for latency in (1..=cycles_per_period(route)).map(Some) {
            for phase in (0..route.timing().words_per_cycle).map(Some) {
                wires.push(WireFacts { latency, phase, byte_order, ..stated.clone() });
            }
        }
    }
    wires
}

/// Uncrosses lines for as long as that clearly helps, starting from a straight bus.
fn fit(stated: &WireFacts, sweeps: &[Sweep], width: usize) -> Option<Fit> {
    let wires = alignments(stated, &sweeps[0].view.route);
    let judge = |wiring: Wiring| {
        let each = sweeps.iter().map(|sweep| sweep.ramps(&wiring, &wires));
        let ramps = each.reduce(|sum, more| sum.into_iter().zip(more).map(mean).collect());
        let ramps: Vec<_> = ramps.unwrap_or_default();
        (ramps.iter().map(|ramps| ramps.roughness).fold(f64::INFINITY, f64::min), wiring, ramps)
    };
    let mut best = judge(Wiring::straight(width));
    for _ in 0..width {
        match best.1.neighbours().map(judge).min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some(better) if better.0 < CLEARLY * best.0 => best = better,
            _ => break,
        }
    }
    let (least, wiring, ramps) = best;
    let smoothest =
        wires.into_iter().zip(ramps).filter(|(_, ramps)| CLEARLY * ramps.roughness <= least);
    let wires = smoothest.map(|(wire, ramps)| WireFacts {
        offset_inverted: wire.offset_inverted != ramps.are_inverted,
        ..wire
    });
    (least <= MOST_ROUGHNESS).then(|| Fit { wiring, wires: wires.collect() })
}

fn mean((a, b): (Ramps, Ramps)) -> Ramps {
    Ramps { roughness: a.roughness.midpoint(b.roughness), ..a }
}

impl Fit {
    pub fn finding(&self, board: &Board) -> Finding {
        let name = |line| name(board, line);
        let seen = match self.wiring.strays()[..] {
            [] => {
                let lines = self.wiring.lines().len();
                let message =
                    format!("the {lines} lines follow a sweep of the offset DAC, in order");
                return Finding::ok(Check::DataLines, message);
            }
            [(low, high), _] => format!("{} and {} are swapped", name(low), name(high)),
            ref strays => {
                let strays = strays.iter().map(|&(pin, line)| format!("D{pin} on {}", name(line)));
                format!(
                    "the lines are out of order, with {}",
                    strays.collect::<Vec<_>>().join(", ")
                )
            }
        };
        match board.capture.gpio.as_ref().filter(|_| board.capture.kind == CaptureKind::Gpio) {
            Some(gpio) => {
                let pins: Vec<_> =
                    self.wiring.lines().iter().map(|&line| &gpio.data[line]).collect();
                Finding::failed(
                    Check::DataLines,
                    format!("{seen}; rewire them, or reorder the pins"),
                )
                .setting("capture.gpio.data", pins)
            }
            None => Finding::failed(Check::DataLines, format!("{seen}; rewire them at the bridge")),
        }
    }
}
