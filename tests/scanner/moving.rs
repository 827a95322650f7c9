//! Pages at quality `normal`, which are taken while they move.

use std::f64::consts::TAU;

use afescan::transport::Transport;
use afescan_test_support::picture::{Picture, linear, mean, relative_spread};
use serde_json::{Value, json};

use crate::rig::{Rig, Scanned};

/// Each way of playing a move: under a lamp and under LEDs, with overlap and with none.
const PATHS: [(&str, &[&str]); 8] = [
    ("sim-ht82v16", &[]),
    ("sim-ht82v24", &["capture.kind=iio"]),
    ("sim-ht82v24", &["capture.kind=gpio", "light.strobe=true"]),
    ("sim-ht82v36", &["capture.kind=spi"]),
    ("sim-ht82v36", &["capture.kind=gpio", "motion.motor.steps-per-line=4"]),
    ("sim-ht82v42", &[]),
    ("sim-ht82v42", &["capture.kind=gpio"]),
    ("sim-ht82v48", &[]),
];
/// The size of every page here, in the sensor's pixels.
const WIDTH: usize = 96;
const HEIGHT: usize = 240;

fn rig(board: &str, overrides: &[&str], flaws: &str) -> Rig {
    // A white strip and an exact switch leave what the move itself does.
    let exact = ["sim.strip.reflectance=1", "sim.mechanics.home-repeatability=0"];
    let all = [&["capture.bridge.contract=2", "sensor.dpi=600", flaws], &exact[..], overrides];
    Rig::small(board, &all.concat())
}

/// Scans `picture` in 16 linear bits, and gives the read-outs that this took.
fn scan(rig: &Rig, picture: &Picture, settings: Value) -> (Scanned, u64) {
    rig.load(&[picture]);
    let plain = json!({ "quality": "normal", "depth": 16, "gamma": "linear" });
    let before = rig.world.readouts();
    let scanned = rig.scan(&[rig.framing(picture), plain, settings]).unwrap();
    (scanned, rig.world.readouts() - before)
}

fn srgb(light: f64) -> f64 {
    1.055 * light.powf(1.0 / 2.4) - 0.055
}

#[test]
fn a_thin_rule_keeps_its_ink_wherever_it_falls() {
    // Rules of 0.085 mm, at each of the four places in a row of 150 dpi.
    let is_rule = |y: usize| (40..204).contains(&y) && (y - 40) % 41 < 2;
    let rules = Picture::from_fn(WIDTH, HEIGHT, |_, y, _| if is_rule(y) { 0.0 } else { srgb(0.8) });
    for (board, overrides) in PATHS {
        let rig = rig(board, overrides, "sim.flaws=real");
        let rows = scan(&rig, &rules, json!({ "mode": "gray", "resolution": 150 })).0.pages[0]
            .row_means(0);
        for row in [10, 20, 30, 40] {
            let paper = mean(&[rows[row - 4], rows[row + 5]]);
            let ink: f64 = rows[row - 2..row + 4].iter().map(|level| 1.0 - level / paper).sum();
            // Two lines are half a row.
            assert!((0.8..1.2).contains(&(ink / 0.5)), "{board} {overrides:?}, row {row}: {ink}");
        }
    }
}

#[test]
fn every_colour_lies_where_it_does_on_the_paper() {
    const PERIOD: f64 = 48.0;
    let wave = |_, y: usize, _| srgb(0.5 + 0.3 * (TAU * (y as f64 + 0.5) / PERIOD).sin());
    let wave = Picture::from_fn(WIDTH, HEIGHT, wave);
    for (board, overrides) in PATHS {
        let rig = rig(board, overrides, "sim.flaws=true");
        for resolution in [600, 400, 300, 150] {
            let page = scan(&rig, &wave, json!({ "resolution": resolution })).0.pages.remove(0);
            assert_eq!(page.height, HEIGHT * resolution / 600);
            let period = PERIOD * resolution as f64 / 600.0;
            let shifts = [0, 1, 2].map(|color| {
                let rows = page.row_means(color).into_iter().enumerate();
                let inner = rows.skip(period as usize).take(3 * period as usize);
                let (sine, cosine) = inner.fold((0.0, 0.0), |(sine, cosine), (y, level)| {
                    let angle = TAU * (y as f64 + 0.5) / period;
                    (sine + level * angle.sin(), cosine + level * angle.cos())
                });
                f64::atan2(cosine, sine) / TAU * period
            });
            let is_true = shifts.iter().all(|shift| shift.abs() < 0.05);
            assert!(is_true, "{board} {overrides:?} at {resolution} dpi: {shifts:?} pixels");
        }
    }
}

#[test]
fn grey_is_the_luminance_of_each_colour() {
    let colors = [[0.9, 0.1, 0.1], [0.1, 0.9, 0.1], [0.1, 0.1, 0.9], [0.5; 3]];
    let bars = Picture::from_fn(WIDTH, HEIGHT, |_, y, color| colors[4 * y / HEIGHT][color]);
    for (board, overrides) in PATHS {
        let rig = rig(board, overrides, "sim.flaws=true");
        let page =
            scan(&rig, &bars, json!({ "mode": "gray", "resolution": 300 })).0.pages.remove(0);
        for (rows, [red, green, blue]) in page.row_means(0).chunks(HEIGHT / 8).zip(colors) {
            let due = 0.2126 * linear(red) + 0.7152 * linear(green) + 0.0722 * linear(blue);
            let level = mean(&rows[3..rows.len() - 3]);
            assert!((level / due - 1.0).abs() < 0.01, "{board} {overrides:?}: {level} for {due}");
        }
    }
}

#[test]
fn a_flat_grey_has_no_stripes() {
    let flat = Picture::from_fn(WIDTH, 700, |_, _, _| 0.7);
    for (board, overrides) in PATHS {
        let rig = rig(board, overrides, "sim.flaws=true");
        let page =
            scan(&rig, &flat, json!({ "mode": "gray", "resolution": 300 })).0.pages.remove(0);
        let stripes = relative_spread(&page.column_means(0));
        assert!(stripes < 0.001, "{board} {overrides:?}: {stripes}");
    }
}

#[test]
fn a_page_takes_only_the_read_outs_that_its_rows_need() {
    let long = |height| Picture::from_fn(WIDTH, height, |_, _, _| 0.5);
    for (board, overrides, mode, each) in [
        ("sim-ht82v24", &[][..], "color", 1),
        ("sim-ht82v42", &[], "color", 3),
        ("sim-ht82v42", &[], "gray", 1),
        ("sim-ht82v42", &["capture.kind=gpio"], "gray", 1),
        // These take every line, in each colour.
        ("sim-ht82v42", &["capture.bridge.contract=1"], "gray", 12),
        ("sim-ht82v42", &["capture.bridge.makes-steps=false"], "gray", 12),
    ] {
        let rig = rig(board, overrides, "sim.flaws=false");
        rig.calibrate().unwrap();
        let settings = json!({ "mode": mode, "resolution": 150 });
        let [short, longer] = [200, 600].map(|it| scan(&rig, &long(it), settings.clone()).1);
        assert_eq!(longer - short, 100 * each, "{board} {overrides:?}, {mode}");
    }
}

#[test]
fn a_lamp_s_page_takes_no_longer_than_its_exposures() {
    let rig = rig("sim-ht82v24", &["sensor.pixels=5104"], "sim.flaws=true");
    let exposure = rig.calibrate().unwrap().taps[0].exposure_ms.0 / 1e3;
    let page = Picture::from_fn(WIDTH, 600, |_, _, _| 0.5);
    let time = scan(&rig, &page, json!({ "resolution": 300 })).0.time;
    // The sensor's rows are 16 lines apart.
    assert!((308.0..320.0).contains(&(time.capture / exposure)), "{time:?}");
}

#[test]
fn a_fast_move_keeps_to_the_motor_s_ramp() {
    let rules = Picture::from_fn(WIDTH, 600, |_, y, _| if y / 120 % 2 == 0 { 0.9 } else { 0.3 });
    let geared = ["motion.motor.steps-per-line=4", "motion.motor.start-rate=800"];
    for board in ["sim-ht82v24", "sim-ht82v42", "sim-ht82v48"] {
        let rig = rig(board, &geared, "sim.flaws=true");
        let page =
            scan(&rig, &rules, json!({ "mode": "gray", "resolution": 50 })).0.pages.remove(0);
        // An edge may be blurred, but it stays within a tenth of a row of its place.
        let (contrast, mut surplus) = (linear(0.9) - linear(0.3), 0.0);
        for (row, level) in page.row_means(0).into_iter().enumerate() {
            surplus += (level - linear(if row / 10 % 2 == 0 { 0.9 } else { 0.3 })) / contrast;
            if row % 10 == 5 {
                assert!(std::mem::take(&mut surplus).abs() < 0.1, "{board}, before row {row}");
            }
        }
    }
}

#[test]
fn a_preview_is_no_slower_than_one_that_skips_lines() {
    let page = Picture::from_fn(WIDTH, 600, |_, _, _| 0.5);
    for (board, overrides) in PATHS {
        let rig = rig(board, overrides, "sim.flaws=false");
        rig.calibrate().unwrap();
        let [moving, skipping] = ["normal", "best"].map(|quality| {
            let began = rig.world.clock().now();
            scan(&rig, &page, json!({ "resolution": 75, "preview": true, "quality": quality }));
            rig.world.clock().now() - began
        });
        assert!(moving <= skipping, "{board} {overrides:?}: {moving:?} and {skipping:?}");
    }
}

#[test]
fn a_slow_motor_adds_no_dark_current() {
    let flat = Picture::from_fn(WIDTH, 96, |_, _, _| 0.5);
    let slow = ["motion.motor.start-rate=500", "sim.sensor.dark-current=0.2", "sensor.black=0"];
    for gear in ["motion.motor.steps-per-line=2", "motion.motor.steps-per-line=8"] {
        let rig = rig("sim-ht82v42", &[&slow[..], &[gear]].concat(), "sim.flaws=true");
        let [normal, best] = ["normal", "best"].map(|quality| {
            let settings = json!({ "mode": "gray", "resolution": 75, "quality": quality });
            mean(&scan(&rig, &flat, settings).0.pages[0].row_means(0)[2..10])
        });
        assert!((normal / best - 1.0).abs() < 0.01, "{gear}: {normal} and {best}");
    }
}
