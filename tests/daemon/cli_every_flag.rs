//! Every command and flag in the help, through a real daemon and with `--board`.

use std::collections::BTreeSet;
use std::fs;
use std::process::Command;

use afescan_test_support::daemon::Daemon;
use serde_json::{Value, json};

use crate::helpers::*;

/// With no noise, both ways give the same pages.
const STEADY: &str = "sim.flaws=false";

/// A command, a JSON pointer into its result, and what must be there.
type Step = (&'static str, &'static str, Value);

/// Each step may rely on those before it.
fn steps() -> Vec<Step> {
    vec![
        ("list", "/0/name", json!(FLATBED)),
        ("info --scanner SIM_ht82v24", "/calibration", json!("none")),
        ("doctor", "/board", json!(FLATBED)),
        ("cancel", "/cancelled", Value::Null),
        ("gain red 2", "/pinned", json!(true)),
        ("gain blue --code 21", "/code", json!(21)),
        ("registers", "/4/value", json!(21)),
        ("registers MUX", "/address", json!(1)),
        ("registers 0x04", "/name", json!("Blue PGA")),
        ("registers 5 0b101", "/value", json!(5)),
        ("offset green -100", "/value", json!(-100.0)),
        ("offset red --code 255", "/code", json!(255)),
        ("gain all auto", "/2/pinned", json!(false)),
        ("offset all auto", "/1/pinned", json!(false)),
        ("configure --chip range=3v", "/chip/range", json!("3v")),
        ("configure resolution=100", "/settings/resolution", json!(100)),
        ("calibrate --report made.html", "/warnings", json!([])),
        ("calibrate --export saved.cal", "/warnings", json!([])),
        ("calibrate --clear", "/calibration", json!("none")),
        ("calibrate --import saved.cal", "/warnings", json!([])),
        ("calibrate --show", "/warnings", json!([])),
        ("characterize --report chip.html", "/chip", json!("ht82v24")),
        ("scan --output a.image --format png --record a.rec", "/pages/0/resolution", json!(100)),
        ("replay a.rec --output b.image --format png", "/pages/0/file", json!("b.image")),
        ("configure --reset", "/settings/resolution", json!(300)),
        ("check sim-ht82v42 --timing clocks.svg", "/board/name", json!("sim-ht82v42")),
    ]
}

/// The files that the steps leave, and some of what is in each.
const FILES: [(&str, &str); 5] = [
    ("made.html", "</html>"),
    ("chip.html", "</html>"),
    ("clocks.svg", "</svg>"),
    ("a.image", "IEND"),
    ("b.image", "IEND"),
];

/// The flags of `scan` and `configure`, with the key and value that they store. Each changes the
/// pages that those before it give.
fn settings() -> Vec<(&'static str, &'static str, Value)> {
    vec![
        ("--sheets 1", "sheets", json!(1)),
        ("--source adf-duplex", "source", json!("adf-duplex")),
        ("--resolution 100", "resolution", json!(100)),
        ("--left 1", "left", json!(1.0)),
        ("--top 2", "top", json!(2.0)),
        ("--width 6", "width", json!(6.0)),
        ("--height 5", "height", json!(5.0)),
        ("--depth 16", "depth", json!(16)),
        ("--quality best", "quality", json!("best")),
        ("--preview", "preview", json!(true)),
        ("--no-preview", "preview", json!(false)),
        ("--gamma linear", "gamma", json!("linear")),
        ("--brightness -10", "brightness", json!(-10.0)),
        ("--contrast -20", "contrast", json!(-20.0)),
        ("--gamma-table 1000,64000", "gamma-table", json!([1000, 64000])),
        ("--red-gamma-table 0,60000", "red-gamma-table", json!([0, 60000])),
        ("--green-gamma-table 0,61000", "green-gamma-table", json!([0, 61000])),
        ("--blue-gamma-table 0,62000", "blue-gamma-table", json!([0, 62000])),
        ("--raw", "raw", json!(true)),
        ("--no-raw", "raw", json!(false)),
        ("--mode lineart", "mode", json!("lineart")),
        ("--threshold 10", "threshold", json!(10.0)),
    ]
}

/// The options of every command, which the tests below give before it and after it.
const GLOBAL: [&str; 7] =
    ["--board", "--set", "--state-dir", "--session", "--address", "--scanner", "--json"];

/// Runs `test` with `afescan` as a daemon's client and by itself, each in a folder of its own.
fn both_ways<T>(
    board: &str,
    overrides: &[&str],
    test: impl Fn(&dyn Fn() -> Command, &Bench, bool) -> T,
) -> [T; 2] {
    let (daemon, served, alone) = (Daemon::small(board, overrides), Bench::new(), Bench::new());
    let client = || {
        let mut command = served.afescan();
        command.env("DBUS_SYSTEM_BUS_ADDRESS", daemon.address());
        command
    };
    [test(&client, &served, true), test(&|| alone.board(board, overrides), &alone, false)]
}

#[test]
fn every_command_does_its_work_both_ways() {
    let is_root = rustix::process::geteuid().is_root();
    both_ways(FLATBED, &[STEADY], |afescan, bench, is_served| {
        for (command, pointer, expected) in steps() {
            if is_served && !is_root && command.starts_with("registers") {
                assert_mentions(&afescan().fails(1, command), &["only root"]);
                continue;
            }
            let needs_no_scanner = command.starts_with("check") || command.starts_with("replay");
            let result = if needs_no_scanner { bench.afescan() } else { afescan() }.json(command);
            assert_eq!(result.pointer(pointer), Some(&expected), "{command}: {result}");
        }
        for (file, content) in FILES {
            assert_mentions(&String::from_utf8_lossy(&bench.read(file)), &[content]);
        }
    });
}

#[test]
fn every_setting_changes_the_pages_and_is_stored_both_ways() {
    let folder = Bench::new();
    let picture = folder.path("stripes.png");
    let color = |x: u32, y: u32| [x * 2, y % 3 * 100, y].map(|level| level as u8).into();
    image::RgbImage::from_fn(120, 240, |x, y| -> image::Rgb<u8> { color(x, y) })
        .save(&picture)
        .unwrap();
    let tray = format!("sim.document={}", json!(vec![picture; 100]));
    let [served, alone] = both_ways(FEEDER, &[STEADY, &tray], |afescan, bench, _| {
        // The tray has many sheets, so it is the first flag that makes the scan give only one.
        afescan().text("configure --sheets 2");
        let scan = |flags: &str| {
            let result = afescan().json(&format!("scan -o %d.pnm {flags}"));
            let pages = result["pages"].as_array().unwrap().iter();
            pages.map(|page| bench.read(page["file"].as_str().unwrap())).collect::<Vec<_>>()
        };
        let mut scans = vec![scan("")];
        for (flags, key, value) in settings() {
            let pages = scan(flags);
            assert!(scans.last() != Some(&pages), "{flags} changes nothing");
            scans.push(pages);
            afescan().text(&format!("configure {flags}"));
            assert_eq!(afescan().json("info")["settings"][key], value, "{flags}");
        }
        assert!(scans.last() == Some(&scan("")), "the stored settings give other pages");
        scans
    });
    assert!(served == alone);
}

#[test]
fn global_options_work_before_and_after_every_command() {
    let (bench, daemon) = (Bench::new(), Daemon::small(FLATBED, &[]));
    let ways = [
        format!("--address {}", daemon.address()),
        "--session".to_owned(),
        format!("--board {FLATBED} --set sensor.pixels=240 --state-dir state"),
    ];
    let afescan = || {
        let mut command = bench.afescan();
        command.env("DBUS_SESSION_BUS_ADDRESS", daemon.address());
        command
    };
    // Only a command that has reached the service can tell which scanners it has.
    for name in commands().iter().filter(|it| !["list", "check", "replay"].contains(&it.as_str())) {
        let step = steps().into_iter().map(|step| step.0).find(|it| it.starts_with(name)).unwrap();
        let step = if name == "info" { "info" } else { step };
        for way in &ways {
            let options = format!("{way} --scanner sim.ht82v24 --json");
            for line in [format!("{options} {step}"), format!("{step} {options}")] {
                let result: Value =
                    serde_json::from_slice(&afescan().finish(&line).stdout).unwrap();
                assert_mentions(
                    result["error"]["message"].as_str().unwrap(),
                    &["no scanner", FLATBED],
                );
            }
        }
    }
    assert!(fs::metadata(bench.path("state").join(FLATBED)).unwrap().is_dir());

    let sides = "--set sim.seed=7 --set name=early check sim-ht82v24 --set name=late";
    let board = afescan().json(sides)["board"].take();
    assert_eq!(json!([board["sim"]["seed"], board["name"]]), json!([7, "late"]));
    assert_mentions(&afescan().fails(2, "--board sim-ht82v24 list --session"), &["--session"]);
}

/// The first words of the entries under a heading of a short help.
fn section(help: &str, heading: &str) -> Vec<String> {
    let lines = help.lines().skip_while(|line| *line != heading).skip(1);
    let entries = lines.take_while(|line| !line.is_empty()).filter(|line| !line.starts_with("   "));
    entries.flat_map(|line| line.split_whitespace().next()).map(str::to_owned).collect()
}

fn commands() -> Vec<String> {
    let mut commands = section(&Bench::new().afescan().text("-h"), "Commands:");
    commands.retain(|name| name != "help");
    assert!(commands.len() >= 12, "{commands:?}");
    commands
}

#[test]
fn nothing_in_the_help_is_left_out_here() {
    let bench = Bench::new();
    for command in commands() {
        let lines = steps().into_iter().map(|step| step.0.split(' ').collect::<Vec<_>>());
        let mut lines: Vec<_> = lines.filter(|words| words[0] == command).collect();
        let help = bench.afescan().text(&format!("{command} -h"));

        let positional =
            |words: &Vec<&str>| words.iter().take_while(|it| !it.starts_with("--")).count();
        let most =
            lines.iter().map(positional).max().unwrap_or_else(|| panic!("no step runs {command}"));
        assert!(most > section(&help, "Arguments:").len(), "an argument of {command} is not tried");

        if ["scan", "configure"].contains(&command.as_str()) {
            lines.extend(settings().into_iter().map(|setting| setting.0.split(' ').collect()));
        }
        let tried: BTreeSet<_> =
            lines.into_iter().flatten().chain(GLOBAL).chain(["--help"]).collect();
        let entries = help.lines().map(str::trim_start).filter(|line| line.starts_with('-'));
        let flags: Vec<_> =
            entries.flat_map(|line| line.split(' ').find(|it| it.starts_with("--"))).collect();
        assert!(flags.contains(&"--set"), "{help}");
        for flag in flags {
            assert!(tried.contains(flag), "no step runs {command} {flag}");
        }
    }
}
