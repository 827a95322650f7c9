//! Callers that compete, stall, give up and die.

use std::fs::File;
use std::io::Read;

use afescan_client::proxies::Job1Proxy;
use afescan_client::{Changes, ErrorKind, Job, JobState, Knob, Page, Scanner, ScannerState};
use afescan_test_support::daemon::{Daemon, eventually};
use tokio::task::LocalSet;
use zbus::fdo::ObjectManagerProxy;
use zbus::proxy::CacheProperties;

use crate::helpers::*;
use afescan_test_support::process::Usage;

/// Somebody's job, on the connection of `scanner`.
async fn seen_by(scanner: &Scanner, job: &Job) -> Job1Proxy<'static> {
    let builder = Job1Proxy::builder(scanner.proxy().inner().connection());
    let path = job.proxy().inner().path().to_owned();
    builder.path(path).cache_properties(CacheProperties::No).build().await.unwrap()
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Moment {
    JustStarted,
    PageWaiting,
    PageTaken,
    MidPage,
}

/// Starts a scan that cannot end by itself, and brings it to a moment of its life.
async fn scan_until(moment: Moment, scanner: &Scanner) -> (Job, Option<Page>) {
    let job = scanner.scan(&long_page()).await.unwrap();
    let page = match moment {
        Moment::JustStarted => None,
        Moment::PageWaiting => {
            let is_running =
                async || (job.state().await.unwrap() == JobState::Running).then_some(());
            until("the job runs", is_running).await;
            None
        }
        Moment::PageTaken | Moment::MidPage => job.next_page().await.unwrap(),
    };
    if let Some(page) = page.as_ref().filter(|_| moment == Moment::MidPage) {
        File::from(page.rows.try_clone().unwrap()).read_exact(&mut [0; 100_000]).unwrap();
    }
    (job, page)
}

#[tokio::test]
async fn a_scan_ends_at_any_moment_by_cancel_death_or_a_closed_pipe() {
    let daemon = Daemon::small(FLATBED, &[LONG]);
    let (_client, witness) = connect(&daemon).await;
    for moment in [Moment::JustStarted, Moment::PageWaiting, Moment::PageTaken, Moment::MidPage] {
        for ending in ["cancel", "death", "closed pipe"] {
            if ending == "closed pipe"
                && matches!(moment, Moment::JustStarted | Moment::PageWaiting)
            {
                continue;
            }
            let (client, scanner) = connect(&daemon).await;
            let (job, mut page) = scan_until(moment, &scanner).await;
            let watched = seen_by(&witness, &job).await;
            match ending {
                "cancel" => job.cancel().await.unwrap(),
                "death" => vanish(client).await,
                _ => page = None,
            }
            let case = format!("{ending} ends the scan at {moment:?}");
            refusal(ErrorKind::Cancelled, within(&case, watched.wait()).await);
            assert_eq!(watched.state().await.unwrap(), "cancelled", "{case}");
            assert_eq!(witness.info().await.unwrap().state, ScannerState::Idle, "{case}");
            if let Some(page) = page {
                let announced = page.info.bytes();
                assert!((drain(page).await.len() as u64) < announced - 100_000, "{case}");
            }
            scan(&witness, &tiny_page()).await;
        }
    }
}

#[tokio::test]
async fn a_job_that_waits_for_the_lamp_ends_by_cancel_or_death() {
    let daemon = Daemon::small(FLATBED, &[SLOW]);
    let (_client, witness) = connect(&daemon).await;
    let calibration = witness.calibration().calibrate().await.unwrap();
    calibration.cancel().await.unwrap();
    refusal(ErrorKind::Cancelled, calibration.wait().await);

    let (client, scanner) = connect(&daemon).await;
    let watched = seen_by(&witness, &scanner.scan(&tiny_page()).await.unwrap()).await;
    assert_eq!(watched.state().await.unwrap(), "preparing");
    vanish(client).await;
    refusal(ErrorKind::Cancelled, watched.wait().await);
}

#[tokio::test]
async fn during_a_scan_reads_answer_and_changes_are_busy() {
    let daemon = Daemon::small(FLATBED, &[LONG]);
    let ((_a, owner), (_b, other)) = (connect(&daemon).await, connect(&daemon).await);
    let (job, page) = scan_until(Moment::PageTaken, &owner).await;

    for scanner in [&owner, &other] {
        assert_eq!(scanner.info().await.unwrap().state, ScannerState::Scanning);
        scanner.afe().get(Knob::Gain, "red").await.unwrap();
        refusal(ErrorKind::Busy, scanner.scan(&Changes::new()).await);
        refusal(ErrorKind::Busy, scanner.calibration().calibrate().await);
        refusal(ErrorKind::Busy, scanner.afe().set(Knob::Gain, "red", 2.0).await);
    }
    let foreign = seen_by(&other, &job).await;
    assert!(foreign.progress().await.unwrap() < 1.0);
    refusal(ErrorKind::NotOwner, foreign.cancel().await);
    refusal(ErrorKind::NotOwner, foreign.next_page().await);
    refusal(ErrorKind::NotOwner, foreign.recording().await);

    let page = page.unwrap();
    assert_eq!(page.info.bytes(), drain(page).await.len() as u64);
    foreign.wait().await.unwrap();
    refusal(ErrorKind::NoDocuments, job.proxy().next_page().await);
}

#[tokio::test]
async fn a_claim_keeps_others_out_until_it_is_released_or_its_owner_dies() {
    let daemon = Daemon::small(FLATBED, &[]);
    let ((first, a), (_second, b)) = (connect(&daemon).await, connect(&daemon).await);
    b.claim().await.unwrap();
    refusal(ErrorKind::Busy, a.claim().await);
    refusal(ErrorKind::Busy, a.scan(&tiny_page()).await);
    refusal(ErrorKind::NotOwner, a.release().await);
    b.release().await.unwrap();

    a.claim().await.unwrap();
    let name = first.connection().unique_name().unwrap().to_string();
    assert_eq!(b.info().await.unwrap().claimant, Some(name));
    vanish(first).await;
    until("the claim ends", async || b.claim().await.ok()).await;
}

#[tokio::test]
async fn a_caller_that_leaves_before_the_answer_holds_nothing() {
    let daemon = Daemon::small(FLATBED, &[]);
    for _ in 0..20 {
        let (client, scanner) = connect(&daemon).await;
        scanner.proxy().inner().call_noreply("Claim", &()).await.unwrap();
        vanish(client).await;
    }
    let (_client, scanner) = connect(&daemon).await;
    scan(&scanner, &tiny_page()).await;
}

#[tokio::test]
async fn an_owner_that_never_asks_or_never_reads_times_out() {
    let daemon = Daemon::small(FLATBED, &[LONG, "limits.reader-timeout=0.3"]);
    let (_client, scanner) = connect(&daemon).await;
    for asks in [false, true] {
        let job = scanner.scan(&long_page()).await.unwrap();
        let _unread = if asks { job.next_page().await.ok() } else { None };
        let error = within("the job gives up", job.wait()).await.unwrap_err();
        assert_mentions(&error.to_string(), &["reader-timeout"]);
        assert_eq!(scanner.info().await.unwrap().state, ScannerState::Idle);
    }
}

#[tokio::test]
async fn fifty_clients_that_retry_all_get_their_page_and_leave_nothing_behind() {
    let daemon = Daemon::small(FLATBED, &[]);
    let (client, scanner) = connect(&daemon).await;
    let size = scan(&scanner, &tiny_page()).await.len();
    let before = Usage::of(daemon.pid());

    let crowd = LocalSet::new();
    let mut scans = Vec::new();
    for _ in 0..50 {
        let (_client, scanner) = connect(&daemon).await;
        scans.push(crowd.spawn_local(async move { scan(&scanner, &tiny_page()).await.len() }));
    }
    crowd.await;
    for scan in scans {
        assert_eq!(scan.await.unwrap(), size);
    }

    eventually("descriptors and threads are back", || {
        let now = Usage::of(daemon.pid());
        now.descriptors <= before.descriptors && now.threads <= before.threads
    });
    let manager =
        ObjectManagerProxy::new(client.connection(), "org.afescan.Daemon1", "/org/afescan");
    let objects = manager.await.unwrap().get_managed_objects().await.unwrap();
    assert_eq!(objects.values().filter(|it| it.contains_key("org.afescan.Job1")).count(), 32);
}

#[tokio::test]
async fn a_loop_that_retries_busy_does_not_disturb_the_scan() {
    let daemon = Daemon::small(FLATBED, &[LONG]);
    let ((_a, owner), (_b, pest)) = (connect(&daemon).await, connect(&daemon).await);
    let job = owner.scan(&long_page()).await.unwrap();
    for _ in 0..500 {
        refusal(ErrorKind::Busy, pest.scan(&tiny_page()).await);
    }
    only_page(&job).await;
}

#[tokio::test]
async fn memory_does_not_grow_with_the_page() {
    let daemon = Daemon::small(FLATBED, &["area.height=1000", "motion.travel=1100"]);
    let (_client, scanner) = connect(&daemon).await;
    let peak_kib = async |millimetres: u32| {
        let bytes = scan(&scanner, &long_page().with("height", millimetres)).await.len();
        (bytes as u64 / 1024, Usage::of(daemon.pid()).peak_kib)
    };
    let ((short, before), (long, after)) = (peak_kib(100).await, peak_kib(1000).await);
    assert!(after - before < (long - short) / 8, "from {before} to {after} KiB, for {long} KiB");
}
