//! A bridge's character devices: its stream or IIO buffer, and the one that takes commands.

use std::path::Path;
use std::time::Duration;

use rustix::io::Errno;

use super::{Handle, Kernel, Node, keep_pace};
use crate::sim::Simulator;
use crate::sim::clock::{Nanoseconds, nanoseconds};
use crate::transport::{Access, ByteStream, Result};

/// The time that a read takes if it need not wait.
const CALL_TIME: Nanoseconds = 1000;

pub struct Device {
    handle: Handle,
    access: Access,
}

impl Device {
    pub fn open(
        simulator: &Simulator,
        path: &Path,
        access: Access,
        baud: Option<u32>,
    ) -> Result<Self> {
        let handle =
            Handle::open(simulator, path, &[Node::Stream, Node::IioBuffer, Node::Commands])?;
        if access != Access::Read {
            simulator.0.lock().world.bridge.port.open(baud);
        }
        Ok(Self { handle, access })
    }

    /// Moves bytes that have arrived into `buffer`, and tells how many.
    fn take(&self, kernel: &mut Kernel, buffer: &mut [u8]) -> usize {
        let world = &mut kernel.world;
        world.run_bridge();
        if let (Node::Commands, Some(answers)) = (self.handle.node, &mut world.bridge.answers) {
            let count = answers.len().min(buffer.len());
            buffer[..count].copy_from_slice(answers.drain(..count).as_slice());
            return count;
        }
        let mut arrived = world.bridge.arrived(world.clock.now);
        if let Some(iio) = &kernel.iio {
            arrived = iio.in_full_blocks(arrived);
        }
        if world.mishaps.faults.short_reads && !arrived.is_empty() {
            arrived = &arrived[..=world.mishaps.noise.below(arrived.len().min(buffer.len()))];
        }
        let (used, given) = match (self.handle.node, &mut kernel.iio) {
            (Node::Stream, _) => {
                let count = arrived.len().min(buffer.len());
                buffer[..count].copy_from_slice(&arrived[..count]);
                (count, count)
            }
            (Node::IioBuffer, Some(iio)) => iio.pack(arrived, world.clock.now, buffer),
            _ => (0, 0),
        };
        world.bridge.consume(used);
        given
    }
}

impl ByteStream for Device {
    fn read(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize> {
        let mut kernel = self.handle.simulator.0.lock();
        self.handle.check_present(&kernel.world, "read")?;
        if self.access == Access::Write {
            return self.handle.fail("read", Errno::BADF);
        }
        let world = &mut kernel.world;
        if std::mem::take(&mut world.mishaps.read_fails) {
            return self.handle.fail("read", Errno::IO);
        }
        world.clock.pass(CALL_TIME);
        // A signal can only interrupt a call that may wait.
        let interruptions = world.mishaps.faults.interrupted_reads;
        if !timeout.is_zero() && world.mishaps.noise.happens(interruptions) {
            return Ok(0);
        }
        let count = self.take(&mut kernel, buffer);
        let world = &kernel.world;
        if count > 0 {
            return Ok(count);
        }
        let due = world.bridge.next_arrival(world.clock.now).map(|time| time - world.clock.now);
        let lead = kernel.wait(due.unwrap_or(Nanoseconds::MAX).min(nanoseconds(timeout)));
        let count = self.take(&mut kernel, buffer);
        drop(kernel);
        keep_pace(lead);
        Ok(count)
    }

    fn write(&mut self, bytes: &[u8], _: Duration) -> Result<()> {
        let world = &mut self.handle.simulator.0.lock().world;
        self.handle.check_present(world, "write")?;
        if self.access == Access::Read || self.handle.node == Node::IioBuffer {
            return self.handle.fail("write", Errno::BADF);
        }
        world.bridge.receive(bytes, world.clock.now, &mut world.violations);
        Ok(())
    }

    fn drain(&mut self, timeout: Duration) -> Result<()> {
        let mut kernel = self.handle.simulator.0.lock();
        let left = kernel.world.bridge.port.drained_at().saturating_sub(kernel.world.clock.now);
        let lead = kernel.wait(left.min(nanoseconds(timeout)));
        drop(kernel);
        keep_pace(lead);
        Ok(())
    }

    fn check_present(&self) -> Result<()> {
        self.handle.check_present(&self.handle.simulator.0.lock().world, "use")
    }
}
