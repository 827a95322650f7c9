//! A chip's register file.

use crate::sim::noise::Noise;
use crate::sim::violations::Violations;

/// Addresses have at most six bits.
const ADDRESSES: usize = 64;
/// The clock cycles for which a reset lasts.
const RESET_CYCLES: u8 = 2;

/// One row of a register map.
#[derive(Debug, Clone, Copy)]
pub struct Register {
    address: u8,
    /// The power-on value, if the datasheet gives one.
    default: Option<u16>,
    /// The bits that a host may choose. It must write the others as they are at power-on.
    free: u16,
    role: Role,
}

/// What a write to a register does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// It is kept.
    Stored,
    /// Nothing: the register is read-only or reserved.
    Fixed,
    /// It is also kept in the three registers before this one.
    Broadcast,
    /// Every register takes its power-on value.
    Reset,
    /// The auto-cycled colour goes back to red.
    ColorReset,
}

impl Register {
    /// An ordinary register.
    pub const fn stored(address: u8, default: u16, free: u16) -> Self {
        Self { address, default: Some(default), free, role: Role::Stored }
    }

    /// One that powers on with any value.
    pub const fn undefined(address: u8, free: u16) -> Self {
        Self { address, default: None, free, role: Role::Stored }
    }

    /// A byte with a special `role`.
    pub const fn special(address: u8, default: u16, role: Role) -> Self {
        Self { address, default: Some(default), free: 0xFF, role }
    }
}

/// The values of a chip's registers, and the little state that writes to them set off.
#[derive(Clone)]
pub struct Registers {
    map: &'static [Register],
    values: [u16; ADDRESSES],
    /// The colour that auto-cycling has reached.
    color: usize,
    /// The clock cycles that a reset still needs.
    reset_cycles: u8,
}

impl Registers {
    /// The registers at power-on. `seed` draws those that have no default.
    pub fn new(map: &'static [Register], seed: u64) -> Self {
        let mut noise = Noise::new(seed, "power-on");
        let mut values = [0; ADDRESSES];
        for register in map {
            let any = noise.bits() as u16 & register.free;
            values[usize::from(register.address)] = register.default.unwrap_or(any);
        }
        Self { map, values, color: 0, reset_cycles: 0 }
    }

    /// The value at an address; 0 where there is no register.
    pub fn get(&self, address: usize) -> u16 {
        self.values.get(address).copied().unwrap_or(0)
    }

    /// Bits `high` down to `low` of a register.
    pub fn field(&self, address: usize, high: u32, low: u32) -> u16 {
        self.get(address) >> low & ((2 << (high - low)) - 1)
    }

    /// One bit of a register.
    pub fn bit(&self, address: usize, bit: u32) -> bool {
        self.field(address, bit, bit) == 1
    }

    pub fn color(&self) -> usize {
        self.color
    }

    pub fn next_color(&mut self) {
        if !self.is_in_reset() {
            self.color = (self.color + 1) % 3;
        }
    }

    #[inline]
    pub fn is_in_reset(&self) -> bool {
        self.reset_cycles > 0
    }

    /// One cycle of the ADC clock passes.
    #[inline]
    pub fn clock(&mut self) {
        self.reset_cycles = self.reset_cycles.saturating_sub(1);
    }

    /// Many cycles pass.
    pub fn finish_reset(&mut self) {
        self.reset_cycles = 0;
    }

    pub fn flip(&mut self, address: u8, bit: u8) {
        if let Some(register) = self.find(address) {
            let bit = 1_u16.checked_shl(bit.into()).unwrap_or(0);
            self.values[usize::from(address)] ^= bit & register.free;
        }
    }

    pub fn write(&mut self, address: u8, value: u16, violations: &mut Violations) {
        let register = self.find(address).filter(|register| register.role != Role::Fixed);
        let Some(register) = register else {
            return violations.record(&format!("reserved register {address:#04x} was written"));
        };
        if self.is_in_reset() && register.role != Role::Reset {
            return violations.record("a register was written before the clock had ended a reset");
        }
        if (value ^ register.default.unwrap_or(0)) & !register.free != 0 {
            violations.record(&format!("a reserved bit of register {address:#04x} was changed"));
        }
        let address = usize::from(address);
        match register.role {
            Role::Stored | Role::Fixed => self.values[address] = value,
            Role::Broadcast => self.values[address - 3..=address].fill(value),
            Role::Reset => *self = Self { reset_cycles: RESET_CYCLES, ..Self::new(self.map, 0) },
            Role::ColorReset => (self.color, self.reset_cycles) = (0, RESET_CYCLES),
        }
    }

    fn find(&self, address: u8) -> Option<Register> {
        self.map.iter().copied().find(|register| register.address == address)
    }
}
