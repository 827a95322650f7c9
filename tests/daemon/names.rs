//! Two names for one thing, and one for two.

use std::fs;
use std::os::unix::fs::symlink;

use afescan::board::Board;
use afescan_client::{CalibrationStatus, ScannerState};
use afescan_test_support::daemon::{Daemon, SMALL};
use tempfile::TempDir;

use crate::helpers::*;

/// A folder with a board of each name, in files numbered from 1.
fn boards(names: &[&str]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (number, name) in (1..).zip(names) {
        let board = Board { name: (*name).to_owned(), ..Board::load(FLATBED, SMALL).unwrap() };
        fs::write(folder.path().join(format!("{number}.toml")), board.to_toml()).unwrap();
    }
    folder
}

#[tokio::test]
async fn names_that_differ_in_case_are_two_scanners_and_in_punctuation_a_clash() {
    let folder = boards(&["Desk-1", "desk-1", "desk.1"]);
    let daemon = Daemon::start(&["--board-dir", folder.path().to_str().unwrap()]);
    let client = daemon.client().await;
    let scanners = client.scanners().await.unwrap();
    let fault = scanners[2].fault.as_ref().unwrap();
    assert_mentions(fault, &["3.toml", "\"desk.1\"", "\"desk-1\"", "/desk_1"]);

    scan(&client.scanner("Desk-1").await.unwrap(), &tiny_page()).await;
    let other = client.scanner("desk-1").await.unwrap();
    assert_eq!(other.info().await.unwrap().state, ScannerState::Idle);
    assert_eq!(other.calibration().status().await.unwrap(), CalibrationStatus::None);
}

#[tokio::test]
async fn one_file_by_several_paths_is_one_scanner_that_runs_on() {
    let folder = boards(&["desk"]);
    let path = |name: &str| folder.path().join(name);
    fs::hard_link(path("1.toml"), path("2.toml")).unwrap();
    let mut daemon = Daemon::start(&["--board-dir", folder.path().to_str().unwrap()]);
    let (client, scanner) = connect(&daemon).await;
    let job = scanner.scan(&tiny_page()).await.unwrap();
    symlink("1.toml", path("0.toml")).unwrap();
    daemon.reload();
    assert_eq!(client.scanners().await.unwrap().len(), 1);
    only_page(&job).await;
}

#[test]
fn one_line_with_two_jobs_is_refused_however_it_is_spelt() {
    let board = |button: &str| {
        let button = format!("switches.button={button}");
        Board::load(FLATBED, &["switches.cover=GPIO1", &button]).map_err(|it| it.to_string())
    };
    for same in ["gpio1", r#"{chip="pinctrl-bcm2711", offset=1}"#] {
        assert_mentions(&board(same).unwrap_err(), &["is also given as"]);
    }
    board(r#"{chip="expander", offset=1}"#).unwrap();
}
