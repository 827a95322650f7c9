//! ICC profiles of the kinds that tag pictures: a grey curve, or three curves and a matrix.
//! Clauses are those of ICC.1:2010.

use super::space::{Curve, Space};

/// Where the header names the colour space of the samples, and the one that it converts to (7.2).
const DATA_SPACE: usize = 16;
const CONNECTION_SPACE: usize = 20;
const TAG_TABLE: usize = 128;

/// The space of a file with this `profile` or with none, or else what kind of profile it is.
pub fn space(profile: Option<&[u8]>) -> Result<Space, &'static str> {
    let Some(profile) = profile.map(Profile) else { return Ok(Space::default()) };
    let space = match word(profile.0, DATA_SPACE).as_ref() {
        Some(b"GRAY") => profile.gray(),
        Some(b"RGB ") => profile.rgb(),
        Some(b"CMYK") => return Err("a CMYK profile"),
        _ => None,
    };
    space.ok_or(match profile.tag(b"A2B0") {
        Some(_) => "an ICC profile of look-up tables",
        None => "a damaged ICC profile",
    })
}

struct Profile<'a>(&'a [u8]);

impl Profile<'_> {
    fn gray(&self) -> Option<Space> {
        let curve = self.curve(b"kTRC")?;
        let is_lab = &word(self.0, CONNECTION_SPACE)? == b"Lab ";
        Some(Space::with_curve(if is_lab { Curve::Lightness(curve.into()) } else { curve }))
    }

    fn rgb(&self) -> Option<Space> {
        let curves = [self.curve(b"rTRC")?, self.curve(b"gTRC")?, self.curve(b"bTRC")?];
        Space::with_colorants(curves, [self.xyz(b"rXYZ")?, self.xyz(b"gXYZ")?, self.xyz(b"bXYZ")?])
    }

    /// A tag's element (7.3).
    fn tag(&self, signature: &[u8; 4]) -> Option<&[u8]> {
        let entries = self.0.get(TAG_TABLE + 4..)?.chunks_exact(12);
        let entry =
            entries.take(number(self.0, TAG_TABLE)?).find(|it| it.starts_with(signature))?;
        self.0.get(number(entry, 4)?..)?.get(..number(entry, 8)?)
    }

    fn xyz(&self, signature: &[u8; 4]) -> Option<[f64; 3]> {
        let numbers = self.tag(signature)?.strip_prefix(b"XYZ ")?.get(4..)?;
        Some(fixed(numbers).first_chunk()?.map(f64::from))
    }

    /// A `curveType` (10.5) or a `parametricCurveType` (10.16).
    fn curve(&self, signature: &[u8; 4]) -> Option<Curve> {
        let element = self.tag(signature)?;
        let values = element.get(12..)?;
        if element.starts_with(b"curv") {
            let shorts = values.as_chunks().0.get(..number(element, 8)?)?;
            let value = |short: &[u8; 2]| f32::from(u16::from_be_bytes(*short));
            return Some(match shorts {
                [] => Curve::power(1.0),
                [gamma] => Curve::power(value(gamma) / 256.0),
                _ => Curve::Table(shorts.iter().map(|it| value(it) / 65_535.0).collect()),
            });
        }
        let function = number(element, 8).filter(|_| element.starts_with(b"para"))? >> 16;
        // Types 1 and 2 are constant where `a x + b` is negative, as every curve here is.
        Some(Curve::Parametric(match (function, fixed(values).as_slice()) {
            (0, &[g, ..]) => return Some(Curve::power(g)),
            (1, &[g, a, b, ..]) => [g, a, b, 0.0, 0.0, 0.0, 0.0],
            (2, &[g, a, b, e, ..]) => [g, a, b, 0.0, 0.0, e, 0.0],
            (3, &[g, a, b, c, d, ..]) => [g, a, b, c, d, 0.0, 0.0],
            (4, &[g, a, b, c, d, e, f, ..]) => [g, a, b, c, d, e, f],
            _ => return None,
        }))
    }
}

fn word(bytes: &[u8], at: usize) -> Option<[u8; 4]> {
    bytes.get(at..)?.first_chunk().copied()
}

fn number(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u32::from_be_bytes(word(bytes, at)?) as usize)
}

/// A run of `s15Fixed16Number` (4.6).
fn fixed(bytes: &[u8]) -> Vec<f32> {
    bytes.as_chunks().0.iter().map(|word| i32::from_be_bytes(*word) as f32 / 65_536.0).collect()
}
