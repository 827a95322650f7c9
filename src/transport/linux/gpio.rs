//! GPIO pins through the character device: finding them, and grouping them into requests.

use std::path::{Path, PathBuf};
use std::{fs, io};

use serde::{Deserialize, Serialize};

use super::{gpio_v1, gpio_v2, uninterrupted};
use crate::transport::{Bias, Error, Inputs, Levels, Line, Outputs, Pin, Result};

/// The name under which `gpioinfo` shows our lines.
pub const CONSUMER: &str = "afescan";

/// A version of the kernel's GPIO character-device interface.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum GpioUapi {
    /// Version 1 where the kernel has it, else version 2.
    #[default]
    Auto,
    /// Version 1.
    V1,
    /// Version 2.
    V2,
}

/// A GPIO chip, through one version of the interface.
pub trait Chip {
    fn label(&self) -> &str;
    fn line_count(&self) -> u32;
    fn line(&mut self, offset: u32) -> io::Result<LineInfo>;
    /// Takes lines as outputs at the given voltages, or as inputs.
    fn request(
        &mut self,
        offsets: &[u32],
        output: Option<Levels>,
        bias: Option<Bias>,
    ) -> io::Result<Box<dyn Request>>;
}

pub struct LineInfo {
    pub name: String,
    /// Who holds the line, if it is held.
    pub consumer: Option<String>,
}

/// Lines of one chip, held. Bit `n` is the voltage on the `n`th.
pub trait Request: Send + Sync {
    fn get(&self) -> io::Result<Levels>;
    fn set(&self, levels: Levels) -> io::Result<()>;
}

/// Pins that may lie on several chips, with one request for each chip and bias.
pub struct Group {
    parts: Vec<Part>,
    /// The active-low pins. Version 1 cannot mix them with others, so they are inverted here.
    inverted: Levels,
}

struct Part {
    request: Box<dyn Request>,
    path: PathBuf,
    /// The place in the group of each line of the request.
    members: Vec<usize>,
}

impl Group {
    pub fn request(uapi: GpioUapi, pins: &[Pin], output: Option<Levels>) -> Result<Self> {
        let inverted = pins.iter().rev().fold(0, |bits, pin| bits << 1 | u32::from(pin.active_low));
        let mut chips = Chips::open(uapi)?;
        let found = pins.iter().map(|pin| chips.find(&pin.line)).collect::<Result<Vec<_>>>()?;
        let request_of = |member: usize| (found[member].0, pins[member].bias);

        let mut waiting: Vec<usize> = (0..pins.len()).collect();
        let mut parts = Vec::new();
        while let Some((index, bias)) = waiting.first().copied().map(request_of) {
            let members: Vec<_> =
                waiting.extract_if(.., |member| request_of(*member) == (index, bias)).collect();
            let offsets: Vec<_> = members.iter().map(|&member| found[member].1).collect();
            let voltages = output.map(|levels| gather(levels ^ inverted, &members));
            let (path, chip) = &mut chips.usable[index];
            let request = (chip.request(&offsets, voltages, bias))
                .map_err(|error| Error::io("request lines of", path, error))?;
            parts.push(Part { request, path: path.clone(), members });
        }
        Ok(Self { parts, inverted })
    }
}

impl Outputs for Group {
    fn set(&self, levels: Levels) -> Result<()> {
        self.parts.iter().try_for_each(|part| {
            uninterrupted(|| part.request.set(gather(levels ^ self.inverted, &part.members)))
                .map_err(|error| Error::io("set lines of", &part.path, error))
        })
    }
}

impl Inputs for Group {
    fn get(&self) -> Result<Levels> {
        self.parts.iter().try_fold(self.inverted, |levels, part| {
            let voltages = uninterrupted(|| part.request.get())
                .map_err(|error| Error::io("read lines of", &part.path, error))?;
            Ok(levels ^ scatter(voltages, &part.members))
        })
    }
}

/// The bits of a group's `levels` at `members`, packed together.
fn gather(levels: Levels, members: &[usize]) -> Levels {
    members.iter().rev().fold(0, |packed, member| packed << 1 | levels >> member & 1)
}

/// The inverse of [`gather`].
fn scatter(packed: Levels, members: &[usize]) -> Levels {
    members.iter().enumerate().fold(0, |levels, (bit, at)| levels | (packed >> bit & 1) << at)
}

/// The machine's GPIO chips.
struct Chips {
    usable: Vec<(PathBuf, Box<dyn Chip>)>,
    /// Why a chip could not be opened. It matters only if a line is not found on the others.
    refusal: Option<Error>,
}

impl Chips {
    fn open(uapi: GpioUapi) -> Result<Self> {
        let dev = Path::new("/dev");
        let mut paths: Vec<_> = (fs::read_dir(dev).map_err(|e| Error::io("list", dev, e))?)
            .flatten()
            .filter(|entry| entry.file_name().as_encoded_bytes().starts_with(b"gpiochip"))
            .map(|entry| entry.path())
            .collect();
        paths.sort_by_key(|path| (path.as_os_str().len(), path.clone()));
        let mut chips = Self { usable: Vec::new(), refusal: None };
        for path in paths {
            let opened = match uapi {
                GpioUapi::Auto => gpio_v1::open(&path).or_else(|_| gpio_v2::open(&path)),
                GpioUapi::V1 => gpio_v1::open(&path),
                GpioUapi::V2 => gpio_v2::open(&path),
            };
            match opened {
                Ok(chip) => chips.usable.push((path, chip)),
                Err(error) => drop(chips.refusal.get_or_insert(Error::io("open", &path, error))),
            }
        }
        Ok(chips)
    }

    /// The chip and offset of a line that is free.
    fn find(&mut self, line: &Line) -> Result<(usize, u32)> {
        for place in [line.clone()].into_iter().chain(line.header_places()) {
            match self.locate(&place)? {
                Some((_, _, Some(consumer))) => {
                    return Err(Error::LineBusy { line: line.clone(), consumer });
                }
                Some((index, offset, None)) => return Ok((index, offset)),
                None => {}
            }
        }
        Err(self.refusal.take().unwrap_or_else(|| Error::NoSuchLine(line.clone())))
    }

    /// The chip, offset and holder of a line.
    fn locate(&mut self, line: &Line) -> Result<Option<(usize, u32, Option<String>)>> {
        for (index, (path, chip)) in self.usable.iter_mut().enumerate() {
            let candidates = match line {
                Line::Named(_) => 0..chip.line_count(),
                Line::Offset { chip: label, offset }
                    if label.eq_ignore_ascii_case(chip.label()) =>
                {
                    *offset..offset.saturating_add(1).min(chip.line_count())
                }
                Line::Offset { .. } => continue,
            };
            for offset in candidates {
                let info = chip.line(offset).map_err(|error| Error::io("query", path, error))?;
                if matches!(line, Line::Named(name) if !name.eq_ignore_ascii_case(&info.name)) {
                    continue;
                }
                return Ok(Some((index, offset, info.consumer)));
            }
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A chip with this label, whose first lines are named as in mainline's Raspberry Pi 4 tree.
    struct Mainline(&'static str);

    impl Chip for Mainline {
        fn label(&self) -> &str {
            self.0
        }

        fn line_count(&self) -> u32 {
            6
        }

        fn line(&mut self, offset: u32) -> io::Result<LineInfo> {
            let name = ["ID_SDA", "ID_SCL", "SDA1", "SCL1", "GPIO_GCLK", "GPIO5"][offset as usize];
            Ok(LineInfo {
                name: name.to_owned(),
                consumer: (offset == 3).then(|| "i2c".to_owned()),
            })
        }

        fn request(
            &mut self,
            _: &[u32],
            _: Option<Levels>,
            _: Option<Bias>,
        ) -> io::Result<Box<dyn Request>> {
            Err(io::ErrorKind::Unsupported.into())
        }
    }

    #[test]
    fn a_header_pin_is_found_by_its_number_on_a_raspberry_pi_alone() {
        let find = |label, name| {
            let usable = vec![(PathBuf::new(), Box::new(Mainline(label)) as Box<dyn Chip>)];
            Chips { usable, refusal: None }.find(&Pin::named(name).line)
        };
        assert_eq!(find("pinctrl-bcm2711", "GPIO4").ok(), Some((0, 4)));
        assert!(matches!(find("pinctrl-bcm2711", "GPIO3"), Err(Error::LineBusy { .. })));
        assert!(matches!(find("gpio0", "GPIO4"), Err(Error::NoSuchLine(_))));
        assert_eq!(find("gpio0", "GPIO5").ok(), Some((0, 5)));
    }

    #[test]
    fn a_failure_has_its_own_cause_and_not_that_of_an_earlier_call() {
        let folder = tempfile::tempdir().unwrap();
        let (file, missing) = (folder.path().join("file"), folder.path().join("missing"));
        fs::write(&file, "").unwrap();
        for open in [gpio_v1::open, gpio_v2::open] {
            assert_eq!(open(&missing).err().unwrap().raw_os_error(), Some(libc::ENOENT));
        }
        // No system call fails here, as the crate judges the file by its type.
        assert!(gpio_v2::open(&file).err().unwrap().to_string().contains("not a character device"));
        assert_eq!(gpio_v1::open(&file).err().unwrap().raw_os_error(), Some(libc::ENOTTY));
    }

    #[test]
    fn levels_are_shared_out_between_requests() {
        assert_eq!(gather(0b10_0110, &[5, 0, 2]), 0b101);
        assert_eq!(scatter(0b101, &[5, 0, 2]), 0b10_0100);
    }
}
