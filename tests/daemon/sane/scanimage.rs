//! `scanimage`, directly and through saned.

use std::fs;
use std::io::Read;
use std::process::Stdio;

use afescan_test_support::daemon::{PrivateBus, Signal, eventually, exit_of, signal};
use afescan_test_support::sane::Sane;
use image::DynamicImage;
use serde_json::json;

use super::Desk;
use crate::helpers::*;

/// With no noise, two scans of one page are the same.
const STEADY: &str = "sim.flaws=false";

fn decode(file: &[u8]) -> DynamicImage {
    image::load_from_memory(file).unwrap()
}

#[test]
fn it_is_listed_while_the_daemon_runs() {
    let desk = Desk::new(FLATBED, &[]);
    let listed = desk.scanimage().text("--list-devices");
    assert_mentions(&listed, &["`afescan:sim-ht82v24'", "HT82V24", "flatbed scanner"]);
    desk.scanimage().fails(1, "--device afescan:nobody");
    desk.scanimage().fails(1, "--device afescan:sim.ht82v24");

    let empty_bus = PrivateBus::start();
    let listed = Sane::with_backend("afescan").command(&empty_bus, "scanimage").text("-L");
    assert_mentions(&listed, &["No scanners"]);
}

#[test]
fn it_gives_the_same_pixels_as_afescan() {
    let desk = Desk::new(FLATBED, &[STEADY]);
    let area = ("-l 1.27 -t 0.3 -x 7.7 -y 12.1", "--left 1.27 --top 0.3 --width 7.7 --height 12.1");
    let cases = [
        ("", ""),
        ("--mode Color --depth 16", "--depth 16"),
        ("--mode Gray --resolution 150", "--mode gray --resolution 150"),
        ("--mode Gray --depth 16 --resolution 437", "--mode gray --depth 16 --resolution 437"),
        ("--mode Lineart --threshold 70", "--mode lineart --threshold 70"),
        ("--brightness 20 --contrast=-30", "--brightness 20 --contrast=-30"),
        ("--transfer-curve Linear", "--gamma linear"),
        ("--transfer-curve Gamma --gamma 1.8", "--gamma 1.8"),
        ("--raw=yes --depth 16", "--raw --depth 16"),
        ("--preview=yes --resolution 75", "--preview --resolution 75"),
        area,
    ];
    for (options, flags) in cases {
        let theirs = decode(&desk.scanimage().bytes(&format!("--format png {options}")));
        let ours = decode(&desk.daemon.cli().bytes(&format!("scan --format png -o - {flags}")));
        assert_eq!(theirs.color(), ours.color(), "{options}");
        assert!(theirs == ours, "{options}");
        assert!(ours.as_bytes().iter().any(|byte| *byte != ours.as_bytes()[0]), "{flags} is blank");
    }
}

#[test]
fn a_gamma_table_is_applied_to_its_colour() {
    let desk = Desk::new(FLATBED, &[STEADY]);
    let scan =
        |options| decode(&desk.scanimage().bytes(&format!("--format png {options}"))).into_rgb8();
    let (plain, inverted) =
        (scan(""), scan("--custom-gamma=yes --red-gamma-table [0]65535-[255]0"));
    for (plain, inverted) in plain.pixels().zip(inverted.pixels()) {
        assert!((255 - plain[0]).abs_diff(inverted[0]) <= 1 && plain.0[1..] == inverted.0[1..]);
    }
}

#[test]
fn it_passes_the_read_tests_and_offers_the_standard_options() {
    let desk = Desk::new(FEEDER, &[]);
    let options = desk.scanimage().text("--all-options");
    let expected = [
        "--mode Color|Gray|Lineart [Color]",
        "--source ADF|ADF Duplex [ADF]",
        "--depth 8|16bit [8]",
        "--resolution 50..600dpi",
        "--page-height 0..20mm [20]",
        "--threshold 0..100% [inactive]",
        "--blue2-gain auto|0..6.02 [0]",
        "--page-loaded[=(yes|no)] [yes] [hardware]",
        "--calibrate",
    ];
    assert_mentions(&options, &expected);

    let report = String::from_utf8(desk.scanimage().finish("--test").stderr).unwrap();
    assert!(report.matches("PASS").count() >= 15 && !report.contains("FAIL"), "{report}");
}

#[test]
fn a_duplex_batch_gives_every_side_in_order_and_then_finds_the_feeder_empty() {
    let colors = [[200, 40, 40], [40, 200, 40], [40, 40, 200], [200, 200, 40]];
    let folder = tempfile::tempdir().unwrap();
    let paths = colors.map(|color| {
        let path = folder.path().join(format!("{color:?}.png"));
        plain_document(&path, color);
        path
    });
    let desk = Desk::new(FEEDER, &[&format!("sim.document={}", json!(paths))]);
    desk.scanimage().args(["--source", "ADF Duplex"]).text("--format png --batch=%d.png");
    for (page, color) in (1..).zip(colors) {
        let page = decode(&fs::read(desk.sane.path(&format!("{page}.png"))).unwrap()).into_rgb8();
        let seen = page.get_pixel(50, 50).0;
        assert!(seen.iter().zip(color).all(|(seen, color)| seen.abs_diff(color) < 12), "{seen:?}");
    }
    assert!(!desk.sane.path("5.png").exists());
    desk.scanimage().fails(7, "--format pnm");
}

#[test]
fn one_scan_from_a_feeder_takes_one_sheet() {
    let desk = Desk::new(FEEDER, &[]);
    for _ in 0..2 {
        desk.scanimage().bytes("--format pnm");
    }
    desk.scanimage().fails(7, "--format pnm");
}

/// scanimage's exit code is the SANE status.
#[test]
fn each_failure_has_its_status() {
    for (board, fault, status) in [
        (FEEDER, "sim.faults.jam-at=100", 6),
        (FLATBED, "sim.faults.cover-open=true", 8),
        (FLATBED, "sim.faults.cover-opens-at=100", 8),
        (FLATBED, "sim.faults.dead-lamp=true", 9),
        (FLATBED, "sim.faults.bytes-lost-at=100", 9),
    ] {
        Desk::new(board, &[fault]).scanimage().fails(status, "--format pnm");
    }
}

#[test]
fn a_gain_that_has_given_a_page_stays_manual_until_it_is_handed_back() {
    let desk = Desk::new(FLATBED, &[]);
    let pinned = || desk.daemon.cli().json("info")["afe"]["pinned-gains"].take();
    desk.scanimage().bytes("--format pnm --green-gain 2");
    desk.scanimage().text("--dont-scan --green-gain 3 --red-gain 3");
    desk.scanimage().fails(9, "--format pnm --blue-gain 6 --blue-offset 300");
    assert_eq!(pinned(), json!(["green"]));
    // The datasheet's nearest gain is 6 / (1 + 4.85 * 26 / 63).
    assert_mentions(&desk.scanimage().text("--all-options"), &["--green-gain auto|0..6 [1.9989"]);
    desk.scanimage().text("--dont-scan --green-gain auto --calibrate");
    assert_eq!(pinned(), json!([]));
    assert_eq!(desk.daemon.cli().json("info")["calibration"], "valid");
}

#[test]
fn a_scan_is_ended_by_a_signal_or_by_the_daemons_death_and_keeps_others_out_until_then() {
    for is_signalled in [true, false] {
        let mut desk = Desk::new(FLATBED, &[LONG]);
        let mut scanimage = desk.scanimage();
        scanimage.args(["--format=pnm", "--resolution=600", "--depth=16"]);
        let mut scanning = scanimage.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut rows = scanning.stdout.take().unwrap();
        rows.read_exact(&mut [0; 1000]).unwrap();
        desk.scanimage().fails(3, "--format pnm");
        if is_signalled {
            signal(&scanning, Signal::INT);
            // Its output is not being read, so it is in no call to the backend.
            eventually("the scanner rests", || desk.daemon.cli().json("info")["state"] == "idle");
        } else {
            desk.daemon.kill();
        }
        rows.read_to_end(&mut Vec::new()).unwrap();
        assert_eq!(exit_of(&mut scanning).code(), Some(if is_signalled { 2 } else { 9 }));
    }
}

#[test]
fn a_stopped_daemon_ends_a_read_a_start_and_a_listing() {
    let (reading, starting) = (Desk::new(FLATBED, &[LONG]), Desk::new(FLATBED, &[SLOW]));
    let [mut reader, mut starter] = [&reading, &starting].map(|desk| {
        let mut scanimage = desk.scanimage();
        scanimage.args(["--format=pnm", "--resolution=600", "--depth=16"]);
        scanimage.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap()
    });
    let mut rows = reader.stdout.take().unwrap();
    rows.read_exact(&mut [0; 1000]).unwrap();
    eventually("the lamp warms", || starting.daemon.cli().json("info")["state"] == "scanning");
    for desk in [&reading, &starting] {
        desk.daemon.signal(Signal::STOP);
    }

    let lister = reading.scanimage().arg("-L").stdout(Stdio::piped()).spawn().unwrap();
    std::thread::spawn(move || rows.read_to_end(&mut Vec::new()));
    assert_eq!([exit_of(&mut reader).code(), exit_of(&mut starter).code()], [Some(9); 2]);
    let listed = lister.wait_with_output().unwrap().stdout;
    assert_mentions(&String::from_utf8_lossy(&listed), &["No scanners"]);
    for Desk { daemon, .. } in [&reading, &starting] {
        daemon.signal(Signal::CONT);
        eventually("the scanner rests", || daemon.cli().json("info")["state"] == "idle");
    }
}

#[test]
fn saned_shares_the_same_pixels() {
    let desk = Desk::new(FLATBED, &[STEADY]);
    for options in ["--format png --depth 16", "--format png --mode Lineart"] {
        let mut remote = desk.sane.remote_command(&desk.daemon.bus, "scanimage");
        let shared = remote.bytes(&format!("--device net:127.0.0.1:afescan:{FLATBED} {options}"));
        assert!(decode(&shared) == decode(&desk.scanimage().bytes(options)), "{options}");
    }
}
