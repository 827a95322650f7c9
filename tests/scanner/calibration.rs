//! Offset, gain and exposure; reuse of a calibration; and what it says when it cannot be made.

use afescan::board::{Board, Faults};
use afescan::calibration::Characterization;
use afescan::scanner::{Knobs, Request, Task};
use afescan::units::{Gain, Millivolts};
use afescan_client::{CalibrationStatus, ErrorKind};
use futures_executor::block_on;
use serde_json::json;

use crate::rig::{BOARDS, Rig, assert_fails, caller, small_board};
use crate::unit::try_unit;

#[test]
fn seeded_units_reach_the_targets_in_few_captures() {
    let mut captures = Vec::new();
    for (seed, name) in (0..40).zip(BOARDS.iter().cycle()) {
        let overrides = [&format!("sim.seed={seed}"), "capture.kind=stream", "sensor.pixels=600"];
        let outcome = try_unit(&Board::load(name, &overrides).unwrap()).unwrap();
        assert!(outcome.is_good(), "{name}, seed {seed}: {outcome:?}");
        captures.push(outcome.captures);
    }
    captures.sort_unstable();
    assert!(captures[20] <= 5 && captures[39] <= 10, "{captures:?}");
}

#[test]
fn awkward_boards_reach_the_targets() {
    let cases: [(&str, &[&str]); 8] = [
        ("sim-ht82v24", &["sim.faults.lamp-level=6"]),
        ("sim-ht82v24", &["sim.faults.lamp-level=0.1"]),
        ("sim-ht82v24", &["sim.faults.dark-offset=-150"]),
        ("sim-ht82v24", &["sim.faults.dark-offset=150"]),
        ("sim-ht82v16", &["sensor.black=0"]),
        (
            "sim-ht82v16",
            &["exposure.fixed=true", "calibration.assumed-bow=0", "sim.faults.lamp-level=0.7"],
        ),
        ("sim-ht82v36", &["sim.faults.lamp-level=4", "sensor.black=0"]),
        ("sim-ht82v42", &["chip.mode.color-select=monochrome"]),
    ];
    for (name, overrides) in cases {
        let outcome = try_unit(&small_board(name, overrides)).unwrap();
        assert!(outcome.is_good() && outcome.captures <= 10, "{name} {overrides:?}: {outcome:?}");
    }
}

#[test]
fn exposure_is_used_before_gain() {
    let gains = |level| {
        let report = Rig::small("sim-ht82v24", &[level]).calibrate().unwrap();
        report.taps.iter().map(|tap| tap.gain.0).fold(f64::INFINITY, f64::min)
    };
    assert!(
        (gains("sim.faults.lamp-level=0.5") / gains("sim.faults.lamp-level=1") - 1.0).abs() < 0.05
    );
}

#[test]
fn a_failure_names_the_channel_and_the_cause_and_leaves_the_last_calibration() {
    for (board, channel) in BOARDS.into_iter().zip(["red", "red", "mono", "red", "red1"]) {
        let rig = Rig::small(board, &[]);
        rig.calibrate().unwrap();
        let good = rig.calibration();
        let fails = |fault: fn(&mut Faults), cause| {
            rig.set_faults(fault);
            assert_fails(rig.calibrate(), ErrorKind::CalibrationFailed, &[channel, cause]);
            assert!(rig.calibration() == good && !rig.world.is_light_on());
        };
        fails(|faults| faults.dead_lamp = true, "lamp is dead");
        fails(|faults| faults.missing_strip = true, "strip is missing");
        fails(|faults| faults.dark_offset = Millivolts(-520.0), "beyond the offset DAC");
        fails(|faults| faults.dark_offset = Millivolts(520.0), "beyond the offset DAC");
    }
    let fails = |board, fault, words| {
        assert_fails(Rig::small(board, &[fault]).calibrate(), ErrorKind::CalibrationFailed, words);
    };
    fails("sim-ht82v24", "sim.faults.stuck-channel=green", &["green", "stuck"]);
    fails("sim-ht82v48", "sim.faults.stuck-channel=blue2", &["blue2", "stuck"]);
    fails("sim-ht82v36", "sim.faults.dead-led=blue", &["blue LED"]);
    fails("sim-ht82v24", "sim.faults.lamp-level=60", &["dim the light"]);
    fails("sim-ht82v24", "light.warm-up-limit=1", &["warm-up-limit"]);
    fails("sim-ht82v24", "chip.mode.sampling=sha", &["lowers the code"]);
}

#[test]
fn a_cold_lamp_that_is_not_waited_for_is_named() {
    let cold = ["light.warm-up-limit=0", "sim.light.warm-up=0.3", "sensor.saturation=600"];
    let rig = Rig::small("sim-ht82v24", &cold);
    assert_fails(rig.calibrate(), ErrorKind::CalibrationFailed, &["keeps changing"]);
}

#[test]
fn a_cancelled_calibration_leaves_the_last_one() {
    let rig = Rig::small("sim-ht82v42", &["sim.realtime=true", "exposure.max=2"]);
    rig.restart(small_board("sim-ht82v42", &["exposure.max=2"])).calibrate().unwrap();
    let rig = rig.restart(rig.scanner.board().clone());
    let good = rig.calibration();
    let job = rig.scanner.run(&caller(), Task::Calibrate).unwrap();
    afescan_test_support::daemon::eventually("a read-out", || rig.world.readouts() > 0);
    job.cancel(&caller()).unwrap();
    assert_fails(block_on(job.wait()), ErrorKind::Cancelled, &[]);
    assert!(rig.calibration() == good && !rig.world.is_light_on());
}

#[test]
fn another_crop_and_resolution_costs_only_the_checks() {
    for board in ["sim-ht82v24", "sim-ht82v42"] {
        let rig = Rig::small(board, &[]);
        rig.scan(&[json!({ "resolution": 150, "height": 2 })]).unwrap();
        let (calibration, before) = (rig.calibration(), rig.world.readouts());
        rig.scan(&[json!({ "resolution": 600, "left": 3, "top": 9, "height": 2.54 })]).unwrap();
        let lines = (rig.world.readouts() - before) / rig.scanner.board().light.phases() as u64;
        // The page's own lines, those between its colour rows, and ten before and after.
        assert!(lines <= 60 + 18 + 20, "{board}: {lines} lines");
        assert!(rig.calibration() == calibration);
    }
}

#[test]
fn what_has_changed_since_the_calibration_never_spoils_a_scan() {
    let cases = [
        ("sim.seed=1", true),
        ("sim.faults.lamp-level=0.99", true),
        ("sim.faults.lamp-level=0.8", false),
        ("sim.faults.lamp-level=1.2", false),
        ("sim.faults.dark-offset=-40", false),
        ("sim.faults.swapped-sensor=9", false),
        ("sim.seed=2", false),
        ("sensor.reversed=true", false),
        ("chip.mode.range=3", false),
    ];
    for (change, is_reused) in cases {
        let rig = Rig::small("sim-ht82v24", &[]);
        rig.calibrate().unwrap();
        let calibration = rig.calibration();
        let rig = rig.restart(small_board("sim-ht82v24", &[change]));
        assert!(rig.copy_photograph() >= 45.0, "{change}");
        assert_eq!(rig.calibration() == calibration, is_reused, "{change}");
    }
}

#[test]
fn calibration_works_around_manual_values_until_they_are_handed_back() {
    let rig = Rig::small("sim-ht82v24", &[]);
    let free = rig.calibrate().unwrap();
    let gain =
        block_on(rig.scanner.set_gain(&caller(), "green", Request::Value(Gain(2.0)))).unwrap();
    let raised = Request::Value(Millivolts(free.taps[0].offset_mv.0 + 60.0));
    let offset = block_on(rig.scanner.set_offset(&caller(), "red", raised)).unwrap();
    assert_eq!(rig.scanner.status().calibration, CalibrationStatus::Stale);

    let rig = rig.restart(rig.scanner.board().clone());
    assert!(rig.copy_photograph() >= 35.0);
    let report = rig.scanner.status().report.unwrap();
    assert_eq!((report.taps[1].gain_code, report.taps[0].offset_code), (gain.code, offset.code));
    assert!(report.taps.iter().all(|tap| (80.0..95.0).contains(&tap.white_percent)), "{report}");
    assert!(
        matches!(&report.warnings[..], [lifted] if lifted.starts_with("red: the manual offset"))
    );

    block_on(rig.scanner.set_auto(&caller(), "all", Knobs::Both)).unwrap();
    assert!(rig.calibrate().unwrap().taps[1].gain.0 < 1.5);
}

#[test]
fn a_manual_gain_that_clips_white_is_named() {
    let rig = Rig::small("sim-ht82v24", &["exposure.fixed=true"]);
    block_on(rig.scanner.set_gain(&caller(), "blue", Request::Code(63))).unwrap();
    assert_fails(rig.calibrate(), ErrorKind::CalibrationFailed, &["blue", "manual"]);
}

#[test]
fn an_exported_calibration_serves_the_same_unit_and_no_other_board() {
    let rig = Rig::small("sim-ht82v42", &[]);
    rig.calibrate().unwrap();
    let file = rig.calibration();
    let twin = Rig::small("sim-ht82v42", &["name=twin"]);
    block_on(twin.scanner.import_calibration(&caller(), file.clone())).unwrap();
    assert!(twin.copy_photograph() >= 35.0 && twin.calibration() == file);

    let other = Rig::small("sim-ht82v24", &[]);
    let import = |file| block_on(other.scanner.import_calibration(&caller(), file));
    assert_fails(import(file.clone()), ErrorKind::InvalidArgument, &["another chip"]);
    assert_fails(import(file[..999].to_vec()), ErrorKind::InvalidArgument, &["bytes"]);
    assert_eq!(other.scanner.status().calibration, CalibrationStatus::None);
}

#[test]
fn characterizing_finds_a_flawless_chip_true_to_its_datasheet_and_a_real_one_near_it() {
    for board in BOARDS {
        let figures = |flaws| {
            let report =
                Rig::small(board, &[flaws, "capture.kind=stream"]).perform(Task::Characterize);
            serde_json::from_value::<Characterization>(report.unwrap()).unwrap().channels
        };
        for (ideal, real) in figures("sim.flaws=false").iter().zip(figures("sim.flaws=true")) {
            assert!(
                ideal.gain_law.len() > 20
                    && ideal.offset_law.len() > 20
                    && ideal.linearity.len() >= 8
            );
            assert!(
                ideal.gain_error_percent < 0.05 && ideal.offset_error_mv.0 < 0.1,
                "{board}: {ideal:?}"
            );
            assert!(ideal.nonlinearity_lsb < 1.0 && ideal.noise_lsb < 1.0, "{board}: {ideal:?}");
            assert!(real.gain_error_percent < 20.0 && real.noise_lsb > 1.0, "{board}: {real:?}");
            // The HT82V16's offset DAC spans too little of its range to show the bow.
            assert!(real.nonlinearity_lsb > 1.0 || board == "sim-ht82v16", "{board}: {real:?}");
        }
    }
}
