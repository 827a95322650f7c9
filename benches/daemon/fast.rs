//! The daemon's own code, in a process of its own, on the devices of `playback`.

use std::io::{BufRead, BufReader, Lines};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::{env, fs};

use afescan::board::Board;
use afescan::service::{Boards, Config, daemon};
use afescan_client::{Bus, Scanner};
use afescan_test_support::daemon::{PrivateBus, binary, eventually};
use tempfile::TempDir;

use crate::{block_on, playback};

const BOARD: &str = "sim-ht82v48";
/// The chip's top rate, and room for a sheet of ten metres.
const OVERRIDES: [&str; 5] = [
    "capture.bridge.contract=1",
    "capture.bridge.pacing=free-running",
    "capture.bridge.pixel-rate=20e6",
    "area.height=10000",
    "motion.travel=10100",
];
/// At that rate both sides, at 8 bits, make as many bytes a second as samples.
pub const FULL_RATE: f64 = 120e6;

/// The state directory and the rate, if this process is to be the daemon.
pub fn arguments_if_serving() -> Option<Vec<String>> {
    let mut arguments = env::args().skip(1);
    (arguments.next()? == "--serve").then(|| arguments.collect())
}

pub fn serve(arguments: &[String]) {
    let board = Board::load(BOARD, &OVERRIDES).unwrap();
    let config = Config {
        boards: Boards::Named(vec![BOARD.to_owned()]),
        overrides: OVERRIDES.map(str::to_owned).to_vec(),
        state_dir: arguments[0].clone().into(),
        devices: Some(playback::devices(
            &board,
            arguments.get(1).map(|rate| rate.parse().unwrap()),
        )),
    };
    block_on(daemon::run(config, Bus::System)).unwrap();
}

pub struct FastDaemon {
    pub process: Child,
    pub bus: PrivateBus,
    reports: Lines<BufReader<ChildStdout>>,
    _state: TempDir,
}

impl FastDaemon {
    /// One that has calibrated, and whose pages come at `rate` or else as fast as it takes them.
    pub fn start(rate: Option<f64>) -> Self {
        let (bus, state) = (PrivateBus::start(), TempDir::new().unwrap());
        let mut command = bus.command(env::current_exe().unwrap());
        command.arg("--serve").arg(state.path()).args(rate.map(|rate| rate.to_string()));
        let mut process = command.stdout(Stdio::piped()).spawn().unwrap();
        let reports = BufReader::new(process.stdout.take().unwrap()).lines();
        let daemon = Self { process, bus, reports, _state: state };
        eventually("it calibrates", || {
            daemon.cli().arg("calibrate").output().unwrap().status.success()
        });
        daemon
    }

    pub fn cli(&self) -> Command {
        self.bus.command(binary("afescan"))
    }

    pub async fn scanner(&self) -> Scanner {
        self.bus.client().await.scanner(BOARD).await.unwrap()
    }

    /// The processor time that the last page's writer took, and the most bytes that it had waiting.
    pub fn writer_report(&mut self) -> (f64, f64) {
        let report = self.reports.next().unwrap().unwrap();
        let (seconds, backlog) = report.split_once(' ').unwrap();
        (seconds.parse().unwrap(), backlog.parse().unwrap())
    }

    /// The processor time that the whole process has taken, in seconds.
    pub fn cpu_seconds(&self) -> f64 {
        let stat = fs::read_to_string(format!("/proc/{}/stat", self.process.id())).unwrap();
        let ticks = stat.rsplit(')').next().unwrap().split_whitespace().skip(11).take(2);
        ticks.map(|ticks| ticks.parse::<f64>().unwrap()).sum::<f64>() / 100.0
    }
}

impl Drop for FastDaemon {
    fn drop(&mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
    }
}
