//! The document, and whether a page shows it. Nothing here comes from the pipeline.

use std::f64::consts::TAU;

use afescan::board::Board;
use afescan::sim::Document;
use afescan_client::{ColorMode, Gamma, PageInfo, Settings, Side, Source};
use afescan_test_support::picture::{Picture, linear, mean};

/// The lengths of the document's waves, in the sensor's pixels. A slip by one pixel changes some
/// samples by 0.034 of white, and one by a line by 0.043.
const PERIODS: [f64; 2] = [37.0, 29.0];
/// How far off one sample may be, and the rms of a row, as shares of white. Noise on white is 0.005.
const SAMPLE_TOLERANCE: f64 = 0.05;
const ROW_TOLERANCE: f64 = 0.015;
const LUMINANCE: [f64; 3] = [0.2126, 0.7152, 0.0722];

/// The mean reflectance over a span of the sensor's columns and one of its lines.
fn reflectance(side: Side, color: usize, spans: [[f64; 2]; 2]) -> f64 {
    let wave = |axis: usize| {
        let phase = (color * (axis + 1) + 3 * side as usize) as f64;
        let [from, to] = spans[axis].map(|edge| TAU * edge / PERIODS[axis] + phase);
        0.2 * (from.cos() - to.cos()) / (to - from)
    };
    0.45 + wave(0) + wave(1)
}

/// One sheet.
pub fn documents(board: &Board) -> Vec<Document> {
    let (dpi, width) = (board.sensor.dpi, board.sensor.pixels);
    let page = |&side| {
        Document::from_fn(dpi.into(), width, board.area.height.to_pixels(dpi) as usize, |x, y| {
            let spans = [x, y].map(|start| [start as f64, start as f64 + 1.0]);
            [0, 1, 2].map(|color| reflectance(side, color, spans) as f32)
        })
    };
    Side::ALL.iter().map(page).collect()
}

/// How many pages that sheet gives.
pub fn pages(settings: &Settings) -> usize {
    1 + usize::from(settings.source == Source::AdfDuplex)
}

pub fn check(
    board: &Board,
    settings: &Settings,
    info: &PageInfo,
    rows: &[u8],
) -> Result<(), String> {
    let dpi = f64::from(settings.resolution);
    let pixels = |millimetres: f64| (millimetres / 25.4 * dpi).round();
    if [info.width, info.height]
        != [settings.width, settings.height].map(|it| pixels(it).max(1.0) as u32)
    {
        return Err(format!("the page is {} by {}", info.width, info.height));
    }
    let due = |x: usize, y: usize, channel: usize| {
        let span =
            |start: f64| [start, start + 1.0].map(|edge| edge * f64::from(board.sensor.dpi) / dpi);
        let spans = [span(pixels(settings.left) + x as f64), span(pixels(settings.top) + y as f64)];
        let color = |color| reflectance(info.side, color, spans);
        match info.mode {
            ColorMode::Color => color(channel),
            _ => (0..3).map(|index| LUMINANCE[index] * color(index)).sum(),
        }
    };
    let light = |value| if settings.gamma == Gamma::Srgb { linear(value) } else { value };
    let picture = (info.mode != ColorMode::Lineart).then(|| Picture::from_page(info, rows));
    let error = |x: usize, y: usize, channel| match &picture {
        Some(picture) => light(picture.at(x, y, channel)) - due(x, y, channel),
        None => {
            let is_black = rows[y * info.bytes_per_line() + x / 8] << (x % 8) & 0x80 != 0;
            let above = due(x, y, 0) - light(0.5);
            if is_black { above.max(0.0) } else { above.min(0.0) }
        }
    };
    for y in 0..info.height as usize {
        let samples = 0..info.width as usize * info.channels();
        let squares: Vec<_> =
            samples.map(|n| error(n / info.channels(), y, n % info.channels()).powi(2)).collect();
        let (worst, rms) =
            (squares.iter().copied().fold(0.0, f64::max).sqrt(), mean(&squares).sqrt());
        if worst > SAMPLE_TOLERANCE || rms > ROW_TOLERANCE && squares.len() >= 8 {
            return Err(format!("row {y} is wrong by {rms:.3} rms and {worst:.3} at most"));
        }
    }
    Ok(())
}
