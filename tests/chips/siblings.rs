//! What the WM8199's and the AD9826's datasheets add to Holtek's, in the models and in the drivers.

use afescan::afe::Profile;
use afescan::board::Board;
use afescan::sim::Simulator;
use afescan::transport::Transport;
use afescan::units::Hertz;

use crate::bench::{Bench, board};
use crate::pins::Pins;

const CCD: &str = "sensor.polarity=falling sensor.rest-level=2500";

/// The keys that a board's warnings are about.
fn warned(board: &Board) -> Vec<String> {
    Profile::new(board).unwrap().warnings.into_iter().map(|warning| warning.key).collect()
}

fn check(board: &Board) -> Result<(), String> {
    let mut bench = Bench::new(board);
    bench.spread_codes();
    bench.check_samples()
}

#[test]
fn the_ht82v42_clamps_by_its_pin_unless_that_cycles_the_colours() {
    for select in ["monochrome", "intm", "auto-cycle"] {
        // Only the clamp can bring the sensor's rest level to this reference.
        let keys = format!(
            "{CCD} capture.kind=gpio chip.mode.mode=1 chip.mode.sampling=sha chip.reference=500 \
             chip.mode.reset-clamp=true chip.mode.color-select={select}"
        );
        let mut board = board("ht82v42", &keys);
        assert_eq!((check(&board), warned(&board)), (Ok(()), vec![]), "{select}");
        if select == "auto-cycle" {
            continue;
        }

        let mut inverted = board.clone();
        inverted.capture.gpio.as_mut().unwrap().clamp.as_mut().unwrap().active_low = true;
        let mut held_low = Bench::wired(&board, &inverted).unwrap();
        held_low.spread_codes();
        assert!(held_low.check_samples().is_err(), "{select}");
        assert!(held_low.sim.take_violations().concat().contains("RLC/ACYC must be high"));

        board.capture.gpio.as_mut().unwrap().clamp = None;
        assert_eq!(warned(&board), ["capture.gpio.clamp"]);
    }
}

#[test]
fn the_ht82v24s_wm_bytes_change_as_the_clock_falls_after_16_and_a_half_cycles() {
    // The sensor rests a quarter of the range above the reference.
    let mut pins = Pins::new("ht82v24", "chip.reference=2000", &["LOAD"]);
    pins.write(0x0109);
    pins.write(0x10C8);
    pins.play("C1+ ADC+ read ADC-,C1- read");
    pins.repeat(19, "ADC+ read ADC- read");
    let mut expected = [0; 40];
    // 65535 x 6 / 5.85 / 4 is 41A4h.
    expected[33..37].copy_from_slice(&[0x41, 0x41, 0xA4, 0xA4]);
    assert_eq!(pins.words, expected);
    pins.assert_breaches(&[]);
}

#[test]
fn one_wm_channel_gets_six_clocks_for_cds_and_a_warning_at_two() {
    for (capture, format) in [("gpio", "wm-8x2"), ("stream", "wm-4x4")] {
        let keys = format!(
            "capture.kind={capture} chip.mode.format={format} chip.mode.channels=1 \
             capture.bridge.contract=2"
        );
        let suited = board("ht82v24", &keys);
        assert_eq!(Profile::new(&suited).unwrap().mode["clocks-per-channel"].to_string(), "6");
        assert_eq!((check(&suited), warned(&suited)), (Ok(()), vec![]));

        let hurried = board("ht82v24", &format!("{keys} chip.mode.clocks-per-channel=2"));
        assert!(warned(&hurried).contains(&"chip.mode.clocks-per-channel".to_owned()));
        assert!(check(&hurried).is_err());
    }
}

#[test]
fn a_bridge_with_a_built_in_waveform_keeps_its_two_clocks_and_gets_the_warning() {
    let keys = "capture.kind=stream chip.mode.format=wm-8x2 chip.mode.channels=1";
    let first = board("ht82v24", keys);
    assert_eq!(Profile::new(&first).unwrap().mode["clocks-per-channel"].to_string(), "2");
    assert_eq!(warned(&first), ["chip.mode.clocks-per-channel"]);
    let cured = board("ht82v24", &format!("{keys} chip.mode.clocks-per-channel=6"));
    assert_eq!((check(&cured), warned(&cured)), (Ok(()), vec![]));
}

#[test]
fn a_wm_master_clock_is_held_to_pulses_of_33_ns() {
    for (rate, is_legal) in [(2.5e6, true), (2.6e6, false)] {
        let keys = format!("chip.mode.format=wm-8x2 capture.bridge.pixel-rate={rate}");
        let board = board("ht82v24", &keys);
        assert_eq!((check(&board).is_ok(), warned(&board).is_empty()), (is_legal, is_legal));
    }
}

#[test]
fn the_ht82v42_is_read_back_no_faster_than_its_output_allows() {
    let keys = "control.kind=spi control.device=/dev/spidev0.0 control.load=LOAD";
    let fast = board("ht82v42", &format!("{keys} control.speed=26e6"));
    assert_eq!((check(&fast), warned(&fast)), (Ok(()), vec!["control.speed".to_owned()]));

    // The revision is 41h. Read too soon, each bit but the first is the one before.
    for (speed, revision) in [(16.6e6, 0x41), (20e6, 0x20)] {
        let sim = Simulator::new(&fast).unwrap();
        let mut spi = sim.spi("/dev/spidev0.0".as_ref(), Hertz(speed)).unwrap();
        let load = sim.outputs(fast.control.load.as_slice(), 0).unwrap();
        spi.transfer(&mut [0x17, 0x00]).unwrap();
        [1, 0].into_iter().for_each(|level| load.set(level).unwrap());
        let mut answer = [0; 2];
        spi.transfer(&mut answer).unwrap();
        assert_eq!((answer[0], sim.take_violations().is_empty()), (revision, revision == 0x41));
    }
}

#[test]
fn the_ht82v48s_narrow_reference_ends_at_its_vrt() {
    for (range, code) in [("2v", "13"), ("1.2v", "15")] {
        let board = board("ht82v48", &format!("sensor.rest-level=1850 chip.mode.range={range}"));
        assert_eq!(Profile::new(&board).unwrap().mode["reference-code"].to_string(), code);
        assert_eq!(check(&board), Ok(()));
    }
}
