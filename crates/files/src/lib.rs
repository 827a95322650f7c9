//! Image files, written as the rows of a page arrive. No format needs to seek, or holds the page.

mod jpeg;
mod png;
mod pnm;
mod profile;
mod rows;
#[cfg(test)]
mod tests;
mod tiff;

use std::fmt;
use std::io::{self, Read, Write};
use std::path::Path;
use std::str::FromStr;

use afescan_client::spelling;
use afescan_client::{ColorMode, PageInfo};

use rows::Rows;

/// A kind of image file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    /// Lossless and compressed.
    Png,
    /// Baseline TIFF, uncompressed.
    Tiff,
    /// PBM, PGM or PPM, by the page's mode. It stores no resolution or colour space.
    Pnm,
    /// Lossy, with 8 bits. Lineart is written as grey.
    Jpeg,
}

/// Why a page was not written.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The format has no such samples.
    #[error("{0} cannot hold {1} bits a sample; use a depth of 8, or PNG, TIFF or PNM")]
    Depth(Format, u8),
    /// The page is beyond the format's size fields.
    #[error(
        "the page is too large for {0}, which holds {1}; use PNG or PNM, or a lower resolution"
    )]
    TooLarge(Format, &'static str),
    /// The page's description is not one that a scanner gives.
    #[error("the page has an impossible size, resolution or depth")]
    Malformed,
    /// The rows ended early, which is how a failed scan shows.
    #[error("the page ended after {received} of its {expected} bytes")]
    Truncated {
        /// The bytes that came.
        received: u64,
        /// The bytes in the page.
        expected: u64,
    },
    /// The rows could not be read.
    #[error("cannot read the page: {0}")]
    Read(io::Error),
    /// The file could not be written.
    #[error(transparent)]
    Write(#[from] io::Error),
}

impl Format {
    const ALL: [Self; 4] = [Self::Png, Self::Tiff, Self::Pnm, Self::Jpeg];

    /// The format that the extension of `path` stands for.
    pub fn of_path(path: &Path) -> Option<Self> {
        path.extension()?.to_str()?.parse().ok()
    }

    /// Refuses samples that this format cannot hold.
    pub fn check(self, mode: ColorMode, depth: u8) -> Result<(), Error> {
        if self == Self::Jpeg && mode != ColorMode::Lineart && depth == 16 {
            return Err(Error::Depth(self, depth));
        }
        Ok(())
    }

    /// Its name, then its other usual extensions.
    fn names(self) -> &'static [&'static str] {
        match self {
            Self::Png => &["png"],
            Self::Tiff => &["tiff", "tif"],
            Self::Pnm => &["pnm", "ppm", "pgm", "pbm"],
            Self::Jpeg => &["jpeg", "jpg"],
        }
    }
}

impl FromStr for Format {
    type Err = spelling::Unknown;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let is_named = |format: &Self| spelling::choose(name, format.names()).is_ok();
        match Self::ALL.into_iter().find(is_named) {
            Some(format) => Ok(format),
            None => {
                spelling::choose(name, &Self::ALL.map(|it| it.names()[0])).map(|at| Self::ALL[at])
            }
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.names()[0].to_uppercase())
    }
}

/// Writes the `page` that comes from `rows` to `out`.
///
/// If the rows end early, so does the file: it gets no trailer that would make it look whole.
pub fn encode(
    format: Format,
    page: &PageInfo,
    mut rows: impl Read,
    mut out: impl Write,
) -> Result<(), Error> {
    format.check(page.mode, page.depth)?;
    let rows = Rows::new(page, &mut rows)?;
    match format {
        Format::Png => png::write(page, rows, &mut out),
        Format::Tiff => tiff::write(page, rows, &mut out),
        Format::Pnm => pnm::write(page, rows, &mut out),
        Format::Jpeg => jpeg::write(page, rows, &mut out),
    }?;
    Ok(out.flush()?)
}
