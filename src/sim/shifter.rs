//! A sensor's shift register, when the host clocks it.

use super::violations::Violations;
use crate::board::Board;

pub struct Shifter {
    clocks_per_pixel: u32,
    start_clocks: u32,
    is_starting: bool,
    is_clock_high: bool,
    /// The pixel periods that have begun since the start pulse.
    periods: usize,
    /// Clock cycles within the start pulse, or within the present period.
    clocks: u32,
}

impl Shifter {
    pub fn new(board: &Board) -> Self {
        Self {
            clocks_per_pixel: board.sensor.clocks_per_pixel,
            start_clocks: board.sensor.start_clocks,
            is_starting: false,
            is_clock_high: false,
            periods: 0,
            clocks: 0,
        }
    }

    /// The period whose video is on the outputs. While the clock is low they show the rest level.
    #[inline]
    pub fn period(&self) -> Option<usize> {
        self.periods.checked_sub(1).filter(|_| self.is_clock_high)
    }

    pub fn set_start(&mut self, high: bool, violations: &mut Violations) {
        let is_right = high || self.clocks == self.start_clocks;
        violations.require(is_right, "the sensor's start pulse held the wrong number of clocks");
        (self.is_starting, self.periods, self.clocks) = (high, 0, 0);
    }

    #[inline]
    pub fn set_clock(&mut self, high: bool) {
        self.is_clock_high = high;
        if !high {
            return;
        }
        if !self.is_starting && (self.periods == 0 || self.clocks == self.clocks_per_pixel) {
            (self.periods, self.clocks) = (self.periods.saturating_add(1), 0);
        }
        self.clocks = self.clocks.saturating_add(1);
    }
}
