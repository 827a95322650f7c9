//! HT82V24: three channels at 15 MSPS, on an 8-bit bus, with ADI or Wolfson (WM) timing.

use std::sync::Arc;

use super::{CDS_OR_SHA, EDGES, RGB};
use crate::afe::driver::{Activity, Chip, Driver, Ratings, Transfer};
use crate::afe::error::forbid;
use crate::afe::frame::Frame;
use crate::afe::options::Options;
use crate::afe::patterns::{VideoEnds, Vsmp, output_delay, sample_then_convert, vsmp_limits};
use crate::afe::register::{Register, Role, Write, bits_if};
use crate::afe::route::{Output, Purpose, Timing, lane, lanes_in_turn};
use crate::afe::{Law, Result};
use crate::board::{Board, CaptureKind, Contract, Warning};
use crate::timing::Line::{Adc, ResetSample, VideoSample};
use crate::timing::{Limit, clock};
use crate::units::{Hertz, Millivolts};

const CONFIGURATION: u8 = 0;
const MUX: u8 = 1;

mod configuration {
    pub const WM: u16 = 1 << 8;
    pub const CDSREF_SHIFT: u16 = 6;
    pub const THREE_CHANNELS: u16 = 1 << 5;
    pub const CDS: u16 = 1 << 4;
    pub const CLAMP_4V: u16 = 1 << 3;
    pub const POWER_DOWN: u16 = 1 << 2;
    pub const RANGE_3V: u16 = 1 << 1;
    /// Drops the low byte in ADI mode, but chooses bytes over nibbles in WM mode.
    pub const FORMAT: u16 = 1 << 0;
}

mod mux {
    pub const DEL: u16 = 1 << 8;
    pub const RGB_ORDER: u16 = 1 << 7;
    pub const RED: u16 = 1 << 6;
    pub const GREEN: u16 = 1 << 5;
    pub const BLUE: u16 = 1 << 4;
    pub const POSNEG: u16 = 1 << 3;
}

/// Assumed, as on the HT82V16 and HT82V36: the datasheet gives none.
const ADI_LATENCY: u32 = 9;
/// Assumed, as on the WM8199: the first word comes as the clock falls in this cycle.
const WM_LATENCY: u32 = 16;
/// In nanoseconds.
const OUTPUT_DELAY: f64 = 12.0;
const ADCCLK_PULSE: f64 = 33.0;
/// In WM mode ADCCLK is a master clock. A conversion takes two cycles, and CDS six to a pixel.
const WM_CYCLES_PER_SAMPLE: u16 = 2;
const WM_CYCLES_FOR_CDS: u16 = 6;

pub static CHIP: Chip = Chip {
    model: "ht82v24",
    inputs: RGB,
    channels: RGB,
    registers: &[
        Register::new(CONFIGURATION, "Configuration", 0x1FF, Role::Setup),
        Register::new(MUX, "MUX", 0x1FF, Role::Setup),
        Register::gain(2, "Red PGA", 0x03F, 0),
        Register::gain(3, "Green PGA", 0x03F, 1),
        Register::gain(4, "Blue PGA", 0x03F, 2),
        Register::offset(5, "Red Offset", 0x1FF, 0),
        Register::offset(6, "Green Offset", 0x1FF, 1),
        Register::offset(7, "Blue Offset", 0x1FF, 2),
    ],
    frames: &[Frame::AD9826],
    serial_limit: Some(Hertz(10e6)),
    reset: None,
    // The formula gives 1.026 at code 0, where the table says 1.0. It matches the other rows.
    gain: || Law::gain((1.0, 6.0), 0..=63, |g| 6.0 / (1.0 + 4.85 * f64::from(63 - g) / 63.0)),
    offset: || Law::sign_magnitude(300.0),
    ratings: Ratings {
        gain_error: Some(0.05),
        offset_error: Some(Millivolts(150.0)),
        inl_lsb: Some(32.0),
        noise_lsb: None,
    },
    configure,
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Format {
    Adi8x2,
    Adi8x1,
    Wm8x2,
    Wm4x4,
}

impl Format {
    fn is_wm(self) -> bool {
        matches!(self, Self::Wm8x2 | Self::Wm4x4)
    }
}

const FORMATS: &[(&str, Format)] = &[
    ("adi-8x2", Format::Adi8x2),
    ("adi-8x1", Format::Adi8x1),
    ("wm-8x2", Format::Wm8x2),
    ("wm-4x4", Format::Wm4x4),
];

const SELECT_BITS: [u16; 3] = [mux::RED, mux::GREEN, mux::BLUE];

const SELECTIONS: &[(&str, u16)] = &[
    ("red-green-blue", mux::RED | mux::GREEN | mux::BLUE),
    ("red-green", mux::RED | mux::GREEN),
    ("red-blue", mux::RED | mux::BLUE),
    ("green-blue", mux::GREEN | mux::BLUE),
    ("green", mux::GREEN),
    ("red", mux::RED),
    ("blue", mux::BLUE),
];

#[derive(Debug)]
struct Ht82v24 {
    format: Format,
    /// The MUX register's channel select bits.
    selected: u16,
    rgb_order: bool,
    cds: bool,
    high_clamp: bool,
    wide_range: bool,
    cdsref: u16,
    del: bool,
    vsmp: Vsmp,
    /// Whether nibble output is taken from D7 to D4 alone, as a bridge takes it.
    has_narrow_bus: bool,
}

fn configure(options: &mut Options<'_>, board: &Board) -> Result<Arc<dyn Driver>> {
    let format = options.word("format", FORMATS, Format::Adi8x2)?;
    let selected = select_inputs(options, board, format)?;
    let gpio = board.capture.gpio.as_ref().filter(|_| board.capture.kind == CaptureKind::Gpio);
    let cds = options.word("sampling", CDS_OR_SHA, board.sensor.suits_cds())?;
    let channels = selected.count_ones() as u16;
    // Firmware of the first version has two clocks built in, unless its board says otherwise.
    let can_give_time = !board.capture.keeps(Contract::Unanswered);
    let needs_time = cds && format.is_wm() && channels == 1 && can_give_time;
    let suited = if needs_time { WM_CYCLES_FOR_CDS } else { WM_CYCLES_PER_SAMPLE };
    let clocks = options.number("clocks-per-channel", (2..=16).step_by(2), suited)?;
    let driver = Ht82v24 {
        format,
        selected,
        rgb_order: options.word("order", &[("rgb", true), ("bgr", false)], true)?,
        cds,
        high_clamp: options.word("clamp", &[("4v", true), ("3v", false)], true)?,
        wide_range: options.word("range", &[("2v", false), ("3v", true)], false)?,
        cdsref: options.number("cdsref", 0..=3, 0)?,
        del: options.flag("del", false)?,
        vsmp: Vsmp {
            cycles: usize::from(clocks * channels),
            // The chip powers up with the falling edge, but its diagrams show the rising one.
            on_falling_edge: options.word("vsmp-edge", EDGES, false)?,
            delay: options.number("vdel", 0..=7, 0)?,
        },
        has_narrow_bus: gpio.is_none_or(|gpio| gpio.data.len() == 4),
    };
    driver.check(board)?;
    Ok(Arc::new(driver))
}

/// Reads `channels` and `inputs`. Either follows the other, and both follow the sensor.
fn select_inputs(options: &mut Options<'_>, board: &Board, format: Format) -> Result<u16> {
    let is_wired = |name: &str| board.sensor.inputs.iter().any(|input| input == name);
    let wired: u16 =
        RGB.iter().zip(SELECT_BITS).map(|(name, bit)| bits_if(is_wired(name), bit)).sum();
    let count = |selected: u16| selected.count_ones() as u16;
    let default_count = match format {
        _ if options.is_given("inputs") => count(options.word("inputs", SELECTIONS, wired)?),
        Format::Wm4x4 => 1,
        Format::Wm8x2 if count(wired) == 2 => 3,
        _ => count(wired),
    };
    let channels = options.number("channels", [3, 2, 1], default_count)?;
    let of_that_size =
        SELECTIONS.iter().map(|&(_, bits)| bits).filter(|&bits| count(bits) == channels);
    let best = of_that_size.min_by_key(|&bits| count(wired & !bits)).unwrap_or(wired);
    let selected = options.word("inputs", SELECTIONS, best)?;
    let reason = format_args!("this names {}, but `channels` is {channels}", count(selected));
    forbid(count(selected) != channels, "inputs", reason)?;
    Ok(selected)
}

impl Ht82v24 {
    fn is_wm(&self) -> bool {
        self.format.is_wm()
    }

    fn channels(&self) -> u32 {
        self.selected.count_ones()
    }

    fn check(&self, board: &Board) -> Result<()> {
        let is_too_wide = self.format == Format::Wm4x4 && self.channels() != 1;
        forbid(is_too_wide, "format", "nibble output carries one channel only")?;
        let is_wm_pair = self.is_wm() && self.channels() == 2;
        forbid(is_wm_pair, "format", "the WM formats carry one channel or three, not two")?;
        if self.is_wm() {
            return self.vsmp.check(&board.sensor);
        }
        let wm_only = [
            ("clocks-per-channel", self.vsmp.cycles != 2 * self.channels() as usize),
            ("cdsref", self.cdsref != 0),
            ("del", self.del),
            ("vsmp-edge", self.vsmp.on_falling_edge),
            ("vdel", self.vsmp.delay != 0),
        ];
        let reason = "this can be changed only in the formats \"wm-8x2\" and \"wm-4x4\"";
        wm_only.into_iter().try_for_each(|(setting, is_set)| forbid(is_set, setting, reason))
    }

    /// The inputs in the order of conversion, each with its channel.
    fn sequence(&self) -> Vec<(&'static str, usize)> {
        let order = if self.rgb_order { [0, 1, 2] } else { [2, 1, 0] };
        let selected =
            order.into_iter().filter(|&channel| self.selected & SELECT_BITS[channel] != 0);
        selected.map(|channel| (RGB[channel], channel)).collect()
    }

    fn adi_output(&self, bytes: usize) -> Output {
        let sequence = self.sequence();
        // This order keeps tADC2 both as it is printed and as the AD9826 has it.
        let clocking = sample_then_convert(self.cds, VideoEnds::After, sequence.len(), bytes)
            .within(clock_limits())
            .within([
                Limit::high("tC1", ResetSample, 15.0),
                Limit::high("tC2", VideoSample, 15.0),
                Limit::at_least("tADC2", Adc.falls(), VideoSample.rises(), 0.0),
                Limit::at_least("tC2ADR", VideoSample.rises(), Adc.rises(), 5.0),
                Limit::at_least("tC2ADF", VideoSample.falls(), Adc.falls(), 30.0),
                Limit::at_least("tC2C1", VideoSample.falls(), ResetSample.rises(), 30.0),
            ])
            .within(
                (sequence.len() == 1)
                    .then(|| Limit::at_least("one channel", Adc.falls(), ResetSample.rises(), 0.0)),
            );
        Output::bytewide(&sequence, bytes, ADI_LATENCY, clocking)
    }

    /// A byte in each master clock cycle, or a nibble on each of its edges.
    fn wm_output(&self, words_per_cycle: u32) -> Output {
        let sequence = self.sequence();
        let is_nibbles = words_per_cycle == 2;
        let lanes = match sequence[..] {
            // Each nibble is the high half of a bus word.
            [(input, channel)] if is_nibbles && !self.has_narrow_bus => {
                vec![lane(input, channel, [0, 2, 4, 6])]
            }
            _ => lanes_in_turn(&sequence, 4),
        };
        let del = if self.del { 2 * i32::from(WM_CYCLES_PER_SAMPLE) } else { 0 };
        Output {
            word_bits: if is_nibbles && self.has_narrow_bus { 4 } else { 8 },
            cycles: self.vsmp.cycles,
            timing: Timing {
                words_per_cycle,
                // Bytes are read after rises, so each is read in the cycle after its own.
                latency: WM_LATENCY + u32::from(!is_nibbles),
                phase: u32::from(is_nibbles),
                delay: del + self.vsmp.lateness(),
            },
            lanes,
            clocking: self
                .vsmp
                .clocking(
                    clock::RESET_SAMPLE,
                    self.cds.then_some(self.cdsref),
                    words_per_cycle as usize,
                )
                .within(clock_limits())
                .within(vsmp_limits(ResetSample)),
            selector: 0,
        }
    }
}

/// The limits of ADCCLK, which the timing table does not tell apart by format.
fn clock_limits() -> impl Iterator<Item = Limit> {
    let pulses =
        [Limit::high("tADCLK", Adc, ADCCLK_PULSE), Limit::low("tADCLK", Adc, ADCCLK_PULSE)];
    pulses.into_iter().chain(output_delay("tOD", OUTPUT_DELAY))
}

impl Driver for Ht82v24 {
    fn setup(&self, activity: Activity) -> Vec<Write> {
        let configuration = bits_if(self.is_wm(), configuration::WM)
            | self.cdsref << configuration::CDSREF_SHIFT
            | bits_if(self.channels() == 3, configuration::THREE_CHANNELS)
            | bits_if(self.cds, configuration::CDS)
            | bits_if(self.high_clamp, configuration::CLAMP_4V)
            | bits_if(!activity.awake, configuration::POWER_DOWN)
            | bits_if(self.wide_range, configuration::RANGE_3V)
            | bits_if(matches!(self.format, Format::Adi8x1 | Format::Wm8x2), configuration::FORMAT);
        let mux = bits_if(self.del, mux::DEL)
            | bits_if(self.rgb_order, mux::RGB_ORDER)
            | bits_if(self.channels() < 3, self.selected)
            | bits_if(self.is_wm() && !self.vsmp.on_falling_edge, mux::POSNEG)
            | self.vsmp.delay;
        vec![(CONFIGURATION, configuration), (MUX, mux)]
    }

    fn transfer(&self) -> Transfer {
        Transfer::unipolar(if self.wide_range { 3000.0 } else { 2000.0 }, self.cds)
    }

    fn max_pixel_rate(&self) -> Hertz {
        Hertz(15e6 / f64::from(self.channels()))
    }

    fn warnings(&self, _: &Board) -> Vec<Warning> {
        let is_hurried = self.is_wm() && self.cds && self.vsmp.cycles < WM_CYCLES_FOR_CDS.into();
        let cause = "CDS needs 6 master clocks a pixel, or it has no time for the reset level; \
                     set this to 6, as any firmware with a built-in waveform must then be, or \
                     choose `sampling = \"sha\"`";
        Warning::when(is_hurried, "chip.mode.clocks-per-channel", cause).into_iter().collect()
    }

    fn output(&self, _: &[&str], _: Purpose) -> Result<Output> {
        Ok(match self.format {
            Format::Adi8x2 => self.adi_output(2),
            Format::Adi8x1 => self.adi_output(1),
            Format::Wm8x2 => self.wm_output(1),
            Format::Wm4x4 => self.wm_output(2),
        })
    }
}
