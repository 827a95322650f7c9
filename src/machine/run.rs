//! A run of raw lines, kept in step with the motor.

use std::time::Duration;

use super::{Activity, Machine, Pace, Result, View};
use crate::board::MotionKind;
use crate::capture::{Plan, Stroke};
use crate::mechanics::{self, Position};
use crate::timing::{Schedule, Timeline};

/// The cover and jam sensors are read once in this many lines.
const INTERLOCK_LINES: u64 = 16;
/// A capture of up to so many lit lines is spread over the cycle of the mains.
const FEW_LINES: usize = 16;
/// A bridge may take this much longer to brake than was worked out.
const BRAKING_MARGIN: f64 = 1.05;

/// When each read-out of a line began to be exposed. Of a free-running bridge, when it was read.
pub type Times = [Duration; 3];

/// Where the lines of a run are taken.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Course {
    /// Wherever the sensor is, without moving.
    Here,
    /// Down the page.
    Along {
        /// The position of the first line.
        first: Position,
        /// Lines of the page from one line of the run to the next.
        stride: i64,
    },
}

/// Lines being captured. Capture stops when this is dropped.
pub struct Run<'a> {
    machine: &'a mut Machine,
    readout_bytes: usize,
    course: Course,
    /// Lines that the sensor has given, with those that were dropped.
    taken: u64,
    /// Lines that have been handed out.
    given: i64,
    pace: Pace,
    /// Whether a line that is far from the last one is led up to by one that is dropped.
    leads_up: bool,
    moving: Option<Moving>,
}

/// A move that is under way.
struct Moving {
    schedule: Schedule,
    /// When it began, and its clock, if it is a bridge that makes it.
    by_bridge: Option<(Duration, Timeline)>,
}

impl Machine {
    /// Begins to capture lines of `view`, with the present light and tuning.
    pub fn run(&mut self, view: &View, course: Course) -> Result<Run<'_>> {
        self.switches.check_interlocks()?;
        let settling = Position::from(self.board.capture.settle_lines);
        match (course, self.board.capture.is_free_running()) {
            (Course::Here, false) => {}
            // The bridge steps regardless, so only a motor without power stays put.
            (Course::Here, true) => self.motion.release()?,
            (Course::Along { first, .. }, false) => self.motion.seek(first)?,
            (Course::Along { first, .. }, true) => self.motion.seek(first - settling)?,
        }
        self.start(view, course, None)
    }

    /// Begins the move of `schedule`, and gives the lines of its track.
    pub fn run_moving(&mut self, view: &View, schedule: &Schedule) -> Result<Run<'_>> {
        self.switches.check_interlocks()?;
        self.motion.seek(schedule.start)?;
        let is_bridged = self.board.capture.active_bridge().is_some();
        let motor = self.board.motion.motor.as_ref().filter(|_| is_bridged);
        let timeline = motor.map(|motor| schedule.timeline(motor));
        if !is_bridged {
            (0..schedule.run_up).try_for_each(|_| self.motion.step())?;
        }
        let mut run = self.start(view, Course::Here, Some(schedule.clone()))?;
        let by_bridge = timeline.map(|timeline| (run.machine.now(), timeline));
        run.moving = Some(Moving { schedule: schedule.clone(), by_bridge });
        Ok(run)
    }

    fn start(
        &mut self,
        view: &View,
        course: Course,
        schedule: Option<Schedule>,
    ) -> Result<Run<'_>> {
        self.afe.begin(&view.route)?;
        let plan = Plan {
            bus: view.route.bus.clone(),
            waveform: view.waveform.clone(),
            periods: view.layout.periods,
            exposures: self.exposures.iter().map(|time| time.duration()).collect(),
            every_word: self.every_word,
            schedule,
        };
        let readout_bytes = view.layout.readout_bytes();
        let run = Run {
            machine: self,
            readout_bytes,
            course,
            taken: 0,
            given: 0,
            pace: Pace::default(),
            leads_up: false,
            moving: None,
        };
        run.machine.source.start(&plan)?;
        Ok(run)
    }

    /// Uses each device once, by starting a run and stopping it.
    pub fn try_devices(&mut self) -> Result<()> {
        let views = View::of_each_side(&self.board, self.profile())?;
        views.first().map_or(Ok(()), |view| self.run(view, Course::Here).map(drop))
    }

    /// Captures `lines` lines of `view`, and shows each to `take`.
    pub fn capture(
        &mut self,
        view: &View,
        course: Course,
        lines: usize,
        mut take: impl FnMut(&[u8]),
    ) -> Result<()> {
        self.capture_timed(view, course, lines, |line, _| take(line))
    }

    /// The same, with the times of each line.
    pub fn capture_timed(
        &mut self,
        view: &View,
        course: Course,
        lines: usize,
        mut take: impl FnMut(&[u8], Times),
    ) -> Result<()> {
        let mut line = vec![0; view.layout.line_bytes()];
        let is_spread = self.is_light_on() && lines <= FEW_LINES;
        let mut run = self.run(view, course)?;
        // Under flashed light a line also holds the dark current of the move before it, which must
        // then be that of a page: one line long.
        run.leads_up = run.machine.board.is_light_flashed();
        if is_spread {
            run.set_pace(Pace::spread(lines));
        }
        for _ in 0..lines {
            let times = run.read_timed(&mut line)?;
            take(&line, times);
        }
        run.finish()
    }

    /// Captures `lines` lines spread over the white strip, in as many passes as that takes.
    pub fn capture_strip(
        &mut self,
        view: &View,
        mut lines: usize,
        mut take: impl FnMut(&[u8]),
    ) -> Result<()> {
        while lines > 0 {
            let strip = self.motion.find_strip()?;
            let first = strip.start + Position::from(self.board.capture.settle_lines);
            let room = (strip.end - first).max(1);
            let pass = lines.min(room as usize);
            self.capture(
                view,
                Course::Along { first, stride: room / pass as i64 },
                pass,
                &mut take,
            )?;
            lines -= pass;
        }
        Ok(())
    }
}

impl Run<'_> {
    /// Sets when its lines start, unless a bridge decides that.
    pub fn set_pace(&mut self, pace: Pace) {
        let is_moved = self.moving.as_ref().is_some_and(|moving| moving.by_bridge.is_some());
        if !self.machine.board.capture.is_free_running() && !is_moved {
            self.pace = pace;
        }
    }

    /// Captures the next line: one read-out for each phase of the light.
    pub fn read(&mut self, line: &mut [u8]) -> Result<()> {
        self.read_timed(line).map(drop)
    }

    /// The same, and gives its times.
    pub fn read_timed(&mut self, line: &mut [u8]) -> Result<Times> {
        let board = &self.machine.board;
        let settling = match &self.moving {
            Some(moving) => moving.schedule.settling as Position,
            None => board.capture.settle_lines.into(),
        };
        let is_conveyor = board.motion.kind == MotionKind::Continuous;
        let unwanted = match (self.course, self.given) {
            (Course::Along { first, .. }, 0) if is_conveyor => {
                settling.max(mechanics::lead_in(board) + first)
            }
            (_, 0) => settling,
            (Course::Here, _) => 0,
            (Course::Along { stride, .. }, _) if is_conveyor || board.capture.is_free_running() => {
                stride - 1
            }
            (Course::Along { first, stride }, given) => {
                let position = first + given * stride;
                if self.leads_up && stride > 1 {
                    self.machine.motion.seek(position - 1)?;
                    self.take(line)?;
                }
                self.machine.motion.seek(position)?;
                0
            }
        };
        self.given += 1;
        (0..unwanted).try_for_each(|_| self.take(line).map(drop))?;
        let Machine { cancel, clock, .. } = &*self.machine;
        let now = clock.now();
        if let Some(start) = Some(self.pace.next(now)).filter(|&start| start > now) {
            cancel.sleep_until(&**clock, start)?;
        }
        self.take(line)
    }

    /// As [`Machine::book_time`].
    pub fn book_time(&mut self, activity: Activity) {
        self.machine.book_time(activity);
    }

    /// Switches the light off between two lines.
    pub fn switch_light_off(&mut self) -> Result<()> {
        self.machine.set_light(false)
    }

    /// Ends the run, and fails if there is any sign that its lines were not whole.
    pub fn finish(mut self) -> Result<()> {
        if let Some(Moving { schedule, by_bridge: Some((_, timeline)) }) = &mut self.moving {
            // The bridge stops stepping with the run, so it must have braked by then. The motor
            // then rests for as long as a step may take.
            let captured = timeline.time_at(schedule.stroke(schedule.lines(), 0)[0].floor());
            let braking = timeline.end() - captured;
            let motor = self.machine.board.motion.motor.as_ref();
            let rest = motor.map(|motor| motor.start_rate.period()).unwrap_or_default();
            self.machine.wait(braking.mul_f64(BRAKING_MARGIN) + rest)?;
            self.machine.motion.moved_on_schedule(schedule.steps());
        }
        self.machine.source.verify()?;
        if self.is_moved_by_bridge() {
            // Lines that nobody read have moved the carriage too, and would hide as many lost steps.
            self.taken += self.machine.source.unread()? / self.machine.board.light.phases() as u64;
        }
        self.machine.source.stop()?;
        Ok(self.machine.switches.check_interlocks()?)
    }

    fn is_moved_by_bridge(&self) -> bool {
        let board = &self.machine.board;
        let has_motor = board.motion.kind != MotionKind::Continuous;
        self.course != Course::Here && has_motor && board.capture.is_free_running()
    }

    fn take(&mut self, line: &mut [u8]) -> Result<Times> {
        let Machine { afe, source, light, motion, switches, clock, .. } = &mut *self.machine;
        self.taken += 1;
        if self.taken.is_multiple_of(INTERLOCK_LINES) {
            switches.check_interlocks()?;
        }
        let mut times = Times::default();
        for (phase, readout) in line.chunks_exact_mut(self.readout_bytes).enumerate() {
            afe.select_phase(phase)?;
            let asked = clock.now();
            let steps = self.moving.as_ref().map(|it| it.schedule.stroke(self.taken - 1, phase));
            let stroke = steps.map(|steps| Stroke { steps, motion: &mut **motion });
            source.read(phase, light, stroke, readout)?;
            times[phase] = match (&mut self.moving, steps) {
                (
                    Some(Moving { schedule, by_bridge: Some((began, timeline)) }),
                    Some([from, to]),
                ) if schedule.overlaps => *began + timeline.time_at(from.midpoint(to)),
                _ => source.exposure_start().unwrap_or(asked),
            };
        }
        Ok(times)
    }
}

impl Drop for Run<'_> {
    fn drop(&mut self) {
        if let Err(error) = self.machine.source.stop() {
            tracing::warn!(%error, "cannot stop capture");
        }
        if self.is_moved_by_bridge() {
            // The steps of the last line may not have been made.
            self.machine.motion.moved_by_bridge(self.taken.saturating_sub(1));
        }
    }
}
