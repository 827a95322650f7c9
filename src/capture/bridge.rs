//! The host's side of the bridge contract, over any link.

use std::time::Duration;

use super::contract::{self, HEADER_BYTES};
use super::link::{Link, QUIET, Waiter};
use super::setup::Dialogue;
use super::stream::Stream;
use super::{Error, Plan, Result, Source, Stroke};
use crate::board::{Board, Bridge, Contract, Framing, Motor, Pacing};
use crate::cancel::Cancel;
use crate::mechanics::Light;
use crate::transport::{InputPin, OutputPin, Transport};

const TRIGGER_PULSE: Duration = Duration::from_micros(1);

/// How a bridge learns what a run is like.
enum Setup {
    /// Its firmware knows.
    Fixed,
    /// From a command of the first version.
    Unanswered,
    Answered(Box<Dialogue>),
}

pub struct Bridged {
    link: Box<dyn Link>,
    bridge: Bridge,
    run: OutputPin,
    trigger: Option<OutputPin>,
    overrun: Option<InputPin>,
    /// A device for commands, if they do not go by the link.
    commands: Option<Box<dyn Link>>,
    setup: Setup,
    waiter: Waiter,
    /// How long a read-out may take to begin or to go on.
    patience: Duration,
    /// The bytes of a read-out, with its header and its padding.
    frame_bytes: usize,
    /// What the link needs after each read-out.
    padding: Vec<u8>,
    /// Read-outs so far in this run.
    counter: u32,
    /// Whether the last run left no byte unread.
    is_empty: bool,
    /// Whether this run is a move, which needs no trigger.
    is_moving: bool,
    motor: Option<Motor>,
}

impl Bridged {
    pub fn open(
        board: &Board,
        transport: &dyn Transport,
        link: Box<dyn Link>,
        cancel: Cancel,
    ) -> Result<Self> {
        let bridge = board.capture.bridge.clone().ok_or(Error::Missing("capture.bridge"))?;
        let waiter = Waiter { clock: transport.clock(), cancel };
        let setup = match bridge.contract {
            _ if !board.sets_bridge_up() => Setup::Fixed,
            Contract::Unanswered => Setup::Unanswered,
            Contract::Answered => {
                Setup::Answered(Box::new(Dialogue::new(board, &bridge, waiter.clone())))
            }
        };
        let trigger = bridge.trigger.as_ref().filter(|_| bridge.pacing == Pacing::Triggered);
        Ok(Self {
            link,
            run: OutputPin::open(transport, &bridge.run)?,
            trigger: OutputPin::open_optional(transport, trigger)?,
            overrun: InputPin::open_optional(transport, bridge.overrun.as_ref())?,
            commands: match bridge.command.as_ref().filter(|_| board.sets_bridge_up()) {
                Some(path) => Some(Box::new(Stream::for_commands(path, &bridge, transport)?)),
                None => None,
            },
            setup,
            waiter,
            patience: Duration::ZERO,
            frame_bytes: 0,
            padding: Vec::new(),
            counter: 0,
            is_empty: false,
            is_moving: false,
            motor: board.motion.motor.clone(),
            bridge,
        })
    }

    /// Tells the bridge of `plan`, and returns once that is in force.
    fn set_up(&mut self, plan: &Plan) -> Result<()> {
        let port = &mut **self.commands.as_mut().unwrap_or(&mut self.link);
        match &mut self.setup {
            Setup::Fixed => Ok(()),
            Setup::Unanswered => {
                let command = contract::setup_command(&plan.exposures, plan.bus.readout_bytes(1));
                let on_its_way = port.send(&command, self.bridge.timeout.duration())?;
                self.waiter.sleep(on_its_way + self.bridge.setup_time.duration())
            }
            Setup::Answered(dialogue) => dialogue.set_up(port, plan, self.padding.len()),
        }
    }

    /// Reads the part of a frame that follows its first `before` bytes.
    fn fill(&mut self, before: usize, buffer: &mut [u8]) -> Result<()> {
        let mut received = 0;
        while received < buffer.len() {
            match self.waiter.read(&mut *self.link, &mut buffer[received..], self.patience)? {
                0 => {
                    let (readout, expected) = (self.counter, self.frame_bytes);
                    return Err(Error::Stalled { readout, received: before + received, expected });
                }
                count => received += count,
            }
        }
        Ok(())
    }

    fn header_bytes(&self) -> usize {
        if self.bridge.framing == Framing::Framed { HEADER_BYTES } else { 0 }
    }

    fn read_header(&mut self) -> Result<()> {
        if self.bridge.framing == Framing::Bare {
            return Ok(());
        }
        let mut header = [0; HEADER_BYTES];
        self.fill(0, &mut header)?;
        contract::check_header(header, self.counter)
    }

    fn read_frame(&mut self, readout: &mut [u8]) -> Result<()> {
        let header = self.header_bytes();
        let result = self.read_header().and_then(|()| self.fill(header, readout));
        let mut padding = std::mem::take(&mut self.padding);
        let result = match result {
            Ok(()) if matches!(self.setup, Setup::Answered(_)) => {
                self.fill(header + readout.len(), &mut padding)
            }
            Err(Error::Stalled { readout: 0, .. })
                if !padding.is_empty() && !matches!(self.setup, Setup::Answered(_)) =>
            {
                Err(Error::PartBlock(padding.len()))
            }
            result => result,
        };
        self.padding = padding;
        result
    }

    /// Passes on `result`, unless the bridge has dropped data, which is then the real cause.
    fn unless_overrun(&self, result: Result<()>) -> Result<()> {
        match (&self.overrun, &result) {
            (Some(pin), Ok(()) | Err(Error::Stalled { .. } | Error::OutOfStep(_)))
                if pin.is_active()? =>
            {
                Err(Error::Overrun)
            }
            _ => result,
        }
    }
}

impl Source for Bridged {
    fn start(&mut self, plan: &Plan) -> Result<()> {
        self.frame_bytes = self.header_bytes() + plan.bus.readout_bytes(plan.periods);
        let blocks = self.link.blocks(self.frame_bytes, plan.bus.word_bits)?;
        self.padding = vec![0; blocks.padding];
        if let Setup::Answered(_) = self.setup {
            self.frame_bytes += blocks.padding;
        }
        let clocking = self.bridge.pixel_rate.period() * plan.periods as u32;
        let exposure = plan.exposures.iter().copied().max().unwrap_or_default();
        self.patience =
            self.bridge.timeout.duration() + (exposure + 2 * clocking) * (1 + blocks.held);
        if let Some((schedule, motor)) = plan.schedule.as_ref().zip(self.motor.as_ref()) {
            // No line comes later than the first, which waits for the run-up.
            self.patience += schedule.timeline(motor).time_at(schedule.pitch.per_line());
        }
        (self.counter, self.is_moving) = (0, plan.schedule.is_some());
        self.run.set(false)?;
        self.set_up(plan)?;
        self.link.begin(self.frame_bytes, plan.bus.word_bits)?;
        // Earlier runs, or other programs, may have left bytes on the link.
        let quiet = if std::mem::take(&mut self.is_empty) { Duration::ZERO } else { QUIET };
        self.waiter.drain(&mut *self.link, quiet, self.patience)?;
        Ok(self.run.set(true)?)
    }

    fn read(
        &mut self,
        _: usize,
        _: &Light,
        _: Option<Stroke<'_>>,
        readout: &mut [u8],
    ) -> Result<()> {
        if let Some(trigger) = self.trigger.as_ref().filter(|_| !self.is_moving) {
            trigger.set(true)?;
            self.waiter.clock.sleep(TRIGGER_PULSE);
            trigger.set(false)?;
        }
        let result = self.read_frame(readout);
        self.counter = self.counter.wrapping_add(1);
        self.unless_overrun(result)
    }

    fn verify(&mut self) -> Result<()> {
        if self.bridge.pacing == Pacing::FreeRunning {
            // Only the next header shows that the last read-out had the right length.
            let result = self.read_header();
            return self.unless_overrun(result);
        }
        self.is_empty = self.waiter.read(&mut *self.link, &mut [0], QUIET)? == 0;
        if self.is_empty { Ok(()) } else { Err(Error::Surplus) }
    }

    fn unread(&mut self) -> Result<u64> {
        self.run.set(false)?;
        self.link.halt();
        let waiting = self.waiter.drain(&mut *self.link, QUIET, self.patience)?;
        self.is_empty = true;
        let Setup::Answered(dialogue) = &mut self.setup else {
            return Ok((waiting / self.frame_bytes.max(1)) as u64);
        };
        let port = &mut **self.commands.as_mut().unwrap_or(&mut self.link);
        Ok(dialogue.readouts(port)?.saturating_sub(self.counter).into())
    }

    fn stop(&mut self) -> Result<()> {
        let stopped = self.run.set(false);
        self.link.end()?;
        self.trigger.iter().try_for_each(|trigger| trigger.set(false))?;
        Ok(stopped?)
    }

    fn check_present(&self) -> Result<()> {
        self.commands.iter().chain([&self.link]).try_for_each(|link| link.check_present())
    }
}
