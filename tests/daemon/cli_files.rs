//! The names of files: two for one file, and the kinds that they promise.

use std::fs::{self, File};
use std::os::unix::fs::symlink;

use afescan_test_support::daemon::{Daemon, binary};

use crate::helpers::*;

const AREA: &str = "--resolution 100 --height 2";

#[test]
fn two_names_for_one_file_are_refused_before_anything_is_written() {
    let bench = Bench::new();
    let afescan = || bench.board(FLATBED, &[]);
    afescan().text(&format!("scan -o old.png --record rec {AREA}"));
    afescan().text("calibrate --export saved");
    fs::create_dir(bench.path("sub")).unwrap();
    fs::hard_link(bench.path("old.png"), bench.path("hard.png")).unwrap();
    fs::hard_link(bench.path("rec"), bench.path("rec-1")).unwrap();
    for (to, link) in [(".", "link"), ("new.png", "dangling"), ("a.svg", "b.vcd")] {
        symlink(to, bench.path(link)).unwrap();
    }
    let contents = || ["old.png", "rec", "saved"].map(|name| bench.read(name));
    let before = (bench.files(), contents());

    for command in [
        "scan -o new.png --record link/new.png",
        "scan -o new.png --record sub/../new.png",
        "scan -o new.png --record dangling",
        "scan -o old.png --record hard.png",
        "scan -o p%02d.png --record ./p01.png",
        "scan -o 100%%.png --record 100%.png",
        "scan -o - --record /dev/stdout",
        "scan -o /dev/fd/1 --record /proc/self/fd/1",
        "calibrate --export new --report link/new",
        "calibrate --import saved --report link/saved",
        "--set sim.document=old.png scan -o link/old.png",
        "--set sim.trace=new.png scan -o dangling --format png",
    ] {
        assert_mentions(&afescan().fails(2, command), &["same file"]);
    }
    for command in [
        "replay rec -o link/rec",
        "replay rec -o rec-%d",
        "check sim-ht82v24 --timing a.svg --timing b.vcd",
    ] {
        assert_mentions(&bench.afescan().fails(2, command), &["same file"]);
    }
    let appending = |name| File::options().append(true).open(bench.path(name)).unwrap();
    afescan().stdout(appending("rec")).fails(2, "scan -o - --record rec");
    bench.afescan().stdout(appending("rec")).fails(2, "replay rec -o -");
    let saved = File::open(bench.path("saved")).unwrap();
    afescan().stdin(saved).fails(2, "calibrate --import - --report saved");
    assert!((bench.files(), contents()) == before);

    afescan().text(&format!("scan -o /dev/null --record /dev/null {AREA}"));
    afescan().text(&format!("scan -o p%d.png --record p2.png {AREA}"));
    afescan().text(&format!("scan -o dangling --format png {AREA}"));
    assert!(bench.path("dangling").is_symlink() && bench.path("new.png").is_file());
}

#[test]
fn no_sheet_is_fed_for_a_page_that_would_replace_another_file() {
    let daemon = Daemon::small(FEEDER, &[]);
    fs::create_dir(daemon.scratch("1")).unwrap();
    symlink("1", daemon.scratch("2")).unwrap();
    for flags in [
        "-o p%d.png --record p2.png",
        "-o p%d.png --record p4.png --sheets 2 --source adf-duplex",
        "-o %d/page.png",
    ] {
        assert_mentions(&daemon.cli().fails(2, &format!("scan {flags}")), &["same file"]);
    }
    let both = daemon.cli().json(&format!("scan -o p%d.png --record p3.png --sheets 2 {AREA}"));
    assert_eq!(both["pages"].as_array().unwrap().len(), 2);
}

#[test]
fn no_output_replaces_a_board_a_sensor_or_a_scanners_state() {
    let bench = Bench::new();
    let board = bench.afescan().text("check sim-ht82v24 --set sensor.pixels=240");
    fs::write(bench.path("board.toml"), &board).unwrap();
    fs::write(bench.path("sensor.toml"), include_str!("../../config/sensors/pi227.toml")).unwrap();
    symlink("board.toml", bench.path("board.svg")).unwrap();
    for command in [
        "--board board.toml scan -o page.png --record ./board.toml",
        "--board board.toml characterize --report board.svg",
        "--board sim-ht82v36 --set sensor=sensor.toml calibrate --export sensor.toml",
        "check board.toml --timing board.svg",
    ] {
        assert_mentions(&bench.afescan().fails(2, command), &["same file"]);
    }
    assert_eq!(bench.read("board.toml"), board.as_bytes());

    let afescan = || bench.board(FLATBED, &[]);
    afescan().text("--state-dir . calibrate --export calibration.state");
    let daemon = Daemon::small(FLATBED, &[]);
    daemon.cli().text("calibrate");
    for (mut command, way, root) in
        [(afescan(), "--state-dir .", bench.path("")), (daemon.cli(), "", daemon.state_dir())]
    {
        let file = root.join(FLATBED).join("calibration.state");
        let stored = fs::read(&file).unwrap();
        let scan = format!("{way} scan -o /dev/null --record {}", file.display());
        assert_mentions(&command.fails(2, &scan), &["keeps its state"]);
        assert!(fs::read(&file).unwrap() == stored);
    }
}

#[test]
fn every_name_of_a_descriptor_gets_the_page_and_nothing_else() {
    let (bench, daemon) = (Bench::new(), Daemon::small(FLATBED, &["sim.flaws=false"]));
    let page = daemon.cli().bytes(&format!("scan -o - {AREA}"));
    symlink("/dev/stdout", daemon.scratch("out")).unwrap();
    for name in ["/dev/fd/1", "out"] {
        assert!(daemon.cli().bytes(&format!("--json scan -o {name} {AREA}")) == page, "{name}");
    }
    let afescan = binary("afescan").display().to_string();
    let script = format!(
        "exec 3>page 4<page; rm page; {afescan} --address {} scan -o /dev/fd/3 {AREA}; cat <&4",
        daemon.address()
    );
    assert!(bench.command("sh").args(["-ec", &script]).bytes("") == page);
    assert_eq!(bench.files(), [""; 0]);
}

#[test]
fn a_netpbm_name_gives_its_kind_or_a_refusal() {
    let bench = Bench::new();
    let afescan = || bench.board(FLATBED, &[]);
    // The magic numbers are those of pbm(5), pgm(5) and ppm(5).
    for stored in ["--mode gray --depth 16", "--mode lineart", "--mode color"] {
        afescan().text(&format!("configure {stored}"));
        for (name, magic) in [("x.pbm", b"P4"), ("x.PGM", b"P5"), ("x.Ppm", b"P6")] {
            afescan().text(&format!("scan -o {name} {AREA}"));
            assert_eq!(&bench.read(name)[..2], magic, "{name} after {stored}");
        }
    }
    assert_eq!(&afescan().bytes(&format!("scan -o - --format pbm {AREA}"))[..2], b"P4");
    afescan().text(&format!("scan -o y.pgm --format pnm --record rec {AREA}"));
    bench.afescan().text("replay rec -o z.PGM");
    assert!(bench.read("z.PGM").starts_with(b"P5") && bench.read("z.PGM") == bench.read("y.pgm"));

    let before = bench.files();
    for (command, reason) in [
        ("scan -o no.pgm --mode color", ".ppm"),
        ("scan -o no.ppm --mode lineart", ".pbm"),
        ("scan -o no --format pbm --mode gray", ".pgm"),
        ("scan -o no.pbm --depth 16", "1 bit"),
        ("scan -o no.pgm --format png", "PGM"),
        ("scan -o no.pgm --format ppm", "PGM"),
        ("replay rec -o no.PPM", ".pgm"),
        ("replay rec -o no.pbm", ".pgm"),
    ] {
        assert_mentions(&afescan().fails(2, command), &[reason]);
    }
    assert_eq!(bench.files(), before);
}
