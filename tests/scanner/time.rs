//! Where a scan's time goes, by the simulator's clock.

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
