//! The commands of `afescan` that do not scan.

use std::fs;

use afescan_test_support::daemon::{Daemon, binary};
use serde_json::json;

use crate::helpers::*;

#[test]
fn list_and_info_describe_every_scanner() {
    let daemon = Daemon::start(&["--board", "sim-ht82v48", "--board", "sim-ht82v36"]);
    assert_eq!(
        daemon.cli().text("list"),
        "sim-ht82v36  ht82v36  idle\nsim-ht82v48  ht82v48  idle\n"
    );
    assert_eq!(daemon.cli().json("--session list")[1]["name"], FEEDER);

    let info = daemon.cli().json("info --scanner SIM_HT82V48");
    assert_eq!(info["capabilities"]["sources"], json!(["adf", "adf-duplex"]));
    assert_eq!(
        info["afe"]["channels"],
        json!(["red1", "green1", "blue1", "red2", "green2", "blue2"])
    );
    assert_eq!(info["switches"], json!({"cover-open": false, "paper-loaded": true}));
    let text = daemon.cli().text("info --scanner sim-ht82v36");
    assert_mentions(&text, &["50 to 300 dpi", "-200 to 200 mV", "mono"]);
}

#[test]
fn gain_and_offset_are_pinned_apart_and_kept_between_runs() {
    let bench = Bench::new();
    let afescan = || bench.board(FLATBED, &[]);
    let set = afescan().json("offset red -100");
    assert_eq!(
        set,
        json!({"channel": "red", "value": -100.0, "code": 341, "unit": "mV", "pinned": true})
    );
    afescan().text("gain all --code 0x3f");
    assert_eq!(afescan().text("gain RED"), "red  6 V/V  code 63  manual\n");

    afescan().text("gain red auto");
    let pinned: Vec<_> =
        (0..3).map(|index| afescan().json("gain")[index]["pinned"].take()).collect();
    assert_eq!(pinned, [false, true, true]);
    assert_eq!(afescan().json("offset red"), set);
    assert_mentions(&afescan().fails(2, "gain purple"), &["InvalidArgument", "red, green, blue"]);
    assert_mentions(&afescan().fails(2, "gain red 7"), &["InvalidArgument", "6 V/V"]);
}

#[test]
fn configure_sets_what_later_scans_use_and_the_chips_mode() {
    let bench = Bench::new();
    let afescan = || bench.board(FLATBED, &[]);
    let taken = afescan().json("configure --mode gray resolution=100 --chip range=3v");
    assert_eq!(json!([taken["settings"]["mode"], taken["chip"]["range"]]), json!(["gray", "3v"]));
    let page = afescan().json("scan -o page.png --depth 16")["pages"][0].take();
    assert_eq!(json!([page["mode"], page["resolution"], page["depth"]]), json!(["gray", 100, 16]));
    assert_eq!(afescan().json("configure")["settings"]["depth"], 8);

    // Bit 1 of the configuration register chooses the 3 V range.
    assert_eq!(afescan().json("registers 0")["value"].as_u64().unwrap() & 0b10, 0b10);
    assert_mentions(
        &afescan().fails(2, "configure --chip format=wm-4x4 --chip channels=3"),
        &["one channel"],
    );
}

#[test]
fn registers_go_by_name_or_address() {
    let bench = Bench::new();
    let afescan = || bench.board(FLATBED, &[]);
    afescan().text("gain blue --code 21");
    assert_eq!(
        afescan().json("registers")[4],
        json!({"address": 4, "name": "Blue PGA", "value": 21})
    );
    assert_eq!(afescan().json("registers mux")["address"], 1);
    assert_eq!(afescan().json("registers 0x05 0b101")["value"], 5);
    assert_mentions(&afescan().fails(2, "registers muks"), &["MUX"]);
    afescan().fails(2, "registers 8");
}

#[test]
fn a_calibration_is_reported_exported_cleared_and_imported() {
    let bench = Bench::new();
    let afescan = || bench.board(FLATBED, &[]);
    assert_mentions(&afescan().fails(1, "calibrate --show"), &["no calibration"]);
    let report = afescan().json("calibrate --report report.html");
    assert_mentions(&String::from_utf8(bench.read("report.html")).unwrap(), &["<svg", "</html>"]);
    fs::write(bench.path("saved"), afescan().bytes("calibrate --export -")).unwrap();

    assert_eq!(afescan().json("calibrate --clear"), json!({"calibration": "none"}));
    assert_eq!(afescan().json("calibrate --import saved"), report);
    assert_eq!(afescan().json("info")["calibration"], "valid");
    bench.board("sim-ht82v36", &[]).fails(2, "calibrate --import saved");
}

#[test]
fn characterize_writes_its_page() {
    let bench = Bench::new();
    let figures = bench.board(FLATBED, &[]).json("characterize --report chip.html");
    assert_mentions(&figures.to_string(), &["red", "noise"]);
    assert_mentions(&String::from_utf8(bench.read("chip.html")).unwrap(), &["<svg", "</html>"]);
}

#[test]
fn the_doctor_passes_a_good_board_and_examines_one_that_will_not_come_up() {
    let bench = Bench::new();
    bench.board(FLATBED, &[]).text("doctor");
    let output = bench.board(FLATBED, &["sim.faults.busy-pin=RUN"]).finish("doctor");
    assert_eq!(output.status.code(), Some(1));
    assert_mentions(&String::from_utf8_lossy(&output.stdout), &["RUN", "w1-gpio"]);
}

#[test]
fn check_prints_an_equivalent_board_or_the_line_at_fault() {
    let bench = Bench::new();
    let resolved = bench.afescan().text("check sim-ht82v42 --set sim.seed=9");
    fs::write(bench.path("board.toml"), &resolved).unwrap();
    assert_eq!(bench.afescan().text("check board.toml"), resolved);
    assert_eq!(bench.afescan().json("check board.toml")["board"]["sim"]["seed"], 9);

    fs::write(bench.path("board.toml"), resolved.replace("seed = 9", "sead = 9")).unwrap();
    let line = resolved.lines().position(|line| line == "seed = 9").unwrap() + 1;
    let complaint = bench.afescan().fails(1, "check board.toml");
    assert_mentions(&complaint, &[&format!("board.toml:{line}"), "\"seed\""]);
}

#[test]
fn with_no_daemon_the_way_forward_is_named() {
    let bench = Bench::new();
    assert_mentions(&bench.afescan().fails(1, "list"), &["no-bus", "--board"]);
    let bus = afescan_test_support::daemon::PrivateBus::start();
    assert_mentions(&bus.command(binary("afescan")).fails(1, "list"), &["not running", "--board"]);
    assert_mentions(&bench.afescan().fails(2, "--set sim.seed=1 list"), &["--board"]);
}

#[test]
fn manual_pages_and_completions_are_generated() {
    let bench = Bench::new();
    for what in ["man", "completions"] {
        bench.afescan().text(&format!("generate {what} ."));
        bench.command(binary("afescand")).text(&format!("--generate {what} ."));
    }
    for (file, content) in [
        ("afescan.1", "afescan\\-scan(1)"),
        ("afescan-scan.1", "\\-\\-resolution"),
        ("afescand.8", "\\-\\-board\\-dir"),
        ("afescan.bash", "adf-duplex"),
        ("_afescand", "--state-dir"),
        ("afescan.fish", "characterize"),
    ] {
        assert_mentions(&String::from_utf8(bench.read(file)).unwrap(), &[content]);
    }
}
