//! HT82V16: three channels at 6 MSPS, on an 8-bit bus. It has no power-down.

use std::sync::Arc;

use super::reference::REACH;
use super::{RGB, SOURCES};
use crate::afe::driver::{Activity, Chip, Driver, Ratings, Transfer};
use crate::afe::error::forbid;
use crate::afe::frame::Frame;
use crate::afe::options::Options;
use crate::afe::patterns::{VideoEnds, output_delay, sample_then_convert};
use crate::afe::register::{Register, Role, Write, bits_if};
use crate::afe::route::{Output, Purpose};
use crate::afe::{Law, Result};
use crate::board::Board;
use crate::timing::Line::{Adc, ResetSample, VideoSample};
use crate::timing::clock::{RESET_LEVEL, RESET_SAMPLE, VIDEO, VIDEO_SAMPLE};
use crate::timing::{Clocking, Limit, Moment, Step};
use crate::units::Hertz;

const CONFIGURATION: u8 = 0;
const COLOR_INDEX: u8 = 7;

mod configuration {
    pub const SENSOR_MODE_SHIFT: u16 = 6;
    pub const PIXEL_CLAMP: u16 = 0b01 << 4;
    pub const NO_CLAMP: u16 = 0b10 << 4;
    /// That 1 means external, here and in bit 0, is assumed.
    pub const EXTERNAL_VREF: u16 = 1 << 3;
    pub const ONE_CHANNEL: u16 = 0b01 << 1;
    pub const EXTERNAL_CIS_REFERENCE: u16 = 1 << 0;
}

/// Coarse gain in bits 7 and 6, fine gain in bits 4 to 0.
const GAIN_BITS: u16 = 0b1101_1111;
const LATENCY: u32 = 9;
/// In nanoseconds.
const OUTPUT_DELAY: f64 = 25.0;
/// The internal dark reference of CIS mode, in millivolts.
const CIS_DARK_LEVEL: f64 = 1400.0;

/// R, A2..0, some dummy clocks, D7..0. The datasheet's text does not say how many dummies.
const fn frame(dummies: u32) -> Frame {
    let (bits, address_bit) = (12 + dummies, 8 + dummies);
    Frame { bits, read_bit: bits - 1, address_bit, data_bits: 8, ..Frame::AD9826 }
}

pub static CHIP: Chip = Chip {
    model: "ht82v16",
    inputs: RGB,
    channels: RGB,
    registers: &[
        Register::new(CONFIGURATION, "Configuration", 0xFF, Role::Setup),
        Register::gain(1, "Red Gain", GAIN_BITS, 0),
        Register::gain(2, "Green Gain", GAIN_BITS, 1),
        Register::gain(3, "Blue Gain", GAIN_BITS, 2),
        Register::offset(4, "Red Offset", 0xFF, 0),
        Register::offset(5, "Green Offset", 0xFF, 1),
        Register::offset(6, "Blue Offset", 0xFF, 2),
        Register::new(COLOR_INDEX, "Color Index", 0x1F, Role::Setup),
    ],
    frames: &[frame(4), frame(3), frame(0)],
    serial_limit: None,
    reset: None,
    gain: || {
        Law::gain((1.0, 6.0), (0..=0xFF).filter(|code| code & !GAIN_BITS == 0), |code| {
            (1.0 + f64::from(code >> 6) / 1.5) * (1.0 + f64::from(code & 0x1F) / 31.0)
        })
    },
    offset: || Law::offset(200.0, 0..=0xFF, |code| (f64::from(code) - 128.0) * 200.0 / 128.0),
    ratings: Ratings { gain_error: None, offset_error: None, inl_lsb: Some(4.5), noise_lsb: None },
    configure,
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Sampling {
    Cds = 0b00,
    Cis = 0b01,
    Sha = 0b10,
}

const SAMPLINGS: &[(&str, Sampling)] =
    &[("cds", Sampling::Cds), ("cis", Sampling::Cis), ("sha", Sampling::Sha)];

/// Each order's index in the Color Index register, and its channels.
const ORDERS: &[(&str, (u16, [usize; 3]))] = &[
    ("rgb", (0, [0, 1, 2])),
    ("rbg", (1, [0, 2, 1])),
    ("grb", (2, [1, 0, 2])),
    ("gbr", (3, [1, 2, 0])),
    ("brg", (4, [2, 0, 1])),
    ("bgr", (5, [2, 1, 0])),
];

#[derive(Debug)]
struct Ht82v16 {
    sampling: Sampling,
    pixel_clamp: bool,
    external_vref: bool,
    external_cis_reference: bool,
    one_channel: bool,
    order: (u16, [usize; 3]),
    /// The channel of one-channel mode.
    input: usize,
}

fn configure(options: &mut Options<'_>, board: &Board) -> Result<Arc<dyn Driver>> {
    let sensor = &board.sensor;
    let rests_near =
        |level: f64| board.chip.reference.is_none() && (sensor.rest_level.0 - level).abs() <= REACH;
    let suited = match (sensor.suits_cds(), rests_near(0.0)) {
        (true, _) => Sampling::Cds,
        (false, true) => Sampling::Sha,
        (false, false) => Sampling::Cis,
    };
    let sampling = options.word("sampling", SAMPLINGS, suited)?;
    let (is_cds, is_cis) = (sampling == Sampling::Cds, sampling == Sampling::Cis);
    let needs_reference = is_cis && !rests_near(CIS_DARK_LEVEL);
    let wired =
        [1, 0, 2].into_iter().find(|&channel| sensor.inputs.iter().any(|i| i == RGB[channel]));
    let inputs = [("red", 0), ("green", 1), ("blue", 2)];
    let driver = Ht82v16 {
        sampling,
        pixel_clamp: options.word("clamp", &[("pixel", true), ("none", false)], is_cds)?,
        external_vref: options.word("vref", SOURCES, false)?,
        external_cis_reference: options.word("cis-reference", SOURCES, needs_reference)?,
        one_channel: options.number("channels", [3, 1], sensor.inputs.len() as u16)? == 1,
        order: options.word("order", ORDERS, ORDERS[0].1)?,
        input: options.word("input", &inputs, wired.unwrap_or_default())?,
    };
    forbid(driver.pixel_clamp && !is_cds, "clamp", "the pixel clamp works only with CDS sampling")?;
    let is_unused = driver.external_cis_reference && !is_cis;
    forbid(is_unused, "cis-reference", "an external reference works only with CIS sampling")?;
    Ok(Arc::new(driver))
}

impl Ht82v16 {
    /// Timing modes B and D, where the sampling clocks time the output and ADCCLK does nothing.
    ///
    /// The high byte is there from the rise of CDSCLK1, and the low byte once both have fallen.
    fn one_channel_clocking(&self) -> Clocking {
        // Without CDS, the video is shown at both falling edges: the text names neither.
        let early = if self.sampling == Sampling::Cds { RESET_LEVEL } else { VIDEO };
        Clocking::of(vec![
            Step::Set(early | RESET_SAMPLE),
            Step::Read,
            Step::Set(early),
            Step::Set(VIDEO | VIDEO_SAMPLE),
            Step::Set(VIDEO),
            Step::Read,
        ])
        .within([
            Limit::at_least("data hold", Moment::Read, ResetSample.rises(), 0.0),
            Limit::at_least("tOD", ResetSample.rises(), Moment::Read, OUTPUT_DELAY),
            Limit::at_least("tOD", VideoSample.falls(), Moment::Read, OUTPUT_DELAY),
        ])
    }
}

impl Driver for Ht82v16 {
    fn setup(&self, _: Activity) -> Vec<Write> {
        let clamp =
            if self.pixel_clamp { configuration::PIXEL_CLAMP } else { configuration::NO_CLAMP };
        let configuration = (self.sampling as u16) << configuration::SENSOR_MODE_SHIFT
            | clamp
            | bits_if(self.external_vref, configuration::EXTERNAL_VREF)
            | bits_if(self.one_channel, configuration::ONE_CHANNEL)
            | bits_if(self.external_cis_reference, configuration::EXTERNAL_CIS_REFERENCE);
        let color_index = self.order.0 << 2 | bits_if(self.one_channel, self.input as u16);
        vec![(CONFIGURATION, configuration), (COLOR_INDEX, color_index)]
    }

    fn transfer(&self) -> Transfer {
        Transfer::unipolar(4000.0, self.sampling == Sampling::Cds)
    }

    fn max_pixel_rate(&self) -> Hertz {
        Hertz(if self.one_channel { 5e6 } else { 2e6 })
    }

    fn output(&self, _: &[&str], _: Purpose) -> Result<Output> {
        let (channels, clocking) = if self.one_channel {
            (vec![self.input], self.one_channel_clocking())
        } else {
            // A pixel starts at the first rise of ADCCLK after CDSCLK2 has fallen.
            let cds = self.sampling == Sampling::Cds;
            (
                self.order.1.into(),
                sample_then_convert(cds, VideoEnds::Before, 3, 2)
                    .within(output_delay("tOD", OUTPUT_DELAY))
                    .within([Limit::at_least(
                        "pixel start",
                        Adc.falls(),
                        VideoSample.falls(),
                        0.0,
                    )]),
            )
        };
        // The datasheet gives these as typical, and they add up to its shortest period.
        let clocking = clocking.within([
            Limit::high("tC1", ResetSample, 50.0),
            Limit::high("tC2", VideoSample, 50.0),
            Limit::at_least("tC1C2", ResetSample.falls(), VideoSample.rises(), 20.0),
            Limit::at_least(
                "tC2C1",
                VideoSample.falls(),
                ResetSample.rises(),
                if self.one_channel { 80.0 } else { 85.0 },
            ),
        ]);
        let sequence: Vec<_> =
            channels.into_iter().map(|channel| (RGB[channel], channel)).collect();
        Ok(Output::bytewide(&sequence, 2, LATENCY, clocking))
    }
}
