//! The sensor models, clocked by hand as their timing charts say, and otherwise.

use crate::pins::Pins;

/// A lamp that gives a tenth of a swing of 1 V in a millisecond, on one output of 12 pixels.
const SENSOR: &str = r#"sensor.pixels=12 sensor.outputs=single sensor.inputs=["red"]
    sensor.row-offsets=[0,0,0] sensor.saturation=1000 sim.sensor.sensitivity=0.1
    chip.reference=1500 capture.flush-pixels=40"#;
const ACTIVE: usize = 12;

/// The HT82V24's configuration for one channel, with CDS and without.
const CDS: u16 = 0x0018;
const SHA: u16 = 0x0008;
const LATENCY: usize = 9;
/// Codes for a volt at the chip's lowest gain.
const VOLT: f64 = 65535.0 / 2.0 * 6.0 / 5.85;
const EXPOSURE: &str = "LIGHT+ 3000000 LIGHT-";

fn pins(keys: &str, high: &[&str], configuration: u16) -> Pins {
    let mut pins = Pins::new("ht82v24", &format!("{SENSOR} {keys}"), &[high, &["LOAD"]].concat());
    pins.write(configuration);
    pins
}

/// Clocks so many `periods` out with the script of a `pixel`, and gives their volts.
fn read(pins: &mut Pins, periods: usize, pixel: &str) -> Vec<f64> {
    pins.words.clear();
    pins.repeat(periods + LATENCY, pixel);
    pins.words
        .chunks(2)
        .skip(LATENCY)
        .map(|bytes| f64::from(bytes[0] << 8 | bytes[1]) / VOLT)
        .collect()
}

/// Each pixel's distance from the `dark` level, in halves of `white`.
fn halves(volts: &[f64], dark: f64, white: f64) -> String {
    volts.iter().map(|volts| format!("{:.0}", 2.0 * (volts - dark).abs() / white)).collect()
}

/// Three milliseconds of the lamp, whose colours the sensor weighs as luminance does.
const WHITE: f64 = 0.3 * (0.2126 * 0.85 + 0.7152 + 0.0722 * 0.7);

mod tcd1708d {
    use super::*;

    const GATE: &str = "200 SH+ 1400 SH- 200";
    const PIXEL: &str = "CLK-,CLK2+ RS+ CP+ RS- CP- C1+ C1- CLK+,CLK2- C2+ C2- ADC+ read ADC- read";
    const PERIODS: usize = 64 + ACTIVE + 8;

    fn part() -> Pins {
        let keys = r#"sim.sensor.part=tcd1708d capture.gpio.sensor-reset=RS capture.gpio.sensor-clamp=CP
            capture.gpio.sensor-clock=["PHI1",{name="PHI2",active-low=true}]"#;
        pins(keys, &["CLK"], CDS)
    }

    fn picture(pins: &mut Pins, gate: &str, pixel: &str) -> String {
        pins.play(&format!("{EXPOSURE} {gate}"));
        halves(&read(pins, PERIODS, pixel), 0.0, WHITE)
    }

    /// 13 dummy and 48 shielded pixels, 3 lit ones on each side, 4 dummies and a test pixel.
    fn chart() -> String {
        format!("{}{}00002", "0".repeat(61), "2".repeat(3 + ACTIVE + 3))
    }

    #[test]
    fn gives_the_pixels_of_its_chart() {
        let mut pins = part();
        assert_eq!(picture(&mut pins, GATE, PIXEL), chart());
        pins.assert_breaches(&[]);
    }

    #[test]
    fn clocked_wrongly_it_gives_another_picture() {
        let (no_reset, stuck) =
            (PIXEL.replace("RS+ CP+ RS-", "CP+"), PIXEL.replace("CLK2+", "CLK2-"));
        let late_clamp =
            "CLK-,CLK2+ RS+ RS- C1+ C1- CP+ CLK+,CLK2- CP- C2+ C2- ADC+ read ADC- read";
        let black = "0".repeat(PERIODS);
        for (gate, pixel, expected, breaches) in [
            // The output fills up after five pixels and a bit.
            (GATE, &*no_reset, format!("{:0<PERIODS$}", "0".repeat(61) + "222221"), &["no RS"][..]),
            ("CLK-,CLK2+ 200 SH+ 1400 SH- 200 CLK+,CLK2-", PIXEL, black.clone(), &["phi1 was low"]),
            ("200 SH+ 400 SH- 200", PIXEL, chart().replace('2', "1"), &["(t3) was under 1000"]),
            (GATE, &stuck, black, &["same level"]),
            // The clamp takes each pixel off the output, and off the next reset level.
            (GATE, late_clamp, format!("0{}", &chart()[..PERIODS - 1]), &["(t15)"]),
        ] {
            let mut pins = part();
            assert_eq!(picture(&mut pins, gate, pixel), expected, "{breaches:?}");
            pins.assert_breaches(breaches);
        }
    }

    #[test]
    fn each_time_around_the_gate_is_checked() {
        let no_clamp = PIXEL.replace("CP+ RS- CP-", "RS-");
        for (gate, pixel, breach) in [
            ("200 SH+ 5000 SH- 200", PIXEL, "(t3) was over 5000"),
            ("CLK-,CLK2+ CLK+,CLK2- SH+ 1400 SH- 200", PIXEL, "(t1)"),
            ("200 SH+ 1400 SH-", PIXEL, "(t5)"),
            ("CP+ CP- SH+ 1400 SH- 200", PIXEL, "(t18)"),
            ("200 SH+ 1400 SH- RS+ RS-", PIXEL, "(t19)"),
            ("RS+ 200 SH+ 1400 SH- RS- 200", PIXEL, "high during SH"),
            (GATE, &no_clamp, "no CP"),
        ] {
            let mut pins = part();
            picture(&mut pins, gate, pixel);
            pins.assert_breaches(&[breach]);
        }
    }

    #[test]
    fn a_second_pulse_discards_nothing_but_adds_to_what_is_in_the_register() {
        let mut pins = part();
        pins.play(&format!("{EXPOSURE} {GATE}"));
        assert_eq!(picture(&mut pins, GATE, PIXEL), chart().replace('2', "4"));
        pins.assert_breaches(&[]);
    }
}

mod tcd1304 {
    use super::*;

    const GATE: &str = "ICG- 400 SH+ 1000 SH- 1000 ICG+";
    const PIXEL: &str = "C2+ CLK- C2- CLK+ ADC+ CLK- read CLK+ ADC- CLK- read CLK+ 100 CLK- CLK+";
    const PERIODS: usize = 32 + ACTIVE + 14;
    /// The rest level, above the chip's reference.
    const DARK: f64 = 1.0;

    fn part(configuration: u16) -> Pins {
        let keys = "sim.sensor.part=tcd1304 capture.gpio.sensor-gate=ICG";
        pins(keys, &["CLK", "ICG"], configuration)
    }

    fn picture(pins: &mut Pins, before: &str, pixel: &str) -> String {
        pins.play(before);
        halves(&read(pins, PERIODS, pixel), DARK, WHITE)
    }

    /// D0 to D28 are dark, D29 and D35 half lit, D36 to D43 dark, and D44 and D45 lit.
    fn chart() -> String {
        format!("{}1{}1{}22", "0".repeat(29), "2".repeat(2 + ACTIVE + 3), "0".repeat(8))
    }

    #[test]
    fn gives_the_pixels_of_its_chart_and_only_the_light_since_the_shutter() {
        for before in [String::new(), format!("{EXPOSURE} SH+ 1000 SH-")] {
            let mut pins = part(SHA);
            assert_eq!(picture(&mut pins, &format!("{before} {EXPOSURE} {GATE}"), PIXEL), chart());
            pins.assert_breaches(&[]);
        }
    }

    #[test]
    fn without_icg_nothing_comes_out() {
        let mut pins = part(SHA);
        let picture = picture(&mut pins, &format!("{EXPOSURE} SH+ 1000 SH-"), PIXEL);
        assert_eq!(picture, "0".repeat(PERIODS));
        pins.assert_breaches(&["ICG was high"]);
    }

    #[test]
    fn cds_finds_no_difference() {
        let mut pins = part(CDS);
        pins.play(&format!("{EXPOSURE} {GATE}"));
        let volts = read(&mut pins, PERIODS, &format!("C1+ C1- {PIXEL}"));
        assert_eq!(halves(&volts, 0.0, WHITE), "0".repeat(PERIODS));
        pins.assert_breaches(&["has none"]);
    }

    #[test]
    fn each_of_its_times_is_checked() {
        let (slow, fast) = (PIXEL.replace("100", "1100"), PIXEL.replace("100", ""));
        for (gate, pixel, breach) in [
            ("ICG- 1000 SH+ 1000 SH- 1000 ICG+", PIXEL, "to SH was over 1000"),
            ("ICG- 400 SH+ 800 SH- 1000 ICG+", PIXEL, "SH's pulse"),
            ("ICG- 400 SH+ 1000 SH- 800 ICG+", PIXEL, "ICG's rise"),
            ("ICG- 400 SH+ 1000 SH- CLK- 1000 ICG+", PIXEL, "master clock was low"),
            (&format!("SH+ 1000 SH- {GATE}"), PIXEL, "exposure was under 10000"),
            (GATE, &slow, "too slowly"),
            (GATE, &fast, "clock period was under 250"),
        ] {
            let mut pins = part(SHA);
            picture(&mut pins, gate, pixel);
            pins.assert_breaches(&[breach]);
        }
    }
}

mod contact {
    use super::*;

    const PIXEL: &str = "CLK+ C2+ C2- CLK- ADC+ read ADC- read";
    const DARK: f64 = 0.1;

    fn part(keys: &str) -> Pins {
        pins(&format!("sensor.polarity=rising sensor.rest-level=1600 {keys}"), &[], SHA)
    }

    #[test]
    fn the_clocks_of_the_start_pulse_count_within_the_line() {
        for (name, start_clocks, dark, breaches) in [
            ("m118-232c3", 2, 38, &[][..]),
            ("m118-232c3", 1, 39, &[]),
            ("m118-232c3", 3, 37, &["number of clocks"]),
            ("m118-232c3", 0, 60, &["number of clocks"]),
            ("pi227", 1, 0, &[]),
        ] {
            let mut pins = part(&format!("sim.sensor.part={name}"));
            pins.play(&format!("{EXPOSURE} SH+ {} SH-", "CLK+ 100 CLK- ".repeat(start_clocks)));
            let expected = format!("{:0<60.60}", "0".repeat(dark) + &"2".repeat(ACTIVE));
            assert_eq!(halves(&read(&mut pins, 60, PIXEL), DARK, WHITE), expected, "{name}");
            pins.assert_breaches(breaches);
        }
    }

    /// A fast read-out, then one that takes 0.1 ms a pixel, with the lamp on throughout.
    #[test]
    fn with_no_transfer_gate_each_pixel_gathers_from_its_own_last_read_out() {
        let described = "sensor.dummy=0 sensor.black=0 sensor.skip=0 \
                         sensor.start-clocks=1";
        for (has_gate, growth) in [(true, 0.0), (false, WHITE / 30.0)] {
            let mut pins = part(&format!("{described} sim.sensor.transfer-gate={has_gate}"));
            pins.play("LIGHT+ SH+ CLK+ CLK- SH-");
            pins.repeat(40, "CLK+ CLK-");
            pins.play("3000000 SH+ CLK+ CLK- SH-");
            let volts = read(&mut pins, ACTIVE, &format!("{PIXEL} 99400"));
            for (pixel, volts) in volts.into_iter().enumerate() {
                let expected = DARK + WHITE + growth * pixel as f64;
                assert!((volts - expected).abs() < 0.002, "{pixel}: {volts}, not {expected}");
            }
            pins.assert_breaches(&[]);
        }
    }
}
