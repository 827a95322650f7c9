//! The lines, lights and steps of a page that is taken while it moves. `docs/bridge.md` gives the
//! rules by which they are played.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::board::Motor;

/// The time in which the sensor gathers one read-out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Window {
    /// Its length, with the motor at full speed.
    pub length: Duration,
    /// The flashes that its light is cut into, so that they cover its length evenly.
    pub slices: u16,
    /// How long each of the light's pins is active in it.
    pub lit: [Duration; 3],
}

/// So many steps in so many lines.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Pitch {
    /// The steps.
    pub steps: u32,
    /// The lines.
    pub lines: u32,
}

impl Pitch {
    /// The steps in one line.
    pub fn per_line(self) -> f64 {
        f64::from(self.steps) / f64::from(self.lines)
    }
}

/// One move down the page, and what is captured during it.
#[derive(Debug, Clone, PartialEq)]
pub struct Schedule {
    /// The read-outs of each line.
    pub windows: Vec<Window>,
    /// Whether each is clocked out during the next window. If not, the motor stands meanwhile.
    pub overlaps: bool,
    /// How far the page moves in a line.
    pub pitch: Pitch,
    /// Where the move begins, in optical lines from the document's top edge.
    pub start: i64,
    /// The steps before the first line.
    pub run_up: u32,
    /// The steps after the last.
    pub run_out: u32,
    /// The lines that come before those of the track, and are dropped.
    pub settling: u64,
    /// Where the rest lie.
    pub track: Track,
}

/// Where some evenly spaced lines lie, in optical lines from the document's top edge.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Track {
    /// Where the band begins that each read-out of the first line stands for.
    pub starts: Vec<f64>,
    /// From one line to the next.
    pub stride: f64,
    /// How many lines.
    pub lines: u64,
}

impl Track {
    /// Whether a page of some kilometres could have it.
    pub fn is_plausible(&self) -> bool {
        let is_near = |start: &f64| start.abs() < 1e9 && (start - self.starts[0]).abs() < 1e5;
        matches!(self.starts.len(), 1 | 3)
            && self.starts.iter().all(is_near)
            && (0.5..1e5).contains(&self.stride)
            && self.lines > 0
    }
}

impl Schedule {
    /// The lines that are captured, with those that are dropped.
    pub fn lines(&self) -> u64 {
        self.settling + self.track.lines
    }

    /// The time of a line's windows, with the motor at full speed.
    pub fn period(&self) -> Duration {
        self.windows.iter().map(|window| window.length).sum()
    }

    /// Every step of the move.
    pub fn steps(&self) -> u64 {
        let during = self.lines() * u64::from(self.pitch.steps) / u64::from(self.pitch.lines);
        u64::from(self.run_up) + during + u64::from(self.run_out)
    }

    /// How far the lines have come, in steps, when a `window` of a `line` opens and when it closes.
    /// A step is made at each whole number.
    pub fn stroke(&self, line: u64, window: usize) -> [f64; 2] {
        stroke(&self.windows, self.pitch, line, window)
    }

    /// When each part of it comes on this `motor`.
    pub fn timeline(&self, motor: &Motor) -> Timeline {
        Timeline {
            cruising: self.period().as_secs_f64() / self.pitch.per_line(),
            start_rate: motor.start_rate.0,
            gain: 2.0 * motor.acceleration.0,
            run_up: self.run_up.into(),
            steps: self.steps(),
            made: (0, 0.0),
        }
    }
}

pub(super) fn stroke(windows: &[Window], pitch: Pitch, line: u64, window: usize) -> [f64; 2] {
    let time = |count| windows.iter().take(count).map(|it| it.length).sum::<Duration>();
    // Dividing last keeps the ends of lines whole where they should be.
    [window, window + 1].map(|count| {
        let lines = line as f64 + time(count).div_duration_f64(time(windows.len()));
        lines * f64::from(pitch.steps) / f64::from(pitch.lines)
    })
}

/// The clock of a move, which runs slow while the motor speeds up and brakes.
#[derive(Debug, Clone)]
pub struct Timeline {
    /// The seconds of a step at full speed.
    cruising: f64,
    start_rate: f64,
    /// What each step can add to the square of the rate.
    gain: f64,
    run_up: f64,
    steps: u64,
    /// Some steps, and their seconds.
    made: (u64, f64),
}

impl Timeline {
    /// The time from the move's start until its lines have come so many `steps`, without the pauses
    /// between windows. It is quickest when asked in order.
    pub fn time_at(&mut self, steps: f64) -> Duration {
        let steps = self.run_up + steps;
        if steps < self.made.0 as f64 {
            self.made = (0, 0.0);
        }
        while (self.made.0 + 1) as f64 <= steps {
            self.made = (self.made.0 + 1, self.made.1 + self.before(self.made.0));
        }
        Duration::from_secs_f64(self.made.1 + steps.fract() * self.before(self.made.0))
    }

    /// The same until its last step.
    pub fn end(&mut self) -> Duration {
        self.time_at(self.steps as f64 - self.run_up)
    }

    /// The seconds before a `step`.
    fn before(&self, step: u64) -> f64 {
        let from_rest = step.min(self.steps.saturating_sub(step + 1));
        let fastest = (self.start_rate.powi(2) + self.gain * from_rest as f64).sqrt();
        self.cruising.max(fastest.recip())
    }
}
