//! The transport of a real board.

mod clock;
mod gpio;
mod gpio_v1;
mod gpio_v2;
mod spi;
mod stream;

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::sync::Arc;

use rustix::fs::{FlockOperation, OFlags};
use rustix::io::Errno;

pub use self::clock::SystemClock;
pub use self::gpio::GpioUapi;
use super::{
    Access, ByteStream, Clock, Error, Inputs, Levels, Outputs, Pin, Result, Spi, Transport,
};
use crate::units::Hertz;

/// The devices of this machine.
#[derive(Debug, Default)]
pub struct Linux {
    gpio_uapi: GpioUapi,
}

impl Linux {
    /// A transport that reaches GPIO through `gpio_uapi`.
    pub fn new(gpio_uapi: GpioUapi) -> Self {
        Self { gpio_uapi }
    }
}

impl Transport for Linux {
    fn spi(&self, device: &Path, speed: Hertz) -> Result<Box<dyn Spi>> {
        Ok(Box::new(spi::Device::open(device, speed)?))
    }

    fn outputs(&self, pins: &[Pin], initial: Levels) -> Result<Arc<dyn Outputs>> {
        Ok(Arc::new(gpio::Group::request(self.gpio_uapi, pins, Some(initial))?))
    }

    fn inputs(&self, pins: &[Pin]) -> Result<Arc<dyn Inputs>> {
        Ok(Arc::new(gpio::Group::request(self.gpio_uapi, pins, None)?))
    }

    fn stream(
        &self,
        device: &Path,
        access: Access,
        baud: Option<u32>,
    ) -> Result<Box<dyn ByteStream>> {
        Ok(Box::new(stream::Device::open(device, access, baud)?))
    }

    fn read_attribute(&self, path: &Path) -> Result<String> {
        let text = fs::read_to_string(path).map_err(|error| Error::io("read", path, error))?;
        Ok(text.trim_end().to_owned())
    }

    fn write_attribute(&self, path: &Path, value: &str) -> Result<()> {
        fs::write(path, value).map_err(|error| Error::io("write", path, error))
    }

    fn list_attributes(&self, directory: &Path) -> Result<Vec<String>> {
        let name = |entry: fs::DirEntry| entry.file_name().to_string_lossy().into_owned();
        let mut names: Vec<_> = fs::read_dir(directory)
            .and_then(|entries| entries.map(|entry| entry.map(name)).collect())
            .map_err(|error| Error::io("list", directory, error))?;
        names.sort();
        Ok(names)
    }

    fn clock(&self) -> Arc<dyn Clock> {
        Arc::new(SystemClock)
    }
}

/// Opens a device and locks it against other processes, which the kernel would let in.
fn open_exclusively(path: &Path, flags: OFlags) -> Result<File> {
    let flags = flags | OFlags::CLOEXEC | OFlags::NOCTTY;
    let device = rustix::fs::open(path, flags, rustix::fs::Mode::empty())
        .map_err(|errno| Error::io("open", path, errno))?;
    match rustix::fs::flock(&device, FlockOperation::NonBlockingLockExclusive) {
        Ok(()) => Ok(device.into()),
        Err(Errno::WOULDBLOCK) => Err(Error::DeviceBusy(path.to_owned())),
        Err(errno) => Err(Error::io("lock", path, errno)),
    }
}

/// Repeats a call that a signal interrupted.
fn uninterrupted<T>(mut call: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    loop {
        match call() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// Gives a pipe the largest buffer that an unprivileged process may have by default. A smaller one
/// is only slower, so a refusal is no failure.
pub fn enlarge_pipe(pipe: impl std::os::fd::AsFd) {
    let _ = rustix::pipe::fcntl_setpipe_size(pipe, 1 << 20);
}
