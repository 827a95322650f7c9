//! JPEG.

use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::placement::{self, Placement};
use super::raster::{Raster, Samples};
use super::{Failure, Page, check_size, icc};

/// Markers, from table B.1 of ITU-T T.81.
const JFIF: u8 = 0xE0;
const START_OF_SCAN: u8 = 0xDA;
const END_OF_IMAGE: [u8; 2] = [0xFF, 0xD9];

pub fn read(file: &[u8]) -> Result<Page, Failure> {
    let dpi = survey(file)?;
    let options = DecoderOptions::default().set_strict_mode(false);
    let options = options.set_max_width(usize::MAX).set_max_height(usize::MAX);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(file), options);
    decoder.decode_headers().map_err(Failure::damaged)?;
    let (width, height) = decoder.dimensions().unwrap_or_default();
    let is_gray = decoder.input_colorspace() == Some(ColorSpace::Luma);
    let colors = if is_gray { ColorSpace::Luma } else { ColorSpace::RGB };
    let bytes = check_size(width, height, colors.num_components())?;
    decoder.set_options(options.jpeg_set_out_colorspace(colors));
    let mut samples = vec![0; bytes];
    decoder.decode_into(&mut samples).map_err(Failure::damaged)?;
    Ok(Page {
        raster: Raster::plain(width, height, colors.num_components(), Samples::Narrow(samples)),
        space: icc::space(decoder.icc_profile().as_deref()),
        placement: Placement::of_exif(decoder.exif().map(Vec::as_slice), dpi),
    })
}

/// Goes through the segments before the pixels, and gives JFIF's resolution. It refuses by name
/// what the decoder cannot read, and a file that is cut short, which the decoder would fill in.
fn survey(file: &[u8]) -> Result<Option<[f64; 2]>, Failure> {
    let (mut rest, mut dpi) = (file, None);
    loop {
        let (marker, length, after) = match *rest {
            [0xFF, marker @ (0xC0..=0xCF | 0xDA..=0xFE), high, low, ref after @ ..] => {
                (marker, usize::from(u16::from_be_bytes([high, low])), after)
            }
            [_, ref after @ ..] => {
                rest = after;
                continue;
            }
            [] => return Err(Failure::cut_short()),
        };
        let segment;
        (segment, rest) =
            after.split_at_checked(length.saturating_sub(2)).ok_or_else(Failure::cut_short)?;
        let unsupported = |kind: &str| Err(Failure::Unsupported(format!("{kind} JPEG")));
        match (marker, segment) {
            // Its units are numbered from 0, and TIFF's from 1.
            (JFIF, &[b'J', b'F', b'I', b'F', 0, _, _, unit, x0, x1, y0, y1, ..]) => {
                let resolution = [[x0, x1], [y0, y1]].map(|n| u16::from_be_bytes(n).into());
                dpi = placement::per_inch(resolution, Some(u32::from(unit) + 1));
            }
            (0xC0..=0xC2, [12, ..]) => return unsupported("a 12-bit"),
            (0xC3 | 0xCB, _) => return unsupported("a lossless"),
            (0xC9 | 0xCA, _) => return unsupported("an arithmetic-coded"),
            (0xC5..=0xC7 | 0xCD..=0xCF, _) => return unsupported("a hierarchical"),
            (START_OF_SCAN, _) => {
                let is_whole = rest.windows(2).rev().any(|marker| marker == END_OF_IMAGE);
                return if is_whole { Ok(dpi) } else { Err(Failure::cut_short()) };
            }
            _ => {}
        }
    }
}
