//! The set-up of version 2 of the bridge contract: what is asked, and whether the answer will do.

use std::sync::Arc;
use std::time::Duration;

use super::link::{Link, Waiter};
use super::message::{ANSWER_BYTES, Sections, Tag};
use super::{Plan, contract};
use crate::board::{Board, Bridge, Framing, LightKind, MotionKind, Motor, Pacing};
use crate::timing::{Moment, Schedule, Timed, Timetable, Waveform, Window};
use crate::units::{Hertz, Milliseconds};

/// How often a set-up is sent before the bridge counts as silent.
const ATTEMPTS: u32 = 3;
/// By how much a bridge may round the pixel rate or an exposure, as a share of it.
const ROUNDING: f64 = 0.01;
/// The tick of its exposure timer, which may be coarser than that.
const TICK: Duration = Duration::from_micros(1);
/// The unit of an event's time, in pixel periods.
const TICKS_PER_PERIOD: f64 = 65_536.0;
/// The code of an event that moves no line.
const READ: u8 = 0x80;
/// The verdict on a set-up that is in force.
const ACCEPTED: u8 = 0;

/// A bridge is not set up as it was asked to be.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// No sound answer came.
    #[error(
        "the bridge does not answer its set-up within `capture.bridge.timeout`; check its power \
         and the speed and mode of its port, or set `capture.bridge.contract = 1` if its firmware \
         is of the first version"
    )]
    Unanswered,
    /// The answer lacks a section.
    #[error("the bridge's answer has no proper section {0:#04x}; see docs/bridge.md")]
    Incomplete(u8),
    /// The bridge said no.
    #[error("the bridge refuses its set-up: {reason}; {cure}")]
    Refused {
        /// Its code and its own words.
        reason: String,
        /// What to change.
        cure: &'static str,
    },
    /// It runs at another rate.
    #[error(
        "the bridge makes pixels at {0}; set `capture.bridge.pixel-rate` to that, or to another \
         rate that it can make"
    )]
    OtherRate(Hertz),
    /// It exposes for another time.
    #[error("the bridge exposes for {used:.3} instead of {asked:.3}; set `{key}` to suit it")]
    OtherExposure {
        /// What was sent.
        asked: Milliseconds,
        /// What came back.
        used: Milliseconds,
        /// The key that let it be asked for.
        key: &'static str,
    },
}

/// The dialogue with one bridge.
pub struct Dialogue {
    waiter: Waiter,
    bridge: Bridge,
    /// The body of the pacing section, which never changes.
    pacing: Vec<u8>,
    motor: Option<Motor>,
    is_exposure_fixed: bool,
    has_shutter: bool,
    clearing_pulses: u8,
    /// The last waveform that was sent, and its sections.
    timed: Option<(Arc<Waveform>, Sections)>,
    /// That of the last message.
    number: u8,
}

impl Dialogue {
    pub fn new(board: &Board, bridge: &Bridge, waiter: Waiter) -> Self {
        let is_free_running = bridge.pacing == Pacing::FreeRunning;
        let has_motor = is_free_running && board.motion.kind != MotionKind::Continuous;
        let motor = board.motion.motor.as_ref().filter(|_| has_motor || board.can_sweep());
        let steps = motor.filter(|_| has_motor).map_or(0, |motor| motor.steps_per_line);
        let pulse = motor.map_or(Duration::ZERO, |motor| motor.pulse.duration());
        let period = motor.map_or(Duration::ZERO, |motor| motor.start_rate.period());
        let flags = [
            bridge.framing == Framing::Framed,
            is_free_running,
            board.light.kind == LightKind::Leds,
        ];
        // Further start pulses would put several tokens into a contact sensor's shift register.
        let sensor = &board.sensor;
        let pulses = if sensor.has_transfer_gate() { sensor.clocking.clearing_pulses } else { 1 };
        let pacing = [
            &[flags.iter().rev().fold(0, |bits, &flag| bits << 1 | u8::from(flag))][..],
            &(steps as u16).to_le_bytes(),
            &contract::nanoseconds(pulse).to_le_bytes(),
            &contract::nanoseconds(period).to_le_bytes(),
        ];
        Self {
            // An answer that an earlier process left unread is unlikely to have this number.
            number: waiter.clock.now().subsec_millis() as u8,
            waiter,
            bridge: bridge.clone(),
            pacing: pacing.concat(),
            motor: motor.cloned(),
            is_exposure_fixed: board.exposure.fixed,
            has_shutter: sensor.has_shutter(),
            clearing_pulses: pulses.try_into().unwrap_or(u8::MAX),
            timed: None,
        }
    }

    /// Sets the bridge up for `plan`, with so many bytes of `padding` after each read-out.
    pub fn set_up(
        &mut self,
        port: &mut dyn Link,
        plan: &Plan,
        padding: usize,
    ) -> super::Result<()> {
        let sections = self.sections(plan, padding);
        let answer = self.ask(port, &sections)?;
        let incomplete = |tag| Error::Incomplete(tag as u8);
        let Some(&[rate]) = answer.numbers(Tag::PixelRate).as_deref() else {
            return Err(incomplete(Tag::PixelRate).into());
        };
        if (f64::from(rate) / self.bridge.pixel_rate.0 - 1.0).abs() > ROUNDING {
            return Err(Error::OtherRate(Hertz(rate.into())).into());
        }
        let used = answer.numbers(Tag::Exposures).filter(|used| used.len() == plan.exposures.len());
        for (&asked, used) in plan.exposures.iter().zip(used.ok_or(incomplete(Tag::Exposures))?) {
            let used = Duration::from_nanos(used.into());
            if used.abs_diff(asked) > asked.mul_f64(ROUNDING).max(TICK) {
                let limit = if used > asked { "exposure.min" } else { "exposure.max" };
                let key = if self.is_exposure_fixed { "exposure.initial" } else { limit };
                return Err(
                    Error::OtherExposure { asked: asked.into(), used: used.into(), key }.into()
                );
            }
        }
        Ok(())
    }

    /// How many read-outs the bridge began in the last run.
    pub fn readouts(&mut self, port: &mut dyn Link) -> super::Result<u32> {
        match self.ask(port, &Sections::default())?.numbers(Tag::Readouts).as_deref() {
            Some(&[count]) => Ok(count),
            _ => Err(Error::Incomplete(Tag::Readouts as u8).into()),
        }
    }

    fn sections(&mut self, plan: &Plan, padding: usize) -> Sections {
        let long = |number: usize| (number as u32).to_le_bytes();
        let short = |number: usize| (number as u16).to_le_bytes();
        let exposures = plan.exposures.iter().copied().map(contract::nanoseconds);
        let known = self.timed.take().filter(|(last, _)| Arc::ptr_eq(last, &plan.waveform));
        let timed = known.unwrap_or_else(|| {
            let timetable = plan.waveform.at_rate(self.bridge.pixel_rate);
            (
                Arc::clone(&plan.waveform),
                waveform_sections(&timetable, self.has_shutter, self.clearing_pulses),
            )
        });
        let mut sections = self.timed.insert(timed).1.clone();
        sections.add(
            Tag::Readout,
            &[
                &long(plan.periods),
                &short(plan.bus.readout_bytes(1)),
                &[plan.bus.word_bits as u8],
                &short(padding),
            ],
        );
        sections.add(Tag::Pacing, &[&self.pacing]);
        sections.add(Tag::Exposures, &[&exposures.flat_map(u32::to_le_bytes).collect::<Vec<_>>()]);
        sections.add(Tag::PixelRate, &[&long(self.bridge.pixel_rate.0.round() as usize)]);
        if let Some((schedule, motor)) = plan.schedule.as_ref().zip(self.motor.as_ref()) {
            add_move(&mut sections, schedule, motor);
        }
        sections
    }

    /// Sends `sections`, and gives those of the answer that accepts them.
    fn ask(&mut self, port: &mut dyn Link, sections: &Sections) -> super::Result<Sections> {
        let timeout = self.bridge.timeout.duration();
        for _ in 0..ATTEMPTS {
            self.number = self.number.wrapping_add(1);
            port.begin(ANSWER_BYTES, 8)?;
            let on_its_way = port.send(&sections.to_setup(self.number), timeout)?;
            if let Some(answer) = self.listen(port, on_its_way + timeout / ATTEMPTS)? {
                return Ok(check_verdict(&answer).map(|()| answer)?);
            }
        }
        Err(Error::Unanswered.into())
    }

    fn listen(&self, port: &mut dyn Link, patience: Duration) -> super::Result<Option<Sections>> {
        let clock = &self.waiter.clock;
        let (deadline, mut heard, mut piece) =
            (clock.now() + patience, Vec::new(), [0; ANSWER_BYTES]);
        while let Some(left) = deadline.checked_sub(clock.now()) {
            let count = self.waiter.read(port, &mut piece, left)?;
            heard.drain(..heard.len().saturating_sub(ANSWER_BYTES));
            heard.extend_from_slice(&piece[..count]);
            let answer = Sections::of_answer(&heard, self.number);
            if answer.is_some() || count == 0 {
                return Ok(answer);
            }
        }
        Ok(None)
    }
}

fn add_move(sections: &mut Sections, schedule: &Schedule, motor: &Motor) {
    let time = |time| contract::nanoseconds(time).to_le_bytes();
    let window = |&Window { length, slices, lit }: &Window| {
        [&time(length)[..], &slices.to_le_bytes(), lit.map(time).as_flattened()].concat()
    };
    sections.add(Tag::Windows, &[&schedule.windows.iter().flat_map(window).collect::<Vec<_>>()]);
    let Schedule { pitch, run_up, run_out, overlaps, .. } = *schedule;
    let [rate, acceleration] = [motor.start_rate.0, motor.acceleration.0].map(|it| it as u32);
    let numbers =
        [schedule.lines() as u32, pitch.steps, pitch.lines, run_up, run_out, rate, acceleration];
    sections.add(Tag::Move, &[numbers.map(u32::to_le_bytes).as_flattened(), &[overlaps.into()]]);
}

fn waveform_sections(timetable: &Timetable, has_shutter: bool, clearing_pulses: u8) -> Sections {
    let record = |Timed { at, event, periods }: &Timed| {
        let code = match *event {
            Moment::Edge(line, high) => (line.number() as u8) << 1 | u8::from(high),
            _ => READ,
        };
        let ticks = (at.0 / timetable.period.0 * TICKS_PER_PERIOD).round() as i32;
        let range = periods.iter().flat_map(|periods| [periods.start as i32, periods.end as i32]);
        let numbers = [ticks].into_iter().chain(range).flat_map(i32::to_le_bytes);
        [code].into_iter().chain(numbers).collect::<Vec<_>>()
    };
    let mut sections = Sections::default();
    sections.add(
        Tag::Idle,
        &[
            &(timetable.idle as u16).to_le_bytes(),
            &(timetable.rest.0.ceil() as u32).to_le_bytes(),
            &[u8::from(timetable.keeps_running) | u8::from(has_shutter) << 1, clearing_pulses],
        ],
    );
    for (tag, events) in [
        (Tag::Gate, &timetable.gate),
        (Tag::Pixel, &timetable.pixel),
        (Tag::After, &timetable.after),
    ] {
        sections.add(tag, &[&events.iter().flat_map(record).collect::<Vec<_>>()]);
    }
    sections
}

fn check_verdict(answer: &Sections) -> Result<(), Error> {
    let Some([code, tag, words @ ..]) = answer.get(Tag::Verdict) else {
        return Err(Error::Incomplete(Tag::Verdict as u8));
    };
    let mut reason = match *code {
        ACCEPTED => return Ok(()),
        1 => format!("it does not know section {tag:#04x}"),
        2 => format!("it finds section {tag:#04x} missing or malformed"),
        3 => format!("it cannot do what section {tag:#04x} asks"),
        _ => format!("code {code}, for section {tag:#04x}"),
    };
    if !words.is_empty() {
        reason += &format!(" ({:?})", String::from_utf8_lossy(words));
    }
    let cures = [
        (Tag::Readout, "check `[sensor]`, `capture.flush-pixels` and the chip's mode"),
        (Tag::Pacing, "check `capture.bridge.pacing`, `capture.bridge.framing` and `light.kind`"),
        (Tag::Exposures, "check `exposure.min` and `exposure.max`"),
        (Tag::PixelRate, "change `capture.bridge.pixel-rate`"),
        (Tag::Windows, "scan with `--quality best`, or unset `capture.bridge.makes-steps`"),
        (Tag::Move, "check `[motion.motor]`, or unset `capture.bridge.makes-steps`"),
    ];
    let cure = cures.iter().find(|(known, _)| *code == 3 && *known as u8 == *tag);
    let cure = cure.map_or("compare its firmware with what `afescan check` prints", |it| it.1);
    Err(Error::Refused { reason, cure })
}
