//! What the host sees of the world: device nodes and sysfs, with a kernel's rules and errors.

mod gpio;
mod iio;
mod spi;
mod stream;

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use rustix::io::Errno;

use self::iio::Iio;
use super::clock::nanoseconds;
use super::noise::Noise;
use super::wiring::{self, Wire};
use super::world::World;
use super::{Error as SimError, Simulator};
use crate::board::{Board, CaptureKind, ControlKind, Sim};
use crate::transport::{
    Access, ByteStream, Clock, Error, Inputs, Levels, Line, Outputs, Pin, Result, Spi, Transport,
};
use crate::units::Hertz;

const USB_TTYS: [&str; 2] = ["/dev/ttyACM", "/dev/ttyUSB"];

/// What is behind a device node.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Node {
    ControlPort,
    SpiBridge,
    Stream,
    IioBuffer,
    Commands,
}

pub struct Kernel {
    pub world: World,
    wires: HashMap<Line, (Wire, bool)>,
    nodes: HashMap<PathBuf, Node>,
    held_lines: HashSet<Line>,
    held_nodes: HashSet<PathBuf>,
    iio: Option<Iio>,
    slave: spi::Slave,
    /// Decides the order of pins that change in one call.
    skew: Noise,
    jitter: Noise,
}

impl Kernel {
    pub fn new(board: &Board, sim: &Sim) -> std::result::Result<Self, SimError> {
        let world = World::new(board, sim)?;
        let (control, capture) = (&board.control, &board.capture);
        let iio = capture.iio.as_ref().filter(|_| capture.kind == CaptureKind::Iio);
        let iio = iio.map(|iio| Iio::new(iio, world.chip.bus_pins(), sim.bridge.dma_alignment));
        let pixels = match capture.kind {
            CaptureKind::Gpio => None,
            CaptureKind::Stream => {
                capture.stream.as_ref().map(|s| (s.device.clone(), Node::Stream))
            }
            CaptureKind::Spi => capture.spi.as_ref().map(|s| (s.device.clone(), Node::SpiBridge)),
            CaptureKind::Iio => iio.as_ref().map(|iio| (iio.node(), Node::IioBuffer)),
        };
        let port = control.device.clone().filter(|_| control.kind == ControlKind::Spi);
        let commands = capture.active_bridge().and_then(|bridge| bridge.command.clone());
        let nodes = [port.zip(Some(Node::ControlPort)), commands.zip(Some(Node::Commands)), pixels];
        Ok(Self {
            world,
            wires: wiring::wires(board),
            nodes: nodes.into_iter().flatten().collect(),
            held_lines: HashSet::new(),
            held_nodes: HashSet::new(),
            iio,
            slave: spi::Slave::new(board, sim),
            skew: Noise::new(sim.seed, "skew"),
            jitter: Noise::new(sim.seed, "jitter"),
        })
    }

    /// Lets time pass for a host that waits. Gives how long it must really sleep to keep pace.
    fn wait(&mut self, time: u64) -> Duration {
        let world = &mut self.world;
        world.clock.settle_lag(world.bridge.is_streaming());
        let late = world.mishaps.lateness() + world.mechanics.lateness(&mut self.jitter);
        world.clock.pass(time.saturating_add(late));
        world.clock.lead()
    }
}

/// An open device node, which nobody else can open.
struct Handle {
    simulator: Simulator,
    path: PathBuf,
    node: Node,
    vanishings: u32,
}

impl Handle {
    /// Opens `path`, which must be one of these `kinds` of node.
    fn open(simulator: &Simulator, path: &Path, kinds: &[Node]) -> Result<Self> {
        let kernel = &mut *simulator.0.lock();
        let mishaps = &kernel.world.mishaps;
        let is_there = |node: &&Node| {
            mishaps.faults.missing_device.as_deref() != Some(path)
                && (**node == Node::ControlPort || !mishaps.is_device_away())
        };
        let refuse = |errno| Err(Error::io("open", path, errno));
        let Some(&node) = kernel.nodes.get(path).filter(is_there) else {
            return refuse(Errno::NOENT);
        };
        if mishaps.faults.denied_device.as_deref() == Some(path) {
            return refuse(Errno::ACCESS);
        }
        if !kinds.contains(&node) {
            return refuse(Errno::NOTTY);
        }
        if !kernel.held_nodes.insert(path.to_owned()) {
            return Err(Error::DeviceBusy(path.to_owned()));
        }
        let vanishings = kernel.world.vanishings;
        Ok(Self { simulator: simulator.clone(), path: path.to_owned(), node, vanishings })
    }

    fn fail<T>(&self, action: &'static str, errno: Errno) -> Result<T> {
        Err(Error::io(action, &self.path, errno))
    }

    /// Fails if the bridge has been unplugged since this was opened.
    fn check_present(&self, world: &World, action: &'static str) -> Result<()> {
        let is_gone = self.node != Node::ControlPort && world.vanishings != self.vanishings;
        if is_gone { self.fail(action, Errno::NODEV) } else { Ok(()) }
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        let kernel = &mut *self.simulator.0.lock();
        kernel.held_nodes.remove(&self.path);
        // A USB serial port that came back while its number was held has got another.
        let world = &kernel.world;
        let is_back =
            self.check_present(world, "close").is_err() && !world.mishaps.is_device_away();
        if is_back && USB_TTYS.iter().any(|stem| self.path.to_string_lossy().starts_with(stem)) {
            kernel.nodes.remove(&self.path);
        }
    }
}

impl Transport for Simulator {
    fn spi(&self, device: &Path, speed: Hertz) -> Result<Box<dyn Spi>> {
        Ok(Box::new(spi::Device::open(self, device, speed)?))
    }

    fn outputs(&self, pins: &[Pin], initial: Levels) -> Result<Arc<dyn Outputs>> {
        Ok(Arc::new(gpio::Group::outputs(self, pins, initial)?))
    }

    fn inputs(&self, pins: &[Pin]) -> Result<Arc<dyn Inputs>> {
        Ok(Arc::new(gpio::Group::request(self, pins)?))
    }

    fn stream(
        &self,
        device: &Path,
        access: Access,
        baud: Option<u32>,
    ) -> Result<Box<dyn ByteStream>> {
        Ok(Box::new(stream::Device::open(self, device, access, baud)?))
    }

    fn read_attribute(&self, path: &Path) -> Result<String> {
        if path == Path::new(spi::BUFSIZ_PATH) {
            return Ok(spi::BUFSIZ.to_string());
        }
        let kernel = self.0.lock();
        let value = kernel.iio.as_ref().and_then(|iio| iio.read(path, &kernel.world));
        value.ok_or_else(|| Error::io("read", path, Errno::NOENT))
    }

    fn write_attribute(&self, path: &Path, value: &str) -> Result<()> {
        let Kernel { iio, world, .. } = &mut *self.0.lock();
        let written = iio.as_mut().map_or(Err(Errno::NOENT), |iio| iio.write(path, value, world));
        written.map_err(|errno| Error::io("write", path, errno))
    }

    fn list_attributes(&self, directory: &Path) -> Result<Vec<String>> {
        let kernel = self.0.lock();
        let names = kernel.iio.as_ref().and_then(|iio| iio.list(directory, &kernel.world));
        names.ok_or_else(|| Error::io("list", directory, Errno::NOENT))
    }

    fn clock(&self) -> Arc<dyn Clock> {
        Arc::new(self.clone())
    }
}

impl Clock for Simulator {
    fn now(&self) -> Duration {
        let world = &mut self.0.lock().world;
        world.clock.settle_lag(world.bridge.is_streaming() || !world.motor.is_on());
        Duration::from_nanos(world.clock.now)
    }

    fn sleep(&self, duration: Duration) {
        let lead = self.0.lock().wait(nanoseconds(duration));
        keep_pace(lead);
    }
}

fn keep_pace(lead: Duration) {
    if !lead.is_zero() {
        std::thread::sleep(lead);
    }
}
