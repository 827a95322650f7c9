//! Times A4 pages by the simulator's clock, beside the least that the light and the motor need.
//!
//! `cargo bench --bench page_times [-- WORD...]`, where words choose cases by name.

use std::error::Error;
use std::fs::File;
use std::io;
use std::sync::Arc;

use afescan::board::{Board, MotionKind};
use afescan::calibration::Report;
use afescan::scanner::{Caller, Scanner};
use afescan::sim::{Document, Simulator};
use afescan::transport::Transport;
use afescan::units::Millimetres;
use afescan_client::{ColorMode, MachineTime};
use futures_executor::block_on;
use serde_json::{Value, json};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const A4: [Millimetres; 2] = [Millimetres(210.0), Millimetres(297.0)];
/// The shares of red, green and blue in sRGB's luminance.
const LUMINANCE: [f64; 3] = [0.2126, 0.7152, 0.0722];
/// A feeder takes so many, on both sides.
const SHEETS: u32 = 10;
const BY_GPIO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/config/boards/pi-ht82v36.toml");

const CASES: [(&str, ColorMode, u32); 7] = [
    ("sim-ht82v24", ColorMode::Color, 300),
    ("sim-ht82v24", ColorMode::Color, 150),
    ("sim-ht82v42", ColorMode::Color, 300),
    ("sim-ht82v42", ColorMode::Gray, 150),
    ("sim-ht82v48", ColorMode::Gray, 200),
    ("sim-ht82v48", ColorMode::Color, 300),
    (BY_GPIO, ColorMode::Gray, 300),
];

fn main() -> Result<()> {
    let words: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    println!(
        "| Case | Limit | Taken | Calibration | Capture | Travel |\n|---|---|---|---|---|---|"
    );
    for (source, mode, resolution) in CASES {
        let board = Board::load(source, &["sim.seed=1", "sim.faults.gpio-call-time=0.0012"])?;
        let name = format!("`{}`, {mode}, {resolution} dpi", board.name);
        if words.iter().all(|word| name.contains(word)) {
            let [limit, taken, calibration, capture, travel] = measure(&board, mode, resolution)?;
            println!(
                "| {name} | {limit:.1} | {taken:.1} | {calibration:.2} | {capture:.1} | {travel:.2} |"
            );
        }
    }
    Ok(())
}

/// The seconds of one sheet: its limit, from the call to the last byte, and the three parts of that.
fn measure(board: &Board, mode: ColorMode, resolution: u32) -> Result<[f64; 5]> {
    let (world, state) = (Arc::new(Simulator::new(board)?), tempfile::tempdir()?);
    let is_feeder = board.motion.kind == MotionKind::Feeder;
    let sheets = if is_feeder { SHEETS } else { 1 };
    let page = Document::from_fn(25.4, A4[0].0 as usize, A4[1].0 as usize, |_, _| [0.5; 3]);
    let load = || world.load(vec![page.clone(); if is_feeder { 2 * SHEETS as usize } else { 1 }]);
    let scanner = Scanner::start(board.clone(), Some(world.clone()), state.path())?;

    // This calibrates, and warms the lamp.
    load();
    scan(&scanner, json!({ "height": 1, "sheets": 1 }))?;
    load();
    let source = if is_feeder { "adf-duplex" } else { "flatbed" };
    let settings =
        json!({ "mode": mode, "resolution": resolution, "source": source, "height": A4[1] });
    let began = world.clock().now();
    let time = scan(&scanner, settings)?;
    let taken = (world.clock().now() - began).as_secs_f64();

    let report = scanner.status().report.ok_or("there is no calibration")?;
    let [taken, calibration, capture, travel] =
        [taken, time.calibration, time.capture, time.travel].map(|all| all / f64::from(sheets));
    Ok([limit(board, &report, mode, resolution)?, taken, calibration, capture, travel])
}

fn scan(scanner: &Scanner, settings: Value) -> Result<MachineTime> {
    let caller = Caller("benchmark".to_owned());
    let job = scanner.scan(&caller, &serde_json::from_value(settings)?)?;
    while let Ok((pipe, _)) = block_on(job.next_page(&caller)) {
        io::copy(&mut File::from(pipe), &mut io::sink())?;
    }
    block_on(job.wait())?;
    Ok(job.status().time)
}

/// The rows times the light that each needs, or the motor's time if that is longer, and the way back.
fn limit(board: &Board, report: &Report, mode: ColorMode, resolution: u32) -> Result<f64> {
    let mut lit = [0.0; 3];
    for tap in &report.taps {
        let share = tap.led.filter(|_| mode != ColorMode::Color).map(|led| LUMINANCE[led as usize]);
        lit[tap.led.map_or(0, |led| led as usize)] = share.unwrap_or(1.0) * tap.exposure_ms.0 / 1e3;
    }
    // For colour, LEDs take turns. For grey they can shine together.
    let row = match mode {
        ColorMode::Color => lit.iter().sum(),
        _ => lit.into_iter().fold(0.0, f64::max),
    };
    let motor = board.motion.motor.as_ref().ok_or("the board has no motor")?;
    let pass = A4[1].to_pixels(board.sensor.dpi * motor.steps_per_line) / motor.max_rate.0;
    let back = if board.motion.kind == MotionKind::Flatbed { pass } else { 0.0 };
    Ok((A4[1].to_pixels(resolution) * row).max(pass) + back)
}
