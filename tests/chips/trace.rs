//! The frames on the wire, as sigrok-cli decodes them, against those of shipped scanners.

use std::process::Command;

use afescan::afe::Codes;

use crate::bench::{Bench, board};
use crate::control::GPIO_PORT;

/// The words sent while a board takes these gain and offset `codes` and captures a line.
fn frames(model: &str, keys: &str, bits: u32, codes: &[(u16, u16)]) -> Vec<u16> {
    let folder = tempfile::tempdir().unwrap();
    let trace = folder.path().join("serial.vcd");
    let mut board = board(model, keys);
    board.sim.as_mut().unwrap().trace = Some(trace.clone());
    let mut bench = Bench::new(&board);
    let codes: Vec<_> = codes.iter().map(|&(gain, offset)| Codes { gain, offset }).collect();
    bench.machine.afe().set_codes(&codes).unwrap();
    let view = bench.views().remove(0);
    bench.line(&view);
    assert_eq!(bench.sim.take_violations(), [""; 0]);
    drop(bench);

    let decoder = format!("spi:clk=sclk:mosi=sdata:miso=sdo:cs=sload:wordsize={bits}");
    let output = Command::new("sigrok-cli")
        .args(["-I", "vcd", "-P", &decoder, "-A", "spi=mosi-data", "-i"])
        .arg(trace)
        .output()
        .expect("this test needs sigrok-cli");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let word = |line: &str| u16::from_str_radix(line.rsplit(' ').next().unwrap(), 16).unwrap();
    String::from_utf8(output.stdout).unwrap().lines().map(word).collect()
}

#[track_caller]
fn assert_sent(frames: &[u16], expected: &[u16]) {
    let missing: Vec<_> = expected.iter().filter(|word| !frames.contains(word)).collect();
    assert!(missing.is_empty(), "{missing:04X?} are not among {frames:04X?}");
}

#[test]
fn ht82v36_as_in_the_canon_lide_70() {
    let frames =
        frames("ht82v36", "chip.mode.sampling=cds chip.mode.clamp=2v", 16, &[(0x28, 0x28)]);
    assert_sent(&frames, &[0x0070, 0x3028, 0x6028]);
}

/// Those scanners also set bits 7 and 6 of register 0, which an HT82V24 ignores.
#[test]
fn ht82v24_as_in_the_plustek_opticfilm_the_mustek_and_prism() {
    let codes = [(0x2E, 0x109), (0x17, 0x001), (0x20, 0x104)];
    for port in ["", "control.load=LOAD", GPIO_PORT] {
        let plustek = [0x00F8 & !0xC0, 0x1080, 0x202E, 0x3017, 0x4020, 0x5109, 0x6001, 0x7104];
        assert_sent(&frames("ht82v24", port, 16, &codes), &plustek);
    }
    assert_sent(&frames("ht82v24", "chip.mode.clamp=3v", 16, &codes), &[0x0070 & !0xC0, 0x1080]);
    assert_sent(&frames("ht82v24", "chip.mode.inputs=blue", 16, &codes), &[0x0058 & !0xC0, 0x1090]);
    assert_sent(&frames("ht82v24", "chip.mode.inputs=green", 16, &codes), &[0x10A0]);
}

#[test]
fn ht82v42_as_in_the_canon_lide_35_and_4400f() {
    let codes = [(0x93, 0xE1), (0x70, 0x80), (0x70, 0x80)];
    for (port, bits) in [("", 16), (GPIO_PORT, 14)] {
        let frames = frames("ht82v42", port, bits, &codes);
        assert_eq!(frames[..2], [0x0400, 0x1700], "a reset comes first, then the revision is read");
        assert_sent(&frames, &[0x013D, 0x20E1, 0x2893, 0x0500]);
    }
    let ccd = "sensor.polarity=falling chip.mode.cdsref=2";
    assert_sent(&frames("ht82v42", ccd, 16, &codes), &[0x012F, 0x0227, 0x032F]);
}

#[test]
fn ht82v42_gets_equal_codes_through_its_broadcast_registers() {
    let frames = frames("ht82v42", "", 16, &[(0x93, 0xE1); 3]);
    assert_sent(&frames, &[0x2B93, 0x23E1]);
    assert!(!frames.contains(&0x2893));
}

#[test]
fn ht82v48_gets_a_gain_in_two_registers() {
    let frames = frames("ht82v48", "", 16, &[(0x1A5, 0x7F); 6]);
    assert_sent(&frames, &[0xD000, 0x08A5, 0x0C01, 0x4C7F]);
}

#[test]
fn ht82v16_gets_frames_of_the_chosen_length() {
    for (bits, green_gain) in [(16, 0x20C3), (15, 0x10C3), (12, 0x2C3)] {
        let keys = format!("{GPIO_PORT} chip.wire.frame-bits={bits} sim.wire.frame-bits={bits}");
        assert_sent(&frames("ht82v16", &keys, bits, &[(0xC3, 0x80); 3]), &[green_gain]);
    }
}
