//! The HT82V48: two converters of three channels each, on a bus of 16 bits.

use super::Specimen;
use super::datasheet::{Accuracy, Datasheet, Frame, VRT, clamp_dac};
use super::registers::{Register, Registers};
use super::setup::{Amplifier, Format, Reference, Setup, first_problem};
use super::times::{ADC, Aperture, Lockstep, Times, selected_port};
use crate::sim::stopwatch::{Limit, at_least};
use crate::units::Hertz;

const SYSTEM: usize = 0x00;
const AFE: usize = 0x01;
const FIRST_GAIN: usize = 0x02;
const FIRST_OFFSET: usize = 0x0E;

/// The inputs of each converter.
const CONVERTERS: [&[usize]; 2] = [&[0, 1, 2], &[3, 4, 5]];

static LIMITS_50_MSPS: [Limit; 1] = [at_least(20, ADC.rise(), ADC.rise(), "ADCK's period")];
static LIMITS_60_MSPS: [Limit; 1] = [at_least(17, ADC.rise(), ADC.rise(), "ADCK's period")];

static SERIAL_LIMITS: [Limit; 4] = selected_port(10);

pub const SHEET: Datasheet = Datasheet {
    model: "ht82v48",
    inputs: &["red1", "green1", "blue1", "red2", "green2", "blue2"],
    bus_pins: 16,
    frame: Frame::Selected { address_bits: 5, data_bits: 8, is_length_open: false },
    // No rate is given, but set-up and hold take 10 ns each.
    max_serial_rate: Some(Hertz(50e6)),
    times: Times {
        serial: &SERIAL_LIMITS,
        read_back: 5,
        output: 10,
        aperture: Aperture { before: 0, after: 0 },
        lockstep: Some(Lockstep {
            duty: [0.45, 0.55],
            duty_breach: "ADCK's duty was not from 45 to 55 %",
            skew: 4,
            skew_breach: "SH's set-up or hold time was over 4 ns",
        }),
    },
    registers: &[
        Register::stored(0x00, 0x07, 0xCF),
        Register::stored(0x01, 0, 0xFF),
        Register::stored(0x02, 0, 0xFF),
        Register::stored(0x03, 0, 0x01),
        Register::stored(0x04, 0, 0xFF),
        Register::stored(0x05, 0, 0x01),
        Register::stored(0x06, 0, 0xFF),
        Register::stored(0x07, 0, 0x01),
        Register::stored(0x08, 0, 0xFF),
        Register::stored(0x09, 0, 0x01),
        Register::stored(0x0A, 0, 0xFF),
        Register::stored(0x0B, 0, 0x01),
        Register::stored(0x0C, 0, 0xFF),
        Register::stored(0x0D, 0, 0x01),
        Register::stored(0x0E, 0, 0xFF),
        Register::stored(0x0F, 0, 0xFF),
        Register::stored(0x10, 0, 0xFF),
        Register::stored(0x11, 0, 0xFF),
        Register::stored(0x12, 0, 0xFF),
        Register::stored(0x13, 0, 0xFF),
        Register::stored(0x14, 0x50, 0x00),
    ],
    top_gain_bit: [0x03, 0],
    accuracy: Accuracy {
        gain_error: 0.015,
        offset_error: 0.030,
        inl: 50.0,
        noise: [30.0, 300.0],
        gains: [0.67, 6.02],
    },
    decode,
};

fn decode(registers: &Registers, specimen: &Specimen) -> Setup {
    let is_active = [registers.bit(SYSTEM, 1), registers.bit(SYSTEM, 2)];
    let odfm = registers.field(SYSTEM, 7, 6);
    let (format, converter) = match odfm {
        0b00 => (Format::HighBytePair, 0),
        0b01 => (Format::Word { mask: 0xFFFF }, 0),
        0b10 => (Format::Word { mask: 0xFFFF }, 1),
        // The ten-bit format has no selector, so it shows the converter that has power.
        _ => (Format::Word { mask: 0xFFC0 }, usize::from(!is_active[0])),
    };
    let (full_scale, vrt) = if registers.bit(AFE, 0) { (1.2, 1.85) } else { (2.0, VRT) };
    let reference = if registers.bit(AFE, 3) {
        Reference::LineClamp
    } else if registers.bit(AFE, 1) {
        Reference::Level(clamp_dac(
            registers.field(AFE, 7, 4),
            registers.bit(AFE, 2).then_some(vrt),
        ))
    } else {
        Reference::Level(specimen.reference)
    };

    let mut setup = Setup::multiplexed(CONVERTERS[converter], reference, full_scale);
    setup.is_asleep = !registers.bit(SYSTEM, 0) || is_active == [false; 2];
    setup.format = format;
    setup.latency = 7;
    (setup.max_clock, setup.limits) = match registers.bit(SYSTEM, 3) {
        true => (Hertz(60e6), &LIMITS_60_MSPS),
        false => (Hertz(50e6), &LIMITS_50_MSPS),
    };
    for (input, amplifier) in setup.amplifiers.iter_mut().enumerate() {
        let address = FIRST_GAIN + 2 * input;
        let gain = registers.field(address + 1, 0, 0) << 8 | registers.get(address);
        if is_active[input / 3] {
            *amplifier = Amplifier {
                gain: 0.67 + f32::from(gain) * 5.35 / 511.0,
                offset: -0.29 + f32::from(registers.get(FIRST_OFFSET + input)) * 0.58 / 255.0,
            };
        }
    }
    setup.problem = first_problem([
        (odfm != 0b00 && !is_active[converter], "the AFE on the bus is powered down"),
        (odfm == 0b11 && is_active == [true; 2], "the ten-bit format needs one AFE powered down"),
    ]);
    setup
}
