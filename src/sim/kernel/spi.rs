//! spidev: the chip's control port, or a bridge that is an SPI slave.

use std::path::Path;

use rustix::io::Errno;

use super::{Handle, Kernel, Node};
use crate::board::{Board, Sim};
use crate::sim::Simulator;
use crate::sim::clock::nanoseconds;
use crate::sim::world::World;
use crate::transport::{Result, Spi, SpiMode};
use crate::units::Hertz;

/// The longest transfer, and where the kernel tells of it.
pub const BUFSIZ: usize = 4096;
pub const BUFSIZ_PATH: &str = "/sys/module/spidev/parameters/bufsiz";

const ACTION: &str = "transfer on";

/// What a bridge's SPI slave can follow.
pub struct Slave {
    mode: SpiMode,
    limit: Option<Hertz>,
}

impl Slave {
    pub fn new(board: &Board, sim: &Sim) -> Self {
        let mode = sim.bridge.spi_mode.or(board.capture.spi.as_ref().map(|spi| spi.mode));
        Self { mode: mode.unwrap_or_default(), limit: sim.bridge.spi_limit }
    }
}

pub struct Device {
    handle: Handle,
    mode: SpiMode,
    speed: Hertz,
}

impl Device {
    pub fn open(simulator: &Simulator, path: &Path, speed: Hertz) -> Result<Self> {
        let handle = Handle::open(simulator, path, &[Node::ControlPort, Node::SpiBridge])?;
        Ok(Self { handle, mode: SpiMode::default(), speed })
    }

    fn bridge_transfer(&self, world: &mut World, slave: &Slave, bytes: &mut [u8]) {
        let follows = self.mode == slave.mode && slave.limit.is_none_or(|most| self.speed <= most);
        world.violations.require(follows, "the SPI mode or speed does not suit the bridge");
        let garble = |bytes: &mut [u8]| {
            if !follows {
                slip(bytes);
            }
        };
        let end =
            world.clock.now + nanoseconds(Hertz(self.speed.0 / 8.0 / bytes.len() as f64).period());
        let arrived = world.bridge.arrived(world.clock.now);
        if world.bridge.is_running() || !arrived.is_empty() && bytes.iter().all(|&byte| byte == 0) {
            let count = arrived.len().min(bytes.len());
            let is_waiting = count == bytes.len();
            world.violations.require(is_waiting, "bytes were clocked that the bridge did not have");
            bytes[..count].copy_from_slice(&arrived[..count]);
            world.bridge.consume(count);
            garble(bytes);
        } else {
            garble(bytes);
            world.bridge.discard();
            world.bridge.receive(bytes, end, &mut world.violations);
            bytes.fill(0);
        }
        world.clock.now = end;
    }
}

impl Spi for Device {
    fn transfer(&mut self, bytes: &mut [u8]) -> Result<()> {
        let Kernel { world, slave, .. } = &mut *self.handle.simulator.0.lock();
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
            self.bridge_transfer(world, slave, bytes);
        }
        Ok(())
    }

    fn set_mode(&mut self, mode: SpiMode) -> Result<()> {
        self.mode = mode;
        Ok(())
    }
}

/// Every bit comes one clock late.
fn slip(bytes: &mut [u8]) {
    let mut carry = 0;
    for byte in bytes {
        (*byte, carry) = (carry << 7 | *byte >> 1, *byte & 1);
    }
}
