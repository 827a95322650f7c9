use super::*;
use crate::afe::chips::ht82v16::CHIP;
use crate::timing::clock;
use crate::units::{Gain, Millivolts};

const MODEL: &str = "ht82v16";

#[test]
fn gain_is_coarse_times_fine() {
    let law = (CHIP.gain)();
    for (coarse, factor) in [(0x00, 1.0), (0x40, 5.0 / 3.0), (0x80, 7.0 / 3.0), (0xC0, 3.0)] {
        assert_law(&law, 1e-9, (0..32).map(|x| (coarse + x, factor * f64::from(31 + x) / 31.0)));
    }
    assert_eq!(law.steps().len(), 122);
    let error = law.at_code(0x20).unwrap_err().to_string();
    assert!(error.ends_with("0 to 31, 64 to 95, 128 to 159, 192 to 223"), "{error}");
}

#[test]
fn the_nearest_gain_is_found_among_all_pairs() {
    // 5/3 × 33/31 = 1.7742 ties with 55/31, and 5/3 × 34/31 = 1.828 beats 57/31 = 1.839.
    let code = |gain| (CHIP.gain)().nearest(Gain(gain)).unwrap().code;
    assert_eq!([1.774, 1.83, 1.838, 6.0].map(code), [0x18, 0x43, 0x1A, 0xDF]);
}

#[test]
fn offset_table_and_step() {
    let law = (CHIP.offset)();
    assert_law(&law, 0.05, [(0x00, -200.0), (0x80, 0.0), (0xFF, 198.4)]);
    assert_law(&law, 1e-9, (0..256).map(|code| (code, -200.0 + 1.5625 * f64::from(code))));
    assert_eq!(law.nearest(Millivolts(200.0)).unwrap().code, 0xFF);
}

#[test]
fn configuration_register() {
    assert_registers(
        MODEL,
        &[
            ("", 0, 0b0001_0000),
            ("clamp=none", 0, 0b0010_0000),
            ("sampling=cis cis-reference=internal", 0, 0b0110_0000),
            ("sampling=cis cis-reference=external", 0, 0b0110_0001),
            ("sampling=sha", 0, 0b1010_0000),
            ("vref=external", 0, 0b0001_1000),
            ("channels=1", 0, 0b0001_0010),
            ("sensor.polarity=rising sensor.rest-level=1400", 0, 0b0110_0000),
            ("sensor.polarity=rising sensor.rest-level=900", 0, 0b0110_0001),
            ("sensor.polarity=rising sensor.rest-level=0", 0, 0b1010_0000),
        ],
    );
}

#[test]
fn color_index_register() {
    for (index, order) in (0..).zip(["rgb", "rbg", "grb", "gbr", "brg", "bgr"]) {
        let settings = format!("order={order}");
        assert_eq!(register(MODEL, &settings, 7), index << 2);
        let initials: String =
            inputs(&route(MODEL, &settings)).iter().map(|name| &name[..1]).collect();
        assert_eq!(initials, order);
    }
    for (index, input) in (0..).zip(["red", "green", "blue"]) {
        assert_eq!(register(MODEL, &format!("channels=1 input={input}"), 7), index);
    }
}

#[test]
fn each_frame_length() {
    let words = |bits: u32| {
        let frame =
            CHIP.frame(&board(MODEL, &format!("chip.wire.frame-bits={bits}")).chip.wire).unwrap();
        [frame.write(5, 0xC3), frame.read(5)]
    };
    assert_eq!([16, 15, 12].map(words), [[0x50C3, 0xD000], [0x28C3, 0x6800], [0x5C3, 0xD00]]);
}

#[test]
fn one_channel_needs_no_adc_clock() {
    assert_eq!(profile(MODEL, "channels=1").waveform.lines() & clock::ADC, 0);
}

#[test]
fn forbidden_combinations_and_rates() {
    assert!(try_profile(MODEL, "control.speed=20e6 chip.wire.serial-limit=20e6").is_ok());
    assert_refused(
        MODEL,
        &[
            ("sampling=sha clamp=pixel", "chip.mode.clamp", "CDS"),
            ("cis-reference=external", "chip.mode.cis-reference", "CIS"),
            ("channels=2", "chip.mode.channels", "3, 1"),
            ("chip.wire.frame-bits=14", "chip.wire.frame-bits", "16 or 15 or 12"),
            ("control.speed=20e6", "control.speed", "chip.wire.serial-limit"),
            ("capture.bridge.pixel-rate=2.1e6", "capture.bridge.pixel-rate", "2000000"),
            ("channels=1 capture.bridge.pixel-rate=6e6", "capture.bridge.pixel-rate", "5000000"),
        ],
    );
}
