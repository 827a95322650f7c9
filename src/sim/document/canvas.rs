//! A drawing that is kept as shapes, and painted one row at a time.

use std::ops::Range;

use super::{Picture, linear};
use crate::units::Millimetres;

/// The rows that share a list of the shapes which cross them.
const BAND_ROWS: usize = 16;

/// Across and down.
pub type Point = [f32; 2];
/// Red, green and blue in sRGB, from 0 to 1.
pub type Color = [f32; 3];

enum Shape {
    /// A convex polygon, in a linear colour.
    Polygon(Vec<Point>, Color),
    /// A circle's centre and radius, in a linear colour.
    Disc(Point, f32, Color),
    /// A rectangle of whole pixels, with the square roots of the linear colours of its top corners
    /// and its bottom ones, which blend about evenly to the eye.
    Blend([Point; 2], [[Color; 2]; 2]),
}

/// Shapes on white, given in millimetres. Later ones cover earlier ones.
pub struct Canvas {
    pixels_per_millimetre: f32,
    /// In pixels, each with the rows that it crosses.
    shapes: Vec<(Range<usize>, Shape)>,
    bands: Vec<Vec<usize>>,
}

impl Canvas {
    pub fn new(dpi: u32) -> Self {
        let pixels_per_millimetre = Millimetres(1.0).to_pixels(dpi) as f32;
        Self { pixels_per_millimetre, shapes: Vec::new(), bands: Vec::new() }
    }

    pub fn polygon(&mut self, corners: &[Point], color: Color) {
        let corners: Vec<_> = corners.iter().map(|&corner| self.to_pixels(corner)).collect();
        let heights = || corners.iter().map(|corner| corner[1]);
        let (top, bottom) = (heights().fold(f32::MAX, f32::min), heights().fold(0.0, f32::max));
        self.add(top, bottom, Shape::Polygon(corners, color.map(linear)));
    }

    pub fn disc(&mut self, centre: Point, radius: f32, color: Color) {
        let (centre, radius) = (self.to_pixels(centre), radius * self.pixels_per_millimetre);
        self.add(
            centre[1] - radius,
            centre[1] + radius,
            Shape::Disc(centre, radius, color.map(linear)),
        );
    }

    pub fn rectangle(&mut self, corner: Point, size: Point, color: Color) {
        self.blend(corner, size, [[color; 2]; 2]);
    }

    /// A rectangle with these colours at its top left and right, and its bottom left and right.
    pub fn blend(&mut self, [x, y]: Point, [width, height]: Point, colors: [[Color; 2]; 2]) {
        let corners =
            [[x, y], [x + width, y + height]].map(|at| self.to_pixels(at).map(f32::round));
        let roots = colors.map(|side| side.map(|color| color.map(|value| linear(value).sqrt())));
        self.add(corners[0][1], corners[1][1], Shape::Blend(corners, roots));
    }

    /// A line through `points`, with round ends and joints.
    pub fn stroke(&mut self, points: &[Point], width: f32, color: Color) {
        points.iter().for_each(|&point| self.disc(point, width / 2.0, color));
        for (&[x0, y0], &[x1, y1]) in points.iter().zip(points.iter().skip(1)) {
            let scale = width / 2.0 / (x1 - x0).hypot(y1 - y0);
            let (dx, dy) = ((y0 - y1) * scale, (x1 - x0) * scale);
            let corners =
                [[x0 + dx, y0 + dy], [x1 + dx, y1 + dy], [x1 - dx, y1 - dy], [x0 - dx, y0 - dy]];
            self.polygon(&corners, color);
        }
    }

    fn to_pixels(&self, point: Point) -> Point {
        point.map(|length| length * self.pixels_per_millimetre)
    }

    fn add(&mut self, top: f32, bottom: f32, shape: Shape) {
        let rows = top.round() as usize..bottom.round() as usize;
        let bands = rows.start / BAND_ROWS..rows.end.div_ceil(BAND_ROWS);
        self.bands.resize(self.bands.len().max(bands.end), Vec::new());
        self.bands[bands].iter_mut().for_each(|band| band.push(self.shapes.len()));
        self.shapes.push((rows, shape));
    }
}

impl Picture for Canvas {
    fn row(&self, y: usize, color: usize, out: &mut [f32]) {
        out.fill(1.0);
        let middle = y as f32 + 0.5;
        for &index in self.bands.get(y / BAND_ROWS).into_iter().flatten() {
            match &self.shapes[index] {
                (rows, _) if !rows.contains(&y) => {}
                (_, Shape::Polygon(corners, paint)) => {
                    fill(out, crossing(corners, middle), paint[color]);
                }
                (_, Shape::Disc([x, y], radius, paint)) => {
                    let reach = (radius * radius - (middle - y).powi(2)).max(0.0).sqrt();
                    fill(out, x - reach..x + reach, paint[color]);
                }
                (_, Shape::Blend([[left, top], [right, bottom]], [above, below])) => {
                    let down = (middle - top) / (bottom - top);
                    let [from, to] =
                        [0, 1].map(|end| mix(above[end][color], below[end][color], down));
                    let columns = (*left as usize).min(out.len())..(*right as usize).min(out.len());
                    ramp(&mut out[columns], from, (to - from) / (right - left));
                }
            }
        }
    }
}

fn mix(from: f32, to: f32, share: f32) -> f32 {
    from + (to - from) * share
}

fn ramp(out: &mut [f32], first_root: f32, step: f32) {
    if step == 0.0 {
        return out.fill(first_root * first_root);
    }
    for (value, index) in out.iter_mut().zip(0_i32..) {
        let root = first_root + step * index as f32;
        *value = root * root;
    }
}

/// Where the height `y` lies within a convex polygon.
fn crossing(corners: &[Point], y: f32) -> Range<f32> {
    let edges = corners.iter().zip(corners.iter().cycle().skip(1));
    (edges.filter(|(from, to)| (from[1] <= y) != (to[1] <= y)))
        .map(|(from, to)| mix(from[0], to[0], (y - from[1]) / (to[1] - from[1])))
        .fold(f32::MAX..0.0, |span, x| span.start.min(x)..span.end.max(x))
}

/// Paints a span of a row, and the pixels at its ends as far as it covers them.
fn fill(out: &mut [f32], span: Range<f32>, value: f32) {
    let (left, right) = (span.start.max(0.0), span.end.min(out.len() as f32));
    if left >= right {
        return;
    }
    let (first, last) = (left as usize, (right as usize).min(out.len() - 1));
    let mut cover = |pixel: usize| {
        let share = right.min(pixel as f32 + 1.0) - left.max(pixel as f32);
        out[pixel] = mix(out[pixel], value, share);
    };
    cover(first);
    if last > first {
        cover(last);
        out[first + 1..last].fill(value);
    }
}
