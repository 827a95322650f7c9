//! PNG.

use std::cell::RefCell;
use std::io::{self, Write};

use afescan_client::{ColorMode, Gamma, PageInfo};
use png::{
    BitDepth, ColorType, DeflateCompression, Encoder, Filter, Info, PixelDimensions, ScaledFloat,
    SourceChromaticities, SrgbRenderingIntent, Unit,
};

use super::{Error, Rows, profile};

/// The most data in one chunk.
const CHUNK_BYTES: usize = 64 << 10;

/// The x and y of sRGB's white, red, green and blue.
const SRGB: [(f32, f32); 4] = [(0.3127, 0.329), (0.64, 0.33), (0.3, 0.6), (0.15, 0.06)];

/// The encoder's output, until we pass it on.
///
/// The encoder panics if some of its writes fail, and ends its file when it is dropped, whole or
/// not. So it never sees the real file.
#[derive(Default)]
struct Pending(RefCell<Vec<u8>>);

impl Pending {
    fn pass_on(&self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(self.0.borrow_mut().drain(..).as_slice())
    }
}

impl Write for &Pending {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) fn write(page: &PageInfo, mut rows: Rows, out: &mut dyn Write) -> Result<(), Error> {
    let pending = Pending::default();
    let mut file = encoder(page, &pending)?.write_header().map_err(io::Error::from)?;
    let mut image = file.stream_writer_with_size(CHUNK_BYTES).map_err(io::Error::from)?;
    while let Some(block) = rows.next_big_endian_block()? {
        if page.mode == ColorMode::Lineart {
            // In PNG, 1 is white.
            block.iter_mut().for_each(|byte| *byte = !*byte);
        }
        image.write_all(block)?;
        pending.pass_on(out)?;
    }
    image.finish().map_err(io::Error::from)?;
    file.finish().map_err(io::Error::from)?;
    Ok(pending.pass_on(out)?)
}

fn encoder<'a>(page: &PageInfo, out: &'a Pending) -> io::Result<Encoder<'static, &'a Pending>> {
    let mut info = Info::with_size(page.width, page.height);
    if let Gamma::Power(_) = page.gamma {
        // Readers take a gAMA chunk near 1/2.2 for sRGB's curve, unless a profile says otherwise.
        info.icc_profile = profile::of(page).map(Into::into);
    }
    let mut encoder = Encoder::with_info(out, info)?;
    encoder.set_color(if page.channels() == 3 { ColorType::Rgb } else { ColorType::Grayscale });
    encoder.set_depth(BitDepth::from_u8(page.depth).unwrap_or(BitDepth::Eight));
    if page.mode == ColorMode::Lineart {
        encoder.set_deflate_compression(DeflateCompression::Level(6));
        encoder.set_filter(Filter::NoFilter);
    } else {
        // Sensor noise leaves no repeats for a slower search to find.
        encoder.set_deflate_compression(DeflateCompression::FdeflateUltraFast);
        encoder.set_filter(Filter::Adaptive);
    }

    let per_metre = (f64::from(page.resolution) / 0.0254).round() as u32;
    let unit = Unit::Meter;
    encoder.set_pixel_dims(Some(PixelDimensions { xppu: per_metre, yppu: per_metre, unit }));
    let [white, red, green, blue] = SRGB;
    encoder.set_source_chromaticities(SourceChromaticities::new(white, red, green, blue));
    match page.gamma {
        Gamma::Srgb => encoder.set_source_srgb(SrgbRenderingIntent::Perceptual),
        Gamma::Linear => encoder.set_source_gamma(ScaledFloat::new(1.0)),
        Gamma::Power(power) => encoder.set_source_gamma(ScaledFloat::new(power.recip() as f32)),
    }
    Ok(encoder)
}
