use super::*;
use crate::afe::chips::ht82v42::CHIP;
use crate::afe::chips::reference::{Reference, VRT};
use crate::units::{Gain, Millivolts};

const MODEL: &str = "ht82v42";
const CCD: &str = "sensor.polarity=falling";

#[test]
fn gain_table_and_formula() {
    let law = (CHIP.gain)();
    let by_formula = [(0, 0.669), (0x5C, 1.0), (0xC0, 2.163), (0xE0, 3.444), (0xFF, 8.087)];
    assert_law(&law, 0.0005, by_formula.into_iter().chain([(0x54, 0.959), (0x93, 1.420)]));
    assert_law(&law, 0.09, [(0, 0.68), (0xC0, 2.23), (0xE0, 3.5), (0xFF, 8.0)]);
    assert_law(
        &law,
        1e-9,
        (0..256).map(|code| (code, 1.0 / (1.0 + (92.0 - f64::from(code)) / 186.0))),
    );
    assert_eq!(law.nearest(Gain(1.0)).unwrap().code, 0x5C);
}

#[test]
fn offset_table_and_equation_4() {
    let law = (CHIP.offset)();
    assert_law(&law, 0.05, [(0, -315.0), (0x80, 1.24), (0xE1, 240.9), (0xFF, 315.0)]);
    assert_law(&law, 0.001, (0..256).map(|code| (code, -315.0 + 2.470_588 * f64::from(code))));
    assert_eq!(law.nearest(Millivolts(0.0)).unwrap().code, 0x80);
}

#[test]
fn rlc_dac() {
    let level =
        |ends_at_vrt, code| Reference { is_external: false, ends_at_vrt, code }.level(VRT).0;
    assert_eq!([level(false, 0), level(false, 15)], [400.0, 2995.0]);
    assert_eq!([level(true, 0), level(true, 15)], [400.0, 2050.0]);
    assert_registers(
        MODEL,
        &[
            ("sensor.rest-level=1060", 3, 0x16),
            ("sensor.rest-level=1090 reference-range=avdd", 3, 0x14),
            ("sensor.rest-level=2500", 2, 0x03),
            ("sensor.rest-level=2500", 3, 0x1C),
            ("sensor.rest-level=0", 2, 0x2B),
            ("chip.reference=1000", 2, 0x2B),
        ],
    );
}

#[test]
fn the_power_on_values_are_a_mode() {
    let defaults = "sampling=cds pgafs=bipolar reset-clamp=false color-select=intm";
    let rows = [(1, 0x0F), (2, 0x23), (3, 0x1F), (6, 0x05), (8, 0x00), (9, 0x00)];
    assert_registers(MODEL, &rows.map(|(address, value)| (defaults, address, value)));
}

#[test]
fn setup_registers() {
    assert_registers(
        MODEL,
        &[
            // The presets of the table of operating modes.
            ("sampling=cds", 1, 0x3F),
            ("pgafs=negative", 1, 0x2D),
            ("pgafs=negative mode=3", 1, 0x6D),
            ("mode=2 sampling=cds", 3, 0x0F),
            ("mode=3", 1, 0x7D),
            ("del=1", 2, 0x63),
            ("del=3", 2, 0xE3),
            ("cdsref=3 reference-code=2", 3, 0x32),
            ("color-select=auto-cycle", 6, 0x07),
            ("color-select=monochrome", 6, 0x04),
            ("reset-clamp=true", 6, 0x0F),
            ("vsmp-detect=true", 8, 0x11),
            ("vsmp-edge=falling vdel=7", 8, 0x0F),
            ("clock-monitor=true", 9, 0x80),
        ],
    );
    let intm = profile(MODEL, "color-select=intm");
    let in_phase = |phase| register_in(&intm, Activity { awake: true, phase, selector: 0 }, 6);
    assert_eq!([0, 1, 2].map(in_phase), [0x05, 0x15, 0x25]);
}

#[test]
fn values_of_shipped_scanners() {
    let canon_4400f = &format!("{CCD} cdsref=2");
    let rows = [(canon_4400f.as_str(), 1, 0x2F), (canon_4400f, 2, 0x27), (canon_4400f, 3, 0x2F)];
    assert_registers(MODEL, &rows);
    assert_registers(MODEL, &[("", 1, 0x3D), ("", 2, 0x23)]);
    let power_save = profile(MODEL, "sampling=cds pgafs=bipolar");
    assert_eq!(register_in(&power_save, Activity::default(), 1), 0x0E);

    let frame = CHIP.frames[0];
    let writes = [(4, 0x80), (1, 2), (1, 0x3D), (0x20, 0xE1), (0x28, 0x93), (2, 0x24), (3, 0x2F)];
    let words = writes.map(|(address, value)| frame.write(address, value));
    assert_eq!(words, [0x0480, 0x0102, 0x013D, 0x20E1, 0x2893, 0x0224, 0x032F]);
    assert_eq!(frame.read(7), 0x1700);
}

#[test]
fn equations_6_to_10() {
    let transfer = |settings: &str| {
        let profile = profile(MODEL, settings);
        (profile.zero_code, profile.offset_sign, profile.caveat.is_none())
    };
    assert_eq!(transfer(""), (0.0, 1.0, true));
    assert_eq!(transfer(CCD), (0.0, -1.0, true));
    assert_eq!(transfer("pgafs=bipolar"), (32767.0, 1.0, true));
    assert_eq!(transfer("pgafs=negative"), (65535.0, 1.0, false));
    assert_eq!(transfer(&format!("{CCD} pgafs=bipolar")), (32768.0, -1.0, true));
    assert_eq!(transfer(&format!("{CCD} invert=false")), (65535.0, 1.0, false));
}

#[test]
fn operating_modes() {
    for (mode, dclks, rate, half_cycles) in
        [(1, 6, 5e6, 33), (2, 3, 10e6, 47), (3, 2, 15e6, 33), (4, 8, 3.75e6, 33)]
    {
        let settings = format!("mode={mode} capture.bridge.pixel-rate={rate}");
        let bus = route(MODEL, &settings).bus;
        assert_eq!((bus.period, bus.latency), (2 * dclks, half_cycles));
        assert_eq!(profile(MODEL, &settings).max_pixel_rate.0, rate);
    }
    assert_eq!(route(MODEL, "del=2").bus.latency, 33 + 8);
    assert_eq!(route(MODEL, "mode=2 del=2").bus.latency, 47 + 12);
    assert_eq!(calls(&route(MODEL, "capture.kind=gpio")), (5, 4));
}

#[test]
fn forbidden_combinations_and_rates() {
    assert_refused(
        MODEL,
        &[
            ("mode=3 sampling=cds", "chip.mode.sampling", "mode 3"),
            ("mode=2 cdsref=1", "chip.mode.cdsref", "mode 2"),
            ("mode=4 slow-ratio=9", "chip.mode.slow-ratio", "8, 10"),
            ("vdel=2 vsmp-detect=false", "chip.mode.vsmp-detect", "detector"),
            (r#"light.kind=lamp light.pins=["LAMP"]"#, "chip.mode.color-select", "LEDs"),
            (
                "color-select=intm capture.bridge.pacing=free-running",
                "chip.mode.color-select",
                "wait",
            ),
            ("mode=4", "capture.bridge.pixel-rate", "3750000"),
            ("control.speed=27e6", "control.speed", "26595745"),
        ],
    );
    let mut board = board(MODEL, "capture.kind=gpio");
    board.capture.gpio.as_mut().unwrap().clamp = None;
    assert_eq!(Profile::new(&board).unwrap_err().key().unwrap(), "capture.gpio.clamp");
    board.control.load = None;
    assert_eq!(Profile::new(&board).unwrap_err().key().unwrap(), "control.load");
}
