//! The HT82V48 scanning both sides as fast as it can.

use std::fs::File;
use std::io;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use afescan_client::{Changes, Job, Scanner};
use afescan_test_support::process::Usage;

use crate::fast::{FULL_RATE, FastDaemon};
use crate::{block_on, report};

/// What passes in 60 s at that rate, with 1,794 pixel periods in each of a line's three read-outs.
const MINUTE_MM: f64 = 60.0 * 20e6 / (3.0 * 1794.0) / 600.0 * 25.4;

/// Starts a sheet, and a reader for each side.
async fn begin(scanner: &Scanner, millimetres: f64) -> (Job, Vec<JoinHandle<()>>) {
    let settings = Changes::new().with("source", "adf-duplex").with("resolution", 600);
    let job = scanner.scan(&settings.with("sheets", 1).with("height", millimetres)).await.unwrap();
    let mut readers = Vec::new();
    for _ in 0..2 {
        let mut rows = File::from(job.next_page().await.unwrap().unwrap().rows);
        let mut nowhere = File::create("/dev/null").unwrap();
        readers.push(thread::spawn(move || drop(io::copy(&mut rows, &mut nowhere))));
    }
    (job, readers)
}

async fn scan(daemon: &FastDaemon, millimetres: f64) -> afescan_client::Result<()> {
    let (job, readers) = begin(&daemon.scanner().await, millimetres).await;
    let ending = job.wait().await;
    readers.into_iter().for_each(|reader| reader.join().unwrap());
    ending
}

pub fn sustain(name: &str) {
    let mut daemon = FastDaemon::start(Some(FULL_RATE));
    let (start, before) = (Instant::now(), daemon.cpu_seconds());
    let ending = block_on(scan(&daemon, MINUTE_MM));
    let (seconds, (writer, backlog)) = (start.elapsed().as_secs_f64(), daemon.writer_report());
    let cores = (daemon.cpu_seconds() - before - writer) / seconds;
    let figures = format!(
        "{ending:?} after {seconds:.1} s, {cores:.2} cores, {:.2} MB at most in the bridge",
        backlog / 1e6
    );
    report::row(name, &figures, Some(("no loss, under 0.5", ending.is_ok() && cores < 0.5)));
}

pub fn memory(name: &str) {
    let [short, long] = [297.0, 2970.0].map(|millimetres| {
        let daemon = FastDaemon::start(Some(FULL_RATE));
        block_on(scan(&daemon, millimetres)).unwrap();
        Usage::of(daemon.process.id()).peak_kib as f64 / 1024.0
    });
    let figures =
        format!("{short:.1} MiB for A4, {long:.1} MiB for ten times that, simulator included");
    report::row(name, &figures, Some(("under 32", short.max(long) < 32.0)));
}

/// A job ends only after its light is off, so the wait for that is an upper bound.
pub fn cancel(name: &str) {
    let daemon = FastDaemon::start(Some(FULL_RATE));
    let worst = block_on(async {
        let (scanner, mut worst) = (daemon.scanner().await, Duration::ZERO);
        for round in 0..50 {
            let (job, _readers) = begin(&scanner, 2000.0).await;
            tokio::time::sleep(Duration::from_millis(200 + round)).await;
            let start = Instant::now();
            job.cancel().await.unwrap();
            job.wait().await.unwrap_err();
            worst = worst.max(start.elapsed());
        }
        worst.as_secs_f64() * 1e3
    });
    report::row(name, &format!("{worst:.1} ms, the worst of 50"), Some(("under 50", worst < 50.0)));
}
