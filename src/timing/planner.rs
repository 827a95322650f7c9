//! Works out the quickest [`Schedule`] that sweeps every row of a page.

use std::ops::Range;
use std::time::Duration;

use super::Waveform;
use super::schedule::{Pitch, Schedule, Track, Window, stroke};
use crate::board::{Board, CaptureKind, LightKind, MotionKind, Motor};
use crate::units::Millimetres;

/// Slices where steps do not divide a window evenly, and the most where they do.
const SLICES: [u16; 2] = [16, 64];
/// A read-out is allowed this much more than its time, for a bridge's rounding.
const ROUNDING: f64 = 1.02;
/// The share of its clock rate that an SPI port keeps up, and the wait for it to begin.
const SPI: (f64, Duration) = (0.8, Duration::from_micros(250));
/// Lines meet ripple at least this part of its period further on each time, so that it shows.
const LEAST_TURN: f64 = 0.125;
/// The seconds by which a line may outlast its light, for the motor's sake.
const LONGER: f64 = 0.005;
/// How far past its edge sensor a feeder may have drawn a sheet.
const OVERSHOOT: Millimetres = Millimetres(2.5);

/// What a page asks of a move.
#[derive(Debug, Clone)]
pub struct Demand {
    /// For each read-out of a line, how long each of the light's pins must be active.
    pub lights: Vec<[Duration; 3]>,
    /// What must be seen, in optical lines from the document's top edge.
    pub span: Range<f64>,
    /// The page's rows in an inch.
    pub resolution: u32,
    /// Whether lines may be skipped, where that is quicker than sweeping them.
    pub is_preview: bool,
    /// The bytes of a read-out.
    pub readout_bytes: usize,
    /// The period of the light's ripple, if it has any.
    pub ripple: Option<Duration>,
}

/// The schedule of `demand`, if the board's capture path can take it while moving.
pub fn plan(board: &Board, waveform: &Waveform, demand: &Demand) -> Option<Schedule> {
    let motor = board.motion.motor.as_ref().filter(|_| board.can_sweep())?;
    let planner = Planner { board, motor, demand };
    let (mut windows, overlaps) = planner.windows(waveform)?;
    let steps_per_inch = board.sensor.dpi * motor.steps_per_line;
    let wanted = Pitch { steps: steps_per_inch, lines: demand.resolution.min(board.sensor.dpi) };
    let is_steady = board.light.kind == LightKind::Lamp && !board.is_light_flashed();
    let fastest = match (overlaps, is_steady) {
        (false, _) => motor.start_rate.0,
        (true, false) => motor.max_rate.0,
        (true, true) => planner.rate_after(planner.room(wanted)).min(motor.max_rate.0),
    };

    let light = period(&windows);
    let mut pitch = wanted;
    // A lamp's window is its exposure, and a flash's must not gather much more dark current than
    // calibration saw, even at the start rate. It takes more lines to cover the page instead.
    let most = if is_steady { fastest * light } else { motor.start_rate.0 * (light + LONGER) };
    if wanted.per_line() > most {
        pitch = Pitch { steps: most as u32, lines: 1 };
        if demand.is_preview || pitch.steps < motor.steps_per_line {
            return None;
        }
    }
    if !is_steady {
        let moving = pitch.per_line() / fastest;
        let skipping = light + pitch.per_line() / planner.rate_after(pitch.per_line() / 2.0);
        if demand.is_preview && !overlaps && moving > skipping {
            return None;
        }
        let ripple = demand.ripple.filter(|_| overlaps);
        let stretch = out_of_step(light.max(moving), ripple) / light;
        let is_even = windows.len() == 1 && pitch.steps.is_multiple_of(pitch.lines);
        let steps = u16::try_from(pitch.steps / pitch.lines).ok();
        for window in &mut windows {
            window.length = window.length.mul_f64(stretch).max(window.length);
            window.slices = steps.filter(|&it| is_even && it <= SLICES[1]).unwrap_or(SLICES[0]);
        }
    }

    // A lamp's lines must all be at full speed.
    let rate = if is_steady { pitch.per_line() / light } else { 0.0 };
    let ramp = (rate.powi(2) - motor.start_rate.0.powi(2)) / (2.0 * motor.acceleration.0);
    planner.place(windows, overlaps, pitch, ramp.ceil() as u32)
}

/// The lights of a line in which each of the light's pins has its exposure in turn.
pub fn in_turn(exposures: &[Duration]) -> Vec<[Duration; 3]> {
    let alone = |(own, &time)| [0, 1, 2].map(|pin| if pin == own { time } else { Duration::ZERO });
    exposures.iter().enumerate().map(alone).collect()
}

/// The time in which so many `bytes` reach the host, as far as the board file tells it.
pub fn link_time(board: &Board, bytes: usize) -> Duration {
    let spi = board.capture.spi.as_ref().filter(|_| board.capture.kind == CaptureKind::Spi);
    spi.map_or(Duration::ZERO, |spi| {
        SPI.1 + Duration::from_secs_f64(8.0 * bytes as f64 / spi.speed.0 / SPI.0)
    })
}

struct Planner<'a> {
    board: &'a Board,
    motor: &'a Motor,
    demand: &'a Demand,
}

impl Planner<'_> {
    /// The shortest windows that the light and the capture path allow, and whether they overlap.
    fn windows(&self, waveform: &Waveform) -> Option<(Vec<Window>, bool)> {
        let Self { board, demand, .. } = self;
        let light = |lit: &[Duration; 3]| lit.iter().copied().max().unwrap_or_default();
        let windows = |length: &dyn Fn(Duration) -> Duration| {
            let window = |lit| Window { length: length(light(lit)), slices: 1, lit: *lit };
            demand.lights.iter().map(window).collect::<Vec<_>>()
        };
        let shortest = demand.lights.iter().map(light).min().filter(|it| !it.is_zero())?;
        let Some(bridge) = board.capture.active_bridge() else {
            return Some((windows(&|light| light), false));
        };

        let table = waveform.at_rate(bridge.pixel_rate);
        let opening = table.gate.iter().map(|edge| -edge.at.0).fold(0.0, f64::max) + table.rest.0;
        let gate = Duration::from_secs_f64(opening * 1e-9);
        let clocking = bridge.pixel_rate.period() * table.periods as u32;
        let link = link_time(board, demand.readout_bytes);
        let least = (gate + clocking).mul_f64(ROUNDING).max(link);

        match (board.light.kind, board.sensor.has_transfer_gate()) {
            (LightKind::Leds, true) => Some((windows(&|light| (light + gate).max(least)), true)),
            (LightKind::Leds, false) => {
                Some((windows(&|light| light.max(link.saturating_sub(clocking))), false))
            }
            (LightKind::Lamp, has_gate) => (link <= shortest + clocking)
                .then(|| (windows(&|light| light), has_gate && shortest >= least)),
        }
    }

    /// The rate that the motor can reach in so many `steps`.
    fn rate_after(&self, steps: f64) -> f64 {
        (self.motor.start_rate.0.powi(2) + 2.0 * self.motor.acceleration.0 * steps.max(0.0)).sqrt()
    }

    fn steps_per_line(&self) -> f64 {
        self.motor.steps_per_line.into()
    }

    /// The places that the mechanism can reach, in steps from the document's top edge.
    fn reach(&self) -> Range<f64> {
        let (motion, dpi) = (&self.board.motion, self.board.sensor.dpi);
        let steps = |length: Millimetres| length.to_pixels(dpi) * self.steps_per_line();
        let origin = steps(motion.origin).round();
        match motion.kind {
            MotionKind::Feeder => steps(OVERSHOOT) - origin..f64::INFINITY,
            _ => -origin..steps(motion.travel) - origin,
        }
    }

    fn settling(&self) -> u64 {
        u64::from(self.board.capture.settle_lines).max(1)
    }

    /// The steps that are free for a ramp, both before the lines and after them.
    fn room(&self, pitch: Pitch) -> f64 {
        let (Range { start, end }, each) = (self.demand.span.clone(), self.steps_per_line());
        let spare = (self.settling() + 2) as f64 * pitch.per_line() + 2.0 * each;
        (start * each - self.reach().start).min(self.reach().end - end * each) - spare
    }

    /// Lays the lines on the page, so that the middle window's bands begin at its top.
    fn place(
        &self,
        windows: Vec<Window>,
        overlaps: bool,
        pitch: Pitch,
        ramp: u32,
    ) -> Option<Schedule> {
        let (each, span, settling) = (self.steps_per_line(), &self.demand.span, self.settling());
        let stride = pitch.per_line() / each;
        // The sensor sees one optical line, from its position on.
        let offset = |window| mean_position(&windows, pitch, window) / each + 0.5 - stride / 2.0;
        let offsets: Vec<_> = (0..windows.len()).map(offset).collect();
        let lead = settling as f64;
        let zero =
            ((span.start - offsets[windows.len() / 2]) * each - lead * pitch.per_line()).round();
        let first = zero / each + lead * stride;
        let starts: Vec<_> = offsets.iter().map(|offset| first + offset).collect();
        let lines = ((span.end - starts[0]) / stride - 1e-6).ceil().max(1.0) as u64;

        let start = ((zero - f64::from(ramp)) / each).floor();
        let schedule = Schedule {
            windows,
            overlaps,
            pitch,
            start: start as i64,
            run_up: (zero - start * each) as u32,
            run_out: ramp + u32::from(ramp > 0),
            settling,
            track: Track { starts, stride, lines },
        };
        let (reach, from) = (self.reach(), start * each);
        (reach.start <= from && from + schedule.steps() as f64 <= reach.end).then_some(schedule)
    }
}

fn period(windows: &[Window]) -> f64 {
    windows.iter().map(|window| window.length.as_secs_f64()).sum()
}

/// The least period from `seconds` up that is not nearly a whole number of the `ripple`'s.
fn out_of_step(seconds: f64, ripple: Option<Duration>) -> f64 {
    let Some(ripple) = ripple.map(|ripple| ripple.as_secs_f64()) else { return seconds };
    let whole = (seconds / ripple).round();
    let is_in_step = whole > 0.0 && (seconds / ripple - whole).abs() < LEAST_TURN;
    if is_in_step { (whole + LEAST_TURN) * ripple } else { seconds }
}

/// Where the motor stands during a `window` on average, in steps from the start of its line.
fn mean_position(windows: &[Window], pitch: Pitch, window: usize) -> f64 {
    // The integral of the whole part of a number.
    let area = |steps: f64| steps.floor() * (steps - (steps.floor() + 1.0) / 2.0);
    let of_line = |line: u32| {
        let [from, to] = stroke(windows, pitch, line.into(), window);
        (area(to) - area(from)) / (to - from) - f64::from(line) * pitch.per_line()
    };
    (0..pitch.lines).map(of_line).sum::<f64>() / f64::from(pitch.lines)
}
