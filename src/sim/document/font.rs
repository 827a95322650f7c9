//! Capitals and digits, as a pen plotter would draw them.

use super::canvas::{Canvas, Color, Point};

/// A glyph is drawn on a grid of 4 by 6, and the next one follows 6 further on.
const HEIGHT: f32 = 6.0;
const ADVANCE: f32 = 6.0;
const PEN: f32 = 0.8;

/// The strokes of a glyph. Each is a run of points, written as two digits: across, then down.
fn strokes(glyph: char) -> &'static str {
    match glyph {
        'A' => "0602204246 0444",
        'B' => "06003041423303 3344453606",
        'C' => "4130100105163645",
        'D' => "00304145360600",
        'E' => "40000646 0333",
        'F' => "400006 0333",
        'G' => "41301001051636454323",
        'H' => "0006 4046 0343",
        'I' => "1030 2026 1636",
        'J' => "4045361605",
        'K' => "0006 4004 1346",
        'L' => "000646",
        'M' => "0600234046",
        'N' => "06004640",
        'O' => "103041453616050110",
        'P' => "06003041423303",
        'Q' => "103041453616050110 2446",
        'R' => "06003041423303 2346",
        'S' => "413010010213334445361605",
        'T' => "0040 2026",
        'U' => "000516364540",
        'V' => "002640",
        'W' => "0016233640",
        'X' => "0046 4006",
        'Y' => "002340 2326",
        'Z' => "00400646",
        '0' => "103041453616050110 1432",
        '1' => "112026 1636",
        '2' => "01103041420646",
        '3' => "01103041423323 334445361605",
        '4' => "36300444",
        '5' => "400002324345361605",
        '6' => "30100105163645443303",
        '7' => "004016",
        '8' => "13020110304142331304051636454433",
        '9' => "16364541301001021343",
        _ => "",
    }
}

/// The width of `text` at this `height`.
pub fn width(text: &str, height: f32) -> f32 {
    (text.len() as f32 * ADVANCE - 2.0) * height / HEIGHT
}

/// Writes `text` with its top left corner at a point.
pub fn write(canvas: &mut Canvas, text: &str, [left, top]: Point, height: f32, color: Color) {
    let unit = height / HEIGHT;
    for (index, glyph) in text.chars().enumerate() {
        let left = left + index as f32 * ADVANCE * unit;
        let point = |digits: &[u8; 2]| {
            let [x, y] = digits.map(|digit| f32::from(digit - b'0') * unit);
            [left + x, top + y]
        };
        for stroke in strokes(glyph).split_whitespace() {
            let points: Vec<_> = stroke.as_bytes().as_chunks().0.iter().map(point).collect();
            canvas.stroke(&points, PEN * unit, color);
        }
    }
}
