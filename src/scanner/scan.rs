//! A scan job: sheet after sheet, each between two looks at the white strip.

use std::thread;

use afescan_client::{ErrorKind, Settings};

use super::backlog::Backlog;
use super::delivery::{Delivery, Recorder};
use super::feed::{self, Feed};
use super::outlet::Outlet;
use super::store::Store;
use super::tasks::{self, CheckedCalibration};
use super::worker::Worker;
use super::{Error, Job, Result, settings};
use crate::afe::Purpose;
use crate::board::{LightKind, MotionKind};
use crate::calibration::{self, Aftermath, BlackWatch, Follower, Glare, Manual, OperatingPoint};
use crate::cancel::Cancel;
use crate::machine::{Course, Machine, Pace, Times, View};
use crate::pipeline::Sweep;
use crate::recording::Sheet;

impl Worker {
    pub fn scan(
        &mut self,
        job: &Job,
        settings: &Settings,
        recording: Option<Outlet>,
    ) -> Result<()> {
        let cancel = self.shared.cancel.clone();
        let (machine, store) = self.prepare()?;
        let sides = settings::sides(settings.source);
        let view = View::new(machine.board(), machine.profile(), sides, Purpose::Scan)?;
        let mut recorder = recording.map(Recorder::new).transpose()?;
        let mut scan = Scan { machine, store, job, settings, view: &view, cancel: &cancel };
        let scanned = scan.sheets(&mut recorder);
        let Some(recorder) = recorder else { return scanned };
        if scanned.is_err() {
            scan.machine.rest(false)?;
        }
        // The recording of a scan that failed is the one that is most wanted.
        job.attach(&cancel);
        let recorded = recorder.finish(job, &cancel);
        scanned.and(recorded)
    }
}

struct Scan<'a> {
    machine: &'a mut Machine,
    store: &'a mut Store,
    job: &'a Job,
    settings: &'a Settings,
    view: &'a View,
    cancel: &'a Cancel,
}

impl Scan<'_> {
    fn sheets(&mut self, recorder: &mut Option<Recorder>) -> Result<()> {
        let is_feeder = self.machine.board().motion.kind == MotionKind::Feeder;
        let patience = self.machine.board().limits.reader_timeout.duration();
        self.machine.switches().check_paper()?;
        for sheet in 1.. {
            let mut delivery = self.sheet(recorder)?;
            let is_last = !is_feeder
                || sheet == self.settings.sheets
                || !self.machine.switches().has_paper()?;
            delivery.complete(is_last)?;
            if is_last {
                break;
            }
            // A sheet that is fed and never read would be lost in the output tray.
            self.job.wait_until_asked(patience)?;
        }
        Ok(())
    }

    /// Scans one sheet. All that is left is to send the ends of its pages, which are known good.
    fn sheet<'r>(&mut self, recorder: &'r mut Option<Recorder>) -> Result<Delivery<'r>> {
        let checked = self.tune()?;
        let layout = &self.view.layout;
        let mut shading = (checked.as_ref().filter(|_| !self.settings.raw))
            .map(|checked| checked.confirmed.shading.clone());
        if let Some(shading) = &mut shading {
            calibration::round_masked(self.machine, self.view, shading)?;
        }
        let sheet = Sheet {
            board: self.machine.board().clone(),
            bus: layout.bus.clone(),
            sides: layout.sides(),
            settings: self.settings.clone(),
            shading,
        };
        // Without a calibration, nothing says that the masked pixels are where they should be.
        let mut watch =
            checked.as_ref().map(|_| BlackWatch::new(&sheet.board, layout, sheet.shading.as_ref()));
        if let Some(watch) = watch.as_mut().filter(|_| sheet.board.capture.is_bare()) {
            let mut white = Vec::new();
            self.machine.capture_strip(self.view, 1, |line| white = line.to_vec())?;
            watch.watch_borders(&white)?;
        }
        let mut backlog = self.follow(checked.as_ref())?;
        let period = backlog.as_ref().and_then(|backlog| backlog.follower().ripple_period());
        let pace = period.map(Pace::out_of_step).unwrap_or_default();
        self.machine.motion().load()?;
        let directory = self.store.directory();
        let mut delivery =
            Delivery::open(self.job, self.cancel, &sheet, layout, directory, recorder.as_mut())?;

        let (feed, batches) =
            feed::open(layout.line_bytes(), sheet.board.capture.is_free_running());
        let (cancel, span) = (self.cancel, tracing::Span::current());
        let scanned = thread::scope(|scope| {
            let process = || {
                let backlog = backlog.as_mut().filter(|backlog| backlog.follower().is_needed());
                span.in_scope(|| delivery.process(batches, backlog))
                    .inspect_err(|_| cancel.cancel())
            };
            let processing = (thread::Builder::new().name("pipeline".to_owned()))
                .spawn_scoped(scope, process)
                .map_err(|error| Error::resource("start the pipeline's thread", error))?;
            let captured =
                self.capture(feed, pace, watch, checked.as_ref()).inspect_err(|_| cancel.cancel());
            // The hardware does not wait for a slow reader with its light and motor on.
            let rested = self.machine.rest(captured.is_ok() && self.keeps_light());
            let processed =
                processing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            match captured {
                // Each thread cancels the other when it fails.
                Err(error) if error.kind() == ErrorKind::Cancelled => processed.and(Err(error)),
                _ => captured
                    .and_then(|after| processed.and(rested.map_err(Error::from)).map(|()| after)),
            }
        });
        let scanned = match &mut backlog {
            Some(backlog) => self.conclude(scanned, backlog, &mut delivery),
            None => scanned.map(drop),
        };
        let recorded = delivery.end_recording(scanned.as_ref().err());
        scanned.and(recorded).map(|()| delivery)
    }

    /// Prepares to follow the light through a sheet, unless it is scanned raw.
    fn follow(&mut self, checked: Option<&CheckedCalibration>) -> Result<Option<Backlog>> {
        let Some(checked) = checked.filter(|_| !self.settings.raw) else { return Ok(None) };
        let (board, layout) = (self.machine.board(), &self.view.layout);
        let lines = Sweep::new(board, layout, self.settings).lines;
        let can_wait = !self.settings.preview && Backlog::can_hold(self.machine, layout, lines);
        let follower = Follower::new(self.machine, self.view, &checked.confirmed, can_wait)?;
        let (board, directory) = (self.machine.board(), self.store.directory());
        Ok(Some(Backlog::new(follower, board, directory, layout.line_bytes())))
    }

    /// Delivers the lines that waited until the sheet was `scanned`, and says how far off it may be.
    fn conclude(
        &self,
        scanned: Result<Option<Aftermath>>,
        backlog: &mut Backlog,
        delivery: &mut Delivery,
    ) -> Result<()> {
        backlog.conclude(scanned.as_ref().ok().cloned().flatten());
        if let Err(error) = scanned.and_then(|_| delivery.drain(backlog)) {
            if let Err(error) = delivery.salvage(backlog) {
                tracing::warn!(%error, "the recording lacks the last lines");
            }
            return Err(error);
        }
        for warning in backlog.follower().warnings(self.machine.board()) {
            self.job.warn(warning);
        }
        Ok(())
    }

    /// Sets gain, offset and exposure. Gives no calibration only for a raw scan that cannot have one.
    fn tune(&mut self) -> Result<Option<CheckedCalibration>> {
        let Self { machine, store, job, .. } = self;
        let manual = store.manual().to_vec();
        if !self.settings.raw {
            let stored = store.valid_calibration().cloned();
            return tasks::check_or_calibrate(machine, store, job, stored, &manual).map(Some);
        }
        // A raw scan shows what a manual value does, so nothing else may move to make up for it.
        let (stored, automatic) =
            (store.fitting_calibration().cloned(), vec![Manual::default(); manual.len()]);
        let checked = match tasks::check_or_calibrate(machine, store, job, stored, &automatic) {
            Err(error) if error.kind() == ErrorKind::CalibrationFailed => {
                job.warn(format!("scanning raw with no calibration, since {error}"));
                None
            }
            checked => Some(checked?),
        };
        let calibrated = checked.as_ref().map(|checked| checked.calibration.point.clone());
        let point = calibrated.unwrap_or_else(|| OperatingPoint::neutral(machine));
        machine.tune(&point.with(&manual).tuning())?;
        machine.set_light(true)?;
        Ok(checked)
    }

    /// Captures the sheet's lines, then looks for any sign that they were not right.
    fn capture(
        &mut self,
        mut feed: Feed,
        pace: Pace,
        mut watch: Option<BlackWatch>,
        checked: Option<&CheckedCalibration>,
    ) -> Result<Option<Aftermath>> {
        let board = self.machine.board();
        let Sweep { first, stride, lines } = Sweep::new(board, &self.view.layout, self.settings);
        let is_unframed_flow = board.capture.is_bare() && board.capture.is_free_running();
        let mut glare = (checked.filter(|_| !self.settings.raw))
            .map(|checked| Glare::new(board, &self.view.layout, &checked.confirmed, self.settings));
        let mut run = self.machine.run(self.view, Course::Along { first, stride })?;
        run.set_pace(pace);
        let mut read = |line: &mut [u8]| -> Result<Times> {
            let times = run.read_timed(line)?;
            watch.as_mut().map_or(Ok(()), |watch| watch.check(line))?;
            glare.iter_mut().for_each(|glare| glare.observe(line));
            Ok(times)
        };
        for line in 0..lines {
            self.job.set_progress(line as f64 / lines as f64);
            feed.add_line(self.cancel, &mut read)?;
        }
        drop(feed);
        if is_unframed_flow {
            // Only the next line's black shows that the last one had the right length.
            read(&mut vec![0; self.view.layout.line_bytes()])?;
        }
        run.finish()?;
        self.machine.afe().verify()?;
        self.machine.motion().unload()?;
        let Some(CheckedCalibration { calibration, confirmed }) = checked else { return Ok(None) };
        let after = calibration::check_after_page(self.machine, calibration, confirmed)?;
        if let Some(warning) = glare.and_then(|glare| glare.warning(after.as_ref())) {
            self.job.warn(warning);
        }
        Ok(after)
    }

    /// Whether the light may be wanted again soon.
    fn keeps_light(&self) -> bool {
        let board = self.machine.board();
        let warms_up_for_each_sheet =
            board.light.kind == LightKind::Lamp && board.motion.kind == MotionKind::Feeder;
        warms_up_for_each_sheet || board.light.idle_timeout.0 > 0.0
    }
}
