//! The fax codings of ITU-T T.4 and T.6. The `fax` crate gives the code tables; its own decoders
//! lack Group 3's two-dimensional lines, and lines that no EOL code divides.

use fax::BitReader;
use fax::maps::{Mode, black, mode, white};

/// The zeros that begin an EOL code. Any number of fill bits may come before them.
const EOL_ZEROS: u8 = 11;

#[derive(Clone, Copy)]
pub enum Coding {
    /// Run lengths, with each line starting on a byte.
    Runs,
    /// Each line follows an EOL code, and then perhaps a bit that says how it is coded.
    Group3 { is_2d: bool },
    /// Each line is coded against the one before.
    Group4,
}

/// Where a line changes colour, from the left. It starts white.
#[derive(Default)]
struct Line(Vec<usize>);

/// `height` rows of `width` bits, each padded to a byte, with 1 for black.
pub fn decode(data: &[u8], coding: Coding, width: usize, height: usize) -> Option<Vec<u8>> {
    // The tables look ahead of the last code.
    let data = [data, &[0; 2]].concat();
    let bits = &mut fax::slice_reader(&data);
    let (mut rows, mut line) = (vec![0; width.div_ceil(8) * height], Line::default());
    for row in rows.chunks_exact_mut(width.div_ceil(8)) {
        let is_2d = match coding {
            Coding::Runs => bits.consume(bits.bits_to_byte_boundary()).map(|()| false).ok()?,
            Coding::Group3 { is_2d } => {
                if bits.peek(EOL_ZEROS)? == 0 {
                    while !bit(bits)? {}
                }
                is_2d && !bit(bits)?
            }
            Coding::Group4 => true,
        };
        line = if is_2d { line.next(bits, width)? } else { Line::of_runs(bits, width)? };
        for run in line.0.chunks(2) {
            let end = run.get(1).copied().unwrap_or(width);
            (run[0]..end).for_each(|x| row[x / 8] |= 0x80 >> (x % 8));
        }
    }
    Some(rows)
}

impl Line {
    /// One-dimensional coding (T.4, 4.1).
    fn of_runs(bits: &mut impl BitReader, width: usize) -> Option<Self> {
        let (mut line, mut x) = (Self::default(), 0);
        while x < width {
            x = line.add_run(bits, x, width)?;
        }
        Some(line)
    }

    /// Two-dimensional coding of the line after this one (T.4, 4.2), in that clause's names.
    fn next(&self, bits: &mut impl BitReader, width: usize) -> Option<Self> {
        // At first `a0` is just before the line.
        let (mut line, mut a0) = (Self::default(), None);
        while a0 < Some(width) {
            let beyond = self.0.partition_point(|&x| Some(x) <= a0);
            let b1 = beyond + (beyond + line.0.len()) % 2;
            let [b1, b2] = [b1, b1 + 1].map(|index| self.0.get(index).copied().unwrap_or(width));
            a0 = Some(match mode::decode(bits)? {
                Mode::Pass => b2,
                Mode::Vertical(offset) => {
                    let a1 = b1.checked_add_signed(offset.into()).filter(|&a1| Some(a1) >= a0)?;
                    line.change_at(a1, width)?
                }
                Mode::Horizontal => {
                    let a1 = line.add_run(bits, a0.unwrap_or(0), width)?;
                    line.add_run(bits, a1, width)?
                }
                Mode::Extension | Mode::EOF => return None,
            });
        }
        Some(line)
    }

    /// Reads a run of the current colour that starts at `x`, and gives its end.
    fn add_run(&mut self, bits: &mut impl BitReader, mut x: usize, width: usize) -> Option<usize> {
        let is_white = self.0.len().is_multiple_of(2);
        while x <= width {
            let length = if is_white { white::decode(bits) } else { black::decode(bits) }?;
            x += usize::from(length);
            // Longer ones are make-up codes, which another follows.
            if length < 64 {
                break;
            }
        }
        self.change_at(x, width)
    }

    /// Two changes at one place are none.
    fn change_at(&mut self, x: usize, width: usize) -> Option<usize> {
        if self.0.pop_if(|last| *last == x).is_none() {
            self.0.push(x);
        }
        (x <= width).then_some(x)
    }
}

fn bit(bits: &mut impl BitReader) -> Option<bool> {
    let bit = bits.peek(1)?;
    bits.consume(1).ok()?;
    Some(bit == 1)
}
