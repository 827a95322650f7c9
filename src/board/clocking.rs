//! The `[sensor.clocking]` table: a sensor's timing chart, in words.

use std::fmt;

use afescan_client::spelling;
use serde::{Deserialize, Serialize};

use super::Sensor;
use crate::units::Nanoseconds;

/// The edges of a sensor's clocks. What is left out suits a sensor with a start pulse and one clock.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct Clocking {
    /// The lines that are high between read-outs.
    pub idle: Vec<Line>,
    /// What ends the exposure and begins a read-out, from the idle levels back to them.
    pub gate: Vec<Step>,
    /// One pixel period, from the idle levels back to them.
    pub pixel: Vec<Step>,
    /// Whether the `start-clocks` are the first pixel periods, rather than coming before them.
    pub start_in_line: bool,
    /// Whether the clock must run on between read-outs.
    pub keep_running: bool,
    /// The start pulses after which full pixels leave no ghost.
    pub clearing_pulses: u32,
    /// The least and greatest times between edges.
    pub limits: Vec<Limit>,
}

impl Default for Clocking {
    fn default() -> Self {
        Self {
            idle: Vec::new(),
            gate: Vec::new(),
            pixel: Vec::new(),
            start_in_line: false,
            keep_running: false,
            clearing_pulses: 3,
            limits: Vec::new(),
        }
    }
}

/// A sensor's input. Its pin is `capture.gpio.sensor-NAME`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Line {
    /// The transfer gate SH, or a start pulse.
    Start,
    /// The first phase, or the master clock.
    Clock,
    /// The reset gate RS.
    Reset,
    /// The clamp gate CP.
    Clamp,
    /// The integration clear gate ICG.
    Gate,
}

impl Line {
    /// Every line, in the order of their numbers.
    pub const ALL: [Self; 5] = [Self::Start, Self::Clock, Self::Reset, Self::Clamp, Self::Gate];
    const NAMES: [&str; 5] = ["start", "clock", "reset", "clamp", "gate"];

    /// Its name in a description.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

/// Something that happens at one instant.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum Moment {
    /// A line goes to this level.
    Edge(Line, bool),
    /// The chip may sample the reset level.
    ResetLevel,
    /// The chip samples the pixel.
    Video,
}

/// One entry of a sequence.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum Step {
    /// Edges that may come in any order, or one sample.
    Together(Vec<Moment>),
    /// Whole cycles of the clock: away from its level, and back.
    Clocks(u8),
}

/// A limit on the time from each `from` to the `to` that follows it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Limit {
    /// Its symbol in the datasheet.
    pub name: Option<String>,
    /// Where it begins.
    pub from: Moment,
    /// Where it ends.
    pub to: Moment,
    /// The least time.
    pub min: Option<Nanoseconds>,
    /// The greatest time. It holds within a read-out, not from one to the next.
    pub max: Option<Nanoseconds>,
}

impl Sensor {
    /// The steps of the gate, each of edges that may come in any order.
    pub fn gate_steps(&self) -> Vec<Vec<Moment>> {
        let start = |high| Step::Together(vec![Moment::Edge(Line::Start, high)]);
        let pulse = [start(true), Step::Clocks(self.start_clocks as u8), start(false)];
        self.clocking.expand(match &self.clocking.gate[..] {
            [] if self.start_periods() > 0 => &pulse[..1],
            [] => &pulse,
            gate => gate,
        })
    }

    /// The steps of one pixel period.
    pub fn pixel_steps(&self) -> Vec<Vec<Moment>> {
        if !self.clocking.pixel.is_empty() {
            return self.clocking.expand(&self.clocking.pixel);
        }
        let idle = self.clocking.idle.contains(&Line::Clock);
        let [away, back] = [!idle, idle].map(|high| Moment::Edge(Line::Clock, high));
        let first =
            [Moment::ResetLevel, away, Moment::Video, back].map(|it| Step::Together(vec![it]));
        let more = Step::Clocks(self.clocks_per_pixel.saturating_sub(1) as u8);
        self.clocking.expand(&[&first[..], &[more]].concat())
    }

    /// The cycles of the clock in those steps.
    pub fn clock_cycles(&self) -> usize {
        self.pixel_steps()
            .concat()
            .iter()
            .filter(|&&it| it == Moment::Edge(Line::Clock, true))
            .count()
    }

    /// The pixel periods through which the start pulse lasts.
    pub fn start_periods(&self) -> u32 {
        let clocking = &self.clocking;
        if clocking.start_in_line && clocking.gate.is_empty() { self.start_clocks } else { 0 }
    }
}

impl Clocking {
    /// Writes whole cycles out as edges.
    fn expand(&self, steps: &[Step]) -> Vec<Vec<Moment>> {
        let mut clock = self.idle.contains(&Line::Clock);
        let mut expanded = Vec::new();
        for step in steps {
            match step {
                Step::Together(moments) => {
                    clock ^= moments.contains(&Moment::Edge(Line::Clock, !clock));
                    expanded.push(moments.clone());
                }
                Step::Clocks(count) => {
                    let cycle = [!clock, clock].map(|high| vec![Moment::Edge(Line::Clock, high)]);
                    expanded.extend(cycle.into_iter().cycle().take(2 * usize::from(*count)));
                }
            }
        }
        expanded
    }
}

impl TryFrom<String> for Moment {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let edges =
            Line::ALL.into_iter().flat_map(|line| [true, false].map(|h| Self::Edge(line, h)));
        let all: Vec<_> = edges.chain([Self::ResetLevel, Self::Video]).collect();
        let words: Vec<_> = all.iter().map(Self::to_string).collect();
        let given = text.split_whitespace().collect::<Vec<_>>().join(" ");
        let index = spelling::choose(&given, &words.iter().map(String::as_str).collect::<Vec<_>>());
        index.map(|index| all[index]).map_err(|unknown| unknown.to_string())
    }
}

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Edge(line, true) => write!(f, "{} rises", line.name()),
            Self::Edge(line, false) => write!(f, "{} falls", line.name()),
            Self::ResetLevel => f.write_str("reset level"),
            Self::Video => f.write_str("video"),
        }
    }
}

impl From<Moment> for String {
    fn from(moment: Moment) -> Self {
        moment.to_string()
    }
}

impl TryFrom<String> for Step {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let text = spelling::normalize(&text);
        if let Some(count) = text.strip_suffix(" clocks").or(text.strip_suffix(" clock")) {
            let count = count.trim().parse().ok().filter(|count| (1..=64).contains(count));
            return count.map(Self::Clocks).ok_or("a step has 1 to 64 clocks".to_owned());
        }
        let moments = text.split(',').map(|part| Moment::try_from(part.to_owned()));
        moments.collect::<Result<_, _>>().map(Self::Together)
    }
}

impl From<Step> for String {
    fn from(step: Step) -> Self {
        match step {
            Step::Together(moments) => {
                moments.iter().map(Moment::to_string).collect::<Vec<_>>().join(", ")
            }
            Step::Clocks(1) => "1 clock".to_owned(),
            Step::Clocks(count) => format!("{count} clocks"),
        }
    }
}
