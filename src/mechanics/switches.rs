//! Switches, read so that neither bounce nor a spike misleads.

use std::sync::Arc;
use std::time::Duration;

use super::{Error, Result};
use crate::board::{Board, MotionKind};
use crate::transport::{self, Clock, InputPin, Pin, Transport};

/// An input whose changes count only once they have lasted for `switches.debounce`.
#[derive(Clone)]
pub struct Switch {
    pin: InputPin,
    clock: Arc<dyn Clock>,
    debounce: Duration,
}

impl Switch {
    /// Takes the pin, if the board has it.
    pub fn open(
        board: &Board,
        transport: &dyn Transport,
        pin: Option<&Pin>,
    ) -> transport::Result<Option<Self>> {
        let debounce = board.switches.debounce.duration();
        let pin = InputPin::open_optional(transport, pin)?;
        Ok(pin.map(|pin| Self { pin, clock: transport.clock(), debounce }))
    }

    /// Its state. Only one that is not the `expected` one costs a wait, and a second look.
    pub fn read(&self, expected: bool) -> transport::Result<bool> {
        if self.pin.is_active()? == expected {
            return Ok(expected);
        }
        self.clock.sleep(self.debounce);
        self.pin.is_active()
    }

    /// Begins to watch for it to take the `wanted` state, during a movement.
    pub fn watch(&self, wanted: bool) -> Watch<'_> {
        Watch { switch: self, wanted, first_seen: None }
    }
}

/// Finds where a switch changed: at the first sign, if that turns out not to be a spike.
pub struct Watch<'a> {
    switch: &'a Switch,
    wanted: bool,
    /// The step count of the first sign, and the time by which its bounce is over.
    first_seen: Option<(i64, Duration)>,
}

impl Watch<'_> {
    /// Reads the switch at step `count`. Tells whether it seems to have changed, here or earlier.
    pub fn look(&mut self, count: i64) -> transport::Result<bool> {
        let Switch { pin, clock, debounce } = self.switch;
        let is_over = self.first_seen.is_some_and(|(_, settled)| clock.now() >= settled);
        if pin.is_active()? == self.wanted {
            self.first_seen.get_or_insert_with(|| (count, clock.now() + *debounce));
        } else if is_over {
            self.first_seen = None;
        }
        Ok(self.first_seen.is_some())
    }

    /// Waits for what is left of the bounce. Gives the count at the change, if it has lasted.
    pub fn confirm(&mut self) -> transport::Result<Option<i64>> {
        let Some((count, settled)) = self.first_seen else { return Ok(None) };
        let clock = &self.switch.clock;
        if let Some(left) = settled.checked_sub(clock.now()) {
            clock.sleep(left);
        }
        Ok(self.look(count)?.then_some(count))
    }
}

/// The cover switch, the scan button, and a feeder's paper and jam sensors.
#[derive(Clone)]
pub struct Switches {
    cover: Option<Switch>,
    button: Option<Switch>,
    paper: Option<Switch>,
    jam: Option<Switch>,
}

/// What the switches show. Each is `None` if the board lacks it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct SwitchStates {
    /// Whether the cover is open.
    pub cover_open: Option<bool>,
    /// Whether the scan button is down.
    pub button: Option<bool>,
    /// Whether the feeder's tray holds paper.
    pub paper: Option<bool>,
}

impl Switches {
    /// Takes the pins of those that the board has.
    pub fn open(board: &Board, transport: &dyn Transport) -> transport::Result<Self> {
        let open = |pin: Option<&Pin>| Switch::open(board, transport, pin);
        let feeder = Some(&board.motion).filter(|motion| motion.kind == MotionKind::Feeder);
        Ok(Self {
            cover: open(board.switches.cover.as_ref())?,
            button: open(board.switches.button.as_ref())?,
            paper: open(feeder.and_then(|motion| motion.paper.as_ref()))?,
            jam: open(feeder.and_then(|motion| motion.jam.as_ref()))?,
        })
    }

    /// Reads the switches that a person works, which were `last` seen so.
    pub fn read(&self, last: SwitchStates) -> transport::Result<SwitchStates> {
        Ok(SwitchStates {
            cover_open: state(&self.cover, last.cover_open.unwrap_or(false))?,
            button: state(&self.button, last.button.unwrap_or(false))?,
            paper: state(&self.paper, last.paper.unwrap_or(true))?,
        })
    }

    /// Fails if the cover is open or the feeder is jammed.
    pub fn check_interlocks(&self) -> Result<()> {
        if state(&self.cover, false)? == Some(true) {
            return Err(Error::CoverOpen);
        }
        if state(&self.jam, false)? == Some(true) {
            return Err(Error::Jammed("its jam sensor is active"));
        }
        Ok(())
    }

    /// Whether there is a tray with paper in it. Neither answer is taken at the first look.
    pub fn has_paper(&self) -> Result<bool> {
        let Some(paper) = &self.paper else { return Ok(false) };
        let seems = paper.pin.is_active()?;
        paper.clock.sleep(paper.debounce);
        Ok(paper.read(seems)?)
    }

    /// Fails if there is a tray, and it is empty.
    pub fn check_paper(&self) -> Result<()> {
        if state(&self.paper, true)? == Some(false) { Err(Error::NoPaper) } else { Ok(()) }
    }
}

fn state(switch: &Option<Switch>, expected: bool) -> transport::Result<Option<bool>> {
    switch.as_ref().map(|switch| switch.read(expected)).transpose()
}
