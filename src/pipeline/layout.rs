//! Which bytes of a raw line are which pixels of the page.

use std::ops::Range;

use afescan_client::Side;
use serde::{Deserialize, Serialize};

use crate::afe::{BusFormat, Lane};
use crate::board::{Board, LightKind, Outputs, Sensor};

/// The most nibbles in a pixel period.
const MAX_PERIOD: usize = 512;

/// A primary colour.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Color {
    /// Red.
    Red,
    /// Green.
    Green,
    /// Blue.
    Blue,
}

impl Color {
    /// The three, in the order of sensor rows, LEDs and image samples.
    pub const ALL: [Self; 3] = [Self::Red, Self::Green, Self::Blue];

    /// Its share of white's luminance, as an sRGB primary (IEC 61966-2-1).
    pub fn luminance(self) -> f64 {
        [0.2126, 0.7152, 0.0722][self as usize]
    }
}

impl std::fmt::Display for Color {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(["red", "green", "blue"][*self as usize])
    }
}

/// Names a tap, whatever the bus format.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct TapId {
    /// Which sensor.
    pub side: Side,
    /// Which of its outputs.
    pub output: usize,
    /// Which read-out of the line: 0 under a lamp; red, green or blue under LEDs.
    pub phase: usize,
}

/// Names the taps of one side that see one colour, and together cover every column.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct PlaneId {
    /// Which sensor.
    pub side: Side,
    /// What they see; `None` for an unfiltered sensor under white light.
    pub color: Option<Color>,
}

impl TapId {
    /// Whether `other` is the same output of the same sensor, under whichever light.
    pub fn is_same_output(self, other: Self) -> bool {
        (self.side, self.output) == (other.side, other.output)
    }
}

/// One sensor output under one light: a run of pixels that share a colour, a gain and an offset.
#[derive(Debug, Clone, PartialEq)]
pub struct Tap {
    /// Its name.
    pub id: TapId,
    /// Its index in the bus format's lanes.
    pub lane: usize,
    /// The chip channel whose gain and offset it passes through.
    pub channel: usize,
    /// What it sees; `None` for an unfiltered sensor under white light.
    pub color: Option<Color>,
    /// The sensor column of its first active pixel, counted from the left of the page.
    pub first_column: usize,
    /// Columns from one of its pixels to the next: 1 or 2, negative if it reads leftwards.
    pub column_step: isize,
}

impl Tap {
    /// The plane that it is part of.
    pub fn plane(&self) -> PlaneId {
        PlaneId { side: self.id.side, color: self.color }
    }

    /// The sensor column of active pixel `index`.
    pub fn column(&self, index: usize) -> usize {
        self.first_column.saturating_add_signed(self.column_step * index as isize)
    }
}

/// A chip mode that cannot give a picture from this sensor.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum LayoutError {
    /// Part of every line would be missing.
    #[error("the chip's mode does not convert input `{0}`, which the sensor needs")]
    InputNotConverted(String),
    /// A side was asked for that has no sensor.
    #[error("the board has no sensor for the back of the sheet")]
    NoBackSensor,
    /// The last pixels would still be inside the chip at the end of a read-out.
    #[error("the chip's latency needs `capture.flush-pixels` to be at least {0}")]
    FlushTooShort(usize),
    /// No chip gives such a bus format.
    #[error("the bus format is not one that a chip can have")]
    MalformedBus,
}

/// The shape of a raw line: one read-out of bus bytes for each phase of the light.
#[derive(Debug, Clone, PartialEq)]
pub struct Layout {
    /// Where samples lie in a read-out.
    pub bus: BusFormat,
    /// Pixel periods in a read-out, with those that flush the chip.
    pub periods: usize,
    /// Read-outs in a line.
    pub phases: usize,
    /// The periods of the masked pixels.
    pub masked: Range<usize>,
    /// The periods of the active pixels.
    pub active: Range<usize>,
    /// The taps that reach the bus. Together, those of one side and colour cover every column.
    pub taps: Vec<Tap>,
}

impl Layout {
    /// The layout of `sides` of a board, when its chip delivers `bus`.
    pub fn new(board: &Board, bus: BusFormat, sides: &[Side]) -> Result<Self, LayoutError> {
        if !is_well_formed(&bus) {
            return Err(LayoutError::MalformedBus);
        }
        let flush = bus.latency.div_ceil(bus.period);
        if board.capture.flush_pixels < flush {
            return Err(LayoutError::FlushTooShort(flush));
        }
        let mut taps = Vec::new();
        for &side in sides {
            taps.extend(taps_of(board, &bus, side)?);
        }
        let sensor = &board.sensor;
        let first_active = sensor.dummy + sensor.black + sensor.skip;
        Ok(Self {
            bus,
            periods: sensor.periods() + board.capture.flush_pixels,
            phases: board.light.phases(),
            masked: sensor.dummy..sensor.dummy + sensor.black,
            active: first_active..first_active + sensor.pixels_per_output(),
            taps,
        })
    }

    /// That of a line whose LEDs all shine in its first read-out.
    pub fn in_one_readout(&self) -> Self {
        let firsts = self.taps.iter().filter(|tap| tap.id.phase == 0);
        let taps = firsts.map(|tap| Tap { color: None, ..tap.clone() }).collect();
        Self { phases: 1, taps, ..self.clone() }
    }

    /// The chip inputs that the sensors of `sides` are wired to.
    pub fn inputs<'a>(sensor: &'a Sensor, sides: &[Side]) -> Vec<&'a str> {
        sides.iter().flat_map(|&side| wiring(sensor, side).0).map(String::as_str).collect()
    }

    /// Bytes in one read-out.
    pub fn readout_bytes(&self) -> usize {
        self.bus.readout_bytes(self.periods)
    }

    /// Bytes in one line.
    pub fn line_bytes(&self) -> usize {
        self.readout_bytes() * self.phases
    }

    /// The sides that this layout carries, front first.
    pub fn sides(&self) -> Vec<Side> {
        let carried = |side: &Side| self.taps.iter().any(|tap| tap.id.side == *side);
        [Side::Front, Side::Back].into_iter().filter(carried).collect()
    }

    /// Whether red, green and blue all reach the bus.
    pub fn has_color(&self) -> bool {
        Color::ALL.iter().all(|&color| self.taps.iter().any(|tap| tap.color == Some(color)))
    }

    /// The planes that it carries.
    pub fn planes(&self) -> Vec<PlaneId> {
        let of_side =
            |side| self.colors(side).into_iter().map(move |color| PlaneId { side, color });
        self.sides().into_iter().flat_map(of_side).collect()
    }

    /// The read-out of a line that holds `plane`.
    pub fn phase_of(&self, plane: PlaneId) -> usize {
        self.taps.iter().find(|tap| tap.plane() == plane).map_or(0, |tap| tap.id.phase)
    }

    /// The colours of the planes of one side, in order; `None` for an unfiltered sensor.
    pub(super) fn colors(&self, side: Side) -> Vec<Option<Color>> {
        let colors = Color::ALL.map(Some).into_iter().chain([None]);
        colors.filter(|&color| !self.taps_in(side, color).is_empty()).collect()
    }

    /// The taps that make up one plane, in the order of their outputs.
    pub(super) fn taps_in(&self, side: Side, color: Option<Color>) -> Vec<&Tap> {
        self.taps.iter().filter(|tap| tap.id.side == side && tap.color == color).collect()
    }

    /// The read-out of a raw `line` that holds `tap`.
    pub fn readout<'a>(&self, line: &'a [u8], tap: &Tap) -> &'a [u8] {
        line.chunks(self.readout_bytes()).nth(tap.id.phase).unwrap_or_default()
    }

    /// The samples of `tap` in some `periods` of a raw `line`, decoded one by one.
    pub fn samples(
        &self,
        line: &[u8],
        tap: &Tap,
        periods: Range<usize>,
    ) -> impl Iterator<Item = u16> {
        let (readout, lane) = (self.readout(line, tap), &self.bus.lanes[tap.lane]);
        periods.map(move |period| self.bus.sample(readout, lane, period))
    }

    /// Writes one sample of `tap` into a raw `line`, to make lines without a chip.
    pub fn put(&self, line: &mut [u8], tap: &Tap, period: usize, code: u16) {
        let bus = &self.bus;
        let start = tap.id.phase * self.readout_bytes() * 2 + bus.latency + period * bus.period;
        for (nibble, shift) in bus.lanes[tap.lane].nibbles.iter().zip([12, 8, 4, 0]) {
            let (byte, place) = (&mut line[(start + nibble) / 2], 4 - 4 * ((start + nibble) % 2));
            *byte = *byte & !(0xF << place) | ((code >> shift & 0xF) as u8) << place;
        }
    }
}

/// Whether all samples are alike, and each of their bytes is two nibbles in a row, or the high
/// halves of two bus bytes in a row.
fn is_well_formed(bus: &BusFormat) -> bool {
    let Some(first @ Lane { nibbles, .. }) = bus.lanes.first() else { return false };
    let &[high, low, ..] = nibbles.as_slice() else { return false };
    let gap = low.wrapping_sub(high);
    let is_byte = |pair: &[usize]| {
        pair[0].is_multiple_of(2) && pair.get(1).is_none_or(|&low| low == pair[0] + gap)
    };
    let is_sample = |lane: &Lane| {
        (lane.bits, lane.nibbles.len()) == (first.bits, nibbles.len())
            && lane.nibbles.iter().all(|&nibble| nibble < bus.period)
            && lane.nibbles.chunks(2).all(is_byte)
    };
    (gap == 1 || gap == 2 && bus.latency.is_multiple_of(2))
        && bus.period <= MAX_PERIOD
        && bus.period.is_multiple_of(2)
        && nibbles.len() <= 4
        && (1..=4 * nibbles.len()).contains(&(first.bits as usize))
        && bus.lanes.iter().all(is_sample)
}

/// The inputs of one side's sensor, and whether it reads leftwards.
fn wiring(sensor: &Sensor, side: Side) -> (&[String], bool) {
    match side {
        Side::Front => (&sensor.inputs, sensor.reversed),
        Side::Back => (&sensor.back_inputs, sensor.back_reversed),
    }
}

fn taps_of(board: &Board, bus: &BusFormat, side: Side) -> Result<Vec<Tap>, LayoutError> {
    let sensor = &board.sensor;
    let (inputs, reversed) = wiring(sensor, side);
    let first_input = inputs.first().ok_or(LayoutError::NoBackSensor)?;
    let mut taps = Vec::new();
    for (output, input) in inputs.iter().enumerate() {
        let Some(lane) = bus.lanes.iter().position(|lane| lane.input == *input) else {
            // One colour row makes a grey picture, but a missing part of a line makes none.
            if sensor.outputs == Outputs::Colors {
                continue;
            }
            return Err(LayoutError::InputNotConverted(input.clone()));
        };
        let (first, step) = match sensor.outputs {
            Outputs::Single | Outputs::Colors => (0, 1),
            Outputs::OddEven => (output, 2),
            Outputs::Segments => (output * sensor.pixels_per_output(), 1),
        };
        for phase in 0..board.light.phases() {
            let color = match (board.light.kind, sensor.outputs) {
                (LightKind::Leds, _) => Color::ALL.get(phase),
                (LightKind::Lamp, Outputs::Colors) => Color::ALL.get(output),
                (LightKind::Lamp, _) => None,
            };
            taps.push(Tap {
                id: TapId { side, output, phase },
                lane,
                channel: bus.lanes[lane].channels[phase],
                color: color.copied(),
                first_column: if reversed { sensor.pixels - 1 - first } else { first },
                column_step: if reversed { -step } else { step },
            });
        }
    }
    if taps.is_empty() {
        return Err(LayoutError::InputNotConverted(first_input.clone()));
    }
    Ok(taps)
}
