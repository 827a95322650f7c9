//! The control port, read-back, power-down and raw registers.

use afescan::afe::{self, Codes};
use afescan::board::{Mode, ModeValue};
use afescan::machine;
use afescan_client::ErrorKind;

use crate::bench::{Bench, board};
use crate::datasheet::MODELS;

pub const GPIO_PORT: &str =
    "control.kind=gpio control.clock=SCLK control.data=SDATA control.data-in=SDO control.load=LOAD";
const SPI_PORT: &str = "control.kind=spi control.device=/dev/spidev0.0";

#[test]
fn every_chip_works_on_every_kind_of_port() {
    for model in MODELS {
        let spi = board(model, &format!("{SPI_PORT} control.load=LOAD"));
        let mut chip_select = spi.clone();
        chip_select.control.load = None;
        let mut boards = vec![spi, board(model, GPIO_PORT)];
        if model == "ht82v42" {
            boards.push(board(model, &format!("{GPIO_PORT} control.data-in=D3 capture.kind=gpio")));
        } else {
            boards.push(chip_select);
        }
        for mut board in boards {
            for read_back in [true, false] {
                board.control.read_back = read_back;
                let mut bench = Bench::new(&board);
                bench.spread_codes();
                assert_eq!(bench.check_samples(), Ok(()), "{model} {:?}", board.control);
            }
        }
    }
}

#[test]
fn the_ht82v16_works_with_each_frame_and_fails_with_another() {
    for port in [SPI_PORT, GPIO_PORT] {
        for (bits, real) in [12, 15, 16].into_iter().flat_map(|b| [(b, 12), (b, 15), (b, 16)]) {
            let keys = format!("{port} chip.wire.frame-bits={bits} sim.wire.frame-bits={real}");
            let outcome = Bench::open(&board("ht82v16", &keys)).map(|mut bench| {
                bench.spread_codes();
                assert_eq!(bench.check_samples(), Ok(()), "{keys}");
            });
            assert_eq!(outcome.is_ok(), bits == real, "{keys}");
        }
    }
}

#[test]
fn a_missing_chip_is_a_hardware_error() {
    for model in MODELS {
        let error = Bench::open(&board(model, "sim.faults.no-chip=true")).err().unwrap();
        assert!(matches!(error, machine::Error::Afe(afe::Error::NotFound { .. })), "{error}");
        assert_eq!(error.kind(), ErrorKind::Hardware);
    }
}

#[test]
fn a_chip_starts_at_unity_gain_and_zero_offset() {
    let neutral = [(0x00, 0x80), (0, 0), (0, 0), (0x5C, 0x80), (32, 0x80)];
    let addresses = [(2, 5), (3, 6), (3, 6), (0x29, 0x21), (0x04, 0x0F)];
    for ((model, codes), (gain, offset)) in MODELS.into_iter().zip(neutral).zip(addresses) {
        let mut bench = Bench::new(&board(model, ""));
        let afe = bench.machine.afe();
        assert_eq!((afe.read_register(gain).unwrap(), afe.read_register(offset).unwrap()), codes);
    }
}

#[test]
fn a_chip_sleeps_when_idle_and_wakes_with_its_settings() {
    for model in MODELS {
        let can_sleep = model != "ht82v16";
        let mut bench = Bench::new(&board(model, ""));
        bench.spread_codes();
        for _ in 0..2 {
            assert_eq!(bench.sim.is_chip_asleep(), can_sleep, "{model}");
            assert_eq!(bench.check_samples(), Ok(()), "{model}");
            assert!(!bench.sim.is_chip_asleep());
            bench.machine.afe().sleep().unwrap();
        }
        bench.check_samples().unwrap();
        drop(bench.machine);
        assert_eq!(bench.sim.is_chip_asleep(), can_sleep, "{model}");
    }
}

#[test]
fn the_mode_can_change_while_the_chip_is_open() {
    let changes = [
        ("order", "gbr"),
        ("format", "wm-8x2"),
        ("format", "8x1"),
        ("color-select", "intm"),
        ("range", "1.2v"),
    ];
    for (model, (setting, value)) in MODELS.into_iter().zip(changes) {
        let mut bench = Bench::new(&board(model, ""));
        bench.spread_codes();
        bench.check_samples().unwrap();
        let change = Mode::from([(setting.to_owned(), ModeValue::Word(value.to_owned()))]);
        let profile = bench.machine.profile().with_mode(&bench.board, &change).unwrap();
        bench.board.chip.mode = profile.mode.clone();
        bench.machine.afe().set_profile(profile).unwrap();
        assert_eq!(bench.check_samples(), Ok(()), "{model}");
    }
}

#[test]
fn a_flipped_bit_is_seen_until_the_registers_are_restored() {
    for model in MODELS {
        let mut bench = Bench::new(&board(model, "sim.faults.bit-flips-at=0"));
        bench.spread_codes();
        let view = bench.views().remove(0);
        bench.machine.set_light(true).unwrap();
        bench.line(&view);
        bench.line(&view);
        let error = bench.machine.afe().verify().unwrap_err();
        assert!(matches!(error, afe::Error::Mismatch { .. }), "{model}: {error}");
        bench.machine.afe().restore().unwrap();
        assert_eq!(bench.check_samples(), Ok(()), "{model}");
    }
}

#[test]
fn bad_codes_change_nothing() {
    let mut bench = Bench::new(&board("ht82v24", ""));
    let afe = bench.machine.afe();
    let good = Codes { gain: 5, offset: 5 };
    for codes in [&[good; 2][..], &[good, good, Codes { gain: 64, ..good }]] {
        assert_eq!(afe.set_codes(codes).unwrap_err().kind(), ErrorKind::InvalidArgument);
    }
    assert_eq!((afe.codes()[0].gain, afe.read_register(2).unwrap()), (0, 0));
}

#[test]
fn raw_writes_show_in_the_codes() {
    let mut bench = Bench::new(&board("ht82v48", ""));
    let afe = bench.machine.afe();
    afe.write_register(0x0B, 1).unwrap();
    afe.write_register(0x0A, 0x23).unwrap();
    assert_eq!(afe.codes()[4].gain, 0x123);
    afe.verify().unwrap();

    let mut bench = Bench::new(&board("ht82v42", "capture.kind=gpio"));
    let afe = bench.machine.afe();
    afe.write_register(0x2B, 0x93).unwrap();
    assert_eq!([0x28, 0x29, 0x2A].map(|address| afe.read_register(address).unwrap()), [0x93; 3]);
    assert_eq!(afe.codes(), [Codes { gain: 0x93, offset: 0x80 }; 3]);
    afe.write_register(0x04, 0).unwrap();
    assert_eq!((afe.codes()[2].gain, afe.read_register(0x01).unwrap()), (0x5C, 0x0F));
    bench.spread_codes();
    assert_eq!(bench.check_samples(), Ok(()));
}

#[test]
fn a_register_that_cannot_be_used_is_refused_with_those_that_can() {
    let mut bench = Bench::new(&board("ht82v42", ""));
    let afe = bench.machine.afe();
    let errors = [
        (
            afe.read_register(0x0A).unwrap_err(),
            "0x01 to 0x03, 0x06 to 0x09, 0x20 to 0x22, 0x28 to 0x2a",
        ),
        (afe.write_register(0x07, 0).unwrap_err(), "0x01 to 0x06, 0x08 to 0x09"),
        (afe.write_register(0x20, 0x100).unwrap_err(), "0 to 0xff"),
    ];
    for (error, valid) in errors {
        assert_eq!(error.kind(), ErrorKind::InvalidArgument);
        assert!(error.to_string().contains(valid), "{error}");
    }
    let mut deaf = Bench::new(&board("ht82v42", "control.read-back=false"));
    assert!(matches!(deaf.machine.afe().read_register(1), Err(afe::Error::NoReadBack)));
}
