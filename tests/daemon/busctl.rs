//! The daemon as systemd's own D-Bus client sees it.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::Command;

use afescan_client::BUS_NAME;
use afescan_test_support::daemon::Daemon;

use crate::helpers::*;

const SCANNER: &str = "/org/afescan/scanner/sim_ht82v24";

fn busctl(daemon: &Daemon, verb: &str, interface: &str) -> Command {
    let mut command = daemon.bus.command("busctl");
    command.args(["--", verb, BUS_NAME, SCANNER, &format!("org.afescan.{interface}")]);
    command
}

/// The value and the code that a method of Afe1 answers with.
fn level(daemon: &Daemon, call: &str) -> (f64, u16) {
    let reply = busctl(daemon, "call", "Afe1").text(call);
    let ["dq", value, code] = reply.split_whitespace().collect::<Vec<_>>()[..] else {
        panic!("{call} answered {reply}");
    };
    (value.parse().unwrap(), code.parse().unwrap())
}

/// The HT82V24 datasheet's formula.
fn gain_of(code: u16) -> f64 {
    6.0 / (1.0 + 4.85 * f64::from(63 - code) / 63.0)
}

#[track_caller]
fn assert_level((value, code): (f64, u16), expected: (f64, u16)) {
    assert_eq!(code, expected.1);
    assert!((value - expected.0).abs() < 1e-3, "{value} is not {}", expected.0);
}

#[test]
fn gain_and_offset_answer_as_the_datasheet_and_survive_a_restart() {
    let mut daemon = Daemon::small(FLATBED, &[]);
    assert_level(level(&daemon, "SetGain sd red 2.0"), (gain_of(37), 37));
    assert_level(level(&daemon, "SetGainCode sq green 63"), (6.0, 63));
    // The offset is sign and magnitude, with 300 mV in 255 steps.
    assert_level(level(&daemon, "SetOffset sd all 100"), (100.0, 0b0_0101_0101));
    assert_level(level(&daemon, "SetOffset sd blue -100.4"), (-100.0, 0b1_0101_0101));
    assert_level(level(&daemon, "SetOffsetCode sq green 511"), (-300.0, 511));

    daemon.restart();
    assert_level(level(&daemon, "GetGain s red"), (gain_of(37), 37));
    assert_level(level(&daemon, "GetOffset s red"), (100.0, 85));
    assert_level(level(&daemon, "GetOffset s blue"), (-100.0, 341));

    busctl(&daemon, "call", "Afe1").text("SetAuto s green");
    busctl(&daemon, "call", "Afe1").text("SetAutoOffset s red");
    let pinned = busctl(&daemon, "get-property", "Afe1").text("PinnedGains PinnedOffsets");
    assert_eq!(pinned, "as 1 \"red\"\nas 1 \"blue\"\n");
}

#[test]
fn gain_and_offset_move_raw_levels_by_the_datasheets_law() {
    let bench = Bench::new();
    let black = plain_document(&bench.path("black.png"), [0; 3]);
    let daemon = Daemon::small(FLATBED, &[&black, "sim.flaws=false"]);
    for (gain_code, millivolts) in [(0, 40.0), (37, 40.0), (37, 20.0)] {
        level(&daemon, &format!("SetGainCode sq all {gain_code}"));
        level(&daemon, &format!("SetOffset sd all {millivolts}"));
        let file = daemon.cli().bytes("scan -o - --format png --raw --depth 16 --top 3 --height 2");
        let page = image::load_from_memory(&file).unwrap().into_rgb16();
        let mean = page.iter().map(|&it| f64::from(it)).sum::<f64>() / page.len() as f64;
        let expected = 65535.0 * gain_of(gain_code) * millivolts / 2000.0;
        assert!((mean / expected - 1.0).abs() < 0.01, "{mean} is not {expected}");
    }
}

#[test]
fn a_bad_channel_value_or_setting_names_the_choices_and_changes_nothing() {
    let daemon = Daemon::small(FLATBED, &[]);
    let before = daemon.cli().json("info");
    let cases: [(&str, &str, &[&str]); 8] = [
        ("Afe1", "SetGain sd purple 2", &["purple", "red, green, blue"]),
        ("Afe1", "GetGain s all", &["red, green, blue"]),
        ("Afe1", "SetGain sd all 6.5", &["1", "6 V/V"]),
        ("Afe1", "SetOffset sd red -301", &["-300", "300 mV"]),
        ("Afe1", "SetGainCode sq red 64", &["64", "63"]),
        ("Afe1", "Configure a{sv} 2 order s bgr range s 9v", &["2v, 3v"]),
        ("Scanner1", "Configure a{sv} 2 depth u 16 mode s sepia", &["color, gray, lineart"]),
        ("Scanner1", "Configure a{sv} 1 resolutoin u 75", &["did you mean \"resolution\""]),
    ];
    for (interface, call, choices) in cases {
        assert_mentions(&busctl(&daemon, "call", interface).fails(1, call), choices);
    }
    assert_eq!(daemon.cli().json("info"), before);
}

#[test]
fn settings_take_numbers_of_any_type() {
    let daemon = Daemon::small(FLATBED, &[]);
    for (signature, dpi) in ["y", "n", "q", "i", "u", "x", "t", "d"].into_iter().zip(100..) {
        let call = format!("Configure a{{sv}} 2 resolution {signature} {dpi} top {signature} 3");
        let taken = busctl(&daemon, "call", "Scanner1").text(&call);
        assert_mentions(&taken, &[&format!("\"resolution\" u {dpi}"), "\"top\" d 3"]);
    }
}

#[test]
fn registers_are_for_root_alone_even_on_a_bus_that_admits_all() {
    let daemon = Daemon::small(FLATBED, &[]);
    fs::set_permissions(daemon.bus.folder(), fs::Permissions::from_mode(0o755)).unwrap();
    let unprivileged = |interface| {
        let mut command = busctl(&daemon, "call", interface);
        if rustix::process::geteuid().is_root() {
            command.uid(65534).gid(65534);
        }
        command
    };
    unprivileged("Afe1").text("SetGainCode sq red 5");
    for call in ["Read y 2", "Write yq 2 9"] {
        assert_mentions(&unprivileged("Registers1").fails(1, call), &["Access denied"]);
    }
    assert_eq!(level(&daemon, "GetGain s red").1, 5);
}
