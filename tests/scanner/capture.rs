//! One suite for every capture path, framing and pacing.

use afescan::board::Faults;
use afescan::units::Milliseconds;
use afescan_client::ErrorKind;
use afescan_test_support::picture::{Picture, linear};
use serde_json::json;

use crate::pictures::copy;
use crate::rig::{Rig, assert_fails};

/// The overrides for each way that pixels can come.
fn paths() -> Vec<[String; 3]> {
    let path = |kind, framing, pacing| {
        [("kind", kind), ("bridge.framing", framing), ("bridge.pacing", pacing)]
            .map(|(key, value)| format!("capture.{key}={value}"))
    };
    let mut paths = vec![path("gpio", "framed", "triggered")];
    for kind in ["stream", "iio", "spi"] {
        for framing in ["framed", "bare"] {
            paths.extend(["triggered", "free-running"].map(|pacing| path(kind, framing, pacing)));
        }
    }
    paths
}

fn on_every_path(boards: &[&str], more: &[&str], test: impl Fn(&Rig, &str)) {
    for (board, path) in
        boards.iter().flat_map(|board| paths().into_iter().map(move |path| (board, path)))
    {
        let path = path.each_ref().map(String::as_str);
        test(&Rig::small(board, &[&path, more].concat()), &format!("{board} {path:?}"));
    }
}

#[test]
fn every_path_carries_each_width_of_bus() {
    on_every_path(&["sim-ht82v24", "sim-ht82v42", "sim-ht82v48"], &[], |rig, path| {
        copy(rig).assert_faithful(path);
    });
}

#[test]
fn stale_bytes_and_broken_up_reads_do_no_harm() {
    let faults = [
        "sim.faults.stale-bytes=777",
        "sim.faults.short-reads=true",
        "sim.faults.interrupted-reads=0.2",
    ];
    on_every_path(&["sim-ht82v24"], &faults, |rig, path| copy(rig).assert_faithful(path));
}

#[test]
fn a_preview_takes_fewer_lines_of_the_same_page() {
    on_every_path(&["sim-ht82v42"], &[], |rig, path| {
        let ramp = Picture::from_fn(240, 480, |_, y, _| 0.2 + y as f64 / 640.0);
        rig.load(&[&ramp]);
        let scan = |preview| {
            let settings = json!({ "resolution": 75, "height": 20.32, "preview": preview });
            rig.scan(&[settings]).unwrap().pages.remove(0)
        };
        assert!(scan(true).psnr(&scan(false)) >= 40.0, "{path}");
    });
}

#[test]
fn spi_lines_longer_than_the_kernel_allows_come_in_pieces() {
    // 12 KB a read-out, against a `bufsiz` of 4096.
    assert!(
        Rig::small("sim-ht82v24", &["capture.kind=spi", "sensor.pixels=2000"]).copy_photograph()
            >= 35.0
    );
}

#[test]
fn gpio_lines_that_the_scheduler_overexposed_are_taken_again() {
    for board in ["sim-ht82v24", "sim-ht82v36"] {
        let rig = Rig::small(board, &["capture.kind=gpio", "sim.faults.late-wakeups=0.2"]);
        let rows = rig.scan_flat(0.8, 200, json!({})).unwrap().pages[0].row_means(1);
        let band = rows.iter().map(|row| (row / linear(0.8) - 1.0).abs()).fold(0.0, f64::max);
        assert!(band < 0.012, "{board}: {band}");

        let always =
            Faults { late_wakeups: 1.0, late_by: Some(Milliseconds(500.0)), ..Faults::default() };
        rig.world.set_faults(always);
        assert_fails(rig.scan(&[]), ErrorKind::Hardware, &["exposed for", "load"]);
    }
}

#[test]
fn a_host_that_is_too_slow_for_a_limit_says_so_with_the_page() {
    let limit =
        r#"sensor.clocking.limits=[{name="tSH",from="start rises",to="start falls",max=5000}]"#;
    let warnings = |call_time| {
        let rig = Rig::small("sim-ht82v36", &[limit, call_time]);
        let scanned = rig.scan(&[json!({ "height": 1 })]).unwrap();
        rig.world.take_violations();
        scanned.warnings.concat()
    };
    assert_eq!(warnings("sim.faults.gpio-call-time=0.0012"), "");
    assert!(warnings("sim.faults.gpio-call-time=0.006").contains("tSH (from sensor-start rises"));
}
