//! A waveform at a steady pixel rate, as a bridge plays it.
//!
//! Each demand is a least difference between two times, so a set of them can be met unless it has
//! a cycle of positive length. The order of the edges comes first, then each limit, then what
//! merely makes a better signal. A demand that cannot be met with those before it is left out.

use super::sensor::CLOCK;
use super::timetable::EPSILON;
use super::waveform::Span;
use super::{Line, Moment, Timetable, Waveform};
use crate::units::Hertz;

/// The factor by which the gate exceeds each least time, where it can.
const GATE_MARGIN: f64 = 1.5;
/// The share of a pixel period that parts the steps of the gate, where it can.
const GATE_SPACING: f64 = 0.125;
/// Rounds in which each edge moves to the middle of the room that it has.
const CENTRING_ROUNDS: usize = 64;

/// Event `to` comes at least `gap` nanoseconds after event `from`.
#[derive(Debug, Clone, Copy)]
struct Gap {
    from: usize,
    to: usize,
    gap: f64,
}

/// The demands so far. Times count from event 0.
struct Demands {
    events: usize,
    period: f64,
    gaps: Vec<Gap>,
}

impl Demands {
    /// Demands that all these `spans` last from `min` to `max`, and tells whether that is possible.
    fn add(&mut self, spans: impl IntoIterator<Item = Span>, min: f64, max: f64) -> bool {
        let before = self.gaps.len();
        for Span { from, to, periods } in spans {
            let whole = periods as f64 * self.period;
            self.gaps.push(Gap { from, to, gap: min - whole });
            self.gaps.extend(max.is_finite().then_some(Gap {
                from: to,
                to: from,
                gap: whole - max,
            }));
        }
        let is_possible = self.latest().is_some();
        if !is_possible {
            self.gaps.truncate(before);
        }
        is_possible
    }

    /// Demands `min` of as many of these `spans` as can have it.
    fn add_each(&mut self, spans: &[Span], min: f64) {
        if !self.add(spans.iter().copied(), min, f64::INFINITY) && spans.len() > 1 {
            let (first, second) = spans.split_at(spans.len() / 2);
            self.add_each(first, min);
            self.add_each(second, min);
        }
    }

    fn earliest(&self) -> Option<Vec<f64>> {
        self.longest_paths(|gap| (gap.from, gap.to))
    }

    fn latest(&self) -> Option<Vec<f64>> {
        let leads = self.longest_paths(|gap| (gap.to, gap.from))?;
        Some(leads.into_iter().map(|lead| 0.0 - lead).collect())
    }

    /// By Bellman and Ford's method.
    fn longest_paths(&self, ends: impl Fn(&Gap) -> (usize, usize)) -> Option<Vec<f64>> {
        let mut lengths = vec![f64::NEG_INFINITY; self.events];
        *lengths.first_mut()? = 0.0;
        for _ in 0..=self.events {
            let mut is_settled = true;
            for gap in self.gaps.iter().chain(self.gaps.iter().rev()) {
                let (from, to) = ends(gap);
                if lengths[from] + gap.gap > lengths[to] + EPSILON / 1e3 {
                    (lengths[to], is_settled) = (lengths[from] + gap.gap, false);
                }
            }
            if is_settled {
                return Some(lengths);
            }
        }
        None
    }

    /// Times that leave each of the first `count` events room on both sides.
    fn centred(&self, count: usize) -> Option<Vec<f64>> {
        let ends = self.earliest()?.into_iter().zip(self.latest()?);
        let mut times: Vec<_> =
            ends.take(count).map(|(early, late)| early.midpoint(late)).collect();
        let touching = |event| {
            self.gaps.iter().filter(|it| (it.from == event) != (it.to == event)).collect::<Vec<_>>()
        };
        let touching: Vec<_> = (0..count).map(touching).collect();
        for event in (0..CENTRING_ROUNDS).flat_map(|_| 0..count) {
            let (mut early, mut late) = (f64::NEG_INFINITY, f64::INFINITY);
            for gap in &touching[event] {
                if gap.to == event {
                    early = early.max(times[gap.from] + gap.gap);
                } else {
                    late = late.min(times[gap.to] - gap.gap);
                }
            }
            times[event] = early.midpoint(late);
        }
        Some(times.iter().map(|time| time - times[0]).collect())
    }
}

impl Waveform {
    /// The timetable at so many pixel periods a second.
    pub fn at_rate(&self, rate: Hertz) -> Timetable {
        let period = 1e9 / rate.0;
        let pixel = self.time_pixel(period).unwrap_or_default();
        let times = self.time_gate(&pixel, period).unwrap_or_default();
        let times: Vec<_> = (0..self.events.len()).map(|event| times.get(event).copied()).collect();
        let clock = self.edges_of(Line::Adc);
        let rise = clock.first().and_then(|&first| times[first]).unwrap_or(period / 2.0);
        self.timetable(&times, period, [rise, period / clock.len().max(2) as f64])
    }

    fn time_pixel(&self, period: f64) -> Option<Vec<f64>> {
        let count = (0..self.events.len()).take_while(|&event| !self.is_at_gate(event)).count();
        let mut demands = Demands { events: count, period, gaps: Vec::new() };
        demands.add((1..count).map(from_first), -2.0 * period, 2.0 * period);
        self.demand_limits(&mut demands, false);
        let make_even = |demands: &mut Demands, line| {
            let edges = self.edges_of(line);
            let half = period / edges.len() as f64;
            demands.add(in_turn(&edges), half, half);
        };
        // An even clock moves as a whole, so centring cannot take it away from a sample.
        let order: Vec<_> = self.of_part(&self.order, false).collect();
        let spacing = period / count as f64 / 2.0;
        make_even(&mut demands, Line::Adc);
        demands.add_each(&order, spacing / 4.0);
        make_even(&mut demands, CLOCK);
        demands.add_each(&self.readiness, 0.0);
        demands.add_each(&order, spacing);
        demands.centred(count)
    }

    /// The times of all events, with the gate as close before the `pixel`'s as it may be.
    fn time_gate(&self, pixel: &[f64], period: f64) -> Option<Vec<f64>> {
        let mut demands = Demands { events: self.events.len(), period, gaps: Vec::new() };
        for (to, &gap) in pixel.iter().enumerate() {
            demands.gaps.extend([Gap { from: 0, to, gap }, Gap { from: to, to: 0, gap: -gap }]);
        }
        self.demand_limits(&mut demands, true);

        // The sensor's clock keeps its beat through the gate, and into the first period.
        let is_tick =
            |&at: &usize| self.is_at_gate(at) && self.events[at].moment.line() == Some(CLOCK);
        let ticks: Vec<_> = (0..self.events.len()).filter(is_tick).collect();
        let edges = self.edges_of(CLOCK);
        let begins = |&edge: &usize| Some((self.events[edge].periods.as_ref()?.start, edge));
        let onward = ticks.last().zip(edges.iter().filter_map(begins).min());
        let onward = onward.map(|(&from, (periods, to))| Span { from, to, periods });
        let half = period / edges.len() as f64;
        demands.add(in_turn(&ticks).chain(onward), half, half);

        for (limit, spans) in &self.limits {
            let min = GATE_MARGIN * self.bounds(limit, period).0;
            demands.add(self.of_part(spans, true), min, f64::INFINITY);
        }
        // Little by little, so that no step takes all the room that it shares with another.
        let order: Vec<_> = self.of_part(&self.order, true).collect();
        for parts in [16.0, 8.0, 4.0, 2.0, 1.0] {
            demands.add_each(&order, GATE_SPACING * period / parts);
        }
        // It is over before the chip's first edge, unless the sensor's beat forbids that.
        let before_chip = order.last().map(|last| Span { from: last.from, to: 0, periods: 0 });
        demands.add(before_chip, 0.0, f64::INFINITY);
        demands.latest()
    }

    fn demand_limits(&self, demands: &mut Demands, at_gate: bool) {
        demands.add(self.of_part(&self.order, at_gate), 0.0, f64::INFINITY);
        // A read that is late is wrong at any speed, so those limits come before the others.
        let (reads, edges): (Vec<_>, Vec<_>) =
            self.limits.iter().partition(|(limit, _)| limit.from == Moment::Read);
        for (limit, spans) in reads.into_iter().chain(edges) {
            let (min, max) = self.bounds(limit, demands.period);
            demands.add(self.of_part(spans, at_gate), min, max);
        }
    }

    /// Those `spans` that begin at the gate, or the others.
    fn of_part<'a>(&'a self, spans: &'a [Span], at_gate: bool) -> impl Iterator<Item = Span> + 'a {
        spans.iter().copied().filter(move |span| self.is_at_gate(span.from) == at_gate)
    }
}

fn from_first(to: usize) -> Span {
    Span { from: 0, to, periods: 0 }
}

fn in_turn(events: &[usize]) -> impl Iterator<Item = Span> {
    events.windows(2).map(|pair| Span { from: pair[0], to: pair[1], periods: 0 })
}
