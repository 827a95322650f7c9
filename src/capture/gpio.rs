//! Capture with no bridge: the daemon makes every clock edge and reads every bus word.

use std::sync::Arc;
use std::time::Duration;

use super::gpio_program::{Call, ClockPins, Program};
use super::{Error, Plan, Result, Source};
use crate::afe::{SharedPins, clock};
use crate::board::{Board, LightKind, Sensor};
use crate::cancel::Cancel;
use crate::mechanics::Light;
use crate::transport::{Clock, InputPin, Inputs, Levels, Outputs, Transport};

/// The least width of the sensor's start pulse. CCD transfer gates need 1 µs.
const START_PULSE: Duration = Duration::from_micros(2);
/// How often a line is exposed before giving up on the scheduler.
const ATTEMPTS: u32 = 20;
/// After a longer pause than this, the dark current that has gathered is thrown away.
const LONGEST_PAUSE: Duration = Duration::from_millis(100);
/// Emptying the sensor must fit into an exposure with this factor to spare.
const FLUSH_MARGIN: f64 = 1.3;

pub struct Gpio {
    lines: Arc<dyn Outputs>,
    data: Arc<dyn Inputs>,
    pins: ClockPins,
    sensor: Sensor,
    light: LightKind,
    tolerance: f64,
    clock: Arc<dyn Clock>,
    cancel: Cancel,
    /// What one call to the lines costs.
    call_time: Duration,
    program: Program,
    exposures: Vec<Duration>,
    /// When the last read-out of this run ended.
    last_readout: Option<Duration>,
    retakes: u32,
}

impl Gpio {
    pub fn open(
        board: &Board,
        transport: &dyn Transport,
        cancel: Cancel,
    ) -> Result<(Self, SharedPins)> {
        let gpio = board.capture.gpio.as_ref().ok_or(Error::Missing("capture.gpio"))?;
        let pins = ClockPins::new(gpio);
        let (lines, data) = (transport.outputs(pins.list(), 0)?, transport.inputs(&gpio.data)?);
        let time = transport.clock();

        let is_data_in = |line| board.control.data_in.as_ref().is_some_and(|pin| pin.line == line);
        let data_in = gpio.data.iter().position(|pin| is_data_in(pin.line.clone()));
        let (clock_lines, adc) = (Arc::clone(&lines), pins.levels(clock::ADC));
        let shared = SharedPins {
            data_in: data_in.map(|index| InputPin::within(Arc::clone(&data), index)),
            clock: Some(Box::new(move |cycles| {
                (0..cycles).try_for_each(|_| clock_lines.set(adc).and_then(|()| clock_lines.set(0)))
            })),
        };
        let source = Self {
            call_time: measure_call(&*lines, &*time)?,
            lines,
            data,
            pins,
            sensor: board.sensor.clone(),
            light: board.light.kind,
            tolerance: gpio.exposure_tolerance,
            clock: time,
            cancel,
            program: Program::default(),
            exposures: Vec::new(),
            last_readout: None,
            retakes: 0,
        };
        Ok((source, shared))
    }

    fn set(&self, levels: Levels) -> Result<()> {
        Ok(self.lines.set(levels)?)
    }

    /// Raises the start pin, which moves the gathered charge into the sensor's shift register.
    fn begin_transfer(&self) -> Result<()> {
        self.set(self.pins.start())
    }

    fn end_transfer(&self) -> Result<()> {
        self.clock.sleep(START_PULSE);
        self.cycle_sensor(self.pins.start(), self.sensor.start_clocks as usize)?;
        self.set(0)
    }

    /// Clocks the sensor alone, with the `held` lines high.
    fn cycle_sensor(&self, held: Levels, cycles: usize) -> Result<()> {
        let high = held | self.pins.levels(clock::SENSOR);
        (0..cycles).try_for_each(|_| {
            self.cancel.check()?;
            self.set(high)?;
            self.set(held)
        })
    }

    fn flush_cycles(&self) -> usize {
        self.sensor.periods() * self.sensor.clocks_per_pixel as usize
    }

    /// Throws away what a transfer has brought, at two calls a clock and no conversion.
    fn flush(&self) -> Result<()> {
        self.end_transfer()?;
        self.cycle_sensor(0, self.flush_cycles())
    }

    /// Exposes once, up to the transfer. Gives the longest that the exposure can have been.
    fn try_exposure(&self, phase: usize, light: &Light, wanted: Duration) -> Result<Duration> {
        let before = self.clock.now();
        match self.light {
            // Under a lamp the sensor gathers light from one transfer to the next.
            LightKind::Lamp => {
                self.begin_transfer()?;
                let end = self.clock.now() + wanted;
                self.flush()?;
                self.cancel.sleep_until(&*self.clock, end)?;
                self.begin_transfer()?;
                Ok(self.clock.now() - before)
            }
            LightKind::Leds => {
                light.flash(Some(phase))?;
                let waited = self.cancel.sleep_until(&*self.clock, self.clock.now() + wanted);
                light.flash(None)?;
                let taken = self.clock.now() - before;
                waited?;
                self.begin_transfer().map(|()| taken)
            }
        }
    }

    /// Exposes until the scheduler lets an exposure end on time.
    fn expose(&mut self, phase: usize, light: &Light) -> Result<()> {
        let wanted = self.exposures[phase];
        // The two calls that bound an exposure always count towards it.
        let longest = wanted.mul_f64(1.0 + self.tolerance) + 3 * self.call_time;
        let has_paused = self.last_readout.is_none_or(|at| self.clock.now() - at > LONGEST_PAUSE);
        if self.light == LightKind::Leds && has_paused {
            self.begin_transfer()?;
            self.flush()?;
        }
        let mut taken = Duration::ZERO;
        for _ in 0..ATTEMPTS {
            taken = self.try_exposure(phase, light, wanted)?;
            if taken <= longest {
                return self.end_transfer();
            }
            self.retakes += 1;
            self.flush()?;
        }
        Err(Error::Overexposed { wanted: wanted.into(), taken: taken.into(), attempts: ATTEMPTS })
    }

    fn clock_out(&self, readout: &mut [u8]) -> Result<()> {
        let program = &self.program;
        for (period, bytes) in readout.chunks_exact_mut(program.period_bytes()).enumerate() {
            self.cancel.check()?;
            bytes.fill(0);
            for call in program.calls(period) {
                match *call {
                    Call::Set(levels) => self.set(levels)?,
                    Call::Read(word) => program.store(word, self.data.get()?, bytes),
                }
            }
        }
        program.after_readout().iter().try_for_each(|&levels| self.set(levels))
    }
}

impl Source for Gpio {
    fn shortest_exposure(&self) -> Duration {
        match self.light {
            LightKind::Lamp => {
                let calls = 2 * (self.flush_cycles() as u32 + self.sensor.start_clocks + 1);
                (self.call_time * calls + START_PULSE).mul_f64(FLUSH_MARGIN)
            }
            LightKind::Leds => self.call_time.mul_f64(self.tolerance.recip()),
        }
    }

    fn start(&mut self, plan: &Plan) -> Result<()> {
        self.program = Program::new(plan, &self.pins, self.sensor.clocks_per_pixel);
        self.exposures.clone_from(&plan.exposures);
        (self.last_readout, self.retakes) = (None, 0);
        Ok(())
    }

    fn read(&mut self, phase: usize, light: &Light, readout: &mut [u8]) -> Result<()> {
        self.expose(phase, light)?;
        self.clock_out(readout)?;
        self.last_readout = Some(self.clock.now());
        Ok(())
    }

    fn verify(&mut self) -> Result<()> {
        if self.retakes > 0 {
            tracing::info!(self.retakes, "exposures ran long, and were taken again");
        }
        Ok(())
    }

    fn stop(&mut self) -> Result<()> {
        self.set(0)
    }
}

/// The median time of a call that changes nothing.
fn measure_call(lines: &dyn Outputs, clock: &dyn Clock) -> Result<Duration> {
    let mut times = [Duration::ZERO; 31];
    for time in &mut times {
        let before = clock.now();
        lines.set(0)?;
        *time = clock.now() - before;
    }
    times.sort();
    Ok(times[times.len() / 2])
}
