//! Baseline TIFF 6.0. Its directory comes first, so that it can be written to a pipe.

use std::io::Write;

use afescan_client::{ColorMode, PageInfo};

use super::{Error, Format, Rows, profile};

/// About how large a strip is. Readers hold one at a time.
const STRIP_BYTES: usize = 256 << 10;

/// Little-endian, the magic number, and a directory at byte 8.
const SIGNATURE: &[u8; 8] = b"II\x2A\x00\x08\x00\x00\x00";

const ENTRY_BYTES: usize = 12;

const TOO_LARGE: Error = Error::TooLarge(Format::Tiff, "4 GiB");

/// The fields that we write, which must be in this order.
#[derive(Clone, Copy)]
enum Tag {
    ImageWidth = 256,
    ImageLength = 257,
    BitsPerSample = 258,
    Compression = 259,
    PhotometricInterpretation = 262,
    StripOffsets = 273,
    SamplesPerPixel = 277,
    RowsPerStrip = 278,
    StripByteCounts = 279,
    XResolution = 282,
    YResolution = 283,
    PlanarConfiguration = 284,
    ResolutionUnit = 296,
    IccProfile = 34_675,
}

const UNCOMPRESSED: u16 = 1;
const WHITE_IS_ZERO: u16 = 0;
const BLACK_IS_ZERO: u16 = 1;
const RGB: u16 = 2;
const CHUNKY: u16 = 1;
const INCH: u16 = 2;

enum Value<'a> {
    Shorts(Vec<u16>),
    Longs(Vec<u32>),
    WholeRational(u32),
    Undefined(&'a [u8]),
}

impl Value<'_> {
    /// Its type's code, its count and its bytes.
    fn encode(&self) -> (u16, usize, Vec<u8>) {
        match self {
            Self::Shorts(it) => (3, it.len(), it.iter().flat_map(|n| n.to_le_bytes()).collect()),
            Self::Longs(it) => (4, it.len(), it.iter().flat_map(|n| n.to_le_bytes()).collect()),
            Self::WholeRational(it) => (5, 1, [*it, 1].map(u32::to_le_bytes).concat()),
            Self::Undefined(it) => (7, it.len(), it.to_vec()),
        }
    }
}

pub(super) fn write(page: &PageInfo, mut rows: Rows, out: &mut dyn Write) -> Result<(), Error> {
    let bytes = u32::try_from(page.bytes()).map_err(|_| TOO_LARGE)?;
    let profile = profile::of(page);
    // The header's length does not depend on the offsets in it.
    let start = header(page, 0..bytes, profile.as_deref()).len() as u32;
    let end = start.checked_add(bytes).ok_or(TOO_LARGE)?;
    out.write_all(&header(page, start..end, profile.as_deref()))?;
    while let Some(block) = rows.next_block()? {
        out.write_all(block)?;
    }
    Ok(())
}

/// All that comes before the pixels, which lie at `image` in the file.
fn header(page: &PageInfo, image: std::ops::Range<u32>, profile: Option<&[u8]>) -> Vec<u8> {
    let strip_rows = STRIP_BYTES.div_ceil(page.bytes_per_line()).min(page.height as usize);
    let strip_bytes = strip_rows * page.bytes_per_line();
    let offsets: Vec<u32> = image.clone().step_by(strip_bytes).collect();
    let counts =
        offsets.iter().map(|offset| (image.end - offset).min(strip_bytes as u32)).collect();
    let interpretation = match page.mode {
        ColorMode::Color => RGB,
        ColorMode::Gray => BLACK_IS_ZERO,
        ColorMode::Lineart => WHITE_IS_ZERO,
    };
    let mut fields = vec![
        (Tag::ImageWidth, Value::Longs(vec![page.width])),
        (Tag::ImageLength, Value::Longs(vec![page.height])),
        (Tag::BitsPerSample, Value::Shorts(vec![page.depth.into(); page.channels()])),
        (Tag::Compression, Value::Shorts(vec![UNCOMPRESSED])),
        (Tag::PhotometricInterpretation, Value::Shorts(vec![interpretation])),
        (Tag::StripOffsets, Value::Longs(offsets)),
        (Tag::SamplesPerPixel, Value::Shorts(vec![page.channels() as u16])),
        (Tag::RowsPerStrip, Value::Longs(vec![strip_rows as u32])),
        (Tag::StripByteCounts, Value::Longs(counts)),
        (Tag::XResolution, Value::WholeRational(page.resolution)),
        (Tag::YResolution, Value::WholeRational(page.resolution)),
        (Tag::PlanarConfiguration, Value::Shorts(vec![CHUNKY])),
        (Tag::ResolutionUnit, Value::Shorts(vec![INCH])),
    ];
    fields.extend(profile.map(|profile| (Tag::IccProfile, Value::Undefined(profile))));
    directory(&fields)
}

/// The signature, the one directory, and the values too long to fit in it.
fn directory(fields: &[(Tag, Value)]) -> Vec<u8> {
    let mut file = [SIGNATURE.as_slice(), &(fields.len() as u16).to_le_bytes()].concat();
    let no_next_directory = [0; 4];
    let values_start = file.len() + fields.len() * ENTRY_BYTES + no_next_directory.len();
    let mut values = Vec::new();
    for (tag, value) in fields {
        let (kind, count, mut bytes) = value.encode();
        file.extend([*tag as u16, kind].map(u16::to_le_bytes).concat());
        file.extend((count as u32).to_le_bytes());
        // Padding fills an entry, and keeps every offset even.
        bytes.resize(bytes.len().next_multiple_of(4), 0);
        if bytes.len() == 4 {
            file.extend(bytes);
        } else {
            file.extend(((values_start + values.len()) as u32).to_le_bytes());
            values.extend(bytes);
        }
    }
    [file, no_next_directory.to_vec(), values].concat()
}
