//! Starting, reloading and stopping, with boards and buses that come and go.

use std::fs;
use std::path::Path;

use afescan::board::Board;
use afescan_client::{CalibrationStatus, Client, Error, ErrorKind, ScannerInfo, ScannerState};
use afescan_test_support::daemon::{Daemon, SMALL, binary, board_arguments, eventually};
use tempfile::TempDir;

use crate::helpers::*;

/// The text of a small board's file.
fn board_file(name: &str, overrides: &[&str]) -> String {
    let name = format!("name={name}");
    Board::load(FLATBED, &[SMALL, &[&name], overrides].concat()).unwrap().to_toml()
}

fn serve_folder(folder: &Path) -> Daemon {
    Daemon::start(&["--board-dir", folder.to_str().unwrap()])
}

async fn states(client: &Client) -> Vec<String> {
    let line = |it: ScannerInfo| format!("{} {}", it.name, it.state);
    client.scanners().await.unwrap().into_iter().map(line).collect()
}

#[tokio::test]
async fn broken_boards_show_their_reason_and_take_nothing_down() {
    let folder = TempDir::new().unwrap();
    let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
    write("a.toml", &board_file("good", &[]));
    write("garbage.toml", "[[\n");
    write("b.toml", &format!("colour = 1\n{}", board_file("misspelt", &[])));
    write("c.toml", &board_file("unplugged", &["sim.faults.missing-device=/dev/spidev0.0"]));
    write("d.toml", &board_file("good", &[]));
    write("notes.txt", "not a board");
    let daemon = serve_folder(folder.path());
    let client = daemon.client().await;

    let expected =
        ["garbage fault", "good idle", "good_ fault", "misspelt fault", "unplugged fault"];
    assert_eq!(states(&client).await, expected);
    for (name, reason) in [
        ("garbage", "garbage.toml:1"),
        ("good_", "another board has the name"),
        ("misspelt", "b.toml:1"),
        ("unplugged", "/dev/spidev0.0"),
    ] {
        let scanner = client.scanner(name).await.unwrap();
        assert_mentions(&scanner.info().await.unwrap().fault.unwrap(), &[reason]);
        let complaint = daemon.cli().fails(1, &format!("--scanner {name} scan -o page.png"));
        assert_mentions(&complaint, &["Hardware", reason]);
        assert_mentions(&daemon.cli().text(&format!("--scanner {name} info")), &["fault", reason]);
    }
    scan(&client.scanner("good").await.unwrap(), &tiny_page()).await;
    assert_mentions(&daemon.cli().fails(2, "info"), &["--scanner", "good, good_"]);
    assert_mentions(&daemon.cli().fails(1, "--scanner bad info"), &["\"bad\"", "unplugged"]);
}

#[tokio::test]
async fn a_reload_takes_what_is_good_and_keeps_what_runs() {
    let folder = TempDir::new().unwrap();
    let file = |name: &str| folder.path().join(name).with_extension("toml");
    let write = |name: &str, overrides: &[&str]| {
        fs::write(file(name), board_file(name, overrides)).unwrap()
    };
    for name in ["changed", "removed", "spoilt", "steady"] {
        write(name, &[]);
    }
    fs::write(file("mended"), "name =").unwrap();
    let mut daemon = serve_folder(folder.path());
    let client = daemon.client().await;
    let scanner = async |name| client.scanner(name).await.unwrap();
    let steady_job = scanner("steady").await.scan(&tiny_page()).await.unwrap();

    write("added", &[]);
    write("changed", &["area.height=30"]);
    write("mended", &[]);
    fs::remove_file(file("removed")).unwrap();
    fs::write(file("spoilt"), "name =").unwrap();
    daemon.reload();

    let expected = ["added idle", "changed idle", "mended idle", "spoilt idle", "steady scanning"];
    assert_eq!(states(&client).await, expected);
    only_page(&steady_job).await;
    assert_eq!(scanner("changed").await.info().await.unwrap().capabilities.max_height, 30.0);
    let spoilt = scanner("spoilt").await;
    assert_mentions(&spoilt.info().await.unwrap().warnings.concat(), &["spoilt.toml:1"]);
    scan(&spoilt, &tiny_page()).await;

    write("spoilt", &[]);
    daemon.reload();
    assert_eq!(spoilt.info().await.unwrap().warnings, [""; 0]);
}

#[test]
fn an_empty_folder_is_served_but_a_lone_bad_board_or_a_taken_name_is_fatal() {
    let bench = Bench::new();
    let daemon = serve_folder(&bench.path("missing"));
    assert_eq!(daemon.cli().json("list"), serde_json::json!([]));
    assert_mentions(&daemon.cli().fails(1, "info"), &["no scanner"]);

    let afescand = || {
        let mut command = bench.command(binary("afescand"));
        command.args(["--state-dir", "state"]);
        command
    };
    assert_mentions(&afescand().fails(1, "--board sim-ht82v25"), &["sim-ht82v25", "sim-ht82v24"]);
    assert_mentions(&afescand().fails(1, "--board sim-ht82v24"), &["no-bus"]);
    let again = format!("--board sim-ht82v24 --address {}", daemon.address());
    assert_mentions(&afescand().fails(1, &again), &["another afescand"]);
}

#[tokio::test]
async fn a_stop_cancels_the_scan_and_tells_its_owner() {
    let mut daemon = Daemon::small(FLATBED, &[LONG]);
    let (_client, scanner) = connect(&daemon).await;
    let job = scanner.scan(&long_page()).await.unwrap();
    let page = job.next_page().await.unwrap().unwrap();
    let (end, ()) = tokio::join!(biased; job.wait(), async {
        // Once this is answered, the daemon has the call to Wait too.
        job.progress().await.unwrap();
        daemon.stop();
    });
    refusal(ErrorKind::Cancelled, end);
    assert!(page.info.bytes() > drain(page).await.len() as u64);
    daemon.await_notification("STOPPING=1");
}

#[tokio::test]
async fn after_a_kill_the_page_ends_short_and_the_calibration_is_intact() {
    let mut daemon = Daemon::small(FLATBED, &[LONG]);
    let (_client, scanner) = connect(&daemon).await;
    scan(&scanner, &tiny_page()).await;
    let job = scanner.scan(&long_page()).await.unwrap();
    let page = job.next_page().await.unwrap().unwrap();
    daemon.kill();
    assert!(page.info.bytes() > drain(page).await.len() as u64);

    daemon.restart();
    assert_eq!(scanner.calibration().status().await.unwrap(), CalibrationStatus::Valid);
    // The second of these has the old job's path, and must not pass for it.
    scan(&scanner, &tiny_page()).await;
    scan(&scanner, &tiny_page()).await;
    assert!(matches!(job.wait().await, Err(Error::NoDaemon(_))));
}

#[tokio::test]
async fn the_daemon_outlives_its_bus_and_forgets_the_old_callers() {
    let mut daemon = Daemon::small(FLATBED, &[LONG]);
    for _ in 0..2 {
        let (_client, scanner) = connect(&daemon).await;
        scanner.claim().await.unwrap();
        let job = scanner.scan(&long_page()).await.unwrap();
        let page = job.next_page().await.unwrap().unwrap();
        daemon.bus.restart();

        let client = daemon.client().await;
        let scanner =
            until("the daemon is back", async || client.scanner(FLATBED).await.ok()).await;
        assert_eq!(scanner.info().await.unwrap().claimant, None);
        assert!(page.info.bytes() > drain(page).await.len() as u64);
        scan(&scanner, &tiny_page()).await;
    }
}

#[tokio::test]
async fn two_processes_cannot_drive_one_scanner() {
    let mut daemon = Daemon::small(FLATBED, &[]);
    let state_dir = daemon.state_dir();
    let bench = Bench::new();
    let second = || {
        let mut command = bench.board(FLATBED, &[]);
        command.arg("--state-dir").arg(&state_dir);
        command
    };
    for command in ["scan -o page.png", "gain red 2"] {
        assert_mentions(&second().fails(1, command), &["another process"]);
    }
    assert_eq!(second().json("info")["state"], ScannerState::Fault.name());
    scan(&connect(&daemon).await.1, &tiny_page()).await;
    daemon.stop();
    second().text("scan -o page.png");
}

#[tokio::test]
async fn the_watchdog_is_fed_when_idle_and_while_a_scan_waits_for_its_reader() {
    let arguments = board_arguments(FLATBED, SMALL);
    let mut daemon = Daemon::start_with(&arguments, &[("WATCHDOG_USEC", "300000")]);
    daemon.await_notification("WATCHDOG=1");

    let (_client, scanner) = connect(&daemon).await;
    let job = scanner.scan(&tiny_page()).await.unwrap();
    // The reload's own messages come after every feeding from before the scan.
    daemon.reload();
    for _ in 0..5 {
        daemon.await_notification("WATCHDOG=1");
    }
    only_page(&job).await;
}

#[tokio::test]
async fn a_job_logs_in_a_span_of_its_own() {
    let daemon = Daemon::small(FLATBED, &[]);
    let (client, scanner) = connect(&daemon).await;
    scan(&scanner, &tiny_page()).await;
    let owner = client.connection().unique_name().unwrap();
    assert_mentions(&daemon.log(), &[&format!("job{{id=1 owner=\"{owner}\"}}")]);
}

#[tokio::test]
async fn state_that_is_deleted_under_an_idle_daemon_comes_back_each_time() {
    let mut daemon = Daemon::small(FLATBED, &["switches={}"]);
    daemon.cli().text("calibrate");
    let file = daemon.state_dir().join(FLATBED).join("calibration.state");
    let saved = fs::read(&file).unwrap();
    for round in 0..4 {
        match round {
            2 => fs::rename(&file, daemon.scratch("trashed")).unwrap(),
            0 => fs::rename(daemon.state_dir(), daemon.scratch("moved")).unwrap(),
            1 => fs::remove_file(&file).unwrap(),
            _ => fs::remove_dir_all(daemon.state_dir()).unwrap(),
        }
        eventually("the file is back", || fs::read(&file).is_ok_and(|now| now == saved));
    }
    daemon.kill();
    daemon.restart();
    let (_client, scanner) = connect(&daemon).await;
    assert_eq!(scanner.calibration().status().await.unwrap(), CalibrationStatus::Valid);
}
