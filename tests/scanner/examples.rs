//! The example boards, each simulated as its file stands but for the length of its sensor.

use std::fs;
use std::path::Path;

use afescan::board::Board;
use afescan::units::Millimetres;
use afescan_test_support::picture::{Picture, linear, mean};
use serde_json::json;

use crate::rig::Rig;

fn examples() -> Vec<String> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("config/boards");
    let paths =
        fs::read_dir(folder).unwrap().map(|file| file.unwrap().path().display().to_string());
    let examples: Vec<_> = paths.filter(|path| path.contains("/pi-ht82v")).collect();
    assert_eq!(examples.len(), 6);
    examples
}

/// Scans a grey page on units 1 to 10 of each example, and tells which came out otherwise.
fn failures(flaws: &str) -> Vec<String> {
    let mut failures = Vec::new();
    for (path, seed) in examples().iter().flat_map(|path| (1..=10).map(move |seed| (path, seed))) {
        let keys = [flaws, &format!("sim.seed={seed}"), "sensor.pixels=120", "area.margin=0"];
        // No example knows its strip's reflectance, which scales every level.
        let rig = Rig::new(
            Board::load(path, &[&keys[..], &["sim.strip.reflectance=1"]].concat()).unwrap(),
        );
        rig.load(&[&Picture::from_fn(120, 40, |_, _, _| 0.6)]);
        let lines = |count| Millimetres::from_pixels(count, rig.dpi()).0;
        let area =
            json!({ "top": lines(10.0), "height": lines(16.0), "depth": 16, "gamma": "linear" });
        let grey = rig.scan(&[area]).map(|scanned| mean(&scanned.pages[0].row_means(0)));
        let violations = rig.world.take_violations();
        if !grey.as_ref().is_ok_and(|grey| (grey / linear(0.6) - 1.0).abs() < 0.05)
            || !violations.is_empty()
        {
            failures.push(format!("{path} {seed}: {grey:?} {violations:?}"));
        }
    }
    failures
}

#[test]
fn ten_units_of_each_example_scan() {
    assert_eq!(failures("sim.flaws=true"), [""; 0]);
}

#[test]
fn ten_units_of_each_example_scan_with_real_flaws() {
    assert_eq!(failures("sim.flaws=real"), [""; 0]);
}

#[test]
fn the_conveyor_example_scans_as_it_stands_and_with_no_lead_in() {
    for keys in [["sim.seed=1", "motion.origin=0"].as_slice(), &["sim.seed=2"]] {
        let rig = Rig::new(Board::load("config/boards/pi-ht82v42.toml", keys).unwrap());
        let warnings = rig.scan(&[json!({ "height": 10 })]).unwrap().warnings;
        assert!(matches!(&warnings[..], [it] if it.contains("no calibration")), "{warnings:?}");
    }
}
