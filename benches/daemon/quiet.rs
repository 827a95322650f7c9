//! The shipped programs on simulated boards.

use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};
use std::{fs, thread};

use afescan::afe::{Profile, Purpose};
use afescan::board::{Board, built_in_boards};
use afescan::cancel::Cancel;
use afescan::machine::{self, Course, Machine, View};
use afescan::transport::{self, Inputs, Levels, Outputs, Pin, Transport};
use afescan_client::{BUS_NAME, Knob, ROOT_PATH, Side};
use afescan_test_support::daemon::{Daemon, binary};
use afescan_test_support::process::{Usage, field};
use zbus::fdo::PeerProxy;

use crate::relay::{Detour, Relay};
use crate::{block_on, report};

const BOARD: &str = "sim-ht82v24";

pub fn idle(name: &str) {
    // A real board whose devices are missing shows the daemon without a simulator.
    let absent = concat!(env!("CARGO_MANIFEST_DIR"), "/config/boards/pi-ht82v24.toml");
    let nowhere = ["light.pins=[\"NOWHERE\"]"];
    let cases = [
        ("no simulator", absent, &nowhere[..]),
        ("no switches", BOARD, &["switches={}"]),
        ("after a scan", BOARD, &[]),
    ];
    for (wiring, board, overrides) in cases {
        let daemon = Daemon::board(board, overrides);
        if overrides.is_empty() {
            assert!(daemon.cli().args(["scan", "-o", "page.png"]).status().unwrap().success());
        }
        let wake_ups = || {
            let tasks = fs::read_dir(format!("/proc/{}/task", daemon.pid())).unwrap();
            let statuses =
                tasks.map(|task| fs::read_to_string(task.unwrap().path().join("status")));
            statuses.map(|status| field(&status.unwrap(), "voluntary_ctxt_switches")).sum::<u64>()
        };
        thread::sleep(Duration::from_secs(1));
        let before = wake_ups();
        thread::sleep(Duration::from_secs(5));
        let (rate, mib) = (
            (wake_ups() - before) as f64 / 5.0,
            Usage::of(daemon.pid()).resident_kib as f64 / 1024.0,
        );
        let status = fs::read_to_string(format!("/proc/{}/status", daemon.pid())).unwrap();
        let own = field(&status, "RssAnon") as f64 / 1024.0;
        let figures =
            format!("{mib:.1} MiB, of which {own:.1} is not code; {rate:.1} wake-ups a second");
        report::row(&format!("{name}, {wiring}"), &figures, Some(("under 10", mib < 10.0)));
    }
}

pub fn set_gain(name: &str) {
    let daemon = Daemon::board(BOARD, &[]);
    let [ping, set] = block_on(async {
        let scanner = daemon.client().await.scanner(BOARD).await.unwrap();
        let connection = scanner.proxy().inner().connection();
        let peer = PeerProxy::new(connection, BUS_NAME, ROOT_PATH).await.unwrap();
        let mut times = [Vec::new(), Vec::new()];
        for round in 0..4000 {
            tokio::time::sleep(Duration::from_millis(2)).await;
            let start = Instant::now();
            match round % 2 {
                0 => peer.ping().await.unwrap(),
                _ => drop(
                    scanner.afe().set(Knob::Gain, "red", 1.0 + (round % 5) as f64).await.unwrap(),
                ),
            }
            times[round % 2].push(start.elapsed().as_secs_f64() * 1e3);
        }
        times.map(|mut times| {
            times.sort_by(f64::total_cmp);
            [times[1000], times[1980]]
        })
    });
    let figures = format!(
        "{:.2} ms median, {:.2} ms p99 (Ping: {:.2} and {:.2})",
        set[0], set[1], ping[0], ping[1]
    );
    report::row(name, &figures, Some(("under 2", set[1] < 2.0)));
}

pub fn readme_scan(name: &str) {
    let mut scan = || {
        let home = tempfile::tempdir().unwrap();
        let mut afescan = Command::new(binary("afescan"));
        afescan.current_dir(&home).args([
            "--board",
            BOARD,
            "--state-dir",
            ".",
            "scan",
            "-o",
            "page.png",
        ]);
        assert!(afescan.status().unwrap().success());
    };
    let [seconds] = report::race(5, [&mut scan]);
    report::row(
        name,
        &format!("{seconds:.2} s, with its calibration"),
        Some(("under 2", seconds < 2.0)),
    );
}

/// Counts the calls to GPIO lines, each of which is one system call on Linux.
#[derive(Clone, Default)]
struct Counter(Arc<AtomicU64>);

struct Counted<T: ?Sized>(Counter, Arc<T>);

impl Detour for Counter {
    fn outputs(&self, _: &[Pin], outputs: Arc<dyn Outputs>) -> Arc<dyn Outputs> {
        Arc::new(Counted(self.clone(), outputs))
    }

    fn inputs(&self, inputs: Arc<dyn Inputs>) -> Arc<dyn Inputs> {
        Arc::new(Counted(self.clone(), inputs))
    }
}

impl Outputs for Counted<dyn Outputs> {
    fn set(&self, levels: Levels) -> transport::Result<()> {
        self.0.0.fetch_add(1, Ordering::Relaxed);
        self.1.set(levels)
    }
}

impl Inputs for Counted<dyn Inputs> {
    fn get(&self) -> transport::Result<Levels> {
        self.0.0.fetch_add(1, Ordering::Relaxed);
        self.1.get()
    }
}

pub fn gpio_calls(name: &str) {
    const LINES: usize = 20;
    for model in built_in_boards() {
        let mut board =
            Board::load(model, &["capture.kind=gpio", "capture.settle-lines=0"]).unwrap();
        // The mode is left to its default for this path.
        board.chip.mode.clear();
        let (profile, counter) = (Profile::new(&board).unwrap(), Counter::default());
        let view = View::new(&board, &profile, &[Side::Front], Purpose::Scan).unwrap();
        let devices: Arc<dyn Transport> =
            Arc::new(Relay(machine::connect(&board).unwrap(), counter.clone()));
        let mut machine = Machine::open(&board, profile, &devices, &Cancel::default()).unwrap();
        counter.0.store(0, Ordering::Relaxed);
        machine.capture(&view, Course::Here, LINES, |_| {}).unwrap();
        let samples = LINES * view.layout.taps.len() * view.layout.active.len();
        let calls = counter.0.load(Ordering::Relaxed) as f64 / samples as f64;
        report::row(&format!("{name}, {model}"), &format!("{calls:.1} a sample"), None);
    }
}
