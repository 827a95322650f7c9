//! What a run of lines carries.

use std::sync::Arc;

use afescan_client::Side;

use super::Result;
use crate::afe::{Profile, Purpose, Route};
use crate::board::Board;
use crate::pipeline::Layout;
use crate::timing::Waveform;

/// Some sides of the sheet, as the chip delivers them.
#[derive(Clone)]
pub struct View {
    /// How the chip is set and clocked.
    pub route: Route,
    /// Where the pixels then lie in a raw line.
    pub layout: Layout,
    /// The clock edges of each read-out.
    pub waveform: Arc<Waveform>,
}

impl View {
    /// The view of `sides`, if the chip's mode converts their inputs.
    pub fn new(board: &Board, profile: &Profile, sides: &[Side], purpose: Purpose) -> Result<Self> {
        let route = profile.route(&Layout::inputs(&board.sensor, sides), purpose)?;
        let layout = Layout::new(board, route.bus.clone(), sides)?;
        Ok(Self { route, layout, waveform: Arc::clone(&profile.waveform) })
    }

    /// The same with the LEDs lit together, and the chip staying on its first colour.
    pub fn in_one_readout(&self) -> Self {
        let (layout, waveform) = (self.layout.in_one_readout(), self.waveform.on_one_color());
        Self { route: self.route.clone(), layout, waveform: Arc::new(waveform) }
    }

    /// A view at full precision of each side that the chip's mode can scan. There is at least one.
    pub fn of_each_side(board: &Board, profile: &Profile) -> Result<Vec<Self>> {
        let view = |side| {
            Self::new(board, profile, &[side], Purpose::Scan)?;
            Self::new(board, profile, &[side], Purpose::Measure)
        };
        let back = Some(Side::Back).filter(|_| !board.sensor.back_inputs.is_empty());
        match (view(Side::Front), back.and_then(|side| view(side).ok())) {
            (Err(error), None) => Err(error),
            (front, back) => Ok(front.into_iter().chain(back).collect()),
        }
    }
}
