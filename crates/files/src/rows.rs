//! Reading a page in blocks of whole rows.

use std::io::{ErrorKind, Read};

use afescan_client::{ColorMode, PageInfo};
use fearless_simd::{Level, dispatch};

use super::Error;

/// About how much is read at once: few system calls, on data that stays in the cache.
const BLOCK_BYTES: usize = 128 << 10;

/// The widest page, at twice the widest sensor.
const MAX_WIDTH: u32 = 1 << 17;

/// The rows of one page.
pub(super) struct Rows<'a> {
    source: &'a mut dyn Read,
    block: Vec<u8>,
    is_16_bit: bool,
    received: u64,
    expected: u64,
}

impl<'a> Rows<'a> {
    /// The rows of `page`, which come from `source`.
    pub fn new(page: &PageInfo, source: &'a mut dyn Read) -> Result<Self, Error> {
        let depths: &[u8] = if page.mode == ColorMode::Lineart { &[1] } else { &[8, 16] };
        let has_area = (1..=MAX_WIDTH).contains(&page.width) && page.height > 0;
        if !has_area || page.resolution == 0 || !depths.contains(&page.depth) {
            return Err(Error::Malformed);
        }
        let block = vec![0; BLOCK_BYTES.next_multiple_of(page.bytes_per_line())];
        Ok(Self { source, block, is_16_bit: page.depth == 16, received: 0, expected: page.bytes() })
    }

    /// The next few rows, or `None` after the last.
    pub fn next_block(&mut self) -> Result<Option<&mut [u8]>, Error> {
        let length = (self.expected - self.received).min(self.block.len() as u64) as usize;
        let mut filled = 0;
        while filled < length {
            match self.source.read(&mut self.block[filled..length]) {
                Ok(0) => {
                    let received = self.received + filled as u64;
                    return Err(Error::Truncated { received, expected: self.expected });
                }
                Ok(count) => filled += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::Read(error)),
            }
        }
        self.received += length as u64;
        Ok((length > 0).then(|| &mut self.block[..length]))
    }

    /// As [`Self::next_block`], with the high byte of a 16-bit sample first.
    pub fn next_big_endian_block(&mut self) -> Result<Option<&mut [u8]>, Error> {
        let is_16_bit = self.is_16_bit;
        let mut block = self.next_block()?;
        if let Some(block) = block.as_mut().filter(|_| is_16_bit) {
            dispatch!(Level::new(), _ => for sample in block.as_chunks_mut().0 {
                *sample = u16::from_le_bytes(*sample).to_be_bytes();
            });
        }
        Ok(block)
    }
}
