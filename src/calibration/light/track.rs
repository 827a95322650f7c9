//! The light on one plane, line by line.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use super::Habits;
use super::flare::Flare;
use super::gauge::{Gauge, Ratio};
use super::margin::{Glimpse, Margin};
use super::ripple::{Fit, Ripple, Wave};
use crate::calibration::stats;
use crate::pipeline::Layout;

/// A line's light is worked out from at most so many lines on either side of it.
pub const REACH: usize = 64;
/// The mains keeps its phase for this long, and ripple needs at least so many lines.
const COHERENCE: (Duration, usize) = (Duration::from_millis(800), 16);
/// The margin is averaged over as many lines as bring its noise down to this share, or to this
/// part of the flicker, which averaging hides.
const QUIET: (f64, f64) = (0.0003, 0.125);
/// A margin that needs more lines than this on either side is too narrow to show flicker.
const BRISK: usize = 16;
/// A stretch of margin is used if it lasts for so many lines, which also give its own brightness.
const SHORTEST_STRETCH: usize = 16;

/// What one line showed.
struct Note {
    time: Duration,
    /// Where the ripple's beat stood, and what the step from the line before says of its phase.
    angle: [f64; 2],
    step: Fit,
    margin: Option<Glimpse>,
}

/// What reads the ripple off the page.
pub struct Lock {
    pub ripple: Ripple,
    pub gauge: Gauge,
    pub last: Vec<f64>,
}

/// How well the lines so far were followed.
#[derive(Debug, Clone, Copy, Default)]
pub struct Record {
    /// The lines whose level came from the margin.
    pub followed: usize,
    /// Those of them on which it showed flicker too.
    pub brisk: usize,
    /// The greatest standard error of a line's ripple.
    pub ripple_error: f64,
}

pub struct Track {
    lock: Option<Lock>,
    margin: Option<Margin>,
    flare: Flare,
    /// The lines that the flare has been learnt from.
    learnt: usize,
    /// The noise that the margin may leave.
    quiet: f64,
    /// The notes from line `first` on.
    notes: VecDeque<Note>,
    first: usize,
    /// The start of the stretch of margin in use, under the light that the shading is for.
    white: Option<Glimpse>,
    /// The light on the last line, but for ripple. Before the first, what is expected there.
    pub level: f64,
    pub record: Record,
}

impl Track {
    pub fn new(lock: Option<Lock>, margin: Option<Margin>, habits: &Habits) -> Self {
        Self {
            lock,
            margin,
            flare: Flare::new(habits),
            learnt: 0,
            quiet: QUIET.0.max(QUIET.1 * habits.flicker),
            notes: VecDeque::new(),
            first: 0,
            white: None,
            level: 1.0,
            record: Record::default(),
        }
    }

    /// Whether it has anything to follow line by line.
    pub fn is_live(&self) -> bool {
        self.lock.is_some() || self.reads_margin()
    }

    /// Whether the board has a margin that is wide enough to read.
    pub fn reads_margin(&self) -> bool {
        self.margin.is_some()
    }

    /// Whether the last few lines had one white margin.
    pub fn has_margin(&self) -> bool {
        let latest = self.notes.iter().rev().take(SHORTEST_STRETCH);
        latest.filter(|note| note.margin.is_some()).count() == SHORTEST_STRETCH
    }

    /// Takes in the next `line`, which was exposed at `time`.
    pub fn observe(&mut self, layout: &Layout, line: &[u8], time: Duration) {
        let margin = self.margin.as_mut().and_then(|margin| margin.read(layout, line));
        let mut note = Note { time, angle: [0.0; 2], step: Fit::default(), margin };
        if let Some(Lock { ripple, gauge, last }) = &mut self.lock {
            note.angle = ripple.beat.at(self.first + self.notes.len(), time);
            let blocks = gauge.read(layout, line);
            // A greater step is an edge on the page.
            let is_ripple =
                |step: &Ratio| (step.value - 1.0).abs() < 2.5 * ripple.amplitude + 3.0 * step.error;
            let step = Ratio::between(&blocks, last).filter(is_ripple);
            if let Some((step, before)) = step.zip(self.notes.back()) {
                note.step = Fit::of_step(step, before.angle, note.angle);
            }
            *last = blocks;
        }
        self.notes.push_back(note);
    }

    /// The light on line `number`, which must be the next. Where the margin does not show its
    /// level, that is what `fade` gives for the line's time, or else the last one.
    pub fn light(&mut self, number: usize, fade: impl Fn(Duration) -> Option<f64>) -> f64 {
        while self.first + REACH < number {
            self.notes.pop_front();
            self.first += 1;
        }
        let index = number - self.first;
        let wave = self.wave(index);
        self.learn_flare(index, wave);
        let shown = self.margin_level(index, wave);
        self.record.followed += usize::from(shown.is_some());
        self.level = shown.or_else(|| fade(self.notes[index].time)).unwrap_or(self.level);
        self.level * wave.level(self.notes[index].angle)
    }

    fn around(&self, index: usize, reach: usize) -> Range<usize> {
        index.saturating_sub(reach)..self.notes.len().min(index + reach + 1)
    }

    /// The ripple as the lines around one show it.
    fn wave(&mut self, index: usize) -> Wave {
        let Some(Lock { ripple, .. }) = &self.lock else { return Wave::default() };
        let (own, mut fit) = (&self.notes[index], Fit::default());
        for other in self.around(index, REACH) {
            let (note, distance) = (&self.notes[other], other.abs_diff(index));
            let far = (distance as f64 / (REACH + 1) as f64).max(f64::min(
                note.time.abs_diff(own.time).div_duration_f64(COHERENCE.0),
                distance as f64 / COHERENCE.1 as f64,
            ));
            fit.add(&note.step, (1.0 - far).max(0.0));
        }
        let error = fit.error(ripple.amplitude, own.angle);
        self.record.ripple_error = self.record.ripple_error.max(error);
        fit.wave(ripple.amplitude).capped(1.5 * ripple.amplitude)
    }

    /// Learns it a little ahead of a line, so that an edge on the page is known when it comes.
    fn learn_flare(&mut self, index: usize, wave: Wave) {
        let end = self.around(index, 2 * SHORTEST_STRETCH).end;
        for note in self.notes.range(self.learnt - self.first..end) {
            if let Some(glimpse) = note.margin {
                let level = glimpse.level / wave.level(note.angle);
                self.flare.learn(Glimpse { level, ..glimpse }, note.time);
            }
        }
        self.learnt = self.first + end;
    }

    /// The level that the margin shows around a line, without flare or the ripple of `wave`.
    fn margin_level(&mut self, index: usize, wave: Wave) -> Option<f64> {
        let own = self.notes[index].margin?;
        let within = |lines: Range<usize>| {
            let notes = self.notes.range(lines).filter_map(|note| Some((note, note.margin?)));
            notes.filter(move |(_, glimpse)| glimpse.stretch == own.stretch)
        };
        let level = |(note, glimpse): (&Note, Glimpse)| glimpse.level / wave.level(note.angle);
        let mean = |lines: Range<usize>| Glimpse {
            level: stats::mean(within(lines.clone()).map(level)),
            brightness: stats::mean(within(lines).map(|(_, glimpse)| glimpse.brightness)),
            ..own
        };
        if self.white.is_none_or(|white| white.stretch != own.stretch) {
            let lines = index..self.notes.len().min(index + SHORTEST_STRETCH);
            if within(lines.clone()).count() < SHORTEST_STRETCH {
                return None;
            }
            // Nothing says how white a margin is, so the light is taken to be as it last was.
            let seen = mean(lines);
            self.white = Some(Glimpse { level: seen.level / self.level, ..seen });
        }
        let errors = within(self.around(index, SHORTEST_STRETCH)).map(|(_, it)| it.error.powi(2));
        let reach = ((stats::mean(errors) / self.quiet.powi(2) / 2.0) as usize).min(REACH);
        let (seen, white) = (mean(self.around(index, reach)), self.white?);
        self.record.brisk += usize::from(reach <= BRISK);
        let flare = self.flare.share() * (seen.brightness - white.brightness);
        Some(seen.level / white.level / flare.exp())
    }
}
