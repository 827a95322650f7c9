//! A scan or another long piece of work, as its owner and the scanner's thread share it.

mod events;

use std::collections::VecDeque;
use std::os::fd::OwnedFd;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use afescan_client::{ErrorKind, JobState, MachineTime, PageInfo, ScannerState};
use futures_channel::oneshot;
use parking_lot::{Condvar, Mutex};

pub use self::events::{Event, Watchers};
use crate::cancel::{self, Cancel};
use crate::error::{Error, Result};

/// Progress is announced in steps of this size.
const PROGRESS_STEP: f64 = 0.01;

type Page = (OwnedFd, PageInfo);

/// Who makes a call: a unique name on the bus.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Caller(pub String);

/// How far a job has come.
#[derive(Debug, Clone, PartialEq)]
pub struct JobStatus {
    /// Its state.
    pub state: JobState,
    /// From 0 to 1. With a feeder, that of the present sheet.
    pub progress: f64,
    /// Trouble that did not stop it.
    pub warnings: Vec<String>,
    /// Where a scan's time has gone, up to the end of its latest sheet.
    pub time: MachineTime,
    /// Why it did not end well.
    pub error: Option<Error>,
    /// What a task found.
    pub report: Option<serde_json::Value>,
}

/// A handle on one job.
#[derive(Clone)]
pub struct Job(Arc<Inner>);

struct Inner {
    id: u64,
    owner: Caller,
    /// What the scanner shows while this runs.
    activity: ScannerState,
    watchers: Watchers,
    state: Mutex<State>,
    /// Signalled when the owner asks for a page.
    asked: Condvar,
}

struct State {
    status: JobStatus,
    /// Pages that have not been asked for yet.
    pages: VecDeque<Page>,
    /// The newest call that waits for a page.
    asker: Option<oneshot::Sender<Result<Page>>>,
    /// Whether the owner has gone on to wait for the end, with no more pages asked for.
    is_awaited: bool,
    /// Calls that wait for the end. Dropping one wakes it.
    waiters: Vec<oneshot::Sender<()>>,
    recording: Option<OwnedFd>,
    /// The flag that ends the waits of the scanner's thread, while this job has it.
    cancel_flag: Option<Cancel>,
    /// Why it was asked to end.
    cancelled: Option<Error>,
    /// Whether only its last byte is left to send.
    is_closing: bool,
    /// Whether its owner has left the bus.
    is_orphan: bool,
}

impl State {
    fn has_ended(&self) -> bool {
        !matches!(self.status.state, JobState::Preparing | JobState::Running)
    }

    fn is_asked(&self) -> bool {
        self.asker.as_ref().is_some_and(|asker| !asker.is_canceled())
    }

    fn hand_out(&mut self) {
        if let Some(asker) = self.asker.take_if(|_| !self.pages.is_empty())
            && let Some(page) = self.pages.pop_front()
        {
            self.is_awaited = false;
            // A caller that has stopped waiting leaves the page to the next one.
            if let Err(Ok(page)) = asker.send(Ok(page)) {
                self.pages.push_front(page);
            }
        }
    }
}

impl Job {
    pub(crate) fn new(owner: &Caller, activity: ScannerState, watchers: &Watchers) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let status = JobStatus {
            state: JobState::Preparing,
            progress: 0.0,
            warnings: Vec::new(),
            time: MachineTime::default(),
            error: None,
            report: None,
        };
        Self(Arc::new(Inner {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            owner: owner.clone(),
            activity,
            watchers: watchers.clone(),
            state: Mutex::new(State {
                status,
                pages: VecDeque::new(),
                asker: None,
                is_awaited: false,
                waiters: Vec::new(),
                recording: None,
                cancel_flag: None,
                cancelled: None,
                is_closing: false,
                is_orphan: false,
            }),
            asked: Condvar::new(),
        }))
    }

    /// Its number, which no other job of this process has.
    pub fn id(&self) -> u64 {
        self.0.id
    }

    /// Who started it.
    pub fn owner(&self) -> &Caller {
        &self.0.owner
    }

    /// How far it has come.
    pub fn status(&self) -> JobStatus {
        self.0.state.lock().status.clone()
    }

    /// Asks it to end. Only its owner may, until that has left the bus.
    pub fn cancel(&self, caller: &Caller) -> Result<()> {
        if !self.0.state.lock().is_orphan {
            self.check_owner(caller)?;
        }
        self.abort(cancel::Cancelled.into());
        Ok(())
    }

    /// Waits for its end.
    pub async fn wait(&self) -> Result<()> {
        let (waiter, ended) = oneshot::channel();
        {
            let mut state = self.0.state.lock();
            state.waiters.retain(|waiter| !waiter.is_canceled());
            if state.has_ended() {
                return state.status.error.clone().map_or(Ok(()), Err);
            }
            state.waiters.push(waiter);
        }
        let _ = ended.await;
        self.status().error.map_or(Ok(()), Err)
    }

    /// Notes that `caller` waits for the end. An owner that does so may read its last page later.
    pub fn note_waiting(&self, caller: &Caller) {
        let mut state = self.0.state.lock();
        state.is_awaited |= caller == self.owner() && !state.is_asked();
    }

    /// Waits for the next page, and gives a pipe with its rows.
    ///
    /// D-Bus does not say when a call has timed out. So a new call takes the place of one that
    /// still waits, and the job does not end well until each page has been read.
    pub async fn next_page(&self, caller: &Caller) -> Result<Page> {
        self.check_owner(caller)?;
        let (asker, page) = oneshot::channel();
        {
            let mut state = self.0.state.lock();
            if state.has_ended() {
                drop(asker);
            } else {
                if let Some(older) = state.asker.replace(asker) {
                    let replaced =
                        "a later call of NextPage waits for the page in this one's place";
                    drop(older.send(Err(Error::new(ErrorKind::Busy, replaced))));
                }
                state.is_awaited = false;
                state.hand_out();
            }
        }
        self.0.asked.notify_all();
        page.await.unwrap_or_else(|oneshot::Canceled| {
            let no_more = || Error::new(ErrorKind::NoDocuments, "the job has no more pages");
            Err(self.status().error.unwrap_or_else(no_more))
        })
    }

    /// Gives the pipe with the recording, once.
    pub fn recording(&self, caller: &Caller) -> Result<OwnedFd> {
        self.check_owner(caller)?;
        let mut state = self.0.state.lock();
        state.recording.take().ok_or_else(|| {
            let cause = "the job has no recording to give; scan with `record`, and ask for it once";
            state.status.error.clone().unwrap_or_else(|| Error::invalid(cause))
        })
    }

    fn check_owner(&self, caller: &Caller) -> Result<()> {
        if caller == self.owner() {
            return Ok(());
        }
        let (id, Caller(owner)) = (self.id(), self.owner());
        Err(Error::new(ErrorKind::NotOwner, format_args!("job {id} belongs to {owner}")))
    }
}

/// The scanner's side.
impl Job {
    pub(crate) fn activity(&self) -> ScannerState {
        self.0.activity
    }

    /// The refusal of other work while this runs.
    pub(crate) fn busy(&self) -> Error {
        let (activity, id) = (self.activity(), self.id());
        let message =
            format_args!("the scanner is {activity} (job {id}); try again when that ends");
        Error::new(ErrorKind::Busy, message)
    }

    /// Whether it will end in a moment, whatever its owner does.
    pub(crate) fn is_ending(&self) -> bool {
        let state = self.0.state.lock();
        state.is_closing || state.cancelled.is_some()
    }

    /// Ends it for this `reason`.
    pub(crate) fn abort(&self, reason: Error) {
        let mut state = self.0.state.lock();
        state.cancelled.get_or_insert(reason);
        state.cancel_flag.iter().for_each(Cancel::cancel);
    }

    /// Its owner has left the bus.
    pub(crate) fn orphan(&self) {
        self.0.state.lock().is_orphan = true;
        if self.activity() == ScannerState::Scanning {
            self.abort(Error::new(ErrorKind::Cancelled, "the job's owner left the bus"));
        }
    }

    /// From now on, `cancel_flag` is set exactly if this job has been asked to end.
    pub(crate) fn attach(&self, cancel_flag: &Cancel) {
        let mut state = self.0.state.lock();
        if state.cancelled.is_some() {
            cancel_flag.cancel()
        } else {
            cancel_flag.reset()
        }
        state.cancel_flag = Some(cancel_flag.clone());
    }

    pub(crate) fn offer_recording(&self, pipe: OwnedFd) {
        self.0.state.lock().recording = Some(pipe);
    }

    /// Withdraws the offer of a recording. Tells whether it had been taken.
    pub(crate) fn withdraw_recording(&self) -> bool {
        self.0.state.lock().recording.take().is_none()
    }

    pub(crate) fn offer_page(&self, page: Page) {
        let mut state = self.0.state.lock();
        state.pages.push_back(page);
        state.hand_out();
    }

    /// Waits until no more than `left` pages are still on offer.
    pub(crate) fn wait_until_taken(&self, left: usize, patience: Duration) -> Result<()> {
        self.wait_for_owner(patience, |state| state.pages.len() <= left)
    }

    /// Waits until the owner wants a page that is not on offer yet.
    pub(crate) fn wait_until_asked(&self, patience: Duration) -> Result<()> {
        self.wait_for_owner(patience, State::is_asked)
    }

    fn wait_for_owner(&self, patience: Duration, is_done: impl Fn(&State) -> bool) -> Result<()> {
        let deadline = Instant::now() + patience;
        let mut state = self.0.state.lock();
        while !is_done(&state) {
            state.cancel_flag.iter().try_for_each(Cancel::check)?;
            if Instant::now() > deadline {
                return Err(Error::neglected("ask for its page", patience));
            }
            self.0.asked.wait_for(&mut state, cancel::LATENCY);
        }
        Ok(())
    }

    /// Whether the owner has gone on from its last page to wait for the end, as one does that holds
    /// the page. One whose call timed out asks again instead.
    pub(crate) fn is_awaited(&self) -> bool {
        self.0.state.lock().is_awaited
    }

    /// Lets other work queue up behind it.
    pub(crate) fn note_closing(&self) {
        self.0.state.lock().is_closing = true;
    }

    pub(crate) fn set_progress(&self, progress: f64) {
        self.update(|status| {
            let is_news = status.state != JobState::Running
                || (progress - status.progress).abs() >= PROGRESS_STEP;
            if is_news {
                (status.state, status.progress) = (JobState::Running, progress);
            }
            is_news
        });
    }

    pub(crate) fn set_time(&self, time: MachineTime) {
        self.update(|status| std::mem::replace(&mut status.time, time) != time);
    }

    pub(crate) fn warn(&self, warning: String) {
        self.update(|status| {
            let is_news = !status.warnings.contains(&warning);
            if is_news {
                tracing::warn!("{warning}");
                status.warnings.push(warning);
            }
            is_news
        });
    }

    fn update(&self, change: impl FnOnce(&mut JobStatus) -> bool) {
        let is_news = change(&mut self.0.state.lock().status);
        if is_news {
            self.0.watchers.tell(Event::Job(self.id()));
        }
    }

    /// The `error` of its work, or the reason why it was asked to end if that is what happened.
    pub(crate) fn explain(&self, error: Error) -> Error {
        let reason = self.0.state.lock().cancelled.clone();
        reason.filter(|_| error.kind() == ErrorKind::Cancelled).unwrap_or(error)
    }

    /// Ends it, with a task's report or with an error.
    pub(crate) fn finish(&self, outcome: Result<Option<serde_json::Value>>) {
        let outcome = outcome.map_err(|error| self.explain(error));
        let mut state = self.0.state.lock();
        let status = &mut state.status;
        match outcome {
            Ok(report) => {
                tracing::info!("done");
                (status.state, status.progress, status.report) = (JobState::Done, 1.0, report);
            }
            Err(error) if error.kind() == ErrorKind::Cancelled => {
                tracing::info!("{error}");
                (status.state, status.error) = (JobState::Cancelled, Some(error));
            }
            Err(error) => {
                tracing::warn!(kind = ?error.kind(), "{error}");
                (status.state, status.error) = (JobState::Failed, Some(error));
            }
        }
        state.pages.clear();
        state.asker = None;
        state.waiters.clear();
        state.cancel_flag = None;
        drop(state);
        self.0.watchers.tell(Event::Job(self.id()));
    }
}
