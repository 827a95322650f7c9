//! The simulated scanner, line by line as the guest's GPIO chip sees it.

use std::path::Path;
use std::sync::Arc;

use afescan::board::{Board, CaptureKind};
use afescan::sim::Simulator;
use afescan::transport::{Inputs, Line, Outputs, Pin, Transport};

use crate::Result;
use crate::bridge::Bridge;
use crate::wiring::{self, Wiring};

/// An emulated guest keeps no useful time. So the simulator's clock stands still, but for one
/// `exposure.initial` before each rise of these pins.
const PACEMAKERS: [&str; 2] = ["capture.gpio.sensor-start", "motion.motor.step"];

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Direction {
    #[default]
    Unused,
    Output,
    Input,
}

/// One line of the guest's chip.
#[derive(Default)]
struct State {
    direction: Direction,
    /// The level that it has, or will have, as an output.
    is_high: bool,
    output: Option<Arc<dyn Outputs>>,
    input: Option<Arc<dyn Inputs>>,
}

pub struct Bench {
    board: Board,
    simulator: Simulator,
    wiring: Wiring,
    lines: Vec<State>,
    /// The mutex is for the vhost crate, which wants to share the bench between threads.
    bridge: Option<std::sync::Mutex<Bridge>>,
    failures: Vec<String>,
}

impl Bench {
    pub fn new(mut board: Board, serial_socket: &Path) -> Result<Self> {
        let wiring = wiring::connect(&mut board)?;
        let simulator = Simulator::new(&board)?;
        let stream =
            board.capture.stream.as_ref().filter(|_| board.capture.kind == CaptureKind::Stream);
        let bridge =
            stream.map(|stream| Bridge::new(&simulator, stream, serial_socket)).transpose()?;
        let lines = wiring.iter().map(|_| State::default()).collect();
        Ok(Self {
            board,
            simulator,
            wiring,
            lines,
            bridge: bridge.map(Into::into),
            failures: Vec::new(),
        })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.wiring.iter().map(|line| wiring::name(line.as_ref()))
    }

    pub fn direction(&self, offset: usize) -> Option<Direction> {
        self.lines.get(offset).map(|state| state.direction)
    }

    pub fn set_direction(&mut self, offset: usize, direction: Direction) -> Option<()> {
        let state = self.lines.get_mut(offset)?;
        *state = State { direction, is_high: state.is_high, ..State::default() };
        let opened = self.open(offset);
        self.note(opened)
    }

    pub fn level(&mut self, offset: usize) -> Option<bool> {
        let state = self.lines.get(offset)?;
        let level = state.input.as_ref().map_or(Ok(state.is_high), |pin| Ok(pin.get()? == 1));
        self.note(level)
    }

    pub fn set_level(&mut self, offset: usize, is_high: bool) -> Option<()> {
        let was_high = std::mem::replace(&mut self.lines.get_mut(offset)?.is_high, is_high);
        let driven = if was_high == is_high { Ok(()) } else { self.drive(offset, is_high) };
        self.note(driven)
    }

    /// All that has gone wrong, and what has been left on.
    pub fn findings(&self) -> Vec<String> {
        let world = &self.simulator;
        let states = [
            (world.readouts() == 0, "the sensor was never read"),
            (world.is_light_on(), "the light was left on"),
            (world.is_motor_on(), "the motor was left on"),
        ];
        let states = states.into_iter().filter(|state| state.0).map(|state| state.1.to_owned());
        self.failures.iter().cloned().chain(world.take_violations()).chain(states).collect()
    }

    fn open(&mut self, offset: usize) -> Result<()> {
        let Some(line) = self.wiring[offset].clone() else { return Ok(()) };
        let (pin, state) = ([Pin { line, active_low: false, bias: None }], &mut self.lines[offset]);
        match state.direction {
            Direction::Output => {
                state.output = Some(self.simulator.outputs(&pin, state.is_high.into())?)
            }
            Direction::Input => state.input = Some(self.simulator.inputs(&pin)?),
            Direction::Unused => {}
        }
        Ok(())
    }

    fn drive(&mut self, offset: usize, is_high: bool) -> Result<()> {
        let (Some(output), Some(line)) = (&self.lines[offset].output, &self.wiring[offset]) else {
            return Ok(());
        };
        let rising = key(&self.board, line).filter(|_| is_high);
        if rising.is_some_and(|key| PACEMAKERS.contains(&key)) {
            self.simulator.clock().sleep(self.board.exposure.initial.duration());
        }
        let mut bridge = self.bridge.as_mut().and_then(|bridge| bridge.get_mut().ok());
        if let (Some(bridge), Some("capture.bridge.run")) = (&mut bridge, rising) {
            bridge.pass_command()?;
        }
        output.set(is_high.into())?;
        match (bridge, rising) {
            (Some(bridge), Some("capture.bridge.trigger")) => bridge.pass_readout(),
            _ => Ok(()),
        }
    }

    fn note<T>(&mut self, outcome: Result<T>) -> Option<T> {
        outcome.map_err(|error| self.failures.push(error.to_string())).ok()
    }
}

/// The board key that names `line`.
fn key(board: &Board, line: &Line) -> Option<&'static str> {
    board.pins().into_iter().find(|(_, pin)| pin.line == *line).map(|(key, _)| key)
}
