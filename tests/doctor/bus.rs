//! Faults of the pixel bus, and wire facts that differ from those assumed.

use afescan::doctor::Check;

use crate::{MODELS, assert_clean, assert_finds, examine, prescription};

const WIDTHS: [usize; 5] = [8, 8, 8, 4, 16];

#[test]
fn each_line_stuck_either_way() {
    for (model, width) in MODELS.into_iter().zip(WIDTHS) {
        for (line, level) in (0..width).flat_map(|line| [(line, "low"), (line, "high")]) {
            let keys = format!("sim.faults.data-stuck-{level}=[{line}] sim.seed={line}");
            let words = [format!("D{line} "), format!("stuck {level};")];
            let report = assert_finds(model, &keys, Check::DataLines, &[&words[0], &words[1]]);
            assert_eq!(report.to_string().matches("stuck").count(), 1, "{report}");
        }
    }
}

#[test]
fn swapped_lines() {
    for (model, width) in MODELS.into_iter().zip(WIDTHS) {
        let last = width - 1;
        for (low, high) in [(0, 1), (1, 2), (0, last), (width / 2 - 1, width / 2), (last - 1, last)]
        {
            let keys = format!(
                "capture.kind=stream sim.faults.data-swapped=[{low},{high}] sim.seed={low}"
            );
            assert_finds(
                model,
                &keys,
                Check::DataLines,
                &[&format!("D{low} and D{high} are swapped")],
            );
        }
    }
}

#[test]
fn on_gpio_swapped_lines_can_be_put_right_in_the_board_file() {
    let report =
        assert_finds("ht82v36", "sim.faults.data-swapped=[2,5]", Check::DataLines, &["swapped"]);
    let pins = r#"capture.gpio.data=["D0","D1","D5","D3","D4","D2","D6","D7"]"#;
    assert_eq!(prescription(&report), pins);
}

/// The doctor asks for exactly the `facts` that the simulated chip has, and is then content.
#[track_caller]
fn assert_measures(model: &str, keys: &str, facts: &str) {
    let with = |prefix: &str| {
        facts.split(' ').map(|fact| format!("{prefix}.wire.{fact}")).collect::<Vec<_>>().join(" ")
    };
    let keys = format!("{keys} {}", with("sim"));
    let report = assert_finds(model, &keys, Check::Timing, &["measured"]);
    assert_eq!(prescription(&report), with("chip"), "{model} {keys}\n{report}");
    assert_clean(&examine(model, &format!("{keys} {}", with("chip"))), &keys);
}

#[test]
fn the_latency_is_measured() {
    for capture in ["capture.kind=gpio", "capture.kind=stream"] {
        for (model, latencies) in
            MODELS.into_iter().zip([[8, 12], [3, 10], [8, 13], [15, 24], [6, 10]])
        {
            for latency in latencies {
                assert_measures(model, capture, &format!("latency={latency}"));
            }
        }
    }
    assert_measures("ht82v42", "chip.mode.mode=2 chip.mode.del=1", "latency=21");
    assert_measures(
        "ht82v24",
        "chip.mode.format=wm-8x2 capture.bridge.pixel-rate=2e6",
        "latency=13",
    );
}

#[test]
fn the_phase_and_the_byte_order_are_measured() {
    for (model, phase) in MODELS.into_iter().zip([1, 1, 1, 0]) {
        assert_measures(model, "", &format!("phase={phase}"));
        assert_measures(model, "", "byte-order=\"low-first\"");
        assert_measures(model, "", &format!("byte-order=\"low-first\" latency=5 phase={phase}"));
    }
}

#[test]
fn the_offsets_sign_is_measured() {
    for model in MODELS {
        assert_measures(model, "", "offset-inverted=true");
    }
}

#[test]
fn a_wrong_fact_in_the_board_file_is_corrected() {
    let report = assert_finds("ht82v24", "chip.wire.latency=8", Check::Timing, &["latency 9"]);
    assert_eq!(prescription(&report), "chip.wire.latency=9");
}

#[test]
fn crossed_lines_and_another_latency_are_found_together() {
    let report = examine("ht82v24", "sim.faults.data-swapped=[3,6] sim.wire.latency=4");
    assert!(report.to_string().contains("D3 and D6 are swapped"), "{report}");
    assert_eq!(prescription(&report), "chip.wire.latency=4");
}
