//! The simulated bridge, at the far end of one of the guest's serial ports.
//!
//! Bytes move only when a GPIO line does, so the simulator meets commands and pin changes in the
//! order in which the guest made them.

use std::io::{self, Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::time::Duration;

use afescan::board::Stream;
use afescan::transport::{Access, ByteStream, Transport};

use crate::Result;

/// Longer than any exposure and read-out, on the simulator's clock.
const PATIENCE: Duration = Duration::from_millis(50);

const COMMAND_BYTES: usize = 18;

pub struct Bridge {
    simulated: Box<dyn ByteStream>,
    listener: UnixListener,
    guest: Option<UnixStream>,
}

impl Bridge {
    pub fn new(simulator: &dyn Transport, stream: &Stream, socket: &Path) -> Result<Self> {
        Ok(Self {
            simulated: simulator.stream(&stream.device, Access::ReadWrite, stream.baud)?,
            listener: UnixListener::bind(socket)?,
            guest: None,
        })
    }

    /// QEMU connects as it starts, so this never waits.
    fn guest(&mut self) -> io::Result<&mut UnixStream> {
        let guest = match self.guest.take() {
            Some(guest) => guest,
            None => self.listener.accept()?.0,
        };
        Ok(self.guest.insert(guest))
    }

    /// Hands the bridge the command that the guest sends before each run.
    pub fn pass_command(&mut self) -> Result<()> {
        let mut command = [0; COMMAND_BYTES];
        self.guest()?.read_exact(&mut command)?;
        Ok(self.simulated.write(&command, PATIENCE)?)
    }

    /// Hands the guest the read-out that it has triggered.
    pub fn pass_readout(&mut self) -> Result<()> {
        let mut bytes = [0; 4096];
        loop {
            match self.simulated.read(&mut bytes, PATIENCE)? {
                0 => return Ok(()),
                count => self.guest()?.write_all(&bytes[..count])?,
            }
        }
    }
}
