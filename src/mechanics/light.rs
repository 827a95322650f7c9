//! The lamp or LEDs.

use std::sync::Arc;
use std::time::Duration;

use super::insist;
use crate::board::{Board, CaptureKind, LightKind};
use crate::transport::{Clock, Levels, Outputs, Result, Transport};

/// A board's light. It goes off when dropped.
pub struct Light {
    pins: Arc<dyn Outputs>,
    clock: Arc<dyn Clock>,
    /// The levels while the light is on: none for LEDs that are flashed for each read-out.
    steady: Levels,
    on_since: Option<Duration>,
}

impl Light {
    /// Takes the light's pins, off.
    pub fn open(board: &Board, transport: &dyn Transport) -> Result<Self> {
        let light = &board.light;
        let is_flashed = light.kind == LightKind::Leds && board.capture.kind == CaptureKind::Gpio;
        Ok(Self {
            pins: transport.outputs(&light.pins, 0)?,
            clock: transport.clock(),
            steady: if is_flashed { 0 } else { (1 << light.pins.len()) - 1 },
            on_since: None,
        })
    }

    /// Switches the light on or off.
    pub fn set(&mut self, on: bool) -> Result<()> {
        if on {
            self.on_since.get_or_insert_with(|| self.clock.now());
            return self.pins.set(self.steady);
        }
        self.on_since = None;
        insist(|| self.pins.set(0))
    }

    /// How long the light has been on.
    pub fn age(&self) -> Option<Duration> {
        self.on_since.map(|since| self.clock.now().saturating_sub(since))
    }

    /// Lights the LED of one phase, if the light is on, or ends the flash.
    pub fn flash(&self, phase: Option<usize>) -> Result<()> {
        self.pins.set(phase.filter(|_| self.on_since.is_some()).map_or(0, |phase| 1 << phase))
    }
}

impl Drop for Light {
    fn drop(&mut self) {
        if let Err(error) = self.set(false) {
            tracing::warn!(%error, "cannot switch the light off");
        }
    }
}
