//! Capture with no bridge: the daemon makes every clock edge and reads every bus word.

mod lines;
mod program;
mod stroke;

use std::sync::Arc;
use std::time::Duration;

use self::lines::Lines;
use self::program::{Call, Program};
use super::{Error, Plan, Result, Source, Stroke};
use crate::afe::SharedPins;
use crate::board::Board;
use crate::cancel::Cancel;
use crate::mechanics::Light;
use crate::timing::{Waveform, Window};
use crate::transport::{Clock, Transport};

/// How often a line is exposed before giving up on the scheduler.
const ATTEMPTS: u32 = 20;
/// How often it is for the sake of a gate that ran long, which does less harm than a lost page.
const GATE_ATTEMPTS: u32 = 4;
/// After a longer pause than this, the dark current that has gathered is thrown away.
const LONGEST_PAUSE: Duration = Duration::from_millis(100);
/// Emptying the sensor must fit into an exposure with this factor to spare.
const FLUSH_MARGIN: f64 = 1.3;
/// Pixels that keep a pace get this much more time than their calls take, to catch up in.
const PACE_MARGIN: f64 = 1.15;

/// What begins an exposure.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Opening {
    /// The light goes on.
    Flash,
    /// A shutter empties the pixels.
    Shutter,
    /// A transfer empties them, and its charge is clocked away during the exposure.
    Transfer,
    /// With no transfer gate, a read-out empties each in turn. The next must keep the same pace.
    Sweep,
}

pub struct Gpio {
    lines: Lines,
    opening: Opening,
    clearing_pulses: u32,
    tolerance: f64,
    clock: Arc<dyn Clock>,
    cancel: Cancel,
    readout: Program,
    flush: Program,
    shutter: Vec<Call>,
    /// The time of each pixel period, where that must be steady.
    pace: Option<Duration>,
    word_bits: usize,
    period_bytes: usize,
    exposures: Vec<Duration>,
    /// What takes their place during a move.
    windows: Vec<Window>,
    /// When the last read-out of this run ended.
    last_readout: Option<Duration>,
    /// When its exposure began.
    exposure_start: Option<Duration>,
    retakes: u32,
}

/// How an attempt at a read-out was timed.
struct Timing {
    start: Duration,
    /// The wanted exposure, plus the most by which any pixel's can have missed it.
    exposure: Duration,
    is_gate_late: bool,
}

impl Gpio {
    pub fn open(
        board: &Board,
        transport: &dyn Transport,
        cancel: Cancel,
    ) -> Result<(Self, SharedPins)> {
        let gpio = board.capture.gpio.as_ref().ok_or(Error::Missing("capture.gpio"))?;
        let (lines, shared) = Lines::open(board, transport, cancel.clone())?;
        let sensor = &board.sensor;
        let source = Self {
            lines,
            opening: match (board.is_light_flashed(), sensor.has_shutter()) {
                (true, _) => Opening::Flash,
                (false, true) => Opening::Shutter,
                (false, false) if sensor.has_transfer_gate() => Opening::Transfer,
                (false, false) => Opening::Sweep,
            },
            clearing_pulses: sensor.clocking.clearing_pulses,
            tolerance: gpio.exposure_tolerance,
            clock: transport.clock(),
            cancel,
            readout: Program::default(),
            flush: Program::default(),
            shutter: Vec::new(),
            pace: None,
            word_bits: 0,
            period_bytes: 0,
            exposures: Vec::new(),
            windows: Vec::new(),
            last_readout: None,
            exposure_start: None,
            retakes: 0,
        };
        Ok((source, shared))
    }

    fn pace_of(&self, readout: &Program) -> Duration {
        self.lines.time_of(readout.typical()).mul_f64(PACE_MARGIN)
    }

    fn play(&self, calls: &[Call]) -> Result<()> {
        self.lines.play(calls, |_, _| {})
    }

    /// Plays the periods of a `program` into `bytes`. Gives the most that one began behind its pace.
    fn clock_out(&self, program: &Program, bytes: &mut [u8]) -> Result<Duration> {
        let mut chunks = bytes.chunks_exact_mut(self.period_bytes);
        let (start, mut lateness) = (self.clock.now(), Duration::ZERO);
        for (periods, calls) in &program.periods {
            for period in periods.clone() {
                self.cancel.check()?;
                let bytes = if period < 0 { None } else { chunks.next() }.unwrap_or_default();
                bytes.fill(0);
                if let Some(due) = self.pace.map(|pace| start + pace * (period + 1) as u32) {
                    self.lines.spin_until(due)?;
                    lateness = lateness.max(self.clock.now() - due);
                }
                self.lines.play(calls, |word, value| {
                    program::store(self.word_bits, word, value, bytes)
                })?;
            }
        }
        Ok(lateness)
    }

    /// Throws away what a gate has brought, with no conversion.
    fn flush(&self) -> Result<Duration> {
        self.clock_out(&self.flush, &mut [])
    }

    /// Exposes once, up to the end of the gate.
    fn expose(&self, phase: usize, light: &Light, wanted: Duration) -> Result<Timing> {
        if self.opening == Opening::Flash {
            let before = self.clock.now();
            light.flash(1 << phase)?;
            let waited = self.cancel.sleep_until(&*self.clock, self.clock.now() + wanted);
            light.flash(0)?;
            let exposure = self.clock.now() - before;
            waited?;
            return Ok(Timing { start: before, exposure, is_gate_late: self.gate()? });
        }
        // Under a steady lamp the sensor gathers light from one start pulse to the next.
        let has_shutter = self.opening == Opening::Shutter;
        let opener = if has_shutter { &self.shutter } else { &self.readout.gate };
        if self.opening != Opening::Sweep {
            (1..self.clearing_pulses).try_for_each(|_| self.play(opener))?;
        }
        let before = self.clock.now();
        self.play(opener)?;
        let end = self.clock.now() + wanted.saturating_sub(self.lines.time_of(&self.readout.gate));
        let lateness = if has_shutter { Duration::ZERO } else { self.flush()? };
        self.cancel.sleep_until(&*self.clock, end)?;
        let is_gate_late = self.gate()?;
        let taken = (self.clock.now() - before).saturating_sub(self.lines.time_of(opener));
        Ok(Timing { start: before, exposure: taken.max(wanted + lateness), is_gate_late })
    }

    /// Plays the gate, and tells whether it may have broken a limit that it could have kept.
    fn gate(&self) -> Result<bool> {
        let (gate, before) = (&self.readout.gate, self.clock.now());
        self.play(gate)?;
        let excess = (self.clock.now() - before).saturating_sub(self.lines.time_of(gate));
        Ok(self.readout.gate_slack.is_some_and(|slack| excess > slack))
    }
}

impl Source for Gpio {
    fn shortest_exposure(&self, waveform: &Waveform) -> Duration {
        let timed = self.lines.set_time.mul_f64(self.tolerance.recip());
        let flush = || Program::flush(waveform, &self.lines);
        let whole =
            |pixel: Duration| pixel * waveform.periods as u32 + self.lines.time_of(&flush().gate);
        match self.opening {
            Opening::Flash => timed,
            Opening::Shutter => timed.max(self.lines.time_of(&flush().gate)),
            Opening::Transfer => whole(self.lines.time_of(flush().typical())).mul_f64(FLUSH_MARGIN),
            Opening::Sweep => {
                let pace = self.pace_of(&Program::readout(waveform, &self.lines, |_| true));
                whole(pace) + 2 * pace + timed
            }
        }
    }

    fn call_time(&self) -> Option<Duration> {
        Some(self.lines.set_time)
    }

    fn start(&mut self, plan: &Plan) -> Result<()> {
        let (waveform, lines) = (&*plan.waveform, &self.lines);
        let is_wanted = |word| plan.every_word || program::holds_sample(&plan.bus, word);
        self.readout = Program::readout(waveform, lines, is_wanted);
        (self.flush, self.shutter) =
            (Program::flush(waveform, lines), Program::shutter(waveform, lines));
        self.pace = (self.opening == Opening::Sweep).then(|| self.pace_of(&self.readout));
        (self.word_bits, self.period_bytes) = (plan.bus.word_bits, plan.bus.readout_bytes(1));
        self.exposures.clone_from(&plan.exposures);
        self.windows = plan.schedule.as_ref().map(|it| it.windows.clone()).unwrap_or_default();
        (self.last_readout, self.retakes) = (None, 0);
        Ok(())
    }

    /// Exposes and reads until the scheduler lets that happen on time.
    ///
    /// Steps are not taken back, so a further attempt stands at the end of its `stroke`.
    fn read(
        &mut self,
        phase: usize,
        light: &Light,
        mut stroke: Option<Stroke<'_>>,
        readout: &mut [u8],
    ) -> Result<()> {
        let lit = self.windows.get(phase).map(|window| window.lit);
        let wanted = lit.map_or(self.exposures[phase], |lit| lit.iter().sum());
        // The calls that bound an exposure always count towards it.
        let longest = wanted.mul_f64(1.0 + self.tolerance) + 3 * self.lines.set_time;
        let has_paused = self.last_readout.is_none_or(|at| self.clock.now() - at > LONGEST_PAUSE);
        // A run that was cut short may also have left charge in the register.
        if has_paused && (self.opening == Opening::Flash || self.last_readout.is_none()) {
            self.gate()?;
            self.flush()?;
        }
        let mut taken = Duration::ZERO;
        for attempt in 1..=ATTEMPTS {
            let timing = match lit {
                Some(lit) => {
                    let before = self.clock.now();
                    let exposure = self.flash_along(light, lit, stroke.take())?.iter().sum();
                    let start = before + (self.clock.now() - before) / 2;
                    Timing { start, exposure, is_gate_late: self.gate()? }
                }
                None => self.expose(phase, light, wanted)?,
            };
            taken = timing.exposure;
            if taken > longest || timing.is_gate_late && attempt < GATE_ATTEMPTS {
                self.flush()?;
            } else {
                taken += self.clock_out(&self.readout, readout)?;
                if taken <= longest {
                    self.play(&self.readout.after)?;
                    self.last_readout = Some(self.clock.now());
                    self.exposure_start = Some(timing.start);
                    return Ok(());
                }
            }
            self.retakes += 1;
        }
        Err(Error::Overexposed { wanted: wanted.into(), taken: taken.into(), attempts: ATTEMPTS })
    }

    fn exposure_start(&self) -> Option<Duration> {
        self.exposure_start
    }

    fn verify(&mut self) -> Result<()> {
        if self.retakes > 0 {
            tracing::info!(self.retakes, "exposures ran long, and were taken again");
        }
        Ok(())
    }

    fn stop(&mut self) -> Result<()> {
        self.lines.park()
    }
}
