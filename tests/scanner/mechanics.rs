//! Motors, the light and the switches.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use afescan::board::Board;
use afescan::scanner::Event;
use afescan::transport::Pin;
use afescan_client::ErrorKind;
use afescan_test_support::daemon::eventually;
use afescan_test_support::picture::Picture;
use serde_json::json;

use crate::rig::{Rig, assert_fails, small_board};

#[test]
fn each_kind_of_motor_keeps_the_page_in_place_despite_backlash() {
    let geared = ["motion.motor.steps-per-line=4", "motion.motor.backlash=25"];
    let mut four_phase: Board = small_board("sim-ht82v24", &geared);
    let motor = four_phase.motion.motor.as_mut().unwrap();
    (motor.step, motor.direction, motor.enable) = (None, None, None);
    motor.coils = ["A", "B", "C", "D"].map(Pin::named).to_vec();
    for board in [small_board("sim-ht82v24", &geared), four_phase] {
        let rig = Rig::new(board);
        for _ in 0..2 {
            assert!(rig.copy_photograph() >= 45.0);
            assert!(!rig.world.is_motor_on() && rig.world.is_chip_asleep());
        }
    }
}

#[test]
fn homing_gives_up() {
    for (fault, cause) in [
        ("sim.faults.no-home-switch=true", "did not close"),
        ("sim.faults.dead-motor=true", "motor"),
    ] {
        let rig = Rig::small("sim-ht82v24", &[fault]);
        assert_fails(rig.scan(&[]), ErrorKind::Hardware, &["home switch", cause]);
        assert!(!rig.world.is_motor_on() && !rig.world.is_light_on());
        // The carriage has been driven against its stop, as it must be to find that out.
        rig.world.take_violations();
    }
}

#[test]
fn a_conveyor_needs_no_motor() {
    for path in [
        "capture.kind=gpio",
        "capture.bridge.pacing=triggered",
        "capture.bridge.pacing=free-running",
    ] {
        let rig = Rig::small("sim-ht82v24", &["motion.kind=continuous", path]);
        rig.calibrate().unwrap();
        let original = Picture::photograph(5, 240, 96);
        rig.load(&[&original]);
        let scanned =
            rig.scan(&[rig.framing(&original), json!({ "source": "continuous" })]).unwrap();
        assert!(scanned.pages[0].psnr(&original) >= 35.0 && scanned.warnings.is_empty(), "{path}");
    }
}

#[test]
fn the_lamp_stays_warm_for_its_idle_timeout_and_no_longer() {
    let after_a_scan = |timeout| {
        let rig = Rig::small("sim-ht82v24", &[timeout]);
        rig.scan(&[json!({ "height": 1 })]).unwrap();
        rig
    };
    assert!(after_a_scan("light.idle-timeout=3600").world.is_light_on());
    assert!(!after_a_scan("light.idle-timeout=0").world.is_light_on());
    let rig = after_a_scan("light.idle-timeout=0.1");
    eventually("the lamp going off", || !rig.world.is_light_on());
}

#[test]
fn cover_paper_and_button_are_followed_while_idle() {
    let rig = Rig::small("sim-ht82v48", &[]);
    let presses = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&presses);
    rig.scanner.watch(move |event| {
        counter.fetch_add(usize::from(event == Event::Button), Ordering::Relaxed);
    });
    rig.scan(&[json!({ "height": 1 })]).unwrap();
    assert_eq!(rig.scanner.status().paper_loaded, Some(false));

    rig.world.set_button(true);
    rig.load(&[&Picture::photograph(1, 240, 96)]);
    eventually("paper", || rig.scanner.status().paper_loaded == Some(true));
    rig.world.set_cover_open(true);
    eventually("the open cover", || rig.scanner.status().cover_open == Some(true));
    assert_eq!(presses.load(Ordering::Relaxed), 1);
    assert_fails(rig.scan(&[]), ErrorKind::CoverOpen, &["close it"]);
}
