//! Small scanners, and raw lines for them.

use std::sync::LazyLock;

use afescan_client::{ColorMode, Gamma, Settings, Side, Source};
use fastrand::Rng;
use fearless_simd::Level;

use crate::afe::{BusFormat, Lane};
use crate::board::{Board, LightKind, Outputs};
use crate::pipeline::{Error, Layout, Pipeline, Shading, Sweep, Tap, TapShading};
use crate::units::Millimetres;

/// The level of the masked pixels at calibration, which every bus format can carry exactly.
const MASKED: u16 = 0x0880;

const INPUTS: [&str; 6] = ["a", "b", "c", "d", "e", "f"];

/// A feeder, so that a case may have a back sensor.
static BOARD: LazyLock<Board> = LazyLock::new(|| Board::load("sim-ht82v48", &[]).unwrap());

/// Everything that a page depends on, but the lines.
#[derive(Debug, Clone)]
pub struct Case {
    pub board: Board,
    pub bus: BusFormat,
    pub sides: Vec<Side>,
    pub settings: Settings,
    pub shading: Shading,
}

impl Case {
    /// Three colour rows of `pixels` with no offsets, scanned 1:1 to 16 linear bits over 8 lines.
    pub fn plain(pixels: usize) -> Self {
        let mut board = BOARD.clone();
        board.light.kind = LightKind::Lamp;
        board.light.pins.truncate(1);
        board.area.width = Millimetres(1e4);
        (board.sensor.pixels, board.sensor.outputs) = (pixels, Outputs::Colors);
        (board.sensor.inputs, board.sensor.back_inputs) = (names(0..3), Vec::new());
        let mut settings = Settings::default();
        (settings.source, settings.gamma) = (Source::Adf, Gamma::Linear);
        (settings.depth, settings.resolution) = (16, 600);
        (settings.width, settings.height) = (board.scan_width().0, millimetres(8.0));
        let bus = bus(3, &[0, 1, 2, 3], 4, 16, 36);
        let shading = Shading { taps: Vec::new() };
        let mut case = Self { board, bus, sides: vec![Side::Front], settings, shading };
        case.calibrate(&mut Rng::with_seed(1));
        case
    }

    /// Any sensor, bus format and settings.
    pub fn random(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let mut case = Self::plain(6);
        let lanes = case.draw_sensor(rng);
        let latency = rng.usize(0..=16);
        case.bus = match rng.u8(0..8) {
            0 => bus(lanes, &[0, 1, 2, 3], 4, 16, latency),
            1 => bus(lanes, &[2, 3, 0, 1], 4, 16, latency),
            2 => bus(lanes, &[2, 3, 0], 4, 10, latency),
            3 => bus(lanes, &[0, 1], 2, 8, latency),
            4 => bus(lanes, &[2, 3], 4, 8, latency),
            5 => bus(lanes, &[2, 3, 4, 5], 6, 16, latency),
            6 => bus(lanes, &[0, 2, 4, 6], 8, 16, latency / 2 * 2),
            _ => bus(lanes, &[0, 1, 2, 3], 4 * rng.usize(2..=5), 16, latency),
        };
        case.board.capture.flush_pixels = case.bus.latency.div_ceil(case.bus.period);
        if case.board.sensor.outputs == Outputs::Colors && case.sides.len() == 1 && rng.u8(..4) == 0
        {
            case.bus.lanes.remove(rng.usize(..3));
        }
        case.draw_settings(rng);
        case.calibrate(rng);
        for tap in &mut case.shading.taps {
            tap.defects = (0..tap.dark.len()).filter(|_| rng.u8(..12) == 0).collect();
        }
        case
    }

    /// Returns how many chip inputs the sensors take.
    fn draw_sensor(&mut self, rng: &mut Rng) -> usize {
        let kinds = [(Outputs::Single, 1), (Outputs::Colors, 3), (Outputs::OddEven, 2)];
        let (outputs, count) = pick(rng, &[kinds[0], kinds[1], kinds[2], (Outputs::Segments, 3)]);
        if outputs != Outputs::Colors && rng.bool() {
            self.board.light = BOARD.light.clone();
        }
        let sensor = &mut self.board.sensor;
        (sensor.outputs, sensor.inputs) = (outputs, names(0..count));
        sensor.pixels = count * rng.usize(2..=300 / count);
        (sensor.black, sensor.trailing) = (pick(rng, &[0, 5, 40]), rng.usize(..2));
        (sensor.reversed, sensor.back_reversed) = (rng.bool(), rng.bool());
        let mut offset = || pick(rng, &[0.0, 0.0, 1.0, 3.0, 0.5, 2.25, 4.7]);
        (sensor.row_offsets, sensor.stagger) = ([offset(), offset(), offset()], offset());
        sensor.back_offset = offset();
        if rng.u8(..3) == 0 {
            sensor.color_matrix = Some([[1.5, -0.3, -0.2], [-0.2, 1.3, -0.1], [0.0, -0.6, 1.6]]);
        }
        if rng.u8(..4) == 0 {
            sensor.back_inputs = names(count..2 * count);
            self.sides.push(Side::Back);
        }
        self.board.area.margin = rng.usize(..sensor.pixels / 2);
        self.board.area.height = Millimetres(millimetres(10.0 + 20.0 * rng.f64()));
        count * self.sides.len()
    }

    fn draw_settings(&mut self, rng: &mut Rng) {
        let modes = [ColorMode::Gray, ColorMode::Lineart, ColorMode::Color, ColorMode::Color];
        let modes = &modes[..if self.layout().has_color() { 4 } else { 2 }];
        let any_resolution = rng.u32(50..600);
        let settings = &mut self.settings;
        settings.mode = pick(rng, modes);
        settings.depth = pick(rng, &[8, 16, 16]);
        settings.gamma = pick(rng, &[Gamma::Linear, Gamma::Linear, Gamma::Srgb, Gamma::Power(1.8)]);
        settings.resolution = pick(rng, &[600, 600, 300, 200, any_resolution, any_resolution]);
        (settings.raw, settings.preview) = (rng.u8(..5) == 0, rng.u8(..4) == 0);
        settings.threshold = 100.0 * rng.f64();
        let mut extent = |limit: Millimetres| {
            let start = limit.0 * rng.f64() * pick(rng, &[0.0, 1.0]);
            (start, (limit.0 - start) * (1.0 - rng.f64() * pick(rng, &[0.0, 1.0])))
        };
        (settings.left, settings.width) = extent(self.board.scan_width());
        (settings.top, settings.height) = extent(self.board.area.height);
    }

    /// Gives every pixel its own dark level and response.
    pub fn calibrate(&mut self, rng: &mut Rng) {
        let layout = self.layout();
        let mut levels = |range: std::ops::Range<u16>| -> Vec<u16> {
            layout.active.clone().map(|_| rng.u16(range.clone())).collect()
        };
        let masked = self.as_carried(MASKED).into();
        let shade = |tap: &Tap| TapShading {
            id: tap.id,
            dark: levels(1500..3000),
            white: levels(36_000..60_000),
            masked: Some(masked),
            defects: Vec::new(),
            bow: 0.0,
            lag: 0.0,
        };
        self.shading.taps = layout.taps.iter().map(shade).collect();
    }

    /// What the bus makes of a `code`.
    pub fn as_carried(&self, code: u16) -> u16 {
        let step = 1 << (16 - self.bus.lanes[0].bits);
        code / step * step + step / 2
    }

    pub fn layout(&self) -> Layout {
        Layout::new(&self.board, self.bus.clone(), &self.sides).unwrap()
    }

    pub fn sweep(&self) -> Sweep {
        Sweep::new(&self.board, &self.layout(), &self.settings)
    }

    pub fn pipeline(&self, level: Level, side: Side) -> Result<Pipeline, Error> {
        let shading = Some(&self.shading);
        Pipeline::at_level(level, &self.board, &self.layout(), shading, &self.settings, side)
    }

    /// The bytes of the page that `lines` give.
    pub fn page(&self, level: Level, side: Side, lines: &[Vec<u8>]) -> Vec<u8> {
        let (mut pipeline, mut page) = (self.pipeline(level, side).unwrap(), Vec::new());
        lines.iter().for_each(|line| pipeline.push(line, &mut page));
        page
    }

    /// A sweep of random bytes, in which each tap's black has drifted by its own amount.
    pub fn noise(&self, seed: u64) -> Vec<Vec<u8>> {
        let (layout, mut rng) = (self.layout(), Rng::with_seed(seed));
        let line = |_| {
            let mut line = vec![0; layout.line_bytes()];
            rng.fill(&mut line);
            for (tap, drift) in layout.taps.iter().zip([300, -300, 0, 700].into_iter().cycle()) {
                for period in layout.masked.clone() {
                    layout.put(&mut line, tap, period, MASKED.wrapping_add_signed(drift));
                }
            }
            line
        };
        (0..self.sweep().lines).map(line).collect()
    }

    /// A sweep over a document, as the calibrated sensor sees it.
    ///
    /// `light` is given a column and the top of the line that it sees; `error`, in codes, is given
    /// the position, and is added to masked pixels too.
    pub fn expose(
        &self,
        light: impl Fn(usize, f64) -> f64,
        mut error: impl FnMut(i64) -> f64,
    ) -> Vec<Vec<u8>> {
        let (layout, sweep) = (self.layout(), self.sweep());
        let line = |number: u64| {
            let position = sweep.first + number as i64 * sweep.stride;
            let mut line = vec![0; layout.line_bytes()];
            for (tap, levels) in layout.taps.iter().zip(&self.shading.taps) {
                let masked = layout.masked.clone().map(|period| (period, f64::from(MASKED)));
                let active = layout.active.clone().enumerate().map(|(index, period)| {
                    let column = tap.column(index);
                    let light = light(column, position as f64 - self.offset(tap, column));
                    let [dark, white] = [levels.dark[index], levels.white[index]].map(f64::from);
                    (period, dark + light * (white - dark))
                });
                for (period, code) in masked.chain(active) {
                    layout.put(&mut line, tap, period, (code + error(position)).round() as u16);
                }
            }
            line
        };
        (0..sweep.lines).map(line).collect()
    }

    /// How many lines late a `column` of `tap` passes a point of the page.
    pub fn offset(&self, tap: &Tap, column: usize) -> f64 {
        let sensor = &self.board.sensor;
        let as_read = if tap.column_step < 0 { sensor.pixels - 1 - column } else { column };
        tap.color.map_or(0.0, |color| sensor.row_offsets[color as usize])
            + if as_read % 2 == 1 { sensor.stagger } else { 0.0 }
            + if tap.id.side == Side::Back { sensor.back_offset } else { 0.0 }
    }
}

/// The length of some optical `pixels`.
pub fn millimetres(pixels: f64) -> f64 {
    pixels * 25.4 / 600.0
}

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn names(range: std::ops::Range<usize>) -> Vec<String> {
    INPUTS[range].iter().map(|&name| name.to_owned()).collect()
}

/// A bus with `lanes` slots of `slot` nibbles each.
fn bus(lanes: usize, nibbles: &[usize], slot: usize, bits: u32, latency: usize) -> BusFormat {
    let lane = |(index, input)| Lane {
        input,
        channels: [index; 3],
        nibbles: nibbles.iter().map(|nibble| index * slot + nibble).collect(),
        bits,
    };
    let period = lanes * slot;
    let lanes = names(0..lanes).into_iter().enumerate().map(lane).collect();
    BusFormat { word_bits: 8, period, latency, lanes }
}
