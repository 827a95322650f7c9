//! The link to the service for the length of one command.

use std::time::Duration;

use afescan::scanner;
use afescan::service::{Boards, Config, Peer};
use afescan_client::{Bus, Client, ErrorKind, Job, JobState, Scanner, ScannerInfo, liveness};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use parking_lot::Mutex;
use tokio::time::{sleep, timeout};

use crate::arguments::Target;
use crate::common;
use crate::console::Console;
use crate::failure::{Failure, Result};

/// How long the daemon has to take a cancel. One that is stopped finds it when it goes on.
const ANSWER_PATIENCE: Duration = Duration::from_secs(1);

/// How long a job has to wind down after it is cancelled. It does so even if nobody waits.
const CANCEL_PATIENCE: Duration = Duration::from_secs(5);

const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);
const PROGRESS_STEPS: u64 = 1000;

pub struct Session {
    pub client: Client,
    pub console: Console,
    /// The scanner that was asked for by name.
    wanted: Option<String>,
    /// The service, if it runs in this process.
    peer: Mutex<Option<Peer>>,
    /// The job to cancel if the command ends early.
    unfinished: Mutex<Option<Job>>,
}

impl Session {
    pub async fn open(target: &Target, console: Console) -> Result<Self> {
        let (peer, client) = match &target.board {
            // clap sees this only where both stand on the same side of the command.
            Some(_) if target.bus.bus() != Bus::System => {
                let clash = "--board cannot be used with --session or --address";
                return Err(Failure::Usage(clash.to_owned()));
            }
            Some(board) => {
                let (peer, client) = Peer::start(config(board, target)?).await?;
                (Some(peer), client)
            }
            None if !target.set.is_empty() || target.state_dir.is_some() => {
                return Err(Failure::Usage("--set and --state-dir need --board".to_owned()));
            }
            None => (None, liveness::connect(&target.bus.bus()).await?),
        };
        let wanted = target.scanner.clone();
        Ok(Self { client, console, wanted, peer: Mutex::new(peer), unfinished: Mutex::default() })
    }

    /// The scanner that is meant, in whatever state.
    pub async fn any_scanner(&self) -> Result<Scanner> {
        let name = match &self.wanted {
            Some(name) => name.clone(),
            None => match self.client.scanners().await?.as_slice() {
                [] => return Err(Failure::NoScanner),
                [only] => only.name.clone(),
                several => {
                    let names = several.iter().map(|it| it.name.as_str()).collect::<Vec<_>>();
                    let choice = format!("choose with --scanner among: {}", names.join(", "));
                    return Err(Failure::Usage(choice));
                }
            },
        };
        Ok(self.client.scanner(&name).await?)
    }

    /// The scanner that is meant, unless its board file is so wrong that it has no chip.
    pub async fn scanner(&self) -> Result<Scanner> {
        let scanner = self.any_scanner().await?;
        match scanner.info().await? {
            ScannerInfo { chip, fault: Some(fault), .. } if chip.is_empty() => {
                Err(scanner::Error::new(ErrorKind::Hardware, fault).into())
            }
            _ => Ok(scanner),
        }
    }

    /// Does the caller's part of a job under a progress bar, and then waits for the job's end.
    pub async fn follow<T>(
        &self,
        job: &Job,
        activity: &'static str,
        part: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        *self.unfinished.lock() = Some(job.clone());
        let work = async {
            let outcome = part.await?;
            job.wait().await?;
            self.unfinished.lock().take();
            Ok(outcome)
        };
        tokio::select! {
            outcome = work => outcome,
            Err(error) = show_progress(job, activity) => Err(error.into()),
        }
    }

    /// Prints the scanner's warnings if a job has failed, since one of them may be the cause.
    pub async fn explain<T>(&self, scanner: &Scanner, outcome: Result<T>) -> Result<T> {
        if let Err(Failure::Daemon(_)) = outcome {
            // The job's failure is the one to report.
            let _ = self.warn(scanner, None).await;
        }
        outcome
    }

    /// Prints the trouble that did not stop a job, and gives it.
    pub async fn warn(&self, scanner: &Scanner, job: Option<&Job>) -> Result<Vec<String>> {
        let mut warnings = scanner.info().await?.warnings;
        if let Some(job) = job {
            let mut more = job.warnings().await?;
            more.retain(|warning| !warnings.contains(warning));
            warnings.append(&mut more);
        }
        warnings.iter().for_each(|warning| self.console.warn(warning));
        Ok(warnings)
    }

    /// Cancels a job that is left over, and stops a service of our own.
    pub async fn close(&self) {
        let (job, peer) = (self.unfinished.lock().take(), self.peer.lock().take());
        if let Some(job) = job
            && let Ok(Ok(())) = timeout(ANSWER_PATIENCE, job.cancel()).await
        {
            let end = timeout(CANCEL_PATIENCE, job.wait()).await;
            tracing::debug!("the unfinished job ended with {end:?}");
        }
        if let Some(peer) = peer {
            peer.stop().await;
        }
    }
}

fn config(board: &str, target: &Target) -> Result<Config> {
    let homeless = || Failure::Usage("there is no home directory; give --state-dir".to_owned());
    Ok(Config {
        boards: Boards::Named(vec![board.to_owned()]),
        overrides: target.set.clone(),
        state_dir: target.state_dir.clone().or_else(common::user_state_dir).ok_or_else(homeless)?,
        devices: None,
    })
}

/// Draws a bar until it is dropped, if standard error is a terminal.
async fn show_progress(job: &Job, activity: &'static str) -> afescan_client::Result<()> {
    let style = ProgressStyle::with_template("{msg:14} {wide_bar} {percent:>3}%");
    let bar = ProgressBar::new(PROGRESS_STEPS)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(ProgressFinish::AndClear);
    while !bar.is_hidden() {
        let preparing = job.state().await? == JobState::Preparing;
        bar.set_message(if preparing { "Preparing" } else { activity });
        bar.set_position((job.progress().await? * PROGRESS_STEPS as f64) as u64);
        sleep(PROGRESS_INTERVAL).await;
    }
    Ok(())
}
