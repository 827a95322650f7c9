//! Which line goes where, and what faults do to the pixel bus on its way.

use std::collections::HashMap;

use super::chips::{ClockPin, SerialPin};
use super::noise::Noise;
use super::sensor::SensorPin;
use super::stage::Switch;
use crate::board::{Board, Faults};
use crate::transport::{Line, Pin};

/// What a GPIO line is wired to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Wire {
    Serial(SerialPin),
    SerialOut,
    Clock(ClockPin),
    Bus(u8),
    Sensor(SensorPin),
    Run,
    Trigger,
    Overrun,
    Ready,
    Light(u8),
    Step,
    Direction,
    Enable,
    Coil(u8),
    Pick,
    Switch(Switch),
    Cover,
    Button,
    /// A line whose level changes nothing, such as a further copy of the sensor's clock.
    Spare,
}

/// Each line of the board, with its wire and whether that is active at a low voltage.
pub fn wires(board: &Board) -> HashMap<Line, (Wire, bool)> {
    let pins = board.pins();
    let wired = pins.iter().enumerate().map(|(place, &(key, pin))| {
        let index = pins[..place].iter().filter(|earlier| earlier.0 == key).count();
        if second_phase(board) == Some(pin) {
            return (pin.line.clone(), (Wire::Sensor(SensorPin::SecondPhase), !pin.active_low));
        }
        (pin.line.clone(), (wire(key, index as u8), pin.active_low))
    });
    // Where read-back shares a line with the bus, the bus comes later and wins.
    wired.collect()
}

/// The first pin of the sensor's clock that goes the other way than its first.
pub fn second_phase(board: &Board) -> Option<&Pin> {
    let (first, others) = board.capture.gpio.as_ref()?.sensor_clock.split_first()?;
    others.iter().find(|pin| pin.active_low != first.active_low)
}

/// The wire of pin number `index` of a board key.
fn wire(key: &str, index: u8) -> Wire {
    match key {
        "control.load" => Wire::Serial(SerialPin::Load),
        "control.clock" => Wire::Serial(SerialPin::Clock),
        "control.data" => Wire::Serial(SerialPin::Data),
        "control.data-in" => Wire::SerialOut,
        "capture.gpio.adc-clock" => Wire::Clock(ClockPin::Adc),
        "capture.gpio.reset-sample" => Wire::Clock(ClockPin::ResetSample),
        "capture.gpio.video-sample" => Wire::Clock(ClockPin::VideoSample),
        "capture.gpio.clamp" => Wire::Clock(ClockPin::Clamp),
        "capture.gpio.data" => Wire::Bus(index),
        "capture.gpio.sensor-start" => Wire::Sensor(SensorPin::Start),
        "capture.gpio.sensor-clock" if index == 0 => Wire::Sensor(SensorPin::Clock),
        "capture.gpio.sensor-reset" => Wire::Sensor(SensorPin::Reset),
        "capture.gpio.sensor-clamp" => Wire::Sensor(SensorPin::Clamp),
        "capture.gpio.sensor-gate" => Wire::Sensor(SensorPin::Gate),
        "capture.bridge.run" => Wire::Run,
        "capture.bridge.trigger" => Wire::Trigger,
        "capture.bridge.overrun" => Wire::Overrun,
        "capture.spi.ready" => Wire::Ready,
        "light.pins" => Wire::Light(index),
        "motion.motor.step" => Wire::Step,
        "motion.motor.direction" => Wire::Direction,
        "motion.motor.enable" => Wire::Enable,
        "motion.motor.coils" => Wire::Coil(index),
        "motion.home" => Wire::Switch(Switch::Home),
        "motion.paper" => Wire::Switch(Switch::Paper),
        "motion.edge" => Wire::Switch(Switch::Edge),
        "motion.jam" => Wire::Switch(Switch::Jam),
        "motion.pick" => Wire::Pick,
        "switches.cover" => Wire::Cover,
        "switches.button" => Wire::Button,
        _ => Wire::Spare,
    }
}

/// The lines of the pixel bus, from the chip to whatever reads them.
pub struct BusLines {
    stuck_low: u16,
    stuck_high: u16,
    /// The two lines that are crossed, if any.
    crossed: u16,
    shorted: u16,
    open: u16,
    noise: Noise,
}

impl BusLines {
    pub fn new(faults: &Faults, noise: Noise) -> Self {
        let mask = |lines: &[u8]| {
            lines.iter().fold(0, |mask, &line| mask | 1_u16.checked_shl(line.into()).unwrap_or(0))
        };
        let crossed = faults.data_swapped.map_or(0, |lines| mask(&lines));
        Self {
            stuck_low: if faults.no_chip { u16::MAX } else { mask(&faults.data_stuck_low) },
            stuck_high: mask(&faults.data_stuck_high),
            crossed: if crossed.count_ones() == 2 { crossed } else { 0 },
            shorted: faults.data_shorted.map_or(0, |lines| mask(&lines)),
            open: mask(&faults.data_open),
            noise,
        }
    }

    /// What arrives of a word.
    #[inline]
    pub fn carry(&mut self, word: u16) -> u16 {
        let pair = word & self.crossed;
        let word = if pair == 0 || pair == self.crossed { word } else { word ^ self.crossed };
        let word = if word & self.shorted == self.shorted { word } else { word & !self.shorted };
        let word = if self.open == 0 { word } else { word ^ self.noise.bits() as u16 & self.open };
        word & !self.stuck_low | self.stuck_high
    }

    /// The same for every word of a read-out, packed as a bridge does.
    pub fn carry_packed(&mut self, word_bits: usize, bytes: &mut [u8]) {
        if self.stuck_low | self.stuck_high | self.crossed | self.shorted | self.open == 0 {
            return;
        }
        let mut narrow = |word: u8| self.carry(word.into()) as u8;
        match word_bits {
            4 => bytes.iter_mut().for_each(|b| *b = narrow(*b >> 4) << 4 | narrow(*b & 0xF) & 0xF),
            8 => bytes.iter_mut().for_each(|byte| *byte = narrow(*byte)),
            _ => {
                for word in bytes.as_chunks_mut().0 {
                    *word = self.carry(u16::from_le_bytes(*word)).to_le_bytes();
                }
            }
        }
    }
}
