//! What holds for every chip.

use std::collections::BTreeSet;
use std::fmt::Debug;

use super::*;
use crate::afe::chips::ALL;
use crate::afe::register::Role;
use crate::board::{Mode, ModeValue};
use crate::timing::Line;
use crate::units::{Gain, Millivolts, Quantity};

fn round_trips<Q: Quantity + Debug>(law: &Law<Q>) {
    for setting in (0..=0x3FF).filter_map(|code| law.at_code(code).ok()) {
        let again = law.nearest(setting.value).unwrap();
        assert!((again.value.into() - setting.value.into()).abs() < 1e-9, "{setting:?}");
        assert!(again.code <= setting.code, "{setting:?} came back as {again:?}");
    }
    for pair in law.steps().windows(2) {
        let (low, high): (f64, f64) = (pair[0].value.into(), pair[1].value.into());
        assert!(low < high);
        let between = |part: f64| law.nearest(Q::from(low + part * (high - low))).unwrap().code;
        assert_eq!([0.0, 0.49, 0.51].map(between), [pair[0].code, pair[0].code, pair[1].code]);
    }
    let (min, max) = law.range();
    for beyond in [min.into() - 0.001, max.into() + 0.001, f64::NAN, f64::INFINITY] {
        let text = law.nearest(Q::from(beyond)).unwrap_err().to_string();
        assert!(text.contains(&format!("{} to {max}", min.into())), "{text}");
    }
}

#[test]
fn every_code_round_trips_and_a_value_between_takes_the_nearer() {
    for chip in ALL {
        round_trips(&(chip.gain)());
        round_trips(&(chip.offset)());
    }
}

#[test]
fn a_value_beyond_the_range_can_be_clamped() {
    let profile = profile("ht82v24", "");
    assert_eq!(profile.gain.closest(Gain(50.0)).code, 63);
    assert_eq!(profile.offset.closest(Millivolts(-1e9)).code, 0x1FF);
}

/// Every mode that differs from a built-in board's in one setting, and is legal.
fn neighbouring_modes() -> impl Iterator<Item = (Board, Profile)> {
    ALL.iter().flat_map(|chip| {
        let board = board(chip.model, "capture.kind=gpio sensor.dummy=8");
        let base = Profile::new(&board).unwrap();
        let changes = base.choices.clone().into_iter().flat_map(|(name, values)| {
            values.into_iter().map(move |value| Mode::from([(name.to_owned(), value)]))
        });
        changes
            .filter_map(move |change| Some((board.clone(), base.with_mode(&board, &change).ok()?)))
    })
}

#[test]
fn every_setup_register_is_written_within_its_bits() {
    for (_, profile) in neighbouring_modes() {
        let writes = profile.driver.setup(Activity { awake: true, phase: 2, selector: 0 });
        let setup = profile.registers().iter().filter(|register| register.role == Role::Setup);
        let expected: BTreeSet<_> = setup.map(|register| register.address).collect();
        assert_eq!(writes.iter().map(|write| write.0).collect::<BTreeSet<_>>(), expected);
        for (address, value) in writes {
            assert_eq!(value & !profile.chip.register(address).unwrap().mask, 0, "{profile:?}");
        }
    }
}

#[test]
fn every_pattern_reads_each_word_once_and_ends_low() {
    for (_, profile) in neighbouring_modes() {
        let route = profile.route(&profile.inputs[..1], Purpose::Scan).unwrap();
        assert_eq!(calls(&route).1 * route.bus.word_bits / 4, route.bus.period);
        let last_set = route.clocking().pixel.iter().rfind(|step| **step != Step::Read);
        assert!(
            matches!(last_set, Some(Step::Set(bits)) if Line::among(*bits).count() == 0),
            "{:?}",
            profile.mode
        );
    }
}

#[test]
fn a_whole_mode_can_be_given_back() {
    for (board, profile) in neighbouring_modes() {
        let again = Profile::new(&board).unwrap().with_mode(&board, &profile.mode).unwrap();
        assert_eq!(again.mode, profile.mode);
    }
}

#[test]
fn the_built_in_modes_suit_their_sensors() {
    for chip in ALL {
        assert_eq!(profile(chip.model, "").caveat, None);
    }
    let caveat = profile("ht82v24", "sampling=sha").caveat.unwrap();
    assert!(caveat.contains("falls with light"), "{caveat}");
}

#[test]
fn settings_are_taken_as_people_write_them() {
    let board = board("ht82v24", "");
    let word = |word: &str| ModeValue::Word(word.to_owned());
    let given = [
        ("Format", word("WM_8x2")),
        ("range", ModeValue::Integer(3)),
        ("channels", ModeValue::Number(1.0)),
        ("del", word("on")),
    ];
    let changes = given.map(|(name, value)| (name.to_owned(), value)).into();
    let mode = Profile::new(&board).unwrap().with_mode(&board, &changes).unwrap().mode;
    let taken = ["format", "range", "channels", "del"].map(|name| mode[name].clone());
    assert_eq!(taken, [word("wm-8x2"), word("3v"), ModeValue::Integer(1), ModeValue::Flag(true)]);
}

#[test]
fn a_board_that_does_not_suit_its_chip_is_refused() {
    assert_refused(
        "ht82v24",
        &[
            ("chip.model=ht82v25", "chip.model", "did you mean \"ht82v2"),
            ("rnage=3v", "chip.mode.rnage", "did you mean \"range\""),
            ("range=5v", "chip.mode.range", "2v, 3v"),
            (r#"sensor.inputs=["red","green","mono"]"#, "sensor.inputs", "red, green, blue"),
            ("chip.wire.phase=2", "chip.wire.phase", "below 2"),
            ("chip.wire.latency=4000000000", "chip.wire.latency", "0 to 255"),
            ("chip.wire.frame-bits=12", "chip.wire.frame-bits", "16 bits"),
            ("chip.wire.read-bit-last=true", "chip.wire.read-bit-last", "cannot be moved"),
            ("capture.flush-pixels=2", "capture.flush-pixels", "at least 3"),
            ("sensor.max-pixel-rate=1e6", "capture.bridge.pixel-rate", "the sensor allows"),
            (
                r#"capture.kind=gpio capture.gpio.data=["A","B","C","D"]"#,
                "capture.gpio.data",
                "8 pins",
            ),
        ],
    );
}

#[test]
fn wire_facts_move_the_samples() {
    let settings = "chip.wire.latency=3 chip.wire.phase=1 chip.wire.byte-order=low-first";
    let bus = route("ht82v36", settings).bus;
    let readout = [0, 0, 0, 0, 0, 0, 0, 0x34, 0x12];
    assert_eq!(bus.sample(&readout, &bus.lanes[0], 0), 0x1234);
    assert_eq!(profile("ht82v36", "chip.wire.offset-inverted=true").offset_sign, -1.0);
}
