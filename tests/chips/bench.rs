//! A flawless simulated board with a short sensor, and the check that its samples are right.

use std::sync::Arc;

use afescan::afe::{Codes, Profile, Purpose};
use afescan::board::{Board, LightKind, Outputs, Polarity};
use afescan::cancel::Cancel;
use afescan::machine::{self, Course, Machine, View};
use afescan::pipeline::Tap;
use afescan::sim::{Document, Simulator};
use afescan::transport::Transport;
use afescan::units::{Gain, Millivolts};
use afescan_client::Side;
use afescan_test_support::violations::avoidable;

use crate::datasheet;

const PIXELS: usize = 24;
const SMALL: &str = "sim.flaws=false sensor.pixels=24 sensor.dummy=4 sensor.black=4 \
                     sensor.saturation=600 sensor.back-offset=0 area.height=5 \
                     capture.bridge.pixel-rate=400000 capture.bridge.contract=1";

/// A chip's built-in board, made small, with some more `KEY=VALUE` overrides.
pub fn board(model: &str, overrides: &str) -> Board {
    let overrides: Vec<_> = SMALL.split_whitespace().chain(overrides.split_whitespace()).collect();
    Board::load(&format!("sim-{model}"), &overrides).unwrap()
}

/// Stripes in which no column, colour or side is like its neighbours. They are grey for a board
/// that cannot tell colours, since it would mix them by its lamp's hue.
fn reflectance(board: &Board, side: usize, color: usize, column: usize) -> f64 {
    let is_gray = board.light.kind == LightKind::Lamp && board.sensor.outputs != Outputs::Colors;
    let color = if is_gray { 0 } else { color };
    0.1 + 0.9 * ((column * column + 5 * column + 11 * color + 7 * side) % 31) as f64 / 30.0
}

pub struct Bench {
    /// The board, with its whole mode written out.
    pub board: Board,
    pub sim: Simulator,
    pub machine: Machine,
}

impl Bench {
    pub fn new(board: &Board) -> Self {
        Self::open(board).unwrap()
    }

    pub fn open(board: &Board) -> machine::Result<Self> {
        Self::wired(board, board)
    }

    /// A `board` that is really wired as the `real` one says.
    pub fn wired(board: &Board, real: &Board) -> machine::Result<Self> {
        let profile = Profile::new(board)?;
        let mut board = board.clone();
        board.chip.mode = profile.mode.clone();
        let sim = Simulator::new(&Board { chip: board.chip.clone(), ..real.clone() })?;
        let page = |side| {
            Document::from_fn(board.sensor.dpi.into(), PIXELS, 100, |column, _| {
                [0, 1, 2].map(|color| reflectance(&board, side, color, column) as f32)
            })
        };
        sim.load(vec![page(0), page(1)]);
        let transport: Arc<dyn Transport> = Arc::new(sim.clone());
        let mut machine = Machine::open(&board, profile, &transport, &Cancel::default())?;
        machine.motion().load()?;
        Ok(Self { board, sim, machine })
    }

    /// Gives each channel a gain and an offset of its own, which keep black and white in range.
    pub fn spread_codes(&mut self) {
        let profile = self.machine.profile();
        let codes = (0..profile.channels.len()).map(|channel| channel as f64).map(|n| Codes {
            gain: profile.gain.closest(Gain(1.9 - 0.15 * n)).code,
            offset: profile
                .offset
                .closest(Millivolts(profile.offset_sign * (40.0 + 13.0 * n)))
                .code,
        });
        let codes: Vec<_> = codes.collect();
        self.machine.afe().set_codes(&codes).unwrap();
    }

    /// Every way to look at the sheet that the mode allows.
    pub fn views(&self) -> Vec<View> {
        let profile = self.machine.profile();
        let scans = [&[Side::Front][..], &[Side::Back], &[Side::Front, Side::Back]]
            .map(|sides| View::new(&self.board, profile, sides, Purpose::Scan).ok());
        let measures = View::of_each_side(&self.board, profile).unwrap();
        scans.into_iter().flatten().chain(measures).collect()
    }

    /// The second of two lines of the page, since colour cycling must come round again.
    pub fn line(&mut self, view: &View) -> Vec<u8> {
        let mut last = Vec::new();
        self.machine.motion().seek(50).unwrap();
        self.machine.capture(view, Course::Here, 2, |line| last = line.to_vec()).unwrap();
        last
    }

    /// Checks every sample of the page, with the codes that the chip has.
    pub fn check_samples(&mut self) -> Result<(), String> {
        let codes = self.machine.afe().codes().to_vec();
        self.check_samples_against(&codes)
    }

    /// Checks every sample of the page, and that the chip's protocol was kept.
    pub fn check_samples_against(&mut self, codes: &[Codes]) -> Result<(), String> {
        self.machine.set_light(true).unwrap();
        for view in self.views() {
            let line = self.line(&view);
            for tap in &view.layout.taps {
                let checked = self.check_tap(&view, &line, tap, codes[self.channel(tap)]);
                checked.map_err(|cause| format!("{:?}: {cause}", tap.id))?;
            }
        }
        self.machine.afe().verify().map_err(|error| error.to_string())?;
        let violations = avoidable(self.sim.take_violations());
        if violations.is_empty() { Ok(()) } else { Err(format!("{violations:?}")) }
    }

    /// The channel that the datasheet puts a tap through.
    pub fn channel(&self, tap: &Tap) -> usize {
        if let Some(select) = self.board.chip.mode.get("color-select") {
            return if select.to_string() == "monochrome" { 0 } else { tap.id.phase };
        }
        let sensor = &self.board.sensor;
        let inputs = if tap.id.side == Side::Front { &sensor.inputs } else { &sensor.back_inputs };
        let channels = self.machine.profile().channels;
        channels.iter().position(|name| *name == inputs[tap.id.output]).unwrap()
    }

    /// Black must be where the law puts it, and each pixel above it in step with its reflectance.
    fn check_tap(&self, view: &View, line: &[u8], tap: &Tap, codes: Codes) -> Result<(), String> {
        let (layout, sensor) = (&view.layout, &self.board.sensor);
        let swing =
            sensor.saturation.0 * if sensor.polarity == Polarity::Rising { 1.0 } else { -1.0 };
        let level = |share: f64| {
            datasheet::convert(&self.board, codes, sensor.rest_level.0 + share * swing)
        };
        let black = level(0.0);
        let side = usize::from(tap.id.side == Side::Back);
        let color = tap.color.map_or(0, |color| color as usize);
        let seen = |column| reflectance(&self.board, side, color, column);
        let pixels = layout.masked.start..layout.active.end + sensor.trailing;
        let light = |period| {
            let index = layout.active.clone().position(|active| active == period);
            index.map_or(0.0, |index| seen(tap.column(index)))
        };
        let samples = layout.samples(line, tap, pixels.clone()).map(f64::from);
        let pairs: Vec<_> = pixels.map(light).zip(samples).collect();
        let white = pairs.iter().map(|(light, code)| light * (code - black)).sum::<f64>()
            / pairs.iter().map(|(light, _)| light * light).sum::<f64>();
        // The simulated light fills between a third and two thirds of the sensor's swing.
        if !(level(0.33)..level(0.67)).contains(&(black + white)) {
            return Err(format!("white is {white:.0} above a black of {black:.0}: {pairs:?}"));
        }
        let tolerance = 3.0 + f64::from(1 << (16 - layout.bus.lanes[tap.lane].bits)) * 1.5;
        match pairs.iter().find(|(light, code)| (black + light * white - code).abs() > tolerance) {
            Some((light, code)) => {
                Err(format!("{code} is not {:.0}: {pairs:?}", black + light * white))
            }
            None => Ok(()),
        }
    }
}
