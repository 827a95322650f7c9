//! The serial port: frames over spidev, or clocked by hand on GPIO.

use std::slice;
use std::sync::Arc;
use std::time::Duration;

use super::error::{Error, Result};
use super::frame::{Frame, Load};
use super::register::bits_if;
use crate::board::{Board, ControlKind};
use crate::transport::{self, Clock, InputPin, Levels, Outputs, Spi, Transport};
use crate::units::Hertz;

/// Twice the two cycles of the ADC clock that a reset lasts.
const RESET_CYCLES: u32 = 4;

/// Every SPI transfer is two bytes, which any controller can send.
const SPI_BITS: u32 = 16;

const SERIAL_CLOCK: Levels = 1 << 0;
const SERIAL_DATA: Levels = 1 << 1;

/// Gives some cycles of the chip's ADC clock.
pub type ClockCycles = Box<dyn Fn(u32) -> transport::Result<()> + Send>;

/// Pins that the capture path holds and the control port also needs.
#[derive(Default)]
pub struct SharedPins {
    /// The chip's serial output, if it is a pin of the pixel bus.
    pub data_in: Option<InputPin>,
    /// The ADC clock, unless a bridge keeps it running.
    pub clock: Option<ClockCycles>,
}

/// What shifts the bits.
enum Shifter {
    Spi(Box<dyn Spi>),
    Gpio { lines: Arc<dyn Outputs>, data_in: Option<InputPin> },
}

pub struct Port {
    frame: Frame,
    shifter: Shifter,
    /// The load line, unless it is the SPI chip select.
    load: Option<Arc<dyn Outputs>>,
    half_period: Duration,
    adc_clock: Option<ClockCycles>,
    /// No cycle of a bridge's ADC clock takes longer than this.
    pixel_period: Duration,
    time: Arc<dyn Clock>,
}

impl Port {
    pub fn open(
        board: &Board,
        frame: Frame,
        transport: &dyn Transport,
        shared: SharedPins,
    ) -> Result<Self> {
        let control = &board.control;
        let missing = |key| Error::at(key, "this is missing, and the control port needs it");
        let load = (control.load.as_ref())
            .map(|pin| transport.outputs(slice::from_ref(pin), idle_level(frame)))
            .transpose()?;
        let shifter = match control.kind {
            ControlKind::Spi => {
                let device = control.device.as_ref().ok_or_else(|| missing("control.device"))?;
                let limit = frame.read_limit.filter(|_| control.read_back).map(f64::from);
                let speed = Hertz(control.speed.0.min(limit.unwrap_or(f64::INFINITY)));
                Shifter::Spi(transport.spi(device, speed)?)
            }
            ControlKind::Gpio => {
                let clock = control.clock.clone().ok_or_else(|| missing("control.clock"))?;
                let data = control.data.clone().ok_or_else(|| missing("control.data"))?;
                let data_in = match shared.data_in {
                    None => InputPin::open_optional(transport, control.data_in.as_ref())?,
                    lent => lent,
                };
                Shifter::Gpio { lines: transport.outputs(&[clock, data], 0)?, data_in }
            }
        };
        let bridge = board.capture.active_bridge();
        Ok(Self {
            frame,
            shifter,
            load,
            half_period: control.speed.period() / 2,
            adc_clock: shared.clock,
            pixel_period: bridge.map(|bridge| bridge.pixel_rate.period()).unwrap_or_default(),
            time: transport.clock(),
        })
    }

    pub fn frame(&self) -> Frame {
        self.frame
    }

    /// Changes to another frame, unless the board lacks the load line for it.
    pub fn try_frame(&mut self, frame: Frame) -> Result<bool> {
        if frame.load == Load::PulseAfterFrame && self.load.is_none() {
            return Ok(false);
        }
        self.frame = frame;
        self.set_load(idle_level(frame)).map(|()| true)
    }

    pub fn write(&mut self, address: u8, value: u16) -> Result<()> {
        self.send(self.frame.write(address, value), false).map(drop)
    }

    pub fn read(&mut self, address: u8) -> Result<u16> {
        let frame = self.frame;
        let answer = match frame.load {
            Load::LowDuringFrame => self.send(frame.read(address), true)?,
            Load::PulseAfterFrame => {
                self.send(frame.read(address), false)?;
                // The value is the first bits of a whole frame, which keeps a decoder in step.
                let clocks = if let Shifter::Spi(_) = self.shifter { SPI_BITS } else { frame.bits };
                self.shift(0, clocks, true)? >> (clocks - frame.data_bits)
            }
        };
        Ok(answer & frame.data_mask())
    }

    /// Lets the ADC clock run for as long as a reset needs.
    pub fn finish_reset(&self) -> Result<()> {
        match &self.adc_clock {
            Some(cycles) => cycles(RESET_CYCLES)?,
            None => self.wait(self.pixel_period * RESET_CYCLES),
        }
        Ok(())
    }

    pub fn wait(&self, duration: Duration) {
        self.time.sleep(duration);
    }

    fn send(&mut self, word: u16, listens: bool) -> Result<u16> {
        match self.frame.load {
            Load::LowDuringFrame => {
                self.set_load(0)?;
                let answer = self.shift(word, self.frame.bits, listens);
                self.set_load(1)?;
                answer
            }
            Load::PulseAfterFrame => {
                let answer = self.shift(word, self.frame.bits, listens)?;
                self.set_load(1)?;
                self.set_load(0).map(|()| answer)
            }
        }
    }

    /// Half a clock period on either side covers every chip's setup, hold and pulse times.
    fn set_load(&self, level: Levels) -> Result<()> {
        if let Some(load) = &self.load {
            self.wait(self.half_period);
            load.set(level)?;
            self.wait(self.half_period);
        }
        Ok(())
    }

    /// Clocks out the low `bits` of `word`, and gives the bits that came back if it `listens`.
    fn shift(&mut self, word: u16, bits: u32, listens: bool) -> Result<u16> {
        match &mut self.shifter {
            Shifter::Spi(spi) => {
                // A chip that counts clocks from the fall of its load line gets the spare ones
                // last; one that keeps the latest bits gets them first.
                let spare = SPI_BITS - bits;
                let padding = if self.frame.load == Load::LowDuringFrame { spare } else { 0 };
                let mut bytes = (word << padding).to_be_bytes();
                spi.transfer(&mut bytes)?;
                Ok(u16::from_be_bytes(bytes) >> padding)
            }
            Shifter::Gpio { lines, data_in } => {
                let mut answer = 0;
                for bit in (0..bits).rev() {
                    let data = if word >> bit & 1 == 1 { SERIAL_DATA } else { 0 };
                    for levels in [data, data | SERIAL_CLOCK] {
                        lines.set(levels)?;
                        self.time.sleep(self.half_period);
                    }
                    if let Some(pin) = data_in.as_ref().filter(|_| listens) {
                        answer |= bits_if(pin.is_active()?, 1 << bit);
                    }
                }
                lines.set(0)?;
                Ok(answer)
            }
        }
    }
}

fn idle_level(frame: Frame) -> Levels {
    Levels::from(frame.load == Load::LowDuringFrame)
}
