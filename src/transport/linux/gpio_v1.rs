//! Version 1 of the GPIO interface, through gpio-cdev.

use std::error::Error as _;
use std::io;
use std::path::Path;

use gpio_cdev::{LineRequestFlags, MultiLineHandle};

use super::gpio::{CONSUMER, Chip, LineInfo, Request};
use crate::transport::{Bias, Levels};

/// `GPIOHANDLE_REQUEST_BIAS_PULL_UP` and `_DOWN` of Linux 5.5, which gpio-cdev does not name.
const PULL_UP: LineRequestFlags = LineRequestFlags::from_bits_retain(1 << 5);
const PULL_DOWN: LineRequestFlags = LineRequestFlags::from_bits_retain(1 << 6);

/// Opens a chip, if the kernel has this version.
pub fn open(path: &Path) -> io::Result<Box<dyn Chip>> {
    let mut chip = gpio_cdev::Chip::new(path).map_err(os_error)?;
    // The call that opens a chip belongs to both versions; this one tells them apart.
    chip.line(0)?;
    Ok(Box::new(chip))
}

impl Chip for gpio_cdev::Chip {
    fn label(&self) -> &str {
        gpio_cdev::Chip::label(self)
    }

    fn line_count(&self) -> u32 {
        self.num_lines()
    }

    fn line(&mut self, offset: u32) -> io::Result<LineInfo> {
        let info = self.get_line(offset).and_then(|line| line.info()).map_err(os_error)?;
        Ok(LineInfo {
            name: info.name().unwrap_or_default().to_owned(),
            consumer: info.is_kernel().then(|| info.consumer().unwrap_or_default().to_owned()),
        })
    }

    fn request(
        &mut self,
        offsets: &[u32],
        output: Option<Levels>,
        bias: Option<Bias>,
    ) -> io::Result<Box<dyn Request>> {
        let direction = output.map_or(LineRequestFlags::INPUT, |_| LineRequestFlags::OUTPUT);
        let resistor = match bias {
            None => LineRequestFlags::empty(),
            Some(Bias::PullUp) => PULL_UP,
            Some(Bias::PullDown) => PULL_DOWN,
        };
        let initial = &unpack(output.unwrap_or(0))[..offsets.len()];
        let lines = self.get_lines(offsets).map_err(os_error)?;
        Ok(Box::new(lines.request(direction | resistor, initial, CONSUMER).map_err(os_error)?))
    }
}

impl Request for MultiLineHandle {
    fn get(&self) -> io::Result<Levels> {
        let values = self.get_values().map_err(os_error)?;
        Ok(values.iter().rev().fold(0, |levels, &value| levels << 1 | Levels::from(value != 0)))
    }

    fn set(&self, levels: Levels) -> io::Result<()> {
        self.set_values(&unpack(levels)[..self.num_lines()]).map_err(os_error)
    }
}

/// The kernel's error, if that is what the crate has wrapped.
fn os_error(error: gpio_cdev::Error) -> io::Error {
    let code = error.source().and_then(|cause| match cause.downcast_ref::<nix::Error>() {
        Some(&errno) => Some(errno as i32),
        None => cause.downcast_ref::<io::Error>()?.raw_os_error(),
    });
    code.map_or_else(|| io::Error::other(error), io::Error::from_raw_os_error)
}

fn unpack(levels: Levels) -> [u8; Levels::BITS as usize] {
    std::array::from_fn(|bit| (levels >> bit & 1) as u8)
}
