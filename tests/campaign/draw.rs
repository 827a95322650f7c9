//! Random boards, settings and faults.

use afescan::board::{Board, Faults, MotionKind, built_in_boards};
use afescan::units::Millimetres;
use afescan_client::{Capabilities, Gamma, Quality, Settings};
use fastrand::Rng;
use serde_json::{Value, json};

/// The faults that strike once, in the middle of a page.
const STRIKES: [&str; 15] = [
    "read-fails-at",
    "gpio-fails-at",
    "spi-fails-at",
    "bit-flips-at",
    "chip-resets-at",
    "bytes-lost-at",
    "bytes-added-at",
    "nibble-lost-at",
    "stream-stalls-at",
    "overrun-at",
    "lamp-dies-at",
    "carriage-stalls-at",
    "jam-at",
    "cover-opens-at",
    "device-vanishes-at",
];

/// The faults that may never cost a page, unless they begin during it.
const HARMLESS: [&str; 11] = [
    "strip-hair",
    "hot-pixels",
    "short-reads",
    "interrupted-reads",
    "stale-bytes",
    "lamp-level",
    "dark-offset",
    "late-wakeups",
    "swapped-sensor",
    "strip-specks",
    "dead-pixels",
];

/// The default `motion.home-tolerance`, the spread of a real switch, and a row at 50 dpi.
const LEAST_STALL: Millimetres = Millimetres(1.2);

/// The reflectance of the strip, under real flaws.
pub const PAPER: f64 = 0.88;

/// When a fault that lasts begins.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Onset {
    BeforeCalibration,
    AfterCalibration,
    DuringPage,
}

/// What befalls one scan.
pub struct Trouble {
    pub faults: Faults,
    pub onset: Onset,
    /// Their table, as text.
    pub text: String,
    pub is_harmless: bool,
}

fn one_of<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

/// A built-in board and its overrides.
pub fn board(rng: &mut Rng) -> (&'static str, Vec<String>) {
    let name = one_of(rng, &built_in_boards());
    let unit = rng.u32(..);
    let mut overrides = vec![
        format!("sim.seed={unit}"),
        format!("capture.kind={}", one_of(rng, &["gpio", "stream", "stream", "iio", "spi"])),
        format!("capture.bridge.framing={}", one_of(rng, &["framed", "bare"])),
        format!("capture.bridge.pacing={}", one_of(rng, &["triggered", "free-running"])),
        format!("control.read-back={}", rng.u8(..4) > 0),
        format!("sim.flaws={}", one_of(rng, &["true", "real", "real"])),
    ];
    // One unit in three has no masked pixels, unless a bare, free-running stream needs them.
    let is_drawn = |value| overrides.iter().any(|it| it.ends_with(value));
    let needs_masked = is_drawn("=bare") && is_drawn("=free-running");
    overrides
        .extend((unit.is_multiple_of(3) && !needs_masked).then(|| "sensor.black=0".to_owned()));
    overrides.extend((unit % 4 == 1).then(|| "capture.bridge.contract=1".to_owned()));
    // The owner of a paper strip may have said how white it is.
    if overrides.iter().any(|it| it == "sim.flaws=real") {
        overrides.push(format!("sim.strip.reflectance={PAPER}"));
        overrides.extend(rng.bool().then(|| format!("motion.strip-reflectance={PAPER}")));
    }
    let usual = ["sensor.pixels=120", "area.height=8", "light.idle-timeout=0"];
    (name, overrides.into_iter().chain(usual.map(str::to_owned)).collect())
}

pub fn settings(rng: &mut Rng, offer: &Capabilities) -> Settings {
    let mut settings = Settings::defaults(offer);
    settings.mode = one_of(rng, &offer.modes);
    settings.depth = one_of(rng, &offer.depths);
    settings.source = one_of(rng, &offer.sources);
    settings.gamma = one_of(rng, &[Gamma::Srgb, Gamma::Linear]);
    settings.quality = one_of(rng, Quality::ALL);
    let any = rng.u32(offer.min_resolution..offer.max_resolution);
    settings.resolution = one_of(rng, &[any, 300, offer.max_resolution]);
    // The area keeps off the document's edges, which a pixel may straddle.
    let mut span = |whole: f64| {
        let start = 0.6 + rng.f64() * (whole - 2.0);
        (start, 0.1 + rng.f64() * (whole - start - 0.9))
    };
    (settings.left, settings.width) = span(offer.max_width);
    (settings.top, settings.height) = span(offer.max_height);
    settings
}

pub fn brief(settings: &Settings) -> String {
    let Settings {
        mode, depth, source, gamma, resolution, quality, left, top, width, height, ..
    } = settings;
    format!(
        "{quality} {mode} {depth} {source} {gamma} {resolution} dpi \
         {width:.2}x{height:.2}+{left:.2}+{top:.2}"
    )
}

/// One of the faults that last.
fn lasting(rng: &mut Rng, board: &Board) -> Value {
    let (input, pixel) = (&board.sensor.inputs[0], rng.usize(1..board.sensor.pixels - 1));
    let lines = board.capture.gpio.as_ref().map_or(8, |gpio| gpio.data.len());
    let line = rng.usize(..lines);
    let pair = [line, (line + rng.usize(1..lines)) % lines];
    let faults = [
        json!({ "short-reads": true, "interrupted-reads": 0.3, "stale-bytes": rng.u16(..3000) }),
        json!({ "late-wakeups": 0.1 }),
        json!({ "dead-lamp": true }),
        json!({ "dead-led": one_of(rng, &["red", "green", "blue"]) }),
        json!({ "lamp-level": 0.6 + rng.f64() }),
        json!({ "cover-open": true }),
        json!({ "missing-strip": true }),
        json!({ "strip-specks": rng.u16(1..4) }),
        json!({ "strip-hair": board.column_place(pixel).0 }),
        json!({ "dark-offset": rng.i32(-60..60) }),
        json!({ "swapped-sensor": rng.u32(..) }),
        json!({ "dead-pixels": [pixel] }),
        json!({ "hot-pixels": [pixel] }),
        json!({ "stuck-channel": input }),
        json!({ "no-chip": true }),
        json!({ "dead-motor": true }),
        json!({ "no-home-switch": true }),
        json!({ "data-stuck-low": [line] }),
        json!({ "data-stuck-high": [line] }),
        json!({ "data-open": [line] }),
        json!({ "data-swapped": pair }),
        json!({ "data-shorted": pair }),
    ];
    faults[rng.usize(..faults.len())].clone()
}

pub fn trouble(rng: &mut Rng, board: &Board, settings: &Settings) -> Trouble {
    let line = Millimetres(settings.top + rng.f64() * settings.height).to_pixels(board.sensor.dpi);
    let onset =
        one_of(rng, &[Onset::BeforeCalibration, Onset::AfterCalibration, Onset::DuringPage]);
    let (onset, mut table) = match rng.u8(..10) {
        0 => (Onset::AfterCalibration, json!({})),
        1..7 => (onset, lasting(rng, board)),
        _ => (
            Onset::AfterCalibration,
            json!({
                one_of(rng, &STRIKES): line as u32,
                "byte-count": one_of(rng, &[1, 2, 3, 6, 12, 64, 100]),
                "vanishes-for": 0,
            }),
        ),
    };
    let left = settings.top + settings.height - Millimetres::from_pixels(line, board.sensor.dpi).0;
    if board.motion.kind == MotionKind::Feeder || left < LEAST_STALL.0 {
        // Nothing shows a sheet that slips, or a smaller stall: see docs/troubleshooting.md.
        table.as_object_mut().unwrap().remove("carriage-stalls-at");
    }
    let is_harmless = onset != Onset::DuringPage
        && table.as_object().unwrap().keys().all(|key| HARMLESS.contains(&key.as_str()));
    if onset == Onset::DuringPage {
        table["begin-at"] = json!(line as u32);
    }
    let text = format!("{table} {onset:?}");
    Trouble { text, onset, is_harmless, faults: serde_json::from_value(table).unwrap() }
}
