//! A line sensor, or two: from the light on its pixels to the volts on the chip's inputs.

use std::ops::Range;

use multiversion::multiversion;

use super::chips::{MAX_INPUTS, Voltages};
use super::light::Colors;
use super::noise::Noise;
use super::shifter::Shifter;
use super::stage::Side;
use super::view::{Scene, View};
use crate::board::{Board, Faults, LightKind, Outputs, Polarity, Sim, names};

/// The share of the full swing that white gives mid-line, in green, at `exposure.initial`.
const SENSITIVITY: f32 = 0.6;
/// The default flaws: the limits of shares, and of volts.
const PIXEL_RESPONSE: f32 = 0.10;
const ODD_EVEN_IMBALANCE: f32 = 0.03;
const FALLOFF: f32 = 0.30;
const OUTPUT_DARK_LEVEL: f32 = 0.080;
const PIXEL_DARK_LEVEL: f32 = 0.003;
/// The ratio of signal to shot noise on a white that gives half of the full swing.
const WHITE_SIGNAL_TO_NOISE: f32 = 200.0;
/// The share of the full swing that a hot pixel gives in the dark.
const HOT_PIXEL: f32 = 0.25;
/// How an unfiltered pixel weighs the colours of white light: as luminance does.
const LUMINANCE: Colors = [0.2126, 0.7152, 0.0722];

/// A row of pixels behind one filter, and the outputs that share it.
struct Row {
    filter: Colors,
    /// How many lines later it passes a point of the page.
    offset: f64,
    is_reversed: bool,
    /// Its view of each colour, for its even and, if they are staggered, its odd pixels.
    views: Vec<[View; 3]>,
    outputs: Vec<Output>,
}

/// An output that is wired to the chip.
struct Output {
    input: usize,
    /// Its first pixel of the row, as read, and the step to its next.
    pixels: (usize, usize),
    /// Volts for a second of full light, for each active pixel.
    response: Vec<f32>,
    /// Volts in the dark, in the direction of light, for each pixel period.
    dark: Vec<f32>,
}

/// The levels and the noise of an output stage, in volts.
#[derive(Clone, Copy)]
struct Swing {
    rest: f32,
    /// 1 if light raises the output, else -1.
    sign: f32,
    saturation: f32,
    /// The variance of shot noise for each volt of signal.
    shot: f32,
}

pub struct Sensor {
    rows: Vec<Row>,
    swing: Swing,
    stagger: f64,
    masked: Range<usize>,
    active: Range<usize>,
    /// What each chip input gets in each period of the present read-out, and between pixels.
    video: [Vec<f32>; MAX_INPUTS],
    reset: Voltages,
    /// The light on each pixel of a row, and room to rearrange it.
    lit: Vec<f32>,
    spare: Vec<f32>,
    noise: Noise,
    pub shifter: Shifter,
}

impl Sensor {
    /// The sensor of `board`, wired to a chip with these `inputs`.
    pub fn new(board: &Board, sim: &Sim, faults: &Faults, inputs: &[&str], noise: Noise) -> Self {
        let sensor = &board.sensor;
        let first_active = sensor.dummy + sensor.black + sensor.skip;
        let saturation = sensor.saturation.0 as f32 / 1e3;
        let mut built = Self {
            rows: Vec::new(),
            swing: Swing {
                rest: sensor.rest_level.0 as f32 / 1e3,
                sign: if sensor.polarity == Polarity::Rising { 1.0 } else { -1.0 },
                saturation,
                shot: if sim.flaws.any() {
                    saturation / 2.0 / WHITE_SIGNAL_TO_NOISE.powi(2)
                } else {
                    0.0
                },
            },
            stagger: sensor.stagger,
            masked: sensor.dummy..sensor.dummy + sensor.black,
            active: first_active..first_active + sensor.pixels_per_output(),
            video: std::array::from_fn(|_| {
                vec![0.0; sensor.periods() + board.capture.flush_pixels]
            }),
            reset: Voltages::default(),
            lit: vec![0.0; sensor.pixels],
            spare: vec![0.0; sensor.pixels],
            noise,
            shifter: Shifter::new(board),
        };
        let mut flaws = Flaws {
            noise: Noise::new(faults.swapped_sensor.unwrap_or(sim.seed), "sensor"),
            scale: f32::from(u8::from(sim.flaws.any())),
            faults,
        };
        let wired = || sensor.inputs.iter().chain(&sensor.back_inputs);
        // Another chip than the board expects has other names, and gets the outputs in order.
        let has_names = wired().all(|name| inputs.contains(&name.as_str()));
        for (index, name) in wired().enumerate() {
            let (side, output) = (index / sensor.inputs.len(), index % sensor.inputs.len());
            if output == 0 || sensor.outputs == Outputs::Colors {
                built.rows.push(Row::new(board, side, output));
            }
            let named = inputs.iter().position(|input| input == name).filter(|_| has_names);
            let Some(input) = named.or((index < inputs.len()).then_some(index)) else { continue };
            let made = flaws.output(board, &built, input, output);
            built.reset[input] = built.swing.rest;
            built.video[input].fill(built.swing.rest);
            let is_stuck =
                faults.stuck_channel.iter().any(|stuck| names::normalize(stuck) == *name);
            if let Some(row) = built.rows.last_mut().filter(|_| !is_stuck) {
                row.outputs.push(made);
            }
        }
        built
    }

    pub fn video(&self) -> &[Vec<f32>; MAX_INPUTS] {
        &self.video
    }

    pub fn reset(&self) -> Voltages {
        self.reset
    }

    pub fn masked(&self) -> Range<usize> {
        self.masked.clone()
    }

    /// The volts on the chip's inputs now, when the host clocks the sensor.
    #[inline]
    pub fn voltages(&self) -> Voltages {
        let Some(period) = self.shifter.period() else { return self.reset };
        let period = period.min(self.video[0].len() - 1);
        let mut voltages = self.reset;
        for (volts, video) in voltages.iter_mut().zip(&self.video) {
            *volts = video[period];
        }
        voltages
    }

    /// Turns a `dose` of light off the `scene`, and `stray` light, into the next read-out.
    ///
    /// `black_shift` volts are added to the dark level of every output.
    pub fn transfer(&mut self, scene: &Scene<'_>, dose: Colors, stray: f32, black_shift: f32) {
        let Self { rows, lit, spare, .. } = self;
        let swing = Swing { rest: self.swing.rest + self.swing.sign * black_shift, ..self.swing };
        for row in rows {
            let top = scene.stage.position() - row.offset;
            let weights = [0, 1, 2].map(|color| dose[color] * row.filter[color]);
            for (parity, views) in row.views.iter_mut().enumerate() {
                let sum = if parity == 0 { &mut *lit } else { &mut *spare };
                sum.fill(stray * weights.iter().sum::<f32>());
                for (view, weight) in views.iter_mut().zip(weights).filter(|lit| lit.1 > 0.0) {
                    view.add(scene, top - self.stagger * parity as f64, weight, sum);
                }
                if row.is_reversed {
                    sum.reverse();
                }
            }
            if row.views.len() > 1 {
                let pairs = lit.chunks_exact_mut(2).zip(spare.chunks_exact(2));
                pairs.for_each(|(pair, staggered)| pair[1] = staggered[1]);
            }
            for output in &row.outputs {
                let light = match output.pixels {
                    (first, 1) => &lit[first..],
                    (first, step) => {
                        let own = lit[first..].iter().step_by(step);
                        spare.iter_mut().zip(own).for_each(|(gathered, light)| *gathered = *light);
                        &spare[..]
                    }
                };
                let (video, active) = (&mut self.video[output.input], self.active.clone());
                for period in (0..active.start).chain(active.end..video.len()) {
                    video[period] = swing.rest + swing.sign * output.dark[period];
                }
                let (dark, normals) =
                    (&output.dark[active.clone()], self.noise.normals(active.len()));
                expose(swing, light, &output.response, dark, normals, &mut video[active]);
            }
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn expose(
    swing: Swing,
    light: &[f32],
    response: &[f32],
    dark: &[f32],
    normals: &[f32],
    video: &mut [f32],
) {
    let count = video.len();
    let (light, response) = (&light[..count], &response[..count]);
    let (dark, normals) = (&dark[..count], &normals[..count]);
    for (pixel, volts) in video.iter_mut().enumerate() {
        let mean = light[pixel] * response[pixel];
        let signal = mean + (mean * swing.shot).sqrt() * normals[pixel];
        *volts = swing.rest + swing.sign * (signal.min(swing.saturation) + dark[pixel]);
    }
}

impl Row {
    /// The row that feeds an `output` of one side's sensor.
    fn new(board: &Board, side: Side, output: usize) -> Self {
        let sensor = &board.sensor;
        let is_colored = sensor.outputs == Outputs::Colors;
        let views = |_| [0, 1, 2].map(|color| View::new(board, side, color));
        let row_offset = if is_colored { sensor.row_offsets[output] } else { 0.0 };
        Self {
            filter: match board.light.kind {
                _ if is_colored => [0, 1, 2].map(|color| f32::from(u8::from(color == output))),
                LightKind::Lamp => LUMINANCE,
                LightKind::Leds => [1.0; 3],
            },
            offset: row_offset + sensor.back_offset * side as f64,
            is_reversed: [sensor.reversed, sensor.back_reversed][side],
            views: (0..=usize::from(sensor.stagger > 0.0)).map(views).collect(),
            outputs: Vec::new(),
        }
    }
}

/// Draws one unit's flaws.
struct Flaws<'a> {
    noise: Noise,
    /// 1, or 0 for a flawless unit.
    scale: f32,
    faults: &'a Faults,
}

impl Flaws<'_> {
    /// Output number `output` of the last row of `sensor`.
    fn output(&mut self, board: &Board, sensor: &Sensor, input: usize, output: usize) -> Output {
        let (width, count) = (board.sensor.pixels, sensor.active.len());
        let (first, step) = match board.sensor.outputs {
            Outputs::Single | Outputs::Colors => (0, 1),
            Outputs::OddEven => (output, 2),
            Outputs::Segments => (output * count, 1),
        };
        let is_reversed = sensor.rows.last().is_some_and(|row| row.is_reversed);
        let white = SENSITIVITY * sensor.swing.saturation / (board.exposure.initial.0 as f32 / 1e3);
        let level = self.draw(OUTPUT_DARK_LEVEL) + self.faults.dark_offset.0 as f32 / 1e3;
        let mut dark = vec![level; sensor.video[0].len()];
        for volts in &mut dark[..board.sensor.periods()] {
            *volts += self.draw(PIXEL_DARK_LEVEL);
        }
        let response = (0..count).map(|index| {
            let pixel = first + step * index;
            let column = if is_reversed { width - 1 - pixel } else { pixel };
            if self.faults.hot_pixels.contains(&column) {
                dark[sensor.active.start + index] += HOT_PIXEL * sensor.swing.saturation;
            }
            let from_middle = (2 * column + 1) as f32 / width as f32 - 1.0;
            let falloff = 1.0 - self.scale * FALLOFF * from_middle.powi(2);
            let imbalance = 1.0 + self.scale * ODD_EVEN_IMBALANCE * (0.5 - (pixel % 2) as f32);
            let response = white * falloff * imbalance * (1.0 + self.draw(PIXEL_RESPONSE));
            if self.faults.dead_pixels.contains(&column) { 0.0 } else { response }
        });
        Output { input, pixels: (first, step), response: response.collect(), dark }
    }

    fn draw(&mut self, limit: f32) -> f32 {
        self.noise.within(limit * self.scale)
    }
}
