//! Takes one sheet's lines from the hardware, and checks the hardware afterwards.

use super::Scan;
use super::calibrate::CheckedCalibration;
use crate::board::MotionKind;
use crate::calibration::{self, Aftermath, BlackWatch, BusWatch, Glare};
use crate::delivery::queue::LineSender;
use crate::error::Result;
use crate::machine::{Activity, Course, Pace, Times, View};
use crate::pipeline::Sweep;
use crate::timing::Schedule;

/// How a sheet is captured, and what it is checked against.
pub struct Capture<'a> {
    pub view: &'a View,
    /// Without one, the sheet stands still for each line.
    pub schedule: Option<Schedule>,
    /// Only a raw scan may have none.
    pub checked: Option<CheckedCalibration>,
    pub watch: Option<BlackWatch<'a>>,
    pub glare: Option<Glare>,
    pub pace: Pace,
}

impl Scan<'_> {
    /// Captures the sheet's lines, then looks for any sign that they were not right. Gives what
    /// the strip showed after the page, if it was looked at.
    pub(super) fn capture(
        &mut self,
        capture: Capture<'_>,
        mut queue: LineSender,
    ) -> Result<Option<Aftermath>> {
        let Capture { view, schedule, checked, mut watch, mut glare, pace } = capture;
        let checked = checked.as_ref();
        let board = self.machine.board();
        let Sweep { first, stride, lines } = Sweep::new(board, &view.layout, self.settings);
        let is_unframed_flow = board.capture.is_bare() && board.capture.is_free_running();
        let lines = schedule.as_ref().map_or(lines, |schedule| schedule.track.lines);
        let mut bus = BusWatch::new(lines);
        let mut run = match &schedule {
            Some(schedule) => self.machine.run_moving(view, schedule)?,
            None => self.machine.run(view, Course::Along { first, stride })?,
        };
        run.book_time(Activity::Capture);
        run.set_pace(pace);
        let mut read = |line: &mut [u8]| -> Result<Times> {
            let times = run.read_timed(line)?;
            watch.as_mut().map_or(Ok(()), |watch| watch.check(line))?;
            bus.observe(line);
            glare.iter_mut().for_each(|glare| glare.observe(line));
            Ok(times)
        };
        for line in 0..lines {
            self.job.set_progress(line as f64 / lines as f64);
            queue.add_line(self.cancel, &mut read)?;
        }
        drop(queue);
        if is_unframed_flow {
            // Only the next line's black shows that the last one had the right length.
            read(&mut vec![0; view.layout.line_bytes()])?;
        }
        run.finish()?;
        self.machine.afe().verify()?;
        self.machine.book_time(Activity::Travel);
        self.machine.motion().unload()?;
        self.machine.book_time(Activity::Calibration);
        bus.check(&view.layout)?;
        let Some(CheckedCalibration { calibration, confirmed }) = checked else { return Ok(None) };
        let (after, of_dark) = if self.machine.board().motion.kind == MotionKind::Continuous {
            let kept = self.keeps_light();
            (None, calibration::check_dark_after_page(self.machine, calibration, confirmed, kept)?)
        } else {
            (Some(calibration::check_after_page(self.machine, calibration, confirmed)?), Vec::new())
        };
        // Only now is it known that no failure was their true cause.
        if !self.settings.raw {
            let of_black = watch.and_then(|watch| watch.warning());
            let of_glare = glare.and_then(|glare| glare.warning(after.as_ref()));
            of_black.into_iter().chain(of_dark).chain(of_glare).for_each(|it| self.job.warn(it));
        }
        Ok(after)
    }
}
