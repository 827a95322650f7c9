//! Faults of a conveyor, which has only the dark to look at after a page.

use afescan::board::Faults;
use afescan::scanner::Error;
use afescan_client::ErrorKind::{CalibrationFailed, Hardware};
use afescan_test_support::picture::{Picture, linear, mean};
use serde_json::{Value, json};

use crate::rig::{BOARDS, Rig, Scanned, assert_fails};

const MASKED: [&str; 2] = ["sensor.black=16", "sensor.black=0"];
const GREY: f64 = 188.0 / 255.0;
const LINES: usize = 80;

fn belt(board: &str, more: &[&str]) -> Rig {
    let keys = ["motion.kind=continuous", "motion.origin=10", "capture.kind=stream"];
    Rig::small(board, &[&keys[..], &["sensor.pixels=480"], more].concat())
}

fn scan(rig: &Rig, faults: &Value) -> Result<Scanned, Error> {
    rig.world.set_faults(serde_json::from_value(faults.clone()).unwrap());
    rig.scan_flat(GREY, LINES, json!({}))
}

#[test]
fn a_fault_is_an_error_whenever_it_begins() {
    let mut missed = Vec::new();
    for (masked, seed) in MASKED.into_iter().flat_map(|it| [(it, 1), (it, 2)]) {
        let rig = belt("sim-ht82v36", &[masked, &format!("sim.seed={seed}")]);
        let table = [
            json!({ "stuck-channel": rig.scanner.board().sensor.inputs[0] }),
            json!({ "no-chip": true }),
            json!({ "data-stuck-low": [6] }),
            json!({ "data-stuck-high": [6] }),
            json!({ "data-shorted": [5, 6] }),
            json!({ "data-open": [6] }),
            json!({ "data-swapped": [2, 5] }),
        ];
        let mut expect_error = |onset: &str, faults: &Value| match scan(&rig, faults) {
            Err(error) if matches!(error.kind(), Hardware | CalibrationFailed) => {}
            other => {
                let ending = other.map(|it| it.warnings);
                missed.push(format!("{masked}, seed {seed}, {onset} {faults}: {ending:?}"));
            }
        };
        table.iter().for_each(|faults| expect_error("before calibration", faults));
        rig.world.set_faults(Faults::default());
        rig.load(&[&Picture::from_fn(480, 400, |_, _, _| 1.0)]);
        rig.calibrate().unwrap();
        for mut faults in table {
            expect_error("after calibration", &faults);
            for line in [20, LINES - 4] {
                faults["begin-at"] = json!(line);
                expect_error("during the page", &faults);
            }
        }
        assert_eq!(scan(&rig, &json!({})).unwrap().warnings, [""; 0]);
    }
    assert!(missed.is_empty(), "{}", missed.join("\n"));
}

#[test]
fn an_output_that_fails_is_not_taken_for_black_that_moved() {
    let rig = belt("sim-ht82v24", &[]);
    rig.calibrate().unwrap();
    let faults = json!({ "stuck-channel": "green", "begin-at": 20 });
    assert_fails(scan(&rig, &faults), Hardware, &["dark pattern on channel green"]);
}

#[test]
fn a_pixel_that_becomes_hot_is_named_and_then_filled_in() {
    for (masked, idle) in MASKED.into_iter().flat_map(|it| [(it, 0), (it, 600)]) {
        let rig = belt("sim-ht82v36", &[masked, &format!("light.idle-timeout={idle}")]);
        rig.calibrate().unwrap();
        let Scanned { warnings, .. } =
            scan(&rig, &json!({ "hot-pixels": [100], "begin-at": 20 })).unwrap();
        assert!(matches!(&warnings[..], [it] if it.contains("columns 100 to 100")), "{warnings:?}");
        let Scanned { pages, warnings, .. } = rig.scan_flat(GREY, LINES, json!({})).unwrap();
        assert!((pages[0].column_means(0)[100] / linear(GREY) - 1.0).abs() < 0.01);
        assert_eq!(warnings, [""; 0]);
    }
}

#[test]
fn a_lamp_that_is_kept_on_is_warm_for_the_next_page() {
    let rig = belt("sim-ht82v24", &["light.idle-timeout=600"]);
    rig.calibrate().unwrap();
    for _ in 0..3 {
        let rows = scan(&rig, &json!({})).unwrap().pages[0].row_means(1);
        assert!((mean(&rows[..8]) / linear(GREY) - 1.0).abs() < 0.005, "{}", rows[0]);
        assert!(rig.world.is_light_on());
    }
}

#[test]
fn sound_units_with_real_flaws_raise_no_alarm() {
    // The last board is duplex, which a conveyor cannot be.
    for (seed, board) in BOARDS.into_iter().take(4).enumerate() {
        for masked in MASKED {
            let rig = belt(board, &[masked, "sim.flaws=real", &format!("sim.seed={seed}")]);
            rig.calibrate().unwrap();
            let warnings = scan(&rig, &json!({})).unwrap().warnings;
            let is_alarm = |it: &String| it.contains("columns") || it.contains("black moved");
            assert!(!warnings.iter().any(is_alarm), "{board} {masked}: {warnings:?}");
        }
    }
}
