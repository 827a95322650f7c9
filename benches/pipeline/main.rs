//! Bus bytes to page rows on one core, against a `memcpy` of the same bytes.
//!
//! Words after `--` choose measures by name. `--avx2` and `--baseline` hold the pipeline to lesser
//! instructions. `--lines=N` times nothing, and only pushes N lines, for counting instructions.

#![allow(clippy::unwrap_used, reason = "a benchmark that cannot run should stop")]

#[path = "../shared/report.rs"]
mod report;
#[path = "../shared/scene.rs"]
mod scene;

use std::env;
use std::hint::black_box;

use afescan::pipeline::Pipeline;
use afescan::recording::Sheet;
use afescan_client::{ColorMode, Gamma, Settings, Side};
use fearless_simd::Level;

use scene::Scene;

const FRONT: &[Side] = &[Side::Front];

/// The HT82V36's board, with a sensor as fine as the others'.
const FINE: [&str; 2] = ["sensor.dpi=600", "sensor.pixels=5104"];

/// A name, then a board, its overrides and its sides.
const BUSES: [(&str, &str, &[&str], &[Side]); 8] = [
    ("v16", "sim-ht82v16", &[], FRONT),
    ("v24", "sim-ht82v24", &[], FRONT),
    ("v24-8x1", "sim-ht82v24", &["chip.mode.format=adi-8x1"], FRONT),
    ("v36", "sim-ht82v36", &FINE, FRONT),
    ("v42", "sim-ht82v42", &[], FRONT),
    ("v42-mode1", "sim-ht82v42", &["chip.mode.mode=1"], FRONT),
    ("v48", "sim-ht82v48", &[], FRONT),
    ("v48-duplex", "sim-ht82v48", &[], &[Side::Front, Side::Back]),
];

/// A kind of page, and how many times a `memcpy` it may take.
struct Output {
    name: &'static str,
    shape: (ColorMode, u8, Gamma, u32),
    target: Option<f64>,
}

const OUTPUTS: [Output; 7] = {
    use ColorMode::{Color, Gray, Lineart};
    use Gamma::{Linear, Srgb};
    [
        Output { name: "linear-16 600dpi", shape: (Color, 16, Linear, 600), target: Some(4.0) },
        Output { name: "srgb-8 600dpi", shape: (Color, 8, Srgb, 600), target: Some(7.0) },
        Output { name: "srgb-8 300dpi", shape: (Color, 8, Srgb, 300), target: Some(7.0) },
        Output { name: "srgb-8 400dpi", shape: (Color, 8, Srgb, 400), target: None },
        Output { name: "srgb-8 150dpi", shape: (Color, 8, Srgb, 150), target: None },
        Output { name: "gray-8 600dpi", shape: (Gray, 8, Srgb, 600), target: None },
        Output { name: "lineart 600dpi", shape: (Lineart, 8, Srgb, 600), target: None },
    ]
};

fn main() {
    let counted = env::args().find_map(|word| word.strip_prefix("--lines=")?.parse().ok());
    println!("Instructions: {:?}", level());
    for (bus, board, overrides, sides) in BUSES {
        let scene = Scene::new(board, overrides, sides);
        let mut page = None;
        // Outputs with no target are shown for one bus.
        for output in OUTPUTS.iter().filter(|output| output.target.is_some() || bus == "v24") {
            let name = format!("{bus}: {}", output.name);
            let mut settings = scene.sheet.settings.clone();
            (settings.mode, settings.depth, settings.gamma, settings.resolution) = output.shape;
            match counted {
                _ if !report::is_chosen(&name) => {}
                Some(count) => {
                    let line = scene.lines(1);
                    process(&scene, &settings, (0..count).map(|_| line.as_slice()));
                    report::row(&name, &format!("{} samples", count * samples(&scene)), None);
                }
                None => {
                    let page = page.get_or_insert_with(|| scene.sweep());
                    measure(&name, &scene, &settings, page, output.target);
                }
            }
        }
    }
}

fn level() -> Level {
    let is_given = |flag| env::args().any(|word| word == flag);
    #[cfg(target_arch = "x86_64")]
    if is_given("--avx2") {
        return Level::Avx2(Level::new().as_avx2().unwrap());
    }
    if is_given("--baseline") { Level::baseline() } else { Level::new() }
}

/// The samples of one line that lie on the page.
fn samples(scene: &Scene) -> usize {
    3 * scene.sheet.sides.len() * scene.sheet.settings.page_info(Side::Front).width as usize
}

fn measure(name: &str, scene: &Scene, settings: &Settings, page: &[u8], target: Option<f64>) {
    let mut copy = page.to_vec();
    let mut memcpy = || black_box(&mut copy).copy_from_slice(page);
    let mut pipeline = || {
        let made = process(scene, settings, page.chunks_exact(scene.layout.line_bytes()));
        assert_eq!(made, settings.page_info(Side::Front).bytes() * scene.sheet.sides.len() as u64);
    };
    let [memcpy, pipeline] = report::race(7, [&mut memcpy, &mut pipeline]);
    let rate = (samples(scene) * scene.length()) as f64 / pipeline / 1e6;
    let (ratio, [memcpy, pipeline]) = (pipeline / memcpy, [memcpy, pipeline].map(|it| it * 1e3));
    let figures =
        format!("{pipeline:6.1} ms {rate:5.0} MS/s {ratio:5.2} x memcpy ({memcpy:4.1} ms)");
    let target = target.map(|limit| (format!("at most {limit}"), ratio <= limit));
    report::row(name, &figures, target.as_ref().map(|(text, is_met)| (text.as_str(), *is_met)));
}

/// Sets up a pipeline for each side and feeds it, as the daemon does. Returns the bytes made.
fn process<'a>(scene: &Scene, settings: &Settings, lines: impl Iterator<Item = &'a [u8]>) -> u64 {
    let Sheet { board, shading, sides, .. } = &scene.sheet;
    let pipeline = |&side| {
        Pipeline::at_level(level(), board, &scene.layout, shading.as_ref(), settings, side).unwrap()
    };
    let mut pipelines: Vec<_> = sides.iter().map(pipeline).collect();
    let (mut rows, mut made) = (Vec::new(), 0);
    for line in lines {
        for pipeline in &mut pipelines {
            rows.clear();
            pipeline.push(line, &mut rows);
            made += black_box(&rows).len() as u64;
        }
    }
    made
}
