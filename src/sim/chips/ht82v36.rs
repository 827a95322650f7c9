//! The HT82V36: one channel.

use super::Specimen;
use super::datasheet::{
    ASSUMED_NOISE, Accuracy, Datasheet, Frame, sign_magnitude_offset, six_bit_gain,
};
use super::registers::{Register, Registers};
use super::setup::{Amplifier, Format, Reference, Setup};
use super::times::{ADC, Aperture, RESET, Times, VIDEO, selected_port};
use crate::sim::stopwatch::{Limit, at_least};
use crate::units::Hertz;

const CONFIG: usize = 0;
const GAIN: usize = 3;
const OFFSET: usize = 6;

static CDS_LIMITS: [Limit; 8] = limits(20);
static SHA_LIMITS: [Limit; 8] = limits(40);

const fn limits(video_pulse: u64) -> [Limit; 8] {
    [
        at_least(166, ADC.rise(), ADC.rise(), "ADCCLK's period"),
        at_least(80, ADC.rise(), ADC.fall(), "ADCCLK's high time"),
        at_least(80, ADC.fall(), ADC.rise(), "ADCCLK's low time"),
        at_least(20, RESET.rise(), RESET.fall(), "CDSCLK1's pulse"),
        at_least(video_pulse, VIDEO.rise(), VIDEO.fall(), "CDSCLK2's pulse"),
        at_least(60, VIDEO.fall(), ADC.fall(), "the time from CDSCLK2's fall to ADCCLK's"),
        at_least(2, ADC.fall(), RESET.rise(), "the time from ADCCLK's fall to CDSCLK1"),
        at_least(2, ADC.fall(), VIDEO.rise(), "the time from ADCCLK's fall to CDSCLK2"),
    ]
}

static SERIAL_LIMITS: [Limit; 4] = selected_port(10);

pub const SHEET: Datasheet = Datasheet {
    model: "ht82v36",
    inputs: &["mono"],
    bus_pins: 8,
    frame: Frame::Selected { address_bits: 3, data_bits: 9, is_length_open: false },
    max_serial_rate: Some(Hertz(10e6)),
    times: Times {
        serial: &SERIAL_LIMITS,
        read_back: 10,
        output: 8,
        aperture: Aperture { before: 0, after: 5 },
        lockstep: None,
    },
    registers: &[
        Register::stored(0, 0x078, 0x01F),
        Register::stored(3, 0, 0x03F),
        Register::stored(6, 0, 0x1FF),
    ],
    top_gain_bit: [3, 5],
    accuracy: Accuracy {
        // The gain error is "TBD", but the full scale of 1.4 V may be as low as 1.3 V.
        gain_error: 0.07,
        offset_error: 0.100,
        inl: 16.0,
        noise: ASSUMED_NOISE,
        gains: [1.0, 5.85],
    },
    decode,
};

/// The output delay (bit 1) is taken to be less than a clock phase, so no host can see it.
fn decode(registers: &Registers, specimen: &Specimen) -> Setup {
    let config = |bit| registers.bit(CONFIG, bit);
    let reference = if config(4) { Reference::Reset } else { Reference::Level(specimen.reference) };
    let mut setup = Setup::multiplexed(&[0], reference, 1.4);
    setup.is_asleep = config(2);
    setup.format = if config(0) { Format::HighByte } else { Format::Bytes };
    setup.max_clock = Hertz(1.0 / 166e-9);
    setup.limits = if config(4) { &CDS_LIMITS } else { &SHA_LIMITS };
    setup.amplifiers[0] = Amplifier {
        gain: six_bit_gain(5.85, registers.get(GAIN)),
        offset: sign_magnitude_offset(0.2, registers.get(OFFSET)),
    };
    setup
}
