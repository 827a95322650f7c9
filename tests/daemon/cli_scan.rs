//! `afescan scan` and `replay`: files, formats, batches and interruptions.

use std::fs;
use std::process::Stdio;

use afescan_test_support::daemon::{Daemon, Signal, eventually, exit_of, signal};
use image::{DynamicImage, Rgb, RgbImage};
use serde_json::json;

use crate::helpers::*;

fn decode(file: &[u8]) -> DynamicImage {
    image::load_from_memory(file).unwrap()
}

#[test]
fn a_picture_comes_back_with_no_bus_and_its_state_goes_under_home() {
    let bench = Bench::new();
    let wave = |at: u32, period: f64| (128.0 + 100.0 * (f64::from(at) / period).sin()) as u8;
    let picture =
        RgbImage::from_fn(96, 96, |x, y| Rgb([wave(x, 9.0), wave(y, 7.0), wave(x + y, 11.0)]));
    picture.save(bench.path("picture.png")).unwrap();
    let scan = "scan -o page.png --width 8.128 --height 8.128";
    bench.board(FLATBED, &["sim.document=picture.png"]).text(scan);

    let page = decode(&bench.read("page.png")).into_rgb8();
    assert_eq!(page.dimensions(), picture.dimensions());
    let squares = page.iter().zip(picture.iter()).map(|(&a, &b)| f64::from(a.abs_diff(b)).powi(2));
    let psnr = 10.0 * (255.0 * 255.0 * page.len() as f64 / squares.sum::<f64>()).log10();
    assert!(psnr > 30.0, "{psnr} dB");
    assert!(bench.home().join(".local/state/afescan").join(FLATBED).is_dir());
}

#[test]
fn every_format_has_its_size_depth_and_resolution() {
    let daemon = Daemon::small(FLATBED, &[]);
    let cases = [
        ("a.png", "", "PNG 8 srgb"),
        ("b.png", "--mode gray --depth 16", "PNG 16 gray"),
        ("c.tif", "--depth 16", "TIFF 16 srgb"),
        ("d.TIFF", "--mode lineart", "TIFF 1 gray"),
        ("e.jpg", "", "JPEG 8 srgb"),
        ("f.image", "--format jpeg --mode gray", "JPEG 8 gray"),
        ("g.pnm", "--depth 16", "PPM 16 srgb"),
        ("h", "--mode gray", "PGM 8 gray"),
        ("i.pbm", "--mode lineart", "PBM 1 gray"),
    ];
    for (name, flags, kind) in cases {
        let area = "--resolution 200 --left 1 --width 6.35 --height 2.54";
        let answer = daemon.cli().json(&format!("scan -o {name} {area} {flags}"));
        let page = &answer["pages"][0];
        assert_eq!(json!([page["file"], page["width"], page["height"]]), json!([name, 50, 20]));

        // ImageMagick is the judge.
        let mut identify = std::process::Command::new("identify");
        identify.args([
            "-units",
            "PixelsPerInch",
            "-format",
            "%m %z %[channels] %wx%h %[fx:round(resolution.x)]",
        ]);
        let facts = identify.arg(daemon.scratch(name)).text("");
        let facts: Vec<_> = facts.split_whitespace().collect();
        assert_eq!(facts[..3].join(" "), kind, "{name}");
        assert!(facts.contains(&"50x20"), "{name}: {facts:?}");
        let is_pnm = ["PPM", "PGM", "PBM"].contains(&facts[0]);
        assert!(is_pnm || facts.last() == Some(&"200"), "{name}: {facts:?}");
    }
}

#[test]
fn tone_flags_reach_the_picture() {
    let bench = Bench::new();
    let daemon = Daemon::small(FLATBED, &[&plain_document(&bench.path("grey.png"), [100; 3])]);
    let mean = |flags: &str| {
        let file =
            daemon.cli().bytes(&format!("scan -o - --format png --top 2 --height 2 {flags}"));
        let page = decode(&file).into_luma8();
        page.iter().map(|&it| f64::from(it)).sum::<f64>() / page.len() as f64
    };
    // 100 in sRGB is 12.7 % of white.
    for (flags, expected) in [
        ("", 100.0),
        ("--gamma linear", 32.5),
        ("--gamma 2", 91.0),
        ("--gamma-table 65535,0", 155.0),
        ("--mode lineart --threshold 20", 255.0),
        ("--mode lineart --threshold 60", 0.0),
    ] {
        let level = mean(flags);
        assert!((level - expected).abs() < 2.0, "{flags}: {level}");
    }
    assert!(mean("--brightness -30") < 90.0);
    assert!(mean("--contrast 50") < 95.0);
}

#[test]
fn a_scan_tells_where_its_time_went() {
    let daemon = Daemon::small("sim-ht82v24", &[]);
    let page = daemon.scratch("page.png");
    let time = &daemon.cli().json(&format!("scan -o {}", page.display()))["time"];
    for part in ["warm-up", "calibration", "capture", "travel"] {
        assert!(time[part].as_f64().is_some_and(|seconds| seconds > 0.0), "{time}");
    }
}

#[test]
fn replay_gives_the_same_files() {
    let bench = Bench::new();
    let flags = "--source adf-duplex --resolution 150 --depth 16 --brightness 10";
    bench.board(FEEDER, &[]).text(&format!("scan -o scan-%d.png --record bus.rec {flags}"));
    bench.afescan().text("replay bus.rec -o replay-%d.png");
    for page in [1, 2] {
        assert!(
            bench.read(&format!("scan-{page}.png")) == bench.read(&format!("replay-{page}.png"))
        );
    }
    assert_mentions(&bench.afescan().fails(2, "replay bus.rec -o one.png"), &["%d"]);

    let recording = bench.read("bus.rec");
    fs::write(bench.path("cut.rec"), &recording[..recording.len() / 2]).unwrap();
    bench.afescan().fails(1, "replay cut.rec -o cut.png");
    assert!(!bench.path("cut.png").exists());
}

#[test]
fn a_feeder_gives_pages_in_order_and_loses_no_sheet() {
    let bench = Bench::new();
    let greys = [30, 60, 90, 120, 150, 180, 210, 240];
    let documents = greys.map(|grey| {
        let path = bench.path(&format!("{grey}.png"));
        plain_document(&path, [grey; 3]);
        path
    });
    let daemon = Daemon::small(FEEDER, &[&format!("sim.document={}", json!(documents))]);
    let assert_grey = |name: &str, grey: u8| {
        let level = image::open(daemon.scratch(name)).unwrap().into_luma8().get_pixel(10, 10)[0];
        assert!(level.abs_diff(grey) < 8, "{name} is {level}, not {grey}");
    };
    let area = "--resolution 100 --height 10";

    let duplex = format!("scan --source adf-duplex {area} -o");
    assert_mentions(&daemon.cli().fails(2, &format!("{duplex} both.png")), &["%d"]);
    assert_mentions(
        &daemon.cli().fails(1, &format!("{duplex} missing/%d.png")),
        &["missing/1.png"],
    );
    daemon.cli().text(&format!("{duplex} first-%d.png --sheets 1"));
    daemon.cli().text(&format!("scan {area} -o second.png"));
    assert_grey("first-1.png", 30);
    assert_grey("first-2.png", 60);
    assert_grey("second.png", 90);

    let rest = daemon.cli().json(&format!("{duplex} rest-%02d.png"));
    let sides: Vec<_> = rest["pages"].as_array().unwrap().iter().map(|it| &it["side"]).collect();
    assert_eq!(sides, ["front", "back", "front", "back"]);
    for (page, grey) in (1..).zip(&greys[4..]) {
        assert_grey(&format!("rest-0{page}.png"), *grey);
    }
    assert_mentions(&daemon.cli().fails(1, "scan -o none.png"), &["NoDocuments"]);
    assert!(!daemon.scratch("none.png").exists());
}

#[test]
fn a_failed_scan_names_its_error_and_leaves_the_old_file() {
    let bench = Bench::new();
    fs::write(bench.path("page.png"), "old").unwrap();
    let board = || bench.board(FLATBED, &["sim.faults.cover-opens-at=200"]);
    let output = board().finish("--json scan -o page.png");
    let answer: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), &answer["error"]["name"]), (Some(1), &json!("CoverOpen")));
    assert_eq!(
        (bench.files(), bench.read("page.png")),
        (vec!["page.png".to_owned()], b"old".to_vec())
    );

    let mut broken = bench.board(FLATBED, &["sim.faults.chip-resets-at=200"]);
    assert_mentions(&broken.fails(1, "scan -o page.png --record bad.rec"), &["Hardware"]);
    assert_eq!(bench.files(), ["bad.rec", "page.png"]);
}

#[test]
fn an_older_recording_does_not_pass_for_that_of_a_failed_scan() {
    let (bench, scan) = (Bench::new(), "scan -o page.png --record bus.rec");
    bench.board(FLATBED, &[]).text(scan);
    let good = bench.read("bus.rec");
    let mut stuck = bench.board(FLATBED, &["sim.faults.dead-motor=true"]);
    assert_mentions(&stuck.fails(1, scan), &["bus.rec.1"]);
    assert_mentions(&bench.afescan().fails(1, "replay bus.rec.1 -o again.png"), &["Hardware"]);
    let mut dark = bench.board(FLATBED, &["sim.faults.dead-lamp=true"]);
    assert_mentions(&dark.fails(1, scan), &["no recording", "older"]);
    assert!(bench.read("bus.rec") == good);
}

#[test]
fn what_cannot_be_written_is_refused() {
    let bench = Bench::new();
    for (code, flags, reason) in [
        (2, "-o page.xyz", "--format"),
        (2, "-o page.jpg --depth 16", "JPEG"),
        (2, "-o page.png --resolution 601", "600"),
        (2, "-o page.png --left nan", "finite"),
        (2, "-o page.png --record page.png", "same file"),
        (1, "-o . --format png", "directory"),
        (1, "-o /dev/full", "No space left"),
    ] {
        assert_mentions(
            &bench.board(FLATBED, &[]).fails(code, &format!("scan {flags}")),
            &[reason],
        );
    }
    assert_eq!(bench.files(), [""; 0]);
}

#[test]
fn a_signal_cancels_the_scan_and_leaves_no_file() {
    let daemon = Daemon::small(FLATBED, &[SLOW]);
    let bench = Bench::new();
    let state = || daemon.cli().json("info")["state"].clone();
    for (which, code) in [(Signal::INT, Some(130)), (Signal::TERM, Some(143)), (Signal::KILL, None)]
    {
        let mut scan = bench.afescan();
        scan.args(["--address", &daemon.address(), "scan", "-o", "page.png"]).stderr(Stdio::null());
        let mut scan = scan.spawn().unwrap();
        eventually("the scan has begun", || state() == "scanning");
        signal(&scan, which);
        assert_eq!(exit_of(&mut scan).code(), code);
        eventually("the scanner is idle", || state() == "idle");
        assert!(!bench.path("page.png").exists());
    }
}

#[test]
fn a_terminal_shows_progress_and_a_pipe_does_not() {
    let daemon = Daemon::small(FLATBED, &[]);
    assert_eq!(daemon.cli().finish("scan -o quiet.png").stderr, b"");
    let afescan = daemon.cli().get_program().to_str().unwrap().to_owned();
    let mut terminal = daemon.bus.command("script");
    terminal.env("TERM", "xterm").args(["--quiet", "--return", "--command"]);
    let screen = terminal.arg(format!("{afescan} scan -o /dev/null")).text("/dev/null");
    assert_mentions(&screen, &["%"]);
}
