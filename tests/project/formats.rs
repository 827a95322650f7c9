//! Files in each released format still open, and mean what they did.

use std::fs;
use std::io::Read;

use afescan::board::Board;
use afescan::recording::Replay;
use afescan::scanner::Scanner;
use afescan_client::CalibrationStatus;

use crate::repository;

const VERSION_1: &str = "tests/project/version-1";

#[test]
fn a_board_and_its_state_of_version_1() {
    let (files, state) = (repository().join(VERSION_1), tempfile::tempdir().unwrap());
    fs::create_dir(state.path().join("old")).unwrap();
    for name in ["calibration.state", "settings.state"] {
        fs::copy(files.join(name), state.path().join("old").join(name)).unwrap();
    }
    let board = Board::load(files.join("board.toml").to_str().unwrap(), &[]).unwrap();
    let status = Scanner::start(board, None, state.path()).unwrap().status();
    assert_eq!((status.calibration, status.warnings), (CalibrationStatus::Valid, Vec::new()));
    assert_eq!(
        (status.settings.resolution, status.profile.mode["range"].to_string()),
        (50, "3v".into())
    );
    assert!(status.channels[1].gain_is_manual && status.channels[1].gain.code == 37);
}

#[test]
fn a_recording_of_version_1() {
    let mut replay = Replay::open(&repository().join(VERSION_1).join("scan.rec")).unwrap();
    let (info, mut rows) = replay.next_page().unwrap().unwrap();
    let mut page = Vec::new();
    rows.read_to_end(&mut page).unwrap();
    // The document was of this one colour.
    assert_eq!((info.width, info.height, page), (12, 2, [200, 120, 40].repeat(24)));
}
