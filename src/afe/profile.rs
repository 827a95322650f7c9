//! One chip in one mode on one board.

use std::sync::Arc;

use afescan_client::spelling;

use super::driver::{Activity, Chip, Driver, Ratings};
use super::error::Result;
use super::options::{Choices, Options};
use super::{Law, Purpose, Register, Route, rules, warnings};
use crate::board::{Board, Mode, Polarity, Warning, WireFacts};
use crate::timing::Waveform;
use crate::units::{Gain, Hertz, Millivolts};

/// All that the rest of the program may know about a chip. It touches no hardware.
///
/// A sample's code is `zero_code + 65535 × gain × (signal + offset_sign × offset) / full_scale`,
/// where the signal rises with light unless there is a `caveat`.
#[derive(Debug, Clone)]
pub struct Profile {
    /// The part number, in lower case.
    pub model: &'static str,
    /// The names of its analog inputs.
    pub inputs: &'static [&'static str],
    /// The names of its sets of gain and offset.
    pub channels: &'static [&'static str],
    /// Every setting of the mode, with defaults filled in.
    pub mode: Mode,
    /// The values of each setting.
    pub choices: Choices,
    /// The law of each channel's amplifier.
    pub gain: Law<Gain>,
    /// The law of each channel's offset DAC.
    pub offset: Law<Millivolts>,
    /// The input swing that spans every code at a gain of 1.
    pub full_scale: Millivolts,
    /// 1 if a positive offset raises the code, and -1 if it lowers it.
    pub offset_sign: f64,
    /// The code for no signal and no offset.
    pub zero_code: f64,
    /// The most pixel periods a second.
    pub max_pixel_rate: Hertz,
    /// The accuracy that the datasheet promises.
    pub ratings: Ratings,
    /// Why this mode, although legal, gives no picture from this board's sensor.
    pub caveat: Option<String>,
    /// Every clock edge of a read-out, for this mode and this board's sensor.
    pub waveform: Arc<Waveform>,
    /// What is wrong with the board in this mode, although it can be used.
    pub warnings: Vec<Warning>,
    pub(super) chip: &'static Chip,
    pub(super) driver: Arc<dyn Driver>,
    /// The settings that somebody chose. The others follow them.
    chosen: Mode,
    wire: WireFacts,
}

impl Profile {
    /// The board's chip in the board's mode.
    pub fn new(board: &Board) -> Result<Self> {
        Self::build(board, amended(&Mode::new(), &board.chip.mode))
    }

    /// This profile with some settings changed.
    pub fn with_mode(&self, board: &Board, changes: &Mode) -> Result<Self> {
        Self::build(board, amended(&self.chosen, changes))
    }

    fn build(board: &Board, chosen: Mode) -> Result<Self> {
        let chip = rules::chip(board)?;
        rules::check_wiring(board, chip)?;
        let mut options = Options::new(&chosen);
        let driver = (chip.configure)(&mut options, board)?;
        let (mode, choices) = options.finish()?;
        let transfer = driver.transfer();
        let wire = board.chip.wire.clone();
        let inputs: Vec<_> = board.sensor.inputs.iter().map(String::as_str).collect();
        let route = Route::new(driver.output(&inputs, Purpose::Scan)?, &wire)?;
        let periods = board.sensor.periods() + board.capture.flush_pixels;
        let waveform = Arc::new(Waveform::new(route.clocking(), &board.sensor, periods));
        let warnings = [
            board.warnings(),
            driver.warnings(board),
            warnings::of_coupling(board, &chosen, &mode).into_iter().collect(),
            warnings::of_timing(board, &waveform),
        ];
        let profile = Self {
            model: chip.model,
            inputs: chip.inputs,
            channels: chip.channels,
            mode,
            choices,
            gain: (chip.gain)(),
            offset: (chip.offset)(),
            full_scale: transfer.full_scale,
            offset_sign: transfer.offset_sign * if wire.offset_inverted { -1.0 } else { 1.0 },
            zero_code: transfer.zero_code,
            max_pixel_rate: driver.max_pixel_rate(),
            ratings: chip.ratings,
            caveat: (driver.caveat().map(str::to_owned))
                .or_else(|| warnings::missing_reset_level(&board.sensor, route.clocking()))
                .or_else(|| wrong_way(transfer.polarity, board.sensor.polarity)),
            waveform,
            warnings: warnings.concat(),
            chip,
            driver,
            chosen,
            wire,
        };
        rules::check_mode(board, &profile, &route)?;
        Ok(profile)
    }

    /// The settings that were given, in the board file or since. Applied to the board's profile,
    /// they give this one again.
    pub fn chosen(&self) -> &Mode {
        &self.chosen
    }

    /// How the named `inputs` reach the bus. Those that the mode does not convert have no lane.
    pub fn route(&self, inputs: &[&str], purpose: Purpose) -> Result<Route> {
        Route::new(self.driver.output(inputs, purpose)?, &self.wire)
    }

    /// Whether a register must be written for each phase of the light.
    pub fn selects_phase(&self) -> bool {
        let setup = |phase| self.driver.setup(Activity { awake: true, phase, selector: 0 });
        setup(0) != setup(1)
    }

    /// Every register that is not reserved.
    pub fn registers(&self) -> &'static [Register] {
        self.chip.registers
    }
}

fn amended(mode: &Mode, changes: &Mode) -> Mode {
    let changes = changes.iter().map(|(name, value)| (spelling::normalize(name), value.clone()));
    mode.clone().into_iter().chain(changes).collect()
}

fn wrong_way(chip: Polarity, sensor: Polarity) -> Option<String> {
    let moves = if sensor == Polarity::Falling { "falls" } else { "rises" };
    (chip != sensor).then(|| {
        format!("the sensor's output {moves} with light, which lowers the code in this chip mode")
    })
}
