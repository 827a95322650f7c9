//! The host's side of the bridge contract, over any link.

use std::sync::Arc;
use std::time::Duration;

use super::contract::{self, HEADER_BYTES};
use super::{Error, Plan, Result, Source};
use crate::board::{Board, Bridge, Framing, Pacing};
use crate::cancel::{self, Cancel};
use crate::mechanics::Light;
use crate::transport::{Access, ByteStream, Clock, InputPin, OutputPin, Transport};

const TRIGGER_PULSE: Duration = Duration::from_micros(1);
/// How long a link must be silent to count as empty. A USB serial port holds bytes for 16 ms.
const QUIET: Duration = Duration::from_millis(20);

/// What carries a bridge's bytes.
pub trait Link: Send {
    /// Makes ready for read-outs of `frame_bytes`, header included, on a bus of `word_bits`.
    fn begin(&mut self, _frame_bytes: usize, _word_bits: usize) -> Result<()> {
        Ok(())
    }

    /// Reads what has arrived, waiting up to `timeout` for it. Gives 0 if nothing came.
    fn read(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize>;

    /// Sends a command to the bridge.
    fn send(&mut self, command: &[u8], timeout: Duration) -> Result<()>;

    /// Ends a run.
    fn end(&mut self) -> Result<()> {
        Ok(())
    }
}

pub struct Bridged {
    link: Box<dyn Link>,
    bridge: Bridge,
    run: OutputPin,
    trigger: Option<OutputPin>,
    overrun: Option<InputPin>,
    /// A device for commands, if they do not go by the link.
    commands: Option<Box<dyn ByteStream>>,
    takes_commands: bool,
    clock: Arc<dyn Clock>,
    cancel: Cancel,
    /// How long a read-out may take to begin or to go on.
    patience: Duration,
    /// Read-outs so far in this run.
    counter: u32,
    /// Whether the last run left no byte unread.
    is_empty: bool,
}

impl Bridged {
    pub fn open(
        board: &Board,
        transport: &dyn Transport,
        link: Box<dyn Link>,
        cancel: Cancel,
    ) -> Result<Self> {
        let bridge = board.capture.bridge.clone().ok_or(Error::Missing("capture.bridge"))?;
        let takes_commands = !board.exposure.fixed;
        let commands = bridge.command.as_ref().filter(|_| takes_commands);
        let trigger = bridge.trigger.as_ref().filter(|_| bridge.pacing == Pacing::Triggered);
        Ok(Self {
            link,
            run: OutputPin::open(transport, &bridge.run)?,
            trigger: OutputPin::open_optional(transport, trigger)?,
            overrun: InputPin::open_optional(transport, bridge.overrun.as_ref())?,
            commands: commands
                .map(|path| transport.stream(path, Access::Write, None))
                .transpose()?,
            takes_commands,
            clock: transport.clock(),
            cancel,
            patience: Duration::ZERO,
            counter: 0,
            is_empty: false,
            bridge,
        })
    }

    fn send_setup(&mut self, plan: &Plan) -> Result<()> {
        let command = contract::setup_command(&plan.exposures, plan.bus.readout_bytes(1));
        let timeout = self.bridge.timeout.duration();
        match &mut self.commands {
            Some(device) => Ok(device.write(&command, timeout)?),
            None => self.link.send(&command, timeout),
        }
    }

    /// Reads some bytes into `buffer`, or none if `patience` passes first.
    fn read_some(&mut self, buffer: &mut [u8], patience: Duration) -> Result<usize> {
        let deadline = self.clock.now() + patience;
        loop {
            self.cancel.check()?;
            let left = deadline.saturating_sub(self.clock.now());
            let count = self.link.read(buffer, left.min(cancel::LATENCY))?;
            if count > 0 || left.is_zero() {
                return Ok(count);
            }
        }
    }

    /// Discards what earlier runs, or other programs, left on the link.
    fn drain(&mut self) -> Result<()> {
        let quiet = if self.is_empty { Duration::ZERO } else { QUIET };
        let deadline = self.clock.now() + self.patience + QUIET;
        while self.read_some(&mut [0; 1 << 14], quiet)? > 0 {
            if self.clock.now() > deadline {
                return Err(Error::Surplus);
            }
        }
        Ok(())
    }

    fn fill(&mut self, buffer: &mut [u8]) -> Result<()> {
        let mut received = 0;
        while received < buffer.len() {
            match self.read_some(&mut buffer[received..], self.patience)? {
                0 => {
                    let (readout, expected) = (self.counter, buffer.len());
                    return Err(Error::Stalled { readout, received, expected });
                }
                count => received += count,
            }
        }
        Ok(())
    }

    fn read_header(&mut self) -> Result<()> {
        if self.bridge.framing == Framing::Bare {
            return Ok(());
        }
        let mut header = [0; HEADER_BYTES];
        self.fill(&mut header)?;
        contract::check_header(header, self.counter)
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
        let header = if self.bridge.framing == Framing::Framed { HEADER_BYTES } else { 0 };
        let clocking = self.bridge.pixel_rate.period() * plan.periods as u32;
        let exposure = plan.exposures.iter().copied().max().unwrap_or_default();
        self.patience = self.bridge.timeout.duration() + exposure + 2 * clocking;
        self.counter = 0;
        self.run.set(false)?;
        if self.takes_commands {
            self.send_setup(plan)?;
        }
        self.link.begin(header + plan.bus.readout_bytes(plan.periods), plan.bus.word_bits)?;
        self.drain()?;
        self.is_empty = false;
        Ok(self.run.set(true)?)
    }

    fn read(&mut self, _: usize, _: &Light, readout: &mut [u8]) -> Result<()> {
        if let Some(trigger) = &self.trigger {
            trigger.set(true)?;
            self.clock.sleep(TRIGGER_PULSE);
            trigger.set(false)?;
        }
        let result = self.read_header().and_then(|()| self.fill(readout));
        self.counter = self.counter.wrapping_add(1);
        self.unless_overrun(result)
    }

    fn verify(&mut self) -> Result<()> {
        if self.bridge.pacing == Pacing::FreeRunning {
            // Only the next header shows that the last read-out had the right length.
            let result = self.read_header();
            return self.unless_overrun(result);
        }
        self.is_empty = self.read_some(&mut [0], QUIET)? == 0;
        if self.is_empty { Ok(()) } else { Err(Error::Surplus) }
    }

    fn stop(&mut self) -> Result<()> {
        let stopped = self.run.set(false);
        self.link.end()?;
        self.trigger.iter().try_for_each(|trigger| trigger.set(false))?;
        Ok(stopped?)
    }
}
