//! A transport that passes calls on to another, but for some that take a detour.

use std::path::Path;
use std::sync::Arc;

use afescan::transport::{
    Access, ByteStream, Clock, Inputs, Levels, Outputs, Pin, Result, Spi, Transport,
};
use afescan::units::Hertz;

/// What to do otherwise than the transport underneath. By default, nothing.
pub trait Detour: Send + Sync {
    /// Stands in for the `outputs` that it has opened.
    fn outputs(&self, _pins: &[Pin], outputs: Arc<dyn Outputs>) -> Arc<dyn Outputs> {
        outputs
    }

    /// Stands in for the `inputs` that it has opened.
    fn inputs(&self, inputs: Arc<dyn Inputs>) -> Arc<dyn Inputs> {
        inputs
    }

    /// Opens a stream in its place.
    fn stream(&self, _device: &Path, _access: Access) -> Option<Result<Box<dyn ByteStream>>> {
        None
    }

    /// Stands in for its `clock`.
    fn clock(&self, clock: Arc<dyn Clock>) -> Arc<dyn Clock> {
        clock
    }
}

/// A transport, and the detour.
pub struct Relay<D>(pub Arc<dyn Transport>, pub D);

impl<D: Detour> Transport for Relay<D> {
    fn spi(&self, device: &Path, speed: Hertz) -> Result<Box<dyn Spi>> {
        self.0.spi(device, speed)
    }

    fn outputs(&self, pins: &[Pin], initial: Levels) -> Result<Arc<dyn Outputs>> {
        Ok(self.1.outputs(pins, self.0.outputs(pins, initial)?))
    }

    fn inputs(&self, pins: &[Pin]) -> Result<Arc<dyn Inputs>> {
        Ok(self.1.inputs(self.0.inputs(pins)?))
    }

    fn stream(
        &self,
        device: &Path,
        access: Access,
        baud: Option<u32>,
    ) -> Result<Box<dyn ByteStream>> {
        self.1.stream(device, access).unwrap_or_else(|| self.0.stream(device, access, baud))
    }

    fn read_attribute(&self, path: &Path) -> Result<String> {
        self.0.read_attribute(path)
    }

    fn write_attribute(&self, path: &Path, value: &str) -> Result<()> {
        self.0.write_attribute(path, value)
    }

    fn list_attributes(&self, directory: &Path) -> Result<Vec<String>> {
        self.0.list_attributes(directory)
    }

    fn clock(&self) -> Arc<dyn Clock> {
        self.1.clock(self.0.clock())
    }
}
