//! Pages and jobs whose caller has stopped waiting, or has gone.

use std::pin::pin;

use afescan_client::{ErrorKind, Job, ScannerState};
use afescan_test_support::daemon::Daemon;
use futures_util::FutureExt;

use crate::helpers::*;

/// Leaves a call of `NextPage` with the daemon and stops waiting, as a time-out does.
async fn abandon_a_call(job: &Job) {
    job.proxy().inner().call_noreply("NextPage", &()).await.unwrap();
    // Once this is answered, the daemon has that call too.
    job.progress().await.unwrap();
}

#[tokio::test]
async fn the_page_goes_to_the_call_after_one_that_timed_out() {
    let daemon = Daemon::small(FEEDER, &["limits.reader-timeout=600"]);
    let (_client, scanner) = connect(&daemon).await;
    let job = scanner.scan(&tiny_page().with("sheets", 2)).await.unwrap();
    let first = job.next_page().await.unwrap().unwrap();
    // No second page comes while the first is unread.
    abandon_a_call(&job).await;
    let mut retry = pin!(job.next_page());
    assert!((&mut retry).now_or_never().is_none());
    job.progress().await.unwrap();

    assert_eq!(first.info.bytes(), drain(first).await.len() as u64);
    let second = within("the page comes", retry).await.unwrap().unwrap();
    assert_eq!(second.info.bytes(), drain(second).await.len() as u64);
    job.wait().await.unwrap();
}

#[tokio::test]
async fn a_page_that_went_to_a_call_that_timed_out_fails_the_job() {
    let daemon = Daemon::small(FLATBED, &["limits.reader-timeout=1"]);
    let (_client, scanner) = connect(&daemon).await;
    // Some libraries close the pipe of a late answer, and some leave it in a queue.
    for is_closed in [true, false] {
        let job = scanner.scan(&tiny_page()).await.unwrap();
        let _late = job.next_page().await.unwrap().filter(|_| !is_closed);
        refusal(ErrorKind::Cancelled, within("the job ends", job.next_page()).await);
        refusal(ErrorKind::Cancelled, job.wait().await);
    }
}

#[tokio::test]
async fn a_small_page_may_be_read_after_the_end() {
    let daemon = Daemon::small(FLATBED, &[]);
    let (_client, scanner) = connect(&daemon).await;
    let job = scanner.scan(&tiny_page()).await.unwrap();
    let page = job.next_page().await.unwrap().unwrap();
    job.wait().await.unwrap();
    assert_eq!(page.info.bytes(), drain(page).await.len() as u64);
}

#[tokio::test]
async fn a_recording_that_reaches_nobody_is_not_dropped_in_silence() {
    let daemon = Daemon::small(FLATBED, &[]);
    let (_client, scanner) = connect(&daemon).await;
    let job = scanner.scan(&tiny_page().with("record", true)).await.unwrap();
    only_page(&job).await;
    assert_mentions(&job.warnings().await.unwrap().concat(), &["recording", "dropped"]);

    let job = scanner.scan(&tiny_page().with("record", true)).await.unwrap();
    drop(job.recording().await.unwrap());
    if let Ok(Some(page)) = job.next_page().await {
        drain(page).await;
    }
    refusal(ErrorKind::Cancelled, job.wait().await);
}

#[tokio::test]
async fn any_job_whose_caller_has_gone_is_cancelled_from_the_command_line() {
    let daemon = Daemon::small(FLATBED, &[SLOW]);
    let (_client, witness) = connect(&daemon).await;
    for (task, activity) in [(0, "calibrating"), (1, "testing"), (2, "testing")] {
        let (client, scanner) = connect(&daemon).await;
        let job = match task {
            0 => scanner.calibration().calibrate().await,
            1 => scanner.calibration().characterize().await,
            _ => scanner.diagnose().await,
        };
        job.unwrap();
        refusal(ErrorKind::NotOwner, witness.cancel().await);
        vanish(client).await;
        let cancel =
            async || Some(daemon.cli().finish("--json cancel")).filter(|it| it.status.success());
        let answer = until("the owner is known to have gone", cancel).await.stdout;
        assert_mentions(&String::from_utf8(answer).unwrap(), &[activity]);
        assert_eq!(witness.info().await.unwrap().state, ScannerState::Idle);
    }
    assert_mentions(&daemon.cli().text("cancel"), &["No job"]);
}
