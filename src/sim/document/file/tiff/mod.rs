//! TIFF 6.0 and BigTIFF: the pages of a file, and what their samples mean.

mod chunks;
mod fax;
mod fields;

use std::io::Cursor;

use tiff::decoder::ifd::Value;
use tiff::decoder::{Decoder, Limits};
use tiff::tags::Tag;
use tiff::{TiffError, TiffUnsupportedError};

use self::chunks::Chunks;
use self::fields::Fields;
use super::placement::{self, Placement};
use super::raster::{Alpha, Model, Raster};
use super::{Failure, MAX_BYTES, Page, check_size, icc};

/// The bits of NewSubfileType that mark a thumbnail and a transparency mask.
const NOT_A_PAGE: u32 = 0b101;

/// About what a page takes besides its pixels, at most: the tables of its curves.
const PAGE_BYTES: usize = 1 << 20;

impl From<TiffError> for Failure {
    fn from(error: TiffError) -> Self {
        use TiffUnsupportedError as Kind;
        match error {
            TiffError::UnsupportedError(kind) => unsupported(match kind {
                Kind::UnknownInterpretation => "an unknown kind of colours".to_owned(),
                Kind::InconsistentBitsPerSample(_) => "samples of several sizes".to_owned(),
                Kind::UnsupportedSampleFormat(_) => "samples of several formats".to_owned(),
                kind => format!("an unusual layout ({kind})"),
            }),
            TiffError::IoError(error) if error.kind() == std::io::ErrorKind::UnexpectedEof => {
                Self::cut_short()
            }
            TiffError::LimitsExceeded => Self::damaged("a field or strip is impossibly long"),
            error => Self::damaged(error),
        }
    }
}

fn unsupported(kind: impl AsRef<str>) -> Failure {
    Failure::Unsupported(format!("a TIFF with {}", kind.as_ref()))
}

/// At least one page, and at `most` so many.
pub fn read(file: Vec<u8>, most: usize) -> Result<Vec<Page>, Failure> {
    let mut limits = Limits::default();
    (limits.decoding_buffer_size, limits.intermediate_buffer_size) = (MAX_BYTES, MAX_BYTES);
    let mut fields = Fields::new(Decoder::new(Cursor::new(file))?.with_limits(limits));
    let (mut pages, mut room) = (Vec::new(), MAX_BYTES);
    loop {
        let on_page = |number: usize| {
            move |failure| match failure {
                Failure::TooManyBytes => failure,
                _ if number == 1 => failure,
                _ => Failure::Page(number, Box::new(failure)),
            }
        };
        if fields.number(Tag::NewSubfileType).unwrap_or(0) & NOT_A_PAGE == 0 {
            pages.push(page(&mut fields, &mut room).map_err(on_page(pages.len() + 1))?);
        }
        if pages.len() == most || !fields.advance().map_err(on_page(pages.len() + 1))? {
            break;
        }
    }
    if pages.is_empty() { Err(unsupported("only a thumbnail for a page")) } else { Ok(pages) }
}

/// The current picture, whose memory is taken from the `room` that is left.
fn page(fields: &mut Fields, room: &mut usize) -> Result<Page, Failure> {
    // These lie outside the directory, and one that is cut off must not pass for absent.
    for tag in [Tag::IccProfile, Tag::XResolution, Tag::YResolution] {
        fields.decoder.find_tag(tag)?;
    }
    let chunks = Chunks::new(fields)?;
    let (width, height, channels) = (chunks.width, chunks.height, chunks.channels);
    let model = model(fields, &chunks)?;
    if channels < model.channels() {
        return Err(Failure::damaged("its pixels have too few samples for their kind of colours"));
    }
    let alpha = match fields.numbers(Tag::ExtraSamples).as_deref() {
        _ if channels == model.channels() => Alpha::None,
        Some([1, ..]) => Alpha::Associated,
        Some([2, ..]) | None => Alpha::Straight,
        Some(_) => Alpha::None,
    };
    let pixel_bytes = match model {
        Model::Palette(_) => size_of::<[u16; 3]>(),
        _ => channels << usize::from(chunks.is_wide()),
    };
    let bytes = check_size(width, height, pixel_bytes)?;
    *room = room.checked_sub(bytes.max(PAGE_BYTES)).ok_or(Failure::TooManyBytes)?;

    let (placement, space) = (placement(fields), icc::space(profile(fields).as_deref()));
    let samples = chunks.read(fields)?;
    Ok(Page { raster: Raster { width, height, channels, samples, model, alpha }, space, placement })
}

fn model(fields: &mut Fields, chunks: &Chunks) -> Result<Model, Failure> {
    Ok(match fields.number(Tag::PhotometricInterpretation) {
        Some(0) => Model::Ink,
        Some(1) => Model::Gray,
        Some(2) => Model::Rgb,
        Some(3) => Model::Palette(palette(fields, chunks.bits)?),
        Some(5) if fields.number(fields::INK_SET).unwrap_or(1) == 1 => Model::Cmyk,
        Some(5) => return Err(unsupported("inks other than CMYK")),
        Some(6) if chunks.is_jpeg() => Model::YCbCr,
        Some(6) => return Err(unsupported("YCbCr colours outside JPEG compression")),
        Some(8..=10) => return Err(unsupported("CIELAB colours")),
        _ => return Err(unsupported("an unknown kind of colours")),
    })
}

/// ColorMap has all the reds, then the greens, then the blues.
fn palette(fields: &mut Fields, bits: usize) -> Result<Vec<[u16; 3]>, Failure> {
    let map = fields.numbers(Tag::ColorMap).filter(|map| bits <= 16 && map.len() == 3 << bits);
    let map =
        map.ok_or_else(|| Failure::damaged("its palette is missing, or of the wrong size"))?;
    let color = |index: usize| [0, 1, 2].map(|color| map[(color << bits) + index] as u16);
    Ok((0..1 << bits).map(color).collect())
}

fn profile(fields: &mut Fields) -> Option<Vec<u8>> {
    fields.value(Tag::IccProfile)?.into_u8_vec().ok()
}

fn placement(fields: &mut Fields) -> Placement {
    let unit = fields.number(Tag::ResolutionUnit);
    let [x, y] = [Tag::XResolution, Tag::YResolution].map(|tag| match fields.value(tag) {
        Some(Value::Rational(above, below)) => Some(f64::from(above) / f64::from(below)),
        _ => None,
    });
    let dpi = x.zip(y).and_then(|resolution| placement::per_inch(resolution.into(), unit));
    Placement { dpi, orientation: fields.number(Tag::Orientation) }
}
