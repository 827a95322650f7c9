//! The short calls: settings, manual gains and offsets, the chip's mode, and stored calibrations.

use std::fmt::Display;
use std::ops::Range;
use std::sync::Arc;

use afescan_client::{ErrorKind, Settings};

use super::worker::Worker;
use super::{Error, Result, SettingValues};
use crate::afe::{self, Afe, Law, Setting};
use crate::board::Mode;
use crate::calibration::{self, Calibration, Manual};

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
pub enum Knobs {
    /// The gain alone.
    Gain,
    /// The offset alone.
    Offset,
    /// Both.
    Both,
}

impl Knobs {
    pub(super) fn release(self, fixed: &mut Manual) {
        fixed.gain.take_if(|_| self != Self::Offset);
        fixed.offset.take_if(|_| self != Self::Gain);
    }
}

impl Worker {
    pub fn configure(&mut self, changes: &SettingValues) -> Result<Settings> {
        self.store.open()?;
        self.store.configure(changes)
    }

    /// Changes what is set by hand on some channels. It is stored only if the chip takes it.
    pub fn change_manual(
        &mut self,
        channels: Range<usize>,
        change: impl Fn(&mut Manual),
    ) -> Result<()> {
        let (_, store) = self.bring_up()?;
        let mut manual = store.manual().to_vec();
        manual[channels].iter_mut().for_each(change);
        let codes = store.codes_with(&manual);
        self.with_chip(|afe| afe.set_codes(&codes))?;
        self.store.set_manual(manual);
        Ok(())
    }

    pub fn configure_chip(&mut self, changes: &Mode) -> Result<Mode> {
        self.store.open()?;
        let profile = self.store.profile().with_mode(&self.shared.board, changes)?;
        self.with_chip(|afe| afe.set_profile(profile.clone()))?;
        self.store.set_profile(profile);
        self.apply_codes()?;
        Ok(self.store.profile().mode.clone())
    }

    pub fn clear_calibration(&mut self) -> Result<()> {
        self.store.open()?;
        self.store.set_calibration(None);
        self.apply_codes()
    }

    pub fn import_calibration(&mut self, file: &[u8]) -> Result<()> {
        let refuse = |cause: &dyn Display| {
            Error::invalid(format_args!("cannot import the calibration: {cause}"))
        };
        self.store.open()?;
        let calibration: Calibration =
            calibration::FORMAT.decode(file).map_err(|error| refuse(&error))?;
        calibration
            .fit(&self.shared.board, self.store.profile())
            .map_err(|misfit| refuse(&misfit))?;
        self.store.set_calibration(Some(Arc::new(calibration)));
        self.apply_codes()
    }

    /// Brings the chip in step with the stored state. One that is out of order will be when it is up.
    fn apply_codes(&mut self) -> Result<()> {
        let codes = self.store.codes();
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
