//! The set-up of a bridge in both versions of the contract, and what real links do to it.

use afescan::board::Board;
use afescan_client::ErrorKind::{Hardware, Jammed};
use afescan_client::ScannerState;
use afescan_test_support::daemon::eventually;
use afescan_test_support::picture::Picture;

use crate::rig::{Rig, assert_fails, small_board};

const SECOND: &str = "capture.bridge.contract=2";
const FREE: &str = "capture.bridge.pacing=free-running";

/// A board whose set-up goes back along the pixel path.
fn without_command_port(name: &str, overrides: &[&str]) -> Rig {
    let mut board = small_board(name, overrides);
    board.capture.bridge.as_mut().unwrap().command = None;
    Rig::new(board)
}

#[test]
fn a_bridge_of_version_2_scans_on_every_link() {
    let rough =
        ["sim.faults.stale-bytes=777", "sim.faults.short-reads=true", "sim.bridge.delay=30"];
    for board in ["sim-ht82v16", "sim-ht82v24", "sim-ht82v36", "sim-ht82v42", "sim-ht82v48"] {
        for (kind, more) in [
            ("stream", FREE),
            ("spi", FREE),
            ("stream", "exposure.fixed=false"),
            ("spi", "capture.bridge.framing=bare"),
        ] {
            let kind = format!("capture.kind={kind}");
            let overrides = [&[SECOND, &kind, more], &rough[..]].concat();
            assert!(
                without_command_port(board, &overrides).copy_photograph() >= 35.0,
                "{overrides:?}"
            );
        }
        assert!(Rig::small(board, &[SECOND, "capture.kind=iio"]).copy_photograph() >= 35.0);
    }
}

/// The violations of a calibration of an example board.
fn violations_of(example: &str, overrides: &[&str]) -> String {
    let path = format!("{}/config/boards/{example}.toml", env!("CARGO_MANIFEST_DIR"));
    let rig = Rig::small(&path, &[&["area.margin=0"], overrides].concat());
    rig.world.load(Vec::new());
    let _ = rig.calibrate();
    rig.world.take_violations().concat()
}

#[test]
fn a_wrong_waveform_is_a_violation_through_a_bridge_too() {
    let no_reset =
        r#"sensor.clocking.pixel=["clock falls", "reset level", "clock rises", "video"]"#;
    let late_sh = r#"sensor.clocking.gate=["gate falls", "5 clocks", "start rises", "5 clocks",
        "start falls", "5 clocks", "gate rises"]"#;
    for (example, wrong, breach) in [
        ("pi-ht82v24", no_reset, "no RS pulse"),
        ("pi-ht82v24", "capture.bridge.pixel-rate=4e6", "(t3) was under 1000 ns"),
        ("pi-ht82v42", late_sh, "ICG's fall to SH was over 1000 ns"),
    ] {
        assert_eq!(violations_of(example, &[]), "");
        let violations = violations_of(example, &[wrong, "sensor.clocking.limits=[]"]);
        assert!(violations.contains(breach), "{wrong}: {violations}");
    }
}

#[test]
fn a_sensor_with_no_shutter_is_not_exposed_for_less_than_a_read_out() {
    let board =
        |more| small_board("sim-ht82v24", &[SECOND, "capture.bridge.pixel-rate=100e3", more]);
    assert!(Rig::new(board("sensor.shutter=false")).calibrate().is_ok());
    // The firmware is told of no shutter either if the board does not say.
    assert!(Rig::new(board("exposure.initial=1")).calibrate().is_ok());
    // Its read-out is just over 1 % longer than the daemon thinks, which the answer shows.
    let mut slow = board("sim.bridge.pixel-rate=99004");
    slow.exposure.initial.0 = 1.0;
    assert_fails(Rig::new(slow).calibrate(), Hardware, &["instead of", "exposure.min"]);
}

#[test]
fn what_a_bridge_is_told_to_do_between_read_outs_must_suit_the_sensor() {
    let gateless = "sim.sensor.transfer-gate=false";
    assert_eq!(violations_of("pi-ht82v24", &[gateless, "sensor.transfer-gate=false"]), "");
    for (example, wrong, breach) in [
        ("pi-ht82v24", gateless, "several start pulses"),
        ("pi-ht82v42", "sensor.clocking.keep-running=false", "was to stop"),
        ("pi-ht82v42", "sim.sensor.part=tcd1708d", "a shutter that the sensor lacks"),
    ] {
        let violations = violations_of(example, &[wrong]);
        assert!(violations.contains(breach), "{wrong}: {violations}");
    }
}

#[test]
fn run_waits_for_a_command_of_the_first_version() {
    // 18 bytes take 150 ms at 1200 baud.
    let slow = ["capture.bridge.command-baud=1200", "sim.bridge.delay=9"];
    assert!(Rig::small("sim-ht82v24", &slow).copy_photograph() >= 35.0);

    let rig = Rig::small("sim-ht82v24", &["sim.bridge.delay=80"]);
    let _ = rig.calibrate();
    assert!(rig.world.take_violations().concat().contains("before the bridge had its set-up"));
    let waited = ["sim.bridge.delay=80", "capture.bridge.setup-time=80"];
    assert!(Rig::small("sim-ht82v24", &waited).copy_photograph() >= 35.0);
}

#[test]
fn firmware_of_version_2_still_takes_the_first_command() {
    assert!(Rig::small("sim-ht82v42", &["sim.bridge.contract=2"]).copy_photograph() >= 35.0);
}

#[test]
fn a_set_up_that_is_not_taken_has_its_cause_and_cure() {
    for (flaw, words) in [
        ("sim.bridge.contract=1", ["does not answer", "contract = 1"]),
        ("sim.bridge.command-baud=115200", ["does not answer", "speed"]),
        ("sim.bridge.pixel-rate=3e6", ["3000000 Hz", "capture.bridge.pixel-rate"]),
        ("sim.bridge.longest-exposure=1", ["too long for the timer", "exposure.max"]),
    ] {
        let rig = Rig::small("sim-ht82v24", &[SECOND, flaw]);
        assert_fails(rig.scan(&[]), Hardware, &words);
        rig.world.take_violations();
    }
}

#[test]
fn an_spi_slave_is_clocked_in_its_own_mode_and_no_faster_than_it_follows() {
    let slave = ["capture.kind=spi", "sim.bridge.spi-mode=1", "sim.bridge.spi-limit=11e6"];
    let (mode, speed) = ("capture.spi.mode=1", "capture.spi.speed=10e6");
    for half in [mode, speed] {
        let rig = Rig::small("sim-ht82v24", &[&slave[..], &[half]].concat());
        assert_fails(rig.scan(&[]), Hardware, &["lost or gained"]);
        assert!(rig.world.take_violations().concat().contains("SPI mode or speed"));
    }
    let rig = Rig::small("sim-ht82v24", &[&slave[..], &[mode, speed]].concat());
    assert!(rig.copy_photograph() >= 35.0);
}

#[test]
fn a_dma_buffer_gives_each_read_out() {
    let on_dma = |alignment: usize, more: &[&str]| {
        let alignment = format!("sim.bridge.dma-alignment={alignment}");
        Rig::small("sim-ht82v24", &[&["capture.kind=iio", &alignment], more].concat())
    };
    for (alignment, more) in
        [(4, &[][..]), (1024, &[SECOND]), (1024, &[FREE]), (24, &[SECOND, FREE])]
    {
        assert!(on_dma(alignment, more).copy_photograph() >= 35.0, "{alignment} {more:?}");
    }
    assert_fails(on_dma(1024, &[]).scan(&[]), Hardware, &["short of a block", "flush-pixels"]);
}

#[test]
fn a_bridge_that_is_far_ahead_neither_moves_the_page_nor_hides_a_stall() {
    let first = "capture.bridge.contract=1";
    for [kind, contract] in [["stream", first], ["iio", first], ["stream", SECOND], ["spi", SECOND]]
    {
        let kind = format!("capture.kind={kind}");
        let rig = Rig::small("sim-ht82v24", &[FREE, "sim.bridge.lead=100", &kind, contract]);
        assert!(rig.copy_photograph() >= 35.0, "{kind} {contract}");
        rig.set_faults(|faults| faults.carriage_stalls_at = Some(40));
        let original = Picture::photograph(1, 240, 96);
        assert_fails(rig.scan(&[rig.framing(&original)]), Jammed, &["carriage lost"]);
    }
}

#[test]
fn a_usb_port_is_closed_when_it_goes_so_that_it_gets_its_name_back() {
    let mut board = small_board("sim-ht82v24", &["capture.stream.device=/dev/ttyACM0"]);
    board.switches = Default::default();
    let real = Board { sim: None, ..board.clone() };
    assert!(real.warnings().iter().any(|warning| warning.cause.contains("/dev/serial/by-id")));
    let rig = Rig::new(board);
    rig.world.set_plugged_in(false);
    eventually("the fault", || rig.scanner.status().state == ScannerState::Fault);
    rig.world.set_plugged_in(true);
    eventually("its return", || rig.scanner.status().state == ScannerState::Idle);
    assert!(rig.copy_photograph() >= 35.0);

    // One that is back before the port could be closed has another name.
    rig.world.replug();
    eventually("the fault", || rig.scanner.status().state == ScannerState::Fault);
}
