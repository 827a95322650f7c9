//! The world behind the pins.
//!
//! The simulator implements the transport traits and sees nothing but pin levels, SPI bytes and
//! stream reads. It shares no code with the drivers, so a wrong bit there gives a wrong picture.
//!
//! `kernel` plays the device nodes, and passes what the host does to the `world`. There a `light`
//! falls on a `document`, a `motor` moves the `stage`, the `sensor` integrates its `view`, one of
//! the `chips` converts it, and the host or the `bridge` reads the bus.

mod bridge;
mod chips;
mod clock;
mod document;
mod error;
mod kernel;
mod light;
mod mechanics;
mod mishaps;
mod motor;
mod noise;
mod photodiodes;
mod rehearsal;
mod sensor;
mod stage;
mod stopwatch;
mod strip;
mod trace;
mod trail;
mod view;
mod violations;
mod wiring;
mod world;

use std::sync::Arc;

use parking_lot::Mutex;

pub use document::Document;
pub use error::Error;

use self::kernel::Kernel;
use crate::board::{Board, Faults, MotionKind, Sim};

/// The sheets that a feeder holds if the board names no document.
const CHART_SHEETS: usize = 2;

/// A simulated board. Its clones are the same board.
#[derive(Clone)]
pub struct Simulator(Arc<Mutex<Kernel>>);

impl Simulator {
    /// Builds the world that the board's `[sim]` table describes, wired as its other tables say.
    pub fn new(board: &Board) -> Result<Self, Error> {
        let sim = board.sim.clone().unwrap_or_default();
        error::check(board, &sim)?;
        mechanics::check(&sim)?;
        let documents = documents(board, &sim)?;
        let simulator = Self(Arc::new(Mutex::new(Kernel::new(board, &sim)?)));
        simulator.load(documents);
        simulator.set_faults(sim.faults);
        Ok(simulator)
    }

    /// Lays the first of `pages` on the glass or the belt, or puts them all into a feeder's tray.
    pub fn load(&self, pages: Vec<Document>) {
        self.0.lock().world.stage.load(pages);
    }

    /// Replaces the faults. Those that strike once are armed afresh.
    pub fn set_faults(&self, faults: Faults) {
        self.0.lock().world.set_faults(faults);
    }

    /// Opens or closes the cover.
    pub fn set_cover_open(&self, is_open: bool) {
        self.0.lock().world.mishaps.faults.cover_open = is_open;
    }

    /// Unplugs the capture device, and plugs it in again.
    pub fn replug(&self) {
        self.0.lock().world.vanish();
    }

    /// Unplugs the capture device until it is plugged in, or does that.
    pub fn set_plugged_in(&self, is_plugged_in: bool) {
        let world = &mut self.0.lock().world;
        world.mishaps.is_unplugged = !is_plugged_in;
        if !is_plugged_in {
            world.vanish();
        }
    }

    /// Presses or releases the scan button.
    pub fn set_button(&self, is_pressed: bool) {
        self.0.lock().world.mishaps.hold_button(is_pressed);
    }

    /// What the host has done since the last call that a datasheet or the bridge contract forbids.
    pub fn take_violations(&self) -> Vec<String> {
        let world = &mut self.0.lock().world;
        [world.chip.violations.take(), world.violations.take()].concat()
    }

    /// Whether the lamp or any LED has power.
    pub fn is_light_on(&self) -> bool {
        self.0.lock().world.light.is_on()
    }

    /// Whether the motor has power.
    pub fn is_motor_on(&self) -> bool {
        self.0.lock().world.motor.is_on()
    }

    /// Whether the chip is powered down. One that cannot be never is.
    pub fn is_chip_asleep(&self) -> bool {
        self.0.lock().world.chip.is_asleep()
    }

    /// How many read-outs of the sensor have been converted.
    pub fn readouts(&self) -> u64 {
        self.0.lock().world.readouts
    }
}

/// The board's documents, or else test charts.
fn documents(board: &Board, sim: &Sim) -> Result<Vec<Document>, Error> {
    let is_feeder = board.motion.kind == MotionKind::Feeder;
    if !sim.document.is_empty() {
        let mut pages = Vec::new();
        for path in &sim.document {
            if is_feeder {
                pages.extend(Document::open_all(path, sim.document_dpi)?);
            } else {
                pages.push(Document::open(path, sim.document_dpi)?);
            }
        }
        return Ok(pages);
    }
    let sides = if board.sensor.back_inputs.is_empty() { 1 } else { 2 };
    let pages = if is_feeder { CHART_SHEETS * sides } else { 1 };
    Ok((1..=pages).map(|page| Document::chart(board.sensor.dpi, board.area.height, page)).collect())
}
