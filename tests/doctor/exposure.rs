//! Light that no exposure suits.

use afescan::doctor::Check;

use crate::{assert_clean, assert_finds, examine};

#[test]
fn saturation_is_found_whatever_the_board_says_of_the_swing() {
    let glare = "sim.faults.lamp-level=20 sim.sensor.saturation=1200";
    assert_finds("ht82v24", glare, Check::Exposure, &["saturates", "`exposure.min`"]);
    let fixed = "sim.faults.lamp-level=3 sim.sensor.saturation=900 exposure.fixed=true";
    assert_finds("ht82v42", fixed, Check::Exposure, &["saturates", "dim the light"]);
}

#[test]
fn blooming_is_found_and_a_slow_read_out_alone_is_no_fault() {
    let slow = "capture.kind=gpio sim.faults.gpio-call-time=0.002 sim.faults.lamp-level=4";
    let keys = format!("{slow} sim.sensor.blooming=0.05");
    assert_finds("ht82v24", &keys, Check::Exposure, &["blooms", "use a bridge"]);
    assert_clean(&examine("ht82v24", slow), slow);
}

#[test]
fn a_first_guess_that_is_far_off_is_no_fault() {
    for keys in ["exposure.initial=0.5", "sim.faults.lamp-level=10"] {
        assert_clean(&examine("ht82v24", keys), keys);
    }
}

#[test]
fn a_mode_that_reads_rightly_and_cannot_be_calibrated_is_found() {
    assert_finds("ht82v42", "chip.mode.pgafs=bipolar", Check::Exposure, &["beyond the offset DAC"]);
}
