//! The latency, on sensors whose light does not end sharply at the active pixels.

use afescan::board::Board;
use afescan::doctor::{Check, Report, Status};

use crate::{examine, examine_board, prescription};

fn timing(report: &Report) -> Status {
    report.findings.iter().find(|finding| finding.check == Check::Timing).unwrap().status
}

#[test]
fn the_latency_is_found_on_both_ccds() {
    // Each is wrong by whole pixels, which only the light can tell.
    for (file, latencies) in [
        ("config/boards/pi-ht82v42.toml", [10, 22, 40]),
        ("tests/support/boards/tcd1708d.toml", [3, 7, 11]),
    ] {
        for (flaws, latency) in ["false", "true", "real"].into_iter().zip(latencies) {
            let examine = |more: &str| {
                let keys = format!("sensor.pixels=120 area.width=4 sim.flaws={flaws} {more}");
                let keys: Vec<_> = keys.split_whitespace().collect();
                examine_board(&Board::load(file, &keys).unwrap()).0
            };
            let report = examine("");
            assert_eq!(timing(&report), Status::Ok, "{report}");
            let report = examine(&format!("sim.wire.latency={latency}"));
            assert_eq!(prescription(&report), format!("chip.wire.latency={latency}"), "{report}");
            assert!(!report.to_string().contains("may be out"), "{report}");
        }
    }
}

#[test]
fn and_on_the_conveyor_example_as_it_stands_or_with_no_lead_in() {
    for keys in [["sim.wire.latency=22"].as_slice(), &["sim.wire.latency=22", "motion.origin=0"]] {
        let report = examine_board(&Board::load("config/boards/pi-ht82v42.toml", keys).unwrap()).0;
        assert_eq!(prescription(&report), "chip.wire.latency=22", "{report}");
    }
}

#[test]
fn and_under_real_flaws() {
    for (seed, (model, latency)) in (1..).zip([
        ("ht82v16", 12),
        ("ht82v24", 3),
        ("ht82v36", 8),
        ("ht82v42", 22),
        ("ht82v48", 4),
    ]) {
        let keys = format!("sim.flaws=real sim.seed={seed} sim.wire.latency={latency}");
        let report = examine(model, &keys);
        assert_eq!(prescription(&report), format!("chip.wire.latency={latency}"), "{report}");
    }
}

#[test]
fn lit_pixels_that_the_description_leaves_out_are_a_warning_that_names_their_keys() {
    let keys = ["sensor.pixels=120", "sensor.lit-before=0", "sensor.lit-after=0"];
    let report =
        examine_board(&Board::load("tests/support/boards/tcd1708d.toml", &keys).unwrap()).0;
    assert_eq!(timing(&report), Status::Warning, "{report}");
    assert!(report.to_string().contains("sensor.lit-before"), "{report}");
    // It is a conveyor.
    assert!(report.to_string().contains("put a white card in view"), "{report}");
}
