//! Colour spaces: what light a file's samples stand for, in terms of linear sRGB.

use std::array;

use crate::sim::document::linear;

/// By rows.
pub type Matrix = [[f64; 3]; 3];

/// The x and y of a white, then of red, green and blue.
pub type Chromaticities = [[f64; 2]; 4];

/// IEC 61966-2-1.
const SRGB: Chromaticities = [[0.3127, 0.329], [0.64, 0.33], [0.3, 0.6], [0.15, 0.06]];

/// The XYZ of the white that ICC profiles are given under.
const D50: [f64; 3] = [0.9642, 1.0, 0.8249];

/// From XYZ to the cone responses in which one white is adapted to another (ICC.1, annex E).
const BRADFORD: Matrix =
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]];

/// Versions of sRGB's own profile differ by less than this in their matrices.
const SAME_PRIMARIES: f64 = 0.001;

/// From a sample to its linear level, both from 0 to 1.
#[derive(Clone, Default)]
pub enum Curve {
    #[default]
    Srgb,
    /// `(a x + b)^g + e` from `d` up, and `c x + f` below it, as `[g, a, b, c, d, e, f]`.
    Parametric([f32; 7]),
    /// Two or more levels, at equal steps.
    Table(Vec<f32>),
    /// A curve that gives CIE lightness.
    Lightness(Box<Self>),
}

/// By default sRGB.
#[derive(Default)]
pub struct Space {
    /// For red, green and blue.
    pub curves: [Curve; 3],
    /// From its linear levels to sRGB's, unless they are the same.
    pub to_srgb: Option<Matrix>,
}

impl Curve {
    pub fn power(gamma: f32) -> Self {
        Self::Parametric([gamma, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0])
    }

    pub fn at(&self, x: f32) -> f32 {
        let level = match self {
            Self::Srgb => linear(x),
            Self::Parametric([g, a, b, _, d, e, _]) if x >= *d => (a * x + b).max(0.0).powf(*g) + e,
            Self::Parametric([_, _, _, c, _, _, f]) => c * x + f,
            Self::Table(levels) => {
                let place = x * (levels.len() - 1) as f32;
                let below = (place as usize).min(levels.len() - 2);
                levels[below] + (levels[below + 1] - levels[below]) * (place - below as f32)
            }
            Self::Lightness(curve) => match curve.at(x) * 100.0 {
                lightness @ ..8.0 => lightness * 27.0 / 24_389.0,
                lightness => ((lightness + 16.0) / 116.0).powi(3),
            },
        };
        level.clamp(0.0, 1.0)
    }
}

impl Space {
    /// One `curve` on sRGB's primaries.
    pub fn with_curve(curve: Curve) -> Self {
        Self { curves: [curve.clone(), curve.clone(), curve], to_srgb: None }
    }

    /// Its `colorants` are the XYZ of red, green and blue under D50. They must span a space.
    pub fn with_colorants(curves: [Curve; 3], colorants: [[f64; 3]; 3]) -> Option<Self> {
        Self::new(curves, transposed(colorants))
    }

    /// One `curve` on these primaries. Their white is that of the paper.
    pub fn with_primaries(curve: Curve, primaries: Chromaticities) -> Option<Self> {
        Self::new(Self::with_curve(curve).curves, to_d50(primaries)?)
    }

    fn new(curves: [Curve; 3], to_xyz: Matrix) -> Option<Self> {
        inverse(to_xyz)?;
        let matrix = product(inverse(to_d50(SRGB)?)?, to_xyz);
        let identity = diagonal([1.0; 3]);
        let mut pairs = matrix.as_flattened().iter().zip(identity.as_flattened());
        let differs = pairs.any(|(ours, srgb)| (ours - srgb).abs() > SAME_PRIMARIES);
        Some(Self { curves, to_srgb: differs.then_some(matrix) })
    }
}

/// From linear levels to XYZ, with the white adapted to D50.
fn to_d50(chromaticities: Chromaticities) -> Option<Matrix> {
    let [white, primaries @ ..] = chromaticities.map(|[x, y]| [x, y, 1.0 - x - y]);
    let (white, primaries) = (white.map(|part| part / white[1]), transposed(primaries));
    let to_xyz = product(primaries, diagonal(apply(inverse(primaries)?, white)));
    let (from, to) = (apply(BRADFORD, white), apply(BRADFORD, D50));
    let scale = diagonal(array::from_fn(|cone| to[cone] / from[cone]));
    Some([scale, BRADFORD, to_xyz].into_iter().fold(inverse(BRADFORD)?, product))
}

fn diagonal(values: [f64; 3]) -> Matrix {
    array::from_fn(|row| array::from_fn(|column| if row == column { values[row] } else { 0.0 }))
}

fn transposed(matrix: Matrix) -> Matrix {
    array::from_fn(|column| matrix.map(|row| row[column]))
}

fn apply(matrix: Matrix, vector: [f64; 3]) -> [f64; 3] {
    matrix.map(|row| row[0] * vector[0] + row[1] * vector[1] + row[2] * vector[2])
}

fn product(left: Matrix, right: Matrix) -> Matrix {
    left.map(|row| apply(transposed(right), row))
}

fn inverse(matrix: Matrix) -> Option<Matrix> {
    let at = |row: usize, column: usize| matrix[row % 3][column % 3];
    let cofactor = |r, c| at(r + 1, c + 1) * at(r + 2, c + 2) - at(r + 1, c + 2) * at(r + 2, c + 1);
    let determinant: f64 = (0..3).map(|column| at(0, column) * cofactor(0, column)).sum();
    (determinant.is_finite() && determinant.abs() > 1e-6)
        .then(|| array::from_fn(|row| array::from_fn(|column| cofactor(column, row) / determinant)))
}
