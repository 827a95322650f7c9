//! TIFF files with a palette, which the `tiff` crate reads only if they pass for grey ones.

use std::fs::File;
use std::io::{BufReader, Cursor, Read};
use std::path::Path;

use image::metadata::Orientation;
use image::{DynamicImage, ImageBuffer, Rgb};
use tiff::decoder::{Decoder, DecodingResult};
use tiff::tags::Tag;

use super::file::{Failure, MAX_BYTES, check_size};

/// The picture, or `None` if the file is no TIFF with a palette.
pub fn decode_tiff(path: &Path) -> Result<Option<(DynamicImage, Orientation)>, Failure> {
    let palette = Decoder::new(BufReader::new(File::open(path)?))
        .and_then(|mut decoder| decoder.get_tag_u16_vec(Tag::ColorMap));
    let Ok(palette) = palette else { return Ok(None) };
    let mut file = Vec::new();
    File::open(path)?.take(MAX_BYTES).read_to_end(&mut file)?;
    if call_it_gray(&mut file).is_none() {
        return Ok(None);
    }

    let mut decoder = Decoder::new(Cursor::new(file))?;
    let (width, height) = decoder.dimensions()?;
    check_size(width, height, 6 * u64::from(width) * u64::from(height))?;
    let bits = decoder.get_tag_unsigned::<usize>(Tag::BitsPerSample).unwrap_or(1);
    let orientation =
        decoder.get_tag_unsigned(Tag::Orientation).ok().and_then(Orientation::from_exif);
    let (DecodingResult::U8(rows), 1 | 2 | 4 | 8) = (decoder.read_image()?, bits) else {
        return Ok(None);
    };
    let row_bytes = (width as usize * bits).div_ceil(8);
    let image = ImageBuffer::from_fn(width, height, |x, y| {
        let bit = x as usize * bits;
        let byte = rows.get(y as usize * row_bytes + bit / 8).copied().unwrap_or_default();
        let index = usize::from(byte << (bit % 8) >> (8 - bits));
        // The palette has all the reds, then the greens, then the blues.
        Rgb([0, 1, 2]
            .map(|color| palette.get((color << bits) + index).copied().unwrap_or_default()))
    });
    Ok(Some((DynamicImage::ImageRgb16(image), orientation.unwrap_or(Orientation::NoTransforms))))
}

/// Changes PhotometricInterpretation in the first directory from "palette" to "black is zero".
fn call_it_gray(file: &mut [u8]) -> Option<()> {
    let is_little_endian = file.starts_with(b"II");
    let short =
        |number: u16| if is_little_endian { number.to_le_bytes() } else { number.to_be_bytes() };
    let offset = *file.get(4..)?.first_chunk()?;
    let offset =
        if is_little_endian { u32::from_le_bytes(offset) } else { u32::from_be_bytes(offset) };
    let mut entries = file.get_mut(offset as usize..)?.get_mut(2..)?.chunks_exact_mut(12);
    let entry =
        entries.find(|entry| entry[..2] == short(Tag::PhotometricInterpretation.to_u16()))?;
    (entry[8..10] == short(3)).then(|| entry[8..10].copy_from_slice(&short(1)))
}
