//! The inputs that are watched whether or not anything moves.

use super::{Error, Result};
use crate::board::{Board, MotionKind};
use crate::transport::{self, InputPin, Pin, Transport};

/// The cover switch, the scan button, and a feeder's paper and jam sensors.
#[derive(Clone)]
pub struct Switches {
    cover: Option<InputPin>,
    button: Option<InputPin>,
    paper: Option<InputPin>,
    jam: Option<InputPin>,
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
        let open = |pin: Option<&Pin>| InputPin::open_optional(transport, pin);
        let feeder = Some(&board.motion).filter(|motion| motion.kind == MotionKind::Feeder);
        Ok(Self {
            cover: open(board.switches.cover.as_ref())?,
            button: open(board.switches.button.as_ref())?,
            paper: open(feeder.and_then(|motion| motion.paper.as_ref()))?,
            jam: open(feeder.and_then(|motion| motion.jam.as_ref()))?,
        })
    }

    /// Reads the switches that a person works.
    pub fn read(&self) -> transport::Result<SwitchStates> {
        Ok(SwitchStates {
            cover_open: level(&self.cover)?,
            button: level(&self.button)?,
            paper: level(&self.paper)?,
        })
    }

    /// Fails if the cover is open or the feeder is jammed.
    pub fn check_interlocks(&self) -> Result<()> {
        if level(&self.cover)? == Some(true) {
            return Err(Error::CoverOpen);
        }
        if level(&self.jam)? == Some(true) {
            return Err(Error::Jammed("its jam sensor is active"));
        }
        Ok(())
    }

    /// Fails if there is a tray, and it is empty.
    pub fn check_paper(&self) -> Result<()> {
        if level(&self.paper)? == Some(false) { Err(Error::NoPaper) } else { Ok(()) }
    }
}

fn level(pin: &Option<InputPin>) -> transport::Result<Option<bool>> {
    pin.as_ref().map(InputPin::is_active).transpose()
}
