//! The lamp or LEDs.

use std::sync::Arc;

use super::with_retries;
use crate::board::Board;
use crate::transport::{Levels, Outputs, Result, Transport};

/// A board's light. It goes off when dropped.
pub struct Light {
    pins: Arc<dyn Outputs>,
    /// The levels while the light is on: none for one that is flashed for each read-out.
    steady: Levels,
    is_on: bool,
}

impl Light {
    /// Takes the light's pins, off.
    pub fn open(board: &Board, transport: &dyn Transport) -> Result<Self> {
        let light = &board.light;
        Ok(Self {
            pins: transport.outputs(&light.pins, 0)?,
            steady: if board.is_light_flashed() { 0 } else { (1 << light.pins.len()) - 1 },
            is_on: false,
        })
    }

    /// Switches the light on or off.
    pub fn set(&mut self, on: bool) -> Result<()> {
        self.is_on = on;
        if on { self.pins.set(self.steady) } else { with_retries(|| self.pins.set(0)) }
    }

    /// Whether the light is on.
    pub fn is_on(&self) -> bool {
        self.is_on
    }

    /// Gives the pins these `levels`, if the light is on. No level ends the flash.
    pub fn flash(&self, levels: Levels) -> Result<()> {
        self.pins.set(if self.is_on { levels } else { 0 })
    }
}

impl Drop for Light {
    fn drop(&mut self) {
        if let Err(error) = self.set(false) {
            tracing::warn!(%error, "cannot switch the light off");
        }
    }
}
