//! A bridge on a character device, FIFO or tty, and its port for commands.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::link::Link;
use super::{Error, Result};
use crate::board::{Board, Bridge, Contract};
use crate::transport::{Access, ByteStream, Clock, Transport};

/// The speed of a UART that nobody has set.
const FIRST_BAUD: u32 = 9600;
/// A start bit, eight data bits and a stop bit.
const BITS_PER_BYTE: f64 = 10.0;

pub struct Stream {
    device: Box<dyn ByteStream>,
    clock: Arc<dyn Clock>,
    /// Its speed, if it may be a UART.
    baud: Option<u32>,
}

impl Stream {
    /// The device that carries the pixels.
    pub fn open(board: &Board, transport: &dyn Transport) -> Result<Self> {
        let stream = board.capture.stream.as_ref().ok_or(Error::Missing("capture.stream"))?;
        let has_command_device = board.capture.bridge.iter().any(|bridge| bridge.command.is_some());
        let is_written = board.sets_bridge_up() && !has_command_device;
        let access = if is_written { Access::ReadWrite } else { Access::Read };
        let device = transport.stream(&stream.device, access, stream.baud)?;
        Ok(Self { device, clock: transport.clock(), baud: stream.baud })
    }

    /// The device that carries only commands, and their answers.
    pub fn for_commands(path: &Path, bridge: &Bridge, transport: &dyn Transport) -> Result<Self> {
        let access = match bridge.contract {
            Contract::Unanswered => Access::Write,
            Contract::Answered => Access::ReadWrite,
        };
        Ok(Self {
            device: transport.stream(path, access, bridge.command_baud)?,
            clock: transport.clock(),
            baud: bridge.command_baud.or(Some(FIRST_BAUD)),
        })
    }
}

impl Link for Stream {
    fn read(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize> {
        Ok(self.device.read(buffer, timeout)?)
    }

    fn send(&mut self, command: &[u8], timeout: Duration) -> Result<Duration> {
        let bits = command.len() as f64 * BITS_PER_BYTE;
        let seconds = self.baud.filter(|&baud| baud > 0).map_or(0.0, |baud| bits / f64::from(baud));
        let on_the_wire = Duration::from_secs_f64(seconds);
        self.device.write(command, timeout)?;
        let queued = self.clock.now();
        self.device.drain(timeout + on_the_wire)?;
        // A USB adapter has a buffer of its own, of which the kernel knows nothing.
        Ok((queued + on_the_wire).saturating_sub(self.clock.now()))
    }

    fn check_present(&self) -> Result<()> {
        Ok(self.device.check_present()?)
    }
}
