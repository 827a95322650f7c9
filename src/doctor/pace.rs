//! Whether lines arrive, and whether their pixels are clocked fast enough for the sensor.

use std::time::Duration;

use afescan_client::Side;

use super::{Check, Finding, Status};
use crate::afe::Purpose;
use crate::machine::{Course, Machine, Result, View};
use crate::transport::Clock;
use crate::units::Hertz;

/// The quickest of this many lines is the one that the scheduler left alone.
const TIMED_LINES: usize = 4;

pub fn check(machine: &mut Machine, clock: &dyn Clock) -> Result<[Finding; 2]> {
    let view = View::new(machine.board(), machine.profile(), &[Side::Front], Purpose::Measure)?;
    let line_time = time_line(machine, &view, clock)?;
    let layout = &view.layout;
    let arrived = format!("whole read-outs of {} bytes arrive", layout.readout_bytes());
    let exposed: Duration = machine.tuning().exposures.iter().map(|time| time.duration()).sum();
    let clocked = line_time.saturating_sub(exposed).as_secs_f64();
    let measured = Hertz((layout.phases * layout.periods) as f64 / clocked);
    Ok([Finding::ok(Check::Capture, arrived), judge_clock(machine, measured)])
}

fn time_line(machine: &mut Machine, view: &View, clock: &dyn Clock) -> Result<Duration> {
    let mut line = vec![0; view.layout.line_bytes()];
    let mut run = machine.run(view, Course::Here)?;
    let mut quickest = Duration::MAX;
    for _ in 0..TIMED_LINES {
        let before = clock.now();
        run.read(&mut line)?;
        quickest = quickest.min(clock.now() - before);
    }
    run.finish().map(|()| quickest)
}

/// A bridge's rate is the board file's, since its lines also spend time on the way to Linux.
fn judge_clock(machine: &Machine, measured: Hertz) -> Finding {
    let board = machine.board();
    let (rate, maker, remedy) = match board.capture.active_bridge() {
        Some(bridge) => (bridge.pixel_rate.0, "the bridge is set to", "raise its `pixel-rate`"),
        None => (measured.0, "GPIO clocks", "use a bridge"),
    };
    let seen = format!("{maker} {rate:.0} pixels a second");
    if let Some(Hertz(least)) = board.sensor.min_pixel_rate.filter(|least| rate < least.0) {
        let message = format!("{seen}, which is too slow: the sensor needs {least:.0}; {remedy}");
        return Finding::failed(Check::Clock, message);
    }
    if let Some(warning) = machine.timing_warning() {
        return Finding::new(Check::Clock, Status::Warning, format!("{seen}; {}", warning.cause));
    }
    let shortest = *machine.exposure_range().start();
    let longest = if board.exposure.fixed { board.exposure.initial } else { board.exposure.max };
    if shortest > longest {
        let message = format!(
            "{seen}, so no exposure is shorter than {shortest:.1}, where the board file allows \
             {longest}; dim the light if white clips, or {remedy}"
        );
        return Finding::new(Check::Clock, Status::Warning, message);
    }
    Finding::ok(Check::Clock, seen)
}
