//! The part of the firmware that reads set-ups, of either version, and answers those of version 2.

use std::collections::BTreeMap;

use super::score::Score;
use super::travel::Move;
use super::window::Window;
use crate::board::{Board, Contract, Framing, LightKind, MotionKind, Sim};
use crate::sim::clock::{Nanoseconds, nanoseconds};
use crate::sim::violations::Violations;
use crate::units::Hertz;

const COMMAND: [u8; 2] = [0xA5, 0x45];
const COMMAND_BYTES: usize = 18;
const SETUP: [u8; 3] = [0xA5, 0x53, 2];
const ANSWER: [u8; 3] = [0xA5, 0x41, 2];
/// A message that pauses for this long is given up.
const SILENCE: Nanoseconds = 100_000_000;
/// From one pulse that works a shutter to the next.
const CLEARING: Nanoseconds = 10_000;

const READOUT: u8 = 0x01;
const PACING: u8 = 0x02;
const EXPOSURES: u8 = 0x03;
const PIXEL_RATE: u8 = 0x04;
const IDLE: u8 = 0x05;
const GATE: u8 = 0x06;
const PIXEL: u8 = 0x07;
const AFTER: u8 = 0x08;
const WINDOWS: u8 = 0x09;
const MOVE: u8 = 0x0A;
const VERDICT: u8 = 0x40;
const READOUTS: u8 = 0x41;
/// A section with this bit in its tag may be skipped.
const OPTIONAL: u8 = 0x80;

/// Why a set-up is refused: a code, the section at fault, and words.
pub struct Refusal(u8, u8, &'static str);

impl Refusal {
    fn unknown(tag: u8) -> Self {
        Self(1, tag, "")
    }

    fn malformed(tag: u8) -> Self {
        Self(2, tag, "")
    }

    fn beyond(tag: u8, words: &'static str) -> Self {
        Self(3, tag, words)
    }
}

/// The fields of a section, one after another.
pub struct Fields<'a>(u8, &'a [u8]);

impl Fields<'_> {
    /// The next one, of so many `bytes`.
    pub fn take(&mut self, bytes: usize) -> Result<u64, Refusal> {
        let field = self.1.split_off(..bytes).ok_or(Refusal::malformed(self.0))?;
        Ok(field.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte)))
    }

    /// The next one, which is signed and of four bytes.
    pub fn take_signed(&mut self) -> Result<i64, Refusal> {
        Ok((self.take(4)? as i32).into())
    }

    /// The refusal of this section.
    pub fn malformed(&self) -> Refusal {
        Refusal::malformed(self.0)
    }

    /// Its refusal for asking the impossible.
    pub fn beyond(&self, words: &'static str) -> Refusal {
        Refusal::beyond(self.0, words)
    }

    pub fn is_empty(&self) -> bool {
        self.1.is_empty()
    }
}

/// What the bridge has been built to do, or told to.
#[derive(Clone)]
pub struct Settings {
    pub rate: Hertz,
    /// Pixel periods in a read-out.
    pub periods: usize,
    /// The bytes of a pixel period, once a set-up has told them.
    pub period_bytes: Option<u16>,
    pub padding: usize,
    pub is_framed: bool,
    pub is_free_running: bool,
    pub steps_per_line: u32,
    pub step_period: Nanoseconds,
    /// One for each phase.
    pub exposures: Vec<Nanoseconds>,
    /// If there are any, they take the place of the exposures.
    pub windows: Vec<Window>,
    /// It takes the place of the pacing.
    pub travel: Option<Move>,
    /// Whether only a read-out can empty the sensor of steady light.
    is_shutterless: bool,
    /// The waveform, if it was sent one.
    pub score: Option<Score>,
}

impl Settings {
    /// The read-outs of a line.
    pub fn phases(&self) -> usize {
        if self.windows.is_empty() { self.exposures.len() } else { self.windows.len() }
    }

    /// The exposure, or the window, that was asked for in a `phase`.
    pub fn exposure(&self, phase: usize) -> Nanoseconds {
        self.windows.get(phase).map_or_else(|| self.exposures[phase], |window| window.length)
    }

    /// Whether a read-out is clocked during the next window.
    pub fn overlaps(&self) -> bool {
        self.travel.is_some_and(|travel| travel.overlaps)
    }

    /// Whether a pulse on the chip's auto-cycle pin follows each read-out.
    pub fn cycles_color(&self) -> bool {
        self.windows.is_empty() || self.score.as_ref().is_some_and(|score| score.has_after)
    }

    /// The time that emptying the sensor takes, before a move.
    pub fn emptying(&self) -> Nanoseconds {
        let has_lamp = self.exposures.len() == 1;
        match self.score.as_ref().map(|score| score.interlude) {
            Some(told) if has_lamp && told.has_shutter => {
                CLEARING * u64::from(told.clearing_pulses)
            }
            _ => self.clocking(),
        }
    }

    /// The time that clocking a read-out takes.
    pub fn clocking(&self) -> Nanoseconds {
        nanoseconds(Hertz(self.rate.0 / self.periods as f64).period())
    }

    /// How long the sensor gathers light if the bridge is set to `exposure`.
    pub fn real_exposure(&self, exposure: Nanoseconds) -> Nanoseconds {
        if self.is_shutterless { exposure.max(self.clocking()) } else { exposure }
    }
}

pub struct Firmware {
    pub settings: Settings,
    /// The read-outs that the last run began.
    pub readouts: u32,
    contract: Contract,
    takes_commands: bool,
    only_rate: Option<Hertz>,
    longest_exposure: Nanoseconds,
    /// An unfinished message, and when its last byte came.
    heard: (Vec<u8>, Nanoseconds),
}

impl Firmware {
    pub fn new(board: &Board, sim: &Sim) -> Self {
        let (bridge, sensor) = (board.capture.active_bridge(), &board.sensor);
        let is_free_running = board.capture.is_free_running();
        let has_motor = is_free_running && board.motion.kind != MotionKind::Continuous;
        let motor = board.motion.motor.as_ref().filter(|_| has_motor);
        let contract = sim.bridge.contract.or(bridge.map(|bridge| bridge.contract));
        let longest = sim.bridge.longest_exposure.map(|time| nanoseconds(time.duration()));
        let rate = sim.bridge.pixel_rate.or(bridge.map(|bridge| bridge.pixel_rate));
        Self {
            settings: Settings {
                rate: rate.unwrap_or(Hertz(1.0)),
                periods: sensor.periods() + board.capture.flush_pixels,
                period_bytes: None,
                padding: 0,
                is_framed: bridge.is_some_and(|bridge| bridge.framing == Framing::Framed),
                is_free_running,
                steps_per_line: motor.map_or(0, |motor| motor.steps_per_line),
                step_period: motor.map_or(0, |motor| nanoseconds(motor.start_rate.period())),
                exposures: vec![
                    nanoseconds(board.exposure.initial.duration());
                    board.light.phases()
                ],
                is_shutterless: sensor.shutter == Some(false)
                    && board.light.kind == LightKind::Lamp,
                score: None,
                windows: Vec::new(),
                travel: None,
            },
            readouts: 0,
            contract: contract.unwrap_or_default(),
            takes_commands: !board.exposure.fixed,
            only_rate: sim.bridge.pixel_rate,
            longest_exposure: longest.unwrap_or(Nanoseconds::MAX),
            heard: (Vec::new(), 0),
        }
    }

    /// Takes bytes from the host at time `now`. Gives the answer to a set-up that they complete.
    pub fn hear(
        &mut self,
        bytes: &[u8],
        now: Nanoseconds,
        violations: &mut Violations,
    ) -> Option<Vec<u8>> {
        let (mut heard, then) = std::mem::take(&mut self.heard);
        if now.saturating_sub(then) >= SILENCE {
            heard.clear();
        }
        heard.extend_from_slice(bytes);
        let mut answer = None;
        while heard.len() >= 6 {
            let length = 10 + usize::from(u16::from_le_bytes([heard[4], heard[5]]));
            let is_setup = self.contract == Contract::Answered && heard.starts_with(&SETUP);
            let is_command = heard.starts_with(&COMMAND);
            let used = if is_setup {
                length
            } else if is_command {
                COMMAND_BYTES
            } else {
                1
            };
            let Some(message) = heard.get(..used) else { break };
            let is_sound = if is_setup {
                self.answer(message).map(|reply| answer = Some(reply)).is_some()
            } else {
                is_command && self.obey(message, violations) || message == [0]
            };
            violations.require(is_sound, "a command to the bridge was malformed");
            heard.drain(..used);
        }
        self.heard = (heard, now);
        answer
    }

    /// Acts on a command of the first version, and tells whether it was sound.
    fn obey(&mut self, command: &[u8], violations: &mut Violations) -> bool {
        violations.require(self.takes_commands, "a command came to a bridge that takes none");
        let (start, sum) = command.split_at(COMMAND_BYTES - 2);
        if start.iter().copied().map(u16::from).sum::<u16>().to_le_bytes() != sum {
            return false;
        }
        for (exposure, bytes) in self.settings.exposures.iter_mut().zip(start[2..].as_chunks().0) {
            *exposure = self.longest_exposure.min(u32::from_le_bytes(*bytes).into());
        }
        self.settings.period_bytes = start.last_chunk().copied().map(u16::from_le_bytes);
        true
    }

    /// Acts on a set-up of version 2. A damaged one has no answer.
    fn answer(&mut self, message: &[u8]) -> Option<Vec<u8>> {
        let (message, crc) = message.split_last_chunk()?;
        if crc32fast::hash(message).to_le_bytes() != *crc {
            return None;
        }
        let verdict = match &message[6..] {
            [] => vec![0, 0],
            sections => match self.read(sections).map(|settings| self.settings = settings) {
                Ok(()) => vec![0, 0],
                Err(Refusal(code, tag, words)) => [&[code, tag], words.as_bytes()].concat(),
            },
        };
        let long = |number: u64| (number as u32).to_le_bytes();
        let sections = [
            (VERDICT, verdict),
            (EXPOSURES, self.settings.exposures.iter().copied().flat_map(long).collect()),
            (PIXEL_RATE, long(self.settings.rate.0.round() as u64).to_vec()),
            (READOUTS, self.readouts.to_le_bytes().to_vec()),
        ];
        let sized = |body: &[u8]| [&(body.len() as u16).to_le_bytes(), body].concat();
        let body = sections.map(|(tag, body)| [vec![tag], sized(&body)].concat()).concat();
        let mut answer = [&ANSWER[..], &[message[3]], &sized(&body)].concat();
        answer.extend(crc32fast::hash(&answer).to_le_bytes());
        Some(answer)
    }

    fn read(&self, mut bytes: &[u8]) -> Result<Settings, Refusal> {
        let mut sections = BTreeMap::new();
        while let Some(&tag) = bytes.split_off_first() {
            let mut rest = Fields(tag, bytes);
            let length = rest.take(2)? as usize;
            let body;
            (body, bytes) = rest.1.split_at_checked(length).ok_or(Refusal::malformed(tag))?;
            if !(READOUT..=MOVE).contains(&tag) && tag & OPTIONAL == 0 {
                return Err(Refusal::unknown(tag));
            }
            sections.insert(tag, body);
        }
        let section = |tag| Fields(tag, sections.get(&tag).copied().unwrap_or_default());
        let [mut readout, mut pacing, mut times] = [READOUT, PACING, EXPOSURES].map(section);
        let (periods, period_bytes, bus_bits, padding) =
            (readout.take(4)?, readout.take(2)?, readout.take(1)?, readout.take(2)?);
        let (flags, steps, _pulse, step_period) =
            (pacing.take(1)?, pacing.take(2)?, pacing.take(4)?, pacing.take(4)?);
        let rate = Hertz(section(PIXEL_RATE).take(4)? as f64);
        let score = Score::read(periods as i64, [IDLE, GATE, PIXEL, AFTER].map(section))?;
        if score.words() * bus_bits != period_bytes * 8 {
            return Err(Refusal::malformed(PIXEL));
        }
        let has_leds = flags & 4 != 0;
        let optional = |tag| sections.contains_key(&tag).then(|| section(tag));
        let travel = optional(MOVE).map(Move::read).transpose()?;
        let windows = match optional(WINDOWS) {
            Some(fields) => Window::read_all(fields, has_leds)?,
            None if travel.is_some() => return Err(Refusal::malformed(WINDOWS)),
            None => Vec::new(),
        };
        if windows.iter().any(|window| window.length > self.longest_exposure) {
            return Err(Refusal::beyond(WINDOWS, "too long for the timer"));
        }
        let mut settings = Settings {
            windows,
            travel,
            is_shutterless: !has_leds && !score.interlude.has_shutter,
            score: Some(score),
            rate: self.only_rate.unwrap_or(rate),
            periods: periods as usize,
            period_bytes: Some(period_bytes as u16),
            padding: padding as usize,
            is_framed: flags & 1 != 0,
            is_free_running: flags & 2 != 0,
            steps_per_line: steps as u32,
            step_period,
            exposures: Vec::new(),
        };
        if settings.periods != self.settings.periods {
            return Err(Refusal::beyond(READOUT, "the sensor has another length"));
        }
        for _ in 0..if has_leds { 3 } else { 1 } {
            let exposure = times.take(4)?;
            if exposure > self.longest_exposure {
                return Err(Refusal::beyond(EXPOSURES, "too long for the timer"));
            }
            settings.exposures.push(settings.real_exposure(exposure));
        }
        if times.is_empty() { Ok(settings) } else { Err(Refusal::malformed(EXPOSURES)) }
    }
}
