//! A simulated board whose pins a test moves itself, with no driver between.

use std::sync::Arc;
use std::time::Duration;

use afescan::board::{Board, MotionKind};
use afescan::sim::Simulator;
use afescan::transport::{Inputs, Levels, Outputs, Transport};

use crate::control::GPIO_PORT;

/// The names that a script gives to the first pin of some board keys.
const NAMES: [(&str, &str); 13] = [
    ("ADC", "capture.gpio.adc-clock"),
    ("C1", "capture.gpio.reset-sample"),
    ("C2", "capture.gpio.video-sample"),
    ("RLC", "capture.gpio.clamp"),
    ("SH", "capture.gpio.sensor-start"),
    ("CLK", "capture.gpio.sensor-clock"),
    ("RS", "capture.gpio.sensor-reset"),
    ("CP", "capture.gpio.sensor-clamp"),
    ("ICG", "capture.gpio.sensor-gate"),
    ("SCLK", "control.clock"),
    ("SDATA", "control.data"),
    ("LOAD", "control.load"),
    ("LIGHT", "light.pins"),
];

pub struct Pins {
    sim: Simulator,
    names: Vec<&'static str>,
    levels: Levels,
    outputs: Arc<dyn Outputs>,
    bus: Arc<dyn Inputs>,
    /// The bus words that have been read.
    pub words: Vec<Levels>,
}

impl Pins {
    /// A chip's built-in board with some `KEY=VALUE` overrides, and these pins `high` at first.
    ///
    /// A second pin of the sensor's clock is `CLK2`, and a script gives its level at the sensor.
    pub fn new(model: &str, keys: &str, high: &[&str]) -> Self {
        let keys = format!("sim.flaws=false sensor.pixels=24 capture.kind=gpio {GPIO_PORT} {keys}");
        let keys: Vec<_> = keys.split_whitespace().collect();
        let mut board = Board::load(&format!("sim-{model}"), &keys).unwrap();
        // A belt is white from the start.
        board.motion.kind = MotionKind::Continuous;
        let (wired, gpio) = (board.pins(), board.capture.gpio.as_ref().unwrap());
        let first = |&(name, key)| Some((name, wired.iter().find(|pin| pin.0 == key)?.1.clone()));
        let second = gpio.sensor_clock.get(1).map(|pin| ("CLK2", pin.clone()));
        let (names, mut pins): (Vec<_>, Vec<_>) =
            NAMES.iter().filter_map(first).chain(second).unzip();
        pins.iter_mut().for_each(|pin| pin.active_low = false);
        let levels =
            names.iter().rev().fold(0, |all, name| all << 1 | u32::from(high.contains(name)));
        let sim = Simulator::new(&board).unwrap();
        let (outputs, bus) = (sim.outputs(&pins, levels).unwrap(), sim.inputs(&gpio.data).unwrap());
        let mut pins = Self { sim, names, levels, outputs, bus, words: Vec::new() };
        pins.play("1000");
        pins
    }

    /// Each word is one call, such as `SH+` or `CLK+,CLK2-`, or `read`, or nanoseconds to wait.
    pub fn play(&mut self, script: &str) {
        for word in script.split_whitespace() {
            if let Ok(time) = word.parse() {
                self.sim.clock().sleep(Duration::from_nanos(time));
            } else if word == "read" {
                self.words.push(self.bus.get().unwrap());
            } else {
                for (name, sign) in word.split(',').map(|edge| edge.split_at(edge.len() - 1)) {
                    let bit = 1 << self.names.iter().position(|known| *known == name).unwrap();
                    self.levels = if sign == "+" { self.levels | bit } else { self.levels & !bit };
                }
                self.outputs.set(self.levels).unwrap();
            }
        }
    }

    /// Plays a script so many times.
    pub fn repeat(&mut self, times: usize, script: &str) {
        (0..times).for_each(|_| self.play(script));
    }

    /// Sends a frame of 16 bits to a chip whose load line idles high.
    pub fn write(&mut self, frame: u16) {
        self.play("LOAD-");
        for bit in (0..16).rev() {
            self.play(if frame >> bit & 1 == 1 {
                "SDATA+,SCLK- SCLK+"
            } else {
                "SDATA-,SCLK- SCLK+"
            });
        }
        self.play("SCLK- LOAD+");
    }

    /// Checks that the breaches so far are one with each of these `words`, and no other.
    #[track_caller]
    pub fn assert_breaches(&self, words: &[&str]) {
        let found = self.sim.take_violations();
        let is_found = |words: &&str| found.iter().any(|breach| breach.contains(words));
        assert!(found.len() == words.len() && words.iter().all(is_found), "{words:?}: {found:?}");
    }
}
