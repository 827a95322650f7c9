//! Where samples lie among the bytes of a read-out.

use serde::{Deserialize, Serialize};

/// The layout of a chip's pixel bus in one mode.
///
/// A read-out is every bus word from the start of its first pixel period, packed into bytes:
/// two 4-bit words with the earlier in the high half, an 8-bit word as it is, and a 16-bit word
/// with its low byte first. Positions count the nibbles of those bytes, high nibble first.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct BusFormat {
    /// Bits in a bus word: 4, 8 or 16.
    pub word_bits: usize,
    /// Nibbles in one pixel period. Always even.
    pub period: usize,
    /// Nibbles that come before the first pixel's own period of them.
    pub latency: usize,
    /// The samples in each pixel period.
    pub lanes: Vec<Lane>,
}

/// The samples of one analog input.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Lane {
    /// The input's name, as a sensor description writes it.
    pub input: String,
    /// The channel whose gain and offset apply, in each phase of the light.
    pub channels: [usize; 3],
    /// The positions of the sample's nibbles within the period, most significant first.
    pub nibbles: Vec<usize>,
    /// How many of the sample's leading bits are meaningful: 8, 10 or 16.
    pub bits: u32,
}

impl BusFormat {
    /// Bytes in a read-out of this many pixel periods.
    pub fn readout_bytes(&self, periods: usize) -> usize {
        periods * self.period / 2
    }

    /// The lowest of the four data lines that carry the nibble at `position` of a period.
    pub fn first_line(&self, position: usize) -> usize {
        // Bytes come low one first, and nibbles high one first.
        (((self.latency + position) % 4) ^ 1) * 4 % self.word_bits
    }

    /// The sample of `lane` in pixel period `period`, scaled to 16 bits.
    ///
    /// A shorter sample stands for the middle of the codes that share its bits. Nibbles beyond
    /// the end of `readout` count as zero.
    pub fn sample(&self, readout: &[u8], lane: &Lane, period: usize) -> u16 {
        let start = self.latency + period * self.period;
        let nibble = |position: usize| {
            let byte = readout.get(position / 2).copied().unwrap_or(0);
            u16::from(if position.is_multiple_of(2) { byte >> 4 } else { byte & 0xF })
        };
        let word = (lane.nibbles.iter().zip([12, 8, 4, 0]))
            .fold(0, |word, (position, shift)| word | nibble(start + position) << shift);
        let unknown = u16::MAX.checked_shr(lane.bits).unwrap_or(0);
        word & !unknown | unknown.div_ceil(2)
    }
}
