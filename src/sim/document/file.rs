//! Documents from PNG, JPEG and TIFF files.

use std::error::Error as StdError;
use std::fs;
use std::path::Path;

use image::metadata::Orientation;
use image::{DynamicImage, ImageDecoder, ImageReader, Limits};

use super::{Document, Picture, linear, palette, resolution};
use crate::sim::error::{self, Error};

/// The most pixels in a document: somewhat more than A4 has at 1200 dpi.
const MAX_PIXELS: u64 = 150_000_000;
/// The most memory that decoding one may take.
pub const MAX_BYTES: u64 = 1 << 30;
const DEFAULT_DPI: f64 = 300.0;

pub type Failure = Box<dyn StdError>;

impl Document {
    /// Reads a PNG, JPEG or TIFF file as sRGB, at `dpi`, or else its own resolution, or else 300.
    pub fn open(path: &Path, dpi: Option<f64>) -> Result<Self, Error> {
        error::within("sim.document-dpi", dpi, resolution::RANGE)?;
        decode(path, dpi)
            .map_err(|cause| Error::Document { path: path.to_owned(), cause: cause.to_string() })
    }
}

fn decode(path: &Path, dpi: Option<f64>) -> Result<Document, Failure> {
    // Opening a FIFO would wait for its writer.
    if !fs::metadata(path)?.is_file() {
        return Err("it is not a regular file".into());
    }
    let mut reader = ImageReader::open(path)?.with_guessed_format()?;
    let format = reader.format().filter(|format| format.reading_enabled());
    let format = format.ok_or("it is not a PNG, JPEG or TIFF file")?;
    let mut limits = Limits::default();
    limits.max_alloc = Some(MAX_BYTES);
    reader.limits(limits);

    let (mut image, orientation, exif) = match reader.into_decoder() {
        Ok(mut decoder) => {
            let (width, height) = decoder.dimensions();
            check_size(width, height, decoder.total_bytes())?;
            let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
            let exif = decoder.exif_metadata().ok().flatten();
            (DynamicImage::from_decoder(decoder)?, orientation, exif)
        }
        Err(refusal) => {
            let (image, orientation) = palette::decode_tiff(path)?.ok_or(refusal)?;
            (image, orientation, None)
        }
    };
    image.apply_orientation(orientation);

    let mut own_dpi = resolution::of_file(path, format, exif).unwrap_or([DEFAULT_DPI; 2]);
    if is_on_its_side(orientation) {
        own_dpi.reverse();
    }
    Ok(from_image(image, dpi.map_or(own_dpi, |dpi| [dpi; 2])))
}

pub fn check_size(width: u32, height: u32, bytes: u64) -> Result<(), Failure> {
    if u64::from(width) * u64::from(height) <= MAX_PIXELS && bytes <= MAX_BYTES {
        return Ok(());
    }
    let limit = MAX_PIXELS / 1_000_000;
    Err(format!("{width} x {height} is past the limit of {limit} million pixels or 1 GiB").into())
}

fn is_on_its_side(orientation: Orientation) -> bool {
    use Orientation::{Rotate90, Rotate90FlipH, Rotate270, Rotate270FlipH};
    matches!(orientation, Rotate90 | Rotate270 | Rotate90FlipH | Rotate270FlipH)
}

fn from_image(image: DynamicImage, dpi: [f64; 2]) -> Document {
    let (width, height) = (image.width() as usize, image.height() as usize);
    let wide = |samples| Document::new(dpi, width, height, Bitmap::new(samples, width, height));
    match image {
        DynamicImage::ImageLuma16(image) => wide(image.into_raw()),
        DynamicImage::ImageLumaA16(image) => wide(image.into_raw()),
        DynamicImage::ImageRgb16(image) => wide(image.into_raw()),
        _ if image.color().bytes_per_pixel() > 4 => wide(image.into_rgba16().into_raw()),
        _ => Document::new(dpi, width, height, Bitmap::new(image.into_bytes(), width, height)),
    }
}

/// Pixels as they were decoded: grey or red, green and blue, then perhaps alpha.
struct Bitmap<T> {
    samples: Vec<T>,
    width: usize,
    channels: usize,
    /// The reflectance of each sample value.
    reflectances: Vec<f32>,
}

impl<T> Bitmap<T> {
    const TOP: usize = (1 << (8 * size_of::<T>())) - 1;

    fn new(samples: Vec<T>, width: usize, height: usize) -> Self {
        let reflectances = (0..=Self::TOP).map(|value| linear(value as f32 / Self::TOP as f32));
        let channels = (samples.len() / (width * height).max(1)).max(1);
        Self { samples, width, channels, reflectances: reflectances.collect() }
    }
}

impl<T: Copy + Into<usize> + Send + Sync> Picture for Bitmap<T> {
    fn row(&self, y: usize, color: usize, out: &mut [f32]) {
        let channel = if self.channels < 3 { 0 } else { color };
        let pixels = self.samples[y * self.width * self.channels..].chunks_exact(self.channels);
        let has_alpha = self.channels.is_multiple_of(2);
        for (value, pixel) in out.iter_mut().zip(pixels) {
            let mut sample = pixel[channel].into();
            if has_alpha {
                // White shows through, and is mixed in as a viewer would: before decoding.
                let ink = (Self::TOP - sample) * pixel[self.channels - 1].into();
                sample = Self::TOP - (ink + Self::TOP / 2) / Self::TOP;
            }
            *value = self.reflectances[sample];
        }
    }
}
