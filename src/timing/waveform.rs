//! A chip's steps and a sensor's, joined where the chip takes its samples.

use std::ops::Range;

use super::sensor::{self, START};
use super::{Bounds, Clocking, Limit, Line, Moment, Step, Timetable, chip, clock};
use crate::board::{Board, Sensor, clocking};
use crate::transport::Levels;

/// Every edge of a read-out: the gate, then the pixel periods. It holds at any speed.
#[derive(Debug, Clone)]
pub struct Waveform {
    /// The lines that are high between read-outs.
    pub idle: Levels,
    /// Pixel periods in a read-out.
    pub periods: usize,
    /// Whether the sensor's clock must run on between read-outs.
    pub keeps_running: bool,
    /// The chip's events in their order, then the sensor's, then those of the gate.
    pub(super) events: Vec<Event>,
    /// Pairs of events that must come in this order.
    pub(super) order: Vec<Span>,
    /// Pairs that may also come together: the sensor shows a level as the chip begins to track it.
    pub(super) readiness: Vec<Span>,
    /// Each limit, and the pairs that it holds for.
    pub(super) limits: Vec<(Limit, Vec<Span>)>,
    /// The limits that run from one read-out to the next one's gate.
    pub(super) rests: Vec<Limit>,
    /// The chip's lines as the last period ends, and at each step after that.
    pub(super) after_readout: Vec<Levels>,
    /// The events that take the samples.
    pub(super) samples: Vec<(Moment, usize)>,
}

/// An edge, or a read of the bus.
#[derive(Debug, Clone)]
pub(super) struct Event {
    pub moment: Moment,
    /// The pixel periods that have it; `None` for the gate.
    pub periods: Option<Range<i64>>,
}

/// From one event to another, which lies so many pixel periods further on.
#[derive(Debug, Clone, Copy)]
pub(super) struct Span {
    pub from: usize,
    pub to: usize,
    pub periods: i64,
}

/// An event in a sequence: in which period, and as what.
#[derive(Debug, Clone, Copy)]
struct Place {
    event: usize,
    period: i64,
    role: Moment,
}

impl Place {
    fn later(self, periods: i64) -> Self {
        Self { period: self.period + periods, ..self }
    }

    fn to(&self, other: &Self) -> Span {
        Span { from: self.event, to: other.event, periods: other.period - self.period }
    }
}

/// Steps in order, each of events that may come in any order.
type Sequence = Vec<Vec<Place>>;

impl Waveform {
    /// The same, without the pulse that takes a chip on to the next colour.
    pub fn on_one_color(&self) -> Self {
        let held = self.after_readout.first().copied().unwrap_or_default();
        Self { after_readout: vec![held, 0], ..self.clone() }
    }

    /// The waveform of a read-out of so many `periods`.
    pub fn new(chip: &Clocking, sensor: &Sensor, periods: usize) -> Self {
        let idle = sensor.clocking.idle.iter().map(|&line| Line::Sensor(line).bit());
        let mut waveform = Self {
            idle: idle.fold(0, |all, bit| all | bit),
            periods,
            keeps_running: sensor.clocking.keep_running,
            events: Vec::new(),
            order: Vec::new(),
            readiness: Vec::new(),
            limits: Vec::new(),
            rests: Vec::new(),
            after_readout: [&[chip.throughout], &chip.after_readout[..], &[0]].concat(),
            samples: Vec::new(),
        };
        let chip_steps = waveform.add_chip(chip, sensor);
        let pixel = waveform.add_pixel(sensor, chip, &chip_steps);
        let gate = waveform.add_gate(sensor, &pixel);

        for limit in &chip.limits {
            waveform
                .limits
                .push((limit.clone(), pairs(limit, &repeated(&chip_steps), chip_steps.len())));
        }
        for limit in sensor::limits(sensor) {
            let mut spans = pairs(&limit, &repeated(&pixel), pixel.len());
            let at_gate = pairs(&limit, &gate, gate.len());
            spans.extend(at_gate.iter().filter(|span| waveform.is_at_gate(span.from)));
            let first = gate.iter().flatten().find(|at| [limit.from, limit.to].contains(&at.role));
            if first
                .is_some_and(|first| first.role != limit.from && waveform.is_at_gate(first.event))
            {
                waveform.rests.push(limit.clone());
            }
            waveform.limits.push((limit, spans));
        }
        waveform.limits.retain(|(_, spans)| !spans.is_empty());
        waveform
    }

    /// Its timetable on a board's capture path: at the bridge's rate, or at the stated cost of a call.
    pub fn on_path(&self, board: &Board) -> Timetable {
        let stated = board.capture.gpio.as_ref().map(|gpio| gpio.call_time.duration());
        match board.capture.active_bridge() {
            Some(bridge) => self.at_rate(bridge.pixel_rate),
            None => self.by_calls(stated.unwrap_or_default().into(), |_| true),
        }
    }

    /// Every line that it moves.
    pub fn lines(&self) -> Levels {
        let moved = self.events.iter().filter_map(|event| event.moment.line()).map(Line::bit);
        moved.chain(self.after_readout.iter().copied()).fold(self.idle, |all, bits| all | bits)
    }

    pub(super) fn is_at_gate(&self, event: usize) -> bool {
        self.events[event].periods.is_none()
    }

    /// Whether an event comes in period after period, rather than once in a read-out.
    pub(super) fn recurs(&self, event: usize) -> bool {
        self.events[event].periods.as_ref().is_some_and(|periods| periods.end - periods.start > 1)
    }

    /// The events of each pixel period that move `line`, in order.
    pub(super) fn edges_of(&self, line: Line) -> Vec<usize> {
        let is_one = |&at: &usize| self.events[at].moment.line() == Some(line) && self.recurs(at);
        (0..self.events.len()).filter(is_one).collect()
    }

    /// The least and greatest nanoseconds of a `limit`, when a pixel takes `period`.
    pub(super) fn bounds(&self, limit: &Limit, period: f64) -> (f64, f64) {
        match limit.bounds {
            Bounds::Nanoseconds { min, max } => (min, max.unwrap_or(f64::INFINITY)),
            Bounds::Percent { min, max } => {
                let edges = limit.from.line().map_or(0, |line| self.edges_of(line).len());
                let percent = period / (edges / 2).max(1) as f64 / 100.0;
                (min * percent, max * percent)
            }
        }
    }

    fn add(&mut self, moment: Moment, periods: Option<Range<i64>>) -> Place {
        self.events.push(Event { moment, periods });
        Place { event: self.events.len() - 1, period: 0, role: moment }
    }

    fn add_step(&mut self, moments: &[Moment], periods: Option<&Range<i64>>) -> Vec<Place> {
        moments.iter().map(|&moment| self.add(moment, periods.cloned())).collect()
    }

    fn keep_in_order(&mut self, steps: &[Vec<Place>]) {
        for pair in steps.windows(2) {
            self.order.extend(between(&pair[0], &pair[1]));
        }
    }

    fn add_chip(&mut self, chip: &Clocking, sensor: &Sensor) -> Sequence {
        let (all, mut levels) = (0..self.periods as i64, 0);
        let mut steps = Sequence::new();
        for step in &chip.pixel {
            let moments: Vec<_> = match *step {
                Step::Set(next) => {
                    chip::edges(std::mem::replace(&mut levels, next), next).collect()
                }
                Step::Read => vec![Moment::Read],
            };
            steps.push(self.add_step(&moments, Some(&all)));
        }
        self.keep_in_order(&steps);
        for edges in Line::CHIP.map(|line| self.edges_of(line)) {
            let round = edges.last().zip(edges.first());
            self.order.extend(round.map(|(&from, &to)| Span { from, to, periods: 1 }));
        }
        let (first, end) = (sensor.dummy as i64, (sensor.dummy + sensor.black) as i64);
        let masked =
            Line::among(chip.on_black).flat_map(|it| [(it.rises(), first), (it.falls(), end)]);
        for (edge, period) in masked.chain(Line::among(chip.throughout).map(|it| (it.rises(), 0))) {
            let held = self.add(edge, Some(period..period + 1)).event;
            self.readiness.extend([(0, held), (held, 0)].map(|(from, to)| Span {
                from,
                to,
                periods: 0,
            }));
        }
        steps
    }

    /// The sensor's period begins with the edges that bring out its video. Those that lead to the
    /// reset level end the period before, since some chips sample that level there.
    fn add_pixel(&mut self, sensor: &Sensor, chip: &Clocking, chip_steps: &Sequence) -> Sequence {
        let mut described = moments(sensor.pixel_steps());
        let early = described.iter().position(|step| step == &[Moment::ResetLevel]);
        let early = early.map_or(0, |reset| reset + 1);
        described.rotate_left(early);
        let (own, next) = described.split_at(described.len() - early);

        let (count, start_ends) = (self.periods as i64, sensor.start_periods() as i64);
        let video = chip.window(clock::VIDEO);
        let mut steps = Sequence::new();
        for (part, periods) in [(own, 0..count), (next, -1..count - 1)] {
            for step in part {
                let window = match step[..] {
                    [Moment::Video] => video,
                    [Moment::ResetLevel] => chip.window(clock::RESET_LEVEL),
                    _ => {
                        steps.push(self.add_step(step, Some(&periods)));
                        continue;
                    }
                };
                let Some((opens, samples)) = window else { continue };
                let period = i64::from(window < video);
                let of_chip = |index: usize| -> Vec<_> {
                    let places = chip_steps[index].iter();
                    places.map(|place| Place { role: step[0], period, ..*place }).collect()
                };
                let before = steps.last().filter(|before| before[0].role.line().is_some());
                self.readiness.extend(between(before.map_or(&[], |it| it), &of_chip(opens)));
                self.samples.extend(chip_steps[samples].first().map(|it| (step[0], it.event)));
                steps.push(of_chip(samples));
            }
            if periods.start == 0 && start_ends > 0 {
                steps.push(vec![self.add(START.falls(), Some(start_ends - 1..start_ends))]);
            }
        }
        self.keep_in_order(&repeated(&steps)[..=steps.len()]);
        steps
    }

    /// Gives the gate's steps, and those that follow it up to the end of the first period.
    fn add_gate(&mut self, sensor: &Sensor, pixel: &Sequence) -> Sequence {
        let gate = moments(sensor.gate_steps());
        let mut steps: Sequence = gate.iter().map(|step| self.add_step(step, None)).collect();
        let is_made = |place: &Place| {
            let periods = &self.events[place.event].periods;
            periods.as_ref().is_some_and(|periods| periods.contains(&place.period))
        };
        for period in [-1, 0] {
            let shifted = pixel.iter().map(|step| step.iter().map(|at| at.later(period)).collect());
            steps.extend(shifted.filter(|step: &Vec<_>| step.iter().all(is_made)));
        }
        self.keep_in_order(&steps[..steps.len().min(gate.len() + 1)]);
        steps
    }
}

fn moments(steps: Vec<Vec<clocking::Moment>>) -> Vec<Vec<Moment>> {
    steps.into_iter().map(|step| step.into_iter().map(Moment::from).collect()).collect()
}

fn between<'a>(earlier: &'a [Place], later: &'a [Place]) -> impl Iterator<Item = Span> + 'a {
    earlier.iter().flat_map(move |from| later.iter().map(move |to| from.to(to)))
}

/// The steps of one period, then those of the next.
fn repeated(steps: &Sequence) -> Sequence {
    let next = steps.iter().map(|step| step.iter().map(|place| place.later(1)).collect());
    steps.iter().cloned().chain(next).collect()
}

/// The pairs that a `limit` holds for: each of its beginnings among the first `count` steps, with
/// the end that follows it before it begins again.
fn pairs(limit: &Limit, steps: &Sequence, count: usize) -> Vec<Span> {
    let has = |step: &[Place], role| step.iter().any(|place| place.role == role);
    let mut spans = Vec::new();
    for (index, step) in steps[..count].iter().enumerate() {
        let Some(from) = step.iter().find(|place| place.role == limit.from) else { continue };
        let own = Some(step).filter(|step| limit.from != limit.to && has(step, limit.to));
        let next = steps[index + 1..].iter().find(|it| has(it, limit.to) || has(it, limit.from));
        let ends = own.or(next).into_iter().flatten().filter(|place| place.role == limit.to);
        // Of several edges that take one sample, each is a period from itself.
        let ends = ends.take(if limit.from == limit.to { 1 } else { usize::MAX });
        spans.extend(ends.map(|to| from.to(to)));
    }
    spans
}
