//! The layout of one scan of an IIO buffer, and its conversion to bus bytes.

/// An IIO device that cannot serve as a bridge.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// No device has this name.
    #[error(
        "no IIO device is called {0:?}; check `capture.iio.device`, and that its driver is loaded"
    )]
    NoDevice(String),
    /// The device lacks a channel.
    #[error("the IIO device has no scan element {0:?}; check `capture.iio.channels`")]
    NoChannel(String),
    /// An attribute has a form that the kernel does not document, or that we cannot use.
    #[error("the IIO attribute {name} reads {text:?}, which does not describe 4, 8 or 16 bits")]
    Attribute {
        /// The attribute.
        name: String,
        /// What it holds.
        text: String,
    },
    /// An element is narrower than a bus word.
    #[error("an IIO scan element has {element} bits, too few for the chip's {bus}-bit bus")]
    TooNarrow {
        /// Its valid bits.
        element: usize,
        /// Bits in a bus word.
        bus: usize,
    },
}

/// The type of a scan element: `[be|le]:[s|u]bits/storagebits[Xrepeat][>>shift]` in sysfs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Element {
    big_endian: bool,
    signed: bool,
    bits: usize,
    storage_bytes: usize,
    repeat: usize,
    shift: usize,
}

impl Element {
    pub fn parse(text: &str) -> Option<Self> {
        let (order, rest) = text.split_once(':')?;
        let (sign, rest) = rest.split_at_checked(1)?;
        let (bits, rest) = rest.split_once('/')?;
        let (rest, shift) = rest.split_once(">>").unwrap_or((rest, "0"));
        let (storage, repeat) = rest.split_once('X').unwrap_or((rest, "1"));
        let [bits, storage, repeat, shift] =
            [bits, storage, repeat, shift].map(|number| number.parse::<u8>().ok().map(usize::from));
        let (bits, storage, repeat, shift) = (bits?, storage?, repeat?, shift?);
        let is_usable = matches!((order, sign), ("be" | "le", "s" | "u"))
            && matches!((bits, storage), (4 | 8 | 16, 8 | 16 | 32 | 64))
            && bits + shift <= storage
            && repeat > 0;
        is_usable.then_some(Self {
            big_endian: order == "be",
            signed: sign == "s",
            bits,
            storage_bytes: storage / 8,
            repeat,
            shift,
        })
    }

    fn value(&self, stored: &[u8]) -> u16 {
        let append = |value: u64, byte: &u8| value << 8 | u64::from(*byte);
        let whole = match self.big_endian {
            true => stored.iter().fold(0, append),
            false => stored.iter().rev().fold(0, append),
        };
        let value = (whole >> self.shift) & ((1 << self.bits) - 1);
        (value ^ u64::from(self.signed) << (self.bits - 1)) as u16
    }
}

/// Turns the scans of a buffer into the bytes of the bridge contract.
#[derive(Debug)]
pub struct Unpacker {
    /// Each value of a scan, with its offset.
    values: Vec<(usize, Element)>,
    scan_bytes: usize,
    word_bits: usize,
    /// The first half of a byte that is not yet whole.
    nibble: Option<u8>,
}

impl Unpacker {
    /// For the enabled `elements`, in the order of their indices, on a bus of `word_bits`.
    pub fn new(elements: &[Element], word_bits: usize) -> Result<Self, Error> {
        let (mut values, mut end, mut largest) = (Vec::new(), 0_usize, 1);
        for &element in elements {
            if element.bits < word_bits {
                return Err(Error::TooNarrow { element: element.bits, bus: word_bits });
            }
            // The kernel aligns each element to its whole size, and the scan to the largest.
            let size = element.storage_bytes * element.repeat;
            let start = end.next_multiple_of(size);
            (end, largest) = (start + size, largest.max(size));
            values.extend((start..end).step_by(element.storage_bytes).map(|at| (at, element)));
        }
        Ok(Self { values, scan_bytes: end.next_multiple_of(largest), word_bits, nibble: None })
    }

    /// Bytes in one scan of the buffer.
    pub fn scan_bytes(&self) -> usize {
        self.scan_bytes
    }

    /// The scans that carry `bytes` of the contract.
    pub fn scans_for(&self, bytes: usize) -> usize {
        (bytes * 8).div_ceil(self.bits().max(1))
    }

    /// The bytes of the contract that so many `scans` carry.
    pub fn bytes_in(&self, scans: usize) -> usize {
        scans * self.bits() / 8
    }

    fn bits(&self) -> usize {
        self.values.iter().map(|(_, element)| element.bits).sum()
    }

    /// Appends the bytes that whole `scans` carry.
    pub fn unpack(&mut self, scans: &[u8], out: &mut Vec<u8>) {
        for scan in scans.chunks_exact(self.scan_bytes) {
            for (offset, element) in &self.values {
                let value = element.value(&scan[*offset..][..element.storage_bytes]);
                if self.word_bits == 16 {
                    out.extend(value.to_le_bytes());
                    continue;
                }
                for shift in (0..element.bits).step_by(4).rev() {
                    let nibble = (value >> shift & 0xF) as u8;
                    match self.nibble.take() {
                        Some(high) => out.push(high << 4 | nibble),
                        None => self.nibble = Some(nibble),
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn unpack(types: &[&str], word_bits: usize, scans: &[u8]) -> Vec<u8> {
        let elements: Vec<_> = types.iter().map(|text| Element::parse(text).unwrap()).collect();
        let mut out = Vec::new();
        Unpacker::new(&elements, word_bits).unwrap().unpack(scans, &mut out);
        out
    }

    #[test]
    fn elements_are_shifted_masked_and_aligned() {
        // One byte, three of padding, then 0x1234 shifted by 4 among other bits.
        let scan = [0xAB, 0xEE, 0xEE, 0xEE, 0xFF, 0xF1, 0x23, 0x4F];
        assert_eq!(unpack(&["le:u8/8>>0", "be:u16/32>>4"], 8, &scan), [0xAB, 0x12, 0x34]);
    }

    #[test]
    fn each_bus_width_is_packed_its_own_way() {
        assert_eq!(unpack(&["le:u4/8>>0"], 4, &[0xF1, 0xF2, 0x03, 0x04]), [0x12, 0x34]);
        assert_eq!(unpack(&["be:u16/16X2>>0"], 16, &[1, 2, 3, 4]), [2, 1, 4, 3]);
        assert_eq!(unpack(&["le:s16/16>>0"], 8, &[0x00, 0x80, 0xFF, 0x7F]), [0, 0, 0xFF, 0xFF]);
    }

    #[test]
    fn unusable_types_are_refused() {
        for text in ["", "le:u12/16>>4", "le:u16/16>>1", "xe:u8/8", "le:é8/8", "le:u8/8X0>>0"] {
            assert_eq!(Element::parse(text), None, "{text}");
        }
        let narrow = Unpacker::new(&[Element::parse("le:u8/8").unwrap()], 16);
        assert_eq!(narrow.unwrap_err(), Error::TooNarrow { element: 8, bus: 16 });
    }
}
