//! The handle on a scanner's thread.

use std::path::Path;
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};

use afescan_client::spelling;
use afescan_client::{ErrorKind, ScannerState, Settings};
use futures_channel::oneshot;
use parking_lot::Mutex;

use super::controls::{Knobs, Request};
use super::shared::{Published, Shared};
use super::worker::{Message, Worker};
use super::{
    Caller, ChannelStatus, Error, Event, Job, Reconfiguration, Result, SettingValues, Status, Task,
};
use crate::afe::Setting;
use crate::board::{Board, Mode};
use crate::calibration;
use crate::cancel::Cancel;
use crate::delivery::{Outlet, Recorder};
use crate::job::Watchers;
use crate::state::{Store, settings};
use crate::storage::StateDir;
use crate::transport::Transport;
use crate::units::{Gain, Millivolts};

/// One scanner. Its thread stops when the last clone is dropped.
#[derive(Clone)]
pub struct Scanner(Arc<Link>);

struct Link {
    shared: Arc<Shared>,
    state_dir: StateDir,
    queue: mpsc::Sender<Message>,
    thread: Mutex<Option<JoinHandle<()>>>,
}

impl Link {
    fn stop(&self) {
        let mut access = self.shared.access.lock();
        access.is_stopped = true;
        access.job.iter().for_each(|job| job.abort(Error::stopped()));
        // The queue is closed only if the thread has ended already.
        let _ = self.queue.send(Message::Stop);
        drop(access);
        let running = self.thread.lock().take();
        if let Some(thread) =
            running.filter(|thread| thread.thread().id() != thread::current().id())
        {
            let _ = thread.join();
            self.shared.watchers.clear();
        }
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.stop();
    }
}

impl Scanner {
    /// Starts the scanner of `board`, which keeps its state in a folder under `state_root`.
    ///
    /// It blocks for the first attempt to bring the hardware up, which is that of `transport` if one
    /// is given. A failure there is no error: the scanner shows the fault, and keeps trying.
    pub fn start(
        board: Board,
        transport: Option<Arc<dyn Transport>>,
        state_root: &Path,
    ) -> Result<Self> {
        let state_dir = StateDir::open(state_root, &board.name);
        let store = Store::new(&board, state_dir.clone())?;
        let shared = Arc::new(Shared {
            board,
            cancel: Cancel::default(),
            watchers: Watchers::default(),
            published: Mutex::new(Published { status: Status::of(&store), calibration: None }),
            access: Mutex::default(),
        });
        let worker = Worker::new(Arc::clone(&shared), store, transport);
        let (queue, messages) = mpsc::channel();
        let thread = (thread::Builder::new().name("scanner".to_owned()))
            .spawn(move || worker.serve(&messages))
            .map_err(|error| Error::resource("start the scanner's thread", error))?;
        Ok(Self(Arc::new(Link { shared, state_dir, queue, thread: Mutex::new(Some(thread)) })))
    }

    /// Ends its job, switches everything off and lets go of the devices.
    pub fn stop(&self) {
        self.0.stop();
    }

    /// Its board.
    pub fn board(&self) -> &Board {
        &self.0.shared.board
    }

    /// What it is like now.
    pub fn status(&self) -> Status {
        let access = self.0.shared.access.lock();
        let mut status = self.0.shared.published.lock().status.clone();
        status.claimant.clone_from(&access.claimant);
        status.state = access.job.as_ref().map_or(status.state, Job::activity);
        status
    }

    /// Has `watcher` told of every change, on whichever thread makes it.
    pub fn watch(&self, watcher: impl Fn(Event) + Send + Sync + 'static) {
        self.0.shared.watchers.add(Box::new(watcher));
    }

    /// Whether its thread has worked since the last call, or else answers now.
    pub async fn is_alive(&self) -> bool {
        let shared = &self.0.shared;
        let has_worked = shared.cancel.take_heartbeat();
        let has_job = shared.access.lock().job.is_some();
        has_worked || !has_job && self.send(|_| Ok(())).await.is_ok()
    }

    /// The folder that holds its state.
    pub fn state_folder(&self) -> &Path {
        self.0.state_dir.path()
    }

    /// Saves again whatever is missing from that folder, after the job that runs, if one does.
    pub async fn save_state(&self) -> Result<()> {
        self.send(|worker| {
            worker.store.save();
            Ok(())
        })
        .await
    }

    /// Keeps other callers out until `caller` releases the scanner, or leaves.
    pub fn claim(&self, caller: &Caller) -> Result<()> {
        let mut access = self.0.shared.access.lock();
        access.check_claim(caller)?;
        if let Some(job) = access.running_job().filter(|job| job.owner() != caller) {
            return Err(job.busy());
        }
        access.claimant = Some(caller.clone());
        drop(access);
        self.0.shared.watchers.tell(Event::Changed);
        Ok(())
    }

    /// Ends the claim of `caller`.
    pub fn release(&self, caller: &Caller) -> Result<()> {
        let claim = self.0.shared.access.lock().claimant.take_if(|claimant| claimant == caller);
        claim
            .ok_or(Error::new(ErrorKind::NotOwner, "the caller holds no claim on this scanner"))?;
        self.0.shared.watchers.tell(Event::Changed);
        Ok(())
    }

    /// Ends the claim and the scan of a `caller` that has left the bus.
    pub fn forget(&self, caller: &Caller) {
        let job = self.0.shared.access.lock().job.clone();
        job.iter().filter(|job| job.owner() == caller).for_each(Job::orphan);
        // Most callers have no claim.
        let _ = self.release(caller);
    }

    /// Cancels the job that runs, and returns when it has ended. Gives what the scanner was doing.
    pub async fn cancel(&self, caller: &Caller) -> Result<Option<ScannerState>> {
        let job = self.0.shared.access.lock().job.clone();
        let Some(job) = job else {
            // The job of another process that has the board is out of reach.
            let rival = self.status().fault.filter(|fault| fault.kind() == ErrorKind::Busy);
            return rival.map_or(Ok(None), Err);
        };
        job.cancel(caller)?;
        // It may have ended well in the meantime.
        Ok(job.wait().await.is_err().then(|| job.activity()))
    }

    /// Changes the settings of later scans, and gives them all.
    pub async fn configure(&self, caller: &Caller, changes: SettingValues) -> Result<Settings> {
        let request = Reconfiguration { settings: changes, ..Default::default() };
        Ok(self.reconfigure(caller, request).await?.0)
    }

    /// Changes the settings and the chip's mode, or neither. Gives all of both.
    pub async fn reconfigure(
        &self,
        caller: &Caller,
        request: Reconfiguration,
    ) -> Result<(Settings, Mode)> {
        self.call(caller, move |worker| worker.reconfigure(&request)).await
    }

    /// Starts a scan, with `overrides` of the settings.
    pub fn scan(&self, caller: &Caller, overrides: &SettingValues) -> Result<Job> {
        let Status { chosen, capabilities, .. } = self.status();
        let chosen = settings::amend(&chosen, overrides, &capabilities)?;
        let settings = settings::effective(&chosen, &capabilities);
        self.begin(caller, ScannerState::Scanning, |job| {
            let mut recorder = None;
            if settings.record {
                let (outlet, pipe) = Outlet::open(self.board(), &self.0.state_dir)?;
                job.offer_recording(pipe);
                recorder = Some(Recorder::new(outlet)?);
            }
            Ok(Message::Scan(job.clone(), Box::new((settings, recorder))))
        })
    }

    /// Starts a task.
    pub fn run(&self, caller: &Caller, task: Task) -> Result<Job> {
        self.begin(caller, task.activity(), |job| Ok(Message::Task(job.clone(), task)))
    }

    /// Sets the gain of a channel, or of `all`, by hand.
    pub async fn set_gain(
        &self,
        caller: &Caller,
        channel: &str,
        request: Request<Gain>,
    ) -> Result<Setting<Gain>> {
        let gain = request.resolve(&self.status().profile.gain)?;
        let channels = self.channels(channel)?;
        let set = move |worker: &mut Worker| {
            worker.change_manual(channels, |fixed| fixed.gain = Some(gain))
        };
        self.call(caller, set).await.map(|()| gain)
    }

    /// Sets the offset of a channel, or of `all`, by hand.
    pub async fn set_offset(
        &self,
        caller: &Caller,
        channel: &str,
        request: Request<Millivolts>,
    ) -> Result<Setting<Millivolts>> {
        let offset = request.resolve(&self.status().profile.offset)?;
        let channels = self.channels(channel)?;
        let set = move |worker: &mut Worker| {
            worker.change_manual(channels, |fixed| fixed.offset = Some(offset))
        };
        self.call(caller, set).await.map(|()| offset)
    }

    /// Hands the gain or offset of a channel, or of `all`, back to calibration.
    pub async fn set_auto(&self, caller: &Caller, channel: &str, knobs: Knobs) -> Result<()> {
        let channels = self.channels(channel)?;
        self.call(caller, move |worker| {
            worker.change_manual(channels, |fixed| knobs.release(fixed))
        })
        .await
    }

    /// The channel of this name.
    pub fn channel(&self, name: &str) -> Result<ChannelStatus> {
        let status = self.status();
        Ok(status.channels[choose_channel(name, status.profile.channels)?])
    }

    /// Changes the chip's mode, and gives all of it.
    pub async fn configure_chip(&self, caller: &Caller, changes: Mode) -> Result<Mode> {
        let request = Reconfiguration { mode: changes, ..Default::default() };
        Ok(self.reconfigure(caller, request).await?.1)
    }

    /// Forgets the calibration.
    pub async fn clear_calibration(&self, caller: &Caller) -> Result<()> {
        self.call(caller, Worker::clear_calibration).await
    }

    /// The calibration, as a file.
    pub fn export_calibration(&self) -> Result<Vec<u8>> {
        let calibration = self.0.shared.published.lock().calibration.clone();
        let calibration = calibration
            .ok_or(Error::invalid("there is no calibration to export; calibrate first"))?;
        calibration::FORMAT
            .encode(&*calibration)
            .map_err(|error| Error::resource("export it", error))
    }

    /// Takes an exported calibration. Like any other, it is checked before each use.
    pub async fn import_calibration(&self, caller: &Caller, file: Vec<u8>) -> Result<()> {
        self.call(caller, move |worker| worker.import_calibration(&file)).await
    }

    /// Reads one of the chip's registers.
    pub async fn read_register(&self, caller: &Caller, address: u8) -> Result<u16> {
        self.call(caller, move |worker| Ok(worker.bring_up()?.0.afe().read_register(address)?))
            .await
    }

    /// Writes one of the chip's registers. The next job sets them as the mode and the manual values say.
    pub async fn write_register(&self, caller: &Caller, address: u8, value: u16) -> Result<()> {
        self.call(caller, move |worker| {
            Ok(worker.bring_up()?.0.afe().write_register(address, value)?)
        })
        .await
    }

    /// The indices of the channel of this name, or of `all`.
    fn channels(&self, name: &str) -> Result<std::ops::Range<usize>> {
        let channels = self.status().profile.channels;
        let index = choose_channel(name, &[channels, &["all"]].concat())?;
        Ok(if index == channels.len() { 0..index } else { index..index + 1 })
    }

    /// Has the thread do some short `work`, if `caller` may use the scanner now.
    async fn call<T: Send + 'static>(
        &self,
        caller: &Caller,
        work: impl FnOnce(&mut Worker) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let answer = {
            // While this is held, no job can slip into the queue ahead of the call.
            let access = self.0.shared.access.lock();
            access.admit(caller)?;
            self.send(work)
        };
        answer.await
    }

    fn send<T, W>(&self, work: W) -> impl Future<Output = Result<T>> + use<T, W>
    where
        T: Send + 'static,
        W: FnOnce(&mut Worker) -> Result<T> + Send + 'static,
    {
        let (reply, answer) = oneshot::channel();
        // If either end has gone, the dropped reply tells the other.
        let _ = self.0.queue.send(Message::Call(Box::new(move |worker| {
            let result = work(worker);
            worker.publish();
            let _ = reply.send(result);
        })));
        async { answer.await.unwrap_or(Err(Error::stopped())) }
    }

    fn begin(
        &self,
        caller: &Caller,
        activity: ScannerState,
        message: impl FnOnce(&Job) -> Result<Message>,
    ) -> Result<Job> {
        let mut access = self.0.shared.access.lock();
        access.admit(caller)?;
        let job = Job::new(caller, activity, &self.0.shared.watchers);
        self.0.queue.send(message(&job)?).map_err(|_| Error::stopped())?;
        access.job = Some(job.clone());
        drop(access);
        self.0.shared.watchers.tell(Event::Changed);
        Ok(job)
    }
}

fn choose_channel(name: &str, valid: &[&str]) -> Result<usize> {
    spelling::choose(name, valid)
        .map_err(|unknown| Error::invalid(format_args!("channel {unknown}")))
}
