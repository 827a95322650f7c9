//! The short calls: settings, manual gains and offsets, the chip's mode, and stored calibrations.

use std::fmt::Display;
use std::ops::Range;
use std::sync::Arc;

use afescan_client::Settings;

use super::worker::Worker;
use super::{Error, Reconfiguration, Result};
use crate::afe::{self, Afe, Law, Setting};
use crate::board::Mode;
use crate::calibration::{self, Calibration, Manual};
use crate::units::Quantity;

/// A gain or offset that a caller asks for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Request<Q> {
    /// The nearest that the chip has.
    Value(Q),
    /// That of this register code.
    Code(u16),
}

impl<Q: Quantity> Request<Q> {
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
    /// Judges all of a `request` before any of it is done. Gives the settings and the mode.
    pub fn reconfigure(&mut self, request: &Reconfiguration) -> Result<(Settings, Mode)> {
        self.store.open()?;
        let proposal = self.store.propose(request)?;
        if let Some(profile) = &proposal.profile {
            let taken = self.with_chip(|afe| afe.set_profile(profile.clone()));
            // The stored mode may be what keeps the chip from coming up, so a reset does not need it.
            if !request.mode.is_empty() {
                taken?;
            }
        }
        let has_new_mode = proposal.profile.is_some();
        self.store.accept(proposal);
        if has_new_mode {
            self.apply_codes();
        }
        Ok((self.store.settings(), self.store.profile().mode.clone()))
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

    pub fn clear_calibration(&mut self) -> Result<()> {
        self.store.open()?;
        self.store.set_calibration(None);
        self.apply_codes();
        Ok(())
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
        self.apply_codes();
        Ok(())
    }

    /// Brings the chip in step with the stored state. The call has been done by then, so a failure
    /// is not its refusal: the scanner shows the fault, and the chip follows when it is up again.
    fn apply_codes(&mut self) {
        let codes = self.store.codes();
        let _ = self.with_chip(|afe| afe.set_codes(&codes));
    }

    /// If the chip fails, it is opened afresh, which puts back what the stored state says.
    fn with_chip(&mut self, change: impl FnOnce(&mut Afe) -> afe::Result<()>) -> Result<()> {
        let changed = change(self.bring_up()?.0.afe());
        Ok(changed.inspect_err(|_| self.close())?)
    }
}
