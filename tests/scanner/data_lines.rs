//! A faulty line of the pixel bus is an error, whenever it begins.

use afescan_client::ErrorKind;
use afescan_test_support::picture::Picture;
use serde_json::{Value, json};

use crate::rig::{BOARDS, Rig, assert_fails};

/// Scans a photograph under `faults`, and gives the error.
fn scan_with(rig: &Rig, faults: &Value) -> Result<(), afescan::scanner::Error> {
    let original = Picture::photograph(1, 240, 64);
    rig.load(&[&original]);
    rig.world.set_faults(serde_json::from_value(faults.clone()).unwrap());
    rig.scan(&[rig.framing(&original)]).map(drop)
}

/// Each kind of fault of `line`, and of it and `other`.
fn faults_of(line: usize, other: usize) -> [Value; 5] {
    [
        json!({ "data-stuck-low": [line] }),
        json!({ "data-stuck-high": [line] }),
        json!({ "data-open": [line] }),
        json!({ "data-swapped": [line, other] }),
        json!({ "data-shorted": [line, other] }),
    ]
}

#[test]
fn no_fault_of_any_line_passes_a_stored_calibration() {
    let mut missed = Vec::new();
    for board in BOARDS {
        let rig = Rig::small(board, &["capture.kind=stream"]);
        rig.calibrate().unwrap();
        let stored = rig.calibration();
        let lines = rig.scanner.board().capture.gpio.as_ref().unwrap().data.len();
        // On a bus of 16 lines, the lowest carry less than the noise.
        for line in lines.saturating_sub(8)..lines {
            for faults in faults_of(line, line ^ 1) {
                match scan_with(&rig, &faults) {
                    Err(error) if error.kind() == ErrorKind::Hardware => {}
                    other => missed.push(format!("{board} {faults}: {other:?}")),
                }
            }
        }
        scan_with(&rig, &json!({})).unwrap();
        assert!(rig.calibration() == stored || !missed.is_empty(), "{board}");
    }
    assert!(missed.is_empty(), "{}", missed.join("\n"));
}

#[test]
fn the_line_is_named_before_calibration_and_after_it_on_every_path() {
    let names = [
        "D2 is stuck low",
        "D2 is stuck high",
        "D2 reads at",
        "D1 and D2 read as",
        "D1 and D2 always",
    ];
    for path in ["gpio", "stream", "iio", "spi"] {
        let rig = Rig::small("sim-ht82v24", &[&format!("capture.kind={path}"), "sim.flaws=real"]);
        for _ in 0..2 {
            for (faults, name) in faults_of(2, 1).iter().zip(names) {
                assert_fails(scan_with(&rig, faults), ErrorKind::Hardware, &[name]);
            }
            scan_with(&rig, &json!({})).unwrap();
        }
    }
}

#[test]
fn the_lowest_lines_are_found_when_they_fail_during_the_page() {
    for kind in ["motion.kind=flatbed", "motion.kind=continuous"] {
        let rig = Rig::small("sim-ht82v24", &[kind]);
        rig.calibrate().unwrap();
        for mut faults in faults_of(0, 1) {
            faults["begin-at"] = json!(30);
            let result = scan_with(&rig, &faults);
            assert!(result.is_err(), "{kind} {faults}");
            assert_fails(result, ErrorKind::Hardware, &["data line"]);
        }
    }
}

#[test]
fn patterns_of_two_levels_raise_no_alarm() {
    for flaws in ["sim.flaws=false", "sim.flaws=true"] {
        let rig = Rig::small("sim-ht82v24", &["motion.kind=continuous", flaws]);
        rig.calibrate().unwrap();
        for levels in [[0.0, 1.0], [0.05, 0.08], [0.9, 0.91], [0.5, 0.7]] {
            let page = Picture::from_fn(240, 32, |x, y, _| levels[(x + y) % 2]);
            rig.load(&[&page]);
            assert_eq!(rig.scan(&[rig.framing(&page)]).unwrap().warnings, [""; 0]);
        }
    }
}
