//! The lines of the pixel bus, and the order in which they reach Linux.

/// For each of the chip's data pins, the line of the bus that it arrives on.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Wiring(Vec<usize>);

impl Wiring {
    /// A bus of this many lines, as it should be.
    pub fn straight(width: usize) -> Self {
        Self((0..width).collect())
    }

    /// The line that each pin arrives on, lowest pin first.
    pub fn lines(&self) -> &[usize] {
        &self.0
    }

    /// The pins that arrive on another's line, each with that line.
    pub fn strays(&self) -> Vec<(usize, usize)> {
        self.0.iter().copied().enumerate().filter(|(pin, line)| pin != line).collect()
    }

    /// The wirings that are one slip away: two lines crossed, or the whole bus back to front.
    pub fn neighbours(&self) -> impl Iterator<Item = Self> {
        let pairs = (0..self.0.len()).flat_map(|high| (0..high).map(move |low| (low, high)));
        let crossed = pairs.map(|(low, high)| {
            let mut lines = self.0.clone();
            lines.swap(low, high);
            Self(lines)
        });
        crossed.chain([Self(self.0.iter().rev().copied().collect())])
    }

    /// The bytes that a straight bus would have given.
    pub fn undo(&self, bytes: &[u8]) -> Vec<u8> {
        let (width, strays) = (self.0.len(), self.strays());
        let mut straight = bytes.to_vec();
        for pair in straight.chunks_mut(2) {
            let seen = two_bytes(pair);
            let mut words = seen;
            for start in (0..16).step_by(width) {
                for &(pin, line) in &strays {
                    words = words & !(1 << (start + pin))
                        | (seen >> (start + line) & 1) << (start + pin);
                }
            }
            pair.copy_from_slice(&words.to_le_bytes()[..pair.len()]);
        }
        straight
    }
}

/// Whatever the width of the bus, bit `n` of this belongs to line `n % width`.
fn two_bytes(pair: &[u8]) -> u16 {
    u16::from_le_bytes([pair[0], pair[pair.len() - 1]])
}

/// The levels that each line of a bus has been seen at.
#[derive(Debug, Default)]
pub struct LevelsSeen {
    high: u16,
    low: u16,
}

impl LevelsSeen {
    /// Takes note of every word in `bytes`.
    pub fn add(&mut self, bytes: &[u8]) {
        for words in bytes.chunks(2).map(two_bytes) {
            self.high |= words;
            self.low |= !words;
        }
    }

    /// The only level that a `line` of a bus of `width` lines has had: true for high.
    pub fn constant_level(&self, line: usize, width: usize) -> Option<bool> {
        let was = |seen: u16| (line..16).step_by(width).any(|bit| seen >> bit & 1 == 1);
        (was(self.high) != was(self.low)).then(|| was(self.high))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn crossed_lines_are_undone_in_every_word() {
        assert_eq!(Wiring(vec![3, 1, 2, 0]).undo(&[0x81, 0x16, 0x08]), [0x18, 0x86, 0x01]);
        let mut wide = Wiring::straight(16);
        wide.0.swap(0, 15);
        assert_eq!(wide.undo(&[0x01, 0x00, 0x02, 0x80]), [0x00, 0x80, 0x03, 0x00]);
    }
}
