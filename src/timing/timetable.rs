//! A waveform with a time for every edge.

use std::fmt;
use std::ops::Range;

use serde::{Serialize, Serializer};

use super::waveform::Span;
use super::{Limit, Line, Moment, Waveform, chip};
use crate::transport::Levels;
use crate::units::Nanoseconds;

/// Times that differ by fewer nanoseconds than this are the same.
pub(super) const EPSILON: f64 = 1e-3;

/// One read-out, as a capture path plays it.
///
/// Pixel period `n` begins at `n` times `period`. Its events may lie before that, or after the next
/// has begun. The lists are in the order of time.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Timetable {
    /// The lines that are high between read-outs.
    #[serde(serialize_with = "names")]
    pub idle: Levels,
    /// Whether the sensor's clock runs on between read-outs.
    pub keeps_running: bool,
    /// How long the lines must have been idle when the gate begins.
    pub rest: Nanoseconds,
    /// The time of one pixel.
    pub period: Nanoseconds,
    /// Pixel periods in a read-out.
    pub periods: usize,
    /// What ends the exposure, timed from the beginning of period 0.
    pub gate: Vec<Timed>,
    /// What each period has, timed from its beginning.
    pub pixel: Vec<Timed>,
    /// What follows, timed from the end of the last period.
    pub after: Vec<Timed>,
    /// When in a period the chip samples.
    pub samples: Vec<Timed>,
    /// How each limit of the chip and the sensor fares.
    pub limits: Vec<Verdict>,
}

/// Something, and its time.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Timed {
    /// When.
    pub at: Nanoseconds,
    /// What.
    pub event: Moment,
    /// For an event of the pixel periods, those that have it. They begin at -1 for the edges that
    /// lead to a CCD's reset level.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub periods: Option<Range<i64>>,
}

/// How a limit fares.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Verdict {
    /// The limit.
    #[serde(flatten)]
    pub limit: Limit,
    /// The shortest of the times that it holds for.
    pub shortest: Nanoseconds,
    /// The longest.
    pub longest: Nanoseconds,
    /// Whether they all keep it.
    pub kept: bool,
}

impl Waveform {
    /// The timetable in which events have these `times`, and those without are left out.
    ///
    /// The steps after the read-out are `step` apart, and the one that raises the chip's clock
    /// comes at `clock_rise`.
    pub(super) fn timetable(
        &self,
        times: &[Option<f64>],
        period: f64,
        [clock_rise, step]: [f64; 2],
    ) -> Timetable {
        let timed = |at, event, periods| Timed { at: Nanoseconds(at), event, periods };
        let events = self.events.iter().zip(times);
        let mut events: Vec<_> = events
            .filter_map(|(it, at)| Some(timed((*at)?, it.moment, it.periods.clone())))
            .collect();
        events.sort_by(|a, b| a.at.0.total_cmp(&b.at.0));
        let (pixel, gate) = events.into_iter().partition(|timed| timed.periods.is_some());

        let steps = &self.after_readout;
        let rise = steps[1..].iter().position(|levels| levels & Line::Adc.bit() != 0).unwrap_or(0);
        let after = steps.iter().zip(&steps[1..]).enumerate().flat_map(|(index, (&a, &b))| {
            let at = clock_rise + (index as f64 - rise as f64) * step;
            chip::edges(a, b).map(move |edge| timed(at, edge, None))
        });
        let sample = |&(role, event): &(_, usize)| Some(timed(times[event]?, role, None));
        let verdict = |(limit, spans): &(_, Vec<_>)| self.judge(limit, spans, times, period);
        let rest = self.rests.iter().map(|limit| self.bounds(limit, period).0).fold(0.0, f64::max);
        let rest = Nanoseconds(rest);
        let rested =
            |it: &Limit| Verdict { limit: it.clone(), shortest: rest, longest: rest, kept: true };
        Timetable {
            idle: self.idle,
            keeps_running: self.keeps_running,
            rest,
            period: Nanoseconds(period),
            periods: self.periods,
            gate,
            pixel,
            after: after.collect(),
            samples: self.samples.iter().filter_map(sample).collect(),
            limits: self
                .limits
                .iter()
                .filter_map(verdict)
                .chain(self.rests.iter().map(rested))
                .collect(),
        }
    }

    fn judge(
        &self,
        limit: &Limit,
        spans: &[Span],
        times: &[Option<f64>],
        period: f64,
    ) -> Option<Verdict> {
        let length = |it: &Span| Some(times[it.to]? + it.periods as f64 * period - times[it.from]?);
        let lengths = || spans.iter().filter_map(length);
        let (shortest, longest) = (lengths().reduce(f64::min)?, lengths().reduce(f64::max)?);
        let (min, max) = self.bounds(limit, period);
        Some(Verdict {
            limit: limit.clone(),
            shortest: Nanoseconds(shortest),
            longest: Nanoseconds(longest),
            kept: shortest > min - EPSILON && longest < max + EPSILON,
        })
    }
}

impl Timetable {
    /// The limits that it breaks.
    pub fn broken(&self) -> impl Iterator<Item = &Verdict> {
        self.limits.iter().filter(|verdict| !verdict.kept)
    }

    /// The lines that it moves, or holds high.
    pub fn lines(&self) -> impl Iterator<Item = Line> + Clone + use<> {
        let events = self.gate.iter().chain(&self.pixel).chain(&self.after);
        let moved = events.filter_map(|timed| timed.event.line());
        Line::among(moved.fold(self.idle, |all, line| all | line.bit()))
    }

    /// The gate and the first `periods`, or the whole read-out, timed from the beginning of period 0.
    pub fn unrolled(&self, periods: usize) -> Vec<(Nanoseconds, Moment)> {
        let at = |period: i64, timed: &Timed| {
            (Nanoseconds(period as f64 * self.period.0 + timed.at.0), timed.event)
        };
        let mut events: Vec<_> = self.gate.iter().map(|timed| at(0, timed)).collect();
        for period in -1..periods.min(self.periods) as i64 {
            events.extend(self.events_of(period).map(|timed| at(period, timed)));
        }
        if periods >= self.periods {
            events.extend(self.after.iter().map(|timed| at(self.periods as i64, timed)));
        }
        events.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
        events
    }

    /// The events of one pixel period.
    pub fn events_of(&self, period: i64) -> impl Iterator<Item = &Timed> {
        self.pixel.iter().filter(move |timed| timed.periods.iter().any(|it| it.contains(&period)))
    }

    fn list(&self, f: &mut fmt::Formatter<'_>, title: &str, events: &[Timed]) -> fmt::Result {
        if !events.is_empty() {
            writeln!(f, "{title}:")?;
        }
        events.iter().try_for_each(|Timed { at, event, periods }| {
            write!(f, "  {at:>10.1}  {event}")?;
            match periods.as_ref().filter(|&periods| *periods != (0..self.periods as i64)) {
                Some(Range { start, end }) if end - start == 1 => {
                    writeln!(f, ", in period {start}")
                }
                Some(Range { start, end }) => writeln!(f, ", in periods {start} to {}", end - 1),
                None => writeln!(f),
            }
        })
    }
}

impl fmt::Display for Timetable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let idle: Vec<_> = Line::among(self.idle).map(|line| line.to_string()).collect();
        let idle = if idle.is_empty() { "none".to_owned() } else { idle.join(", ") };
        writeln!(f, "High between read-outs: {idle}; for at least {:.0}", self.rest)?;
        if self.keeps_running {
            writeln!(f, "The sensor's clock runs on between read-outs")?;
        }
        self.list(f, "The gate, timed from the beginning of period 0", &self.gate)?;
        let mut pixel = [&self.pixel[..], &self.samples].concat();
        pixel.sort_by(|a, b| a.at.0.total_cmp(&b.at.0));
        self.list(f, &format!("Each pixel period of {:.1}", self.period), &pixel)?;
        self.list(f, "From the end of the last period", &self.after)?;
        writeln!(f, "Limits:")?;
        self.limits.iter().try_for_each(|verdict| {
            writeln!(f, "  {:6}  {verdict}", if verdict.kept { "kept" } else { "BROKEN" })
        })
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} is ", self.limit)?;
        if self.longest.0 - self.shortest.0 >= 0.5 {
            write!(f, "{:.0} to ", self.shortest.0)?;
        }
        write!(f, "{:.0}", self.longest)
    }
}

fn names<S: Serializer>(levels: &Levels, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(Line::among(*levels))
}
