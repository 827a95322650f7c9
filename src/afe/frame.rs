//! The layout of a serial frame. Every chip takes the highest bit first, on the rising clock edge.

/// How the load line ends a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Load {
    /// It is low during the frame, as a chip select is. Read data comes in the frame's data bits.
    LowDuringFrame,
    /// It pulses high after the frame. Read data comes in the next clocks.
    PulseAfterFrame,
}

/// Where the fields of a frame lie. The data is in its lowest bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Frame {
    /// Clocks in a frame; at most 16.
    pub bits: u32,
    /// The bit that asks for a read.
    pub read_bit: u32,
    /// The lowest bit of the address.
    pub address_bit: u32,
    /// The width of a register.
    pub data_bits: u32,
    pub load: Load,
    /// The fastest clock, in whole hertz, at which the chip's answer is ready in time, if that is
    /// under the port's own limit.
    pub read_limit: Option<u32>,
}

impl Frame {
    /// R, A2..0, three dummies and D8..0, as on the AD9826 whose register map some chips share.
    pub const AD9826: Self = Self {
        bits: 16,
        read_bit: 15,
        address_bit: 12,
        data_bits: 9,
        load: Load::LowDuringFrame,
        read_limit: None,
    };

    /// The greatest value of a register.
    pub fn data_mask(self) -> u16 {
        (1 << self.data_bits) - 1
    }

    /// Whether the read bit follows the address.
    pub fn is_read_bit_last(self) -> bool {
        self.read_bit < self.address_bit
    }

    /// The word that writes a register.
    pub fn write(self, address: u8, value: u16) -> u16 {
        u16::from(address) << self.address_bit | value
    }

    /// The word that reads a register.
    pub fn read(self, address: u8) -> u16 {
        1 << self.read_bit | self.write(address, 0)
    }
}
