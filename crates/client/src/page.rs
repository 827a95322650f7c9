//! The geometry and format of the rows on a page's descriptor.

use serde::{Deserialize, Serialize};

use crate::names::named;
use crate::{ColorMode, Gamma};

/// A face of a sheet.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Side {
    /// The only side of a flatbed or simplex scan.
    Front,
    /// The second page of a duplex sheet.
    Back,
}

named!(Side { Front = "front", Back = "back" });

/// Describes one page before its first byte.
///
/// Rows run from top to bottom with no padding beyond a whole byte. Colour is interleaved as
/// red, green, blue. 16-bit samples are little-endian. In lineart, 1 is black and the leftmost
/// pixel is the most significant bit.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct PageInfo {
    /// Pixels in a row.
    pub width: u32,
    /// Rows in the page.
    pub height: u32,
    /// Colour, grey or lineart.
    pub mode: ColorMode,
    /// Bits in a sample: 1, 8 or 16.
    pub depth: u8,
    /// Pixels per inch, both ways.
    pub resolution: u32,
    /// The transfer curve of the samples. Raw pages are linear.
    pub gamma: Gamma,
    /// Which face of its sheet this page is.
    pub side: Side,
}

impl PageInfo {
    /// Samples in a pixel.
    pub fn channels(&self) -> usize {
        if self.mode == ColorMode::Color { 3 } else { 1 }
    }

    /// Bytes in a row.
    pub fn bytes_per_line(&self) -> usize {
        (self.width as usize * self.channels() * usize::from(self.depth)).div_ceil(8)
    }

    /// Bytes in the whole page. Fewer than this on the descriptor means that the scan failed.
    pub fn bytes(&self) -> u64 {
        self.bytes_per_line() as u64 * u64::from(self.height)
    }
}
