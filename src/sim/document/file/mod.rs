//! Documents from PNG, JPEG and TIFF files.
//!
//! Each format's reader gives a `Raster` of samples as they are stored, with the `Space` that says
//! what light they stand for, and the `Placement` of the page. They become a `Bitmap`.

mod bitmap;
mod icc;
mod jpeg;
mod placement;
mod png;
mod raster;
mod space;
mod tiff;

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use self::bitmap::Bitmap;
use self::placement::Placement;
use self::raster::Raster;
use self::space::Space;
use super::Document;
use crate::sim::error::{self, Error};

/// The most pixels in a page: somewhat more than A4 has at 1200 dpi.
const MAX_PIXELS: u64 = 150_000_000;
/// The largest file, and the most memory that its pages may take together.
const MAX_BYTES: usize = 1 << 30;

/// Why a file gives no document.
#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("it is not a regular file")]
    NotAFile,
    #[error("it is not a PNG, JPEG or TIFF file")]
    UnknownFormat,
    #[error("it is {0}, which the simulator cannot read; save it as PNG")]
    Unsupported(String),
    #[error("it is damaged: {0}")]
    Damaged(String),
    #[error("{0} x {1} is past the limit of {limit} million pixels", limit = MAX_PIXELS / 1_000_000)]
    TooManyPixels(usize, usize),
    #[error("it is past the limit of 1 GiB, as a file or as the pixels of its pages")]
    TooManyBytes,
    #[error("on page {0}, {1}")]
    Page(usize, Box<Self>),
}

impl Failure {
    fn damaged(cause: impl Display) -> Self {
        Self::Damaged(cause.to_string())
    }

    fn cut_short() -> Self {
        Self::damaged("its data ends early")
    }
}

/// One picture of a file.
struct Page {
    raster: Raster,
    /// Or the colour tag that cannot be followed.
    space: Result<Space, &'static str>,
    placement: Placement,
}

impl Document {
    /// Reads the first page of a PNG, JPEG or TIFF file, at `dpi`, or else its own resolution, or
    /// else 300.
    pub fn open(path: &Path, dpi: Option<f64>) -> Result<Self, Error> {
        Ok(open(path, dpi, 1)?.remove(0))
    }

    /// As [`Self::open`], for every page of the file.
    pub fn open_all(path: &Path, dpi: Option<f64>) -> Result<Vec<Self>, Error> {
        open(path, dpi, usize::MAX)
    }
}

/// At least one page, and at `most` so many.
fn open(path: &Path, dpi: Option<f64>, most: usize) -> Result<Vec<Document>, Error> {
    error::within("sim.document-dpi", dpi, placement::RESOLUTIONS)?;
    let pages = read(path, most)
        .map_err(|cause| Error::Document { path: path.to_owned(), cause: cause.to_string() })?;
    if let Some(tag) = pages.iter().find_map(|page| page.space.as_ref().err()) {
        tracing::warn!(
            "the document {} has {tag}, which the simulator ignores; for true colours, convert it \
             to sRGB",
            path.display()
        );
    }
    let document = |Page { raster, space, placement }| {
        let bitmap = Bitmap::new(raster.flatten(), &space.unwrap_or_default(), placement);
        let [width, height] = bitmap.size();
        Document::new(dpi.map_or(placement.upright_dpi(), |dpi| [dpi; 2]), width, height, bitmap)
    };
    Ok(pages.into_iter().map(document).collect())
}

fn read(path: &Path, most: usize) -> Result<Vec<Page>, Failure> {
    // Opening a FIFO would wait for its writer.
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() {
        return Err(Failure::NotAFile);
    }
    let (mut file, mut bytes) = (File::open(path)?, Vec::new());
    (&mut file).take(4).read_to_end(&mut bytes)?;
    let read: fn(Vec<u8>, usize) -> _ = match bytes.as_slice() {
        b"\x89PNG" => |file, _| Ok(vec![png::read(&file)?]),
        [0xFF, 0xD8, 0xFF, _] => |file, _| Ok(vec![jpeg::read(&file)?]),
        b"II*\0" | b"MM\0*" | b"II+\0" | b"MM\0+" => tiff::read,
        _ => return Err(Failure::UnknownFormat),
    };
    if metadata.len() > MAX_BYTES as u64 {
        return Err(Failure::TooManyBytes);
    }
    file.read_to_end(&mut bytes)?;
    read(bytes, most)
}

/// The bytes that a picture takes, if it is within the limits.
fn check_size(width: usize, height: usize, pixel_bytes: usize) -> Result<usize, Failure> {
    if width == 0 || height == 0 {
        return Err(Failure::damaged("it has no pixels"));
    }
    if width as u64 * height as u64 > MAX_PIXELS {
        return Err(Failure::TooManyPixels(width, height));
    }
    let bytes = (width * height).checked_mul(pixel_bytes);
    bytes.filter(|&bytes| bytes <= MAX_BYTES).ok_or(Failure::TooManyBytes)
}
