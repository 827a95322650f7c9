//! Version 2 of the GPIO interface, through gpiocdev.

use std::io;
use std::path::Path;

use gpiocdev::line::{self, Value, Values};
use gpiocdev_uapi::{Errno, Error as UapiError};

use super::gpio::{CONSUMER, Chip, LineInfo, Request};
use crate::transport::{Bias, Levels};

struct OpenChip {
    chip: gpiocdev::Chip,
    info: gpiocdev::chip::Info,
}

struct Lines {
    request: gpiocdev::Request,
    offsets: Vec<u32>,
}

/// Opens a chip.
pub fn open(path: &Path) -> io::Result<Box<dyn Chip>> {
    let chip = gpiocdev::Chip::from_path(path).map_err(os_error)?;
    Ok(Box::new(OpenChip { info: chip.info().map_err(os_error)?, chip }))
}

impl Chip for OpenChip {
    fn label(&self) -> &str {
        &self.info.label
    }

    fn line_count(&self) -> u32 {
        self.info.num_lines
    }

    fn line(&mut self, offset: u32) -> io::Result<LineInfo> {
        let info = self.chip.line_info(offset).map_err(os_error)?;
        Ok(LineInfo { name: info.name, consumer: info.used.then_some(info.consumer) })
    }

    fn request(
        &mut self,
        offsets: &[u32],
        output: Option<Levels>,
        bias: Option<Bias>,
    ) -> io::Result<Box<dyn Request>> {
        let mut builder = gpiocdev::Request::builder();
        builder.on_chip(self.chip.path()).with_consumer(CONSUMER);
        match output {
            Some(levels) => builder.with_output_lines(&unpack(levels, offsets)),
            None => builder.with_lines(offsets).as_input(),
        };
        builder.with_lines(offsets).with_bias(bias.map(|bias| match bias {
            Bias::PullUp => line::Bias::PullUp,
            Bias::PullDown => line::Bias::PullDown,
        }));
        let request = builder.request().map_err(os_error)?;
        Ok(Box::new(Lines { request, offsets: offsets.to_vec() }))
    }
}

impl Request for Lines {
    fn get(&self) -> io::Result<Levels> {
        let mut values = Values::from_offsets(&self.offsets);
        self.request.values(&mut values).map_err(os_error)?;
        let is_high = |offset: &u32| Levels::from(values.get(*offset) == Some(Value::Active));
        Ok(self.offsets.iter().rev().fold(0, |levels, offset| levels << 1 | is_high(offset)))
    }

    fn set(&self, levels: Levels) -> io::Result<()> {
        self.request.set_values(&unpack(levels, &self.offsets)).map_err(os_error)
    }
}

/// The kernel's error, if that is what the crate has wrapped.
fn os_error(error: gpiocdev::Error) -> io::Error {
    match error {
        gpiocdev::Error::Os(Errno(code @ 1..))
        | gpiocdev::Error::Uapi(_, UapiError::Os(Errno(code @ 1..))) => {
            io::Error::from_raw_os_error(code)
        }
        other => io::Error::other(other),
    }
}

fn unpack(levels: Levels, offsets: &[u32]) -> Values {
    let value = |bit: usize| Value::from(levels >> bit & 1 == 1);
    offsets.iter().enumerate().map(|(bit, &offset)| (offset, value(bit))).collect()
}
