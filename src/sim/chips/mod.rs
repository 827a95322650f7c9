//! Pin-level models of the chips, each written from its datasheet.
//!
//! A chip is a serial port, a register file, an analog chain and a clocked pipeline. What sets
//! the five apart is in a [`Datasheet`], one to a file.

mod analog;
mod batch;
mod clocked;
mod datasheet;
mod ht82v16;
mod ht82v24;
mod ht82v36;
mod ht82v42;
mod ht82v48;
mod registers;
mod serial;
mod setup;
mod times;

use afescan_client::spelling::{self, Unknown};

use self::analog::Chain;
use self::batch::Batch;
pub use self::batch::Readout;
use self::clocked::Pipeline;
use self::datasheet::Datasheet;
use self::registers::Registers;
use self::serial::Port;
use self::setup::{Format, Reference, Setup};
pub use self::times::Aperture;
use super::clock::Nanoseconds;
use super::stopwatch::Stopwatch;
use super::violations::Violations;
use crate::board::{Mode, WireFacts};
use crate::units::Hertz;

/// The most analog inputs that a chip has.
pub const MAX_INPUTS: usize = 6;
/// The longest latency that a model can have, in clock cycles.
pub const MAX_LATENCY: u32 = 64;

const DATASHEETS: [&Datasheet; 5] =
    [&ht82v16::SHEET, &ht82v24::SHEET, &ht82v36::SHEET, &ht82v42::SHEET, &ht82v48::SHEET];

/// Volts on each analog input, in the order of [`Chip::inputs`].
pub type Voltages = [f32; MAX_INPUTS];

/// An input of the serial port.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SerialPin {
    /// SCLK or SCK.
    Clock,
    /// SDATA, SDI or SD.
    Data,
    /// SLOAD, CS, SEN or SEB.
    Load,
}

/// An input that times conversions. All are low at power-on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ClockPin {
    /// ADCCLK, DCLK or ADCK.
    Adc,
    /// CDSCLK1, which is also VSMP.
    ResetSample,
    /// CDSCLK2 or SH.
    VideoSample,
    /// RLC/ACYC or CLP.
    Clamp,
}

/// One particular chip, on one particular board.
#[derive(Debug, Clone, Default)]
pub struct Specimen {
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
    /// The mode that a bridge's firmware was written for, which counts where no register tells.
    pub firmware: Mode,
    /// The bytes that the bridge has since been told to clock out of each pixel period.
    pub period_bytes: Option<u16>,
    /// The level that the last sampling pulse found on the clamp pin, if the host drives that.
    /// Otherwise a bridge or a wire holds it as the registers ask.
    pub clamp_level: Option<bool>,
}

impl Specimen {
    /// A number of the mode that a bridge's firmware was written for.
    fn firmware_number(&self, setting: &str) -> Option<usize> {
        self.firmware.get(setting)?.to_string().parse::<u8>().ok().map(usize::from)
    }
}

/// A chip, as its pins show it.
pub struct Chip {
    sheet: &'static Datasheet,
    specimen: Specimen,
    port: Port,
    registers: Registers,
    /// What the registers mean.
    setup: Setup,
    chain: Chain,
    pipeline: Pipeline,
    batch: Batch,
    clock_times: Stopwatch,
    /// When the pixel bus last took a word.
    launched: Nanoseconds,
    /// What the host has done that the datasheet forbids.
    pub violations: Violations,
}

impl Chip {
    /// A chip with this part number, just powered on.
    pub fn new(model: &str, specimen: Specimen) -> Result<Self, Unknown> {
        let sheet = DATASHEETS[spelling::choose(model, &DATASHEETS.map(|sheet| sheet.model))?];
        Ok(Self::with_registers(sheet, Registers::new(sheet.registers, specimen.seed), specimen))
    }

    /// Another like it, with the same registers, whose pins have not yet moved.
    pub fn twin(&self) -> Self {
        Self::with_registers(self.sheet, self.registers.clone(), self.specimen.clone())
    }

    fn with_registers(sheet: &'static Datasheet, registers: Registers, specimen: Specimen) -> Self {
        let setup = (sheet.decode)(&registers, &specimen);
        let mut chip = Self {
            sheet,
            port: Port::new(sheet.frame, &sheet.times, &specimen.wire),
            clock_times: Stopwatch::new(setup.limits),
            setup,
            registers,
            chain: Chain::new(&sheet.accuracy, &specimen),
            pipeline: Pipeline::default(),
            batch: Batch::default(),
            launched: 0,
            violations: Violations::default(),
            specimen,
        };
        chip.follow_registers();
        chip
    }

    /// A bridge begins to clock so many bytes out of each pixel period.
    pub fn expect_period_bytes(&mut self, bytes: Option<u16>) {
        if std::mem::replace(&mut self.specimen.period_bytes, bytes) != bytes {
            self.follow_registers();
        }
    }

    /// The names of its analog inputs.
    pub fn inputs(&self) -> &'static [&'static str] {
        self.sheet.inputs
    }

    /// The pins of its pixel bus.
    pub fn bus_pins(&self) -> u32 {
        self.sheet.bus_pins
    }

    /// Those of them that carry data in its present mode.
    pub fn word_bits(&self) -> usize {
        self.setup.format.word_bits()
    }

    /// How long its inputs must be steady around a sample.
    pub fn aperture(&self) -> Aperture {
        self.sheet.times.aperture
    }

    /// Whether it measures each pixel from a reset level, by CDS or by a clamp.
    pub fn takes_reset_level(&self) -> bool {
        self.setup.reference == Reference::Reset
    }

    /// Whether it is powered down.
    pub fn is_asleep(&self) -> bool {
        self.setup.is_asleep
    }

    /// The level of the load line between frames.
    pub fn load_idles_high(&self) -> bool {
        !self.port.is_strobed()
    }

    /// The host is about to clock the serial port at `rate`.
    pub fn expect_serial_rate(&mut self, rate: Hertz) {
        let is_legal = self.sheet.max_serial_rate.is_none_or(|limit| rate <= limit);
        self.violations.require(is_legal, "the serial clock is faster than the chip allows");
    }

    /// A pin of the serial port takes a level.
    pub fn set_serial(&mut self, pin: SerialPin, high: bool, now: Nanoseconds) {
        let write = self.port.set(pin, high, now, &self.registers, &mut self.violations);
        let Some(write) = write else { return };
        self.registers.write(write.address, write.value, &mut self.violations);
        if self.specimen.clock_idles {
            self.registers.finish_reset();
        }
        self.follow_registers();
    }

    /// The level that the chip drives on the serial line that the host reads, if it drives it.
    pub fn serial_out(&self) -> Option<bool> {
        if self.port.is_strobed() { Some(self.bus() & ht82v42::SDO != 0) } else { self.port.out() }
    }

    /// What the host reads on that line. Too soon after an edge, it is the bit before.
    pub fn read_serial(&mut self, now: Nanoseconds) -> Option<bool> {
        let stale = self.port.stale_bit(now);
        self.violations.require(stale.is_none(), "a register's bit was read before it was valid");
        stale.or(self.serial_out())
    }

    /// The levels of the pixel bus: bit `n` is pin D`n`.
    #[inline]
    pub fn bus(&self) -> u16 {
        let word = self.pipeline.word();
        match self.port.out() {
            Some(true) if self.port.is_strobed() => word | ht82v42::SDO,
            Some(false) if self.port.is_strobed() => word & !ht82v42::SDO,
            _ => word,
        }
    }

    /// The supply dips: every register takes its power-on value.
    pub fn power_cycle(&mut self) {
        self.registers = Registers::new(self.sheet.registers, self.specimen.seed);
        self.follow_registers();
    }

    /// Flips one bit of one register, as interference might. By default, the top bit of a gain.
    pub fn flip_bit(&mut self, address_and_bit: Option<[u8; 2]>) {
        let [address, bit] = address_and_bit.unwrap_or(self.sheet.top_gain_bit);
        self.registers.flip(address, bit);
        self.follow_registers();
    }

    fn follow_registers(&mut self) {
        let setup = (self.sheet.decode)(&self.registers, &self.specimen);
        if !std::ptr::eq(setup.limits, self.setup.limits) {
            self.clock_times = Stopwatch::new(setup.limits);
        }
        self.setup = setup;
        self.chain.adopt(&self.setup, self.specimen.wire.offset_inverted);
        // A word that is launched by a falling edge is read after the next rise.
        let early = usize::from(self.setup.format == Format::SlowBytes);
        self.pipeline.adopt(self.setup.delay_words(&self.specimen.wire) - early);
    }

    /// Flags whatever makes it wrong to convert now.
    #[inline]
    fn check_ready(&mut self) {
        self.violations.require(!self.setup.is_asleep, "pixels were clocked during power-down");
        let is_running = !self.registers.is_in_reset();
        self.violations.require(is_running, "pixels were clocked during a reset");
        if let Some(problem) = self.setup.problem {
            self.violations.record(problem);
        }
    }

    /// A sampling pulse finds the clamp pin at a level, which decides on the next reset level.
    #[inline]
    fn sample_clamp_pin(&mut self, high: bool) {
        if self.specimen.clamp_level == Some(!high) {
            self.specimen.clamp_level = Some(high);
            self.setup = (self.sheet.decode)(&self.registers, &self.specimen);
            self.chain.adopt(&self.setup, self.specimen.wire.offset_inverted);
        }
    }

    /// An auto-cycle pulse selects the next colour's gain and offset.
    fn cycle_color(&mut self) {
        if self.setup.auto_cycles {
            self.registers.next_color();
            self.follow_registers();
        }
    }
}
