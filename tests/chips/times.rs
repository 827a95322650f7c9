//! The chip models hold a host to the times of their datasheets.

use afescan_test_support::violations::HT82V48_ON_GPIO;

use crate::bench::{Bench, board};
use crate::pins::Pins;

/// Each call takes 1 ns, so a time is its wait and one more.
fn fast(model: &str) -> Pins {
    let high: &[_] = if model == "ht82v42" { &[] } else { &["LOAD"] };
    Pins::new(model, "sim.faults.gpio-call-time=0.000001 capture.gpio.reset-sample=CDSCLK1", high)
}

#[test]
fn a_time_passes_at_its_limit_and_fails_a_nanosecond_under() {
    for (model, script, least, words) in [
        ("ht82v24", "ADC+ ? ADC-", 33, "ADCCLK's high time"),
        ("ht82v24", "ADC+ 99 ADC- ? ADC+", 33, "ADCCLK's low time"),
        ("ht82v24", "C1+ ? C1-", 15, "CDSCLK1's pulse"),
        ("ht82v24", "C2+ ? ADC+", 5, "CDSCLK2's rise"),
        ("ht82v24", "C1+ 99 C1- C2+ 99 ADC+ 99 C2- ? ADC-", 30, "CDSCLK2's fall"),
        ("ht82v24", "C1+ 99 C1- C2+ 99 C2- ? C1+", 30, "CDSCLK2 to CDSCLK1"),
        ("ht82v24", "ADC+ ? read", 12, "output delay"),
        ("ht82v24", "LOAD- 99 SDATA+ ? SCLK+", 10, "data's set-up"),
        ("ht82v24", "LOAD- 99 SCLK+ ? SDATA+", 10, "data's hold"),
        ("ht82v24", "LOAD- ? SCLK+", 10, "load line's set-up"),
        ("ht82v24", "C1+ 99 C1- ? CLK+", 5, "changed as it was being sampled"),
        ("ht82v36", "ADC+ ? ADC-", 80, "ADCCLK's high time"),
        ("ht82v36", "ADC+ 79 ADC- ? ADC+", 86, "ADCCLK's period"),
        ("ht82v36", "ADC+ 99 ADC- ? C1+", 2, "fall to CDSCLK1"),
        ("ht82v42", "C2+ ? ADC+", 6, "CDSCLK2's set-up"),
        ("ht82v42", "C2+ 99 ADC+ ? C2-", 3, "CDSCLK2's hold"),
        ("ht82v42", "C2+ 99 ADC+ 99 ADC-,C2- 99 CLK+ ? ADC+", 10, "before it had settled"),
        ("ht82v42", "SCLK+ ? SCLK-", 19, "SCK's high time"),
    ] {
        for (time, breaches) in [(least, &[][..]), (least - 1, &[words])] {
            let mut pins = fast(model);
            pins.play(&script.replace('?', &(time - 1).to_string()));
            pins.assert_breaches(breaches);
        }
    }
}

#[test]
fn the_ht82v24s_video_sample_may_end_before_its_clock_rises_or_after() {
    for order in ["C2- 40 ADC+", "ADC+ 40 C2-"] {
        let mut pins = fast("ht82v24");
        pins.play(&format!("C1+ 40 C1- 40 C2+ 40 {order} 40 ADC-"));
        pins.assert_breaches(&[]);
    }
}

#[test]
fn the_ht82v48_wants_a_square_clock_and_a_pulse_that_goes_with_it() {
    let [duty, skew] = HT82V48_ON_GPIO;
    for (pixel, breaches) in [
        ("C2+ 45 C2- 2 ADC+ 49 ADC- 49 ADC+ 49 ADC- 49 ADC+ 49 ADC-", &[][..]),
        ("C2+ 40 C2- 7 ADC+ 49 ADC- 49 ADC+ 49 ADC- 49 ADC+ 49 ADC-", &[skew]),
        ("C2+ 45 C2- 2 ADC+ 49 ADC- 49 ADC+ 43 ADC- 55 ADC+ 49 ADC-", &[duty]),
    ] {
        let mut pins = fast("ht82v48");
        pins.play("ADC+ 49 ADC-");
        pins.repeat(3, pixel);
        pins.assert_breaches(breaches);
    }
}

#[test]
fn gpio_breaks_those_two_limits_and_a_bridge_neither() {
    for (capture, expected) in [("gpio", &HT82V48_ON_GPIO[..]), ("stream", &[])] {
        let mut bench = Bench::new(&board("ht82v48", &format!("capture.kind={capture}")));
        let view = bench.views().remove(0);
        bench.line(&view);
        let mut found = bench.sim.take_violations();
        found.sort();
        assert_eq!(found, expected);
    }
}
