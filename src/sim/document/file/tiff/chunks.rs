//! The strips or tiles of a TIFF picture, put together as rows of whole pixels.

use std::ops::Range;

use tiff::decoder::{ChunkType, DecodingResult};
use tiff::tags::{CompressionMethod, Tag};

use super::fax::{self, Coding};
use super::fields::{Fields, T4_OPTIONS};
use super::{Failure, check_size, unsupported};
use crate::sim::document::file::raster::Samples;

/// Values of SampleFormat, PlanarConfiguration and FillOrder.
const UNSIGNED: u32 = 1;
const SIGNED: u32 = 2;
const FLOAT: u32 = 3;
const PLANAR: u32 = 2;
const LOWEST_BIT_FIRST: u32 = 2;

pub struct Chunks {
    pub width: usize,
    pub height: usize,
    pub channels: usize,
    pub bits: usize,
    /// A chunk's pixels across and down.
    size: [usize; 2],
    /// The samples of a pixel that one chunk holds: all, or one.
    depth: usize,
    compression: CompressionMethod,
    fax: Option<Coding>,
}

impl Chunks {
    /// The layout of the current picture, if it is one that can be read.
    pub fn new(fields: &mut Fields) -> Result<Self, Failure> {
        let (width, height) = fields.decoder.dimensions()?;
        let (across, down) = fields.decoder.chunk_dimensions();
        let down = if is_tiled(fields) { down } else { down.min(height) };
        let mut number = |tag| fields.number(tag).unwrap_or(1);
        let (channels, bits) = (number(Tag::SamplesPerPixel), number(Tag::BitsPerSample));
        match (number(Tag::SampleFormat), bits) {
            (UNSIGNED, 1..=8 | 16 | 32 | 64) | (FLOAT, 16 | 32 | 64) => {}
            (UNSIGNED | FLOAT, _) => return Err(unsupported(format!("{bits}-bit samples"))),
            (SIGNED, _) => return Err(unsupported("signed samples")),
            _ => return Err(unsupported("complex or undefined samples")),
        }
        let depth = if number(Tag::PlanarConfiguration) == PLANAR { 1 } else { channels };
        let compression = CompressionMethod::from_u16_exhaustive(number(Tag::Compression) as u16);
        let fax = fax_coding(compression, fields.number(T4_OPTIONS).unwrap_or(0))?;
        if fax.is_some() && (bits, depth) != (1, 1) {
            return Err(Failure::damaged("it has fax compression, and more than one bit a pixel"));
        }
        let [width, height, across, down, channels, bits, depth] =
            [width, height, across, down, channels, bits, depth].map(|number| number as usize);
        check_size(across, down, depth * bits.div_ceil(8))?;
        Ok(Self { width, height, channels, bits, size: [across, down], depth, compression, fax })
    }

    pub fn is_wide(&self) -> bool {
        self.bits > 8
    }

    pub fn is_jpeg(&self) -> bool {
        self.compression == CompressionMethod::ModernJPEG
    }

    /// Every sample, scaled to 8 or 16 bits.
    pub fn read(&self, fields: &mut Fields) -> Result<Samples, Failure> {
        let ranges = ranges(fields)?;
        let is_reversed =
            fields.number(Tag::FillOrder) == Some(LOWEST_BIT_FIRST) && !self.is_jpeg();
        fields.call_it_gray()?;

        let [across, down] = self.size;
        let (columns, rows) = (self.width.div_ceil(across), self.height.div_ceil(down));
        if ranges.len() != columns * rows * (self.channels / self.depth) {
            return Err(Failure::damaged("it has the wrong number of strips or tiles"));
        }
        let mut samples = Samples::zeros(self.width * self.height * self.channels, self.is_wide());
        for (index, range) in ranges.into_iter().enumerate() {
            let (plane, place) = (index / (columns * rows), index % (columns * rows));
            let (left, top) = (place % columns * across, place / columns * down);
            let (width, height) = (across.min(self.width - left), down.min(self.height - top));
            let chunk = self.decode(fields, index, range, is_reversed, height)?;
            // Rows of fax data keep a tile's padding, and the decoder trims it off others.
            let stored = if self.fax.is_some() { across } else { width } * self.depth;
            let stride = (stored * self.bits).next_multiple_of(8) / self.bits.max(8);
            let step = self.channels / self.depth;
            for y in 0..height {
                let start = ((top + y) * self.width + left) * self.channels + plane;
                let mut put = |x: usize, sample| samples.set(start + x * step, sample);
                self.unpack(&chunk, y * stride..(y + 1) * stride, width * self.depth, &mut put)
                    .ok_or_else(Failure::cut_short)?;
            }
        }
        Ok(samples)
    }

    /// At least the first `height` rows of the chunk whose bytes lie in `range`.
    fn decode(
        &self,
        fields: &mut Fields,
        index: usize,
        range: Range<usize>,
        is_reversed: bool,
        height: usize,
    ) -> Result<DecodingResult, Failure> {
        // Chunks may share their bytes, so a reversal is undone afterwards.
        let reverse = |fields: &mut Fields| {
            if is_reversed {
                fields.file()[range.clone()].iter_mut().for_each(|it| *it = it.reverse_bits());
            }
        };
        reverse(fields);
        let chunk = match self.fax {
            Some(coding) => {
                fax::decode(&fields.file()[range.clone()], coding, self.size[0], height)
                    .map(DecodingResult::U8)
                    .ok_or_else(|| Failure::damaged("its fax data does not make whole lines"))?
            }
            None => fields.decoder.read_chunk(index as u32)?,
        };
        reverse(fields);
        Ok(chunk)
    }

    /// Gives `put` the place and the 16-bit value of the first `count` samples in a `row`.
    fn unpack(
        &self,
        chunk: &DecodingResult,
        row: Range<usize>,
        count: usize,
        put: &mut impl FnMut(usize, u16),
    ) -> Option<()> {
        fn each<T: Copy>(row: &[T], put: &mut impl FnMut(usize, u16), scale: impl Fn(T) -> u16) {
            row.iter().enumerate().for_each(|(x, &sample)| put(x, scale(sample)));
        }
        let of_fraction = |share: f64| (share * 65_535.0 + 0.5) as u16;
        match chunk {
            DecodingResult::U8(all) if self.bits < 8 => {
                let (row, top) = (all.get(row)?, (1 << self.bits) - 1);
                for x in 0..count {
                    let (byte, bit) = (x * self.bits / 8, x * self.bits % 8);
                    let pair = [row[byte], row.get(byte + 1).copied().unwrap_or(0)];
                    let sample = u16::from_be_bytes(pair) << bit >> (16 - self.bits);
                    put(x, sample * 255 / top * 257);
                }
            }
            DecodingResult::U8(all) => each(all.get(row)?, put, |it| u16::from(it) * 257),
            DecodingResult::U16(all) => each(all.get(row)?, put, |it| it),
            DecodingResult::U32(all) => each(all.get(row)?, put, |it| (it >> 16) as u16),
            DecodingResult::U64(all) => each(all.get(row)?, put, |it| (it >> 48) as u16),
            DecodingResult::F16(all) => each(all.get(row)?, put, |it| of_fraction(it.to_f64())),
            DecodingResult::F32(all) => each(all.get(row)?, put, |it| of_fraction(it.into())),
            DecodingResult::F64(all) => each(all.get(row)?, put, of_fraction),
            _ => return None,
        }
        Some(())
    }
}

fn is_tiled(fields: &Fields) -> bool {
    fields.decoder.get_chunk_type() == ChunkType::Tile
}

/// The fax coding that a `compression` is, or `None` for one that the decoder has.
fn fax_coding(compression: CompressionMethod, t4_options: u32) -> Result<Option<Coding>, Failure> {
    use CompressionMethod as Method;
    let name = match compression {
        Method::Huffman => return Ok(Some(Coding::Runs)),
        Method::Fax3 => return Ok(Some(Coding::Group3 { is_2d: t4_options & 1 != 0 })),
        Method::Fax4 => return Ok(Some(Coding::Group4)),
        Method::None | Method::PackBits | Method::LZW | Method::ModernJPEG => return Ok(None),
        Method::Deflate | Method::OldDeflate => return Ok(None),
        Method::JPEG => "old-style JPEG",
        Method::ZSTD => "Zstandard",
        Method::WebP => "WebP",
        other => match other.to_u16() {
            34_661 => "JBIG",
            34_712 => "JPEG 2000",
            34_925 => "LZMA",
            code => return Err(unsupported(format!("compression of type {code}"))),
        },
    };
    Err(unsupported(format!("{name} compression")))
}

/// Where each chunk lies in the file, as far as that goes.
fn ranges(fields: &mut Fields) -> Result<Vec<Range<usize>>, Failure> {
    let tags = match is_tiled(fields) {
        true => [Tag::TileOffsets, Tag::TileByteCounts],
        false => [Tag::StripOffsets, Tag::StripByteCounts],
    };
    let [Some(offsets), Some(counts)] = tags.map(|tag| fields.numbers(tag)) else {
        return Err(Failure::damaged("it does not say where its pixels are"));
    };
    let length = fields.file().len() as u64;
    let within = |offset: u64| offset.min(length) as usize;
    let range = |(offset, count): (u64, u64)| within(offset)..within(offset.saturating_add(count));
    Ok(offsets.into_iter().zip(counts).map(range).collect())
}
