//! A scanner's thread: it brings the hardware up, runs what is queued, and keeps watch when idle.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use afescan_client::{ErrorKind, ScannerState, Settings};

use super::shared::{Published, Shared};
use super::{Error, Event, Job, Result, Status, Task};
use crate::afe::{self, Profile};
use crate::delivery::Recorder;
use crate::machine::{self, Machine};
use crate::mechanics::SwitchStates;
use crate::scan;
use crate::state::Store;
use crate::transport::Transport;

/// How often the switches are read: often enough for a short press of the button.
const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// How often a bridge's serial port is looked at, on a board with no switch.
const PRESENCE_INTERVAL: Duration = Duration::from_millis(200);
/// How often a scanner in the fault state tries its hardware again.
const RETRY_INTERVAL: Duration = Duration::from_secs(1);

/// What a handle asks of the thread.
pub enum Message {
    Call(Box<dyn FnOnce(&mut Worker) + Send>),
    /// With the settings, and the recorder if one is wanted.
    Scan(Job, Box<(Settings, Option<Recorder>)>),
    Task(Job, Task),
    Stop,
}

pub struct Worker {
    /// Dropped before `store` lets go of the lock that keeps other processes off the devices.
    machine: Option<Machine>,
    pub store: Store,
    pub shared: Arc<Shared>,
    transport: Option<Arc<dyn Transport>>,
    fault: Option<Error>,
    switches: SwitchStates,
    /// When to read the switches, or try the hardware, again.
    next_look: Option<Instant>,
    light_off_at: Option<Instant>,
}

impl Worker {
    /// Makes the first attempt to bring the hardware up.
    pub fn new(shared: Arc<Shared>, store: Store, transport: Option<Arc<dyn Transport>>) -> Self {
        let mut worker = Self {
            machine: None,
            store,
            shared,
            transport,
            fault: None,
            switches: SwitchStates::default(),
            next_look: None,
            light_off_at: None,
        };
        worker.look();
        worker.publish();
        worker
    }

    /// Runs until it is told to stop.
    pub fn serve(mut self, messages: &Receiver<Message>) {
        let _span = tracing::info_span!("scanner", name = ?self.shared.board.name).entered();
        self.store.profile().warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        loop {
            let due = [self.next_look, self.light_off_at, self.store.save_at()]
                .into_iter()
                .flatten()
                .min();
            let message = match due {
                Some(due) => messages.recv_timeout(due.saturating_duration_since(Instant::now())),
                None => messages.recv().map_err(RecvTimeoutError::from),
            };
            match message {
                Ok(Message::Call(work)) => work(&mut self),
                Ok(Message::Scan(job, order)) => {
                    let (settings, mut recorder) = *order;
                    let scan = |worker: &mut Self| worker.scan(&job, &settings, recorder.as_mut());
                    let mut outcome = self.run(&job, scan);
                    if let Some(recorder) = recorder {
                        outcome =
                            scan::finish_recording(recorder, &job, &self.shared.cancel, outcome);
                    }
                    self.finish(&job, outcome.map(|()| None));
                }
                Ok(Message::Task(job, task)) => {
                    let outcome = self.run(&job, |worker| worker.perform(&job, task));
                    self.finish(&job, outcome.map(Some));
                }
                Err(RecvTimeoutError::Timeout) => {}
                Ok(Message::Stop) | Err(RecvTimeoutError::Disconnected) => break,
            }
            self.do_chores();
        }
        self.close();
        self.store.save();
    }

    /// The board's devices.
    pub fn transport(&mut self) -> Result<Arc<dyn Transport>> {
        let transport =
            self.transport.take().map_or_else(|| machine::connect(&self.shared.board), Ok)?;
        Ok(Arc::clone(self.transport.insert(transport)))
    }

    /// The hardware, opened if need be, and the stored state. If it cannot be opened, the scanner
    /// enters the `fault` state.
    pub fn bring_up(&mut self) -> Result<(&mut Machine, &mut Store)> {
        let machine = match self.machine.take() {
            Some(machine) => machine,
            None => {
                let opened = self.open();
                self.set_fault(opened.as_ref().err());
                opened?
            }
        };
        Ok((self.machine.insert(machine), &mut self.store))
    }

    fn open(&mut self) -> Result<Machine> {
        self.store.open()?;
        let (transport, profile) = (self.transport()?, Profile::clone(self.store.profile()));
        let mut machine =
            Machine::open(&self.shared.board, profile, &transport, &self.shared.cancel)?;
        machine.afe().set_codes(&self.store.codes())?;
        Ok(machine)
    }

    /// Switches everything off and lets go of the devices, until they are next needed.
    pub fn close(&mut self) {
        (self.machine, self.light_off_at) = (None, None);
        self.next_look = Some(Instant::now());
    }

    fn set_fault(&mut self, fault: Option<&Error>) {
        match (fault, &self.fault) {
            (Some(new), old) if old.as_ref() != Some(new) => tracing::warn!("out of order: {new}"),
            (None, Some(_)) => tracing::info!("in order again"),
            _ => {}
        }
        self.fault = fault.cloned();
    }

    /// Makes the present state known to the handle and its watchers.
    pub fn publish(&mut self) {
        let mut status = Status::of(&self.store);
        status.state = if self.fault.is_some() { ScannerState::Fault } else { ScannerState::Idle };
        status.fault.clone_from(&self.fault);
        (status.cover_open, status.paper_loaded) = (self.switches.cover_open, self.switches.paper);
        let calibration = self.store.calibration().cloned();
        *self.shared.published.lock() = Published { status, calibration };
        self.shared.watchers.tell(Event::Changed);
    }

    /// Does the `work` of a job, and leaves the hardware at rest however that ends.
    fn run<T>(&mut self, job: &Job, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let _span = job_span(job).entered();
        tracing::info!("{}", job.activity());
        self.store.save();
        job.attach(&self.shared.cancel);
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| {
            self.shared.cancel.check()?;
            work(self)
        }));
        let outcome = outcome.unwrap_or_else(|_| {
            Err(Error::new(ErrorKind::Hardware, "the daemon met a bug of its own; see its log"))
        });
        // The scanner's own warnings judge GPIO by the board file, and it may be slower than that.
        let is_foreseen = self.store.profile().warnings.iter().any(|it| it.key == afe::GPIO_KEY);
        let measured = self.machine.as_ref().and_then(Machine::timing_warning);
        measured.into_iter().filter(|_| !is_foreseen).for_each(|it| job.warn(it.to_string()));
        let rested = self.rest(outcome.is_ok());
        if let (Err(error), Ok(_)) = (&rested, &outcome) {
            job.warn(format!("the hardware could not be put to rest afterwards: {error}"));
        }
        // A device that has failed may work again once it is opened afresh.
        if rested.is_err()
            || outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Hardware)
        {
            self.close();
        }
        self.look();
        outcome.map_err(|error| job.explain(error))
    }

    fn finish(&mut self, job: &Job, outcome: Result<Option<serde_json::Value>>) {
        let _span = job_span(job).entered();
        self.store.warnings().into_iter().for_each(|warning| job.warn(warning));
        // Whoever hears that the job has ended must find the scanner ready for the next.
        self.publish();
        self.shared.access.lock().job.take_if(|newest| newest.id() == job.id());
        job.finish(outcome);
        self.shared.watchers.tell(Event::Changed);
    }

    fn scan(
        &mut self,
        job: &Job,
        settings: &Settings,
        recorder: Option<&mut Recorder>,
    ) -> Result<()> {
        let cancel = self.shared.cancel.clone();
        let (machine, store) = self.prepare()?;
        scan::run(machine, store, job, settings, &cancel, recorder)
    }

    /// Leaves the hardware as it should be between jobs.
    fn rest(&mut self, has_ended_well: bool) -> Result<()> {
        let Some(machine) = &mut self.machine else { return Ok(()) };
        let linger = self.shared.board.light.idle_timeout.duration();
        machine.rest(has_ended_well && !linger.is_zero())?;
        self.light_off_at = machine.is_light_on().then(|| Instant::now() + linger);
        Ok(machine.afe().set_codes(&self.store.codes())?)
    }

    fn do_chores(&mut self) {
        let now = Instant::now();
        let is_due = |time: Option<Instant>| time.is_some_and(|time| time <= now);
        if is_due(self.light_off_at) && self.rest(false).is_err() {
            self.close();
        }
        let has_new_warnings = is_due(self.store.save_at()) && self.store.save();
        let has_changed = is_due(self.next_look) && self.look();
        if has_new_warnings || has_changed {
            self.publish();
        }
    }

    /// Reads the switches, bringing the hardware up if it is not. Tells whether anything changed.
    fn look(&mut self) -> bool {
        let before = (self.switches, self.fault.clone());
        if self.machine.as_ref().is_some_and(|machine| !machine.is_plugged_in()) {
            self.close();
        }
        let read = |(machine, _): (&mut Machine, _)| {
            Ok(machine.switches().read(before.0).map_err(machine::Error::from)?)
        };
        match self.bring_up().and_then(read) {
            Ok(switches) => {
                let is_wired = switches != SwitchStates::default();
                let has_port = self.shared.board.capture.serial_ports().next().is_some();
                let interval =
                    is_wired.then_some(POLL_INTERVAL).or(has_port.then_some(PRESENCE_INTERVAL));
                self.next_look = interval.map(|interval| Instant::now() + interval);
                self.switches = switches;
            }
            Err(error) => {
                self.close();
                self.set_fault(Some(&error));
                self.next_look = Some(Instant::now() + RETRY_INTERVAL);
                self.switches = SwitchStates::default();
            }
        }
        if (before.0.button, self.switches.button) == (Some(false), Some(true)) {
            self.shared.watchers.tell(Event::Button);
        }
        before != (self.switches, self.fault.clone())
    }
}

fn job_span(job: &Job) -> tracing::Span {
    tracing::info_span!("job", id = job.id(), owner = job.owner().0)
}
