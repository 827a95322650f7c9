//! A bridge on a character device, FIFO or tty.

use std::time::Duration;

use super::bridge::Link;
use super::{Error, Result};
use crate::board::Board;
use crate::transport::{Access, ByteStream, Transport};

pub struct Stream(Box<dyn ByteStream>);

impl Stream {
    pub fn open(board: &Board, transport: &dyn Transport) -> Result<Self> {
        let stream = board.capture.stream.as_ref().ok_or(Error::Missing("capture.stream"))?;
        let has_command_device = board.capture.bridge.iter().any(|bridge| bridge.command.is_some());
        let access = if board.exposure.fixed || has_command_device {
            Access::Read
        } else {
            Access::ReadWrite
        };
        Ok(Self(transport.stream(&stream.device, access, stream.baud)?))
    }
}

impl Link for Stream {
    fn read(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize> {
        Ok(self.0.read(buffer, timeout)?)
    }

    fn send(&mut self, command: &[u8], timeout: Duration) -> Result<()> {
        Ok(self.0.write(command, timeout)?)
    }
}
