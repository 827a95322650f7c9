//! The firmware of a bridge, written from `docs/bridge.md`.

use super::clock::{Nanoseconds, nanoseconds};
use super::noise::Noise;
use super::violations::Violations;
use crate::board::{Board, CaptureKind, Framing};
use crate::units::Hertz;

const SYNC: [u8; 4] = [0xA5, 0x5A, 0xC3, 0x3C];
const SETUP_COMMAND: [u8; 2] = [0xA5, 0x45];
const COMMAND_BYTES: usize = 18;
/// What the bridge and the kernel hold between them.
const CAPACITY: usize = 8 << 20;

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
    /// The bytes in a sound read-out, with its header.
    frame_bytes: usize,
}

pub struct Bridge {
    pub rate: Hertz,
    is_framed: bool,
    is_free_running: bool,
    takes_commands: bool,
    /// Whether bytes that have been sent wait in the kernel, beyond the reach of `run`.
    has_kernel_buffer: bool,
    phases: usize,
    exposures: [Nanoseconds; 3],
    /// The bytes of a pixel period, once a command has told them.
    pub period_bytes: Option<u16>,
    /// The time that clocking a read-out takes.
    clocking: Nanoseconds,
    /// The least time for a read-out, so that the motor can follow without a ramp.
    shortest: Nanoseconds,
    command: Vec<u8>,
    is_running: bool,
    run: Run,
    /// Bytes for the host, of which it has had the first `sent`.
    queue: Vec<u8>,
    sent: usize,
}

impl Bridge {
    pub fn new(board: &Board) -> Self {
        let bridge = board.capture.active_bridge();
        let rate = bridge.map_or(Hertz(1.0), |bridge| bridge.pixel_rate);
        let periods = board.sensor.periods() + board.capture.flush_pixels;
        let (is_free_running, phases) = (board.capture.is_free_running(), board.light.phases());
        let motor = board.motion.motor.as_ref().filter(|_| is_free_running);
        let line = motor.map(|motor| motor.start_rate.period() * motor.steps_per_line);
        Self {
            rate,
            is_framed: bridge.is_some_and(|bridge| bridge.framing == Framing::Framed),
            is_free_running,
            takes_commands: !board.exposure.fixed,
            has_kernel_buffer: board.capture.kind == CaptureKind::Stream,
            phases,
            exposures: [nanoseconds(board.exposure.initial.duration()); 3],
            period_bytes: None,
            clocking: nanoseconds(Hertz(rate.0 / periods as f64).period()),
            shortest: nanoseconds(line.unwrap_or_default() / phases as u32),
            command: Vec::new(),
            is_running: false,
            run: Run::default(),
            queue: Vec::new(),
            sent: 0,
        }
    }

    pub fn is_running(&self) -> bool {
        self.is_running
    }

    /// Whether lines are coming, whatever the host does.
    pub fn is_streaming(&self) -> bool {
        self.is_running && self.is_free_running
    }

    pub fn has_overrun(&self) -> bool {
        self.run.has_overrun
    }

    pub fn frame_bytes(&self) -> usize {
        self.run.frame_bytes
    }

    /// When the latest read-out will have arrived.
    pub fn busy_until(&self) -> Nanoseconds {
        self.run.busy_until
    }

    /// The phase of the next read-out, and its exposure.
    pub fn next_exposure(&self) -> (usize, Nanoseconds) {
        (self.run.phase, self.exposures[self.run.phase])
    }

    pub fn set_running(&mut self, is_running: bool, now: Nanoseconds) {
        self.is_running = is_running;
        self.run = Run { busy_until: now, ..Run::default() };
        if !self.has_kernel_buffer {
            self.discard();
        }
    }

    /// Forgets the bytes that the host has not read.
    pub fn discard(&mut self) {
        self.queue.clear();
        (self.sent, self.run.in_flight) = (0, 0);
    }

    /// Leaves rubbish in the kernel's buffer.
    pub fn litter(&mut self, count: u16, noise: &mut Noise) {
        if self.has_kernel_buffer {
            self.queue.extend((0..count).map(|_| noise.bits() as u8));
        }
    }

    /// Whether a pulse on `trigger` starts a read-out.
    pub fn accepts_trigger(&self, now: Nanoseconds, violations: &mut Violations) -> bool {
        let is_idle = now >= self.run.busy_until;
        violations.require(self.is_running, "the bridge was triggered while `run` was inactive");
        violations.require(is_idle, "the bridge was triggered before the last read-out had come");
        self.is_running && is_idle && !self.is_free_running
    }

    /// When a free-running bridge begins its next read-out, if that is by `now`.
    ///
    /// Unless time `is_paced`, it is never more than a read-out ahead of the host.
    pub fn next_start(&self, now: Nanoseconds, is_paced: bool) -> Option<Nanoseconds> {
        let is_wanted = self.queue.len() - self.sent < self.run.frame_bytes.max(1);
        let is_due = self.is_streaming() && now >= self.run.busy_until && (is_paced || is_wanted);
        is_due.then_some(if is_paced { self.run.busy_until } else { now })
    }

    /// Takes the bytes of a command from the host.
    pub fn receive(&mut self, bytes: &[u8], violations: &mut Violations) {
        violations.require(!self.is_running, "a command came while `run` was active");
        violations.require(self.takes_commands, "a command came to a bridge that takes none");
        self.command.extend_from_slice(bytes);
        while let Some(command) = self.command.first_chunk::<COMMAND_BYTES>() {
            let [start @ .., low, high] = *command;
            let sum: u16 = start.iter().copied().map(u16::from).sum();
            if start.starts_with(&SETUP_COMMAND) && sum == u16::from_le_bytes([low, high]) {
                for (exposure, bytes) in self.exposures.iter_mut().zip(start[2..].as_chunks().0) {
                    *exposure = u32::from_le_bytes(*bytes).into();
                }
                self.period_bytes = start.last_chunk().copied().map(u16::from_le_bytes);
            } else {
                violations.record("a command to the bridge was malformed");
            }
            self.command.drain(..COMMAND_BYTES);
        }
    }

    /// Sends the read-out that begins at time `start`, and whose bus words `convert` appends.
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
        if self.is_framed {
            self.queue.extend(SYNC.into_iter().chain(self.run.counter.to_le_bytes()));
        }
        convert(&mut self.queue);
        self.run.frame_bytes = self.queue.len() - first;
        self.shift_nibbles(first);
        let is_full = self.queue.len() - self.sent > CAPACITY.max(2 * self.run.frame_bytes);
        if self.run.is_stalled {
            self.queue.truncate(first);
        } else if let Some(damage) = is_full.then_some(Damage::Overrun).or(damage) {
            self.suffer(damage, first);
        }

        let run = &mut self.run;
        run.in_flight = self.queue.len() - first;
        run.busy_until = start + (self.exposures[run.phase] + self.clocking).max(self.shortest);
        run.counter = run.counter.wrapping_add(1);
        run.phase = (run.phase + 1) % self.phases;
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
