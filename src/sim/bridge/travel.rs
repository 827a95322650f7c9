//! A move: the times of its steps, flashes and gates.

use std::collections::VecDeque;

use super::firmware::{Fields, Refusal, Settings};
use super::window::{Flash, Window};
use crate::sim::clock::Nanoseconds;
use crate::sim::motor::{Ramp, Stride};

/// The most steps in a line, a run-up or a run-out that the firmware can plan.
const MOST_STEPS: u64 = 1 << 20;

/// The section that asks for a move.
#[derive(Clone, Copy)]
pub struct Move {
    lines: u64,
    /// There are so many `steps` in `per_lines` lines.
    steps: u64,
    per_lines: u64,
    run_up: u64,
    run_out: u64,
    pub ramp: Ramp,
    pub overlaps: bool,
}

impl Move {
    pub fn read(mut fields: Fields<'_>) -> Result<Self, Refusal> {
        let mut long = || fields.take(4);
        let (lines, steps, per_lines) = (long()?, long()?, long()?);
        let (run_up, run_out) = (long()?, long()?);
        let ramp = Ramp { start_rate: long()? as f64, acceleration: long()? as f64 };
        let (flags, longest_run) = (fields.take(1)?, run_up.max(run_out));
        let has_pace = per_lines > 0 && ramp.start_rate > 0.0 && (steps > 0 || longest_run == 0);
        if !has_pace || flags > 1 || !fields.is_empty() {
            return Err(fields.malformed());
        }
        if longest_run.max(steps / per_lines) > MOST_STEPS {
            return Err(fields.beyond("too many steps to plan"));
        }
        Ok(Self { lines, steps, per_lines, run_up, run_out, ramp, overlaps: flags == 1 })
    }

    fn all_steps(&self) -> u64 {
        self.run_up + self.lines * self.steps / self.per_lines + self.run_out
    }
}

#[derive(Clone, Copy)]
pub enum Event {
    Step(Stride),
    /// It ends a window that has been open for so long.
    Gate(Nanoseconds),
}

/// A move under way. It is planned one window ahead.
pub struct Travel {
    asked: Move,
    windows: Vec<Window>,
    /// The sum of the windows.
    line: Nanoseconds,
    clocking: Nanoseconds,
    /// The least time from a window's opening to its gate.
    shortest: Nanoseconds,
    /// The steps and the windows that have been planned, and the sum of those windows.
    steps: u64,
    readouts: u64,
    passed: u128,
    events: VecDeque<(Nanoseconds, Event)>,
    /// The gate of the planned window, and what is left of its flashes.
    gate: Option<Nanoseconds>,
    flashes: Vec<Flash>,
}

impl Travel {
    /// `run` becomes active at time `now`.
    pub fn begin(asked: Move, settings: &Settings, now: Nanoseconds) -> Self {
        let clocking = settings.clocking();
        let mut travel = Self {
            asked,
            windows: settings.windows.clone(),
            line: settings.windows.iter().map(|window| window.length).sum(),
            clocking,
            shortest: if asked.overlaps { clocking } else { settings.real_exposure(0) },
            steps: 0,
            readouts: 0,
            passed: 0,
            events: VecDeque::new(),
            gate: None,
            flashes: Vec::new(),
        };
        let opens = travel.plan_steps(asked.run_up, now + settings.emptying(), 1.0);
        travel.plan(opens);
        travel
    }

    /// When the read-out of the next gate will have arrived.
    pub fn next_arrival(&self) -> Option<Nanoseconds> {
        self.gate.map(|gate| gate.saturating_add(self.clocking))
    }

    /// The next event, if it is due by `now`: its time, and the light since the one before.
    pub fn next_event(&mut self, now: Nanoseconds) -> Option<(Nanoseconds, Event, Vec<Flash>)> {
        let (time, event) = self.events.pop_front_if(|(time, _)| *time <= now)?;
        let mut shone = Vec::new();
        for Flash { color, time: left } in &mut self.flashes {
            let end = left.end.min(time);
            if left.start < end {
                shone.push(Flash { color: *color, time: left.start..end });
                left.start = end;
            }
        }
        if let Event::Gate(_) = event {
            self.plan(time.saturating_add(if self.asked.overlaps { 0 } else { self.clocking }));
        }
        Some((time, event, shone))
    }

    /// Plans the window that `opens` then, or after the last line the run-out.
    fn plan(&mut self, opens: Nanoseconds) {
        let phases = self.windows.len() as u64;
        if self.readouts < self.asked.lines * phases {
            self.plan_window(self.windows[(self.readouts % phases) as usize], opens);
        } else {
            (self.gate, self.flashes) = (None, Vec::new());
            let share = self.next_step().map_or(1.0, |due| due / self.pace());
            self.plan_steps(self.asked.run_out, opens, share);
        }
    }

    /// Plans steps outside the windows, the first after only a `share` of its time. Tells their end.
    fn plan_steps(&mut self, count: u64, start: Nanoseconds, mut share: f64) -> Nanoseconds {
        let mut time = 0.0;
        for _ in 0..count {
            time += self.interval() * std::mem::replace(&mut share, 1.0);
            self.plan_step(after(start, time));
        }
        after(start, time)
    }

    fn plan_window(&mut self, window: Window, opens: Nanoseconds) {
        let length = window.length as f64;
        // From each of these on, the window's clock keeps one speed: its time, the real time since
        // the opening, and the real time that each of its nanoseconds takes.
        let mut legs = vec![(0.0, 0.0, self.stretch())];
        let real = |legs: &[(f64, f64, f64)], clock: f64| {
            let (from, real, stretch) = legs[legs.partition_point(|leg| leg.0 <= clock) - 1];
            real + (clock - from) * stretch
        };
        while let Some(due) = self.next_step().filter(|&due| due <= length) {
            let time = real(&legs, due);
            self.plan_step(after(opens, time));
            legs.push((due, time, self.stretch()));
        }
        let gate = after(opens, real(&legs, length).max(self.shortest as f64));
        // A step at the very gate belongs to the next line.
        let place = self.events.partition_point(|event| event.0 < gate);
        self.events.insert(place, (gate, Event::Gate(gate - opens)));
        self.flashes = window.flashes(opens..gate, |clock| real(&legs, clock));
        self.gate = Some(gate);
        self.readouts += 1;
        self.passed += u128::from(window.length);
    }

    fn plan_step(&mut self, time: Nanoseconds) {
        let (rate, from_rest) = (1e9 / self.interval(), self.steps_from_rest());
        let stride = Stride { rate, from_rest: if self.asked.overlaps { from_rest } else { 0 } };
        self.events.push_back((time, Event::Step(stride)));
        self.steps += 1;
    }

    /// The time on the windows' clock from the last planned gate to the next step, if they step.
    fn next_step(&self) -> Option<f64> {
        let Move { steps, per_lines, run_up, .. } = self.asked;
        let number = u128::from(self.steps - run_up + 1);
        let due = number * u128::from(self.line) * u128::from(per_lines);
        let left = due.saturating_sub(self.passed * u128::from(steps));
        (steps > 0).then(|| left as f64 / steps as f64)
    }

    /// The nanoseconds from step to step at full speed.
    fn pace(&self) -> f64 {
        self.line as f64 * self.asked.per_lines as f64 / self.asked.steps as f64
    }

    /// The steps between the next one and the nearer end of the move.
    fn steps_from_rest(&self) -> u64 {
        self.steps.min(self.asked.all_steps().saturating_sub(self.steps + 1))
    }

    /// The nanoseconds before the next step.
    fn interval(&self) -> f64 {
        self.pace().max(1e9 / self.asked.ramp.rate(self.steps_from_rest()))
    }

    /// By how much the ramp slows the windows' clock until the next step.
    fn stretch(&self) -> f64 {
        if self.steps < self.asked.all_steps() { self.interval() / self.pace() } else { 1.0 }
    }
}

fn after(start: Nanoseconds, time: f64) -> Nanoseconds {
    start.saturating_add(time.round() as Nanoseconds)
}
