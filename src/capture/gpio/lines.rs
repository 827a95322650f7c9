//! A board's clock outputs and its pixel bus, and what a call to them costs.

use std::sync::Arc;
use std::time::Duration;

use super::program::Call;
use crate::afe::SharedPins;
use crate::board::Board;
use crate::cancel::Cancel;
use crate::capture::{Error, Result};
use crate::timing::Line;
use crate::transport::{self, Clock, InputPin, Inputs, Levels, Outputs, Transport};

/// No call is taken to be quicker than this, however coarse the clock that times it.
const QUICKEST_CALL: Duration = Duration::from_nanos(10);

pub struct Lines {
    outputs: Arc<dyn Outputs>,
    bus: Arc<dyn Inputs>,
    clock: Arc<dyn Clock>,
    cancel: Cancel,
    /// The line that each output follows.
    follows: Vec<Line>,
    /// The levels of the outputs between read-outs.
    idle: Levels,
    /// The usual time of a call that sets the outputs, and of one that reads the bus.
    pub set_time: Duration,
    read_time: Duration,
    /// The shortest that any call has been seen to take.
    pub least_call: Duration,
}

impl Lines {
    /// Takes the pins, with the clocks at their idle levels.
    pub fn open(
        board: &Board,
        transport: &dyn Transport,
        cancel: Cancel,
    ) -> Result<(Self, SharedPins)> {
        let gpio = board.capture.gpio.as_ref().ok_or(Error::Missing("capture.gpio"))?;
        let wired =
            Line::all().flat_map(|line| line.pins(gpio).iter().map(move |pin| (line, pin.clone())));
        let (follows, pins): (Vec<_>, Vec<_>) = wired.unzip();
        let idle = board.sensor.clocking.idle.iter().map(|&line| Line::Sensor(line).bit());
        let idle = pin_levels(&follows, idle.fold(0, |all, bit| all | bit));
        let (outputs, bus) = (transport.outputs(&pins, idle)?, transport.inputs(&gpio.data)?);

        let is_data_in = |line| board.control.data_in.as_ref().is_some_and(|pin| pin.line == line);
        let data_in = gpio.data.iter().position(|pin| is_data_in(pin.line.clone()));
        let (lent, high) = (Arc::clone(&outputs), idle | pin_levels(&follows, Line::Adc.bit()));
        let shared = SharedPins {
            data_in: data_in.map(|index| InputPin::within(Arc::clone(&bus), index)),
            clock: Some(Box::new(move |cycles| {
                (0..cycles).try_for_each(|_| lent.set(high).and_then(|()| lent.set(idle)))
            })),
        };
        let clock = transport.clock();
        let [least_set, set_time] = measure(&*clock, || outputs.set(idle))?;
        let [least_read, read_time] = measure(&*clock, || bus.get().map(drop))?;
        let least_call = least_set.min(least_read).max(QUICKEST_CALL);
        Ok((
            Self { outputs, bus, clock, cancel, follows, idle, set_time, read_time, least_call },
            shared,
        ))
    }

    /// Whether a pin follows `line`.
    pub fn has(&self, line: Line) -> bool {
        self.follows.contains(&line)
    }

    /// The levels of the outputs that give the lines these `levels`.
    pub fn pin_levels(&self, levels: Levels) -> Levels {
        pin_levels(&self.follows, levels)
    }

    /// Puts every clock at its idle level.
    pub fn park(&self) -> Result<()> {
        Ok(self.outputs.set(self.idle)?)
    }

    /// Makes these `calls`, and shows `take` the number and the value of each word that is read.
    #[inline]
    pub fn play(&self, calls: &[Call], mut take: impl FnMut(usize, Levels)) -> Result<()> {
        for call in calls {
            match *call {
                Call::Set(levels) => self.outputs.set(levels)?,
                Call::Read(word) => take(word, self.bus.get()?),
                Call::Wait(time) => self.spin_until(self.clock.now() + time)?,
            }
        }
        Ok(())
    }

    /// Waits without giving up the processor, which might not come back in time.
    pub fn spin_until(&self, end: Duration) -> Result<()> {
        while self.clock.now() < end {
            self.cancel.check()?;
            self.bus.get()?;
        }
        Ok(())
    }

    /// How long these `calls` usually take.
    pub fn time_of(&self, calls: &[Call]) -> Duration {
        let time = |call: &Call| match *call {
            Call::Set(_) => self.set_time,
            Call::Read(_) => self.read_time,
            Call::Wait(time) => {
                let read = self.read_time.max(QUICKEST_CALL);
                read * time.div_duration_f64(read).ceil() as u32
            }
        };
        calls.iter().map(time).sum()
    }
}

fn pin_levels(follows: &[Line], levels: Levels) -> Levels {
    follows.iter().rev().fold(0, |pins, line| pins << 1 | u32::from(levels & line.bit() != 0))
}

/// The least and the median time of a `call`.
fn measure(clock: &dyn Clock, call: impl Fn() -> transport::Result<()>) -> Result<[Duration; 2]> {
    let mut times = [Duration::ZERO; 31];
    for time in &mut times {
        let before = clock.now();
        call()?;
        *time = clock.now() - before;
    }
    times.sort();
    Ok([times[0], times[times.len() / 2]])
}
