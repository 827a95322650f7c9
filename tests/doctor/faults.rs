//! Faults of the devices, the chip, the mechanics, the clock and the light.

use std::sync::Arc;

use afescan::cancel::Cancel;
use afescan::doctor::{self, Check, Status};
use afescan::sim::Simulator;
use afescan::transport::Transport;

use crate::{MODELS, SMALL, assert_clean, assert_finds, board, examine, prescription};

#[test]
fn a_missing_device() {
    let missing = |path| format!("sim.faults.missing-device={path}");
    let words = ["control.device", "/dev/spidev0.0 does not exist", "dtparam=spi=on"];
    let report = assert_finds("ht82v24", &missing("/dev/spidev0.0"), Check::Devices, &words);
    assert!(report.findings[2..].iter().all(|finding| finding.status == Status::Skipped));
    assert_finds("ht82v24", &missing("/dev/bridge"), Check::Devices, &["plug the bridge in"]);
    assert_finds(
        "ht82v24",
        "sim.faults.missing-pin=LAMP",
        Check::Devices,
        &["light.pins", "gpioinfo"],
    );
}

#[test]
fn a_device_without_permission() {
    let keys = "sim.faults.denied-device=/dev/spidev0.0";
    assert_finds("ht82v24", keys, Check::Devices, &["permission", "/dev/spidev0.0", "group"]);
}

#[test]
fn a_pin_in_use_and_by_whom() {
    let keys = "sim.faults.busy-pin=STEP sim.faults.busy-pin-holder=pwm-fan";
    assert_finds("ht82v36", keys, Check::Devices, &["motion.motor.step", "STEP", "pwm-fan"]);
}

#[test]
fn every_device_at_fault_is_named_at_once() {
    let report =
        examine("ht82v24", "sim.faults.busy-pin=HOME sim.faults.denied-device=/dev/bridge");
    assert!(report.to_string().contains("has 2 problems"), "{report}");
}

#[test]
fn no_chip() {
    for model in MODELS {
        assert_finds(model, "sim.faults.no-chip=true", Check::Chip, &["no chip answers"]);
    }
    let deaf = "sim.faults.no-chip=true control.read-back=false";
    assert_finds("ht82v24", deaf, Check::DataLines, &["never changes"]);
}

#[test]
fn the_wrong_chip() {
    for named in MODELS {
        for fitted in MODELS.into_iter().filter(|fitted| *fitted != named) {
            let keys = format!("sim.chip={fitted} control.load=LOAD");
            let report = assert_finds(named, &keys, Check::Chip, &[&fitted.to_uppercase()]);
            assert_eq!(prescription(&report), format!("chip.model=\"{fitted}\""));
        }
    }
}

#[test]
fn an_ht82v48_works_after_the_frames_of_another_chip() {
    // An HT82V24's red offset is, to an HT82V48, its test register.
    let right = board("ht82v48", SMALL);
    let sim = Simulator::new(&right).unwrap();
    let transport: Arc<dyn Transport> = Arc::new(sim.clone());
    let (device, speed) = (right.control.device.as_ref().unwrap(), right.control.speed);
    transport.spi(device, speed).unwrap().transfer(&mut [0x51, 0xA5]).unwrap();
    assert!(sim.take_violations().concat().contains("register 0x14"));
    let report = doctor::examine(&right, &transport, &Cancel::default()).unwrap();
    assert!(report.is_healthy() && sim.take_violations().is_empty(), "{report}");
}

#[test]
fn the_advice_for_spi_suits_the_controller() {
    let second = "control.device=/dev/spidev1.0 sim.faults.missing-device=/dev/spidev1.0";
    assert_finds("ht82v24", second, Check::Devices, &["dtoverlay=spi1-1cs"]);
    let held = "sim.faults.busy-pin=STEP sim.faults.busy-pin-holder=spi0";
    assert_finds("ht82v24", held, Check::Devices, &["motion.motor.step", "as a chip select"]);
}

#[test]
fn the_ht82v16s_frame() {
    for (stated, real) in [(16, 12), (16, 15), (12, 16), (15, 12)] {
        let keys = format!("chip.wire.frame-bits={stated} sim.wire.frame-bits={real}");
        let report = assert_finds("ht82v16", &keys, Check::Chip, &[&format!("{real} bits")]);
        assert_eq!(prescription(&report), format!("chip.wire.frame-bits={real}"));
        assert_eq!(
            report.findings.last().unwrap().status,
            Status::Ok,
            "the rest is still examined"
        );
    }
}

#[test]
fn a_mode_that_does_not_suit_the_sensor() {
    let report = examine("ht82v24", "chip.mode.sampling=sha");
    assert_eq!(
        (report.findings[0].check, report.findings[0].status),
        (Check::Mode, Status::Failed)
    );
    assert!(report.to_string().contains("light lowers the samples"), "{report}");
    assert_finds("ht82v24", "chip.mode.vdel=1", Check::Mode, &["chip.mode.vdel"]);
}

#[test]
fn no_home_switch() {
    assert_finds(
        "ht82v24",
        "sim.faults.no-home-switch=true",
        Check::Motion,
        &["home switch did not close"],
    );
    assert_finds("ht82v36", "sim.faults.dead-motor=true", Check::Motion, &["the motor turns"]);
}

#[test]
fn an_open_cover() {
    assert_finds("ht82v24", "sim.faults.cover-open=true", Check::Motion, &["cover is open"]);
}

#[test]
fn a_clock_too_slow_for_the_sensor() {
    // At the pace of a Raspberry Pi 4, five calls a pixel make 133 000 pixels a second.
    let pi = "sim.faults.gpio-call-time=0.0015";
    let keys = format!("{pi} sensor.min-pixel-rate=200000");
    assert_finds(
        "ht82v36",
        &keys,
        Check::Clock,
        &["GPIO clocks 13", "needs 200000", "use a bridge"],
    );
    assert_clean(&examine("ht82v36", &format!("{pi} sensor.min-pixel-rate=100000")), "fast enough");
    assert_finds(
        "ht82v24",
        "sensor.min-pixel-rate=4.5e6",
        Check::Clock,
        &["4000000", "pixel-rate"],
    );
}

#[test]
fn a_clock_too_slow_for_the_exposure() {
    let report = examine("ht82v24", "capture.kind=gpio sim.faults.gpio-call-time=0.05");
    let clock = report.findings.iter().find(|finding| finding.check == Check::Clock).unwrap();
    assert!(clock.status == Status::Warning && clock.message.contains("no exposure"), "{report}");
}

#[test]
fn a_dead_lamp() {
    for model in MODELS {
        assert_finds(
            model,
            "sim.faults.dead-lamp=true",
            Check::Light,
            &["changes nothing", "light.pins"],
        );
    }
    assert_finds("ht82v24", "sim.faults.missing-strip=true", Check::Light, &["white strip"]);
}

#[test]
fn a_dead_led() {
    for model in ["ht82v36", "ht82v42", "ht82v48"] {
        assert_finds(model, "sim.faults.dead-led=green", Check::Light, &["green LED", "LED_GREEN"]);
    }
}

#[test]
fn an_input_without_a_signal() {
    for (model, input) in [("ht82v24", "red"), ("ht82v16", "blue"), ("ht82v48", "green2")] {
        let keys = format!("sim.faults.stuck-channel={input}");
        assert_finds(model, &keys, Check::Light, &[&format!("input `{input}`")]);
    }
}
