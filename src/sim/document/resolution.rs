//! The resolution that a picture file gives for itself.

use std::fs::File;
use std::io::{BufReader, Read};
use std::ops::RangeInclusive;
use std::path::Path;

use image::ImageFormat;
use tiff::decoder::ifd::Value;
use tiff::tags::Tag;

/// The resolutions that are believed, in pixels per inch.
pub const RANGE: RangeInclusive<f64> = 1.0..=100_000.0;

const CENTIMETRES_PER_INCH: f64 = 2.54;
const METRES_PER_INCH: f64 = 0.0254;
/// A metric resolution that is this near to a whole number of pixels per inch is a rounded one.
const ROUNDING: f64 = 0.03;

/// The pixels per inch across and down, if the file or its `exif` block tells.
pub fn of_file(path: &Path, format: ImageFormat, exif: Option<Vec<u8>>) -> Option<[f64; 2]> {
    let file = BufReader::new(File::open(path).ok()?);
    let own = match format {
        ImageFormat::Png => of_png(file),
        ImageFormat::Jpeg => of_jfif(file),
        _ => of_tiff(file),
    };
    let dpi = own.or_else(|| of_exif(exif?))?;
    let dpi = dpi.map(|dpi| if (dpi - dpi.round()).abs() < ROUNDING { dpi.round() } else { dpi });
    dpi.iter().all(|dpi| RANGE.contains(dpi)).then_some(dpi)
}

fn of_png(file: BufReader<File>) -> Option<[f64; 2]> {
    let size = png::Decoder::new(file).read_info().ok()?.info().pixel_dims?;
    let per_metre = [size.xppu, size.yppu].map(f64::from);
    (size.unit == png::Unit::Meter).then(|| per_metre.map(|pixels| pixels * METRES_PER_INCH))
}

/// JFIF's segment comes first in the file. Its unit is 0 for none, 1 for inches, 2 for centimetres.
fn of_jfif(mut file: impl Read) -> Option<[f64; 2]> {
    let mut start = [0; 18];
    file.read_exact(&mut start).ok()?;
    let [_, _, 0xFF, 0xE0, _, _, b'J', b'F', b'I', b'F', 0, _, _, unit, x0, x1, y0, y1] = start
    else {
        return None;
    };
    per_inch([[x0, x1], [y0, y1]].map(|n| u16::from_be_bytes(n).into()), Some(u32::from(unit) + 1))
}

fn of_tiff(file: BufReader<File>) -> Option<[f64; 2]> {
    let mut decoder = tiff::decoder::Decoder::new(file).ok()?;
    let unit = decoder.get_tag_u32(Tag::ResolutionUnit).ok();
    let [x, y] = [Tag::XResolution, Tag::YResolution].map(|tag| match decoder.get_tag(tag) {
        Ok(Value::Rational(above, below)) => Some(f64::from(above) / f64::from(below)),
        _ => None,
    });
    per_inch([x?, y?], unit)
}

fn of_exif(block: Vec<u8>) -> Option<[f64; 2]> {
    let exif = exif::Reader::new().read_raw(block).ok()?;
    let value = |tag| exif.get_field(tag, exif::In::PRIMARY).map(|field| &field.value);
    let [x, y] = [exif::Tag::XResolution, exif::Tag::YResolution].map(|tag| match value(tag)? {
        exif::Value::Rational(ratios) => ratios.first().map(exif::Rational::to_f64),
        _ => None,
    });
    per_inch([x?, y?], value(exif::Tag::ResolutionUnit).and_then(|unit| unit.get_uint(0)))
}

/// Converts from the `unit` of TIFF and Exif: 1 for none, 2 (the default) for inches, 3 for
/// centimetres.
fn per_inch(resolution: [f64; 2], unit: Option<u32>) -> Option<[f64; 2]> {
    match unit.unwrap_or(2) {
        2 => Some(resolution),
        3 => Some(resolution.map(|pixels| pixels * CENTIMETRES_PER_INCH)),
        _ => None,
    }
}
