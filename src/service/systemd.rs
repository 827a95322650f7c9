//! What the daemon tells its service manager. Without one, none of it does anything.

use std::time::Duration;

use sd_notify::NotifyState;
use tokio::sync::watch;
use tokio::time::{MissedTickBehavior, interval, timeout};

use super::entry::Entry;
use super::registry::Entries;

/// Starting, or reloading, is over.
pub fn ready(scanners: usize) {
    notify(&[NotifyState::Ready, NotifyState::Status(&format!("Scanners: {scanners}"))]);
}

/// The board files are being read again.
pub fn reloading() {
    let now = NotifyState::monotonic_usec_now().ok();
    notify(&[NotifyState::Reloading].into_iter().chain(now).collect::<Vec<_>>());
}

/// The daemon is on its way out.
pub fn stopping() {
    notify(&[NotifyState::Stopping]);
}

/// Feeds the watchdog, if there is one, whenever every scanner's thread answers.
pub async fn feed_watchdog(entries: watch::Receiver<Entries>) {
    let Some(limit) = sd_notify::watchdog_enabled().filter(|limit| !limit.is_zero()) else {
        return;
    };
    // At a third, one feeding can be missed without harm.
    let period = limit / 3;
    let mut ticks = interval(period);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    'feeding: loop {
        ticks.tick().await;
        let entries = entries.borrow().clone();
        for entry in entries {
            if !answers(&entry, period).await {
                tracing::error!(scanner = entry.name, "its thread does not answer");
                continue 'feeding;
            }
        }
        notify(&[NotifyState::Watchdog]);
    }
}

async fn answers(entry: &Entry, patience: Duration) -> bool {
    let Ok(scanner) = entry.scanner() else { return true };
    timeout(patience, scanner.is_alive()).await.unwrap_or(false)
}

fn notify(states: &[NotifyState<'_>]) {
    if let Err(error) = sd_notify::notify(states) {
        tracing::warn!("cannot notify the service manager: {error}");
    }
}
