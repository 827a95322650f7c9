//! A waveform on GPIO: its edges in the fewest calls that keep their order, with waits where a call
//! is too quick.

use super::waveform::Span;
use super::{Moment, Timetable, Waveform};
use crate::units::Nanoseconds;

impl Waveform {
    /// The timetable of a host whose every call takes `call`. Edges at one time share a call.
    ///
    /// It has the events for which `is_wanted` holds. That sees the reads in the order of their words.
    pub fn by_calls(&self, call: Nanoseconds, is_wanted: impl FnMut(Moment) -> bool) -> Timetable {
        let wanted: Vec<_> = self.events.iter().map(|event| event.moment).map(is_wanted).collect();
        let (ranks, call) = (self.ranks(), call.0);
        let mut times = vec![None; self.events.len()];
        let [pixel, gate] = [false, true].map(|is_at_gate| {
            let is_one = |&event: &usize| wanted[event] && self.is_at_gate(event) == is_at_gate;
            (0..self.events.len()).filter(is_one).collect::<Vec<_>>()
        });

        // Every limit that ends in a later period is kept by the length of the period.
        let mut period = self.place(&pixel, &ranks, call, &mut times);
        for (span, min) in self.least_times().filter(|(span, _)| !self.is_at_gate(span.from)) {
            if let (Some(from), Some(to), 1..) = (times[span.from], times[span.to], span.periods) {
                period = period.max((from + min - to) / span.periods as f64);
            }
        }

        // The gate ends as late as the first call after it, and the limits that end there, allow.
        let length = self.place(&gate, &ranks, call, &mut times);
        let first = |&event: &usize| {
            Some(times[event]? + self.events[event].periods.as_ref()?.start as f64 * period)
        };
        let mut start = pixel.iter().filter_map(first).fold(0.0, f64::min) - length;
        for (span, min) in self.least_times() {
            let leaves_gate = self.is_at_gate(span.from) && !self.is_at_gate(span.to);
            if let (Some(from), Some(to), true) = (times[span.from], times[span.to], leaves_gate) {
                start = start.min(to + span.periods as f64 * period - min - from);
            }
        }
        for event in gate {
            times[event] = times[event].map(|time| time + start);
        }
        let steps_before_clock = self.after_readout.len() as f64;
        self.timetable(&times, period, [steps_before_clock * call, call])
    }

    fn least_times(&self) -> impl Iterator<Item = (Span, f64)> {
        self.limits.iter().flat_map(|(limit, spans)| {
            let min = self.bounds(limit, 0.0).0;
            spans.iter().map(move |&span| (span, min))
        })
    }

    /// The earliest call of its period, or of the gate, that each edge can be in. A read has the
    /// rank of the call that it follows.
    fn ranks(&self) -> Vec<usize> {
        let ordered = self.order.iter().chain(self.limits.iter().flat_map(|(_, spans)| spans));
        let apart = |span: &Span| usize::from(self.events[span.to].moment != Moment::Read);
        let spans: Vec<_> = (ordered.map(|span| (span, apart(span))))
            .chain(self.readiness.iter().map(|span| (span, 0)))
            .filter(|(it, _)| it.periods == 0 && self.is_at_gate(it.from) == self.is_at_gate(it.to))
            .collect();
        let mut ranks = vec![0; self.events.len()];
        // No chain is longer than the events are many, unless a description's limits contradict.
        for _ in 0..ranks.len() {
            let before = ranks.clone();
            for (span, apart) in &spans {
                ranks[span.to] = ranks[span.to].max(ranks[span.from] + apart);
            }
            if ranks == before {
                break;
            }
        }
        ranks
    }

    /// Gives times from 0 on to some `events`, and tells when the next call could come.
    fn place(
        &self,
        events: &[usize],
        ranks: &[usize],
        call: f64,
        times: &mut [Option<f64>],
    ) -> f64 {
        let slot = |&event: &usize| {
            (ranks[event], (self.events[event].moment == Moment::Read).then_some(event))
        };
        let mut events = events.to_vec();
        events.sort_by_key(slot);
        let mut next = 0.0;
        for together in events.chunk_by(|a, b| slot(a) == slot(b)) {
            // A call that only one period makes takes no time from the others.
            let is_rare = together.iter().all(|&it| !self.recurs(it) && !self.is_at_gate(it));
            let due = self.least_times().filter_map(|(span, min)| {
                let applies =
                    span.periods == 0 && self.is_at_gate(span.from) == self.is_at_gate(span.to);
                Some(times[span.from].filter(|_| applies && together.contains(&span.to))? + min)
            });
            let at = due.fold(if is_rare { next - call / 2.0 } else { next }, f64::max);
            together.iter().for_each(|&event| times[event] = Some(at));
            next = at + if is_rare { call / 2.0 } else { call };
        }
        next
    }
}
