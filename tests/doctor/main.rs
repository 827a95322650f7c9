//! Each finding of the doctor, on a simulated board that has the fault.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod bus;
mod exposure;
mod faults;
mod sensors;

use std::sync::Arc;

use afescan::board::Board;
use afescan::cancel::{Cancel, Cancelled};
use afescan::doctor::{self, Check, Report, Status};
use afescan::sim::Simulator;
use afescan::transport::Transport;

const MODELS: [&str; 5] = ["ht82v16", "ht82v24", "ht82v36", "ht82v42", "ht82v48"];
const SMALL: &str = "sensor.pixels=120 area.height=10";

/// A chip's built-in board with some `KEY=VALUE` overrides, and a bridge of the first version.
fn board(model: &str, keys: &str) -> Board {
    let keys = format!("capture.bridge.contract=1 {keys}");
    Board::load(&format!("sim-{model}"), &keys.split_whitespace().collect::<Vec<_>>()).unwrap()
}

/// Examines a board, which must be left dark and still.
fn examine_board(board: &Board) -> (Report, Simulator) {
    let sim = Simulator::new(board).unwrap();
    let transport: Arc<dyn Transport> = Arc::new(sim.clone());
    let report = doctor::examine(board, &transport, &Cancel::default()).unwrap();
    assert!(!sim.is_light_on() && !sim.is_motor_on(), "{report}");
    (report, sim)
}

fn examine(model: &str, keys: &str) -> Report {
    examine_board(&board(model, &format!("{SMALL} {keys}"))).0
}

/// The board has one problem, found by this `check` and told in these `words`.
#[track_caller]
fn assert_finds(model: &str, keys: &str, check: Check, words: &[&str]) -> Report {
    let report = examine(model, keys);
    let failed: Vec<_> = report.findings.iter().filter(|f| f.status == Status::Failed).collect();
    let is_right = matches!(failed[..], [only] if only.check == check
        && words.iter().all(|word| only.message.contains(word)));
    assert!(is_right && !report.is_healthy(), "{model} {keys}: expected {words:?} in\n{report}");
    report
}

/// The settings that a report asks for, as overrides.
fn prescription(report: &Report) -> String {
    let keys = report.settings().map(|(key, value)| format!("{key}={value}").replace(' ', ""));
    keys.collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_clean(report: &Report, context: &str) {
    // GPIO cannot keep the HT82V48's duty, and the doctor must say just that.
    let is_beyond_gpio = report.board == "sim-ht82v48" && context.contains("capture.kind=gpio");
    let is_clean = report.findings.iter().all(|finding| match finding.check {
        Check::Clock if is_beyond_gpio => {
            finding.status == Status::Warning && finding.message.contains("45 to 55 %")
        }
        _ => finding.status == Status::Ok,
    });
    assert!(
        is_clean && report.is_healthy() && prescription(report).is_empty(),
        "{context}\n{report}"
    );
}

#[test]
fn the_built_in_boards_get_a_clean_bill() {
    for model in MODELS {
        let (report, sim) = examine_board(&board(model, ""));
        assert_clean(&report, model);
        assert_eq!(sim.take_violations(), [""; 0]);
    }
}

#[test]
fn so_do_other_units_on_every_capture_path() {
    let paths = ["gpio", "stream", "iio", "spi"].map(|kind| format!("capture.kind={kind}"));
    let others =
        ["capture.bridge.framing=bare", "capture.bridge.pacing=free-running", "sim.flaws=false"];
    let others = others.map(|key| format!("capture.kind=stream {key}"));
    for model in MODELS {
        for (seed, keys) in (2..).zip(paths.iter().chain(&others)) {
            let keys = format!("{keys} sim.seed={seed}");
            assert_clean(&examine(model, &keys), &format!("{model} {keys}"));
        }
    }
}

#[test]
fn so_do_other_modes() {
    for (model, keys) in [
        ("ht82v16", "chip.mode.channels=1"),
        ("ht82v24", "chip.mode.format=adi-8x1"),
        ("ht82v24", "chip.mode.format=wm-8x2 chip.mode.vdel=5 capture.bridge.pixel-rate=2e6"),
        ("ht82v24", "chip.mode.format=wm-4x4 capture.kind=gpio"),
        ("ht82v36", "chip.mode.format=8x1"),
        (
            "ht82v42",
            "chip.mode.mode=2 chip.mode.del=3 sensor.polarity=falling \
             capture.bridge.holds-clamp=true",
        ),
        ("ht82v48", "sensor.back-inputs=[] chip.mode.line-clamp=true"),
    ] {
        assert_clean(&examine(model, keys), &format!("{model} {keys}"));
    }
}

#[test]
fn a_report_prints_its_lines_as_toml_and_survives_json() {
    let report = examine("ht82v24", "sim.wire.latency=3 sim.wire.byte-order=low-first");
    let text = report.to_string();
    let lines = text.split_once("Set these lines in the board file:\n\n").unwrap().1;
    assert_eq!(lines, "[chip.wire]\nbyte-order = \"low-first\"\nlatency = 3");
    let json = serde_json::to_value(&report).unwrap();
    assert_eq!(json["healthy"], false);
    assert_eq!(json["findings"][7]["settings"]["chip.wire.latency"], 3);
    assert_eq!(serde_json::from_value::<Report>(json).unwrap(), report);
}

#[test]
fn an_examination_can_be_cancelled() {
    let board = board("ht82v24", SMALL);
    let transport: Arc<dyn Transport> = Arc::new(Simulator::new(&board).unwrap());
    let cancel = Cancel::default();
    cancel.cancel();
    assert_eq!(doctor::examine(&board, &transport, &cancel), Err(Cancelled));
}
