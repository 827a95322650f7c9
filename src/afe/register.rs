//! A chip's register map, as data.

use std::fmt;

/// An address, and the value to put there.
pub type Write = (u8, u16);

/// One row of a datasheet's register map.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Register {
    /// Its address.
    pub address: u8,
    /// The datasheet's name for it.
    pub name: &'static str,
    /// The bits that it keeps.
    pub(super) mask: u16,
    pub(super) role: Role,
}

/// What a register is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Part of the mode.
    Setup,
    /// A channel's gain code, from bit `shift` up.
    Gain { channel: usize, shift: u32 },
    /// A channel's offset code.
    Offset { channel: usize },
    /// It is only read, and always holds this.
    Constant(u16),
    /// It selects a test mode unless it holds this. Another chip's frames can change it.
    Test(u16),
    /// A write goes to all of these registers.
    Broadcast(&'static [u8]),
    /// Any write resets something, and leaves these values. The reset ends only if the ADC clock runs.
    Reset(&'static [Write]),
}

impl Register {
    pub(super) const fn new(address: u8, name: &'static str, mask: u16, role: Role) -> Self {
        Self { address, name, mask, role }
    }

    pub(super) const fn gain(address: u8, name: &'static str, mask: u16, channel: usize) -> Self {
        Self::new(address, name, mask, Role::Gain { channel, shift: 0 })
    }

    pub(super) const fn offset(address: u8, name: &'static str, mask: u16, channel: usize) -> Self {
        Self::new(address, name, mask, Role::Offset { channel })
    }

    /// Whether reading it means anything.
    pub fn is_readable(&self) -> bool {
        !matches!(self.role, Role::Broadcast(_) | Role::Reset(_))
    }

    /// Whether it may be written.
    pub fn is_writable(&self) -> bool {
        !matches!(self.role, Role::Constant(_) | Role::Test(_))
    }
}

impl fmt::Display for Register {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "register {:#04x} ({})", self.address, self.name)
    }
}

/// A register's `bits` if a setting `is_on`, else none.
pub fn bits_if(is_on: bool, bits: u16) -> u16 {
    if is_on { bits } else { 0 }
}
