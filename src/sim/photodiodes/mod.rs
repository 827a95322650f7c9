//! The analog side of a line sensor, or of two: from the scene to the volts of each pixel.
//!
//! It knows nothing of clocks. `optics` brings light onto a row, and each `output` makes charge
//! and volts of it, as the unit's `traits` say.

mod optics;
mod output;
mod traits;

pub use self::traits::check;

use afescan_client::spelling;

use self::optics::Optics;
use self::output::{Output, Swing};
use self::traits::Traits;
use super::chips::{MAX_INPUTS, Voltages};
use super::clock::{Nanoseconds, seconds};
use super::light::Colors;
use super::noise::Noise;
use super::view::Scene;
use crate::board::{Board, Faults, Outputs, Polarity, Sim};

/// The default flaws: the limits of shares, and of volts.
const PIXEL_RESPONSE: f32 = 0.10;
const ODD_EVEN_IMBALANCE: f32 = 0.03;
const FALLOFF: f32 = 0.30;
const OUTPUT_DARK_LEVEL: f32 = 0.080;
const PIXEL_DARK_LEVEL: f32 = 0.003;
/// How far a pixel's dark current lies from the average, at most.
const PIXEL_DARK_CURRENT: f32 = 0.5;
/// The ratio of signal to shot noise on a white that gives half of the full swing.
const WHITE_SIGNAL_TO_NOISE: f32 = 200.0;
/// The share of the full swing that a hot pixel gives in the dark.
const HOT_PIXEL: f32 = 0.25;

/// What each chip input gets in each pixel period of a read-out.
pub type Video = [Vec<f32>; MAX_INPUTS];

/// What the photodiodes have been through since they were last emptied.
#[derive(Debug, Clone, Copy)]
pub struct Exposure {
    /// The light that fell on the scene.
    pub dose: Colors,
    /// The light that came from elsewhere, as a share of white.
    pub stray: f32,
    /// How long that was.
    pub time: Nanoseconds,
    /// Volts that are added to the dark level of every output.
    pub black_shift: f32,
}

/// A row of pixels behind one filter, and the outputs that share it.
struct Row {
    optics: Optics,
    outputs: Vec<Output>,
}

pub struct Photodiodes {
    rows: Vec<Row>,
    traits: Traits,
    swing: Swing,
    /// What each chip input gets between pixels.
    rest: Voltages,
    periods: usize,
    /// The length of the last exposure, in seconds.
    exposed: f32,
    /// Room for the light on the pixels of one output.
    spare: Vec<f32>,
    noise: Noise,
}

impl Photodiodes {
    /// Those of `board`, wired to a chip with these `inputs`.
    pub fn new(board: &Board, sim: &Sim, faults: &Faults, inputs: &[&str], noise: Noise) -> Self {
        let (sensor, traits) = (&board.sensor, Traits::new(board, sim));
        let scale = f32::from(u8::from(sim.flaws.any()));
        let swing = Swing {
            rest: sensor.rest_level.0 as f32 / 1e3,
            sign: if sensor.polarity == Polarity::Rising { 1.0 } else { -1.0 },
            saturation: traits.saturation,
            shot: scale * traits.saturation / 2.0 / WHITE_SIGNAL_TO_NOISE.powi(2),
        };
        let (seed, periods) = (
            faults.swapped_sensor.unwrap_or(sim.seed),
            sensor.periods() + board.capture.flush_pixels,
        );
        let mut flaws = Flaws {
            noise: Noise::new(seed, "sensor"),
            leaks: Noise::new(seed, "dark current"),
            traits: &traits,
            board,
            periods,
            scale,
            faults,
        };
        let (mut rows, mut rest) = (Vec::new(), Voltages::default());
        let wired = || sensor.inputs.iter().chain(&sensor.back_inputs);
        // Another chip than the board expects has other names, and gets the outputs in order.
        let has_names = wired().all(|name| inputs.contains(&name.as_str()));
        for (index, name) in wired().enumerate() {
            let (side, output) = (index / sensor.inputs.len(), index % sensor.inputs.len());
            if output == 0 || sensor.outputs == Outputs::Colors {
                let optics = Optics::new(board, sim, &traits, side, output);
                rows.push(Row { optics, outputs: Vec::new() });
            }
            let named = inputs.iter().position(|input| input == name).filter(|_| has_names);
            let input = named.or((index < inputs.len()).then_some(index));
            let (Some(input), Some(row)) = (input, rows.last_mut()) else { continue };
            let made = flaws.output(index, input, row.optics.is_reversed);
            rest[input] = swing.rest;
            if !faults.stuck_channel.iter().any(|stuck| spelling::normalize(stuck) == *name) {
                row.outputs.push(made);
            }
        }
        let spare = vec![0.0; sensor.pixels];
        Self { rows, traits, swing, rest, periods, exposed: 0.0, spare, noise }
    }

    /// What each chip input gets when no pixel is out.
    pub fn rest(&self) -> Voltages {
        self.rest
    }

    /// The greatest swing of an output, in volts.
    #[inline]
    pub fn saturation(&self) -> f32 {
        self.swing.saturation
    }

    /// A read-out with no pixel in it.
    pub fn blank(&self) -> Video {
        self.rest.map(|volts| vec![volts; self.periods])
    }

    /// Empties the photodiodes into `video`, after an `exposure` to the `scene`.
    pub fn transfer(&mut self, scene: &Scene<'_>, exposure: Exposure, video: &mut Video) {
        let rest = self.swing.rest + self.swing.sign * exposure.black_shift;
        let swing = Swing { rest, ..self.swing };
        self.exposed = seconds(exposure.time) as f32;
        for Row { optics, outputs } in &mut self.rows {
            let lit = optics.light(scene, exposure.dose, exposure.stray);
            for output in outputs {
                let light = match output.pixels {
                    (first, 1) => &lit[first..],
                    (first, step) => {
                        let own = lit[first..].iter().step_by(step);
                        self.spare.iter_mut().zip(own).for_each(|(spare, light)| *spare = *light);
                        &self.spare[..]
                    }
                };
                let normals = self.noise.normals(output.active.len());
                let video = &mut video[output.input];
                output.transfer(&self.traits, swing, light, self.exposed, normals, video);
            }
        }
    }

    /// Makes transfers note what [`Self::stretch`] needs.
    pub fn keep_gathered(&mut self) {
        self.traits.keeps_gathered = true;
    }

    /// Amends the `voltages` of a pixel `period` whose exposure was `times` that of the transfer.
    pub fn stretch(&self, period: usize, times: f32, voltages: &mut Voltages) {
        for output in self.rows.iter().flat_map(|row| &row.outputs) {
            if let Some(&gathered) = output.gathered.get(period.wrapping_sub(output.active.start)) {
                let signal = |charge: f32| {
                    let moved = charge.min(self.swing.saturation) * (1.0 - self.traits.lag);
                    self.swing.bowed(moved, output.bow)
                };
                let more = signal(gathered * times) - signal(gathered);
                voltages[output.input] += self.swing.sign * more;
            }
        }
    }

    /// Whether it matters when a pixel is sampled. If not, [`Self::age`] does nothing.
    #[inline]
    pub fn is_aging(&self) -> bool {
        self.traits.blooming > 0.0 || self.traits.droop > 0.0
    }

    /// Brings the `voltages` of a pixel `period` from the transfer to when they are sampled.
    ///
    /// The light has gone on shining for `lit_for` since the transfer, which makes full
    /// photodiodes spill. The pixel has stood on the output for `held_for`, and droops.
    pub fn age(
        &self,
        period: usize,
        lit_for: Nanoseconds,
        held_for: Nanoseconds,
        voltages: &mut Voltages,
    ) {
        let (exposures, kept) = (self.exposures_in(lit_for), self.kept_after(held_for));
        for output in self.rows.iter().flat_map(|row| &row.outputs) {
            let volts = &mut voltages[output.input];
            *volts = self.aged(output, period, exposures, kept, *volts);
        }
    }

    /// The same for a whole read-out, at one pixel in each `pace`.
    pub fn age_all(&self, pace: Nanoseconds, is_lit: bool, video: &mut Video) {
        let each = if is_lit { self.exposures_in(pace) } else { 0.0 };
        let kept = self.kept_after(pace / 2);
        for output in self.rows.iter().flat_map(|row| &row.outputs) {
            for (period, volts) in video[output.input].iter_mut().enumerate() {
                *volts = self.aged(output, period, each * period as f32, kept, *volts);
            }
        }
    }

    fn exposures_in(&self, time: Nanoseconds) -> f32 {
        if self.exposed > 0.0 { seconds(time) as f32 / self.exposed } else { 0.0 }
    }

    fn kept_after(&self, time: Nanoseconds) -> f32 {
        (-self.traits.droop * seconds(time) as f32).exp()
    }

    #[inline]
    fn aged(&self, output: &Output, period: usize, exposures: f32, kept: f32, volts: f32) -> f32 {
        let Swing { rest, sign, saturation, .. } = self.swing;
        let gathered = output.gathered.get(period.wrapping_sub(output.active.start));
        let excess = gathered.map_or(0.0, |gathered| (gathered * exposures - saturation).max(0.0));
        let signal = sign * (volts - rest);
        // The register holds no more than a photodiode.
        let room = (saturation + output.dark[period] - signal).max(0.0);
        rest + sign * kept * (signal + (self.traits.blooming * excess).min(room))
    }
}

/// Draws one unit's flaws.
struct Flaws<'a> {
    noise: Noise,
    leaks: Noise,
    board: &'a Board,
    traits: &'a Traits,
    faults: &'a Faults,
    periods: usize,
    /// 1, or 0 for a flawless unit.
    scale: f32,
}

impl Flaws<'_> {
    /// The output with this `index`, counting those of the front sensor and then of the back one.
    fn output(&mut self, index: usize, input: usize, is_reversed: bool) -> Output {
        let (sensor, traits) = (&self.board.sensor, self.traits);
        let (width, count) = (sensor.pixels, sensor.pixels_per_output());
        let (output, start) =
            (index % sensor.inputs.len(), sensor.dummy + sensor.black + sensor.skip);
        let (first, step) = match sensor.outputs {
            Outputs::Single | Outputs::Colors => (0, 1),
            Outputs::OddEven => (output, 2),
            Outputs::Segments => (output * count, 1),
        };
        let level = self.draw(OUTPUT_DARK_LEVEL) + self.faults.dark_offset.0 as f32 / 1e3;
        let mut dark = vec![level; self.periods];
        for volts in &mut dark[..sensor.periods()] {
            *volts += self.draw(PIXEL_DARK_LEVEL);
        }
        let mut dark_current = vec![0.0; self.periods];
        for current in &mut dark_current[sensor.dummy..start + count] {
            *current = traits.dark_current * (1.0 + self.leaks.within(PIXEL_DARK_CURRENT));
        }
        let white = traits.sensitivity * traits.response(index);
        let response = (0..count).map(|index| {
            let pixel = first + step * index;
            let column = if is_reversed { width - 1 - pixel } else { pixel };
            if self.faults.hot_pixels.contains(&column) {
                dark[start + index] += HOT_PIXEL * traits.saturation;
            }
            let from_middle = (2 * column + 1) as f32 / width as f32 - 1.0;
            let falloff = 1.0 - self.scale * FALLOFF * from_middle.powi(2);
            let imbalance = 1.0 + self.scale * ODD_EVEN_IMBALANCE * (0.5 - (pixel % 2) as f32);
            let response = white * falloff * imbalance * (1.0 + self.draw(PIXEL_RESPONSE));
            if self.faults.dead_pixels.contains(&column) { 0.0 } else { response }
        });
        Output {
            response: response.collect(),
            pixels: (first, step),
            active: start..start + count,
            bow: traits.bow(index),
            left: vec![0.0; count],
            gathered: vec![0.0; count],
            input,
            dark,
            dark_current,
        }
    }

    fn draw(&mut self, limit: f32) -> f32 {
        self.noise.within(limit * self.scale)
    }
}
