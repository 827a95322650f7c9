//! A sensor with no transfer gate, each of whose pixels gathers light from its own last read-out.
//!
//! Time is counted only while the light is on.

use crate::sim::clock::Nanoseconds;

pub struct Gateless {
    /// The time up to when the light was last switched, and since when it has been on, if it is.
    before: Nanoseconds,
    lit_since: Option<Nanoseconds>,
    /// The time at the last start pulse, and from the one before to that.
    started: Nanoseconds,
    line: Nanoseconds,
    /// The time at which each period's pixel was last read.
    read_at: Vec<Nanoseconds>,
    /// How long the pixel on the output has gathered.
    pixel: Nanoseconds,
}

impl Gateless {
    pub fn new(periods: usize) -> Self {
        Self {
            before: 0,
            lit_since: None,
            started: 0,
            line: 0,
            read_at: vec![0; periods],
            pixel: 0,
        }
    }

    #[inline]
    fn time(&self, now: Nanoseconds) -> Nanoseconds {
        self.before + self.lit_since.map_or(0, |since| now - since)
    }

    pub fn set_lit(&mut self, is_lit: bool, now: Nanoseconds) {
        (self.before, self.lit_since) = (self.time(now), is_lit.then_some(now));
    }

    pub fn start(&mut self, now: Nanoseconds) {
        let time = self.time(now);
        self.line = time - std::mem::replace(&mut self.started, time);
    }

    /// The pixel of a `period` is read, and so emptied.
    #[inline]
    pub fn read(&mut self, period: usize, now: Nanoseconds) {
        let time = self.time(now);
        let last = self.read_at.get_mut(period).map(|at| std::mem::replace(at, time));
        self.pixel = last.map_or(self.line, |last| time - last);
    }

    /// That pixel's exposure over the one between the start pulses, unless they are the same.
    #[inline]
    pub fn stretch(&self) -> Option<f32> {
        (self.pixel != self.line && self.line > 0).then(|| self.pixel as f32 / self.line as f32)
    }
}
