//! What the sensor sees besides the document: the calibration strip, and dirt on the glass.

use std::ops::Range;

use super::error::{Error, measures, within};
use super::noise::Noise;
use super::stage::{self, Side};
use crate::board::{Board, Faults, MotionKind, Sim};
use crate::units::Millimetres;

/// Reflectances.
pub const HOUSING: f32 = 0.01;
const PAPER: f64 = 0.88;
const DUST: f32 = 0.3;
const HAIR: f32 = 0.5;
const PAPER_GRAIN: f64 = 0.015;
const GRAIN_SIZE: Millimetres = Millimetres(0.1);
const HAIR_WIDTH: Millimetres = Millimetres(0.12);
const LARGEST_SPECK: Millimetres = Millimetres(0.3);

/// A piece of dirt.
struct Speck {
    columns: Range<usize>,
    lines: Range<i64>,
    /// The share of the light that it leaves.
    passes: f32,
}

/// The calibration strip, with whatever is wrong with it.
pub struct Strip {
    seed: u64,
    reflectance: f32,
    grain: f32,
    /// The side of one grain, in pixels.
    grain_size: usize,
    dirt: Vec<Speck>,
    /// The reflectance beside the page.
    pub margin: f32,
    on_glass: Vec<Speck>,
}

impl Strip {
    pub fn new(board: &Board, sim: &Sim, faults: &Faults) -> Self {
        let (sensor, lines, flaws) = (&board.sensor, stage::strip_lines(board), &sim.strip);
        let pixels = |length: Millimetres| length.to_pixels(sensor.dpi).round() as usize;
        let across = |left: usize, width: usize| {
            left.min(sensor.pixels)..left.saturating_add(width.max(1)).min(sensor.pixels)
        };
        let speck = |noise: &mut Noise, lines: usize| {
            let size = 1 + noise.below(pixels(LARGEST_SPECK));
            let top = noise.below(lines) as i64;
            let columns = across(noise.below(sensor.pixels), size);
            Speck { columns, lines: top..top + size as i64, passes: DUST }
        };
        let hair = faults.strip_hair.map(|left| {
            let left = pixels(left).saturating_add(board.area.margin);
            Speck { columns: across(left, pixels(HAIR_WIDTH)), lines: 0..lines, passes: HAIR }
        });
        let (mut dust, mut glass) = (Noise::new(sim.seed, "dust"), Noise::new(sim.seed, "glass"));
        let on_glass = |_| match (speck(&mut glass, pixels(board.area.height)), board.motion.kind) {
            (speck, MotionKind::Flatbed) => speck,
            // A sensor that stands still looks through the same glass all the time.
            (speck, _) => Speck { lines: i64::MIN..i64::MAX, ..speck },
        };
        let (reflectance, grain) =
            if sim.flaws.are_real() { (PAPER, PAPER_GRAIN) } else { (1.0, 0.0) };
        let reflectance = flaws.reflectance.unwrap_or(reflectance) as f32;
        let specks = (0..faults.strip_specks).map(|_| speck(&mut dust, lines as usize));
        Self {
            seed: sim.seed,
            reflectance: if faults.missing_strip { HOUSING } else { reflectance },
            grain: flaws.grain.unwrap_or(grain) as f32,
            grain_size: pixels(flaws.grain_size.unwrap_or(GRAIN_SIZE)).max(1),
            dirt: specks.chain(hair).collect(),
            margin: flaws.margin.unwrap_or(1.0) as f32,
            on_glass: (0..flaws.glass_specks).map(on_glass).collect(),
        }
    }

    /// Draws a `line` of the strip that the sensor of `side` faces.
    pub fn draw(&self, side: Side, line: i64, out: &mut [f32]) {
        out.fill(self.reflectance);
        if self.grain > 0.0 {
            let row = 2 * (line as u64 / self.grain_size as u64) + side as u64;
            let normals = Noise::new(self.seed ^ row << 32, "grain").normals(out.len());
            for (grain, normal) in out.chunks_mut(self.grain_size).zip(normals) {
                grain.fill(self.reflectance * (1.0 + self.grain * normal));
            }
        }
        for speck in self.dirt.iter().filter(|speck| speck.lines.contains(&line)) {
            out[speck.columns.clone()].fill(speck.passes * self.reflectance);
        }
    }

    /// The columns that dirt on the front glass shades at `line`, and the share that it leaves.
    pub fn shadows(&self, line: i64) -> impl Iterator<Item = (Range<usize>, f32)> {
        let specks = self.on_glass.iter().filter(move |speck| speck.lines.contains(&line));
        specks.map(|speck| (speck.columns.clone(), speck.passes))
    }
}

/// Checks the keys of `[sim.strip]`.
pub fn check(sim: &Sim) -> Result<(), Error> {
    let flaws = &sim.strip;
    within("sim.strip.reflectance", flaws.reflectance, 0.0..=1.0)?;
    within("sim.strip.grain", flaws.grain, 0.0..=0.2)?;
    measures("sim.strip.grain-size", flaws.grain_size, 0.0..=100.0)?;
    within("sim.strip.margin", flaws.margin, 0.0..=1.0)
}
