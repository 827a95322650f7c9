//! The HT82V42: one input with three banks of gain and offset, and a bus of four bits.

use super::datasheet::{Accuracy, Datasheet, Frame, VRT, clamp_dac};
use super::registers::{Register, Registers, Role};
use super::setup::{Amplifier, Format, Pulse, Reference, Setup, Timing, first_problem};
use super::times::{ADC, Aperture, CLAMP, SCLK, SDATA, SLOAD, Times, VIDEO};
use super::{ClockPin, Specimen};
use crate::board::WireFacts;
use crate::sim::stopwatch::{Limit, at_least};
use crate::units::Hertz;

/// OD3, which also carries read-back.
pub const SDO: u16 = 1 << 3;
/// The DCLK cycles in a pixel of mode 2, which has its own latency and nibble order.
pub const FAST_CYCLES: usize = 3;

const SETUP_1: usize = 0x01;
const SETUP_2: usize = 0x02;
const SETUP_3: usize = 0x03;
const SETUP_4: usize = 0x06;
const SETUP_5: usize = 0x08;
const SETUP_6: usize = 0x09;
const RED_OFFSET: usize = 0x20;
const RED_GAIN: usize = 0x28;

static LIMITS: [Limit; 6] = [
    // These are 16.6 ns, which edges at whole nanoseconds may show as 16.
    at_least(16, ADC.rise(), ADC.fall(), "DCLK's high time"),
    at_least(16, ADC.fall(), ADC.rise(), "DCLK's low time"),
    at_least(6, VIDEO.either(), ADC.rise(), "CDSCLK2's set-up time"),
    at_least(3, ADC.rise(), VIDEO.either(), "CDSCLK2's hold time"),
    at_least(6, CLAMP.either(), ADC.rise(), "RLC/ACYC's set-up time"),
    at_least(3, ADC.rise(), CLAMP.either(), "RLC/ACYC's hold time"),
];

static SERIAL_LIMITS: [Limit; 7] = [
    at_least(19, SCLK.rise(), SCLK.fall(), "SCK's high time"),
    at_least(19, SCLK.fall(), SCLK.rise(), "SCK's low time"),
    at_least(6, SDATA.either(), SCLK.rise(), "the serial data's set-up time"),
    at_least(6, SCLK.rise(), SDATA.either(), "the serial data's hold time"),
    at_least(12, SCLK.either(), SLOAD.rise(), "the time from SCK to SEN"),
    at_least(12, SLOAD.fall(), SCLK.rise(), "the time from SEN to SCK"),
    at_least(25, SLOAD.rise(), SLOAD.fall(), "SEN's pulse"),
];

pub const SHEET: Datasheet = Datasheet {
    model: "ht82v42",
    inputs: &["mono"],
    bus_pins: 4,
    frame: Frame::Strobed,
    max_serial_rate: Some(Hertz(1.0 / 37.6e-9)),
    times: Times {
        serial: &SERIAL_LIMITS,
        read_back: 30,
        output: 16,
        aperture: Aperture { before: 10, after: 3 },
        lockstep: None,
    },
    registers: &[
        Register::stored(0x01, 0x0F, 0x73),
        Register::stored(0x02, 0x23, 0xEC),
        Register::stored(0x03, 0x1F, 0x3F),
        Register::special(0x04, 0x00, Role::Reset),
        Register::special(0x05, 0x00, Role::ColorReset),
        Register::stored(0x06, 0x05, 0x3B),
        Register::special(0x07, 0x41, Role::Fixed),
        Register::stored(0x08, 0x00, 0x1F),
        Register::stored(0x09, 0x00, 0x80),
        Register::special(0x0A, 0x01, Role::Fixed),
        Register::special(0x0B, 0x01, Role::Fixed),
        Register::special(0x0C, 0x01, Role::Fixed),
        Register::stored(0x20, 0x80, 0xFF),
        Register::stored(0x21, 0x80, 0xFF),
        Register::stored(0x22, 0x80, 0xFF),
        Register::special(0x23, 0x80, Role::Broadcast),
        Register::stored(0x28, 0x5C, 0xFF),
        Register::stored(0x29, 0x5C, 0xFF),
        Register::stored(0x2A, 0x5C, 0xFF),
        Register::special(0x2B, 0x5C, Role::Broadcast),
    ],
    top_gain_bit: [0x28, 7],
    accuracy: Accuracy {
        gain_error: 0.02,
        offset_error: 0.050,
        inl: 50.0,
        noise: [7.0, 18.0],
        gains: [0.669, 8.087],
    },
    decode,
};

fn decode(registers: &Registers, specimen: &Specimen) -> Setup {
    let (is_mode_3, is_cds) = (registers.bit(SETUP_1, 6), registers.bit(SETUP_1, 1));
    let cdsref = u32::from(registers.field(SETUP_3, 5, 4));
    let detects = registers.bit(SETUP_5, 0).then_some(registers.bit(SETUP_5, 4));
    let auto_cycles = registers.field(SETUP_4, 1, 0) == 0b11;
    let intm = usize::from(registers.field(SETUP_4, 5, 4));
    let color = if auto_cycles { registers.color() } else { intm };
    let zero = match registers.field(SETUP_1, 5, 4) {
        0b10 => 65535.0,
        0b11 => 0.0,
        _ => 32767.0,
    };
    let is_inverted = registers.bit(SETUP_2, 2);

    // RLCINT stands in for the RLC/ACYC pin only while that is busy with the colours.
    let rlcint = registers.bit(SETUP_4, 3);
    let clamps = specimen.clamp_level.filter(|_| !auto_cycles).unwrap_or(rlcint);

    let mut setup = Setup::multiplexed(&[0], reference(registers, specimen, clamps), 2.0);
    setup.is_asleep = !registers.bit(SETUP_1, 0);
    setup.input_sign = 1.0;
    setup.zero = if is_inverted { 65535.0 - zero } else { zero };
    setup.codes_per_volt *= if is_inverted { -1.0 } else { 1.0 };
    setup.amplifiers[0] = Amplifier {
        gain: 186.0 / (278.0 - f32::from(registers.get(RED_GAIN + color))),
        offset: 0.315 * (f32::from(registers.get(RED_OFFSET + color)) - 127.5) / 127.5,
    };
    setup.format = Format::Nibbles;
    setup.cycles = if is_mode_3 { 2 } else { bridge_cycles(specimen) };
    setup.max_clock = Hertz(1.0 / 33.3e-9);
    setup.limits = &LIMITS;
    setup.latency = 16;
    setup.delay = 2 * u32::from(registers.field(SETUP_2, 7, 6));
    setup.timing = Timing::Pulsed(Pulse {
        pin: ClockPin::VideoSample,
        detects,
        delay: if detects.is_some() { registers.field(SETUP_5, 3, 1).into() } else { 0 },
        reset_after: 2 + cdsref,
        // Mode 2 needs CDSREF to be 00.
        min_cycles: match (is_mode_3, cdsref) {
            (true, _) => 2,
            (false, 0) => 3,
            (false, _) => 6,
        },
    });
    setup.auto_cycles = auto_cycles;
    setup.monitors_clocks = registers.bit(SETUP_6, 7);
    let is_fast = specimen.clock_idles && setup.cycles == FAST_CYCLES;
    setup.problem = first_problem([
        (is_mode_3 && is_cds, "mode 3 cannot do CDS"),
        (is_fast && cdsref != 0, "mode 2 needs CDSREF to be 00"),
        (
            rlcint && !clamps,
            "RLCINT asks for the clamp, but without auto-cycling RLC/ACYC must be high",
        ),
        (!auto_cycles && intm == 0b11, "INTM selects a reserved colour"),
    ]);
    setup
}

/// Modes 1, 2 and 4 differ only in how they are clocked.
fn bridge_cycles(specimen: &Specimen) -> usize {
    // Each cycle gives two nibbles. Two cycles are mode 3, which a register chooses.
    if let Some(bytes @ 3..) = specimen.period_bytes {
        return bytes.into();
    }
    match specimen.firmware_number("mode") {
        Some(2) => FAST_CYCLES,
        Some(4) => specimen.firmware_number("slow-ratio").unwrap_or(0).max(8),
        _ => 6,
    }
}

fn reference(registers: &Registers, specimen: &Specimen, clamps: bool) -> Reference {
    // The reset-level clamp ties that level to VRLC, so it is what the video is measured from.
    if registers.bit(SETUP_1, 1) || clamps {
        Reference::Reset
    } else if registers.bit(SETUP_2, 3) {
        Reference::Level(specimen.reference)
    } else {
        Reference::Level(clamp_dac(
            registers.field(SETUP_3, 3, 0),
            registers.bit(SETUP_2, 5).then_some(VRT),
        ))
    }
}

/// The nibbles by which mode 2 is later: 23.5 cycles for 16.5, and three to a step of DEL for two.
pub fn fast_mode_delay(setup: &Setup, wire: &WireFacts) -> usize {
    let latency = if wire.latency.is_none() { 7 } else { 0 };
    2 * (latency + setup.delay as usize / 2)
}

/// What the clock monitor shows in one `cycle` of a pixel that has so many `cycles`.
pub fn monitor(pulse: Pulse, cycle: u32, cycles: u32) -> u16 {
    let conversion = if cycles == FAST_CYCLES as u32 { 3 } else { 2 };
    let since_video = cycle.checked_sub(1).unwrap_or(cycles.saturating_sub(1));
    let levels = [
        cycle == 0,
        cycle == 1,
        cycle.is_multiple_of(conversion),
        since_video == pulse.reset_after,
    ];
    levels.into_iter().fold(0, |word, high| word << 1 | u16::from(high))
}
