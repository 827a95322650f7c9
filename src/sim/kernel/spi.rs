//! spidev: the chip's control port, or a bridge that is an SPI slave.

use std::path::Path;

use rustix::io::Errno;

use super::{Handle, Node};
use crate::sim::Simulator;
use crate::sim::clock::nanoseconds;
use crate::sim::world::World;
use crate::transport::{Result, Spi};
use crate::units::Hertz;

/// The longest transfer, and where the kernel tells of it.
pub const BUFSIZ: usize = 4096;
pub const BUFSIZ_PATH: &str = "/sys/module/spidev/parameters/bufsiz";

const ACTION: &str = "transfer on";

pub struct Device {
    handle: Handle,
    speed: Hertz,
}

impl Device {
    pub fn open(simulator: &Simulator, path: &Path, speed: Hertz) -> Result<Self> {
        let handle = Handle::open(simulator, path, &[Node::ControlPort, Node::SpiBridge])?;
        Ok(Self { handle, speed })
    }

    fn bridge_transfer(&self, world: &mut World, bytes: &mut [u8]) {
        if world.bridge.is_running() {
            let arrived = world.bridge.arrived(world.clock.now);
            let count = arrived.len().min(bytes.len());
            let is_waiting = count == bytes.len();
            world.violations.require(is_waiting, "bytes were clocked that the bridge did not have");
            bytes[..count].copy_from_slice(&arrived[..count]);
            world.bridge.consume(count);
        } else {
            world.bridge.receive(bytes, &mut world.violations);
            bytes.fill(0);
        }
        world.clock.pass(nanoseconds(Hertz(self.speed.0 / 8.0 / bytes.len() as f64).period()));
    }
}

impl Spi for Device {
    fn transfer(&mut self, bytes: &mut [u8]) -> Result<()> {
        let world = &mut self.handle.simulator.0.lock().world;
        self.handle.check_present(world, ACTION)?;
        if bytes.len() > BUFSIZ {
            return self.handle.fail(ACTION, Errno::MSGSIZE);
        }
        let is_control = self.handle.node == Node::ControlPort;
        let mishaps = &mut world.mishaps;
        if std::mem::take(if is_control { &mut mishaps.spi_fails } else { &mut mishaps.read_fails })
        {
            return self.handle.fail(ACTION, Errno::IO);
        }
        if is_control {
            world.control_transfer(bytes, self.speed);
        } else {
            self.bridge_transfer(world, bytes);
        }
        Ok(())
    }
}
