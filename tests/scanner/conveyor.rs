//! A conveyor has no strip, so only `calibrate` may replace its white.

use afescan::board::Board;
use afescan::scanner::{Request, Task};
use afescan::units::Millivolts;
use afescan_client::ErrorKind::CalibrationFailed;
use afescan_test_support::picture::Picture;
use futures_executor::block_on;
use serde_json::json;

use crate::rig::{Rig, assert_fails, caller, small_board};

const GREYS: [f64; 2] = [235.0, 200.0];

fn belt(more: &[&str]) -> Board {
    small_board("sim-ht82v24", &[&["motion.kind=continuous", "motion.origin=0"], more].concat())
}

fn calibrated(more: &[&str]) -> Rig {
    let rig = Rig::new(belt(more));
    rig.load(&[&Picture::from_fn(240, 400, |_, _, _| 1.0)]);
    rig.calibrate().unwrap();
    rig
}

/// Two greys side by side, in view from the first line on.
fn goods() -> Picture {
    Picture::from_fn(240, 400, |x, _, _| GREYS[x / 120] / 255.0)
}

#[track_caller]
fn assert_right(rig: &Rig) {
    rig.load(&[&goods()]);
    let scanned = rig.scan(&[rig.framing(&goods()), json!({ "height": 2 })]).unwrap();
    let columns = scanned.pages[0].column_means(1);
    for (x, grey) in [(60, GREYS[0]), (180, GREYS[1])] {
        assert!((255.0 * columns[x] - grey).abs() < 1.0, "{} for {grey}", 255.0 * columns[x]);
    }
    assert_eq!(scanned.warnings, [""; 0]);
}

#[test]
fn black_is_taken_again_and_white_is_kept() {
    for masked in ["sensor.black=48", "sensor.black=0"] {
        let rig = calibrated(&[masked]);
        let stored = rig.calibration();
        for drift in [2.0, 15.0, -15.0, 90.0, -90.0, 0.0] {
            rig.set_faults(|faults| faults.dark_offset = Millivolts(drift));
            assert_right(&rig);
        }
        rig.set_faults(|faults| faults.dark_offset = Millivolts(600.0));
        assert_fails(rig.scan(&[]), CalibrationFailed, &["offset DAC", "afescan calibrate"]);
        assert!(rig.calibration() == stored);
    }
}

#[test]
fn a_manual_offset_keeps_white_and_a_manual_gain_asks_for_a_card() {
    let rig = calibrated(&[]);
    let (stored, green) = (rig.calibration(), rig.scanner.status().report.unwrap().taps[1].clone());
    let set_offset = |more: f64| {
        let offset = Request::Value(Millivolts(green.offset_mv.0 + more));
        block_on(rig.scanner.set_offset(&caller(), "green", offset)).unwrap();
    };
    set_offset(-100.0);
    assert_fails(rig.scan(&[]), CalibrationFailed, &["clip", "set by hand"]);
    set_offset(30.0);
    assert_right(&rig);

    let set_gain = |code| block_on(rig.scanner.set_gain(&caller(), "green", Request::Code(code)));
    set_gain(green.gain_code + 5).unwrap();
    assert_fails(rig.scan(&[]), CalibrationFailed, &["another gain", "white card"]);
    set_gain(green.gain_code).unwrap();
    assert_right(&rig);
    assert!(rig.calibration() == stored);
}

#[test]
fn no_other_job_replaces_white_when_the_mode_or_the_sensor_has_changed() {
    let first = calibrated(&[]);
    let (stored, mut rig) = (first.calibration(), first);
    for (change, cause) in [
        ("chip.mode.range=3", "does not fit"),
        ("sim.faults.swapped-sensor=9", "sensor was changed"),
        ("sim.faults.stuck-channel=green", "output has failed"),
    ] {
        rig = rig.restart(belt(&[change]));
        rig.load(&[&goods()]);
        assert_fails(rig.scan(&[]), CalibrationFailed, &[cause, "white card"]);
        let warnings = rig.scan(&[json!({ "raw": true, "height": 1 })]).unwrap().warnings;
        assert!(warnings[0].contains("raw with no calibration"), "{warnings:?}");
    }
    rig = rig.restart(belt(&["sim.faults.dark-offset=20"]));
    rig.perform(Task::Characterize).unwrap();
    assert_right(&rig);
    assert!(rig.calibration() == stored);
}

#[test]
fn a_white_that_the_first_scan_assumed_is_told_until_somebody_calibrates() {
    let rig = Rig::new(belt(&[]));
    rig.load(&[&Picture::from_fn(240, 400, |_, _, _| 1.0)]);
    let warnings = || rig.scan(&[json!({ "height": 1 })]).unwrap().warnings;
    for _ in 0..2 {
        assert!(warnings()[0].contains("what was in view was taken as white"));
    }
    rig.calibrate().unwrap();
    assert_right(&rig);
}

#[test]
fn goods_in_view_are_not_called_dirt() {
    let rig = Rig::new(belt(&["sensor.pixels=1200"]));
    let bar = |x, _, _| if (600..660).contains(&x) { 0.6 } else { 1.0 };
    rig.load(&[&Picture::from_fn(1200, 400, bar)]);
    let warnings = rig.calibrate().unwrap().warnings;
    assert!(warnings[0].contains("not evenly white"), "{warnings:?}");
    assert!(!warnings.iter().any(|it| it.contains("dirt")), "{warnings:?}");
}

#[test]
fn a_cold_lamp_is_waited_for_over_a_black_scene() {
    let page = Picture::from_fn(240, 120, |_, y, _| if y < 80 { 0.0 } else { 188.0 / 255.0 });
    for masked in ["sensor.black=48", "sensor.black=0"] {
        let rig = calibrated(&[masked]).restart(belt(&[masked]));
        rig.load(&[&page]);
        let grey = 255.0 * rig.scan(&[rig.framing(&page)]).unwrap().pages[0].row_means(1)[100];
        assert!((grey - 188.0).abs() < 1.0, "{masked}: {grey}");
    }
}
