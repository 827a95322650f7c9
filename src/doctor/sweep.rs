//! A sweep of the offset DAC in the dark. Read rightly, every pixel of it is a straight ramp.

use std::ops::Range;

use afescan_client::Side;

use super::wiring::Wiring;
use crate::afe::{BusFormat, Codes, Purpose};
use crate::board::WireFacts;
use crate::machine::{Course, Machine, Result, View};
use crate::pipeline::Layout;

/// Few enough that each step stands well clear of the noise.
const STEPS: usize = 32;
/// Enough to tell two low lines apart under the noise of the highest gain.
const PIXELS: usize = 64;
/// How far the height of a step may be from the datasheet's, as a fraction.
const GAIN_TOLERANCE: f64 = 0.25;
/// A ramp must stay within the ADC's range for this many steps.
const LEAST_STEPS: usize = 2;

pub struct Sweep {
    pub view: View,
    /// Some pixel periods from the middle of a read-out, at each step.
    pub excerpts: Vec<Vec<u8>>,
    /// How far each step should move a code.
    step_height: f64,
}

/// How well one reading of a sweep makes ramps.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Ramps {
    /// The mean square error of a step, relative to its height. Infinite if there is no ramp.
    pub roughness: f64,
    /// Whether they go the other way than the board file says.
    pub are_inverted: bool,
}

impl Sweep {
    /// Sweeps the front sensor's inputs, and all the chip's inputs if they share the bus otherwise.
    ///
    /// Lines that carry only the lowest bits in the first format may carry high ones in the second.
    pub fn take_all(machine: &mut Machine) -> Result<Vec<Self>> {
        let (board, profile) = (machine.board(), machine.profile());
        let front = View::new(board, profile, &[Side::Front], Purpose::Measure)?;
        let route = profile.route(profile.inputs, Purpose::Measure)?;
        let layout = Layout::new(board, route.bus.clone(), &[Side::Front])?;
        let whole = View { layout, route, waveform: machine.profile().waveform.clone() };
        let mut views = vec![front, whole];
        views.dedup_by(|a, b| a.route.bus == b.route.bus);
        machine.keep_every_word();
        views.into_iter().map(|view| Self::take(machine, view)).collect()
    }

    fn take(machine: &mut Machine, view: View) -> Result<Self> {
        let profile = machine.profile().clone();
        let gain = profile.gain.closest(profile.gain.range().1);
        let offsets = profile.offset.steps();
        let stride = offsets.len() / STEPS;
        let step = (offsets[stride].value.0 - offsets[0].value.0) * profile.offset_sign;
        let bytes = excerpt(&view.layout);
        let mut excerpts = Vec::new();
        for offset in offsets.iter().step_by(stride) {
            let codes = Codes { gain: gain.code, offset: offset.code };
            machine.afe().set_codes(&vec![codes; profile.channels.len()])?;
            machine.capture(&view, Course::Here, 1, |line| {
                excerpts.push(line[bytes.clone()].to_vec())
            })?;
        }
        let step_height = step * gain.value.0 * f64::from(u16::MAX) / profile.full_scale.0;
        Ok(Self { view, excerpts, step_height })
    }

    /// The ramps under each of several `wires`, if the bus has this `wiring`.
    pub fn ramps(&self, wiring: &Wiring, wires: &[WireFacts]) -> Vec<Ramps> {
        let excerpts: Vec<_> = self.excerpts.iter().map(|bytes| wiring.undo(bytes)).collect();
        let none = Ramps { roughness: f64::INFINITY, are_inverted: false };
        let under = |wire| self.ramps_on(&excerpts, self.view.route.bus_under(wire).ok()?);
        wires.iter().map(|wire| under(wire).unwrap_or(none)).collect()
    }

    fn ramps_on(&self, excerpts: &[Vec<u8>], mut bus: BusFormat) -> Option<Ramps> {
        // One dark pixel is as good as another, so whole periods of latency do not matter.
        bus.latency %= bus.period;
        let pixels = (excerpts.first()?.len() / bus.readout_bytes(1)).saturating_sub(1);
        let (mut roughness, mut slope, mut lanes) = (0.0, 0.0, 0.0);
        for tap in self.view.layout.taps.iter().filter(|tap| tap.id.phase == 0) {
            let lane = &bus.lanes[tap.lane];
            let clipped = u16::MAX.checked_shr(lane.bits).unwrap_or(0);
            let mut heights = Vec::new();
            for pixel in 0..pixels {
                let codes = excerpts.iter().map(|bytes| bus.sample(bytes, lane, pixel));
                let inside = codes.map(|code| (code > clipped && code < !clipped).then_some(code));
                inside.reduce(|before, code| {
                    let height = before.zip(code).map(|(a, b)| f64::from(b) - f64::from(a));
                    heights.extend(height.map(|height| height / self.step_height));
                    code
                });
            }
            // An input whose dark level is out of the DAC's reach says nothing about the bus.
            if heights.len() >= LEAST_STEPS * pixels.max(1) {
                let count = heights.len() as f64;
                let mean = heights.iter().sum::<f64>() / count;
                let scatter = heights.iter().map(|height| (height - mean).powi(2)).sum::<f64>();
                let excess = ((mean.abs() - 1.0).abs() - GAIN_TOLERANCE).max(0.0);
                roughness += scatter / count + excess * excess;
                slope += mean;
                lanes += 1.0;
            }
        }
        (lanes > 0.0).then(|| Ramps { roughness: roughness / lanes, are_inverted: slope < 0.0 })
    }
}

/// The bytes of some whole pixel periods in the middle of the first read-out of a line.
fn excerpt(layout: &Layout) -> Range<usize> {
    let periods = layout.periods.min(PIXELS + 1);
    let first = (layout.periods - periods) / 2;
    layout.bus.readout_bytes(first)..layout.bus.readout_bytes(first + periods)
}
