//! Baseline JPEG.

use std::cell::RefCell;
use std::io::{self, BufWriter, Write};

use afescan_client::{ColorMode, PageInfo};
use jpeg_encoder::{
    Encoder, EncodingError, ImageBuffer, JpegColorType, PixelDensity, SamplingFactor, rgb_to_ycbcr,
};

use super::{Error, Format, Rows, profile};

const QUALITY: u8 = 90;

/// The longest side that libjpeg reads; the format's own limit is 65535.
const MAX_SIDE: u32 = 65_500;

/// Lends rows to an encoder that asks for them in order, and has no way to be told of a failure.
struct Source<'a> {
    page: &'a PageInfo,
    state: RefCell<State<'a>>,
}

struct State<'a> {
    rows: Rows<'a>,
    block: Vec<u8>,
    /// The page's row at the start of the block.
    first_row: usize,
    failure: Option<Error>,
}

/// Stops the encoder at its first write after the source has failed.
struct Guarded<'a, 'b, W> {
    source: &'a Source<'b>,
    out: W,
}

pub(super) fn write<'a>(
    page: &'a PageInfo,
    rows: Rows<'a>,
    out: &mut dyn Write,
) -> Result<(), Error> {
    if page.width.max(page.height).max(page.resolution) > MAX_SIDE {
        return Err(Error::TooLarge(Format::Jpeg, "65500 pixels a side"));
    }
    let state = RefCell::new(State { rows, block: Vec::new(), first_row: 0, failure: None });
    let source = Source { page, state };
    let mut out = BufWriter::with_capacity(64 << 10, out);
    let mut encoder = Encoder::new(Guarded { source: &source, out: &mut out }, QUALITY);
    encoder.set_density(PixelDensity::dpi(page.resolution as u16));
    // Colour at full resolution keeps coloured text sharp.
    encoder.set_sampling_factor(SamplingFactor::F_1_1);
    if let Some(profile) = profile::of(page) {
        encoder.add_icc_profile(&profile).map_err(io_error)?;
    }
    let outcome = encoder.encode_image(&source).map_err(io_error);
    match source.state.into_inner().failure {
        Some(failure) => Err(failure),
        None => Ok(outcome.and_then(|()| out.flush())?),
    }
}

fn io_error(error: EncodingError) -> io::Error {
    match error {
        EncodingError::IoError(error) => error,
        error => io::Error::other(error),
    }
}

impl State<'_> {
    /// Row `y`, which is the last one asked for or the next. After a failure it is blank.
    fn row(&mut self, y: usize, row_bytes: usize) -> &[u8] {
        if (y - self.first_row) * row_bytes == self.block.len() {
            self.first_row = y;
            self.block.clear();
            match self.rows.next_block() {
                Ok(block) => self.block.extend_from_slice(block.unwrap_or_default()),
                Err(error) => _ = self.failure.get_or_insert(error),
            }
            self.block.resize(self.block.len().max(row_bytes), 0);
        }
        &self.block[(y - self.first_row) * row_bytes..][..row_bytes]
    }
}

impl ImageBuffer for &Source<'_> {
    fn get_jpeg_color_type(&self) -> JpegColorType {
        if self.page.channels() == 3 { JpegColorType::Ycbcr } else { JpegColorType::Luma }
    }

    fn width(&self) -> u16 {
        self.page.width as u16
    }

    fn height(&self) -> u16 {
        self.page.height as u16
    }

    fn fill_buffers(&self, y: u16, [luma, blue, red, _]: &mut [Vec<u8>; 4]) {
        let mut state = self.state.borrow_mut();
        let row = state.row(y.into(), self.page.bytes_per_line());
        match self.page.mode {
            ColorMode::Gray => luma.extend(row),
            ColorMode::Lineart => {
                let is_black = |x: usize| row[x / 8] << (x % 8) & 0x80 != 0;
                luma.extend(
                    (0..self.page.width as usize).map(|x| if is_black(x) { 0 } else { 255 }),
                );
            }
            ColorMode::Color => {
                let pixels = || row.as_chunks().0.iter().map(|&[r, g, b]| rgb_to_ycbcr(r, g, b));
                luma.extend(pixels().map(|pixel| pixel.0));
                blue.extend(pixels().map(|pixel| pixel.1));
                red.extend(pixels().map(|pixel| pixel.2));
            }
        }
    }
}

impl<W: Write> Write for Guarded<'_, '_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.source.state.borrow().failure {
            Some(_) => Err(io::ErrorKind::UnexpectedEof.into()),
            None => self.out.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
