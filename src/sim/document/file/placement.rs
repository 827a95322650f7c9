//! The resolution and orientation that a picture file gives for itself.

use std::ops::RangeInclusive;

/// The resolutions that are believed, in pixels per inch.
pub const RESOLUTIONS: RangeInclusive<f64> = 1.0..=100_000.0;

const DEFAULT_DPI: f64 = 300.0;
const CENTIMETRES_PER_INCH: f64 = 2.54;
/// A metric resolution that is this near to a whole number of pixels per inch is a rounded one.
const ROUNDING: f64 = 0.03;

/// The units of a resolution, as TIFF and Exif number them. 1 is for none.
pub const INCH: u32 = 2;
pub const CENTIMETRE: u32 = 3;

/// How a picture's rows lie on the page.
#[derive(Clone, Copy, Default)]
pub struct Placement {
    /// Pixels per inch along a stored row, and from row to row.
    pub dpi: Option<[f64; 2]>,
    /// The Orientation field of TIFF and Exif, from 1 to 8.
    pub orientation: Option<u32>,
}

impl Placement {
    /// What an Exif `block` says. The file's own resolution, if it has one, counts first.
    pub fn of_exif(block: Option<&[u8]>, own_dpi: Option<[f64; 2]>) -> Self {
        let exif = block.and_then(|block| exif::Reader::new().read_raw(block.to_vec()).ok());
        let value = |tag| Some(&exif.as_ref()?.get_field(tag, exif::In::PRIMARY)?.value);
        let number = |tag| value(tag)?.get_uint(0);
        let ratio = |tag| match value(tag)? {
            exif::Value::Rational(ratios) => ratios.first().map(exif::Rational::to_f64),
            _ => None,
        };
        let dpi = own_dpi.or_else(|| {
            let resolution = [ratio(exif::Tag::XResolution)?, ratio(exif::Tag::YResolution)?];
            per_inch(resolution, number(exif::Tag::ResolutionUnit))
        });
        Self { dpi, orientation: number(exif::Tag::Orientation) }
    }

    /// Whether its rows run down the page.
    pub fn is_on_its_side(self) -> bool {
        matches!(self.orientation, Some(5..=8))
    }

    /// Whether the stored picture is gone through backwards across the page, and down it.
    pub fn is_reversed(self) -> [bool; 2] {
        [[2, 3, 6, 7], [3, 4, 7, 8]].map(|codes| codes.contains(&self.orientation.unwrap_or(1)))
    }

    /// Pixels per inch across and down the page.
    pub fn upright_dpi(self) -> [f64; 2] {
        let [x, y] = self.dpi.unwrap_or([DEFAULT_DPI; 2]);
        if self.is_on_its_side() { [y, x] } else { [x, y] }
    }
}

/// A `resolution` in pixels per inch, if it has a unit and can be believed.
pub fn per_inch(resolution: [f64; 2], unit: Option<u32>) -> Option<[f64; 2]> {
    let dpi = match unit.unwrap_or(INCH) {
        INCH => resolution,
        CENTIMETRE => resolution.map(|pixels| pixels * CENTIMETRES_PER_INCH),
        _ => return None,
    };
    let dpi = dpi.map(|dpi| if (dpi - dpi.round()).abs() < ROUNDING { dpi.round() } else { dpi });
    dpi.iter().all(|dpi| RESOLUTIONS.contains(dpi)).then_some(dpi)
}
