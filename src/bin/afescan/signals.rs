//! The signals that end a command.

use std::time::Duration;
use std::{future, io, mem, ptr};

use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;
use tokio::time::sleep;

use crate::failure::{Failure, Result};

/// Tells any thread of the first signal. The thread that listens must never block.
#[derive(Clone)]
pub struct Signals(watch::Receiver<Option<SignalKind>>);

impl Signals {
    /// Takes over SIGINT, SIGTERM and, except under `nohup`, SIGHUP.
    pub fn listen() -> io::Result<Self> {
        let hang_up = Some(SignalKind::hangup()).filter(|&kind| !is_ignored(kind));
        let (first, receiver) = watch::channel(None);
        for kind in [SignalKind::interrupt(), SignalKind::terminate()].into_iter().chain(hang_up) {
            let (mut arrivals, first) = (signal(kind)?, first.clone());
            tokio::spawn(async move {
                arrivals.recv().await;
                first.send_modify(|first| *first = first.or(Some(kind)));
            });
        }
        Ok(Self(receiver))
    }

    /// Waits for `work`, but for no longer than `grace` once there has been a signal.
    pub async fn limit<T>(&self, grace: Duration, work: impl Future<Output = T>) -> Result<T> {
        let overdue = async {
            let failure = self.interruption().await;
            sleep(grace).await;
            failure
        };
        tokio::select! {
            outcome = work => Ok(outcome),
            failure = overdue => Err(failure),
        }
    }

    /// Waits until there has been a signal.
    async fn interruption(&self) -> Failure {
        let first = self.0.clone().wait_for(Option::is_some).await.ok().and_then(|first| *first);
        match first {
            Some(kind) => Failure::Interrupted(kind),
            None => future::pending().await,
        }
    }
}

#[expect(unsafe_code, reason = "sigaction is a C function")]
fn is_ignored(kind: SignalKind) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(kind.as_raw_value(), ptr::null(), &raw mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}
