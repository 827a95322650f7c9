//! HT82V48: two AFEs of three channels, each at 60 MSPS, on one 16-bit bus.

use std::sync::Arc;

use super::reference::{Reference, VRT};
use crate::afe::driver::{Activity, Chip, Driver, Ratings, Transfer};
use crate::afe::error::forbid;
use crate::afe::frame::Frame;
use crate::afe::options::Options;
use crate::afe::register::{Register, Role, Write, bits_if};
use crate::afe::route::{Output, Purpose, Timing, lane};
use crate::afe::{Lane, Law, Result};
use crate::board::Board;
use crate::timing::Line::{Adc, VideoSample};
use crate::timing::{Clocking, Limit, Moment, Step, clock};
use crate::units::{Hertz, Millivolts};

const SYSTEM_SETUP: u8 = 0x00;
const AFE_SETUP: u8 = 0x01;

mod system_setup {
    pub const ODFM_SHIFT: u16 = 6;
    pub const SPEED_60M: u16 = 1 << 3;
    /// Despite their names, these three mean "active" when set.
    pub const AFE2B: u16 = 1 << 2;
    pub const AFE1B: u16 = 1 << 1;
    pub const PDNB: u16 = 1 << 0;
}

mod afe_setup {
    pub const CDAC_SHIFT: u16 = 4;
    pub const CLPEN: u16 = 1 << 3;
    pub const CRNG: u16 = 1 << 2;
    pub const CDACB: u16 = 1 << 1;
    pub const LOR: u16 = 1 << 0;
}

const INPUTS: &[&str] = &["red1", "green1", "blue1", "red2", "green2", "blue2"];
/// The datasheet gives this only as a maximum.
const LATENCY: u32 = 7;
/// LOR lowers the ADC's upper reference, and with it the end of the clamp DAC's narrow range.
const LOW_RANGE_VRT: Millivolts = Millivolts(1850.0);

/// R/WB, A4..0, two dummy clocks, D7..0. That R/WB comes first is assumed.
const FRAME: Frame =
    Frame { bits: 16, read_bit: 15, address_bit: 10, data_bits: 8, ..Frame::AD9826 };

const fn gain_bit_8(address: u8, name: &'static str, channel: usize) -> Register {
    Register::new(address, name, 0x01, Role::Gain { channel, shift: 8 })
}

pub static CHIP: Chip = Chip {
    model: "ht82v48",
    inputs: INPUTS,
    channels: INPUTS,
    registers: &[
        Register::new(SYSTEM_SETUP, "System Setup", 0xCF, Role::Setup),
        Register::new(AFE_SETUP, "AFE Setup", 0xFF, Role::Setup),
        Register::gain(0x02, "PGA1R[7:0]", 0xFF, 0),
        gain_bit_8(0x03, "PGA1R[8]", 0),
        Register::gain(0x04, "PGA1G[7:0]", 0xFF, 1),
        gain_bit_8(0x05, "PGA1G[8]", 1),
        Register::gain(0x06, "PGA1B[7:0]", 0xFF, 2),
        gain_bit_8(0x07, "PGA1B[8]", 2),
        Register::gain(0x08, "PGA2R[7:0]", 0xFF, 3),
        gain_bit_8(0x09, "PGA2R[8]", 3),
        Register::gain(0x0A, "PGA2G[7:0]", 0xFF, 4),
        gain_bit_8(0x0B, "PGA2G[8]", 4),
        Register::gain(0x0C, "PGA2B[7:0]", 0xFF, 5),
        gain_bit_8(0x0D, "PGA2B[8]", 5),
        Register::offset(0x0E, "OS1R", 0xFF, 0),
        Register::offset(0x0F, "OS1G", 0xFF, 1),
        Register::offset(0x10, "OS1B", 0xFF, 2),
        Register::offset(0x11, "OS2R", 0xFF, 3),
        Register::offset(0x12, "OS2G", 0xFF, 4),
        Register::offset(0x13, "OS2B", 0xFF, 5),
        Register::new(0x14, "Test Mode", 0xFF, Role::Test(0x50)),
    ],
    frames: &[FRAME, Frame { read_bit: 10, address_bit: 11, ..FRAME }],
    serial_limit: None,
    // The datasheet recommends a software reset, but the map has no such register.
    reset: None,
    gain: || Law::gain((0.65, 6.02), 0..=0x1FF, |code| 0.67 + f64::from(code) * 5.35 / 511.0),
    offset: || Law::straight_binary(290.0),
    ratings: Ratings {
        gain_error: Some(0.05),
        offset_error: Some(Millivolts(30.0)),
        inl_lsb: Some(50.0),
        noise_lsb: Some(30.0),
    },
    configure,
};

/// ODFM.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Format {
    /// The high bytes of both AFEs.
    Dual = 0b00,
    Afe1 = 0b01,
    Afe2 = 0b10,
    /// Ten bits of "AFE #2 or AFE #1". Nothing selects which, so only one may be powered.
    TenBit = 0b11,
}

const FORMATS: &[(&str, Option<Format>)] = &[
    ("auto", None),
    ("dual-8", Some(Format::Dual)),
    ("afe1-16", Some(Format::Afe1)),
    ("afe2-16", Some(Format::Afe2)),
    ("single-10", Some(Format::TenBit)),
];

/// Something of AFE #1 and of AFE #2.
type Both = [bool; 2];

#[derive(Debug)]
struct Ht82v48 {
    /// `None` takes the widest that carries the inputs of each job.
    format: Option<Format>,
    powered: Both,
    is_60_msps: bool,
    low_range: bool,
    reference: Reference,
    line_clamp: bool,
}

fn configure(options: &mut Options<'_>, board: &Board) -> Result<Arc<dyn Driver>> {
    let sensor = &board.sensor;
    let format = options.word("format", FORMATS, None)?;
    let back = sensor.back_inputs.iter().filter(|_| format != Some(Format::TenBit));
    let wired = afes_of(sensor.inputs.iter().chain(back).map(String::as_str));
    let is_fast =
        board.capture.active_bridge().is_some_and(|bridge| bridge.pixel_rate > pixel_rate(false));
    let low_range = options.word("range", &[("2v", false), ("1.2v", true)], false)?;
    let vrt = if low_range { LOW_RANGE_VRT } else { VRT };
    let driver = Ht82v48 {
        format,
        powered: [options.flag("afe1", wired[0])?, options.flag("afe2", wired[1])?],
        is_60_msps: options.number("msps", [50, 60], if is_fast { 60 } else { 50 })? == 60,
        low_range,
        reference: Reference::read(options, |range| Reference::for_sensor(board, vrt, range))?,
        line_clamp: options.flag("line-clamp", false)?,
    };
    let is_ambiguous = format == Some(Format::TenBit) && driver.powered == [true, true];
    let reason = "nothing selects the AFE of the 10-bit format; turn `afe1` or `afe2` off";
    forbid(is_ambiguous, "format", reason)?;
    let reason = "line clamping needs masked pixels, and the sensor has none";
    forbid(driver.line_clamp && sensor.black == 0, "line-clamp", reason)?;
    Ok(Arc::new(driver))
}

/// Which AFEs these inputs belong to.
fn afes_of<'a>(inputs: impl Iterator<Item = &'a str> + Clone) -> Both {
    ['1', '2'].map(|afe| inputs.clone().any(|input| input.ends_with(afe)))
}

fn pixel_rate(is_60_msps: bool) -> Hertz {
    Hertz(if is_60_msps { 60e6 } else { 50e6 } / 3.0)
}

impl Ht82v48 {
    /// The format for a job that needs these AFEs, and which to power for it.
    fn choose(&self, needed: Both, purpose: Purpose) -> Result<(Format, Both)> {
        let widest = match needed {
            [true, true] => Format::Dual,
            [false, true] => Format::Afe2,
            [_, false] => Format::Afe1,
        };
        if purpose == Purpose::Measure {
            return Ok((widest, [0, 1].map(|afe| self.powered[afe] || needed[afe])));
        }
        let format = self.format.unwrap_or(widest);
        for (afe, setting, other) in [(0, "afe1", Format::Afe2), (1, "afe2", Format::Afe1)] {
            let reason = format_args!("this scan needs AFE #{}, which it leaves out", afe + 1);
            forbid(needed[afe] && !self.powered[afe], setting, reason)?;
            forbid(needed[afe] && format == other, "format", reason)?;
        }
        Ok((format, self.powered))
    }
}

/// The lanes of one AFE. Each word is packed low byte first, so D15..8 are its nibbles 2 and 3.
fn lanes(format: Format, afe: usize) -> impl Iterator<Item = Lane> {
    let (nibbles, bits): (&[usize], _) = match (format, afe) {
        (Format::Dual, 0) => (&[0, 1], 8),
        (Format::Dual, _) => (&[2, 3], 8),
        (Format::Afe1 | Format::Afe2, _) => (&[2, 3, 0, 1], 16),
        (Format::TenBit, _) => (&[2, 3, 0], 10),
    };
    (0..3).map(move |word| {
        let channel = 3 * afe + word;
        Lane { bits, ..lane(INPUTS[channel], channel, nibbles.iter().map(|n| 4 * word + n)) }
    })
}

impl Driver for Ht82v48 {
    fn setup(&self, activity: Activity) -> Vec<Write> {
        let system_setup = activity.selector
            | bits_if(self.is_60_msps, system_setup::SPEED_60M)
            | bits_if(activity.awake, system_setup::PDNB);
        let afe_setup = self.reference.code << afe_setup::CDAC_SHIFT
            | bits_if(self.line_clamp, afe_setup::CLPEN)
            | bits_if(self.reference.ends_at_vrt, afe_setup::CRNG)
            | bits_if(!self.reference.is_external, afe_setup::CDACB)
            | bits_if(self.low_range, afe_setup::LOR);
        vec![(SYSTEM_SETUP, system_setup), (AFE_SETUP, afe_setup)]
    }

    fn transfer(&self) -> Transfer {
        Transfer::unipolar(if self.low_range { 1200.0 } else { 2000.0 }, false)
    }

    fn max_pixel_rate(&self) -> Hertz {
        pixel_rate(self.is_60_msps)
    }

    fn output(&self, inputs: &[&str], purpose: Purpose) -> Result<Output> {
        let (format, powered) = self.choose(afes_of(inputs.iter().copied()), purpose)?;
        let carried = match format {
            Format::Afe1 => [true, false],
            Format::Afe2 => [false, true],
            Format::Dual | Format::TenBit => powered,
        };
        // A word lasts from rise to rise, and at full speed is valid only after the fall.
        let cycle = [Step::Set(clock::ADC), Step::Set(0), Step::Read];
        let sample = [clock::VIDEO | clock::VIDEO_SAMPLE, clock::VIDEO].map(Step::Set);
        let mut clocking = Clocking::of([&sample[..], &cycle.repeat(3)].concat())
            .within(Limit::duty("DUTY", Adc, 45.0, 55.0))
            .within([
                // The diagram is lost. SH, half a cycle wide, is taken to fill a low phase of ADCK.
                Limit::between("tSSH", VideoSample.falls(), Adc.rises(), 0.0, Some(4.0)),
                Limit::between("tHSH", Adc.falls(), VideoSample.rises(), 0.0, Some(4.0)),
            ])
            .within([Limit::at_least("tDD", Adc.rises(), Moment::Read, 10.0)]);
        clocking.on_black = if self.line_clamp { clock::CLAMP } else { 0 };
        Ok(Output {
            word_bits: 16,
            cycles: 3,
            timing: Timing { words_per_cycle: 1, latency: LATENCY, phase: 0, delay: 0 },
            lanes: (0..2).filter(|&afe| carried[afe]).flat_map(|afe| lanes(format, afe)).collect(),
            clocking,
            selector: (format as u16) << system_setup::ODFM_SHIFT
                | bits_if(powered[0], system_setup::AFE1B)
                | bits_if(powered[1], system_setup::AFE2B),
        })
    }
}
