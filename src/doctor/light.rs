//! What the light does to each input.

use std::collections::BTreeSet;
use std::ops::Range;
use std::time::Duration;

use super::wiring::Wiring;
use super::{Check, Finding, Status};
use crate::afe::{BusFormat, Codes};
use crate::board::{Board, LightKind, MotionKind, WireFacts};
use crate::machine::{Course, Machine, Result, View};
use crate::pipeline::Tap;
use crate::units::{Gain, Millivolts};

/// Time for a fluorescent lamp to strike.
const STRIKE_TIME: Duration = Duration::from_secs(1);
/// A smaller change than this, 1.5 % of full scale, is not taken for light.
pub const VISIBLE: f64 = 1000.0;

const LED_COLORS: [&str; 3] = ["red", "green", "blue"];

/// A line of each side with the light off, and one with it on.
pub struct Response {
    pub sides: Vec<Exposed>,
}

pub struct Exposed {
    pub view: View,
    dark: Vec<u8>,
    lit: Vec<u8>,
}

impl Response {
    pub fn take(machine: &mut Machine) -> Result<Self> {
        let profile = machine.profile();
        let views = View::of_each_side(machine.board(), profile)?;
        // Black is lifted clear of zero, so that a fall shows as well as a rise.
        let offset = profile.offset.closest(Millivolts(f64::MAX * profile.offset_sign)).code;
        let codes = vec![
            Codes { gain: profile.gain.closest(Gain(1.0)).code, offset };
            profile.channels.len()
        ];
        machine.afe().set_codes(&codes)?;
        let dark = line_of_each(machine, &views)?;
        machine.set_light(true)?;
        if machine.board().light.kind == LightKind::Lamp {
            machine.wait(STRIKE_TIME)?;
        }
        let lit = line_of_each(machine, &views)?;
        machine.set_light(false)?;
        let sides = views.into_iter().zip(dark).zip(lit);
        Ok(Self { sides: sides.map(|((view, dark), lit)| Exposed { view, dark, lit }).collect() })
    }

    /// The read-outs that were taken.
    pub fn lines(&self) -> impl Iterator<Item = &[u8]> {
        self.sides.iter().flat_map(|side| [&side.dark[..], &side.lit[..]])
    }

    /// The highest code under the light, as the board file would have it read.
    pub fn highest_code(&self) -> u16 {
        let codes = self.sides.iter().flat_map(|Exposed { view, lit, .. }| {
            let layout = &view.layout;
            layout.taps.iter().flat_map(|tap| layout.samples(lit, tap, layout.active.clone()))
        });
        codes.max().unwrap_or(0)
    }

    /// What a straight bus would have shown.
    pub fn rewired(mut self, wiring: &Wiring) -> Self {
        for side in &mut self.sides {
            (side.dark, side.lit) = (wiring.undo(&side.dark), wiring.undo(&side.lit));
        }
        self
    }

    /// Names each light that no input sees, and each input that sees no light.
    pub fn judge(&self, board: &Board, wire: &WireFacts, is_on_strip: bool) -> Vec<Finding> {
        let mut rises = Vec::new();
        for side in &self.sides {
            let Ok(bus) = side.view.route.bus_under(wire) else { continue };
            let rise = |tap: &Tap| {
                (bus.lanes[tap.lane].input.clone(), tap.id.phase, side.typical_rise(&bus, tap))
            };
            rises.extend(side.view.layout.taps.iter().map(rise));
        }
        let failed = |message: String| Finding::failed(Check::Light, message);
        if rises.iter().any(|&(.., rise)| rise < -VISIBLE) {
            return vec![failed("light lowers the samples; check `sensor.polarity`".to_owned())];
        }
        let (lit, unlit): (Vec<_>, Vec<_>) = rises.iter().partition(|&&(.., rise)| rise > VISIBLE);
        if lit.is_empty() {
            return vec![darkness(board, is_on_strip)];
        }
        let phases =
            (0..board.light.phases()).filter(|&phase| lit.iter().all(|tap| tap.1 != phase));
        let dead_leds = phases.map(|phase| {
            let (color, line) = (LED_COLORS[phase], &board.light.pins[phase].line);
            failed(format!("the {color} LED gives no light; check it and GPIO line {line}"))
        });
        let inputs: BTreeSet<_> = unlit.iter().map(|(input, ..)| input).collect();
        let blind = inputs.into_iter().filter(|&input| lit.iter().all(|tap| tap.0 != *input));
        let blind = blind.map(|input| {
            failed(format!("input `{input}` sees no light; check its wire from the sensor"))
        });
        let mut findings: Vec<_> = dead_leds.chain(blind).collect();
        if findings.is_empty() {
            let weakest = rises.iter().map(|tap| tap.2).fold(f64::MAX, f64::min);
            let percent = 100.0 * weakest / f64::from(u16::MAX);
            let message =
                format!("it raises every input, the weakest by {percent:.0} % of full scale");
            findings.push(Finding::ok(Check::Light, message));
        }
        findings
    }
}

fn line_of_each(machine: &mut Machine, views: &[View]) -> Result<Vec<Vec<u8>>> {
    let mut lines = Vec::new();
    for view in views {
        machine.capture(view, Course::Here, 1, |line| lines.push(line.to_vec()))?;
    }
    Ok(lines)
}

fn darkness(board: &Board, is_on_strip: bool) -> Finding {
    if !is_on_strip {
        let message = "no light is seen, but the sensor may not be under anything white";
        return Finding::new(Check::Light, Status::Skipped, message);
    }
    let light = if board.light.kind == LightKind::Lamp { "the lamp" } else { "the LEDs" };
    let white = match board.motion.kind {
        MotionKind::Continuous => "a white card is in view",
        _ => "the white strip is at `motion.strip-start`",
    };
    let message = format!(
        "switching {light} on changes nothing; if you see no light, check its supply and \
         `light.pins`; if you do, check the sensor's clocks and that {white}"
    );
    Finding::failed(Check::Light, message)
}

impl Exposed {
    /// How far the light raises each of some `periods` of a tap, if the bus has this format.
    pub fn rises(&self, bus: &BusFormat, tap: &Tap, periods: Range<usize>) -> Vec<f64> {
        let code = |line, period| {
            f64::from(bus.sample(self.view.layout.readout(line, tap), &bus.lanes[tap.lane], period))
        };
        periods.map(|period| code(&self.lit, period) - code(&self.dark, period)).collect()
    }

    /// The median of that over the active pixels.
    pub fn typical_rise(&self, bus: &BusFormat, tap: &Tap) -> f64 {
        let mut rises = self.rises(bus, tap, self.view.layout.active.clone());
        let middle = rises.len() / 2;
        *rises.select_nth_unstable_by(middle, f64::total_cmp).1
    }
}
