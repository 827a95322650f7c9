//! The far end of the guest's lines, tried with no guest: it and its boards must suit the daemon.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

#[expect(dead_code, reason = "only the virtio device asks for names and directions")]
#[path = "pins/src/bench.rs"]
mod bench;
#[path = "pins/src/bridge.rs"]
mod bridge;
mod guest;
#[path = "pins/src/wiring.rs"]
mod wiring;

use std::fs::File;
use std::io::{self, Read};
use std::process::Command;
use std::sync::Arc;

use afescan::board::Board;
use afescan::scanner::{Caller, Scanner};
use afescan::{sim, transport};
use futures_executor::block_on;
use serde_json::json;

use crate::bench::Bench;
use crate::guest::Guest;

type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
enum Error {
    #[error(transparent)]
    Simulator(#[from] sim::Error),
    #[error(transparent)]
    Transport(#[from] transport::Error),
    #[error(transparent)]
    Serial(#[from] io::Error),
    #[error("no room for line {0}")]
    NoRoom(transport::Line),
}

/// Scans the document of `run`, to the tolerance of `checks`.
fn scans_the_document(name: &str, channels: usize, overrides: &[&str]) {
    let folder = tempfile::tempdir().unwrap();
    let [source, picture, socket] = ["d.ppm", "d.png", "serial"].map(|it| folder.path().join(it));
    let path = format!("{}/tests/kernel/boards/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    let mut board = Board::load(&path, &[]).unwrap();

    let (width, step) = (board.sensor.pixels, if channels == 3 { 70 } else { 0 });
    let sample =
        |at: usize| 60 + (37 * (at / 3 % width) + 53 * (at / 3 / width) + step * (at % 3)) % 180;
    let samples: Vec<_> = (0..width * 4 * 3).map(|at| sample(at) as u8).collect();
    std::fs::write(&source, [format!("P6 {width} 4 255\n").as_bytes(), &samples].concat()).unwrap();
    assert!(Command::new("convert").args([&source, &picture]).status().unwrap().success());

    let document = format!("sim.document={}", picture.display());
    let real = Board::load(&path, &[&[&document, "sim.document-dpi=100"], overrides].concat());
    let bench = Bench::new(real.unwrap(), &socket).unwrap();
    // The daemon makes the edges that the guest's SPI driver would.
    let guest = Guest::new(bench, wiring::connect(&mut board).unwrap(), socket);
    let scanner = Scanner::start(board, Some(Arc::new(guest.clone())), folder.path()).unwrap();

    let (caller, mode) = (Caller("test".to_owned()), if channels == 3 { "color" } else { "gray" });
    let settings = json!({ "mode": mode, "resolution": 100, "height": 1.016 });
    let settings = settings.as_object().unwrap().clone().into_iter().collect();
    let job = scanner.scan(&caller, &settings).unwrap();
    let mut page = Vec::new();
    let (pipe, _) = block_on(job.next_page(&caller)).unwrap();
    File::from(pipe).read_to_end(&mut page).unwrap();
    block_on(job.wait()).unwrap();
    scanner.stop();

    assert_eq!(guest.findings(), [""; 0]);
    assert_eq!(page.len(), width * 4 * channels);
    let expected = samples.iter().step_by(3 / channels);
    let worst = page.iter().zip(expected).map(|(seen, meant)| seen.abs_diff(*meant)).max();
    assert!(worst <= Some(4), "{worst:?}");
}

#[test]
fn v24() {
    scans_the_document("v24", 3, &[]);
}

#[test]
fn v36() {
    scans_the_document("v36", 1, &["sim.flaws=false"]);
}

#[test]
fn v42() {
    scans_the_document("v42", 3, &[]);
}
