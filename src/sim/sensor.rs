//! A line sensor, or two, as its pins show it.

use std::ops::Range;

use super::chips::Voltages;
use super::clock::Nanoseconds;
use super::noise::Noise;
use super::photodiodes::{Exposure, Photodiodes, Video};
use super::shifter::Shifter;
use super::view::Scene;
use crate::board::{Board, Faults, Sim};

pub struct Sensor {
    photodiodes: Photodiodes,
    masked: Range<usize>,
    /// The present read-out.
    video: Video,
    /// When the host last emptied the photodiodes, and last changed the clock.
    emptied_at: Nanoseconds,
    clocked_at: Nanoseconds,
    pub shifter: Shifter,
}

impl Sensor {
    /// The sensor of `board`, wired to a chip with these `inputs`.
    pub fn new(board: &Board, sim: &Sim, faults: &Faults, inputs: &[&str], noise: Noise) -> Self {
        let photodiodes = Photodiodes::new(board, sim, faults, inputs, noise);
        Self {
            masked: board.sensor.dummy..board.sensor.dummy + board.sensor.black,
            video: photodiodes.blank(),
            emptied_at: 0,
            clocked_at: 0,
            shifter: Shifter::new(board),
            photodiodes,
        }
    }

    pub fn video(&self) -> &Video {
        &self.video
    }

    pub fn reset(&self) -> Voltages {
        self.photodiodes.rest()
    }

    pub fn masked(&self) -> Range<usize> {
        self.masked.clone()
    }

    #[inline]
    pub fn set_clock(&mut self, high: bool, now: Nanoseconds) {
        self.clocked_at = now;
        self.shifter.set_clock(high);
    }

    /// The volts on the chip's inputs now, when the host clocks the sensor.
    #[inline]
    pub fn voltages(&self, now: Nanoseconds, is_lit: bool) -> Voltages {
        let mut voltages = self.reset();
        let Some(period) = self.shifter.period() else { return voltages };
        let period = period.min(self.video[0].len() - 1);
        for (volts, video) in voltages.iter_mut().zip(&self.video) {
            *volts = video[period];
        }
        if self.photodiodes.is_aging() {
            let lit_for = if is_lit { now - self.emptied_at } else { 0 };
            self.photodiodes.age(period, lit_for, now - self.clocked_at, &mut voltages);
        }
        voltages
    }

    /// The host ends an exposure. Gives its length.
    pub fn end_exposure(&mut self, now: Nanoseconds) -> Nanoseconds {
        now - std::mem::replace(&mut self.emptied_at, now)
    }

    /// Turns an `exposure` to the `scene` into the next read-out.
    pub fn transfer(&mut self, scene: &Scene<'_>, exposure: Exposure) {
        self.photodiodes.transfer(scene, exposure, &mut self.video);
    }

    /// A bridge clocks the read-out, at one pixel in each `pace`.
    pub fn clock_out(&mut self, pace: Nanoseconds, is_lit: bool) {
        if self.photodiodes.is_aging() {
            self.photodiodes.age_all(pace, is_lit, &mut self.video);
        }
    }
}
