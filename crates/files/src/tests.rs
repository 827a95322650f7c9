//! Every format, read back by ImageMagick.

use std::process::Command;

use afescan_client::{Gamma, Settings, Side};
use tempfile::NamedTempFile;

use super::*;

const KINDS: [(ColorMode, u8); 5] = [
    (ColorMode::Color, 8),
    (ColorMode::Color, 16),
    (ColorMode::Gray, 8),
    (ColorMode::Gray, 16),
    (ColorMode::Lineart, 1),
];

/// A page of several blocks and strips, whose lineart rows end within a byte.
fn page(mode: ColorMode, depth: u8) -> PageInfo {
    let mut page = Settings::default().page_info(Side::Front);
    (page.width, page.height, page.mode, page.depth) = (301, 203, mode, depth);
    page.resolution = 150;
    page
}

/// Ramps that differ in each channel and byte, as rows and as 16-bit samples with white at 65535.
fn picture(page: &PageInfo) -> (Vec<u8>, Vec<u16>) {
    let (mut rows, mut samples) = (Vec::new(), Vec::new());
    for y in 0..page.height as u16 {
        let pixel = |x: u16| (0..page.channels() as u16).map(move |c| x * 101 + y * 97 + c * 7001);
        let row: Vec<u16> = (0..page.width as u16).flat_map(pixel).collect();
        let is_black = |sample: &u16| sample / 4000 % 2 == 1;
        match page.depth {
            16 => rows.extend(row.iter().flat_map(|sample| sample.to_le_bytes())),
            8 => rows.extend(row.iter().map(|sample| (sample >> 8) as u8)),
            _ => rows.extend(row.chunks(8).map(|byte| {
                (0..8).zip(byte).map(|(bit, it)| u8::from(is_black(it)) << (7 - bit)).sum::<u8>()
            })),
        }
        samples.extend(row.iter().map(|sample| match page.depth {
            16 => *sample,
            8 => (sample >> 8) * 257,
            _ => u16::from(!is_black(sample)) * u16::MAX,
        }));
    }
    (rows, samples)
}

fn file(format: Format, page: &PageInfo, rows: &[u8]) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    encode(format, page, rows, &file).unwrap();
    file
}

/// What ImageMagick prints for `file`. Any warning is a failure.
fn convert(file: &NamedTempFile, arguments: &[&str]) -> Result<Vec<u8>, String> {
    let mut command = Command::new("convert");
    let output = command.arg("-regard-warnings").arg(file.path()).args(arguments).output();
    let output = output.expect("ImageMagick is installed");
    let is_clean = output.status.success() && output.stderr.is_empty();
    is_clean.then_some(output.stdout).ok_or(String::from_utf8_lossy(&output.stderr).into_owned())
}

fn describe(file: &NamedTempFile, text: &str) -> String {
    let arguments = ["-units", "PixelsPerInch", "-format", text, "info:"];
    String::from_utf8(convert(file, &arguments).unwrap()).unwrap()
}

#[test]
fn every_format_keeps_the_pixels_and_the_resolution() {
    for (format, (mode, depth)) in Format::ALL.iter().flat_map(|&it| KINDS.map(|kind| (it, kind))) {
        if format.check(mode, depth).is_err() {
            continue;
        }
        let page = page(mode, depth);
        let (rows, expected) = picture(&page);
        let file = file(format, &page, &rows);
        let raw = if mode == ColorMode::Color { "rgb:-" } else { "gray:-" };
        let read = convert(&file, &["-depth", "16", "-endian", "LSB", raw]).unwrap();
        assert_eq!(read.len(), 2 * expected.len(), "{format} {mode} {depth}");
        let errors = (read.as_chunks().0.iter().zip(&expected))
            .map(|(&read, &expected)| u64::from(u16::from_le_bytes(read).abs_diff(expected)));
        let allowed = if format == Format::Jpeg { 257 * expected.len() as u64 } else { 0 };
        assert!(errors.sum::<u64>() <= allowed, "{format} {mode} {depth}");
        if format != Format::Pnm {
            let size = describe(&file, "%w %h %[fx:round(resolution.x)] %[fx:round(resolution.y)]");
            assert_eq!(size, "301 203 150 150", "{format} {mode} {depth}");
        }
    }
}

#[test]
fn a_png_names_its_curve() {
    let tags = |gamma| {
        let page = PageInfo { gamma, ..page(ColorMode::Color, 8) };
        describe(&file(Format::Png, &page, &picture(&page).0), "%[gamma]")
    };
    assert_eq!([Gamma::Linear, Gamma::Power(2.0)].map(tags), ["1", "0.5"]);
    let page = page(ColorMode::Gray, 8);
    let srgb = describe(&file(Format::Png, &page, &picture(&page).0), "%[png:sRGB]");
    assert!(srgb.contains("intent=0"), "{srgb}");
}

#[test]
fn colour_management_turns_any_curve_into_the_same_grey() {
    let flat = |format, mode, gamma, code: u8| {
        let page = PageInfo { gamma, width: 8, height: 8, ..page(mode, 8) };
        file(format, &page, &vec![code; page.bytes() as usize])
    };
    let srgb = tempfile::Builder::new().suffix(".icc").tempfile().unwrap();
    let srgb = srgb.path().to_str().unwrap();
    convert(&flat(Format::Tiff, ColorMode::Color, Gamma::Srgb, 0), &[srgb]).unwrap();
    // A reflectance of 0.2 is 124 in sRGB, 51 in linear light and 114 at a gamma of 2.
    let curves = [(Gamma::Srgb, 124), (Gamma::Linear, 51), (Gamma::Power(2.0), 114)];
    for (format, mode) in [(Format::Tiff, ColorMode::Gray), (Format::Jpeg, ColorMode::Color)] {
        for (gamma, code) in curves {
            let file = flat(format, mode, gamma, code);
            let pixels = convert(&file, &["-profile", srgb, "-depth", "8", "rgb:-"]).unwrap();
            assert!(pixels.iter().all(|it| it.abs_diff(124) <= 1), "{format} {gamma} {pixels:?}");
        }
    }
}

#[test]
fn a_page_without_its_last_byte_is_no_image() {
    let page = page(ColorMode::Color, 8);
    let (rows, expected) = (picture(&page).0, page.bytes());
    for format in Format::ALL {
        let file = NamedTempFile::new().unwrap();
        let error = encode(format, &page, &rows[..rows.len() - 1], &file).unwrap_err();
        assert!(matches!(error, Error::Truncated { received, .. } if received == expected - 1));
        assert!(convert(&file, &["null:"]).is_err(), "{format}");
    }
}

#[test]
fn a_disk_that_fills_at_any_point_is_an_error() {
    let page = page(ColorMode::Gray, 8);
    let rows = picture(&page).0;
    for format in Format::ALL {
        let mut whole = Vec::new();
        encode(format, &page, rows.as_slice(), &mut whole).unwrap();
        for room in [0, 60, whole.len() / 2, whole.len() - 17, whole.len() - 1] {
            let outcome = encode(format, &page, rows.as_slice(), &mut whole[..room]);
            assert!(matches!(outcome, Err(Error::Write(_))), "{format} with {room} bytes");
        }
    }
}

#[test]
fn what_a_format_cannot_hold_is_refused_before_a_byte_is_written() {
    let refusal = |format, depth, height| {
        let (page, mut out) = (PageInfo { height, ..page(ColorMode::Color, depth) }, Vec::new());
        let error = encode(format, &page, io::empty(), &mut out).unwrap_err();
        assert_eq!(out.len(), 0);
        error.to_string()
    };
    assert!(refusal(Format::Jpeg, 16, 1).starts_with("JPEG cannot hold 16 bits"));
    assert!(refusal(Format::Jpeg, 8, 65_501).contains("65500 pixels a side"));
    assert!(refusal(Format::Tiff, 16, 2_378_165).contains("4 GiB"));
    assert!(refusal(Format::Png, 12, 1).contains("impossible"));
}

#[test]
fn a_format_is_known_by_any_usual_name() {
    let of = |path| Format::of_path(Path::new(path));
    assert_eq!([of("a.JPG"), of("b.tif")], [Some(Format::Jpeg), Some(Format::Tiff)]);
    assert_eq!([of("c.pgm"), of("d.gif"), of("png")], [Some(Format::Pnm), None, None]);
    let refusal = "gif".parse::<Format>().unwrap_err().to_string();
    assert!(refusal.contains("png, tiff, pnm, jpeg"), "{refusal}");
}
