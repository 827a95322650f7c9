//! HT82V36: one channel at 6 MSPS, on an 8-bit bus.

use std::sync::Arc;

use super::CDS_OR_SHA;
use crate::afe::driver::{Activity, Chip, Driver, Ratings, Transfer};
use crate::afe::frame::Frame;
use crate::afe::options::Options;
use crate::afe::patterns::{VideoEnds, output_delay, sample_then_convert};
use crate::afe::register::{Register, Role, Write, bits_if};
use crate::afe::route::{Output, Purpose};
use crate::afe::{Law, Result};
use crate::board::Board;
use crate::timing::Limit;
use crate::timing::Line::{Adc, ResetSample, VideoSample};
use crate::units::{Hertz, Millivolts};

const CONFIGURATION: u8 = 0;
const PGA: u8 = 3;
const OFFSET: u8 = 6;

mod configuration {
    pub const ALWAYS_SET: u16 = 0b11 << 5;
    pub const CDS: u16 = 1 << 4;
    pub const CLAMP_2V5: u16 = 1 << 3;
    pub const POWER_DOWN: u16 = 1 << 2;
    pub const OUTPUT_DELAY: u16 = 1 << 1;
    pub const ONE_BYTE: u16 = 1 << 0;
}

const INPUT: &str = "mono";
const LATENCY: u32 = 9;

pub static CHIP: Chip = Chip {
    model: "ht82v36",
    inputs: &[INPUT],
    channels: &[INPUT],
    registers: &[
        Register::new(CONFIGURATION, "Configuration", 0x07F, Role::Setup),
        Register::gain(PGA, "PGA", 0x03F, 0),
        Register::offset(OFFSET, "Offset", 0x1FF, 0),
    ],
    frames: &[Frame::AD9826],
    serial_limit: Some(Hertz(10e6)),
    reset: None,
    // The feature list says "1~6"; the formula and the tables agree on 5.85.
    gain: || Law::gain((1.0, 5.85), 0..=63, |g| 5.85 / (1.0 + 4.85 * f64::from(63 - g) / 63.0)),
    offset: || Law::sign_magnitude(200.0),
    ratings: Ratings {
        gain_error: None,
        offset_error: Some(Millivolts(100.0)),
        inl_lsb: Some(16.0),
        noise_lsb: None,
    },
    configure,
};

#[derive(Debug)]
struct Ht82v36 {
    cds: bool,
    high_clamp: bool,
    one_byte: bool,
    /// The datasheet never explains this bit. It is taken to delay the pins by less than a word.
    output_delay: bool,
}

fn configure(options: &mut Options<'_>, board: &Board) -> Result<Arc<dyn Driver>> {
    Ok(Arc::new(Ht82v36 {
        cds: options.word("sampling", CDS_OR_SHA, board.sensor.suits_cds())?,
        high_clamp: options.word("clamp", &[("2.5v", true), ("2v", false)], true)?,
        one_byte: options.word("format", &[("8x2", false), ("8x1", true)], false)?,
        output_delay: options.flag("output-delay", false)?,
    }))
}

impl Driver for Ht82v36 {
    fn setup(&self, activity: Activity) -> Vec<Write> {
        let configuration = configuration::ALWAYS_SET
            | bits_if(self.cds, configuration::CDS)
            | bits_if(self.high_clamp, configuration::CLAMP_2V5)
            | bits_if(!activity.awake, configuration::POWER_DOWN)
            | bits_if(self.output_delay, configuration::OUTPUT_DELAY)
            | bits_if(self.one_byte, configuration::ONE_BYTE);
        vec![(CONFIGURATION, configuration)]
    }

    fn transfer(&self) -> Transfer {
        Transfer::unipolar(1400.0, self.cds)
    }

    fn max_pixel_rate(&self) -> Hertz {
        Hertz(6e6)
    }

    fn output(&self, _: &[&str], _: Purpose) -> Result<Output> {
        let bytes = if self.one_byte { 1 } else { 2 };
        // Unlike the HT82V24's, this timing table does not order ADCCLK's rise and CDSCLK2's fall.
        let clocking = sample_then_convert(self.cds, VideoEnds::Together, 1, bytes)
            .within(output_delay("tOD", 8.0))
            .within([
                Limit::at_least("tADCLK", Adc.rises(), Adc.rises(), 166.0),
                Limit::high("tADH", Adc, 80.0),
                Limit::low("tADL", Adc, 80.0),
                Limit::high("tC1", ResetSample, 20.0),
                Limit::high(
                    if self.cds { "tC2" } else { "tC3" },
                    VideoSample,
                    if self.cds { 20.0 } else { 40.0 },
                ),
                Limit::at_least("tC2ADF", VideoSample.falls(), Adc.falls(), 60.0),
                Limit::at_least("tADFC1", Adc.falls(), ResetSample.rises(), 2.0),
                Limit::at_least("tADFC2", Adc.falls(), VideoSample.rises(), 2.0),
            ]);
        Ok(Output::bytewide(&[(INPUT, 0)], bytes, LATENCY, clocking))
    }
}
