//! The ICC profile that tags a TIFF or JPEG file with its colour space.

use std::io;

use afescan_client::{ColorMode, Gamma, PageInfo};
use moxcms::{
    ColorProfile, DataColorSpace, LocalizableString, ProfileText, ToneReprCurve, WHITE_POINT_D50,
    WHITE_POINT_D65, adaption_matrix_d,
};

/// Where a profile's header has its date, and a fixed one, so that equal pages make equal files.
const DATE_OFFSET: usize = 24;
const DATE: [u16; 6] = [2000, 1, 1, 0, 0, 0];

/// sRGB's primaries, or grey, under the page's curve. Lineart has no profile.
pub(super) fn of(page: &PageInfo) -> io::Result<Option<Vec<u8>>> {
    let srgb = ColorProfile::new_srgb();
    let power = |power: f64| Some(ToneReprCurve::Parametric(vec![power as f32]));
    let (curve, curve_name) = match page.gamma {
        Gamma::Srgb => (srgb.green_trc.clone(), String::new()),
        Gamma::Linear => (power(1.0), ", linear".to_owned()),
        Gamma::Power(gamma) => (power(gamma), format!(", gamma {gamma}")),
    };
    let mut profile = match page.mode {
        ColorMode::Lineart => return Ok(None),
        ColorMode::Gray => ColorProfile::new_gray_with_gamma(1.0),
        ColorMode::Color => srgb,
    };
    let name = if profile.color_space == DataColorSpace::Gray {
        profile.gray_trc = curve;
        format!("sRGB grey{curve_name}")
    } else {
        (profile.red_trc, profile.green_trc) = (curve.clone(), curve.clone());
        profile.blue_trc = curve;
        format!("sRGB{curve_name}")
    };
    let name = LocalizableString::new("en".to_owned(), "US".to_owned(), name);
    profile.description = Some(ProfileText::Localizable(vec![name]));
    profile.cicp = None;
    // ICC version 4 wants a display's white given as D50, with the matrix that took it there.
    profile.media_white_point = Some(WHITE_POINT_D50.to_xyzd());
    profile.chromatic_adaptation =
        Some(adaption_matrix_d(WHITE_POINT_D65.to_xyz(), WHITE_POINT_D50.to_xyz()));

    let mut bytes = profile.encode().map_err(io::Error::other)?;
    let date = DATE.map(u16::to_be_bytes).concat();
    bytes[DATE_OFFSET..][..date.len()].copy_from_slice(&date);
    Ok(Some(bytes))
}
