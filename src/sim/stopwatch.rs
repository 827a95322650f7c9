//! The times between the edges on a part's pins, against what its datasheet allows.

use std::borrow::Cow;

use super::clock::Nanoseconds;
use super::violations::Violations;

/// A rise and a fall for each of a part's pins.
const EDGES: usize = 16;

/// A pin, by its number among those that one stopwatch follows.
#[derive(Debug, Clone, Copy)]
pub struct Pin(pub u8);

/// Some edges, a bit for each.
#[derive(Debug, Clone, Copy)]
pub struct Edges(u16);

impl Pin {
    pub const fn rise(self) -> Edges {
        Edges(1 << self.edge(true))
    }

    pub const fn fall(self) -> Edges {
        Edges(1 << self.edge(false))
    }

    pub const fn either(self) -> Edges {
        Edges(self.rise().0 | self.fall().0)
    }

    #[inline]
    const fn edge(self, high: bool) -> usize {
        (2 * self.0 as usize + high as usize) % EDGES
    }
}

impl Edges {
    fn each(self) -> impl Iterator<Item = usize> {
        (0..EDGES).filter(move |edge| self.0 >> edge & 1 == 1)
    }
}

/// One row of a timing table.
#[derive(Debug, Clone)]
pub struct Limit {
    pub name: Cow<'static, str>,
    pub from: Edges,
    pub to: Edges,
    pub least: Nanoseconds,
    /// This holds only for the first `to` after each `from`.
    pub most: Nanoseconds,
}

/// The time called `name`, `from` one edge `to` another, is at `least` so long.
pub const fn at_least(least: Nanoseconds, from: Edges, to: Edges, name: &'static str) -> Limit {
    between([least, Nanoseconds::MAX], from, to, name)
}

/// The same with a least and a greatest time.
pub const fn between(times: [Nanoseconds; 2], from: Edges, to: Edges, name: &'static str) -> Limit {
    Limit { name: Cow::Borrowed(name), from, to, least: times[0], most: times[1] }
}

/// A limit on one edge, since another.
struct Check {
    from: usize,
    least: Nanoseconds,
    most: Nanoseconds,
    too_short: String,
    too_long: String,
}

#[derive(Default)]
pub struct Stopwatch {
    checks: [Vec<Check>; EDGES],
    /// When each edge last came.
    times: [Option<Nanoseconds>; EDGES],
}

impl Stopwatch {
    pub fn new(limits: &[Limit]) -> Self {
        let mut checks: [Vec<Check>; EDGES] = Default::default();
        for &Limit { ref name, from, to, least, most } in limits {
            let check = |from| Check {
                from,
                least,
                most,
                too_short: format!("{name} was under {least} ns"),
                too_long: format!("{name} was over {most} ns"),
            };
            to.each().for_each(|edge| checks[edge].extend(from.each().map(check)));
        }
        Self { checks, times: Default::default() }
    }

    /// A pin changes its level at time `now`.
    #[inline]
    pub fn edge(&mut self, pin: Pin, high: bool, now: Nanoseconds, violations: &mut Violations) {
        let edge = pin.edge(high);
        for check in &self.checks[edge] {
            let Some(then) = self.times[check.from % EDGES] else { continue };
            if now - then < check.least {
                violations.record(&check.too_short);
            } else if now - then > check.most && self.times[edge] <= Some(then) {
                violations.record(&check.too_long);
            }
        }
        self.times[edge] = Some(now);
    }

    /// How long before `now` a pin last took this level: for ever, if it never did.
    #[inline]
    pub fn since(&self, pin: Pin, high: bool, now: Nanoseconds) -> Nanoseconds {
        self.times[pin.edge(high)].map_or(Nanoseconds::MAX, |then| now - then)
    }
}
