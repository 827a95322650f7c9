//! A scan job: sheet after sheet, each between two looks at the white strip.
//!
//! This file gives the order of the steps and how a scan ends. Where several fail, [`Outcome`]
//! decides which error is the scan's.

mod calibrate;
mod capture;
mod course;
mod outcome;
mod prepare;

use std::{panic, thread};

use afescan_client::Settings;

pub use self::calibrate::calibrate;
use self::capture::Capture;
use self::outcome::Outcome;
use self::prepare::Prepared;
use crate::afe::Purpose;
use crate::board::{LightKind, MotionKind};
use crate::calibration::Aftermath;
use crate::cancel::Cancel;
use crate::delivery::{Backlog, Delivery, Recorder};
use crate::error::{Error, Result};
use crate::job::Job;
use crate::machine::{Activity, Machine, View};
use crate::state::{Store, settings};

/// Scans every sheet of `job`.
pub fn run(
    machine: &mut Machine,
    store: &mut Store,
    job: &Job,
    settings: &Settings,
    cancel: &Cancel,
    recorder: Option<&mut Recorder>,
) -> Result<()> {
    let sides = settings::sides(settings.source);
    let view = View::new(machine.board(), machine.profile(), sides, Purpose::Scan)?;
    let gray_view = &view.in_one_readout();
    Scan { machine, store, job, settings, view: &view, gray_view, cancel }.sheets(recorder)
}

/// Ends the recording of a `job` that has `scanned`, or has failed to, even before it began.
/// Gives how the job ends.
pub fn finish_recording(
    recorder: Recorder,
    job: &Job,
    cancel: &Cancel,
    scanned: Result<()>,
) -> Result<()> {
    let mut outcome = Outcome::default();
    outcome.note(scanned);
    // A failure sets the flag, and the recording of a scan that failed is the one most wanted.
    job.attach(cancel);
    outcome.note(recorder.finish(job, cancel, outcome.error()));
    outcome.into_result()
}

struct Scan<'a> {
    machine: &'a mut Machine,
    store: &'a mut Store,
    job: &'a Job,
    settings: &'a Settings,
    view: &'a View,
    /// What takes its place if the LEDs shine together.
    gray_view: &'a View,
    cancel: &'a Cancel,
}

impl Scan<'_> {
    fn sheets(&mut self, mut recorder: Option<&mut Recorder>) -> Result<()> {
        let is_feeder = self.machine.board().motion.kind == MotionKind::Feeder;
        let patience = self.machine.board().limits.reader_timeout.duration();
        self.machine.switches().check_paper()?;
        self.machine.clear_booked_time();
        for sheet in 1.. {
            let scanned = self.sheet(recorder.as_deref_mut());
            self.machine.book_time(None);
            self.job.set_time(self.machine.booked_time());
            let mut delivery = scanned?;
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
    fn sheet<'r>(&mut self, recorder: Option<&'r mut Recorder>) -> Result<Delivery<'r>> {
        self.machine.book_time(Activity::Calibration);
        let Prepared { sheet, capture, mut backlog } = self.prepare()?;
        self.machine.book_time(Activity::Travel);
        self.machine.motion().load()?;
        let (layout, directory) = (&capture.view.layout, self.store.directory());
        let mut delivery =
            Delivery::open(self.job, self.cancel, &sheet, layout, directory, recorder)?;

        // The sheet is in the recording from here on, so every way out must end it there.
        let mut outcome = Outcome::default();
        let after = self.capture_and_process(capture, &mut delivery, &mut backlog, &mut outcome);
        if let Some(backlog) = &mut backlog {
            backlog.conclude(after.filter(|_| outcome.is_good()));
            self.empty_backlog(backlog, &mut delivery, &mut outcome);
        }
        outcome.note(delivery.end_recording(outcome.error()));
        outcome.into_result()?;
        Ok(delivery)
    }

    /// Captures on this thread while another makes rows of the lines. If either fails, it sets the
    /// cancel flag to stop the other. Gives what the strip showed after the page.
    fn capture_and_process(
        &mut self,
        capture: Capture<'_>,
        delivery: &mut Delivery,
        backlog: &mut Option<Backlog>,
        outcome: &mut Outcome,
    ) -> Option<Aftermath> {
        let (sender, receiver) = delivery.queue();
        let backlog = backlog.as_mut().filter(|backlog| backlog.follower().is_needed());
        let (cancel, span) = (self.cancel, tracing::Span::current());
        let process = move || {
            span.in_scope(|| delivery.process(receiver, backlog)).inspect_err(|_| cancel.cancel())
        };
        thread::scope(|scope| {
            let pipeline = (thread::Builder::new().name("pipeline".to_owned()))
                .spawn_scoped(scope, process)
                .map_err(|error| Error::resource("start the pipeline's thread", error));
            let pipeline = outcome.note(pipeline)?;
            let captured = self.capture(capture, sender).inspect_err(|_| cancel.cancel());
            // The hardware does not wait for a slow reader with its light and motor on.
            let rested = self.rest(captured.is_ok() && self.keeps_light());
            let processed = pipeline.join().unwrap_or_else(|panic| panic::resume_unwind(panic));

            let after = outcome.note(captured);
            outcome.note(processed);
            outcome.note(rested);
            after.flatten()
        })
    }

    /// Sends the lines that waited for the end of the sheet: to its pages if it is good, and
    /// otherwise to the recording alone.
    fn empty_backlog(&self, backlog: &mut Backlog, delivery: &mut Delivery, outcome: &mut Outcome) {
        if outcome.is_good() {
            outcome.note(delivery.drain(backlog));
        }
        if outcome.is_good() {
            for warning in backlog.follower().warnings(self.machine.board()) {
                self.job.warn(warning);
            }
        } else if let Err(error) = delivery.salvage(backlog) {
            tracing::warn!(%error, "the recording lacks the last lines");
        }
    }

    fn rest(&mut self, keep_light: bool) -> Result<()> {
        self.machine.book_time(None);
        Ok(self.machine.rest(keep_light)?)
    }

    /// Whether the light may be wanted again soon.
    fn keeps_light(&self) -> bool {
        let board = self.machine.board();
        let warms_up_for_each_sheet =
            board.light.kind == LightKind::Lamp && board.motion.kind == MotionKind::Feeder;
        warms_up_for_each_sheet || board.light.idle_timeout.0 > 0.0
    }
}
