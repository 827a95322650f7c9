//! A bridge that holds each read-out until it is clocked out over SPI.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::link::Link;
use super::{Error, Result};
use crate::board::Board;
use crate::transport::{Clock, InputPin, Spi, Transport};

/// spidev refuses a longer transfer than this parameter allows.
const BUFSIZ: &str = "/sys/module/spidev/parameters/bufsiz";
const DEFAULT_BUFSIZ: usize = 4096;
/// spidev counts a transfer as rounded up to the DMA alignment, which is at most this.
const DMA_ALIGNMENT: usize = 128;
const READY_POLL: Duration = Duration::from_micros(200);

pub struct Slave {
    spi: Box<dyn Spi>,
    ready: InputPin,
    clock: Arc<dyn Clock>,
    longest_transfer: usize,
    frame_bytes: usize,
    /// What is left of the read-out that is being clocked out.
    unread: usize,
}

impl Slave {
    pub fn open(board: &Board, transport: &dyn Transport) -> Result<Self> {
        let port = board.capture.spi.as_ref().ok_or(Error::Missing("capture.spi"))?;
        let bufsiz = transport.read_attribute(Path::new(BUFSIZ)).ok();
        let bufsiz = bufsiz.and_then(|text| text.parse().ok()).unwrap_or(DEFAULT_BUFSIZ).max(1);
        let mut spi = transport.spi(&port.device, port.speed)?;
        spi.set_mode(port.mode)?;
        Ok(Self {
            spi,
            ready: InputPin::open(transport, &port.ready)?,
            clock: transport.clock(),
            longest_transfer: bufsiz - bufsiz % DMA_ALIGNMENT.min(bufsiz),
            frame_bytes: 0,
            unread: 0,
        })
    }
}

impl Link for Slave {
    fn begin(&mut self, frame_bytes: usize, _: usize) -> Result<()> {
        (self.frame_bytes, self.unread) = (frame_bytes, 0);
        Ok(())
    }

    fn read(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize> {
        if self.unread == 0 {
            if !self.ready.is_active()? {
                self.clock.sleep(timeout.min(READY_POLL));
                return Ok(0);
            }
            self.unread = self.frame_bytes;
        }
        let count = buffer.len().min(self.unread).min(self.longest_transfer);
        buffer[..count].fill(0);
        self.spi.transfer(&mut buffer[..count])?;
        self.unread -= count;
        Ok(count)
    }

    fn send(&mut self, command: &[u8], _: Duration) -> Result<Duration> {
        for piece in command.chunks(self.longest_transfer) {
            self.spi.transfer(&mut piece.to_vec())?;
        }
        Ok(Duration::ZERO)
    }

    fn halt(&mut self) {
        self.unread = 0;
    }
}
