//! GPIO lines. Those that are let go keep their level, so a host must switch things off itself.

use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};

use rustix::io::Errno;

use super::Kernel;
use crate::board::CaptureKind;
use crate::sim::Simulator;
use crate::sim::wiring::Wire;
use crate::sim::world::World;
use crate::transport::{Error, Inputs, Levels, Line, Outputs, Pin, Result};

const CHIP: &str = "/dev/gpiochip0";
const DEFAULT_HOLDER: &str = "w1-gpio";

/// Lines that were requested together.
pub struct Group {
    simulator: Simulator,
    lines: Vec<Line>,
    wires: Vec<Wire>,
    /// A bit for each pin.
    all: Levels,
    /// The pins whose active level the host has otherwise than their wire.
    inverted: Levels,
    /// The pins that clock the chip or the sensor, and those that power a coil.
    clocks: Levels,
    coils: Levels,
    /// Whether the pins are the pixel bus, in order.
    is_bus: bool,
    /// The levels that were last set. It changes only under the simulator's lock.
    levels: AtomicU32,
    /// How often the chip had vanished when these were requested, if it is the one that does.
    vanishings: Option<u32>,
}

impl Group {
    pub fn request(simulator: &Simulator, pins: &[Pin]) -> Result<Self> {
        let kernel = &mut *simulator.0.lock();
        let found = pins.iter().map(|pin| kernel.find(pin)).collect::<Result<Vec<_>>>()?;
        kernel.held_lines.extend(pins.iter().map(|pin| pin.line.clone()));
        let mask = |is_one: fn(&(Wire, bool)) -> bool| {
            found.iter().rev().fold(0, |mask, pin| mask << 1 | Levels::from(is_one(pin)))
        };
        let can_vanish = kernel.world.board.capture.kind == CaptureKind::Gpio;
        Ok(Self {
            simulator: simulator.clone(),
            lines: pins.iter().map(|pin| pin.line.clone()).collect(),
            wires: found.iter().map(|pin| pin.0).collect(),
            all: mask(|_| true),
            inverted: mask(|pin| pin.1),
            clocks: mask(|pin| matches!(pin.0, Wire::Clock(_) | Wire::Sensor(_) | Wire::Spare)),
            coils: mask(|pin| matches!(pin.0, Wire::Coil(_))),
            is_bus: found.iter().zip(0..).all(|(pin, line)| pin.0 == Wire::Bus(line)),
            levels: AtomicU32::new(0),
            vanishings: can_vanish.then_some(kernel.world.vanishings),
        })
    }

    pub fn outputs(simulator: &Simulator, pins: &[Pin], initial: Levels) -> Result<Self> {
        let group = Self::request(simulator, pins)?;
        let world = &mut simulator.0.lock().world;
        world.clock.pass(world.mishaps.gpio_call_time);
        for (pin, &wire) in group.wires.iter().enumerate() {
            world.drive(wire, (initial ^ group.inverted) >> pin & 1 == 1);
        }
        world.settle(group.coils != 0);
        group.levels.store(initial, Ordering::Relaxed);
        Ok(group)
    }

    /// Begins a system call, which takes time and may fail.
    #[inline]
    fn call(&self, world: &mut World, action: &'static str) -> Result<()> {
        world.clock.pass(world.mishaps.gpio_call_time);
        if self.vanishings.is_some_and(|before| before != world.vanishings) {
            return Err(failure(action, Errno::NODEV));
        }
        if world.mishaps.gpio_fails() { Err(failure(action, Errno::IO)) } else { Ok(()) }
    }
}

#[cold]
fn failure(action: &'static str, errno: Errno) -> Error {
    Error::io(action, Path::new(CHIP), errno)
}

impl Kernel {
    /// The wire of a free pin, and whether the pin's active level is the wire's inactive one.
    fn find(&self, pin: &Pin) -> Result<(Wire, bool)> {
        let (faults, line) = (&self.world.mishaps.faults, || pin.line.clone());
        let is_this = |other: &Option<Pin>| other.iter().any(|other| other.line == pin.line);
        if faults.denied_device.as_deref() == Some(Path::new(CHIP)) {
            return Err(failure("open", Errno::ACCESS));
        }
        let is_unplugged = self.world.board.capture.kind == CaptureKind::Gpio
            && self.world.mishaps.is_device_away();
        let is_missing = is_unplugged
            || is_this(&faults.missing_pin)
            || faults.missing_device.as_deref() == Some(Path::new(CHIP));
        let wire = self.wires.get(&pin.line).filter(|_| !is_missing);
        let &(wire, active_low) = wire.ok_or_else(|| Error::NoSuchLine(line()))?;
        if is_this(&faults.busy_pin) {
            let consumer = faults.busy_pin_holder.as_deref().unwrap_or(DEFAULT_HOLDER).to_owned();
            return Err(Error::LineBusy { line: line(), consumer });
        }
        if self.held_lines.contains(&pin.line) {
            return Err(Error::LineBusy { line: line(), consumer: "afescan".to_owned() });
        }
        Ok((wire, active_low != pin.active_low))
    }
}

impl Outputs for Group {
    fn set(&self, levels: Levels) -> Result<()> {
        let Kernel { world, skew, .. } = &mut *self.simulator.0.lock();
        self.call(world, "set lines of")?;
        let changed = (self.levels.load(Ordering::Relaxed) ^ levels) & self.all;
        self.levels.store(levels, Ordering::Relaxed);
        if changed == 0 && self.clocks != 0 {
            world.end_gpio_run();
        }
        let is_downwards = changed & changed.wrapping_sub(1) != 0 && skew.bits() & 1 == 1;
        let mut left = changed;
        while left != 0 {
            let pin = if is_downwards { left.ilog2() } else { left.trailing_zeros() };
            left ^= 1 << pin;
            world.drive(self.wires[pin as usize], (levels ^ self.inverted) >> pin & 1 == 1);
        }
        if changed & !self.clocks != 0 {
            world.settle(changed & self.coils != 0);
        }
        Ok(())
    }
}

impl Inputs for Group {
    fn get(&self) -> Result<Levels> {
        let world = &mut self.simulator.0.lock().world;
        self.call(world, "read lines of")?;
        let levels = if self.is_bus {
            Levels::from(world.bus()) & self.all
        } else {
            let wires = self.wires.iter().rev();
            wires.fold(0, |levels, &wire| levels << 1 | Levels::from(world.sense(wire)))
        };
        Ok(levels ^ self.inverted)
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        self.simulator.0.lock().held_lines.retain(|line| !self.lines.contains(line));
    }
}
