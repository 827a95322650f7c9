//! Pin-level models of the chips, each written from its datasheet.

use std::ops::Range;
use std::time::Duration;

use crate::board::WireFacts;

/// The most analog inputs that a chip has.
pub const MAX_INPUTS: usize = 6;

/// Volts on each analog input, in the order of [`ChipModel::inputs`].
pub type Voltages = [f32; MAX_INPUTS];

/// A digital input of a chip. All are low at power-on, but for a load line that is active low.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ChipPin {
    /// SCLK or SCK.
    SerialClock,
    /// SDATA, SDI or SD.
    SerialData,
    /// SLOAD, CS, SEN or SEB.
    SerialLoad,
    /// ADCCLK, DCLK or ADCK.
    AdcClock,
    /// CDSCLK1, which is also VSMP.
    ResetSample,
    /// CDSCLK2 or SH.
    VideoSample,
    /// RLC/ACYC or CLP.
    Clamp,
}

/// One particular chip, on one particular board.
#[derive(Debug, Clone)]
pub struct Unit {
    /// Draws its gain, offset and linearity errors, and its noise.
    pub seed: u64,
    /// Whether it has those errors and that noise.
    pub flaws: bool,
    /// How it settles what the datasheet leaves open.
    pub wire: WireFacts,
    /// Volts on its external reference pin: OFFSET, VRLC or BIAS.
    pub reference: f32,
    /// Whether a bridge keeps its clock running between read-outs.
    pub clock_idles: bool,
}

/// What the sensor puts on the analog inputs during one read-out that a bridge clocks.
pub struct Readout<'a> {
    /// Pixel periods in the read-out.
    pub periods: usize,
    /// Volts on each input while its video is valid, a value a period. Empty if it is grounded.
    pub video: [&'a [f32]; MAX_INPUTS],
    /// Volts on each input between pixels; `None` if the sensor just holds the previous pixel.
    pub reset: Option<Voltages>,
    /// The periods of the masked pixels, during which the bridge raises a line-clamp pin.
    pub masked: Range<usize>,
    /// The length of a pixel period.
    pub period: Duration,
}

/// A chip, as its pins show it.
pub trait ChipModel: Send {
    /// The names of its analog inputs.
    fn inputs(&self) -> &'static [&'static str];

    /// The level of the load line between frames.
    fn load_idles_high(&self) -> bool;

    /// A pin changes level at time `now`, while `analog` is on the inputs.
    fn edge(&mut self, pin: ChipPin, high: bool, now: Duration, analog: &Voltages);

    /// The level that the chip drives on the serial line that the host reads, if it drives it.
    fn serial_out(&self) -> Option<bool>;

    /// The host reads the pixel bus: bit `n` is pin D`n`.
    fn read_bus(&mut self) -> u16;

    /// The levels of the pixel bus, when it is read for another reason than its samples.
    fn peek_bus(&self) -> u16;

    /// A bridge clocks a whole read-out in the way that the chip's present mode needs, and then
    /// pulses an auto-cycle pin. Appends the bytes of `docs/bridge.md` to `out`: the same that
    /// clocking it edge by edge gives.
    fn convert(&mut self, readout: &Readout<'_>, out: &mut Vec<u8>);

    /// The supply dips: every register takes its power-on value.
    fn power_cycle(&mut self);

    /// Flips one bit of one register, as interference might.
    fn flip_bit(&mut self, address: u8, bit: u8);

    /// Whether the chip is powered down.
    fn is_asleep(&self) -> bool;

    /// The breaches of its protocol since the last call, in words.
    fn take_violations(&mut self) -> Vec<String>;
}
