//! The document, and whether a page shows it. Nothing here comes from the pipeline.

use std::f64::consts::TAU;

use afescan::board::{Board, MotionKind};
use afescan::sim::Document;
use afescan::units::Millimetres;
use afescan_client::{ColorMode, Gamma, PageInfo, Settings, Side, Source};
use afescan_test_support::picture::{Picture, linear, mean};

use crate::draw::PAPER;

/// The lengths of the document's waves, in the sensor's pixels. A slip by one pixel changes some
/// samples by 0.034 of white, and one by a line by 0.043.
const PERIODS: [f64; 2] = [37.0, 29.0];
/// How far off one sample may be, and the rms of a row, as shares of white. Noise on white is 0.005.
const SAMPLE_TOLERANCE: f64 = 0.05;
const ROW_TOLERANCE: f64 = 0.015;
/// How far a real home switch may move the whole page, either way.
const HOME_PLAY: Millimetres = Millimetres(0.1);
/// An ordinary lens's flare, which nothing corrects.
const FLARE: f64 = 0.015;
/// The document's mean reflectance.
const MEAN: f64 = 0.45;
const LUMINANCE: [f64; 3] = [0.2126, 0.7152, 0.0722];

/// The mean reflectance over a span of the sensor's columns and one of its lines.
fn reflectance(side: Side, color: usize, spans: [[f64; 2]; 2]) -> f64 {
    let wave = |axis: usize| {
        let phase = (color * (axis + 1) + 3 * side as usize) as f64;
        let [from, to] = spans[axis].map(|edge| TAU * edge / PERIODS[axis] + phase);
        0.2 * (from.cos() - to.cos()) / (to - from)
    };
    MEAN + wave(0) + wave(1)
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

/// A page must show the document, as truly as its hardware lets it and its `warnings` say.
pub fn check(
    board: &Board,
    settings: &Settings,
    warnings: &[String],
    info: &PageInfo,
    rows: &[u8],
) -> Result<(), String> {
    let is_warned = warnings.iter().any(|warning| warning.contains("motion.strip-reflectance"));
    let white = if is_warned { PAPER } else { 1.0 };
    let is_real = board.sim.as_ref().is_some_and(|sim| sim.flaws.are_real());
    let has_play = is_real && board.motion.kind == MotionKind::Flatbed;
    let play = if has_play { HOME_PLAY.to_pixels(board.sensor.dpi) } else { 0.0 };
    let quarters = (1..=(4.0 * play).ceil() as i32).flat_map(|quarter| [quarter, -quarter]);
    let told = |words: &str| -> f64 {
        let percent = |it: &String| it.split_once(words)?.1.split(' ').next()?.parse::<f64>().ok();
        warnings.iter().filter_map(percent).map(f64::abs).sum::<f64>() / 100.0
    };
    let doubt = told("may be off by up to ");
    // White may be as low as 60 % of full scale at the ends of the line.
    let black = told("black moved by ") / 0.6;
    let columns: Vec<_> = warnings.iter().flat_map(|warning| named_columns(warning)).collect();
    let flare = if is_real { FLARE } else { 0.0 };
    let at = |lines| {
        check_at(
            board,
            settings,
            Allowance { white, doubt, black, columns: &columns, flare, lines },
            info,
            rows,
        )
    };
    let mut best = (0, String::new());
    for quarter in [0].into_iter().chain(quarters) {
        let Err((row, cause)) = at(f64::from(quarter) / 4.0) else { return Ok(()) };
        if row > best.0 || quarter == 0 {
            best = (row, format!("{cause}, if the page is {quarter} quarters of a line low"));
        }
    }
    Err(best.1)
}

/// The first and last of each run of sensor columns that a `warning` names.
fn named_columns(warning: &str) -> Vec<[f64; 2]> {
    let words: Vec<_> =
        warning.split_once("sensor columns ").map_or("", |it| it.1).split(' ').collect();
    let runs = words.windows(3).filter(|words| words[1] == "to");
    runs.filter_map(|words| Some([words[0].parse().ok()?, words[2].parse().ok()?])).collect()
}

/// The ways in which a page may differ from the document.
struct Allowance<'a> {
    /// The reflectance that comes out as white.
    white: f64,
    /// The share by which the page's warnings say that its light may be off.
    doubt: f64,
    /// The share of white by which they say that its black may be.
    black: f64,
    /// The sensor columns that they name.
    columns: &'a [[f64; 2]],
    /// The share of the light that is spread over the line.
    flare: f64,
    /// How much too low the page begins.
    lines: f64,
}

/// An error has the first row that is wrong.
fn check_at(
    board: &Board,
    settings: &Settings,
    Allowance { white, doubt, black, columns, flare, lines }: Allowance,
    info: &PageInfo,
    rows: &[u8],
) -> Result<(), (usize, String)> {
    let dpi = f64::from(settings.resolution);
    let pixels = |millimetres: f64| (millimetres / 25.4 * dpi).round();
    if [info.width, info.height]
        != [settings.width, settings.height].map(|it| pixels(it).max(1.0) as u32)
    {
        return Err((0, format!("the page is {} by {}", info.width, info.height)));
    }
    let due = |x: usize, y: usize, channel: usize| {
        let span =
            |start: f64| [start, start + 1.0].map(|edge| edge * f64::from(board.sensor.dpi) / dpi);
        let down = span(pixels(settings.top) + y as f64).map(|edge| edge + lines);
        let spans = [span(pixels(settings.left) + x as f64), down];
        let color =
            |color| ((1.0 - flare) * reflectance(info.side, color, spans) + flare * MEAN) / white;
        match info.mode {
            ColorMode::Color => color(channel),
            _ => (0..3).map(|index| LUMINANCE[index] * color(index)).sum(),
        }
    };
    let light = |value| if settings.gamma == Gamma::Srgb { linear(value) } else { value };
    let picture = (info.mode != ColorMode::Lineart).then(|| Picture::from_page(info, rows));
    let error = |x: usize, y: usize, channel| -> f64 {
        match &picture {
            Some(picture) => light(picture.at(x, y, channel)) - due(x, y, channel),
            None => {
                let is_black = rows[y * info.bytes_per_line() + x / 8] << (x % 8) & 0x80 != 0;
                let above = due(x, y, 0) - light(0.5);
                if is_black { above.max(0.0) } else { above.min(0.0) }
            }
        }
    };
    let is_named = |x: usize| {
        let [from, to] = [x, x + 1]
            .map(|edge| (pixels(settings.left) + edge as f64) * f64::from(board.sensor.dpi) / dpi);
        columns.iter().any(|&[first, last]| from < last + 1.0 && to > first)
    };
    let error = |x, y, channel| match is_named(x) {
        true => 0.0,
        false => (error(x, y, channel).abs() - doubt * due(x, y, channel) - black).max(0.0),
    };
    for y in 0..info.height as usize {
        let samples = 0..info.width as usize * info.channels();
        let squares: Vec<_> =
            samples.map(|n| error(n / info.channels(), y, n % info.channels()).powi(2)).collect();
        let (worst, rms) =
            (squares.iter().copied().fold(0.0, f64::max).sqrt(), mean(&squares).sqrt());
        if worst > SAMPLE_TOLERANCE || rms > ROW_TOLERANCE && squares.len() >= 8 {
            return Err((y, format!("row {y} is wrong by {rms:.3} rms and {worst:.3} at most")));
        }
    }
    Ok(())
}
