//! How `afescan` ends when it is blocked, or when the daemon is stopped.

use std::fs::{self, File};
use std::io::{self, Write};
use std::process::{Child, Command, Stdio};

use afescan_test_support::daemon::{Daemon, Signal, binary, eventually, exit_of, signal};
use rustix::fs::{CWD, Mode, OFlags, fcntl_setfl, mkfifoat};

use crate::helpers::*;

const SIGNALS: [(Signal, i32); 3] = [(Signal::INT, 130), (Signal::TERM, 143), (Signal::HUP, 129)];

/// Several times what a pipe holds.
const LONG_PAGE: &str = "--resolution 600 --depth 16";

/// `afescan`, which takes SIGHUP even if the tests run under `nohup`.
fn afescan(bench: &Bench, arguments: &str) -> Command {
    let mut command = bench.command("env");
    command.arg("--default-signal=HUP").arg(binary("afescan")).args(arguments.split_whitespace());
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// Waits until the process handles signals, and all its threads have slept for a while.
fn await_blocked(child: &Child) {
    let is_asleep = |status: &str| {
        let caught = status.lines().find_map(|line| line.strip_prefix("SigCgt:\t"));
        let caught = caught.and_then(|mask| u64::from_str_radix(mask, 16).ok()).unwrap_or(0);
        status.contains("State:\tS") && caught >> (Signal::TERM.as_raw() - 1) & 1 == 1
    };
    let mut looks = 0;
    eventually("afescan is blocked", || {
        let threads = fs::read_dir(format!("/proc/{}/task", child.id())).unwrap().flatten();
        let mut statuses = threads.flat_map(|it| fs::read_to_string(it.path().join("status")));
        looks = if statuses.all(|status| is_asleep(&status)) { looks + 1 } else { 0 };
        looks == 10
    });
}

/// The standard error of a process that must end with this status, though nobody reads its output.
#[track_caller]
fn ends_with(mut child: Child, code: i32, what: &str) -> String {
    let status = exit_of(&mut child);
    let said = child.stderr.map(|it| io::read_to_string(it).unwrap()).unwrap_or_default();
    assert_eq!(status.code(), Some(code), "{what}: {said}");
    afescan_test_support::daemon::assert_clean(&said);
    said
}

fn state(daemon: &Daemon) -> serde_json::Value {
    daemon.cli().json("info")["state"].take()
}

fn make_fifo(bench: &Bench, name: &str) {
    mkfifoat(CWD, bench.path(name), Mode::RWXU).unwrap();
}

#[test]
fn a_signal_ends_a_command_that_is_blocked_on_any_file() {
    let (bench, daemon) = (Bench::new(), Daemon::small(FLATBED, &[LONG]));
    daemon
        .cli()
        .text(&format!("scan -o /dev/null {LONG_PAGE} --record {}", bench.path("rec").display()));
    for name in ["fifo", "fifo.svg", "unread"] {
        make_fifo(&bench, name);
    }
    let _silent_reader = File::options().read(true).write(true).open(bench.path("unread")).unwrap();
    let before = bench.files();

    let with_scanner = [
        "scan -o fifo".to_owned(),
        "scan -o page.png --record fifo".to_owned(),
        format!("scan -o unread --record new.rec {LONG_PAGE}"),
        format!("scan -o - --record new.rec {LONG_PAGE}"),
        "calibrate --import fifo --report new.html".to_owned(),
        "calibrate --export fifo --report new.html".to_owned(),
        "characterize --report fifo".to_owned(),
    ];
    let ways = [
        format!("--address {}", daemon.address()),
        format!("--board {FLATBED} --set sensor.pixels=240 --set {LONG}"),
    ];
    let alone = [
        "replay rec -o fifo",
        "replay rec -o -",
        "check sim-ht82v24 --timing fifo.svg",
        "check /dev/stdin",
        "--board /dev/stdin scan -o page.png",
    ];
    let commands =
        ways.iter().flat_map(|way| with_scanner.iter().map(move |it| format!("{way} {it}")));
    let commands = commands.chain(alone.map(str::to_owned));
    for (command, (which, code)) in commands.zip(SIGNALS.into_iter().cycle()) {
        let child = afescan(&bench, &command).spawn().unwrap();
        await_blocked(&child);
        signal(&child, which);
        assert_mentions(&ends_with(child, code, &command), &["interrupted"]);
        assert_eq!(bench.files(), before, "{command}");
        eventually("the scanner is idle", || state(&daemon) == "idle");
    }
}

#[test]
fn a_signal_leaves_no_file_even_where_one_in_the_making_needs_a_name() {
    let bench = Bench::new();
    make_fifo(&bench, "fifo");
    // Without /proc, a file that has no name could never be given one.
    let mut command = bench.command("unshare");
    command.args(["--map-root-user", "--mount", "sh", "-ec"]);
    command.arg(r#"mount -t tmpfs none /proc; exec "$0" "$@""#).arg(binary("afescan"));
    command.args(["--board", FLATBED, "scan", "-o", "page.png", "--record", "fifo"]);
    let child = command.stderr(Stdio::piped()).spawn().unwrap();
    eventually("the page has a hidden name", || bench.files().len() == 2);
    signal(&child, Signal::TERM);
    ends_with(child, 143, "scan");
    assert_eq!(bench.files(), ["fifo"]);
}

#[test]
fn a_signal_ends_a_command_that_can_print_nothing() {
    let bench = Bench::new();
    let (_reader, mut full) = io::pipe().unwrap();
    fcntl_setfl(&full, OFlags::NONBLOCK).unwrap();
    while full.write(&[0; 4096]).is_ok() {}
    fcntl_setfl(&full, OFlags::empty()).unwrap();
    for command in ["--json --board sim-ht82v24 info", "--json check nothing.toml"] {
        let mut blocked = afescan(&bench, command);
        blocked.stdout(full.try_clone().unwrap()).stderr(full.try_clone().unwrap());
        let child = blocked.spawn().unwrap();
        await_blocked(&child);
        signal(&child, Signal::TERM);
        ends_with(child, 143, command);
    }
}

#[test]
fn a_hang_up_cancels_a_calibration_but_not_under_nohup() {
    let (bench, daemon) = (Bench::new(), Daemon::small(FLATBED, &[SLOW]));
    let child =
        afescan(&bench, &format!("--address {} calibrate", daemon.address())).spawn().unwrap();
    eventually("the calibration has begun", || state(&daemon) == "calibrating");
    signal(&child, Signal::HUP);
    ends_with(child, 129, "calibrate");
    eventually("the scanner is idle", || state(&daemon) == "idle");
    assert_eq!(daemon.cli().json("info")["calibration"], "none");

    make_fifo(&bench, "fifo.svg");
    let mut nohup = bench.command("nohup");
    nohup.arg(binary("afescan")).args(["check", FLATBED, "--timing", "fifo.svg"]);
    let child =
        nohup.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    await_blocked(&child);
    signal(&child, Signal::HUP);
    await_blocked(&child);
    assert_mentions(&fs::read_to_string(bench.path("fifo.svg")).unwrap(), &["</svg>"]);
    ends_with(child, 0, "nohup");
}

#[test]
fn a_stopped_daemon_ends_a_command_with_a_signal_or_with_none() {
    let bench = Bench::new();
    let daemons = [(); 2].map(|()| Daemon::small(FLATBED, &[SLOW]));
    let start = |daemon: &Daemon, command: &str| {
        afescan(&bench, &format!("--address {} {command}", daemon.address())).spawn().unwrap()
    };
    let (scan, calibrate) =
        (start(&daemons[0], "scan -o page.png"), start(&daemons[1], "calibrate"));
    for (daemon, child) in daemons.iter().zip([&scan, &calibrate]) {
        eventually("the job has begun", || state(daemon) != "idle");
        await_blocked(child);
    }
    daemons.iter().for_each(|daemon| daemon.signal(Signal::STOP));
    signal(&calibrate, Signal::INT);
    let list = start(&daemons[0], "list");

    ends_with(calibrate, 130, "calibrate");
    for child in [scan, list] {
        assert_mentions(&ends_with(child, 1, "no signal"), &["afescand has not answered"]);
    }
    assert_eq!(bench.files(), [""; 0]);
    for daemon in &daemons {
        daemon.signal(Signal::CONT);
        eventually("the scanner is idle", || state(daemon) == "idle");
        assert_eq!(daemon.cli().json("info")["calibration"], "none");
    }
}

#[test]
fn a_bus_that_never_answers_is_named() {
    let bench = Bench::new();
    let _silent = std::os::unix::net::UnixListener::bind(bench.path("bus")).unwrap();
    let list = format!("--address unix:path={} list", bench.path("bus").display());
    assert_mentions(&bench.afescan().fails(1, &list), &["the bus has not answered"]);
}
