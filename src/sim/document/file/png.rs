//! PNG.

use std::io::Cursor;

use png::{BitDepth, Decoder, DecodingError, Info, Limits, Transformations, Unit};

use super::placement::{self, CENTIMETRE, Placement};
use super::raster::{Raster, Samples};
use super::space::{Curve, Space};
use super::{Failure, MAX_BYTES, Page, check_size, icc};

/// The gAMA chunk that the specification gives for sRGB, and that many programs write alone.
const SRGB_GAMMA: u32 = 45_455;
/// sRGB's primaries and curve in a cICP chunk.
const SRGB_CODE_POINTS: (u8, u8) = (1, 13);

impl From<DecodingError> for Failure {
    fn from(error: DecodingError) -> Self {
        match error {
            DecodingError::IoError(_) => Self::cut_short(),
            DecodingError::LimitsExceeded => Self::TooManyBytes,
            error => Self::damaged(error),
        }
    }
}

pub fn read(file: &[u8]) -> Result<Page, Failure> {
    let mut decoder = Decoder::new_with_limits(Cursor::new(file), Limits { bytes: MAX_BYTES });
    decoder.set_transformations(Transformations::EXPAND);
    decoder.set_ignore_text_chunk(true);
    let mut reader = decoder.read_info()?;
    let (width, height) = (reader.info().width as usize, reader.info().height as usize);
    let (color, depth) = reader.output_color_type();
    let (channels, is_wide) = (color.samples(), depth == BitDepth::Sixteen);
    check_size(width, height, channels << usize::from(is_wide))?;

    let mut samples = Samples::zeros(width * height * channels, is_wide);
    match &mut samples {
        Samples::Narrow(samples) => _ = reader.next_frame(samples)?,
        Samples::Wide(samples) => {
            reader.next_frame(bytemuck::cast_slice_mut(samples))?;
            samples.iter_mut().for_each(|sample| *sample = u16::from_be(*sample));
        }
    }
    // An Exif block may follow the pixels. They are whole, so damage beyond them costs no more.
    let _ = reader.finish();

    let info = reader.info();
    let dpi = info.pixel_dims.filter(|size| size.unit == Unit::Meter).and_then(|size| {
        placement::per_inch([size.xppu, size.yppu].map(|n| f64::from(n) / 100.0), Some(CENTIMETRE))
    });
    Ok(Page {
        raster: Raster::plain(width, height, channels, samples),
        space: space(info),
        placement: Placement::of_exif(info.exif_metadata.as_deref(), dpi),
    })
}

/// A profile counts first, then sRGB, then gAMA and cHRM.
fn space(info: &Info) -> Result<Space, &'static str> {
    if info.icc_profile.is_some() || info.srgb.is_some() {
        return icc::space(info.icc_profile.as_deref());
    }
    if let Some(codes) = info.coding_independent_code_points {
        let is_srgb = (codes.color_primaries, codes.transfer_function) == SRGB_CODE_POINTS;
        return is_srgb.then(Space::default).ok_or("a cICP chunk");
    }
    let curve = match info.gama_chunk {
        Some(gamma) if ![0, SRGB_GAMMA].contains(&gamma.into_scaled()) => {
            Curve::power(gamma.into_value().recip())
        }
        _ => Curve::Srgb,
    };
    let Some(it) = info.chrm_chunk else { return Ok(Space::with_curve(curve)) };
    let points = [it.white, it.red, it.green, it.blue];
    let points = points.map(|(x, y)| [x, y].map(|part| f64::from(part.into_value())));
    Space::with_primaries(curve, points).ok_or("a damaged cHRM chunk")
}
