//! The HT82V16: three channels, with no power-down and no power-on values.

use super::Specimen;
use super::datasheet::{ASSUMED_NOISE, Accuracy, Datasheet, Frame};
use super::registers::{Register, Registers};
use super::setup::{Amplifier, Reference, Setup, Timing, first_problem};
use super::times::{ADC, Aperture, RESET, Times, VIDEO, selected_port};
use crate::sim::stopwatch::{Limit, at_least};
use crate::units::Hertz;

const CONFIG: usize = 0;
const RED_GAIN: usize = 1;
const RED_OFFSET: usize = 4;
const COLOR_INDEX: usize = 7;

const THREE_CHANNEL_ORDERS: [&[usize]; 6] =
    [&[0, 1, 2], &[0, 2, 1], &[1, 0, 2], &[1, 2, 0], &[2, 0, 1], &[2, 1, 0]];
const ONE_CHANNEL_ORDERS: [&[usize]; 3] = [&[0], &[1], &[2]];

/// The table has only typical times, which are taken as the least.
static THREE_CHANNEL_LIMITS: [Limit; 6] = limits(500, 85);
static ONE_CHANNEL_LIMITS: [Limit; 6] = limits(200, 80);

const fn limits(pixel: u64, recovery: u64) -> [Limit; 6] {
    [
        at_least(pixel, VIDEO.rise(), VIDEO.rise(), "the pixel period"),
        at_least(166, ADC.rise(), ADC.rise(), "ADCCLK's period"),
        at_least(50, RESET.rise(), RESET.fall(), "CDSCLK1's pulse"),
        at_least(50, VIDEO.rise(), VIDEO.fall(), "CDSCLK2's pulse"),
        at_least(20, RESET.fall(), VIDEO.rise(), "the time from CDSCLK1 to CDSCLK2"),
        at_least(recovery, VIDEO.fall(), RESET.rise(), "the time from CDSCLK2 to CDSCLK1"),
    ]
}

static SERIAL_LIMITS: [Limit; 4] = selected_port(5);

pub const SHEET: Datasheet = Datasheet {
    model: "ht82v16",
    inputs: &["red", "green", "blue"],
    bus_pins: 8,
    frame: Frame::Selected { address_bits: 3, data_bits: 8, is_length_open: true },
    max_serial_rate: None,
    times: Times {
        serial: &SERIAL_LIMITS,
        read_back: 3,
        output: 25,
        aperture: Aperture { before: 0, after: 10 },
        lockstep: None,
    },
    registers: &[
        Register::undefined(0, 0xFF),
        Register::undefined(1, 0xDF),
        Register::undefined(2, 0xDF),
        Register::undefined(3, 0xDF),
        Register::undefined(4, 0xFF),
        Register::undefined(5, 0xFF),
        Register::undefined(6, 0xFF),
        Register::undefined(7, 0x1F),
    ],
    top_gain_bit: [2, 7],
    // The datasheet gives no gain or offset error.
    accuracy: Accuracy {
        gain_error: 0.0,
        offset_error: 0.0,
        inl: 4.5,
        noise: ASSUMED_NOISE,
        gains: [1.0, 6.0],
    },
    decode,
};

/// An external VREF (bit 3) is taken to equal the internal one.
fn decode(registers: &Registers, specimen: &Specimen) -> Setup {
    let config = |high, low| registers.field(CONFIG, high, low);
    let (sensor, clamp, channels) = (config(7, 6), config(5, 4), config(2, 1));
    let order = match channels {
        0b01 => ONE_CHANNEL_ORDERS.get(usize::from(registers.field(COLOR_INDEX, 1, 0))),
        _ => THREE_CHANNEL_ORDERS.get(usize::from(registers.field(COLOR_INDEX, 4, 2))),
    };
    let reference = match sensor {
        0b00 => Reference::Reset,
        _ if registers.bit(CONFIG, 0) => Reference::Level(specimen.reference),
        0b01 => Reference::Level(1.4),
        _ => Reference::Level(0.0),
    };

    let mut setup = Setup::multiplexed(order.unwrap_or(&THREE_CHANNEL_ORDERS[0]), reference, 4.0);
    (setup.timing, setup.max_clock, setup.limits) = match setup.order.len() {
        1 => (Timing::SelfClocked, Hertz(5e6), &ONE_CHANNEL_LIMITS),
        _ => (Timing::AfterFall, Hertz(6e6), &THREE_CHANNEL_LIMITS),
    };
    for (input, amplifier) in setup.amplifiers.iter_mut().take(3).enumerate() {
        let gain = |high, low| f32::from(registers.field(RED_GAIN + input, high, low));
        *amplifier = Amplifier {
            gain: (1.0 + gain(7, 6) / 1.5) * (1.0 + gain(4, 0) / 31.0),
            offset: (f32::from(registers.get(RED_OFFSET + input)) - 128.0) * 0.2 / 128.0,
        };
    }
    setup.problem = first_problem([
        (sensor == 0b11, "the sensor mode is a reserved one"),
        (matches!(clamp, 0b00 | 0b11), "the clamp mode is a reserved one"),
        (sensor != 0b00 && clamp == 0b01, "the pixel clamp is on in a mode without CDS"),
        (channels > 0b01, "the channel mode is a reserved one"),
        (order.is_none(), "the colour index is a reserved one"),
    ]);
    setup
}
