//! Settings as people type them, what is stored of them, and how that is undone.

use afescan_client::{Changes, ColorMode, ErrorKind, Source};
use afescan_test_support::daemon::Daemon;
use serde_json::{Value, json};

use crate::helpers::*;

/// Makes a board 210 mm wide, for tests that scan nothing.
const WIDE: &[&str] = &["sensor.pixels=5100"];

fn pick(object: &Value, keys: &[&str]) -> Value {
    keys.iter().map(|&key| object[key].clone()).collect()
}

#[test]
fn flags_take_units_and_the_usual_spellings() {
    let bench = Bench::new();
    let mut afescan = bench.board(FEEDER, WIDE);
    afescan.args(["configure", "--source", "ADF Duplex", "--top", "0,5 CM"]);
    let taken = afescan.json(
        "--mode Grey --resolution 150dpi --width 8in --threshold 60% --depth 16bit \
         --contrast -7,5% gamma=2,2 raw=on --chip range=1200mV --chip msps=60MSPS",
    );
    let keys = ["source", "top", "mode", "resolution", "width", "threshold", "depth", "contrast"];
    assert_eq!(
        pick(&taken["settings"], &keys),
        json!(["adf-duplex", 5.0, "gray", 150, 203.2, 60.0, 16, -7.5])
    );
    assert_eq!(pick(&taken["settings"], &["gamma", "raw"]), json!([2.2, true]));
    assert_eq!(pick(&taken["chip"], &["range", "msps"]), json!(["1.2v", 60]));
}

#[test]
fn a_flag_takes_the_word_default() {
    let bench = Bench::new();
    let width = |flags| bench.board(FLATBED, WIDE).json(flags)["settings"]["width"].clone();
    assert_eq!(width("configure --width 8 in"), 203.2);
    assert_eq!(width("configure --width default"), 210.0);
}

#[test]
fn gains_and_offsets_take_units() {
    let bench = Bench::new();
    let level = |arguments| bench.board(FLATBED, &[]).json(arguments)["code"].clone();
    // 6 dB is 1.995 times.
    assert_eq!(level("gain red 6dB"), level("gain red 1.995"));
    assert_eq!(level("gain red 6 dB"), level("gain red 1.995"));
    assert_eq!(level("offset red -40 mV"), level("offset red -40"));
    assert_eq!(level("gain Red 2,5"), level("gain red 2.5"));
    assert_eq!(level("offset red -0.04V"), level("offset red -40"));
    let all = bench.board(FLATBED, &[]).json("offset all -100mV --scanner sim-ht82v24");
    assert_eq!(all[2]["value"], -100.0);
}

#[test]
fn a_refusal_says_what_would_do() {
    let bench = Bench::new();
    for (arguments, cure) in [
        ("configure --width 215.9", "215.9 mm is more than can be scanned; give at most 210 mm"),
        ("configure --left -1cm", "-10 mm is outside what can be scanned"),
        ("configure --width 5ms", "not a length; give a finite number of mm"),
        ("configure --resolution 1,200", "could mean 1.2 or 1200"),
        ("configure resolution=2400dpi", "give 50 to 600 dpi"),
        ("configure --depth 300", "8 or 16"),
        ("configure --mode sepia", "color, gray, lineart"),
        ("configure --width 10 width=20", "twice"),
        ("gain red 40mV", "not a gain"),
        ("offset red 6dB", "not a voltage"),
        ("gain red 18dB", "7.943282 V/V is outside the chip's range of 1 to 6 V/V"),
    ] {
        assert_mentions(&bench.board(FLATBED, WIDE).fails(2, arguments), &[cure]);
    }
}

#[tokio::test]
async fn strings_on_the_bus_are_read_as_flags_are() {
    let daemon = Daemon::small(FEEDER, &[]);
    let (_client, scanner) = connect(&daemon).await;
    let changes = (Changes::new().with("Mode", "Greyscale").with("height", "0.5 in"))
        .with("source", "Automatic Document Feeder")
        .with("gamma_table", "65535, 0");
    let taken = scanner.configure(&changes).await.unwrap();
    assert_eq!((taken.mode, taken.source, taken.height), (ColorMode::Gray, Source::Adf, 12.7));
    assert_eq!(taken.gamma_table, [65535, 0]);
}

#[tokio::test]
async fn a_refused_call_changes_neither_settings_nor_mode() {
    let daemon = Daemon::small(FLATBED, &[]);
    let (_client, scanner) = connect(&daemon).await;
    daemon.cli().text("configure --resolution 100 --chip range=3v");
    let before = daemon.cli().json("configure");
    for arguments in [
        "--chip clamp=3v --depth 12",
        "--chip clamp=5v --depth 16",
        "--chip clamp=3v --chip CLAMP=4v",
        // Each is right by itself, but one channel gives no colour.
        "--chip channels=1 --mode color",
        "--reset --depth 12",
    ] {
        daemon.cli().fails(2, &format!("configure {arguments}"));
        assert_eq!(daemon.cli().json("configure"), before, "{arguments}");
    }
    let (settings, mode) = (Changes::new().with("depth", 12), Changes::new().with("clamp", 3));
    refusal(ErrorKind::InvalidArgument, scanner.reconfigure(&settings, &mode, true).await);
    assert_eq!(daemon.cli().json("configure"), before);

    // The settings are judged under the mode that comes with them.
    daemon.cli().text("configure --chip channels=1");
    daemon.cli().text("configure --chip channels=3 --mode color");
}

#[test]
fn moving_an_edge_does_not_shrink_what_is_stored() {
    let bench = Bench::new();
    let width = |flags: &str| {
        let output = bench.board(FLATBED, WIDE).finish(&format!("--json configure {flags}"));
        assert_eq!(String::from_utf8_lossy(&output.stderr), "");
        serde_json::from_slice::<Value>(&output.stdout).unwrap()["settings"]["width"].take()
    };
    assert_eq!(["--left 50", "--left 0"].map(width), [160.0, 210.0]);
    assert_eq!(["--width 200", "--left 50", "--left 5"].map(width), [200.0, 160.0, 200.0]);

    let afescan = || bench.board(FLATBED, &[]);
    afescan().text("configure --reset --width 0.3in --height 1 --resolution 100");
    afescan().text("configure --left 0.2in");
    assert_eq!(afescan().json("scan -o a.png --left 0")["pages"][0]["width"], 30);
}

#[test]
fn what_a_mode_or_a_board_rules_out_for_a_time_is_set_aside_and_comes_back() {
    let bench = Bench::new();
    let afescan = |overrides| bench.board(FLATBED, overrides);
    afescan(&[]).text("configure --mode color --resolution 600 --chip range=3v");
    afescan(&[]).text("gain red --code 9");

    let output = afescan(&[]).finish("configure --chip channels=1 --brightness 1");
    assert_mentions(&String::from_utf8_lossy(&output.stderr), &["`mode` is set aside"]);
    afescan(&[]).text("configure --chip channels=default");

    let edited = afescan(&["sensor.dpi=300", "chip.mode.clamp=3v"]).json("configure --contrast 2");
    assert_eq!(
        json!([edited["settings"]["resolution"], edited["chip"]["range"]]),
        json!([300, "2v"])
    );
    afescan(&["chip.mode.clamp=3v"]).text("offset red --code 3");
    bench.board("sim-ht82v16", &["name=sim-ht82v24"]).text("configure --threshold 3");

    let after = afescan(&[]).json("configure");
    assert_eq!(
        pick(&after["settings"], &["mode", "resolution", "brightness", "contrast", "threshold"]),
        json!(["color", 600, 1.0, 2.0, 3.0])
    );
    assert_eq!(after["chip"]["range"], "3v");
    assert_eq!(afescan(&[]).json("gain red")["code"], 9);
}

#[test]
fn whatever_is_stored_can_be_undone() {
    let mut daemon = Daemon::small(FLATBED, &[]);
    let pristine = daemon.cli().json("configure");
    let store = "configure --raw --preview --gamma-table 65535,0 --height 1 --chip range=3v";

    daemon.cli().text(store);
    let gamma =
        |flag| daemon.cli().json(&format!("scan -o a.png {flag}"))["pages"][0]["gamma"].take();
    assert_eq!(["", "--no-raw", "--no-raw --raw"].map(gamma), ["linear", "srgb", "linear"]);
    let undo = "--no-raw --no-preview --gamma-table none height=default --chip range=default";
    assert_eq!(daemon.cli().json(&format!("configure {undo}")), pristine);

    daemon.cli().text(store);
    assert_eq!(daemon.cli().json("configure --reset"), pristine);
    daemon.restart();
    assert_eq!(daemon.cli().json("configure"), pristine);
}

#[test]
fn a_scanner_that_is_out_of_order_can_be_reset() {
    let bench = Bench::new();
    let pristine = bench.board(FLATBED, &[]).json("configure");
    bench.board(FLATBED, &[]).text("configure --raw --chip range=3v");
    let broken = || bench.board(FLATBED, &["sim.faults.no-chip=true"]);
    broken().fails(1, "configure --chip clamp=3v --depth 16");
    assert_eq!(broken().json("configure")["settings"]["depth"], 8);
    broken().text("configure --reset");
    assert_eq!(bench.board(FLATBED, &[]).json("configure"), pristine);
}
