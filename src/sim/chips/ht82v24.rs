//! The HT82V24: three channels, with Analog Devices or Wolfson clocking.

use super::datasheet::{
    ASSUMED_NOISE, Accuracy, Datasheet, Frame, sign_magnitude_offset, six_bit_gain,
};
use super::registers::{Register, Registers};
use super::setup::{Amplifier, Format, Pulse, Reference, Setup, Timing, first_problem};
use super::times::{ADC, Aperture, RESET, Times, VIDEO, selected_port};
use super::{ClockPin, Specimen};
use crate::sim::stopwatch::{Limit, at_least};
use crate::units::Hertz;

const CONFIG: usize = 0;
const MUX: usize = 1;
const RED_GAIN: usize = 2;
const RED_OFFSET: usize = 5;

/// The master clock cycles that a pixel needs in WM mode with CDS.
const CDS_CYCLES: usize = 6;

const CLOCK_HIGH: Limit = at_least(33, ADC.rise(), ADC.fall(), "ADCCLK's high time");
const CLOCK_LOW: Limit = at_least(33, ADC.fall(), ADC.rise(), "ADCCLK's low time");

/// The table's tADC2 is read as the AD9826's, so CDSCLK2 may fall before ADCCLK rises, or after.
static ADI_LIMITS: [Limit; 7] = [
    CLOCK_HIGH,
    CLOCK_LOW,
    at_least(15, RESET.rise(), RESET.fall(), "CDSCLK1's pulse"),
    at_least(15, VIDEO.rise(), VIDEO.fall(), "CDSCLK2's pulse"),
    at_least(5, VIDEO.rise(), ADC.rise(), "the time from CDSCLK2's rise to ADCCLK's"),
    at_least(30, VIDEO.fall(), ADC.fall(), "the time from CDSCLK2's fall to ADCCLK's"),
    at_least(30, VIDEO.fall(), RESET.rise(), "the time from CDSCLK2 to CDSCLK1"),
];

/// The table has no times for VSMP, so these are the WM8199's.
static WOLFSON_LIMITS: [Limit; 4] = [
    CLOCK_HIGH,
    CLOCK_LOW,
    at_least(5, RESET.either(), ADC.rise(), "VSMP's set-up time"),
    at_least(3, ADC.rise(), RESET.either(), "VSMP's hold time"),
];

static SERIAL_LIMITS: [Limit; 4] = selected_port(10);

pub const SHEET: Datasheet = Datasheet {
    model: "ht82v24",
    inputs: &["red", "green", "blue"],
    bus_pins: 8,
    frame: Frame::Selected { address_bits: 3, data_bits: 9, is_length_open: false },
    max_serial_rate: Some(Hertz(10e6)),
    times: Times {
        serial: &SERIAL_LIMITS,
        read_back: 10,
        output: 12,
        aperture: Aperture { before: 0, after: 5 },
        lockstep: None,
    },
    registers: &[
        Register::stored(0, 0x038, 0x1FF),
        Register::stored(1, 0x0C0, 0x1FF),
        Register::stored(2, 0, 0x03F),
        Register::stored(3, 0, 0x03F),
        Register::stored(4, 0, 0x03F),
        Register::stored(5, 0, 0x1FF),
        Register::stored(6, 0, 0x1FF),
        Register::stored(7, 0, 0x1FF),
    ],
    top_gain_bit: [3, 5],
    accuracy: Accuracy {
        gain_error: 0.05,
        offset_error: 0.150,
        inl: 32.0,
        noise: ASSUMED_NOISE,
        gains: [1.0, 6.0],
    },
    decode,
};

fn decode(registers: &Registers, specimen: &Specimen) -> Setup {
    let config = |bit| registers.bit(CONFIG, bit);
    let (is_wolfson, is_three_channel) = (config(8), config(5));
    let selected = if is_three_channel { 0b111 } else { registers.field(MUX, 6, 4) };
    let order = order(selected, registers.bit(MUX, 7));
    let reference = if config(4) { Reference::Reset } else { Reference::Level(specimen.reference) };

    let mut setup = Setup::multiplexed(order, reference, if config(1) { 3.0 } else { 2.0 });
    setup.is_asleep = config(2);
    setup.limits = &ADI_LIMITS;
    setup.max_clock = Hertz(1.0 / 66e-9);
    setup.format = match (is_wolfson, config(0)) {
        (false, false) => Format::Bytes,
        (false, true) => Format::HighByte,
        (true, true) => Format::SlowBytes,
        (true, false) => Format::Nibbles,
    };
    for (input, amplifier) in setup.amplifiers.iter_mut().take(3).enumerate() {
        *amplifier = Amplifier {
            gain: six_bit_gain(6.0, registers.get(RED_GAIN + input)),
            offset: sign_magnitude_offset(0.3, registers.get(RED_OFFSET + input)),
        };
    }
    setup.problem = first_problem([
        (
            !is_three_channel && matches!(selected, 0 | 0b111),
            "the MUX selects no channel, or three",
        ),
        (!is_wolfson && registers.get(MUX) & 0x10F != 0, "a WM bit of the MUX is set in ADI mode"),
        (is_wolfson && order.len() == 2, "WM mode has no two-channel format"),
        (setup.format == Format::Nibbles && order.len() > 1, "nibble output needs one channel"),
    ]);
    if is_wolfson {
        clock_as_wolfson(&mut setup, registers, specimen);
    }
    setup
}

/// ADCCLK becomes a master clock, and CDSCLK1 becomes VSMP. The times are the WM8199's.
fn clock_as_wolfson(setup: &mut Setup, registers: &Registers, specimen: &Specimen) {
    if setup.format == Format::Nibbles {
        setup.order = &setup.order[..1];
    }
    // Either format gives a byte in each cycle.
    let channels = setup.order.len();
    let least = if setup.reference == Reference::Reset { CDS_CYCLES } else { 2 * channels };
    let written_for = specimen.firmware_number("clocks-per-channel").map(|each| each * channels);
    let cycles = specimen.period_bytes.map(usize::from).or(written_for).unwrap_or(least);
    setup.cycles = cycles.max(2 * channels);
    let is_hurried = specimen.clock_idles && setup.cycles < least;
    setup.problem = setup.problem.or(is_hurried.then_some("CDS needs six master clocks a pixel"));
    setup.limits = &WOLFSON_LIMITS;
    // The first word comes after 16.5 cycles: in the second half of one, or read in the next.
    setup.latency = if setup.format == Format::Nibbles { 16 } else { 17 };
    setup.delay = if registers.bit(MUX, 8) { 4 } else { 0 };
    setup.timing = Timing::Pulsed(Pulse {
        pin: ClockPin::ResetSample,
        detects: Some(registers.bit(MUX, 3)),
        delay: registers.field(MUX, 2, 0).into(),
        reset_after: 2 + u32::from(registers.field(CONFIG, 7, 6)),
        min_cycles: least as u32,
    });
}

/// The inputs that the MUX's red, green and blue bits select.
fn order(selected: u16, is_red_first: bool) -> &'static [usize] {
    match (selected, is_red_first) {
        (0b111, true) => &[0, 1, 2],
        (0b111, false) => &[2, 1, 0],
        (0b110, true) => &[0, 1],
        (0b110, false) => &[1, 0],
        (0b101, true) => &[0, 2],
        (0b101, false) => &[2, 0],
        (0b011, true) => &[1, 2],
        (0b011, false) => &[2, 1],
        (0b010, _) => &[1],
        (0b001, _) => &[2],
        _ => &[0],
    }
}
