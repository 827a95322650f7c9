//! A chip on its control port, with a shadow of what its registers should hold.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::driver::Activity;
use super::error::{Error, Result, runs};
use super::port::{Port, SharedPins};
use super::register::{Register, Role, Write};
use super::{Profile, Route, identify, rules};
use crate::board::Board;
use crate::transport::Transport;
use crate::units::{Gain, Millivolts};

/// Time for the references to charge their capacitors after power-down. No datasheet gives one.
const WAKE_TIME: Duration = Duration::from_millis(5);

/// The gain and offset of one channel, as register codes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Codes {
    /// The amplifier's code.
    pub gain: u16,
    /// The offset DAC's code.
    pub offset: u16,
}

/// An open chip. It is powered down except from [`begin`](Self::begin) to [`sleep`](Self::sleep).
pub struct Afe {
    profile: Profile,
    port: Port,
    reads_back: bool,
    activity: Activity,
    codes: Vec<Codes>,
    shadow: BTreeMap<u8, u16>,
    /// Whether the chip may differ from the shadow, so that no write can be skipped.
    is_in_doubt: bool,
}

impl Afe {
    /// Finds the chip, and leaves it powered down in the profile's mode, with the gain nearest to
    /// 1 and the offset nearest to 0.
    pub fn open(
        board: &Board,
        profile: Profile,
        transport: &dyn Transport,
        shared: SharedPins,
    ) -> Result<Self> {
        let neutral = Codes {
            gain: profile.gain.closest(Gain(1.0)).code,
            offset: profile.offset.closest(Millivolts(0.0)).code,
        };
        let mut afe = Self {
            port: Port::open(board, rules::frame(board, profile.chip)?, transport, shared)?,
            reads_back: board.control.read_back,
            activity: Activity::default(),
            codes: vec![neutral; profile.channels.len()],
            shadow: BTreeMap::new(),
            is_in_doubt: true,
            profile,
        };
        if let Some(address) = afe.profile.chip.reset {
            afe.pulse_reset(address)?;
        }
        if afe.reads_back {
            identify::probe(&mut afe.port, afe.profile.chip)?;
        } else {
            identify::leave_test_mode(&mut afe.port, afe.profile.chip)?;
        }
        let mut writes = afe.profile.driver.setup(afe.activity);
        writes.extend(afe.channel_writes());
        afe.commit(&writes)?;
        Ok(afe)
    }

    /// The chip's mode and laws.
    pub fn profile(&self) -> &Profile {
        &self.profile
    }

    /// Changes to another mode of the same chip. Gains and offsets stay.
    pub fn set_profile(&mut self, profile: Profile) -> Result<()> {
        self.profile = profile;
        self.set_activity(Activity::default())
    }

    /// The codes of each channel.
    pub fn codes(&self) -> &[Codes] {
        &self.codes
    }

    /// Sets the codes of every channel. Only those that change are written.
    pub fn set_codes(&mut self, codes: &[Codes]) -> Result<()> {
        if codes.len() != self.codes.len() {
            return Err(Error::ChannelCount { channels: self.codes.len(), given: codes.len() });
        }
        for channel in codes {
            self.profile.gain.at_code(channel.gain)?;
            self.profile.offset.at_code(channel.offset)?;
        }
        self.codes.copy_from_slice(codes);
        self.commit(&self.channel_writes())
    }

    /// Makes the chip ready for a run of read-outs along `route`, from the first phase of the light.
    pub fn begin(&mut self, route: &Route) -> Result<()> {
        let was_asleep = !self.activity.awake;
        // A chip that cannot be read may have lost power unseen since the last job.
        self.is_in_doubt |= was_asleep && !self.reads_back;
        self.set_activity(Activity { awake: true, phase: 0, selector: route.selector() })?;
        if let Some(address) = self.profile.driver.phase_reset() {
            self.pulse_reset(address)?;
        }
        if was_asleep {
            self.port.wait(WAKE_TIME);
        }
        Ok(())
    }

    /// Tells the chip which phase of the light the next read-out has, if its mode needs to know.
    ///
    /// This happens on every line, so the write is left for [`verify`](Self::verify) to check.
    pub fn select_phase(&mut self, phase: usize) -> Result<()> {
        if phase == self.activity.phase {
            return Ok(());
        }
        self.activity.phase = phase;
        for (address, value) in self.profile.driver.setup(self.activity) {
            if self.shadow.insert(address, value) != Some(value) {
                self.port.write(address, value).inspect_err(|_| self.is_in_doubt = true)?;
            }
        }
        Ok(())
    }

    /// Powers the chip down, if it can be. Its registers keep their values.
    pub fn sleep(&mut self) -> Result<()> {
        self.set_activity(Activity { awake: false, ..self.activity })
    }

    /// Checks that every register holds what was written, if the board can read them.
    pub fn verify(&mut self) -> Result<()> {
        let writes = self.all_writes();
        self.read_back(&writes).inspect_err(|_| self.is_in_doubt = true)
    }

    /// Writes every register again.
    pub fn restore(&mut self) -> Result<()> {
        self.is_in_doubt = true;
        self.commit(&[])
    }

    /// Reads a register from the chip itself.
    pub fn read_register(&mut self, address: u8) -> Result<u16> {
        self.register(address, "read", Register::is_readable)?;
        if self.reads_back { self.port.read(address) } else { Err(Error::NoReadBack) }
    }

    /// Writes a register as it is told. A gain or offset stays; a setup register goes back to the
    /// mode's value when the chip is next woken, powered down or configured.
    pub fn write_register(&mut self, address: u8, value: u16) -> Result<()> {
        let register = self.register(address, "written", Register::is_writable)?;
        let max = self.port.frame().data_mask();
        if value > max {
            return Err(Error::TooWide { value, max });
        }
        let written: Vec<_> = match register.role {
            Role::Broadcast(targets) => targets.iter().map(|&target| (target, value)).collect(),
            Role::Reset(defaults) => defaults.to_vec(),
            _ => vec![(address, value)],
        };
        self.shadow.extend(written.iter().copied());
        self.codes = self.codes_in_shadow();
        let outcome = match register.role {
            Role::Reset(_) => self.pulse_reset(address),
            _ => self.port.write(address, value),
        };
        outcome.and_then(|()| self.read_back(&written)).inspect_err(|_| self.is_in_doubt = true)
    }

    fn register(
        &self,
        address: u8,
        action: &'static str,
        allows: fn(&Register) -> bool,
    ) -> Result<Register> {
        self.profile.chip.register(address).filter(allows).ok_or_else(|| {
            let allowed = self.profile.registers().iter().filter(|register| allows(register));
            let addresses: Vec<_> = allowed.map(|register| register.address.into()).collect();
            let valid = runs(&addresses, |address| format!("{address:#04x}"));
            Error::NoSuchRegister { address, action, valid }
        })
    }

    fn pulse_reset(&mut self, address: u8) -> Result<()> {
        self.port.write(address, 0)?;
        self.port.finish_reset()
    }

    fn set_activity(&mut self, activity: Activity) -> Result<()> {
        self.activity = activity;
        self.commit(&self.profile.driver.setup(activity))
    }

    fn all_writes(&self) -> Vec<Write> {
        self.shadow.iter().map(|(&address, &value)| (address, value)).collect()
    }

    fn channel_writes(&self) -> Vec<Write> {
        let write = |register: &Register| {
            let code = match register.role {
                Role::Gain { channel, shift } => self.codes[channel].gain >> shift,
                Role::Offset { channel } => self.codes[channel].offset,
                _ => return None,
            };
            Some((register.address, code & register.mask))
        };
        self.profile.registers().iter().filter_map(write).collect()
    }

    fn codes_in_shadow(&self) -> Vec<Codes> {
        let mut codes = vec![Codes { gain: 0, offset: 0 }; self.codes.len()];
        for register in self.profile.registers() {
            let value = self.shadow.get(&register.address).map_or(0, |value| value & register.mask);
            match register.role {
                Role::Gain { channel, shift } => codes[channel].gain |= value << shift,
                Role::Offset { channel } => codes[channel].offset = value,
                _ => {}
            }
        }
        codes
    }

    /// Puts `wanted` into the shadow, then brings the chip in step with it.
    fn commit(&mut self, wanted: &[Write]) -> Result<()> {
        let mut writes = wanted.to_vec();
        writes.retain(|&(address, value)| self.shadow.insert(address, value) != Some(value));
        if self.is_in_doubt {
            writes = self.all_writes();
        }
        self.is_in_doubt = true;
        for (address, value) in with_broadcasts(self.profile.registers(), writes.clone()) {
            self.port.write(address, value)?;
        }
        self.read_back(&writes)?;
        self.is_in_doubt = false;
        Ok(())
    }

    fn read_back(&mut self, writes: &[Write]) -> Result<()> {
        for &(address, expected) in writes.iter().filter(|_| self.reads_back) {
            let register = self.register(address, "read", Register::is_readable)?;
            let found = self.port.read(address)?;
            if (found ^ expected) & register.mask != 0 {
                return Err(Error::Mismatch { register, expected, found });
            }
        }
        Ok(())
    }
}

impl Drop for Afe {
    fn drop(&mut self) {
        if self.activity.awake
            && let Err(error) = self.sleep()
        {
            tracing::debug!(%error, "the chip could not be powered down");
        }
    }
}

/// Replaces equal writes to all the targets of a broadcast register with one write to it.
fn with_broadcasts(registers: &[Register], mut writes: Vec<Write>) -> Vec<Write> {
    for register in registers {
        let Role::Broadcast(targets) = register.role else { continue };
        let is_target = |(address, _): &Write| targets.contains(address);
        let Some((_, value)) = writes.iter().copied().find(is_target) else { continue };
        if targets.iter().all(|&target| writes.contains(&(target, value))) {
            writes.retain(|write| !is_target(write));
            writes.push((register.address, value));
        }
    }
    writes
}
