//! The conformance suite: every value of every setting gives right samples, on GPIO and by a bridge.

use std::collections::BTreeSet;

use afescan::afe::{Codes, Profile};
use afescan::board::{Board, Mode, ModeValue};
use afescan::units::{Gain, Millivolts};

use crate::bench::{Bench, board};
use crate::datasheet::{self, MODELS};

const CIS: &str = "sensor.polarity=rising";
const CCD: &str = "sensor.polarity=falling sensor.rest-level=2500";
const LAMP: &str = r#"light.kind=lamp light.pins=["LAMP"]"#;

/// Takes each of some `boards` through each value of each setting in turn. Every value must be
/// legal on at least one of them, and give a picture there.
fn conform(model: &str, boards: &[&str]) {
    let mut failures = Vec::new();
    for capture in ["gpio", "stream"] {
        let boards =
            boards.iter().map(|keys| board(model, &format!("capture.kind={capture} {keys}")));
        let (mut untried, mut tried) = (BTreeSet::new(), BTreeSet::new());
        for base in boards {
            let mut modes = Vec::new();
            for (setting, values) in Profile::new(&base).unwrap().choices {
                for value in values {
                    let name = format!("{setting}={value}");
                    let Some(board) = with_setting(&base, setting, value) else {
                        untried.insert(name);
                        continue;
                    };
                    if !modes.contains(&board.chip.mode) {
                        failures.extend(check(&board).err().map(|cause| {
                            format!("{capture} {name} in {:?}: {cause}", base.chip.mode)
                        }));
                        modes.push(board.chip.mode);
                    }
                    tried.insert(name);
                }
            }
        }
        // The clock monitor gives no picture, and has a test of its own.
        untried.retain(|name| !tried.contains(name) && name != "clock-monitor=true");
        assert!(untried.is_empty(), "{model} by {capture} was never in {untried:?}");
    }
    assert!(failures.is_empty(), "{} modes fail:\n{}", failures.len(), failures.join("\n"));
}

/// The board in one more setting, with its sensor resting 20 mV above the chip's reference.
fn with_setting(base: &Board, setting: &str, value: ModeValue) -> Option<Board> {
    let change = Mode::from([(setting.to_owned(), value)]);
    let profile = Profile::new(base).unwrap().with_mode(base, &change).ok()?;
    let mut board = base.clone();
    match datasheet::internal_reference(profile.model, &profile.mode) {
        Some(reference) => board.sensor.rest_level = Millivolts(reference + 20.0),
        None => board.chip.reference = Some(Millivolts(board.sensor.rest_level.0 - 20.0)),
    }
    board.chip.mode = profile.mode;
    let is_warned = profile.warnings.iter().any(|warning| warning.key.starts_with("chip.mode"));
    (profile.caveat.is_none() && !is_warned).then_some(board)
}

fn check(board: &Board) -> Result<(), String> {
    let mut bench = Bench::open(board).map_err(|error| error.to_string())?;
    bench.spread_codes();
    bench.check_samples()
}

#[test]
fn ht82v16() {
    let one_channel = &format!("{CIS} chip.mode.channels=1");
    let segments = &format!("{CIS} sensor.outputs=segments sensor.row-offsets=[0,0,0]");
    conform("ht82v16", &["", "chip.mode.channels=1", CIS, one_channel, segments]);
}

#[test]
fn ht82v24() {
    let odd_even = r#"sensor.outputs=odd-even sensor.inputs=["blue","red"]"#;
    let boards = [
        "",
        "chip.mode.order=bgr chip.mode.format=adi-8x1",
        "chip.mode.channels=1",
        odd_even,
        "chip.mode.format=wm-8x2",
        "chip.mode.format=wm-8x2 chip.mode.channels=1 capture.bridge.contract=2",
        "chip.mode.format=wm-4x4 capture.bridge.contract=2",
        r#"chip.mode.format=wm-4x4 capture.gpio.data=["D4","D5","D6","D7"]"#,
    ];
    // Even 16 clocks a channel are within ADCCLK's limit at this rate.
    let boards = boards.map(|keys| format!("{keys} capture.bridge.pixel-rate=300000"));
    let with_cis = boards.clone().map(|keys| format!("{keys} {CIS}"));
    let boards: Vec<_> = boards.iter().chain(&with_cis).map(String::as_str).collect();
    conform("ht82v24", &boards);
}

#[test]
fn ht82v36() {
    conform("ht82v36", &["", CCD, LAMP, "chip.mode.format=8x1"]);
}

#[test]
fn ht82v42() {
    let boards = [
        "chip.mode.mode=1",
        "chip.mode.mode=2 chip.mode.color-select=intm",
        "chip.mode.mode=3",
        "chip.mode.mode=4 chip.mode.vsmp-edge=falling",
        &format!("{CCD} chip.mode.mode=1"),
        &format!("{CCD} chip.mode.mode=2 chip.mode.color-select=monochrome {LAMP}"),
    ];
    conform("ht82v42", &boards);
}

#[test]
fn ht82v48() {
    let second_afe = r#"sensor.inputs=["blue2","red2","green2"] sensor.back-inputs=[]"#;
    conform("ht82v48", &["", "chip.mode.line-clamp=true", second_afe]);
}

#[test]
fn every_gain_and_offset_code_moves_black_by_the_datasheets_law() {
    for model in MODELS {
        let mut bench = Bench::new(&board(model, "capture.kind=stream"));
        let profile = bench.machine.profile().clone();
        let view = bench.views().remove(0);
        let fixed = Codes {
            gain: profile.gain.closest(Gain(2.0)).code,
            offset: profile.offset.closest(Millivolts(100.0)).code,
        };
        let gains = (0..512).filter(|&code| profile.gain.at_code(code).is_ok());
        let offsets = (0..512).filter(|&code| profile.offset.at_code(code).is_ok());
        let gains = gains.map(|gain| (Codes { gain, ..fixed }, 0.0));
        // A dark level of 330 mV keeps the lowest offsets above code 0.
        for (codes, dark) in gains.chain(offsets.map(|offset| (Codes { offset, ..fixed }, 330.0))) {
            let mut faults = bench.board.sim.clone().unwrap().faults;
            faults.dark_offset = Millivolts(dark);
            bench.sim.set_faults(faults);
            bench.machine.afe().set_codes(&vec![codes; profile.channels.len()]).unwrap();
            let sign = if bench.board.chip.mode.values().any(|v| v.to_string() == "cds") {
                -1.0
            } else {
                1.0
            };
            let video = bench.board.sensor.rest_level.0 + sign * dark;
            let expected = datasheet::convert(&bench.board, codes, video);
            let line = bench.line(&view);
            for tap in &view.layout.taps {
                let code =
                    view.layout.samples(&line, tap, view.layout.active.clone()).next().unwrap();
                assert!(
                    (f64::from(code) - expected).abs() < 2.0,
                    "{model} {codes:?}: {code}, not {expected}"
                );
            }
        }
        assert_eq!(bench.sim.take_violations(), [""; 0]);
    }
}

#[test]
fn the_ht82v42s_clock_monitor_shows_its_clocks_instead_of_samples() {
    for capture in ["gpio", "stream"] {
        let keys = format!("capture.kind={capture} chip.mode.mode=1 chip.mode.clock-monitor=true");
        let mut bench = Bench::new(&board("ht82v42", &keys));
        bench.machine.keep_every_word();
        let view = bench.views().remove(0);
        let line = bench.line(&view);
        let period = &line[60..66];
        assert_eq!(period, &line[66..72]);
        // Rising edges in a pixel: one of INTVSMP on OD3, one of the video sample clock on OD2,
        // and three of the ADC clock, which is half of DCLK, on OD1.
        let nibbles: Vec<_> = line[60..67].iter().flat_map(|byte| [byte >> 4, byte & 15]).collect();
        let rises =
            |pin: u8| nibbles[..13].windows(2).filter(|w| (!w[0] & w[1]) >> pin & 1 == 1).count();
        assert_eq!([3, 2, 1].map(rises), [1, 1, 3], "{capture}: {nibbles:x?}");
    }
}
