//! The short calls: settings, pinned gains and offsets, the chip's mode, and stored calibrations.

use std::fmt::Display;
use std::ops::Range;
use std::sync::Arc;

use afescan_client::{ErrorKind, Settings};

use super::worker::Worker;
use super::{Changes, Error, Result};
use crate::afe::{self, Afe, Law, Setting};
use crate::board::Mode;
use crate::calibration::{self, Calibration, Pinned};

/// A gain or offset that a caller asks for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Request<Q> {
    /// The nearest that the chip has.
    Value(Q),
    /// That of this register code.
    Code(u16),
}

impl<Q: Copy + Display + From<f64> + Into<f64>> Request<Q> {
    pub(super) fn resolve(self, law: &Law<Q>) -> afe::Result<Setting<Q>> {
        match self {
            Self::Value(value) => law.nearest(value),
            Self::Code(code) => law.at_code(code),
        }
    }
}

/// What to hand back to calibration.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unpin {
    /// The gain alone.
    Gain,
    /// The offset alone.
    Offset,
    /// Both.
    Both,
}

impl Unpin {
    pub(super) fn apply(self, pinned: &mut Pinned) {
        pinned.gain.take_if(|_| self != Self::Offset);
        pinned.offset.take_if(|_| self != Self::Gain);
    }
}

impl Worker {
    pub fn configure(&mut self, changes: &Changes) -> Result<Settings> {
        self.memory.open()?;
        self.memory.configure(changes)
    }

    /// Changes what is pinned on some channels. It is stored only if the chip takes it.
    pub fn pin(&mut self, channels: Range<usize>, change: impl Fn(&mut Pinned)) -> Result<()> {
        let (_, memory) = self.bring_up()?;
        let mut pins = memory.pins().to_vec();
        pins[channels].iter_mut().for_each(change);
        let codes = memory.codes_with(&pins);
        self.with_chip(|afe| afe.set_codes(&codes))?;
        self.memory.set_pins(pins);
        Ok(())
    }

    pub fn configure_chip(&mut self, changes: &Mode) -> Result<Mode> {
        self.memory.open()?;
        let profile = self.memory.profile().with_mode(&self.shared.board, changes)?;
        self.with_chip(|afe| afe.set_profile(profile.clone()))?;
        self.memory.set_profile(profile);
        self.apply_codes()?;
        Ok(self.memory.profile().mode.clone())
    }

    pub fn clear_calibration(&mut self) -> Result<()> {
        self.memory.open()?;
        self.memory.set_calibration(None);
        self.apply_codes()
    }

    pub fn import_calibration(&mut self, file: &[u8]) -> Result<()> {
        let refuse = |cause: &dyn Display| {
            Error::invalid(format_args!("cannot import the calibration: {cause}"))
        };
        self.memory.open()?;
        let calibration: Calibration =
            calibration::FORMAT.decode(file).map_err(|error| refuse(&error))?;
        calibration
            .fit(&self.shared.board, self.memory.profile())
            .map_err(|misfit| refuse(&misfit))?;
        self.memory.set_calibration(Some(Arc::new(calibration)));
        self.apply_codes()
    }

    /// Brings the chip in step with the stored state. One that is out of order will be when it is up.
    fn apply_codes(&mut self) -> Result<()> {
        let codes = self.memory.codes();
        match self.with_chip(|afe| afe.set_codes(&codes)) {
            Err(error) if error.kind() == ErrorKind::Hardware => Ok(()),
            applied => applied,
        }
    }

    /// If the chip fails, it is opened afresh, which puts back what the stored state says.
    fn with_chip(&mut self, change: impl FnOnce(&mut Afe) -> afe::Result<()>) -> Result<()> {
        let changed = change(self.bring_up()?.0.afe());
        Ok(changed.inspect_err(|_| self.close())?)
    }
}
