//! Where a scan's time goes, by the simulator's clock.

use afescan::summary::{Bottleneck, summary};
use afescan::transport::Transport;
use serde_json::json;

use crate::rig::Rig;

#[test]
fn the_parts_of_a_scan_add_up_to_the_clock() {
    for board in ["sim-ht82v24", "sim-ht82v42", "sim-ht82v48"] {
        let rig = Rig::small(board, &["switches={}"]);
        let clock = rig.world.clock();
        // The devices are open after this.
        rig.calibrate().unwrap();
        let began = clock.now();
        let time = rig.scan(&[json!({ "height": 5 })]).unwrap().time;
        let taken = (clock.now() - began).as_secs_f64();
        assert!((0.9 * taken..=taken).contains(&time.total()), "{board}: {time:?} of {taken} s");
    }
}

#[test]
fn only_a_cold_lamp_takes_time_to_warm_up() {
    let (lamp, leds) = (Rig::small("sim-ht82v24", &[]), Rig::small("sim-ht82v42", &[]));
    let scan = |rig: &Rig| rig.scan(&[json!({ "height": 1 })]).unwrap().time;
    let (cold, warm) = (scan(&lamp), scan(&lamp));
    // The simulated lamp's time constant is 4 s.
    assert!(cold.warm_up > 12.0 && cold.calibration > warm.calibration, "{cold:?}, {warm:?}");
    assert_eq!((warm.warm_up, scan(&leds).warm_up), (0.0, 0.0));
}

#[test]
fn capture_takes_the_light_and_travel_the_motor() {
    let rig = Rig::small("sim-ht82v24", &["area.height=297"]);
    let exposure = rig.calibrate().unwrap().taps[0].exposure_ms.0 / 1e3;
    let time = rig.scan(&[json!({ "top": 254, "height": 12.7, "resolution": 600 })]).unwrap().time;
    // 300 lines, after 6,000 steps out and before as many back, at 8,000 a second at most.
    assert!((300.0..450.0).contains(&(time.capture / exposure)), "{time:?}");
    assert!((1.5..2.2).contains(&time.travel), "{time:?}");
}

#[test]
fn the_estimate_of_a_page_is_near_its_time() {
    for (board, path, limit) in [
        ("sim-ht82v24", "capture.bridge.contract=2", Bottleneck::Light),
        ("sim-ht82v24", "capture.bridge.contract=1", Bottleneck::Light),
        ("sim-ht82v42", "capture.bridge.pixel-rate=50kHz", Bottleneck::ReadOut),
        ("sim-ht82v42", "motion.motor.steps-per-line=32", Bottleneck::Motor),
    ] {
        let rig = Rig::small(board, &["capture.bridge.contract=2", "exposure.fixed=true", path]);
        let estimate = summary(rig.scanner.board()).unwrap().page_time.unwrap();
        let taken = rig.scan(&[json!({ "quality": "normal" })]).unwrap().time.capture;
        // The estimate has the way back too.
        let motor = rig.scanner.board().motion.motor.as_ref().unwrap();
        let back = 30.0 / 25.4 * 600.0 * f64::from(motor.steps_per_line) / motor.max_rate.0;
        let ratio = estimate.seconds / (taken + back);
        assert!((0.85..1.15).contains(&ratio), "{board}, {path}: {estimate:?}, {taken} s");
        assert_eq!(estimate.limited_by, limit, "{board}, {path}");
    }
}
