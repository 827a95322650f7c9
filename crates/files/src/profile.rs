//! The ICC profile that tags a file with its colour space: a display profile by ICC.1:2010
//! (version 4.3), whose clauses are given.

use afescan_client::{ColorMode, Gamma, PageInfo};

const HEADER_BYTES: usize = 128;
const TAG_ENTRY_BYTES: usize = 12;
const VERSION: [u8; 4] = [4, 0x30, 0, 0];

/// A fixed date, so that equal pages make equal files.
const DATE: [u16; 6] = [2000, 1, 1, 0, 0, 0];

/// The white of the profile connection space (7.2.16).
const D50: [f64; 3] = [0.9642, 1.0, 0.8249];

/// The Bradford matrix that takes sRGB's white, D65, to D50.
const ADAPTATION: [[f64; 3]; 3] =
    [[1.04788, 0.02292, -0.05022], [0.02959, 0.99048, -0.01707], [-0.00925, 0.01508, 0.75168]];

/// The XYZ of sRGB's primaries after that, which add up to D50.
const RED: [f64; 3] = [0.43604, 0.22249, 0.01392];
const GREEN: [f64; 3] = [0.38512, 0.71690, 0.09706];
const BLUE: [f64; 3] = [0.14304, 0.06061, 0.71392];

/// sRGB's curve, as the parameters of function type 3 (10.16).
const SRGB_CURVE: [f64; 5] = [2.4, 1.0 / 1.055, 0.055 / 1.055, 1.0 / 12.92, 0.04045];

type Tag = (&'static [u8; 4], Vec<u8>);

/// sRGB's primaries, or grey, under the page's curve. Lineart has no profile.
pub(super) fn of(page: &PageInfo) -> Option<Vec<u8>> {
    let (curve, curve_name) = match page.gamma {
        Gamma::Srgb => (parametric_curve(3, &SRGB_CURVE), String::new()),
        Gamma::Linear => (parametric_curve(0, &[1.0]), ", linear".to_owned()),
        Gamma::Power(gamma) => (parametric_curve(0, &[gamma]), format!(", gamma {gamma}")),
    };
    let (space, name, colors): (_, _, Vec<Tag>) = match page.mode {
        ColorMode::Lineart => return None,
        ColorMode::Gray => (b"GRAY", "sRGB grey", vec![(b"kTRC", curve)]),
        ColorMode::Color => {
            let primaries = [(b"rXYZ", RED), (b"gXYZ", GREEN), (b"bXYZ", BLUE)];
            let primaries = primaries.map(|(tag, xyz)| (tag, element(b"XYZ ", &fixed(&xyz))));
            let curves = [b"rTRC", b"gTRC", b"bTRC"].map(|tag| (tag, curve.clone()));
            (b"RGB ", "sRGB", [primaries, curves].concat())
        }
    };
    let mut tags = vec![
        (b"desc", text(&format!("{name}{curve_name}"))),
        (b"cprt", text("No copyright, use freely")),
        (b"wtpt", element(b"XYZ ", &fixed(&D50))),
        (b"chad", element(b"sf32", &fixed(ADAPTATION.as_flattened()))),
    ];
    tags.extend(colors);
    let body = body(&tags);
    Some([header(space, HEADER_BYTES + body.len()), body].concat())
}

/// The header (7.2). A field that is left at zero is unknown, or the default.
fn header(space: &[u8; 4], profile_bytes: usize) -> Vec<u8> {
    let mut header = vec![0; HEADER_BYTES];
    let mut put = |at: usize, field: &[u8]| header[at..][..field.len()].copy_from_slice(field);
    put(0, &number(profile_bytes));
    put(8, &VERSION);
    put(12, b"mntr");
    put(16, space);
    put(20, b"XYZ ");
    put(24, DATE.map(u16::to_be_bytes).as_flattened());
    put(36, b"acsp");
    put(68, &fixed(&D50));
    header
}

/// The tag table (7.3), then the elements, each padded to a multiple of four bytes (7.1.2).
fn body(tags: &[Tag]) -> Vec<u8> {
    let mut table = number(tags.len()).to_vec();
    let start = HEADER_BYTES + table.len() + tags.len() * TAG_ENTRY_BYTES;
    let mut elements = Vec::new();
    for (signature, element) in tags {
        table.extend([**signature, number(start + elements.len()), number(element.len())].concat());
        elements.extend(element);
        elements.resize(elements.len().next_multiple_of(4), 0);
    }
    [table, elements].concat()
}

fn element(kind: &[u8; 4], content: &[u8]) -> Vec<u8> {
    [kind, &[0; 4], content].concat()
}

fn parametric_curve(function: u8, parameters: &[f64]) -> Vec<u8> {
    element(b"para", &[vec![0, function, 0, 0], fixed(parameters)].concat())
}

/// A `multiLocalizedUnicodeType` with one record (10.13).
fn text(text: &str) -> Vec<u8> {
    const RECORD_BYTES: usize = 12;
    const TEXT_OFFSET: usize = 16 + RECORD_BYTES;
    let text: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let head = [number(1), number(RECORD_BYTES), *b"enUS", number(text.len()), number(TEXT_OFFSET)];
    element(b"mluc", &[head.concat(), text].concat())
}

fn number(number: usize) -> [u8; 4] {
    (number as u32).to_be_bytes()
}

/// Each of `values` as an `s15Fixed16Number` (4.6).
fn fixed(values: &[f64]) -> Vec<u8> {
    values.iter().flat_map(|value| ((value * 65_536.0).round() as i32).to_be_bytes()).collect()
}
