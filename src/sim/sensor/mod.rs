//! A line sensor, or two, as its pins show it.
//!
//! Its `chart` is that of one of the known `parts`, or else as `described` by the board. The `logic`
//! follows the pins by it, and says when the photodiodes fill the register and when a pixel leaves.

mod chart;
mod described;
mod gateless;
mod logic;
mod node;
mod parts;

pub use self::chart::SensorPin;

use afescan_client::spelling;

use self::chart::{Chart, Stage};
use self::gateless::Gateless;
use self::logic::{Event, Logic};
use self::node::Node;
use super::Error;
use super::bridge::Interlude;
use super::chips::{Aperture, Chip, Readout, Voltages};
use super::clock::{Nanoseconds, nanoseconds};
use super::light::Colors;
use super::noise::Noise;
use super::photodiodes::{Exposure, Photodiodes, Video};
use super::view::Scene;
use super::violations::Violations;
use super::wiring::second_phase;
use crate::board::{Board, Faults, LightKind, Sim};
use crate::units::Hertz;

/// The name in `sim.sensor.part` of a sensor that is as the board describes it.
const DESCRIBED: &str = "described";

/// An edge has ended an exposure, whose light the sensor must now be given.
#[derive(Debug, Clone, Copy)]
pub struct Gated {
    /// The share of the charge that leaves the pixels.
    share: f32,
    /// Whether it is for a read-out, rather than thrown away.
    is_kept: bool,
}

pub struct Sensor {
    /// The board, with the pixels of the part that is really fitted.
    fitted: Board,
    inputs: &'static [&'static str],
    photodiodes: Photodiodes,
    logic: Logic,
    node: Node,
    gateless: Option<Gateless>,
    /// The present read-out, and room for another.
    video: Video,
    spare: Video,
    /// The light whose charge a poor transfer has left in the pixels.
    unmoved: Colors,
    /// Whether the last start pulse began no read-out, and none was under way.
    is_shuttered: bool,
    /// The clocks of the start pulse that a bridge gives before its first pixel period.
    bridge_lead: usize,
    aperture: Aperture,
    /// When the host last emptied the photodiodes, changed the output, and sampled it.
    emptied_at: Nanoseconds,
    changed_at: Nanoseconds,
    sampled_at: Option<Nanoseconds>,
}

impl Sensor {
    /// The sensor that is fitted to `board`, and wired to `chip`.
    pub fn new(board: &Board, sim: &Sim, chip: &Chip) -> Result<Self, Error> {
        let mut fitted = board.clone();
        if let Some(part) = &sim.sensor.part {
            let known = [&parts::NAMES[..], &[DESCRIBED]].concat();
            let index = spelling::choose(part, &known)
                .map_err(|unknown| Error::setting("sim.sensor.part", unknown))?;
            fitted.sensor.part = Some(known[index].to_owned());
        }
        let part = fitted.sensor.part.as_deref().map(spelling::normalize);
        let chart = part.and_then(|part| parts::chart(&part));
        let mut chart = chart.unwrap_or_else(|| described::chart(&board.sensor, sim));
        chart.gate.transfers = sim.sensor.transfer_gate.unwrap_or(chart.gate.transfers);
        let bridge_lead = fit(&mut fitted, &chart);

        let (inputs, periods) = (chip.inputs(), fitted.sensor.periods());
        let noise = Noise::new(sim.seed, "photons");
        let photodiodes = Photodiodes::new(&fitted, sim, &Faults::default(), inputs, noise);
        Ok(Self {
            node: Node::default(),
            gateless: (!chart.gate.transfers).then(|| Gateless::new(periods)),
            logic: Logic::new(chart, periods, second_phase(board).is_some()),
            video: photodiodes.blank(),
            spare: photodiodes.blank(),
            unmoved: Colors::default(),
            is_shuttered: false,
            aperture: chip.aperture(),
            emptied_at: 0,
            changed_at: 0,
            sampled_at: None,
            fitted,
            inputs,
            photodiodes,
            bridge_lead,
        })
    }

    pub fn set_faults(&mut self, sim: &Sim, faults: &Faults, noise: Noise) {
        self.photodiodes = Photodiodes::new(&self.fitted, sim, faults, self.inputs, noise);
        (self.video, self.spare) = (self.photodiodes.blank(), self.photodiodes.blank());
    }

    pub fn has_transfer_gate(&self) -> bool {
        self.gateless.is_none()
    }

    /// The light is switched.
    pub fn set_lit(&mut self, is_lit: bool, now: Nanoseconds) {
        self.gateless.iter_mut().for_each(|gateless| gateless.set_lit(is_lit, now));
    }

    /// The host sets a pin.
    #[inline]
    pub fn set(
        &mut self,
        pin: SensorPin,
        high: bool,
        now: Nanoseconds,
        violations: &mut Violations,
    ) -> Option<Gated> {
        if self.logic.level(pin) == high {
            return None;
        }
        match (self.logic.set(pin, high, now, violations), self.logic.chart.stage, pin) {
            (Some(Event::Transfer(share)), ..) => return Some(Gated { share, is_kept: true }),
            (Some(Event::Shutter), ..) => return Some(Gated { share: 1.0, is_kept: false }),
            (Some(Event::Pixel(period)), ..) => self.bring_out(period, now),
            (None, Stage::Clocked, SensorPin::Clock) => {}
            (None, Stage::Reset { .. }, SensorPin::Reset) => {
                self.node.set_reset(self.logic.is_active(pin));
            }
            (None, Stage::Reset { .. }, SensorPin::Clamp) => {
                self.node.set_clamp(self.logic.is_active(pin));
            }
            _ => return None,
        }
        self.changed_at = now;
        let is_held = self.sampled_at.is_none_or(|at| now - at >= self.aperture.after.max(1));
        violations.require(is_held, "the sensor's output changed as it was being sampled");
        None
    }

    #[inline]
    fn bring_out(&mut self, period: usize, now: Nanoseconds) {
        if let Some(gateless) = &mut self.gateless {
            gateless.read(period, now);
        }
        if let Stage::Reset { .. } = self.logic.chart.stage {
            let (pixel, rest) = (self.pixel(period), self.photodiodes.rest());
            let signal = std::array::from_fn(|input| pixel[input] - rest[input]);
            self.node.receive(signal, self.photodiodes.saturation());
        }
    }

    #[inline]
    fn pixel(&self, period: usize) -> Voltages {
        let period = period.min(self.video[0].len() - 1);
        std::array::from_fn(|input| self.video[input][period])
    }

    /// The chip samples its inputs, while the host clocks the sensor.
    #[inline]
    pub fn sample(
        &mut self,
        now: Nanoseconds,
        is_lit: bool,
        violations: &mut Violations,
    ) -> Voltages {
        let (chart, held_for) = (&self.logic.chart, now - self.changed_at);
        let is_settled = held_for >= (chart.settling + self.aperture.before).max(1);
        violations.require(is_settled, "the sensor's output was sampled before it had settled");
        self.sampled_at = Some(now);

        let mut voltages = self.photodiodes.rest();
        let period = self.logic.period().filter(|_| match chart.stage {
            Stage::Held => true,
            Stage::Clocked => self.logic.level(SensorPin::Clock) == chart.count.on_rise,
            Stage::Reset { .. } => self.node.has_pixel(),
        });
        match (chart.stage, period) {
            (Stage::Reset { has_clamp }, _) => {
                self.node.sample(has_clamp, &mut voltages, violations)
            }
            (_, Some(period)) => voltages = self.pixel(period),
            (_, None) => {}
        }
        let Some(period) = period else { return voltages };
        let period = period.min(self.video[0].len() - 1);
        if let Some(stretch) = self.gateless.as_ref().and_then(Gateless::stretch) {
            self.photodiodes.stretch(period, stretch, &mut voltages);
        }
        if self.photodiodes.is_aging() {
            // Only a register can be spilled into.
            let lit_for = if is_lit && chart.gate.transfers { now - self.emptied_at } else { 0 };
            self.photodiodes.age(period, lit_for, held_for, &mut voltages);
        }
        voltages
    }

    /// How long the photodiodes have been gathering.
    pub fn exposed_for(&self, now: Nanoseconds) -> Nanoseconds {
        now - self.emptied_at
    }

    /// Ends the `exposure` to the `scene` that was `gated` at time `now`. Tells whether the next
    /// sample belongs to another read-out.
    pub fn end_exposure(
        &mut self,
        gated: Gated,
        scene: &Scene<'_>,
        exposure: Exposure,
        now: Nanoseconds,
    ) -> bool {
        let light: Colors = std::array::from_fn(|color| exposure.dose[color] + self.unmoved[color]);
        self.unmoved = light.map(|light| light * (1.0 - gated.share));
        let exposure = Exposure { dose: light.map(|light| light * gated.share), ..exposure };
        self.emptied_at = now;
        if gated.is_kept {
            std::mem::swap(&mut self.video, &mut self.spare);
            self.transfer(scene, exposure);
            match &mut self.gateless {
                Some(gateless) => gateless.start(now),
                None => self.add_remains(),
            }
        } else {
            self.photodiodes.transfer(scene, exposure, &mut self.spare);
        }
        self.begin_readout(gated, now);
        gated.is_kept || self.is_shuttered
    }

    /// Begins the read-out that was `gated` at time `now`, with whatever the register holds.
    pub fn begin_readout(&mut self, gated: Gated, now: Nanoseconds) {
        self.is_shuttered = !gated.is_kept && !self.logic.is_reading();
        if let Some(Event::Pixel(period)) = gated.is_kept.then(|| self.logic.refill()).flatten() {
            self.bring_out(period, now);
        }
    }

    /// Turns an `exposure` to the `scene` into the next read-out.
    pub fn transfer(&mut self, scene: &Scene<'_>, exposure: Exposure) {
        if self.gateless.is_some() {
            self.photodiodes.keep_gathered();
        }
        self.photodiodes.transfer(scene, exposure, &mut self.video);
        // The lit pixels beside the active ones see what the nearest of those does.
        let (sensor, [before, after]) = (&self.fitted.sensor, &self.logic.chart.lit);
        let first = sensor.dummy + sensor.black + sensor.skip;
        let end = first + sensor.pixels_per_output();
        for video in &mut self.video {
            let empty = video[video.len() - 1];
            for (start, shares, nearest) in
                [(first - before.len(), before, first), (end, after, end - 1)]
            {
                let signal = video[nearest] - empty;
                let lit = video[start..].iter_mut().zip(shares);
                lit.for_each(|(volts, share)| *volts += share * signal);
            }
        }
    }

    /// Adds the charge that was still in the register, as far as it had come.
    fn add_remains(&mut self) {
        let (full, periods) = (self.photodiodes.saturation(), self.fitted.sensor.periods());
        for (video, before) in self.video.iter_mut().zip(&self.spare) {
            let (empty, was_empty) = (video[video.len() - 1], before[before.len() - 1]);
            let remains = before.get(self.logic.pixels_out()..periods).unwrap_or_default();
            for (volts, left) in video.iter_mut().zip(remains) {
                *volts = empty + (*volts - empty + left - was_empty).clamp(-full, full);
            }
        }
    }

    /// Flags what makes it wrong for `chip` to convert the present read-out.
    pub fn check_readout(&self, chip: &Chip, violations: &mut Violations) {
        violations
            .require(!self.is_shuttered, "a read-out was sampled, but ICG was high during SH");
        violations.require(
            !self.lacks_reset_level_for(chip),
            "the chip took a reset level from a sensor that has none",
        );
    }

    fn lacks_reset_level_for(&self, chip: &Chip) -> bool {
        self.logic.chart.stage == Stage::Held && chip.takes_reset_level()
    }

    /// Flags a bridge's pixel `rate` if the part cannot work at it.
    pub fn check_rate(&self, rate: Hertz, violations: &mut Violations) {
        let [slowest, fastest] = self.logic.chart.rates;
        let is_legal = slowest.is_none_or(|slowest| rate >= slowest)
            && fastest.is_none_or(|fastest| rate <= fastest);
        violations.require(is_legal, "the bridge's pixel rate does not suit the sensor");
    }

    /// Flags what does not suit the part in what a bridge is `told` to do between read-outs.
    pub fn check_interlude(&self, told: Interlude, violations: &mut Violations) {
        let Chart { gate, count, .. } = &self.logic.chart;
        violations.require(
            told.keeps_running || !count.never_stops,
            "the sensor's clock was to stop between read-outs",
        );
        // Under LEDs a bridge does nothing to empty it.
        if self.fitted.light.kind == LightKind::Lamp {
            violations.require(
                gate.has_shutter || !told.has_shutter,
                "the bridge was to work a shutter that the sensor lacks",
            );
            violations.require(
                gate.transfers || told.clearing_pulses == 1,
                "a sensor with no transfer gate was to get several start pulses in a row",
            );
        }
    }

    /// A bridge clocks the read-out into `chip`, as `board` describes it.
    pub fn clock_out(
        &mut self,
        board: &Board,
        chip: &Chip,
        rate: Hertz,
        is_lit: bool,
    ) -> Readout<'_> {
        let reset = self.photodiodes.rest();
        if self.lacks_reset_level_for(chip) {
            // Both samples of a pixel find the same level.
            self.video.iter_mut().zip(reset).for_each(|(video, level)| video.fill(level));
        } else if self.photodiodes.is_aging() {
            let spills = is_lit && self.gateless.is_none();
            self.photodiodes.age_all(nanoseconds(rate.period()), spills, &mut self.video);
        }
        let (sensor, length) = (&board.sensor, board.sensor.periods() + board.capture.flush_pixels);
        let video = self.video.each_ref().map(|video| &video[self.bridge_lead..][..length]);
        Readout { video, reset, masked: sensor.dummy..sensor.dummy + sensor.black, rate }
    }
}

/// Gives a board the pixels of a `chart`, and enough empty ones after them for any read-out that it
/// describes. Tells how many of them a bridge clocks out with its start pulse.
fn fit(board: &mut Board, chart: &Chart) -> usize {
    let (sensor, mut lead) = (&mut board.sensor, 0);
    let described = sensor.periods() + board.capture.flush_pixels;
    if let Some(layout) = chart.layout {
        (sensor.dummy, sensor.black, sensor.skip) = (layout.dummy, layout.black, layout.skip);
        sensor.trailing = layout.trailing;
        if chart.gate.clocks.is_some() && !sensor.clocking.start_in_line {
            lead = sensor.start_clocks as usize;
        }
    }
    board.capture.flush_pixels = (lead + described).saturating_sub(sensor.periods()).max(1);
    lead
}
