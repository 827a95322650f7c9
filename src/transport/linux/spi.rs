//! SPI through spidev.

use std::path::{Path, PathBuf};

use rustix::fs::OFlags;
use spidev::{SpiModeFlags, Spidev, SpidevOptions, SpidevTransfer};

use super::{open_exclusively, uninterrupted};
use crate::transport::{Error, Result, Spi, SpiMode};
use crate::units::Hertz;

pub struct Device {
    spidev: Spidev,
    path: PathBuf,
}

impl Device {
    pub fn open(path: &Path, speed: Hertz) -> Result<Self> {
        let mut spidev = Spidev::new(open_exclusively(path, OFlags::RDWR)?);
        let mut options = SpidevOptions::new();
        options.mode(SpiModeFlags::SPI_MODE_0).bits_per_word(8).max_speed_hz(speed.0 as u32);
        spidev.configure(&options).map_err(|error| Error::io("configure", path, error))?;
        Ok(Self { spidev, path: path.to_owned() })
    }
}

impl Spi for Device {
    fn transfer(&mut self, bytes: &mut [u8]) -> Result<()> {
        uninterrupted(|| self.spidev.transfer(&mut SpidevTransfer::read_write_in_place(bytes)))
            .map_err(|error| Error::io("transfer on", &self.path, error))
    }

    fn set_mode(&mut self, mode: SpiMode) -> Result<()> {
        let flags = SpiModeFlags::from_bits_truncate(u8::from(mode).into());
        (self.spidev.configure(SpidevOptions::new().mode(flags)))
            .map_err(|error| Error::io("set the mode of", &self.path, error))
    }
}
