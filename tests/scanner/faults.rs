//! Each fault in the middle of a page has its named error, and the next scan is right.

use afescan_client::ErrorKind::{self, CoverOpen, Hardware, Jammed, Overrun};
use afescan_client::ScannerState;
use afescan_test_support::daemon::eventually;
use afescan_test_support::picture::Picture;

use crate::pictures::copy;
use crate::rig::{Rig, assert_fails};

const BARE: &str = "capture.bridge.framing=bare";
const FREE: &str = "capture.bridge.pacing=free-running";
const DEAF: &str = "control.read-back=false";

#[track_caller]
fn strikes(board: &str, wiring: &[&str], fault: &str, kind: ErrorKind, words: &str) {
    let rig = Rig::small(board, &[wiring, &[&format!("sim.faults.{fault}=40")]].concat());
    let original = Picture::photograph(1, 240, 96);
    rig.load(&[&original]);
    assert_fails(rig.scan(&[rig.framing(&original)]), kind, &[words]);
    assert!(!rig.world.is_light_on() && !rig.world.is_motor_on(), "{fault}");
    eventually("it is in order", || rig.scanner.status().state == ScannerState::Idle);
    // A chip that has reset is clocked in the wrong mode until that is found.
    rig.world.take_violations();
    copy(&rig).assert_faithful(fault);
}

#[test]
fn calls_to_the_kernel_that_fail() {
    strikes("sim-ht82v24", &[], "read-fails-at", Hardware, "/dev/bridge");
    strikes("sim-ht82v24", &[], "spi-fails-at", Hardware, "/dev/spidev0.0");
    strikes("sim-ht82v36", &[], "gpio-fails-at", Hardware, "/dev/gpiochip0");
}

#[test]
fn a_device_that_vanishes_and_returns() {
    for kind in ["gpio", "stream", "iio", "spi"] {
        let wiring = format!("capture.kind={kind}");
        strikes("sim-ht82v24", &[&wiring], "device-vanishes-at", Hardware, "No such device");

        let rig = Rig::small("sim-ht82v24", &[&wiring]);
        rig.calibrate().unwrap();
        rig.world.replug();
        copy(&rig).assert_faithful(format!("{kind}, replugged between jobs"));
    }
}

#[test]
fn registers_that_change_by_themselves() {
    strikes("sim-ht82v16", &[], "bit-flips-at", Hardware, "");
    strikes("sim-ht82v16", &[DEAF], "bit-flips-at", Hardware, "");
    for board in ["sim-ht82v24", "sim-ht82v36", "sim-ht82v42", "sim-ht82v48"] {
        strikes(board, &[], "chip-resets-at", Hardware, "");
        strikes(board, &[DEAF], "chip-resets-at", Hardware, "");
    }
}

#[test]
fn a_stream_that_slips_stalls_or_overruns() {
    for wiring in [&[][..], &[FREE], &[BARE], &[BARE, FREE]] {
        for fault in ["bytes-lost-at", "bytes-added-at", "nibble-lost-at", "stream-stalls-at"] {
            strikes("sim-ht82v42", wiring, fault, Hardware, "");
        }
        strikes("sim-ht82v42", wiring, "overrun-at", Overrun, "dropped data");
    }
}

#[test]
fn a_bare_stream_that_slips_by_whole_pixels() {
    let slip = [BARE, FREE, "sim.faults.byte-count=12"];
    for fault in ["bytes-lost-at", "bytes-added-at"] {
        strikes("sim-ht82v24", &slip, fault, Hardware, "lost or gained bytes");
    }
}

#[test]
fn light_and_mechanics() {
    strikes("sim-ht82v24", &[], "lamp-dies-at", Hardware, "lamp");
    strikes("sim-ht82v24", &[], "carriage-stalls-at", Jammed, "carriage lost");
    strikes("sim-ht82v24", &[], "cover-opens-at", CoverOpen, "cover");
    strikes("sim-ht82v48", &[], "jam-at", Jammed, "jam");
}
