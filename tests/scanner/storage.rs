//! The state directory under kills, damage, newer releases and rivals.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use afescan::calibration::{Calibration, FORMAT};
use afescan::scanner::Request;
use afescan::storage::{StateDir, StateFile};
use afescan_client::{CalibrationStatus, ErrorKind, ScannerState};
use afescan_test_support::daemon::eventually;
use futures_executor::block_on;
use serde_json::{Value, json};

use crate::rig::{Rig, assert_fails, caller};

const BOARD: &str = "sim-ht82v42";

fn calibrated() -> (Rig, PathBuf) {
    let rig = Rig::small(BOARD, &[]);
    rig.calibrate().unwrap();
    let file = rig.state_root().join(BOARD).join("calibration.state");
    (rig, file)
}

fn calibration_file(root: &Path) -> StateFile<Calibration> {
    StateFile::new(&StateDir::open(root, BOARD), FORMAT.name, FORMAT.version)
}

/// The test runs itself again as the writer, which saves numbered calibrations until it is killed.
#[test]
fn five_hundred_kills_during_writes_lose_no_calibration() {
    const WRITER: &str = "AFESCAN_TEST_WRITES_TO";
    if let Some(root) = std::env::var_os(WRITER) {
        let file = calibration_file(root.as_ref());
        let mut calibration = file.load().unwrap();
        loop {
            // Once its reader has gone this fails, so the writer cannot outlive the test.
            eprintln!("{}", calibration.survey.made_at);
            calibration.survey.made_at += 1;
            file.save(&calibration).unwrap();
        }
    }
    let (rig, _) = calibrated();
    rig.scanner.stop();
    let original = calibration_file(rig.state_root()).load().unwrap();
    let mut random = fastrand::Rng::with_seed(8);
    for _ in 0..500 {
        let mut writer = Command::new(std::env::current_exe().unwrap())
            .args([
                "--exact",
                "--nocapture",
                "storage::five_hundred_kills_during_writes_lose_no_calibration",
            ])
            .env(WRITER, rig.state_root())
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut saved = BufReader::new(writer.stderr.take().unwrap()).lines().map(Result::unwrap);
        let first = saved.next().unwrap();
        std::thread::sleep(Duration::from_micros(random.u64(..4000)));
        writer.kill().unwrap();
        writer.wait().unwrap();
        let last_saved =
            saved.chain([first]).map(|line| line.parse::<u64>().unwrap()).max().unwrap();

        let file = calibration_file(rig.state_root());
        let found = file.load().unwrap();
        assert!([last_saved, last_saved + 1].contains(&found.survey.made_at));
        assert!(found.shading == original.shading && file.warning().is_none());
    }
}

#[test]
fn a_damaged_file_is_set_aside_and_calibration_runs_again() {
    let damages: [fn(&mut Vec<u8>); 3] =
        [Vec::clear, |bytes| bytes.truncate(2000), |bytes| bytes[3000] ^= 1];
    for damage in damages {
        let (rig, file) = calibrated();
        let mut bytes = fs::read(&file).unwrap();
        damage(&mut bytes);
        fs::write(&file, &bytes).unwrap();
        let rig = rig.restart(rig.scanner.board().clone());
        assert!(rig.scanner.status().warnings[0].contains("set aside"));
        assert!(rig.copy_photograph() >= 35.0);
        assert_eq!(fs::read(file.with_extension("corrupt")).unwrap(), bytes);
        let rig = rig.restart(rig.scanner.board().clone());
        assert_eq!(rig.scanner.status().calibration, CalibrationStatus::Valid);
    }
}

#[test]
fn a_newer_release_s_file_is_never_touched() {
    let (rig, file) = calibrated();
    let newer = b"{\"afescan\":\"calibration\",\"version\":2}\nanything";
    fs::write(&file, newer).unwrap();
    let rig = rig.restart(rig.scanner.board().clone());
    let warnings = rig.scan(&[json!({ "height": 1 })]).unwrap().warnings;
    assert!(warnings[0].contains("version 2") && warnings[0].contains("memory"), "{warnings:?}");
    block_on(rig.scanner.clear_calibration(&caller())).unwrap();
    assert_eq!(fs::read(&file).unwrap(), newer);
}

#[test]
fn on_a_full_disk_scanning_goes_on_from_memory_and_saves_when_there_is_room() {
    let (rig, file) = calibrated();
    let before = fs::read(&file).unwrap();
    // A write to this device fails as on a full disk. The link is removed as the half file would be.
    std::os::unix::fs::symlink("/dev/full", file.with_extension("tmp")).unwrap();
    rig.set_faults(|faults| faults.lamp_level = Some(0.8));
    let warnings = rig.scan(&[json!({ "height": 1 })]).unwrap().warnings;
    assert!(warnings[0].contains("No space") && warnings[0].contains("memory"), "{warnings:?}");
    let in_memory = rig.calibration();
    assert!(rig.copy_photograph() >= 35.0 && rig.calibration() == in_memory);
    assert!(in_memory != before && fs::read(&file).unwrap() == in_memory);
    assert_eq!(rig.scanner.status().warnings, [""; 0]);
}

#[test]
fn a_failed_save_is_shown_until_it_has_been_made_good_unasked() {
    let (rig, file) = calibrated();
    let resolution = |dpi: u32| {
        let changes = json!({ "resolution": dpi });
        block_on(rig.scanner.configure(&caller(), changes.as_object().unwrap().clone())).unwrap()
    };
    resolution(100);
    let (before, obstacles) = (
        fs::read(&file).unwrap(),
        ["settings.tmp", "calibration.tmp"].map(|it| file.with_file_name(it)),
    );
    obstacles.iter().for_each(|path| fs::create_dir(path).unwrap());
    let settings = resolution(150);
    rig.set_faults(|faults| faults.lamp_level = Some(0.8));
    rig.calibrate().unwrap();
    assert_eq!(rig.scanner.status().warnings.len(), 2);
    assert_eq!(fs::read(&file).unwrap(), before);

    obstacles.iter().for_each(|path| fs::remove_dir(path).unwrap());
    eventually("both are saved", || rig.scanner.status().warnings.is_empty());
    assert_eq!(fs::read(&file).unwrap(), rig.calibration());
    assert_eq!(rig.restart(rig.scanner.board().clone()).scanner.status().settings, settings);
}

#[test]
fn a_deleted_folder_is_saved_and_locked_again_but_not_over_a_rival() {
    let (rig, file) = calibrated();
    fs::remove_dir_all(file.parent().unwrap()).unwrap();
    let rival = StateDir::open(rig.state_root(), BOARD).lock().unwrap();
    let warnings = rig.scan(&[json!({ "height": 1 })]).unwrap().warnings;
    assert!(warnings[0].contains("another process") && !file.exists(), "{warnings:?}");

    drop(rival);
    eventually("it is saved", || rig.scanner.status().warnings.is_empty());
    assert_eq!(fs::read(&file).unwrap(), rig.calibration());
    assert!(StateDir::open(rig.state_root(), BOARD).lock().is_err());
}

#[test]
fn with_no_state_directory_scanning_goes_on_from_memory_and_says_so() {
    let rig = Rig::small(BOARD, &[]);
    rig.scanner.stop();
    fs::remove_dir(rig.state_root().join(BOARD)).unwrap();
    fs::write(rig.state_root().join(BOARD), "in the way").unwrap();
    let rig = rig.restart(rig.scanner.board().clone());
    block_on(rig.scanner.set_gain(&caller(), "red", Request::Code(0x80))).unwrap();
    assert!(rig.copy_photograph() >= 35.0);
    let warnings = rig.scanner.status().warnings;
    assert!(warnings.len() == 2 && warnings.iter().all(|warning| warning.contains("memory only")));
}

#[test]
fn a_second_scanner_waits_for_the_first_to_let_go() {
    let (first, _) = calibrated();
    let second = first.beside(first.scanner.board().clone());
    assert_fails(second.scan(&[]), ErrorKind::Busy, &["another process"]);
    first.scanner.stop();
    eventually("the lock", || second.scanner.status().state == ScannerState::Idle);
    assert_eq!(second.scanner.status().calibration, CalibrationStatus::Valid);
}

#[test]
fn settings_and_the_chip_s_mode_survive_a_restart_unless_the_board_file_overrules_them() {
    let rig = Rig::small("sim-ht82v24", &[]);
    let changes = json!({ "mode": "Gray", "resolution": 150.0, "left": 2 });
    let settings =
        block_on(rig.scanner.configure(&caller(), changes.as_object().unwrap().clone())).unwrap();
    let changes = serde_json::from_value(json!({ "range": 3 })).unwrap();
    let mode = block_on(rig.scanner.configure_chip(&caller(), changes)).unwrap();
    let rig = rig.restart(rig.scanner.board().clone());
    assert_eq!(
        (rig.scanner.status().settings, &rig.scanner.status().profile.mode),
        (settings, &mode)
    );
    let rig = rig.restart(crate::rig::small_board("sim-ht82v24", &["chip.mode.range=2"]));
    assert_eq!(rig.scanner.status().profile.full_scale.0, 2000.0);
}

/// Replaces one value somewhere within `value` with an unlikely one.
fn mutate(value: &mut Value, random: &mut fastrand::Rng) {
    let child = match value {
        Value::Object(fields) if random.u8(..12) > 0 => random.choice(fields.values_mut()),
        Value::Array(items) if random.u8(..4) > 0 => random.choice(items.iter_mut()),
        _ => None,
    };
    if let Some(child) = child {
        return mutate(child, random);
    }
    let unlikely = [
        json!(0),
        json!(-1),
        json!(65535),
        json!(1e300),
        json!(1e-300),
        json!(null),
        json!([]),
        json!([3, 239]),
    ];
    *value = random.choice(unlikely).unwrap();
}

#[test]
fn no_imported_calibration_gives_a_wrong_picture() {
    let (rig, _) = calibrated();
    let good: Value = FORMAT.decode(&rig.calibration()).unwrap();
    let (mut random, mut taken) = (fastrand::Rng::with_seed(3), 0);
    for round in 0..300 {
        let mut calibration = good.clone();
        mutate(
            &mut calibration[["point", "shading", "shading", "conditions", "survey"][round % 5]],
            &mut random,
        );
        match block_on(
            rig.scanner.import_calibration(&caller(), FORMAT.encode(&calibration).unwrap()),
        ) {
            Ok(()) => {
                taken += 1;
                assert!(rig.copy_photograph() >= 40.0, "round {round}");
            }
            Err(error) => assert_eq!(error.kind(), ErrorKind::InvalidArgument, "{error}"),
        }
    }
    assert!((10..290).contains(&taken), "{taken}");
}
