//! Scans a page on seeded units of each built-in board, with real flaws and default settings, and
//! fails if any gives none.
//!
//! `cargo bench --bench pages [-- [UNITS] [LENGTHmm] [BOARD] [best] [KEY=VALUE]...]`

use std::error::Error;
use std::fs::File;
use std::io::Read;
use std::process::ExitCode;
use std::sync::Arc;

use afescan::board::{Board, built_in_boards};
use afescan::scanner::{Caller, Scanner};
use afescan::sim::{Document, Simulator};
use afescan::units::Millimetres;
use afescan_client::Quality;
use afescan_test_support::picture::{Picture, linear, mean};
use futures_executor::block_on;
use serde_json::{Map, json};

const UNITS: u64 = 200;
const LENGTH: Millimetres = Millimetres(16.0);
const DPI: u32 = 300;
/// The page is a photograph of so many rows, then grey.
const PHOTOGRAPH_ROWS: usize = 64;
const GREY: f64 = 118.0;
/// Rows and columns at the edges of the grey, which blur or the place of home may mix with others.
const EDGE: usize = 8;

/// How one page came out.
struct Figures {
    /// The rms of the columns' and of the rows' levels in the grey, in percent of it.
    stripes: f64,
    bands: f64,
    /// Its mean, in sRGB levels.
    grey: f64,
    psnr: f64,
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let words = || arguments.iter().map(String::as_str);
    let units = words().find_map(|word| word.parse().ok()).unwrap_or(UNITS);
    let length = words().find_map(|word| word.strip_suffix("mm")?.parse().ok());
    let keys: Vec<_> = words().filter(|word| word.contains('=')).collect();
    let quality = words().find_map(|word| word.parse().ok()).unwrap_or(Quality::Normal);
    let mut boards = built_in_boards();
    if words().any(|word| boards.contains(&word)) {
        boards.retain(|name| words().any(|word| word == *name));
    }

    let size = [Millimetres(210.0), length.map_or(LENGTH, Millimetres)];
    let [width, height] = size.map(|length| length.to_pixels(DPI).round() as usize);
    let photograph = Picture::photograph(1, width, PHOTOGRAPH_ROWS);
    let pixel = |x, y| {
        let level =
            |color| if y < PHOTOGRAPH_ROWS { photograph.at(x, y, color) } else { GREY / 255.0 };
        [0, 1, 2].map(|color| linear(level(color)) as f32)
    };
    let document = Document::from_fn(DPI.into(), width, height, pixel);

    println!(
        "| Board | Pages | Stripes, % | Bands, % | Grey | Photograph, dB |\n|---|---|---|---|---|---|"
    );
    let mut is_good = true;
    for name in boards {
        let mut pages = Vec::new();
        for seed in 1..=units {
            let seed_key = format!("sim.seed={seed}");
            let board = Board::load(name, &[&["sim.flaws=real", &seed_key], &keys[..]].concat())?;
            match scan(board, &document, size[1], quality) {
                Ok(page) => pages.push(measure(&page, &photograph)),
                Err(error) => eprintln!("{name}, seed {seed}: {error}"),
            }
        }
        is_good &= pages.len() as u64 == units;
        print_row(name, units, &pages);
    }
    Ok(if is_good { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// The first scan of a unit that is cold and has no calibration.
fn scan(
    board: Board,
    document: &Document,
    length: Millimetres,
    quality: Quality,
) -> Result<Picture, Box<dyn Error>> {
    let (world, state) = (Simulator::new(&board)?, tempfile::tempdir()?);
    world.load(vec![document.clone()]);
    let scanner = Scanner::start(board, Some(Arc::new(world)), state.path())?;
    let settings = [
        ("resolution", json!(DPI)),
        ("depth", json!(16)),
        ("height", json!(length)),
        ("quality", json!(quality)),
    ];
    let settings: Map<_, _> = settings.into_iter().map(|(key, it)| (key.to_owned(), it)).collect();
    let caller = Caller("benchmark".to_owned());
    let job = scanner.scan(&caller, &settings)?;
    let (pipe, info) = block_on(job.next_page(&caller))?;
    let mut rows = Vec::new();
    File::from(pipe).read_to_end(&mut rows)?;
    block_on(job.wait())?;
    Ok(Picture::from_page(&info, &rows))
}

fn measure(page: &Picture, photograph: &Picture) -> Figures {
    let top = PHOTOGRAPH_ROWS + EDGE;
    let (width, height) = (page.width - 2 * EDGE, page.height - EDGE - top);
    let grey =
        Picture::from_fn(width, height, |x, y, color| linear(page.at(x + EDGE, y + top, color)));
    let halves = |right: usize, down: usize| {
        let part = |half: usize| {
            let sample = |x, y, color| {
                grey.at((x << right) + half * right, (y << down) + half * down, color)
            };
            Picture::from_fn(width >> right, height >> down, sample)
        };
        [part(0), part(1)]
    };
    let worst = |halves: [Picture; 2], means: fn(&Picture, usize) -> Vec<f64>| {
        let spread = |color| common_spread(halves.each_ref().map(|half| means(half, color)));
        100.0 * (0..3).map(spread).fold(0.0, f64::max)
    };
    let seen = Picture::from_fn(page.width, PHOTOGRAPH_ROWS - 2 * EDGE, |x, y, it| {
        page.at(x, y + EDGE, it)
    });
    let due = Picture::from_fn(seen.width, seen.height, |x, y, it| photograph.at(x, y + EDGE, it));
    Figures {
        stripes: worst(halves(0, 1), Picture::column_means),
        bands: worst(halves(1, 0), Picture::row_means),
        grey: 255.0 * (1.055 * mean(&grey.samples).powf(1.0 / 2.4) - 0.055),
        psnr: seen.psnr(&due),
    }
}

/// The rms of what two profiles share, as a share of their mean. Their noise does not count.
fn common_spread([first, second]: [Vec<f64>; 2]) -> f64 {
    let (a, b) = (mean(&first), mean(&second));
    let products: Vec<_> =
        first.iter().zip(&second).map(|(x, y)| (x / a - 1.0) * (y / b - 1.0)).collect();
    mean(&products).max(0.0).sqrt()
}

fn print_row(name: &str, units: u64, pages: &[Figures]) {
    let range = |figure: fn(&Figures) -> f64| {
        let mut values: Vec<_> = pages.iter().map(figure).collect();
        values.sort_by(f64::total_cmp);
        [values.first(), values.get(values.len() / 2), values.last()]
            .map(|it| *it.unwrap_or(&f64::NAN))
    };
    let ([_, stripes, most_stripes], [_, bands, most_bands]) =
        (range(|it| it.stripes), range(|it| it.bands));
    let ([darkest, _, lightest], [least_psnr, psnr, _]) =
        (range(|it| it.grey), range(|it| it.psnr));
    println!(
        "| `{name}` | {} of {units} | {stripes:.2} ({most_stripes:.2}) | {bands:.2} ({most_bands:.2}) \
         | {darkest:.1} to {lightest:.1} | {psnr:.1} ({least_psnr:.1}) |",
        pages.len()
    );
}
