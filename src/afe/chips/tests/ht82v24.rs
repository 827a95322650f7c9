use super::*;
use crate::afe::chips::ht82v24::CHIP;
use crate::timing::clock::{ADC, RESET_LEVEL, RESET_SAMPLE, VIDEO, VIDEO_SAMPLE};
use crate::units::{Gain, Millivolts};

const MODEL: &str = "ht82v24";

#[test]
fn gain_table_and_formula() {
    let law = (CHIP.gain)();
    assert_law(&law, 0.005, [(0, 1.026), (1, 1.039), (62, 5.57), (63, 6.0)]);
    assert_law(&law, 0.0005, [(0x2E, 2.599), (0x17, 1.471), (0x20, 1.772)]);
    assert_law(&law, 1e-9, (0..64).map(|g| (g, 378.0 / (368.55 - 4.85 * f64::from(g)))));
    assert_eq!(law.nearest(Gain(1.0)).unwrap().code, 0);
}

#[test]
fn offset_table_and_step() {
    let law = (CHIP.offset)();
    let table = [(0, 0.0), (1, 1.17), (0xFF, 300.0), (0x100, 0.0), (0x101, -1.17), (0x1FF, -300.0)];
    assert_law(&law, 0.01, table);
    assert_law(&law, 0.001, (0..256).map(|code| (code, 1.176_471 * f64::from(code))));
    assert_law(&law, 0.001, (0..256).map(|code| (0x100 + code, -1.176_471 * f64::from(code))));
    assert_eq!(law.steps().len(), 511);
    assert_eq!(law.nearest(Millivolts(-0.1)).unwrap().code, 0);
    assert!(law.at_code(0x100).unwrap().value.0.is_sign_positive());
}

#[test]
fn configuration_register() {
    assert_registers(
        MODEL,
        &[
            ("", 0, 0x038),
            ("channels=2", 0, 0x018),
            ("sampling=sha", 0, 0x028),
            ("clamp=3v", 0, 0x030),
            ("range=3v", 0, 0x03A),
            ("format=adi-8x1", 0, 0x039),
            ("format=adi-8x1 channels=1", 0, 0x019),
            ("format=wm-4x4", 0, 0x118),
            ("format=wm-8x2", 0, 0x139),
            ("format=wm-8x2 channels=1", 0, 0x119),
            ("format=wm-8x2 cdsref=1", 0, 0x179),
            ("format=wm-8x2 cdsref=2", 0, 0x1B9),
        ],
    );
    assert_eq!(register_in(&profile(MODEL, ""), Activity::default(), 0), 0x03C);
    assert_eq!(profile(MODEL, "range=3v").full_scale, Millivolts(3000.0));
}

#[test]
fn mux_register() {
    assert_registers(
        MODEL,
        &[
            ("", 1, 0x080),
            ("order=bgr", 1, 0x000),
            ("inputs=red", 1, 0x0C0),
            ("inputs=green", 1, 0x0A0),
            ("inputs=blue", 1, 0x090),
            ("inputs=red-blue", 1, 0x0D0),
            ("format=wm-8x2", 1, 0x088),
            ("format=wm-8x2 del=true", 1, 0x188),
            ("format=wm-8x2 vsmp-edge=falling vdel=5", 1, 0x085),
        ],
    );
    assert_eq!(inputs(&route(MODEL, "order=bgr")), ["blue", "green", "red"]);
    assert_eq!(inputs(&route(MODEL, "order=bgr inputs=red-green")), ["green", "red"]);
}

#[test]
fn the_inputs_follow_the_sensor() {
    let odd_even = r#"sensor.outputs=odd-even sensor.inputs=["red","blue"]"#;
    assert_eq!(inputs(&route(MODEL, odd_even)), ["red", "blue"]);
    assert_eq!(inputs(&route(MODEL, "channels=1")), ["green"]);
    assert_refused(MODEL, &[(&format!("{odd_even} channels=1"), "chip.mode", "\"blue\"")]);
}

#[test]
fn frames_of_shipped_scanners() {
    let word = |(address, value)| CHIP.frames[0].write(address, value);
    let plustek = [0xF8, 0x80, 0x2E, 0x17, 0x20, 0x109, 0x01, 0x104];
    let words: Vec<_> = (0..).zip(plustek).map(word).collect();
    assert_eq!(words, [0x00F8, 0x1080, 0x202E, 0x3017, 0x4020, 0x5109, 0x6001, 0x7104]);
    // D7 and D6 of the configuration are ignored in ADI mode.
    assert_registers(
        MODEL,
        &[("", 0, 0xF8 & 0x3F), ("clamp=3v", 0, 0x70 & 0x3F), ("inputs=blue", 0, 0x58 & 0x3F)],
    );
    let others = [(0, 0x70), (0, 0x58), (1, 0x90), (1, 0xA0)];
    assert_eq!(others.map(word), [0x0070, 0x0058, 0x1090, 0x10A0]);
}

#[test]
fn forbidden_combinations_and_rates() {
    const RATE: &str = "capture.bridge.pixel-rate";
    assert_refused(
        MODEL,
        &[
            ("format=wm-4x4 channels=3", "chip.mode.format", "one channel"),
            ("format=wm-8x2 channels=2", "chip.mode.format", "not two"),
            ("channels=1 inputs=red-blue", "chip.mode.inputs", "`channels` is 1"),
            ("cdsref=1", "chip.mode.cdsref", "wm-8x2"),
            ("del=true", "chip.mode.del", "wm-8x2"),
            ("vdel=1", "chip.mode.vdel", "wm-8x2"),
            ("vsmp-edge=falling", "chip.mode.vsmp-edge", "wm-8x2"),
            (
                "format=wm-4x4 sampling=sha vdel=7 sensor.dummy=3",
                "chip.mode.vdel",
                "4 dummy pixels",
            ),
            ("capture.bridge.pixel-rate=5.1e6", RATE, "5000000"),
            ("channels=2 capture.bridge.pixel-rate=7.6e6", RATE, "7500000"),
            ("channels=1 capture.bridge.pixel-rate=16e6", RATE, "15000000"),
        ],
    );
}

#[test]
fn the_edges_come_in_the_order_of_the_timing_table() {
    let (set, read) = (Step::Set, Step::Read);
    let expected = [
        set(RESET_LEVEL | RESET_SAMPLE),
        set(RESET_LEVEL),
        set(VIDEO | VIDEO_SAMPLE),
        set(VIDEO | VIDEO_SAMPLE | ADC),
        set(VIDEO | ADC),
        read,
        set(0),
        read,
    ];
    assert_eq!(route(MODEL, "channels=1").clocking().pixel, expected);
    assert_eq!(calls(&route(MODEL, "")), (10, 6));
}
