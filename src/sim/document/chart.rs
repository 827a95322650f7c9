//! The test chart: an A4 page on which a wrong colour, size, side or direction is plain to see.

use std::f32::consts::TAU;

use super::canvas::{Canvas, Color, Point};
use super::{Document, font};
use crate::units::Millimetres;

const PAGE: Point = [210.0, 297.0];
/// The left edge and the width of the figures.
const LEFT: f32 = 15.0;
const WIDTH: f32 = 180.0;
/// The least resolution at which it is drawn.
const DETAIL: u32 = 600;

const INK: Color = [0.08; 3];
const WHITE: Color = [1.0; 3];
const NAVY: Color = [0.10, 0.20, 0.42];
/// The colour that tells pages apart, beside their number.
const ACCENTS: [Color; 4] =
    [[0.85, 0.22, 0.18], [0.13, 0.55, 0.32], [0.16, 0.40, 0.82], [0.90, 0.58, 0.10]];

impl Document {
    /// Page number `page` of the test chart, for a sensor of `dpi`, cut off below `height`.
    pub fn chart(dpi: u32, height: Millimetres, page: usize) -> Self {
        let dpi = DETAIL.next_multiple_of(dpi.max(1));
        let mut canvas = Canvas::new(dpi);
        let accent = ACCENTS[page.saturating_sub(1) % ACCENTS.len()];
        rulers(&mut canvas);
        heading(&mut canvas, page, accent);
        patches(&mut canvas, 52.0);
        greys(&mut canvas, 104.0);
        spectrum(&mut canvas, 134.0);
        star(&mut canvas, [LEFT + 26.0, 198.0]);
        slanted_square(&mut canvas, [LEFT + 82.0, 198.0]);
        line_pairs(&mut canvas, [LEFT + 112.0, 172.0]);
        lettering(&mut canvas, 232.0);
        footing(&mut canvas, 264.0, page, accent);
        let pixels = |length: f64| Millimetres(length).to_pixels(dpi).ceil() as usize;
        let size = [PAGE[0].into(), height.0.min(PAGE[1].into())].map(pixels);
        Self { is_chart: true, ..Self::new([dpi.into(); 2], size[0], size[1], canvas) }
    }
}

/// Millimetres along the top and the left edge.
fn rulers(canvas: &mut Canvas) {
    for millimetre in 1..PAGE[1] as u16 {
        let at = f32::from(millimetre);
        let length = [4.0, 3.0, 1.8][[10, 5].iter().take_while(|&n| millimetre % n != 0).count()];
        canvas.rectangle([0.0, at - 0.1], [length, 0.2], INK);
        canvas.rectangle([at - 0.1, 0.0], [0.2, length], INK);
        if millimetre % 20 == 0 {
            let label = millimetre.to_string();
            font::write(canvas, &label, [5.0, at - 1.0], 2.0, INK);
            font::write(canvas, &label, [at - font::width(&label, 2.0) / 2.0, 5.0], 2.0, INK);
        }
    }
}

fn heading(canvas: &mut Canvas, page: usize, accent: Color) {
    canvas.polygon(&[[0.0, 0.0], [12.0, 0.0], [0.0, 8.0]], accent);
    font::write(canvas, "AFESCAN", [LEFT + 1.0, 18.0], 15.0, NAVY);
    font::write(canvas, "SIMULATED TEST CHART", [LEFT + 0.3, 39.0], 4.0, INK);
    let number = page.to_string();
    let centre = LEFT + WIDTH - 14.0;
    canvas.disc([centre, 30.0], 14.0, accent);
    font::write(canvas, &number, [centre - font::width(&number, 14.0) / 2.0, 23.0], 14.0, WHITE);
    canvas.stroke(&[[150.0, 42.0], [150.0, 19.0]], 1.6, INK);
    canvas.stroke(&[[144.0, 26.0], [150.0, 19.0], [156.0, 26.0]], 1.6, INK);
}

/// The pure colour of a `hue`, given in sixths of the circle from red.
fn pure(hue: f32) -> Color {
    [0.0, 4.0, 2.0].map(|shift| (((hue + shift) % 6.0 - 3.0).abs() - 1.0).clamp(0.0, 1.0))
}

/// Twelve hues, each pale, strong and dark.
fn patches(canvas: &mut Canvas, top: f32) {
    let pitch = (WIDTH + 1.5) / 12.0;
    for (row, (floor, range)) in (0_u8..).zip([(0.66, 0.30), (0.12, 0.78), (0.10, 0.40)]) {
        for column in 0..12_u8 {
            let color = pure(f32::from(column) / 2.0).map(|value| floor + range * value);
            let corner = [LEFT + f32::from(column) * pitch, top + f32::from(row) * pitch];
            canvas.rectangle(corner, [pitch - 1.5; 2], color);
        }
    }
}

/// Sixteen even steps of sRGB, over a smooth ramp the other way.
fn greys(canvas: &mut Canvas, top: f32) {
    canvas.rectangle([LEFT - 0.3, top - 0.3], [WIDTH + 0.6, 23.6], INK);
    for step in (0..16_u8).map(f32::from) {
        canvas.rectangle([LEFT + step * WIDTH / 16.0, top], [WIDTH / 16.0, 14.0], [step / 15.0; 3]);
    }
    canvas.blend([LEFT, top + 14.0], [WIDTH, 9.0], [[WHITE, [0.0; 3]]; 2]);
}

/// Every hue, from white through its pure colour to black.
fn spectrum(canvas: &mut Canvas, top: f32) {
    for sixth in (0..6_u8).map(f32::from) {
        let (left, size) = (LEFT + sixth * WIDTH / 6.0, [WIDTH / 6.0, 15.0]);
        let hues = [pure(sixth), pure(sixth + 1.0)];
        canvas.blend([left, top], size, [[WHITE; 2], hues]);
        canvas.blend([left, top + 15.0], size, [hues, [[0.0; 3]; 2]]);
    }
}

fn around([x, y]: Point, radius: f32, turns: f32) -> Point {
    let (sine, cosine) = (turns * TAU).sin_cos();
    [x + radius * cosine, y + radius * sine]
}

/// A Siemens star, which shows colour fringes and lost resolution in every direction.
fn star(canvas: &mut Canvas, centre: Point) {
    for spoke in (0..36_u8).map(f32::from) {
        let [from, to] = [spoke, spoke + 0.5].map(|edge| around(centre, 26.0, edge / 36.0));
        canvas.polygon(&[centre, from, to], INK);
    }
}

/// Edges at five degrees, on which a lost or repeated line shows as a step, around a target.
fn slanted_square(canvas: &mut Canvas, centre: Point) {
    let corners = [50.0, 140.0, 230.0, 320.0].map(|degrees| around(centre, 30.0, degrees / 360.0));
    canvas.polygon(&corners, [0.3; 3]);
    for ring in (1..=7_u8).rev() {
        canvas.disc(centre, 2.0 * f32::from(ring), if ring % 2 == 1 { WHITE } else { NAVY });
    }
}

/// Upright and level bars, at so many pairs to the inch.
fn line_pairs(canvas: &mut Canvas, [left, top]: Point) {
    for (group, pairs) in (0_u8..).zip([25_u8, 50, 75, 150]) {
        let (left, pitch) = (left + f32::from(group) * 17.6, 25.4 / f32::from(pairs));
        for bar in (0..pairs).map(|bar| f32::from(bar) * pitch) {
            if bar < 15.0 {
                canvas.rectangle([left + bar, top], [pitch / 2.0, 21.0], INK);
            }
            if bar < 21.0 {
                canvas.rectangle([left, top + 24.0 + bar], [15.0, pitch / 2.0], INK);
            }
        }
        font::write(canvas, &pairs.to_string(), [left + 0.2, top + 48.5], 3.0, INK);
    }
}

fn lettering(canvas: &mut Canvas, mut top: f32) {
    for height in [4.9, 3.5, 2.5, 1.8, 1.2] {
        let digits = if height < 4.0 { " 0123456789" } else { "" };
        let text = format!("SPHINX OF BLACK QUARTZ JUDGE MY VOW{digits}");
        font::write(canvas, &text, [LEFT + 0.3, top], height, INK);
        top += height + 2.6;
    }
}

/// A flat grey, on which stripes show, and a square for each page so far.
fn footing(canvas: &mut Canvas, top: f32, page: usize, accent: Color) {
    canvas.rectangle([LEFT, top], [WIDTH, 14.0], [0.5; 3]);
    for mark in 0..page.min(16) {
        canvas.rectangle([LEFT + 8.0 * mark as f32, top + 18.0], [5.0; 2], accent);
    }
    let label = format!("PAGE {page}");
    font::write(canvas, &label, [LEFT + WIDTH - font::width(&label, 4.0), top + 18.5], 4.0, INK);
}
