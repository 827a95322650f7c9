//! What the guest's kernel does: it moves one line at a time, by a clock of its own.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use afescan::transport::{
    Access, ByteStream, Clock, Inputs, Levels, Outputs, Pin, Result, Spi, Transport,
};
use afescan::units::Hertz;

use crate::bench::{Bench, Direction};
use crate::wiring::Wiring;

/// What it takes to reach a line from an emulated processor.
const LINE_TIME: Duration = Duration::from_micros(200);

struct Kernel {
    bench: Bench,
    wiring: Wiring,
    socket: PathBuf,
    now: Duration,
}

#[derive(Clone)]
pub struct Guest(Arc<Mutex<Kernel>>);

impl Guest {
    pub fn new(bench: Bench, wiring: Wiring, socket: PathBuf) -> Self {
        Self(Arc::new(Mutex::new(Kernel { bench, wiring, socket, now: Duration::ZERO })))
    }

    pub fn findings(&self) -> Vec<String> {
        self.kernel().bench.findings()
    }

    fn kernel(&self) -> MutexGuard<'_, Kernel> {
        self.0.lock().unwrap()
    }

    /// No board here has an active-low pin.
    fn request(&self, pins: &[Pin], direction: Direction, initial: Levels) -> Arc<Lines> {
        let Kernel { bench, wiring, .. } = &mut *self.kernel();
        let offset = |pin: &Pin| wiring.iter().position(|it| it.as_ref() == Some(&pin.line));
        let offsets: Vec<_> = pins.iter().map(|pin| offset(pin).unwrap()).collect();
        for (bit, &offset) in offsets.iter().enumerate() {
            bench.set_direction(offset, Direction::Unused);
            bench.set_level(offset, initial >> bit & 1 == 1);
            bench.set_direction(offset, direction);
        }
        Arc::new(Lines(self.clone(), offsets))
    }
}

struct Lines(Guest, Vec<usize>);

impl Outputs for Lines {
    fn set(&self, levels: Levels) -> Result<()> {
        let mut kernel = self.0.kernel();
        for (bit, &offset) in self.1.iter().enumerate() {
            kernel.now += LINE_TIME;
            kernel.bench.set_level(offset, levels >> bit & 1 == 1);
        }
        Ok(())
    }
}

impl Inputs for Lines {
    fn get(&self) -> Result<Levels> {
        let mut kernel = self.0.kernel();
        kernel.now += LINE_TIME * self.1.len() as u32;
        let levels = self.1.iter().rev().map(|&offset| kernel.bench.level(offset).unwrap());
        Ok(levels.fold(0, |bits, high| bits << 1 | Levels::from(high)))
    }
}

struct Port(Guest, UnixStream);

impl ByteStream for Port {
    fn read(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize> {
        Ok(self.1.read(buffer).inspect_err(|_| self.0.sleep(timeout)).unwrap_or(0))
    }

    fn write(&mut self, bytes: &[u8], _: Duration) -> Result<()> {
        self.1.write_all(bytes).unwrap();
        Ok(())
    }
}

impl Clock for Guest {
    fn now(&self) -> Duration {
        self.kernel().now
    }

    fn sleep(&self, duration: Duration) {
        self.kernel().now += duration;
    }
}

impl Transport for Guest {
    fn outputs(&self, pins: &[Pin], initial: Levels) -> Result<Arc<dyn Outputs>> {
        Ok(self.request(pins, Direction::Output, initial))
    }

    fn inputs(&self, pins: &[Pin]) -> Result<Arc<dyn Inputs>> {
        Ok(self.request(pins, Direction::Input, 0))
    }

    fn stream(&self, _: &Path, _: Access, _: Option<u32>) -> Result<Box<dyn ByteStream>> {
        let socket = UnixStream::connect(&self.kernel().socket).unwrap();
        socket.set_nonblocking(true).unwrap();
        Ok(Box::new(Port(self.clone(), socket)))
    }

    fn clock(&self) -> Arc<dyn Clock> {
        Arc::new(self.clone())
    }

    fn spi(&self, device: &Path, _: Hertz) -> Result<Box<dyn Spi>> {
        panic!("there is no {}", device.display())
    }

    fn read_attribute(&self, path: &Path) -> Result<String> {
        panic!("there is no {}", path.display())
    }

    fn write_attribute(&self, path: &Path, _: &str) -> Result<()> {
        panic!("there is no {}", path.display())
    }

    fn list_attributes(&self, directory: &Path) -> Result<Vec<String>> {
        panic!("there is no {}", directory.display())
    }
}
