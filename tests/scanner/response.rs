//! A sensor that bends, lags, leaks, saturates or blooms, and a first guess that is far off.

use std::fs::File;
use std::io::{Cursor, Read};

use afescan::calibration::Report;
use afescan::recording::Replay;
use afescan_client::ErrorKind;
use afescan_test_support::picture::{Picture, linear, mean, relative_spread};
use futures_executor::block_on;
use serde_json::json;

use crate::rig::{BOARDS, Rig, assert_fails, caller};

const GREY: f64 = 118.0 / 255.0;
/// Half of an 8-bit level at that grey, as a share of its light.
const HALF_A_LEVEL: f64 = 0.0091;
const STREAM: &str = "capture.kind=stream";
const GPIO: &str = "capture.kind=gpio";
const PI_4: &str = "sim.faults.gpio-call-time=0.0012";

/// The worst colour's rms stripes on a flat grey, and the share by which its level is off.
#[track_caller]
fn grey(rig: &Rig, lines: usize) -> (f64, f64) {
    let page = &rig.scan_flat(GREY, lines, json!({})).unwrap().pages[0];
    let colors = (0..page.channels).map(|channel| page.column_means(channel));
    colors.fold((0.0, 0.0), |(stripes, error), columns| {
        let off = (mean(&columns) / linear(GREY) - 1.0).abs();
        (relative_spread(&columns).max(stripes), off.max(error))
    })
}

#[track_caller]
fn assert_clean(rig: &Rig, context: &str) {
    let (stripes, error) = grey(rig, 150);
    assert!(stripes < 0.0035 && error < HALF_A_LEVEL, "{context}: {stripes}, {error}");
}

/// The PSNR of a photograph, with both pictures averaged 4 by 4.
fn coarse_psnr(rig: &Rig) -> f64 {
    let original = Picture::photograph(7, 240, 96);
    rig.load(&[&original]);
    let scanned = rig.scan(&[rig.framing(&original), json!({ "depth": 16 })]).unwrap();
    let coarse = |picture: &Picture| {
        Picture::from_fn(60, 24, |x, y, channel| {
            let block = (0..16).map(|n| picture.at(4 * x + n % 4, 4 * y + n / 4, channel));
            block.sum::<f64>() / 16.0
        })
    };
    coarse(&scanned.pages[0]).psnr(&coarse(&original))
}

fn bows(report: &Report) -> Vec<f64> {
    report.taps.iter().map(|tap| tap.bow_percent.unwrap()).collect()
}

#[test]
fn a_bow_leaves_grey_flat_and_at_its_level() {
    for (board, bow) in
        BOARDS.into_iter().zip(["0.015", "[0.015,0,-0.02]", "0.015", "0.03", "0.015"])
    {
        let rig = Rig::small(board, &[STREAM, "area.height=90", &format!("sim.sensor.bow={bow}")]);
        let (stripes, error) = grey(&rig, 1000);
        assert!(stripes <= 0.001 && error <= HALF_A_LEVEL, "{board}: {stripes}, {error}");
    }
}

#[test]
fn a_bow_is_found_on_even_pixels_and_in_flickering_light() {
    let flicker = ["sim.light.flicker=0.0075", "sim.light.fade=0.04", "sim.light.ripple=0.01"];
    for more in [&["sim.flaws=false"][..], &flicker] {
        let rig = Rig::small("sim-ht82v24", &[&["sim.sensor.bow=0.015"], more].concat());
        // Over the share x of its swing, the parabola bends by 1.5 % times x / (1 + 0.06 (1 - x)).
        // The rows use from a half to 0.85 of it.
        let bows = bows(&rig.calibrate().unwrap());
        assert!(bows.iter().all(|bow| (0.5..1.4).contains(bow)), "{more:?}: {bows:?}");
    }
}

#[test]
fn nothing_else_passes_for_bow_or_lag() {
    let cases: [(&str, &[&str]); 6] = [
        ("sim-ht82v24", &["sim.light.flicker=0.0075", "sim.light.fade=0.04"]),
        ("sim-ht82v24", &["sim.light.ripple=0.01", "sim.flaws=false"]),
        ("sim-ht82v16", &[GPIO, PI_4, "sim.sensor.dark-current=1"]),
        ("sim-ht82v36", &[PI_4, "sim.sensor.dark-current=1", "sim.faults.lamp-level=8"]),
        ("sim-ht82v42", &["capture.bridge.pacing=free-running", "exposure.min=1.5"]),
        ("sim-ht82v48", &[]),
    ];
    for (board, overrides) in cases {
        let report = Rig::small(board, overrides).calibrate().unwrap();
        let is_linear = report.taps.iter().all(|tap| tap.lag_percent == 0.0)
            && report.taps.iter().all(|tap| tap.bow_percent.is_none_or(|bow| bow == 0.0));
        assert!(is_linear, "{board} {overrides:?}: {report}");
    }
}

#[test]
fn a_fixed_exposure_hides_the_bow_behind_a_bridge_but_not_the_lag() {
    let flaws = ["exposure.fixed=true", "sim.sensor.bow=0.015", "sim.sensor.lag=0.02"];
    let report = Rig::small("sim-ht82v24", &flaws).calibrate().unwrap();
    assert!(report.taps.iter().all(|tap| tap.bow_percent.is_none()), "{report}");
    assert!(report.taps.iter().all(|tap| (tap.lag_percent - 2.0).abs() < 0.2), "{report}");
    assert!(report.to_string().contains("not measured"), "{report}");
    assert_clean(&Rig::small("sim-ht82v36", &flaws), "by GPIO");
    assert!(grey(&Rig::small("sim-ht82v24", &flaws), 150).1 > 2.0 * HALF_A_LEVEL);
    let told = [&flaws[..], &["calibration.assumed-bow=0.015"]].concat();
    assert_clean(&Rig::small("sim-ht82v24", &told), "with the bow given");
}

#[test]
fn a_bow_is_measured_at_the_shortest_exposure_and_on_even_pixels_under_flicker() {
    let cases: [(&str, &[&str]); 5] = [
        ("sim-ht82v24", &["sim.faults.lamp-level=8"]),
        ("sim-ht82v24", &["sim.faults.lamp-level=10"]),
        ("sim-ht82v24", &["sim.faults.lamp-level=9", "capture.bridge.contract=2"]),
        ("sim-ht82v42", &["sim.flaws=false", "sim.light.flicker=0.0075"]),
        ("sim-ht82v42", &["sim.flaws=false", "sim.light.flicker=0.0075", "sim.seed=2"]),
    ];
    for (board, overrides) in cases {
        let straight = Rig::small(board, overrides).calibrate().unwrap();
        assert!(bows(&straight).iter().all(|&bow| bow == 0.0), "{overrides:?}: {straight}");
        let rig = Rig::small(board, &[overrides, &["sim.sensor.bow=0.015"]].concat());
        let report = rig.calibrate().unwrap();
        let is_found = bows(&report).iter().all(|bow| (0.5..1.4).contains(bow));
        assert!(is_found && report.warnings.is_empty(), "{overrides:?}: {report}");
        // Flicker moves the page itself, which has a warning of its own.
        if !overrides.contains(&"sim.light.flicker=0.0075") {
            assert_clean(&rig, &format!("{overrides:?}"));
        }
    }
}

#[test]
fn a_bow_that_cannot_be_measured_is_a_warning_until_one_is_given() {
    // This sensor is read out for nearly as long as this light allows.
    let bright =
        ["sensor.shutter=false", "capture.bridge.pixel-rate=5e5", "sim.faults.lamp-level=7"];
    for (cause, cure) in [(&["exposure.fixed=true"][..], "`exposure.fixed`"), (&bright, "dim the")]
    {
        let flaws = [cause, &["sim.sensor.bow=0.015"]].concat();
        let rig = Rig::small("sim-ht82v24", &flaws);
        let warnings = rig.scan_flat(GREY, 20, json!({})).unwrap().warnings;
        let [warning] = &warnings[..] else { panic!("{cause:?}: {warnings:?}") };
        assert!(warning.contains(cure) && warning.contains("`calibration.assumed-bow`"));
        let told: f64 = warning.split(' ').find_map(|word| word.parse().ok()).unwrap();
        assert!((told - 100.0 * grey(&rig, 150).1).abs() < 1.0, "{warning}");

        let mut board = rig.scanner.board().clone();
        board.calibration.assumed_bow = Some(0.0);
        assert_eq!(rig.restart(board).scan_flat(GREY, 20, json!({})).unwrap().warnings, [""; 0]);
    }
}

#[test]
fn black_is_found_between_the_codes_of_an_8_bit_bus() {
    // Half a code either way would be stripes of 0.7 % rms.
    for masked in ["sensor.black=32", "sensor.black=0"] {
        let rig = Rig::small("sim-ht82v36", &["chip.mode.format=8x1", masked]);
        rig.calibrate().unwrap();
        let (stripes, error) = grey(&rig, 300);
        assert!(stripes < 0.002 && error < 0.003, "{masked}: {stripes}, {error}");
    }
}

#[test]
fn bow_and_lag_are_stored_and_recorded() {
    let flaws = ["sim.sensor.bow=0.015", "sim.sensor.lag=0.015"];
    let rig = Rig::small("sim-ht82v42", &flaws);
    rig.calibrate().unwrap();
    let stored = rig.calibration();
    let rig = rig.restart(rig.scanner.board().clone());
    assert_clean(&rig, "after a restart");
    assert!(rig.calibration() == stored);

    let job = rig.begin(&[json!({ "record": true, "depth": 16, "height": 4 })]).unwrap();
    let pipes = [job.recording(&caller()).unwrap(), block_on(job.next_page(&caller())).unwrap().0];
    let (mut recording, mut page, mut again) = (Vec::new(), Vec::new(), Vec::new());
    for (pipe, bytes) in pipes.into_iter().zip([&mut recording, &mut page]).rev() {
        File::from(pipe).read_to_end(bytes).unwrap();
    }
    block_on(job.wait()).unwrap();
    let mut replay = Replay::new(Cursor::new(recording)).unwrap();
    replay.next_page().unwrap().unwrap().1.read_to_end(&mut again).unwrap();
    assert!(!page.is_empty() && again == page);
}

#[test]
fn lag_is_measured_and_leaves_no_ghost() {
    let free = "capture.bridge.pacing=free-running";
    for (board, path) in [
        ("sim-ht82v24", STREAM),
        ("sim-ht82v24", free),
        ("sim-ht82v36", GPIO),
        ("sim-ht82v42", free),
        ("sim-ht82v48", STREAM),
    ] {
        let without = coarse_psnr(&Rig::small(board, &[path]));
        let rig = Rig::small(board, &[path, "sim.sensor.lag=0.015"]);
        let with = coarse_psnr(&rig);
        // A free-running bridge took the line before the first somewhere else.
        let least = if path == free { 60.0 } else { without - 1.5 };
        assert!(with >= least.max(55.0), "{board} {path}: {with}, {without}");
        let report = rig.scanner.status().report.unwrap();
        let lag = mean(&report.taps.iter().map(|tap| tap.lag_percent).collect::<Vec<_>>());
        assert!((lag - 1.5).abs() < 0.1, "{board} {path}: {lag}");
    }
}

#[test]
fn dark_current_is_calibrated_out_with_the_time_that_a_step_takes() {
    for masked in ["sensor.black=32", "sensor.black=0"] {
        let slow = [masked, "motion.motor.steps-per-line=4", PI_4];
        let leaky = [&slow[..], &["sim.sensor.dark-current=0.5"]].concat();
        let with = coarse_psnr(&Rig::small("sim-ht82v36", &leaky));
        // Black measured at rest, and white after long moves, would allow 59 dB.
        assert!(with > 68.0, "{masked}: {with}");
    }
}

#[test]
fn a_first_guess_may_be_ten_times_off() {
    for (board, right) in [("sim-ht82v24", 5.0), ("sim-ht82v42", 2.0), ("sim-ht82v48", 0.5)] {
        let exposures = |factor: f64| {
            let initial = format!("exposure.initial={}", right * factor);
            let rig = Rig::small(board, &[&initial, "exposure.min=0.01", "exposure.max=100"]);
            let report = rig.calibrate().unwrap();
            assert_eq!(report.warnings, [""; 0]);
            report.taps[0].exposure_ms.0
        };
        let usual = exposures(1.0);
        for factor in [0.1, 10.0] {
            assert!((exposures(factor) / usual - 1.0).abs() < 0.15, "{board}, {factor}");
        }
    }
    let far_off = ["exposure.initial=20", "sim.faults.missing-strip=true"];
    let result = Rig::small("sim-ht82v24", &far_off).calibrate();
    assert_fails(result, ErrorKind::CalibrationFailed, &["strip is missing"]);
}

#[test]
fn the_stated_swing_may_be_wrong_either_way() {
    for (board, real) in [("sim-ht82v24", 2400), ("sim-ht82v42", 1800)] {
        for (factor, light) in [(0.1, 1), (0.6, 1), (1.15, 1), (2.0, 1), (2.0, 5)] {
            let keys = [
                format!("sensor.saturation={}", f64::from(real) * factor),
                format!("sim.sensor.saturation={real}"),
                format!("sim.faults.lamp-level={light}"),
            ];
            let rig = Rig::small(board, &keys.each_ref().map(String::as_str));
            assert_clean(&rig, &format!("{board} {keys:?}"));
        }
    }
}

#[test]
fn saturation_that_no_exposure_avoids_is_named_with_its_cure() {
    let (small, fixed) = ("sim.sensor.saturation=1200", "exposure.fixed=true");
    let cases: [(&str, &[&str], &str); 6] = [
        ("sim-ht82v24", &[small, "sim.faults.lamp-level=20"], "lower `exposure.min`"),
        ("sim-ht82v42", &[small, "sim.faults.lamp-level=3", "exposure.min=1.2"], "`exposure.min`"),
        ("sim-ht82v24", &[small, fixed, "sim.faults.lamp-level=1.7"], "the bridge's exposure"),
        ("sim-ht82v24", &[small, fixed, "sim.faults.lamp-level=20"], "the bridge's exposure"),
        ("sim-ht82v42", &[fixed, "sim.flaws=false", "sim.faults.lamp-level=3"], "the bridge's"),
        ("sim-ht82v24", &[small, GPIO, PI_4, "sim.faults.lamp-level=15"], "`light.strobe = true`"),
    ];
    for (board, overrides, cure) in cases {
        let result = Rig::small(board, overrides).calibrate();
        assert_fails(result, ErrorKind::CalibrationFailed, &["saturates", "dim the light", cure]);
    }
}

#[test]
fn blooming_is_named_where_the_read_out_is_slow_enough_for_it() {
    let blooming = "sim.sensor.blooming=0.02";
    let slow_bridge = ["capture.bridge.pixel-rate=10000"];
    let cases: [(&[&str], &str); 2] = [
        (&[GPIO, PI_4, "sim.faults.lamp-level=4"], "use a bridge"),
        (&slow_bridge, "`capture.bridge.pixel-rate`"),
    ];
    for (slow, cure) in cases {
        let result = Rig::small("sim-ht82v24", &[slow, &[blooming]].concat()).calibrate();
        assert_fails(result, ErrorKind::CalibrationFailed, &["blooms", "max-blooming", cure]);
        assert_clean(&Rig::small("sim-ht82v24", slow), "with no blooming");
    }
    assert_clean(&Rig::small("sim-ht82v24", &[blooming]), "with a quick read-out");

    // What is refused is a real fault of the picture.
    let allowed = [slow_bridge[0], blooming, "calibration.max-blooming=1"];
    let rig = Rig::small("sim-ht82v24", &allowed);
    assert!(grey(&rig, 150).0 > 0.005);
    assert!(rig.scanner.status().report.unwrap().warnings[0].contains("blooms"));

    let fixed = Rig::small("sim-ht82v24", &[slow_bridge[0], blooming, "exposure.fixed=true"]);
    assert!(fixed.calibrate().unwrap().warnings[0].contains("may bloom"));
}

#[test]
fn white_that_is_under_its_aim_is_a_warning_down_to_a_limit() {
    let dim = ["exposure.fixed=true", "sim.faults.lamp-level=0.15"];
    let rig = Rig::small("sim-ht82v24", &dim);
    let scanned = rig.scan_flat(GREY, 20, json!({})).unwrap();
    assert!(scanned.warnings.iter().any(|it| it.contains("too weak")), "{:?}", scanned.warnings);
    assert!(grey(&rig, 300).1 < HALF_A_LEVEL);
    let strict = Rig::small("sim-ht82v24", &[&dim[..], &["calibration.min-white=0.8"]].concat());
    assert_fails(strict.calibrate(), ErrorKind::CalibrationFailed, &["`calibration.min-white`"]);
}

#[test]
fn any_light_gives_a_clean_page_or_the_true_cause() {
    let paths: [&[&str]; 5] = [
        &[GPIO, PI_4],
        &[STREAM],
        &["capture.kind=iio", "sim.sensor.blooming=0.1", "sim.sensor.lag=0.015"],
        &["capture.kind=spi", "exposure.fixed=true"],
        &[GPIO, PI_4, "exposure.fixed=true", "sim.sensor.blooming=0.05"],
    ];
    let mut clean = 0;
    for (board, path) in ["sim-ht82v24", "sim-ht82v42"].iter().flat_map(|b| paths.map(|p| (b, p))) {
        for light in [0.1, 0.5, 2.0, 20.0] {
            let level = format!("sim.faults.lamp-level={light}");
            let rig = Rig::small(board, &[path, &[&level, "sensor.pixels=120"]].concat());
            let context = format!("{board} {path:?} {level}");
            let Err(error) = rig.calibrate() else {
                let (stripes, error) = grey(&rig, 150);
                assert!(stripes < 0.004 && error < HALF_A_LEVEL, "{context}: {stripes}, {error}");
                clean += 1;
                continue;
            };
            let cause = if light < 1.0 { "too weak" } else { "dim the light" };
            assert!(error.to_string().contains(cause), "{context}: {error}");
        }
    }
    assert!(clean >= 22, "{clean}");
}

#[test]
fn a_sensor_that_is_mounted_otherwise_shows_in_the_picture() {
    let psnr = |overrides: &[&str]| Rig::small("sim-ht82v24", overrides).copy_photograph();
    let right = psnr(&[]);
    for (wrong, mended) in [
        ("sim.sensor.reversed=true", "sensor.reversed=true"),
        ("sim.sensor.row-offsets=[16,8,0]", "sensor.row-offsets=[16,8,0]"),
        ("sim.sensor.stagger=4", "sensor.stagger=4"),
        ("sim.sensor.shift=[0,-3]", "sensor.row-offsets=[3,11,19]"),
    ] {
        let real = ["sim.sensor.row-offsets=[0,8,16]", wrong];
        assert!(psnr(&real) < right - 6.0, "{wrong}");
        assert!(psnr(&[&real[..], &[mended]].concat()) > right - 1.0, "{mended}");
    }
}

#[test]
fn blur_and_flare_take_the_contrast_that_their_keys_say() {
    let scan = |key: &str, light: fn(usize, usize) -> bool| {
        let rig = Rig::small("sim-ht82v42", &["sim.flaws=false", key]);
        let pattern = Picture::from_fn(240, 12, |x, y, _| f64::from(u8::from(light(x, y))));
        rig.load(&[&pattern]);
        let linear = json!({ "depth": 16, "gamma": "linear" });
        rig.scan(&[rig.framing(&pattern), linear]).unwrap().pages.remove(0)
    };
    let across = scan("sim.sensor.blur=0.6", |x, _| x % 2 == 0);
    assert!((across.at(100, 6, 1) - across.at(101, 6, 1) - 0.4).abs() < 0.002);
    let along = scan("sim.sensor.blur=0.6", |_, y| y % 2 == 0);
    assert!((along.at(100, 6, 1) - along.at(100, 7, 1) - 0.4).abs() < 0.002);
    let half_black = scan("sim.sensor.flare=0.04", |x, _| x < 120);
    assert!((half_black.at(200, 6, 1) - 0.02).abs() < 0.001);
    let shifted = scan("sim.sensor.shift=[0.25,0]", |x, _| x < 120);
    assert!((shifted.at(119, 6, 1) - 0.75).abs() < 0.002);
}

#[test]
fn a_bridge_is_never_asked_for_more_than_the_longest_exposure() {
    let limited = ["exposure.max=6", "sim.bridge.longest-exposure=6", "sim.sensor.bow=0.015"];
    for more in [&["sim.faults.lamp-level=0.7"][..], &["sim.sensor.saturation=1200"]] {
        assert_clean(&Rig::small("sim-ht82v24", &[&limited[..], more].concat()), more[0]);
    }
}

#[test]
fn lag_is_found_behind_a_bridge_that_is_many_lines_ahead() {
    let ahead = ["capture.bridge.pacing=free-running", "sim.bridge.lead=40", "sim.sensor.lag=0.02"];
    let report = Rig::small("sim-ht82v24", &ahead).calibrate().unwrap();
    assert!(report.taps.iter().all(|tap| (tap.lag_percent - 2.0).abs() < 0.1), "{report}");
}
