//! The simulator can tell: each classic mistake of a driver fails the conformance check.

use afescan::afe::Codes;
use afescan::units::Millivolts;

use crate::bench::{Bench, board};
use crate::datasheet::MODELS;

/// Whether the samples are right, on each capture path.
fn passes(model: &str, keys: &str) -> [bool; 2] {
    ["gpio", "stream"].map(|capture| {
        let mut bench = Bench::new(&board(model, &format!("capture.kind={capture} {keys}")));
        bench.spread_codes();
        bench.check_samples().is_ok()
    })
}

#[test]
fn a_swapped_byte_order_fails_unless_the_chip_has_it_too() {
    // The HT82V48's bus is as wide as its samples.
    for model in &MODELS[..4] {
        let swapped = "chip.wire.byte-order=low-first";
        assert_eq!(passes(model, swapped), [false; 2], "{model}");
        assert_eq!(passes(model, &format!("{swapped} sim.wire.byte-order=low-first")), [true; 2]);
    }
}

#[test]
fn a_latency_off_by_one_fails_unless_the_chip_has_it_too() {
    for (model, latency) in MODELS.into_iter().zip([9, 9, 9, 16, 7]) {
        assert_eq!(passes(model, &format!("chip.wire.latency={latency}")), [true; 2], "{model}");
        for wrong in [latency - 1, latency + 1] {
            let keys = format!("chip.wire.latency={wrong}");
            assert_eq!(passes(model, &keys), [false; 2], "{model} {wrong}");
            assert_eq!(passes(model, &format!("{keys} sim.wire.latency={wrong}")), [true; 2]);
        }
    }
}

#[test]
fn the_wrong_phase_fails_unless_the_chip_has_it_too() {
    for (model, wrong) in MODELS.into_iter().zip([1, 1, 1, 0]) {
        let keys = format!("chip.wire.phase={wrong}");
        assert_eq!(passes(model, &keys), [false; 2], "{model}");
        assert_eq!(passes(model, &format!("{keys} sim.wire.phase={wrong}")), [true; 2], "{model}");
    }
}

#[test]
fn a_flipped_offset_sign_fails() {
    for model in MODELS {
        let mut bench = Bench::new(&board(model, ""));
        bench.spread_codes();
        assert_eq!(bench.check_samples(), Ok(()));
        let meant = bench.machine.afe().codes().to_vec();
        let law = bench.machine.profile().offset.clone();
        let flipped = meant.iter().map(|&codes| {
            let value = law.at_code(codes.offset).unwrap().value;
            Codes { offset: law.closest(Millivolts(-value.0)).code, ..codes }
        });
        bench.machine.afe().set_codes(&flipped.collect::<Vec<_>>()).unwrap();
        assert!(bench.check_samples_against(&meant).is_err(), "{model}");
    }
}
