use super::*;
use crate::afe::chips::ht82v48::CHIP;
use crate::units::{Gain, Millivolts};

const MODEL: &str = "ht82v48";

#[test]
fn gain_equation() {
    let law = (CHIP.gain)();
    assert_law(&law, 0.0005, [(0, 0.67), (32, 1.005), (511, 6.02)]);
    assert_law(&law, 1e-5, (0..512).map(|code| (code, 0.67 + 0.010_469_67 * f64::from(code))));
    assert_eq!([0.65, 1.0].map(|gain| law.nearest(Gain(gain)).unwrap().code), [0, 32]);
}

#[test]
fn offset_table_and_step() {
    let law = (CHIP.offset)();
    assert_law(&law, 0.005, [(0x00, -290.0), (0x80, 1.14), (0xFF, 290.0)]);
    assert_law(&law, 0.001, (0..256).map(|code| (code, -290.0 + 2.274_51 * f64::from(code))));
    assert_eq!(law.nearest(Millivolts(0.0)).unwrap().code, 0x80);
}

#[test]
fn setup_registers() {
    let power_on = "reference=external reference-range=avdd reference-code=0";
    assert_registers(
        MODEL,
        &[
            ("format=dual-8", 0, 0x07),
            ("format=afe1-16", 0, 0x47),
            ("format=single-10", 0, 0xC3),
            ("format=dual-8 msps=60", 0, 0x0F),
            ("format=dual-8 capture.bridge.pixel-rate=20e6", 0, 0x0F),
            ("format=dual-8 afe2=false", 0, 0x03),
            (power_on, 1, 0x00),
            (&format!("{power_on} range=1.2v"), 1, 0x01),
            (&format!("{power_on} line-clamp=true"), 1, 0x08),
            ("reference-range=avdd reference-code=9", 1, 0x92),
            ("sensor.rest-level=1060", 1, 0x66),
        ],
    );
    assert_eq!(register_in(&profile(MODEL, ""), Activity::default(), 0) & 1, 0);
    assert_eq!(profile(MODEL, "range=1.2v").full_scale, Millivolts(1200.0));
}

#[test]
fn output_formats() {
    // The second word of the first pixel is 0xABCD.
    let mut readout = [0; 20];
    readout[16..18].copy_from_slice(&[0xCD, 0xAB]);
    let greens = |settings: &str, wanted: &[&str], purpose| {
        let route = profile(MODEL, settings).route(wanted, purpose).unwrap();
        let lanes = route.bus.lanes.iter().filter(|lane| lane.input.starts_with("green"));
        let samples = lanes.map(|lane| (lane.channels[0], route.bus.sample(&readout, lane, 0)));
        (route.selector() >> 6, samples.collect::<Vec<_>>())
    };
    assert_eq!(greens("", &["red1", "red2"], Purpose::Scan), (0, vec![(1, 0xCD80), (4, 0xAB80)]));
    assert_eq!(greens("", &["red1"], Purpose::Scan), (1, vec![(1, 0xABCD)]));
    assert_eq!(greens("format=dual-8", &["red2"], Purpose::Measure), (2, vec![(4, 0xABCD)]));
    assert_eq!(greens("format=single-10", &["red1"], Purpose::Scan), (3, vec![(1, 0xABE0)]));
}

#[test]
fn frames() {
    let [first, last] = CHIP.frames else { panic!() };
    assert_eq!(
        [first.read(0), first.read(0x14), first.write(0x13, 0x80)],
        [0x8000, 0xD000, 0x4C80]
    );
    assert_eq!([last.read(0x14), last.write(0x13, 0x80)], [0xA400, 0x9880]);
}

#[test]
fn forbidden_combinations_and_rates() {
    assert_refused(
        MODEL,
        &[
            ("format=single-10 afe2=true", "chip.mode.format", "nothing selects"),
            ("format=afe2-16", "chip.mode.format", "AFE #1"),
            ("afe1=false", "chip.mode.afe1", "AFE #1"),
            ("line-clamp=true sensor.black=0", "chip.mode.line-clamp", "masked"),
            ("msps=50 capture.bridge.pixel-rate=17e6", "capture.bridge.pixel-rate", "16666667"),
            ("capture.bridge.pixel-rate=21e6", "capture.bridge.pixel-rate", "20000000"),
        ],
    );
    let duplex = profile(MODEL, "afe2=false").route(&["red1", "red2"], Purpose::Scan);
    assert_eq!(duplex.unwrap_err().key().unwrap(), "chip.mode.afe2");
}
