//! The firmware of a bridge, written from `docs/bridge.md`.

mod firmware;
mod port;
mod score;
mod travel;
mod window;

pub use self::score::Interlude;
pub use self::travel::Event;
pub use self::window::Flash;

use self::firmware::{Firmware, Settings};
use self::port::Port;
use self::score::Score;
use self::travel::Travel;
use super::clock::Nanoseconds;
use super::noise::Noise;
use super::violations::Violations;
use super::wiring::Wire;
use crate::board::{Board, CaptureKind, Sim};

const SYNC: [u8; 4] = [0xA5, 0x5A, 0xC3, 0x3C];
/// What an SPI slave pads an answer to.
const ANSWER_BYTES: usize = 256;
/// What the bridge and the kernel hold between them.
const CAPACITY: usize = 8 << 20;
/// By how much a window may be shorter than a read-out that is meant to fill it.
const ROUNDING: Nanoseconds = 10;
const TOO_SHORT: &str = "a sensor with no shutter was to be exposed for less than a read-out";

/// What can befall a read-out, half-way through it.
#[derive(Debug, Clone, Copy)]
pub enum Damage {
    Lost(usize),
    Added(usize),
    NibbleLost,
    Stall,
    Overrun,
}

/// How far a run has come.
#[derive(Default)]
struct Run {
    counter: u32,
    phase: usize,
    has_overrun: bool,
    is_stalled: bool,
    /// Once a nibble is lost, the half byte that waits for its other half.
    spare_nibble: Option<u8>,
    /// When the latest read-out will have arrived, and how many bytes it has.
    busy_until: Nanoseconds,
    in_flight: usize,
    /// The bytes in a sound read-out, with its header and its padding.
    frame_bytes: usize,
    travel: Option<Travel>,
}

pub struct Bridge {
    pub port: Port,
    firmware: Firmware,
    kind: CaptureKind,
    /// Answers that have reached a command port. Without one they go the way of the pixels.
    pub answers: Option<Vec<u8>>,
    /// The lines by which it keeps ahead of the host, when it runs free.
    lead: usize,
    /// The bytes that the kernel gathers before it hands any over.
    pub block_bytes: usize,
    played: Option<Score>,
    is_running: bool,
    run: Run,
    /// Bytes for the host, of which it has had the first `sent`.
    queue: Vec<u8>,
    sent: usize,
}

impl Bridge {
    pub fn new(board: &Board, sim: &Sim) -> Self {
        let command = board.capture.active_bridge().and_then(|bridge| bridge.command.as_ref());
        Self {
            port: Port::new(board, sim),
            firmware: Firmware::new(board, sim),
            kind: board.capture.kind,
            answers: command.map(|_| Vec::new()),
            lead: sim.bridge.lead.into(),
            block_bytes: 0,
            played: None,
            is_running: false,
            run: Run::default(),
            queue: Vec::new(),
            sent: 0,
        }
    }

    pub fn settings(&self) -> &Settings {
        &self.firmware.settings
    }

    pub fn is_running(&self) -> bool {
        self.is_running
    }

    /// Whether lines are coming, whatever the host does.
    pub fn is_streaming(&self) -> bool {
        self.is_running && self.settings().is_free_running || self.is_moving()
    }

    /// Whether the present run is a move.
    pub fn is_moving(&self) -> bool {
        self.run.travel.is_some()
    }

    /// The next event of a move, if it is due by `now`: its time, and the light since the last.
    pub fn next_event(&mut self, now: Nanoseconds) -> Option<(Nanoseconds, Event, Vec<Flash>)> {
        self.run.travel.as_mut()?.next_event(now)
    }

    pub fn has_overrun(&self) -> bool {
        self.run.has_overrun
    }

    pub fn frame_bytes(&self) -> usize {
        self.run.frame_bytes
    }

    /// When the next bytes will arrive, if that is after `now`.
    pub fn next_arrival(&self, now: Nanoseconds) -> Option<Nanoseconds> {
        let command = self.port.next_arrival().filter(|_| !self.is_running);
        let planned = self.run.travel.as_ref().and_then(Travel::next_arrival);
        let times = [command, planned, Some(self.run.busy_until)];
        times.into_iter().flatten().filter(|&time| time > now).min()
    }

    /// Whether the next read-out ends a line.
    pub fn is_last_phase(&self) -> bool {
        self.run.phase + 1 == self.settings().phases()
    }

    /// The exposure of a read-out that begins at time `start`, outside a move, and its light.
    pub fn next_exposure(
        &self,
        start: Nanoseconds,
        violations: &mut Violations,
    ) -> (Nanoseconds, Vec<Flash>) {
        let (settings, phase) = (self.settings(), self.run.phase);
        let wanted = settings.exposure(phase);
        let exposure = settings.real_exposure(wanted);
        violations.require(exposure == wanted, TOO_SHORT);
        let time = start..start + exposure;
        match settings.windows.get(phase) {
            Some(window) => (exposure, window.flashes(time, |clock| clock)),
            None => (exposure, vec![Flash { color: phase, time }]),
        }
    }

    /// Flags windows that cannot be played as they were asked for.
    pub fn check_windows(&self, has_transfer_gate: bool, violations: &mut Violations) {
        let settings = self.settings();
        for window in &settings.windows {
            let length = window.length + ROUNDING;
            violations.require(settings.real_exposure(length) == length, TOO_SHORT);
            violations.require(
                !settings.overlaps() || length >= settings.clocking(),
                "a window was shorter than the read-out that overlaps it",
            );
            violations.require(
                window.holds_its_flashes(),
                "an LED was to be lit for longer than its window",
            );
        }
        violations.require(
            !settings.overlaps() || has_transfer_gate,
            "windows were to overlap the read-outs of a sensor with no transfer gate",
        );
    }

    pub fn set_running(&mut self, is_running: bool, now: Nanoseconds, violations: &mut Violations) {
        let is_early = is_running && self.port.is_busy();
        violations.require(!is_early, "`run` became active before the bridge had its set-up");
        if std::mem::replace(&mut self.is_running, is_running) {
            self.firmware.readouts = self.run.counter;
        }
        let asked = self.settings().travel.filter(|_| is_running);
        let travel = asked.map(|asked| Travel::begin(asked, self.settings(), now));
        self.run = Run { busy_until: now, travel, ..Run::default() };
        // What has been sent waits in the kernel, beyond the reach of `run`.
        if self.kind == CaptureKind::Spi {
            self.discard();
        }
    }

    /// The edges of a read-out, if it has been sent a waveform since the last call.
    pub fn take_new_edges(&mut self) -> Option<Vec<(Wire, bool, Nanoseconds)>> {
        let settings = &self.firmware.settings;
        let score = settings.score.as_ref().filter(|&score| self.played.as_ref() != Some(score))?;
        Some(self.played.insert(score.clone()).edges(settings.rate))
    }

    /// Forgets the bytes that the host has not read.
    pub fn discard(&mut self) {
        self.queue.clear();
        (self.sent, self.run.in_flight) = (0, 0);
    }

    /// Leaves rubbish in the kernel's buffer.
    pub fn litter(&mut self, count: u16, noise: &mut Noise) {
        if self.kind == CaptureKind::Stream {
            self.queue.extend((0..count).map(|_| noise.bits() as u8));
        }
    }

    /// Whether a pulse on `trigger` starts a read-out.
    pub fn accepts_trigger(&self, now: Nanoseconds, violations: &mut Violations) -> bool {
        if self.is_moving() {
            return false;
        }
        let is_idle = now >= self.run.busy_until;
        violations.require(self.is_running, "the bridge was triggered while `run` was inactive");
        violations.require(is_idle, "the bridge was triggered before the last read-out had come");
        self.is_running && is_idle && !self.settings().is_free_running
    }

    /// When a free-running bridge begins its next read-out: by `now`, unless it is to get ahead.
    ///
    /// Unless time `is_paced`, it is otherwise never more than a read-out ahead of the host.
    pub fn next_start(&self, now: Nanoseconds, is_paced: bool) -> Option<Nanoseconds> {
        let (waiting, run) = (self.queue.len() - self.sent, &self.run);
        if !self.is_streaming() || self.is_moving() {
            return None;
        }
        let lead = self.lead * self.settings().phases() * run.frame_bytes;
        if waiting < lead && !run.is_stalled && !run.has_overrun {
            return Some(run.busy_until);
        }
        let is_wanted = waiting < run.frame_bytes.max(self.block_bytes).max(1);
        let is_due = now >= run.busy_until && (is_paced || is_wanted);
        is_due.then_some(if is_paced { run.busy_until } else { now })
    }

    /// The host queues the bytes of a command.
    pub fn receive(&mut self, bytes: &[u8], now: Nanoseconds, violations: &mut Violations) {
        violations.require(!self.is_running, "a command came while `run` was active");
        self.port.send(bytes, now);
    }

    /// Acts on the commands that have come by `now`, unless it is busy with a run.
    pub fn attend(&mut self, now: Nanoseconds, violations: &mut Violations) {
        if self.is_running {
            return;
        }
        while let Some((then, bytes)) = self.port.take_command(now) {
            if let Some(answer) = self.firmware.hear(&bytes, then, violations) {
                self.port.answer(answer, then);
            }
        }
        while let Some(mut answer) = self.port.take_answer(now) {
            if self.kind == CaptureKind::Spi && self.answers.is_none() {
                answer.resize(ANSWER_BYTES, 0);
                self.discard();
            }
            self.answers.as_mut().unwrap_or(&mut self.queue).extend(answer);
        }
    }

    /// Sends the read-out that begins at time `start`, and whose bus words `convert` appends.
    ///
    /// In a move it begins with its gate, and otherwise with its exposure.
    pub fn send(
        &mut self,
        start: Nanoseconds,
        damage: Option<Damage>,
        convert: impl FnOnce(&mut Vec<u8>),
    ) {
        if self.sent >= self.queue.len() - self.sent {
            self.queue.drain(..std::mem::take(&mut self.sent));
        }
        let first = self.queue.len();
        if self.settings().is_framed {
            self.queue.extend(SYNC.into_iter().chain(self.run.counter.to_le_bytes()));
        }
        convert(&mut self.queue);
        self.queue.resize(self.queue.len() + self.settings().padding, 0);
        self.run.frame_bytes = self.queue.len() - first;
        self.shift_nibbles(first);
        let is_full = self.queue.len() - self.sent > CAPACITY.max(2 * self.run.frame_bytes);
        if self.run.is_stalled {
            self.queue.truncate(first);
        } else if let Some(damage) = is_full.then_some(Damage::Overrun).or(damage) {
            self.suffer(damage, first);
        }

        let (run, settings) = (&mut self.run, &self.firmware.settings);
        let phases = settings.phases();
        // The motor must be able to follow with no ramp.
        let shortest = settings.step_period * u64::from(settings.steps_per_line) / phases as u64;
        run.in_flight = self.queue.len() - first;
        let takes = match run.travel {
            Some(_) => settings.clocking(),
            None => (settings.exposure(run.phase) + settings.clocking()).max(shortest),
        };
        run.busy_until = start + takes;
        run.counter = run.counter.wrapping_add(1);
        run.phase = (run.phase + 1) % phases;
    }

    /// The bytes that have arrived by `now`, and have not been read.
    pub fn arrived(&self, now: Nanoseconds) -> &[u8] {
        let in_flight = if now < self.run.busy_until { self.run.in_flight } else { 0 };
        &self.queue[self.sent..(self.queue.len() - in_flight).max(self.sent)]
    }

    /// The host has read so many of them.
    pub fn consume(&mut self, count: usize) {
        self.sent += count;
    }

    /// Damages the read-out that begins at byte `first` of the queue.
    fn suffer(&mut self, damage: Damage, first: usize) {
        let (middle, end) = (first.midpoint(self.queue.len()), self.queue.len());
        match damage {
            Damage::Lost(count) => drop(self.queue.drain(middle..end.min(middle + count))),
            Damage::Added(count) => drop(self.queue.splice(middle..middle, vec![0x55; count])),
            Damage::NibbleLost => {
                self.run.spare_nibble = Some(self.queue.remove(middle) & 0xF);
                self.shift_nibbles(middle);
            }
            Damage::Stall => {
                self.queue.truncate(middle);
                self.run.is_stalled = true;
            }
            Damage::Overrun => {
                self.queue.truncate(first);
                self.run.has_overrun = true;
            }
        }
    }

    /// After the loss of a nibble, packs the bytes from `first` on half a byte out of step.
    fn shift_nibbles(&mut self, first: usize) {
        let Some(spare) = &mut self.run.spare_nibble else { return };
        for byte in &mut self.queue[first..] {
            (*byte, *spare) = (*spare << 4 | *byte >> 4, *byte & 0xF);
        }
    }
}
