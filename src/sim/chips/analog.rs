//! From volts to codes: offset, gain and converter, with one unit's errors and noise.

use multiversion::multiversion;

use super::datasheet::Accuracy;
use super::setup::{Reference, Setup};
use super::{MAX_INPUTS, Specimen, Voltages};
use crate::sim::noise::Noise;

const TOP_CODE: f32 = 65535.0;
/// How much of its error a line clamp removes with each masked pixel.
const CLAMP_STRENGTH: f32 = 0.5;

/// One input's path to the converter.
#[derive(Debug, Clone, Copy, Default)]
struct Path {
    /// Codes for a volt of input.
    slope: f32,
    /// The code for none.
    intercept: f32,
    noise: f32,
    /// The bow of the transfer curve, which is none at its ends.
    bow: f32,
}

impl Path {
    #[inline(always)]
    fn code(&self, volts: f32, normal: f32) -> u16 {
        /// Adding this leaves the nearest whole number in a float's low bits, in a way that
        /// vectorises where a saturating cast does not.
        const ROUNDER: f32 = (1 << 23) as f32;
        let ideal =
            (self.intercept + self.slope * volts + self.noise * normal).clamp(0.0, TOP_CODE);
        (ideal + self.bow * ideal * (TOP_CODE - ideal) + ROUNDER).to_bits() as u16
    }
}

pub struct Chain {
    accuracy: &'static Accuracy,
    /// Each input's errors: a factor on its gain, and volts on its offset.
    errors: [(f32, f32); MAX_INPUTS],
    /// Scales the noise: 1, or 0 for a flawless unit.
    roughness: f32,
    paths: [Path; MAX_INPUTS],
    /// What is subtracted from each input.
    references: Voltages,
    noise: Noise,
}

impl Chain {
    pub fn new(accuracy: &'static Accuracy, specimen: &Specimen) -> Self {
        let roughness = f32::from(u8::from(specimen.flaws));
        let mut noise = Noise::new(specimen.seed, "chip");
        let mut draw = |limit: f32| noise.within(limit * roughness);
        let errors = [(); MAX_INPUTS]
            .map(|()| (1.0 + draw(accuracy.gain_error), draw(accuracy.offset_error)));
        let bow = draw(accuracy.inl) * 4.0 / (TOP_CODE * TOP_CODE);
        let paths = [Path { bow, ..Path::default() }; MAX_INPUTS];
        Self { accuracy, errors, roughness, paths, references: Voltages::default(), noise }
    }

    /// Takes the gains and offsets of `setup`.
    pub fn adopt(&mut self, setup: &Setup, is_offset_inverted: bool) {
        let Accuracy { noise: [quietest, loudest], gains: [least, greatest], .. } = *self.accuracy;
        for (input, path) in self.paths.iter_mut().enumerate() {
            let (amplifier, (gain_error, offset_error)) =
                (setup.amplifiers[input], self.errors[input]);
            let scale = setup.codes_per_volt * amplifier.gain * gain_error;
            let loudness = ((amplifier.gain - least) / (greatest - least)).max(0.0);
            let offset = if is_offset_inverted { -amplifier.offset } else { amplifier.offset };
            path.slope = scale * setup.input_sign;
            path.intercept = setup.zero + scale * (offset + offset_error);
            path.noise = (quietest + (loudest - quietest) * loudness) * self.roughness;
        }
        if let Reference::Level(volts) = setup.reference {
            self.references.fill(volts);
        }
    }

    /// Holds the inputs' reset levels.
    #[inline]
    pub fn hold_reset(&mut self, levels: Voltages) {
        self.references = levels;
    }

    /// The line clamp closes on one masked pixel of `input`.
    pub fn clamp(&mut self, input: usize, volts: f32) {
        self.references[input] += (volts - self.references[input]) * CLAMP_STRENGTH;
    }

    /// Converts one sample.
    #[inline]
    pub fn convert(&mut self, input: usize, volts: f32) -> u16 {
        self.paths[input].code(volts - self.references[input], self.noise.normal())
    }

    /// Converts a run of samples.
    pub fn convert_run(&mut self, input: usize, volts: &[f32], codes: &mut [u16]) {
        let normals = self.noise.normals(volts.len());
        convert_run(self.paths[input], self.references[input], volts, normals, codes);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn convert_run(path: Path, reference: f32, volts: &[f32], normals: &[f32], codes: &mut [u16]) {
    let (volts, normals) = (&volts[..codes.len()], &normals[..codes.len()]);
    for (index, code) in codes.iter_mut().enumerate() {
        *code = path.code(volts[index] - reference, normals[index]);
    }
}
