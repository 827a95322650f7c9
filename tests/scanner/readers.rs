//! What a reader gets, however fast it reads.

use std::fs::File;
use std::io::Read;

use afescan::scanner::Error;
use afescan_client::{ErrorKind, PageInfo};
use afescan_test_support::daemon::eventually;
use futures_executor::block_on;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use serde_json::{Value, json};

use crate::rig::{Rig, assert_fails, caller};

/// With no noise, on a page of 10 MB at 600 dpi and 16 bits.
const LONG: [&str; 3] = ["sim.flaws=false", "area.height=297", "light.idle-timeout=0"];
const FREE: &str = "capture.bridge.pacing=free-running";

/// Scans a page, and calls `stall` after its first byte.
fn scan(rig: &Rig, settings: Value, stall: impl Fn()) -> (PageInfo, Vec<u8>, Result<(), Error>) {
    let job = rig.begin(&[settings]).unwrap();
    let (pipe, info) = block_on(job.next_page(&caller())).unwrap();
    let (mut pipe, mut rows) = (File::from(pipe), vec![0]);
    pipe.read_exact(&mut rows).unwrap();
    stall();
    pipe.read_to_end(&mut rows).unwrap();
    (info, rows, block_on(job.wait()))
}

fn long_page() -> Value {
    json!({ "resolution": 600, "depth": 16 })
}

/// Returns when capture has paused for the reader, or has ended.
fn until_capture_stops(rig: &Rig) {
    let mut before = None;
    eventually("capture stops", || {
        let now = rig.world.readouts();
        before.replace(now) == Some(now)
    });
}

#[test]
fn a_reader_that_stalls_gets_the_same_page() {
    for pacing in ["capture.bridge.pacing=triggered", FREE] {
        let rig = Rig::small("sim-ht82v24", &[&LONG[..], &[pacing]].concat());
        let prompt = scan(&rig, long_page(), || {});
        assert!(
            prompt.2.is_ok() && prompt == scan(&rig, long_page(), || until_capture_stops(&rig))
        );
    }
}

#[test]
fn a_reader_that_falls_behind_the_spool_gets_an_overrun() {
    let rig = Rig::small("sim-ht82v24", &[&LONG[..], &[FREE, "limits.spool-mib=1"]].concat());
    let stall = || eventually("the light goes off", || !rig.world.is_light_on());
    let (info, rows, ending) = scan(&rig, long_page(), stall);
    assert!((rows.len() as u64) < info.bytes());
    assert_fails(ending, ErrorKind::Overrun, &["1 MiB", "limits.spool-mib"]);
}

#[test]
fn the_bytes_delivered_are_always_those_announced() {
    let rigs = ["sim-ht82v16", "sim-ht82v42"].map(|board| Rig::small(board, &["area.height=6"]));
    let formats =
        [("color", 8, 24), ("color", 16, 48), ("gray", 8, 8), ("gray", 16, 16), ("lineart", 8, 1)];
    let share = || prop_oneof![Just(1e-6), Just(1.0), 0.001..1.0];
    let cases =
        (0..2_usize, 0..5_usize, 50..=600_u32, any::<bool>(), [share(), share(), share(), share()]);
    let config = Config {
        cases: 150,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    let check = |(rig, format, dpi, preview, [a, b, c, d]): (usize, usize, u32, bool, [f64; 4])| {
        let (mode, depth, bits) = formats[format];
        let (width, height) = (10.16 * a, 6.0 * b);
        let settings = json!({
            "mode": mode, "depth": depth, "resolution": dpi, "preview": preview,
            "width": width, "height": height, "left": (10.16 - width) * c, "top": (6.0 - height) * d,
        });
        let (info, rows, ending) = scan(&rigs[rig], settings, || {});
        prop_assert_eq!(ending, Ok(()));
        prop_assert_eq!(rows.len() as u32, (info.width * bits).div_ceil(8) * info.height);
        for (pixels, length) in [(info.width, width), (info.height, height)] {
            prop_assert!((f64::from(pixels) - length / 25.4 * f64::from(dpi)).abs() <= 1.0);
        }
        Ok(())
    };
    TestRunner::new(config).run(&cases, check).unwrap();
}
