//! HT82V42: one input with three sets of gain and offset, at 15 MSPS on a 4-bit bus.

use std::sync::Arc;

use super::reference::{Reference, VRT};
use super::{CDS_OR_SHA, EDGES, RGB};
use crate::afe::driver::{Activity, Chip, Driver, Ratings, Transfer};
use crate::afe::error::forbid;
use crate::afe::frame::{Frame, Load};
use crate::afe::options::Options;
use crate::afe::patterns::{Vsmp, output_delay, vsmp_limits};
use crate::afe::register::{Register, Role, Write, bits_if};
use crate::afe::route::{Output, Purpose, Timing, lane};
use crate::afe::{Lane, Law, Result};
use crate::board::{Board, CaptureKind, Contract, ControlKind, LightKind, Polarity, Warning};
use crate::timing::Line::{Adc, VideoSample};
use crate::timing::{Limit, clock};
use crate::units::{Hertz, Millivolts};

const SETUP_1: u8 = 0x01;
const SETUP_2: u8 = 0x02;
const SETUP_3: u8 = 0x03;
const SOFTWARE_RESET: u8 = 0x04;
const AUTO_CYCLE_RESET: u8 = 0x05;
const SETUP_4: u8 = 0x06;
const SETUP_5: u8 = 0x08;
const SETUP_6: u8 = 0x09;

mod setup_1 {
    pub const MODE_3: u16 = 1 << 6;
    pub const PGAFS_SHIFT: u16 = 4;
    pub const ALWAYS_SET: u16 = 0b11 << 2;
    pub const CDS: u16 = 1 << 1;
    pub const EN: u16 = 1 << 0;
}

mod setup_2 {
    pub const DEL_SHIFT: u16 = 6;
    pub const RLCDACRNG: u16 = 1 << 5;
    pub const VRLCEXT: u16 = 1 << 3;
    pub const INVOP: u16 = 1 << 2;
    pub const ALWAYS_SET: u16 = 0b11;
}

mod setup_3 {
    pub const CDSREF_SHIFT: u16 = 4;
}

mod setup_4 {
    pub const INTM_SHIFT: u16 = 4;
    pub const RLCINT: u16 = 1 << 3;
    pub const ALWAYS_SET: u16 = 1 << 2;
    pub const ACYCNRLC: u16 = 1 << 1;
    pub const LINEBYLINE: u16 = 1 << 0;
}

mod setup_5 {
    pub const POSNNEG: u16 = 1 << 4;
    pub const VDEL_SHIFT: u16 = 1;
    pub const VSMPDET: u16 = 1 << 0;
}

mod setup_6 {
    pub const CLKMOTR: u16 = 1 << 7;
}

#[rustfmt::skip]
const DEFAULTS: &[Write] = &[
    (SETUP_1, 0x0F), (SETUP_2, 0x23), (SETUP_3, 0x1F), (SETUP_4, 0x05), (SETUP_5, 0), (SETUP_6, 0),
    (0x20, 0x80), (0x21, 0x80), (0x22, 0x80), (0x28, 0x5C), (0x29, 0x5C), (0x2A, 0x5C),
];

const INPUT: &str = "mono";
const MAX_DCLK: f64 = 30e6;
/// A bit is read half a cycle of SCK after the fall that launches it.
const READ_BACK_LIMIT: Hertz = Hertz(16.6e6);

pub static CHIP: Chip = Chip {
    model: "ht82v42",
    inputs: &[INPUT],
    channels: RGB,
    registers: &[
        Register::new(SETUP_1, "Setup Reg 1", 0x7F, Role::Setup),
        Register::new(SETUP_2, "Setup Reg 2", 0xEF, Role::Setup),
        Register::new(SETUP_3, "Setup Reg 3", 0x3F, Role::Setup),
        Register::new(SOFTWARE_RESET, "Software Reset", 0, Role::Reset(DEFAULTS)),
        Register::new(AUTO_CYCLE_RESET, "Auto-cycle Reset", 0, Role::Reset(&[])),
        Register::new(SETUP_4, "Setup Reg 4", 0x3F, Role::Setup),
        Register::new(0x07, "Revision Number", 0xFF, Role::Constant(0x41)),
        Register::new(SETUP_5, "Setup Reg 5", 0x1F, Role::Setup),
        Register::new(SETUP_6, "Setup Reg 6", 0x80, Role::Setup),
        Register::offset(0x20, "Red Offset Value", 0xFF, 0),
        Register::offset(0x21, "Green Offset Value", 0xFF, 1),
        Register::offset(0x22, "Blue Offset Value", 0xFF, 2),
        Register::new(0x23, "RGB Offset Value", 0xFF, Role::Broadcast(&[0x20, 0x21, 0x22])),
        Register::gain(0x28, "Red PGA Gain", 0xFF, 0),
        Register::gain(0x29, "Green PGA Gain", 0xFF, 1),
        Register::gain(0x2A, "Blue PGA Gain", 0xFF, 2),
        Register::new(0x2B, "RGB PGA Gain", 0xFF, Role::Broadcast(&[0x28, 0x29, 0x2A])),
    ],
    // a5..0 and b7..0, where a4 asks for a read.
    frames: &[Frame {
        bits: 14,
        read_bit: 12,
        address_bit: 8,
        data_bits: 8,
        load: Load::PulseAfterFrame,
        read_limit: Some(READ_BACK_LIMIT.0 as u32),
    }],
    serial_limit: Some(Hertz(1.0 / 37.6e-9)),
    reset: Some(SOFTWARE_RESET),
    // The table's 0.68, 2.23, 3.50 and 8 disagree with this formula, which is stated three times.
    gain: || Law::gain((0.669, 8.087), 0..=0xFF, |code| 186.0 / f64::from(278 - code)),
    offset: || Law::straight_binary(315.0),
    ratings: Ratings {
        gain_error: Some(0.02),
        offset_error: Some(Millivolts(50.0)),
        inl_lsb: Some(50.0),
        noise_lsb: Some(7.0),
    },
    configure,
};

/// PGAFS: the direction of video that the ADC's range is placed for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Video {
    Bipolar = 0b00,
    Negative = 0b10,
    Positive = 0b11,
}

const VIDEOS: &[(&str, Video)] =
    &[("negative", Video::Negative), ("positive", Video::Positive), ("bipolar", Video::Bipolar)];

/// What chooses among the three sets of gain and offset.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum ColorSelect {
    /// Nothing: the red set serves every line.
    Monochrome,
    /// The INTM bits, written before each read-out.
    Intm,
    /// A pulse on RLC/ACYC after each read-out.
    AutoCycle,
}

const COLOR_SELECTS: &[(&str, ColorSelect)] = &[
    ("monochrome", ColorSelect::Monochrome),
    ("intm", ColorSelect::Intm),
    ("auto-cycle", ColorSelect::AutoCycle),
];

#[derive(Debug)]
struct Ht82v42 {
    /// The datasheet's operating mode, 1 to 4.
    mode: u16,
    cds: bool,
    video: Video,
    invert: bool,
    reference: Reference,
    reset_clamp: bool,
    cdsref: u16,
    del: u16,
    vsmp_detect: bool,
    vsmp: Vsmp,
    color_select: ColorSelect,
    clock_monitor: bool,
    /// Whether the capture path can drive RLC/ACYC.
    has_clamp_pin: bool,
}

fn configure(options: &mut Options<'_>, board: &Board) -> Result<Arc<dyn Driver>> {
    let falls = board.sensor.polarity == Polarity::Falling;
    let suits_cds = board.sensor.suits_cds();
    // On GPIO every DCLK costs two system calls, so a sensor that needs no CDS gets mode 3.
    let wants_mode_3 = board.capture.kind == CaptureKind::Gpio
        && !options.word("sampling", CDS_OR_SHA, suits_cds)?;
    let mode = options.number("mode", 1..=4, if wants_mode_3 { 3 } else { 1 })?;
    let slow_ratio = options.number("slow-ratio", (8..=64).step_by(2), 8)?;
    let cds = options.word("sampling", CDS_OR_SHA, suits_cds && mode != 3)?;
    let suited_select = match board.light.kind {
        LightKind::Lamp => ColorSelect::Monochrome,
        LightKind::Leds if board.capture.is_free_running() => ColorSelect::AutoCycle,
        LightKind::Leds => ColorSelect::Intm,
    };
    let vsmp = Vsmp {
        cycles: [6, 3, 2, usize::from(slow_ratio)][usize::from(mode) - 1],
        on_falling_edge: options.word("vsmp-edge", EDGES, false)?,
        delay: options.number("vdel", 0..=7, 0)?,
    };
    let driver = Ht82v42 {
        mode,
        cds,
        // The datasheet's presets have PGAFS the wrong way round for the usual sensors.
        video: options.word(
            "pgafs",
            VIDEOS,
            if falls { Video::Negative } else { Video::Positive },
        )?,
        invert: options.flag("invert", falls)?,
        reference: Reference::read(options, |range| {
            if cds { Reference::CLAMP } else { Reference::for_sensor(board, VRT, range) }
        })?,
        reset_clamp: options.flag("reset-clamp", cds)?,
        cdsref: options.number("cdsref", 0..=3, u16::from(mode != 2))?,
        del: options.number("del", 0..=3, 0)?,
        vsmp_detect: options.flag("vsmp-detect", vsmp.on_falling_edge || vsmp.delay > 0)?,
        vsmp,
        color_select: options.word("color-select", COLOR_SELECTS, suited_select)?,
        clock_monitor: options.flag("clock-monitor", false)?,
        has_clamp_pin: board.capture.kind != CaptureKind::Gpio
            || board.capture.gpio.as_ref().is_some_and(|gpio| gpio.clamp.is_some()),
    };
    driver.check(board)?;
    Ok(Arc::new(driver))
}

impl Ht82v42 {
    fn check(&self, board: &Board) -> Result<()> {
        forbid(self.mode == 3 && self.cds, "sampling", "CDS is not possible in mode 3")?;
        forbid(self.mode == 2 && self.cdsref != 0, "cdsref", "mode 2 needs this to be 0")?;
        let is_shifted = self.vsmp.on_falling_edge || self.vsmp.delay > 0;
        let reason = "`vsmp-edge` and `vdel` work only through the detector";
        forbid(is_shifted && !self.vsmp_detect, "vsmp-detect", reason)?;
        let has_leds = board.light.kind == LightKind::Leds;
        let reason = "auto-cycling needs red, green and blue LEDs that are lit in turn";
        forbid(self.color_select == ColorSelect::AutoCycle && !has_leds, "color-select", reason)?;
        let is_late = self.color_select == ColorSelect::Intm && board.capture.is_free_running();
        let reason =
            "a free-running bridge does not wait for INTM to be written; use \"auto-cycle\"";
        forbid(is_late && has_leds, "color-select", reason)?;
        self.vsmp.check(&board.sensor)
    }

    /// RLCINT counts only while RLC/ACYC cycles the colours. Otherwise that pin enables the clamp.
    fn clamps_by_pin(&self) -> bool {
        self.reset_clamp && self.color_select != ColorSelect::AutoCycle
    }
}

impl Driver for Ht82v42 {
    fn setup(&self, activity: Activity) -> Vec<Write> {
        let setup_1 = setup_1::ALWAYS_SET
            | bits_if(self.mode == 3, setup_1::MODE_3)
            | (self.video as u16) << setup_1::PGAFS_SHIFT
            | bits_if(self.cds, setup_1::CDS)
            | bits_if(activity.awake, setup_1::EN);
        let setup_2 = setup_2::ALWAYS_SET
            | self.del << setup_2::DEL_SHIFT
            | bits_if(self.reference.ends_at_vrt, setup_2::RLCDACRNG)
            | bits_if(self.reference.is_external, setup_2::VRLCEXT)
            | bits_if(self.invert, setup_2::INVOP);
        let intm = bits_if(self.color_select == ColorSelect::Intm, (activity.phase % 3) as u16);
        let setup_4 = setup_4::ALWAYS_SET
            | intm << setup_4::INTM_SHIFT
            | bits_if(self.reset_clamp, setup_4::RLCINT)
            | bits_if(self.color_select == ColorSelect::AutoCycle, setup_4::ACYCNRLC)
            | bits_if(self.color_select != ColorSelect::Monochrome, setup_4::LINEBYLINE);
        let detector = setup_5::VSMPDET
            | bits_if(!self.vsmp.on_falling_edge, setup_5::POSNNEG)
            | self.vsmp.delay << setup_5::VDEL_SHIFT;
        vec![
            (SETUP_1, setup_1),
            (SETUP_2, setup_2),
            (SETUP_3, self.cdsref << setup_3::CDSREF_SHIFT | self.reference.code),
            (SETUP_4, setup_4),
            (SETUP_5, bits_if(self.vsmp_detect, detector)),
            (SETUP_6, bits_if(self.clock_monitor, setup_6::CLKMOTR)),
        ]
    }

    /// Equations 6 to 10. Unlike the other chips, this one subtracts the same way with and without CDS.
    fn transfer(&self) -> Transfer {
        let zero_code = match self.video {
            Video::Bipolar => 32767.0,
            Video::Negative => 65535.0,
            Video::Positive => 0.0,
        };
        let (zero_code, offset_sign, polarity) = if self.invert {
            (65535.0 - zero_code, -1.0, Polarity::Falling)
        } else {
            (zero_code, 1.0, Polarity::Rising)
        };
        Transfer { full_scale: Millivolts(2000.0), zero_code, offset_sign, polarity }
    }

    fn max_pixel_rate(&self) -> Hertz {
        Hertz(MAX_DCLK / self.vsmp.cycles as f64)
    }

    fn output(&self, _: &[&str], _: Purpose) -> Result<Output> {
        // The figures are the WM8199's: 16.5 DCLK, and 23.5 in mode 2, whose six nibbles are
        // A B A B C D. Modes 1 and 4 have time to spare after the first word.
        let (latency, nibbles, dclk_per_del) =
            if self.mode == 2 { (23, 2..6, 3) } else { (16, 0..4, 2) };
        let channels =
            if self.color_select == ColorSelect::Monochrome { [0; 3] } else { [0, 1, 2] };
        let mut clocking = (self.vsmp)
            .clocking(clock::VIDEO_SAMPLE, (self.cds || self.reset_clamp).then_some(self.cdsref), 2)
            .within([Limit::high("tDCLKH", Adc, 16.6), Limit::low("tDCLKL", Adc, 16.6)])
            .within(output_delay("tPD", 16.0))
            .within(vsmp_limits(VideoSample));
        if self.clamps_by_pin() && self.has_clamp_pin {
            clocking.throughout = clock::CLAMP;
        }
        if self.color_select == ColorSelect::AutoCycle {
            // The multiplexers move on the first rise of DCLK after RLC/ACYC has gone high.
            clocking.after_readout = vec![clock::CLAMP, clock::CLAMP | clock::ADC, 0];
        }
        let delay = i32::from(self.del) * dclk_per_del + self.vsmp.lateness();
        Ok(Output {
            word_bits: 4,
            cycles: self.vsmp.cycles,
            timing: Timing { words_per_cycle: 2, latency, phase: 1, delay },
            lanes: vec![Lane { channels, ..lane(INPUT, 0, nibbles) }],
            clocking,
            selector: 0,
        })
    }

    fn phase_reset(&self) -> Option<u8> {
        (self.color_select == ColorSelect::AutoCycle).then_some(AUTO_CYCLE_RESET)
    }

    fn warnings(&self, board: &Board) -> Vec<Warning> {
        let unwired = Warning::when(
            self.clamps_by_pin() && !self.has_clamp_pin,
            "capture.gpio.clamp",
            "the reset clamp works only while RLC/ACYC is high; name its pin, or tie it high",
        );
        let bridge = board.capture.active_bridge();
        let unheld = Warning::when(
            self.clamps_by_pin()
                && bridge.is_some_and(|it| it.contract == Contract::Unanswered && !it.holds_clamp),
            "capture.bridge.holds-clamp",
            "the reset clamp works only while RLC/ACYC is high, and firmware of the first version \
             may only pulse it; tie it high, or have the firmware hold it, and set this to true",
        );
        let control = &board.control;
        let is_hurried = control.kind == ControlKind::Spi
            && control.read_back
            && control.speed > READ_BACK_LIMIT;
        let cause = format_args!(
            "SDO takes 30 ns, so with read-back the port runs at {READ_BACK_LIMIT}; ask for no more"
        );
        [unwired, unheld, Warning::when(is_hurried, "control.speed", cause)]
            .into_iter()
            .flatten()
            .collect()
    }

    fn caveat(&self) -> Option<&'static str> {
        if self.clock_monitor {
            return Some("`clock-monitor` puts the chip's internal clocks on the bus, not samples");
        }
        let is_at_top = self.transfer().zero_code == 65535.0;
        is_at_top.then_some("`pgafs` and `invert` put black at the highest code, so light clips")
    }
}
