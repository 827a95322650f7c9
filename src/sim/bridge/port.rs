//! The way of a command to the firmware, and of its answer back. Both take time.

use std::collections::VecDeque;

use crate::board::{Board, CaptureKind, Sim};
use crate::sim::clock::{Nanoseconds, nanoseconds};
use crate::sim::noise::Noise;
use crate::units::Milliseconds;

/// The speed of a UART that nobody has set.
const FIRST_BAUD: u32 = 9600;
/// How long ordinary firmware takes to notice a command, at most.
const DELAY: Milliseconds = Milliseconds(2.0);

/// Bytes that are on their way, each lot with the time at which it arrives.
#[derive(Default)]
struct Wire {
    lots: VecDeque<(Nanoseconds, Vec<u8>)>,
    /// When the last byte will have left.
    free_at: Nanoseconds,
}

impl Wire {
    fn take(&mut self, now: Nanoseconds) -> Option<(Nanoseconds, Vec<u8>)> {
        self.lots.pop_front_if(|(due, _)| *due <= now)
    }
}

pub struct Port {
    /// The speed of the bridge's end, if it is a UART.
    baud: Option<u32>,
    /// Whether the host's end has another.
    is_mismatched: bool,
    delay: Nanoseconds,
    inbound: Wire,
    outbound: Wire,
}

impl Port {
    pub fn new(board: &Board, sim: &Sim) -> Self {
        let capture = &board.capture;
        let stream = capture.stream.as_ref().filter(|_| capture.kind == CaptureKind::Stream);
        let baud = match capture.active_bridge().filter(|bridge| bridge.command.is_some()) {
            Some(bridge) => bridge.command_baud.or(Some(FIRST_BAUD)),
            None => stream.and_then(|stream| stream.baud),
        };
        let share = 1.0 - f64::from(Noise::new(sim.seed, "firmware").within(0.5).abs());
        let ordinary = Milliseconds(if sim.flaws.are_real() { DELAY.0 * share } else { 0.0 });
        Self {
            baud: sim.bridge.command_baud.or(baud).filter(|&baud| baud > 0),
            is_mismatched: false,
            delay: nanoseconds(sim.bridge.delay.unwrap_or(ordinary).duration()),
            inbound: Wire::default(),
            outbound: Wire::default(),
        }
    }

    /// The host opens its end.
    pub fn open(&mut self, baud: Option<u32>) {
        self.is_mismatched = self.baud.is_some_and(|own| own != baud.unwrap_or(FIRST_BAUD));
        self.outbound.lots.clear();
    }

    /// The host queues `bytes`.
    pub fn send(&mut self, bytes: &[u8], now: Nanoseconds) {
        self.inbound.free_at = self.inbound.free_at.max(now) + self.time_for(bytes);
        let heard = bytes.iter().map(|&byte| if self.is_mismatched { byte << 1 } else { byte });
        self.inbound.lots.push_back((self.inbound.free_at + self.delay, heard.collect()));
    }

    /// The firmware queues an answer.
    pub fn answer(&mut self, bytes: Vec<u8>, now: Nanoseconds) {
        self.outbound.free_at = self.outbound.free_at.max(now) + self.time_for(&bytes);
        self.outbound.lots.push_back((self.outbound.free_at, bytes));
    }

    /// When the host's last byte will have left.
    pub fn drained_at(&self) -> Nanoseconds {
        self.inbound.free_at
    }

    /// Whether the firmware has yet to see something that the host has sent.
    pub fn is_busy(&self) -> bool {
        !self.inbound.lots.is_empty()
    }

    /// When the next bytes arrive, at either end.
    pub fn next_arrival(&self) -> Option<Nanoseconds> {
        [&self.inbound, &self.outbound].iter().filter_map(|wire| Some(wire.lots.front()?.0)).min()
    }

    /// Bytes that have reached the firmware by `now`, and when they did.
    pub fn take_command(&mut self, now: Nanoseconds) -> Option<(Nanoseconds, Vec<u8>)> {
        self.inbound.take(now)
    }

    /// An answer that has reached the host by `now`.
    pub fn take_answer(&mut self, now: Nanoseconds) -> Option<Vec<u8>> {
        self.outbound.take(now).map(|(_, bytes)| bytes)
    }

    fn time_for(&self, bytes: &[u8]) -> Nanoseconds {
        self.baud.map_or(0, |baud| bytes.len() as u64 * 10_000_000_000 / u64::from(baud))
    }
}
