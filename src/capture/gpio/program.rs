//! A waveform, turned into the calls that play it on one board's pins.

use std::ops::Range;
use std::time::Duration;

use super::lines::Lines;
use crate::afe::BusFormat;
use crate::board::clocking;
use crate::timing::{Line, Moment, Timed, Timetable, Waveform};
use crate::transport::Levels;
use crate::units::Nanoseconds;

/// One thing to do to the pins.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Call {
    Set(Levels),
    /// Read this word of the pixel period.
    Read(usize),
    Wait(Duration),
}

/// The calls of a gate, and of the periods after it.
#[derive(Debug, Default)]
pub struct Program {
    pub gate: Vec<Call>,
    /// How much longer than its calls the gate may take before it breaks a limit, if it can keep all.
    pub gate_slack: Option<Duration>,
    /// Stretches of periods that are alike, and the calls of each period.
    pub periods: Vec<(Range<i64>, Vec<Call>)>,
    pub after: Vec<Call>,
}

impl Program {
    /// A read-out, which reads the words of each period for which `is_wanted` holds.
    pub fn readout(waveform: &Waveform, lines: &Lines, is_wanted: impl Fn(usize) -> bool) -> Self {
        let (mut words, mut wanted) = (0.., Vec::new());
        let table = waveform.by_calls(lines.least_call.into(), |moment| match moment.line() {
            Some(line) => lines.has(line),
            None => {
                words.next().filter(|&word| is_wanted(word)).map(|it| wanted.push(it)).is_some()
            }
        });
        Self::new(&table, lines, &wanted)
    }

    /// The sensor's clocks alone, which empty its register.
    pub fn flush(waveform: &Waveform, lines: &Lines) -> Self {
        Self { after: Vec::new(), ..Self::of_sensor(waveform, lines, |_| true) }
    }

    /// One pulse of a shutter: the gate, but for the line that would begin a read-out.
    pub fn shutter(waveform: &Waveform, lines: &Lines) -> Vec<Call> {
        Self::of_sensor(waveform, lines, |line| line != clocking::Line::Gate).gate
    }

    fn of_sensor(
        waveform: &Waveform,
        lines: &Lines,
        moves: impl Fn(clocking::Line) -> bool,
    ) -> Self {
        let is_wanted = |moment: Moment| match moment.line() {
            Some(line @ Line::Sensor(own)) => lines.has(line) && moves(own),
            _ => false,
        };
        Self::new(&waveform.by_calls(lines.least_call.into(), is_wanted), lines, &[])
    }

    fn new(table: &Timetable, lines: &Lines, words: &[usize]) -> Self {
        let mut player = Player { lines, words, levels: table.idle, now: 0.0 };
        let mut edges: Vec<_> = table
            .pixel
            .iter()
            .flat_map(|timed| timed.periods.clone())
            .flat_map(|it| [it.start, it.end])
            .collect();
        edges.sort_unstable();
        edges.dedup();

        // The gate's wait runs on to where the first period begins to have calls.
        let first = edges.first().copied().unwrap_or(0);
        let opening = table.events_of(first).next().map_or(0.0, |timed| timed.at.0);
        let begins = table.gate.first().map_or(0.0, |timed| timed.at.0);
        let call = Nanoseconds::from(lines.least_call).0;
        player.now = begins - (table.rest.0 - call).max(0.0);
        let gate = player.play(&table.gate, first as f64 * table.period.0 + opening);

        let stretch = |pair: &[i64]| {
            let events: Vec<_> = table.events_of(pair[0]).cloned().collect();
            player.now = if pair[0] == first && first < 0 { opening } else { 0.0 };
            (pair[0]..pair[1], player.play(&events, table.period.0))
        };
        let periods = edges.windows(2).map(stretch).collect();
        player.now = table.after.first().map_or(0.0, |timed| timed.at.0);
        let after = player.play(&table.after, 0.0);
        Self { gate, gate_slack: gate_slack(table), periods, after }
    }

    /// The calls of a period in the middle of the line.
    pub fn typical(&self) -> &[Call] {
        let longest = self.periods.iter().max_by_key(|(periods, _)| periods.end - periods.start);
        longest.map_or(&[], |(_, calls)| calls)
    }
}

/// The least room under the greatest time of a limit that begins at the gate alone.
fn gate_slack(table: &Timetable) -> Option<Duration> {
    let is_in = |events: &[Timed], moment| events.iter().any(|timed| timed.event == moment);
    let of_gate = table.limits.iter().filter(|verdict| {
        is_in(&table.gate, verdict.limit.from) && !is_in(&table.pixel, verdict.limit.from)
    });
    let room = of_gate.filter_map(|verdict| Some(verdict.limit.longest()?.0 - verdict.longest.0));
    room.reduce(f64::min).filter(|&room| room > 0.0).map(|room| Nanoseconds(room).duration())
}

/// Follows the levels of the lines, and the time, through a timetable.
struct Player<'a> {
    lines: &'a Lines,
    words: &'a [usize],
    levels: Levels,
    /// When the next call could be made, in nanoseconds.
    now: f64,
}

impl Player<'_> {
    /// The calls that make these `events`, and last until `end`.
    fn play(&mut self, events: &[Timed], end: f64) -> Vec<Call> {
        let (mut calls, mut words) = (Vec::new(), self.words.iter());
        for together in events.chunk_by(|a, b| a.at == b.at) {
            calls.extend(self.wait_until(together[0].at.0));
            self.now = together[0].at.0 + Nanoseconds::from(self.lines.least_call).0;
            self.levels = together.iter().fold(self.levels, |all, timed| timed.event.apply(all));
            calls.extend(match together[0].event {
                Moment::Read => words.next().copied().map(Call::Read),
                _ => Some(Call::Set(self.lines.pin_levels(self.levels))),
            });
        }
        calls.extend(self.wait_until(end));
        calls
    }

    fn wait_until(&self, time: f64) -> Option<Call> {
        Some(Nanoseconds(time - self.now).duration()).filter(|it| !it.is_zero()).map(Call::Wait)
    }
}

/// Whether a word of the pixel period holds part of a sample.
pub fn holds_sample(bus: &BusFormat, word: usize) -> bool {
    let word_of = |nibble: &usize| (bus.latency + nibble) % bus.period / (bus.word_bits / 4);
    bus.lanes.iter().flat_map(|lane| &lane.nibbles).any(|nibble| word_of(nibble) == word)
}

/// Packs a word of so many `bits` into the zeroed `bytes` of its period, as a bridge would.
pub fn store(bits: usize, word: usize, value: Levels, bytes: &mut [u8]) {
    match bits {
        4 if word.is_multiple_of(2) => bytes[word / 2] |= (value as u8) << 4,
        4 => bytes[word / 2] |= value as u8 & 0xF,
        8 => bytes[word] = value as u8,
        _ => bytes[2 * word..][..2].copy_from_slice(&(value as u16).to_le_bytes()),
    }
}
