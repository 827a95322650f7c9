//! A flat page comes back flat, whatever is wrong with the sensor or lies on the strip.

use afescan::board::Board;
use afescan::units::{Millimetres, Millivolts};
use afescan_client::ErrorKind;
use afescan_test_support::picture::{Picture, linear, mean, relative_spread};
use serde_json::json;

use crate::rig::{BOARDS, Rig, Scanned, assert_fails};

/// The sRGB value of an 18 % grey.
const MID_GREY: f64 = 0.4614;

/// The greatest share by which a column differs from what was on the glass.
fn worst_streak(page: &Picture, level: f64) -> f64 {
    let columns = (0..3).flat_map(|channel| page.column_means(channel));
    columns.map(|column| (column / linear(level) - 1.0).abs()).fold(0.0, f64::max)
}

/// Scans a light grey, checks that it has no streak, and gives the warnings.
#[track_caller]
fn scan_without_streak(rig: &Rig) -> Vec<String> {
    let Scanned { pages, warnings, .. } = rig.scan_flat(0.8, 200, json!({})).unwrap();
    assert!(worst_streak(&pages[0], 0.8) < 0.005, "{}", worst_streak(&pages[0], 0.8));
    warnings
}

/// Checks that the only warning names just these `runs` of columns as filled in.
#[track_caller]
fn assert_filled_in(warnings: &[String], runs: &[impl AsRef<str>]) {
    let [warning] = warnings else { panic!("{warnings:?}") };
    assert!(warning.contains("filled in"), "{warning}");
    assert!(runs.iter().all(|run| warning.contains(run.as_ref())), "{warning}");
    assert_eq!(warning.matches(" to ").count(), runs.len(), "{warning}");
}

#[test]
fn mid_grey_is_flat_and_neutral_where_the_raw_scan_is_striped() {
    for board in BOARDS {
        let rig = Rig::small(board, &["capture.kind=stream", "area.height=200"]);
        let page = &rig.scan_flat(MID_GREY, 2000, json!({})).unwrap().pages[0];
        let raw = &rig.scan_flat(MID_GREY, 100, json!({ "raw": true })).unwrap().pages[0];
        for channel in 0..3 {
            let columns = page.column_means(channel);
            assert!(relative_spread(&columns) <= 0.001, "{board}: {}", relative_spread(&columns));
            let cast = mean(&columns) / mean(&page.column_means(1)) - 1.0;
            assert!(cast.abs() <= 0.005, "{board}: {cast}");
            assert!(relative_spread(&raw.column_means(channel)) > 0.03, "{board}");
        }
    }
}

#[test]
fn a_new_hair_leaves_no_streak_and_is_reported_where_it_lies() {
    for board in ["sim-ht82v16", "sim-ht82v42"] {
        let rig = Rig::small(board, &[]);
        assert_eq!(scan_without_streak(&rig), [""; 0]);
        rig.set_faults(|faults| faults.strip_hair = Some(Millimetres(6.3)));
        for _ in 0..2 {
            let warnings = scan_without_streak(&rig);
            // Its middle is told, and it is 0.12 mm wide.
            assert!(matches!(&warnings[..], [dirt] if dirt.contains("at 6.4 mm")), "{warnings:?}");
            assert!(rig.calibrate().unwrap().taps.iter().all(|tap| tap.defects.is_empty()));
        }
        rig.set_faults(|_| {});
        assert_eq!(scan_without_streak(&rig), [""; 0]);
    }
}

#[test]
fn a_hair_that_was_there_from_the_start_is_filled_in_until_it_is_gone() {
    let rig = Rig::small("sim-ht82v24", &["sim.faults.strip-hair=4"]);
    for _ in 0..2 {
        let warnings = scan_without_streak(&rig);
        assert!(matches!(&warnings[..], [dirt] if dirt.contains("at 4.0 mm")), "{warnings:?}");
    }
    rig.set_faults(|_| {});
    assert_eq!(scan_without_streak(&rig), [""; 0]);
    assert!(rig.scanner.status().report.unwrap().taps.iter().all(|tap| tap.defects.is_empty()));
}

#[test]
fn every_scan_names_the_columns_in_which_a_rule_is_filled_in() {
    // The hair covers columns 94 to 96, and one more on each side is filled in.
    let ruled = Picture::from_fn(240, 20, |x, _, _| if x == 95 { 0.1 } else { 1.0 });
    for kind in ["motion.kind=flatbed", "motion.kind=continuous"] {
        let keys = ["sim.faults.strip-hair=4", "motion.origin=15", kind];
        let mut rig = Rig::small("sim-ht82v24", &keys);
        for _ in 0..3 {
            rig.load(&[&ruled]);
            let warnings = rig.scan(&[rig.framing(&ruled)]).unwrap().warnings;
            let is_told = |it: &String| it.contains("columns 93 to 97") && it.contains("filled in");
            assert!(warnings.iter().any(is_told), "{kind}: {warnings:?}");
            rig = rig.restart(rig.scanner.board().clone());
        }
    }
}

#[test]
fn a_pixel_that_fails_during_the_page_is_named() {
    for (fault, told) in [("sim.faults.dead-pixels=[77]", 1), ("sim.faults.hot-pixels=[77]", 0)] {
        let rig = Rig::small("sim-ht82v24", &[fault, "sim.faults.begin-at=40"]);
        let warnings = rig.scan_flat(0.8, 80, json!({})).unwrap().warnings;
        assert!(matches!(&warnings[..], [it] if it.contains("columns 77 to 77")), "{warnings:?}");
        assert_eq!(scan_without_streak(&rig).len(), told, "{fault}");
    }
}

#[test]
fn black_that_jumps_during_the_page_is_told_with_or_without_masked_pixels() {
    for masked in ["sensor.black=48", "sensor.black=0"] {
        let scan = |jump| {
            let keys = [masked, jump, "sim.faults.begin-at=40"];
            Rig::small("sim-ht82v24", &keys).scan_flat(0.3, 80, json!({}))
        };
        assert_eq!(scan("sim.faults.dark-offset=0").unwrap().warnings, [""; 0]);
        let warnings = scan("sim.faults.dark-offset=12").unwrap().warnings;
        assert!(warnings.iter().any(|it| it.contains("black moved by")), "{warnings:?}");
        assert_fails(scan("sim.faults.dark-offset=50"), ErrorKind::Hardware, &["black-tolerance"]);
    }
}

#[test]
fn specks_leave_no_streak_and_are_reported() {
    let warnings = scan_without_streak(&Rig::small("sim-ht82v24", &["sim.faults.strip-specks=6"]));
    assert!(!warnings.is_empty() && warnings.iter().all(|warning| warning.contains("dirt")));
}

#[test]
fn dead_and_hot_pixels_are_found_and_filled_in() {
    let faults = ["sim.faults.dead-pixels=[0,50,51]", "sim.faults.hot-pixels=[120,200]"];
    for board in ["sim-ht82v16", "sim-ht82v42"] {
        let rig = Rig::small(board, &faults);
        assert_filled_in(&scan_without_streak(&rig), &["0 to 0", "50 to 51"]);
        let report = rig.scanner.status().report.unwrap();
        assert!(report.taps.iter().all(|tap| tap.defects == [0, 50, 51, 120, 200]), "{report}");
    }
}

#[test]
fn a_pixel_that_dies_later_is_found_by_the_check() {
    let rig = Rig::small("sim-ht82v24", &[]);
    scan_without_streak(&rig);
    rig.set_faults(|faults| faults.dead_pixels = vec![77]);
    assert_filled_in(&scan_without_streak(&rig), &["77 to 77"]);
}

#[test]
fn every_thin_black_line_on_the_first_white_is_named() {
    let columns: Vec<_> = (1..=14).map(|hair| 15 * hair).collect();
    let card = Picture::from_fn(240, 400, |x, _, _| if columns.contains(&x) { 0.1 } else { 1.0 });
    let rig = Rig::small("sim-ht82v24", &["motion.kind=continuous", "motion.origin=0"]);
    rig.load(&[&card]);
    rig.calibrate().unwrap();
    let runs: Vec<_> = columns.iter().map(|x| format!("{x} to {x}")).collect();
    let mut warnings = rig.scan_flat(0.8, 20, json!({})).unwrap().warnings;
    warnings.retain(|it| !it.contains("not evenly white"));
    assert_filled_in(&warnings, &runs);
}

#[test]
fn a_printed_rule_raises_no_warning() {
    let rig = Rig::new(Board::load("sim-ht82v24", &[]).unwrap());
    let ruled = Picture::from_fn(600, 40, |x, _, _| if x % 100 < 3 { 0.1 } else { 1.0 });
    rig.load(&[&ruled]);
    for _ in 0..2 {
        assert_eq!(rig.scan(&[rig.framing(&ruled)]).unwrap().warnings, [""; 0]);
    }
}

#[test]
fn black_that_drifts_during_a_page_is_followed() {
    let rig = Rig::small("sim-ht82v24", &[]);
    // Unfollowed, this would lift a mid-grey by a tenth.
    rig.set_faults(|faults| faults.black_drift = Millivolts(50.0));
    let rows = rig.scan_flat(MID_GREY, 600, json!({})).unwrap().pages[0].row_means(1);
    let error = mean(&rows[500..]) / linear(MID_GREY) - 1.0;
    assert!(error.abs() < 0.01, "{error}");
}
