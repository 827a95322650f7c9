//! A bridge behind an IIO buffer.

use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::iio_scan::{Element, Error as IioError, Unpacker};
use super::link::{Blocks, Link};
use super::{Error, Result};
use crate::board::{Board, Iio};
use crate::transport::{Access, ByteStream, Transport};

const DEVICES: &str = "/sys/bus/iio/devices";
/// A DMA driver splits the buffer into so many blocks, and hands over only full ones.
const BLOCKS: usize = 2;
/// The read-outs in a block of a free-running bridge. A triggered one's must come one by one.
const STREAMED_READOUTS: u32 = 16;
/// A block is a multiple of this many bytes. Only a DMA buffer has the attribute.
const ALIGNMENT: &str = "buffer/length_align_bytes";

pub struct Buffer {
    transport: Arc<dyn Transport>,
    /// The device's directory in sysfs.
    directory: PathBuf,
    device: Box<dyn ByteStream>,
    elements: Vec<Element>,
    alignment: usize,
    is_free_running: bool,
    /// Present while the buffer is enabled.
    unpacker: Option<Unpacker>,
    /// Room for a read-out's scans, of which the first `partial` bytes are an unfinished one.
    scans: Vec<u8>,
    partial: usize,
    unpacked: Cursor<Vec<u8>>,
}

impl Buffer {
    pub fn open(board: &Board, transport: &Arc<dyn Transport>) -> Result<Self> {
        let iio = board.capture.iio.as_ref().ok_or(Error::Missing("capture.iio"))?;
        let node = find_device(&**transport, &iio.device)?;
        let directory = Path::new(DEVICES).join(&node);
        let device = transport.stream(&Path::new("/dev").join(node), Access::Read, None)?;
        transport.write_attribute(&directory.join("buffer/enable"), "0")?;
        let alignment = transport.read_attribute(&directory.join(ALIGNMENT)).ok();
        Ok(Self {
            alignment: alignment
                .and_then(|text| text.parse::<u16>().ok())
                .unwrap_or(1)
                .max(1)
                .into(),
            is_free_running: board.capture.is_free_running(),
            elements: enable_elements(&**transport, &directory.join("scan_elements"), iio)?,
            transport: Arc::clone(transport),
            directory,
            device,
            unpacker: None,
            scans: Vec::new(),
            partial: 0,
            unpacked: Cursor::default(),
        })
    }

    fn set(&self, attribute: &str, value: usize) -> Result<()> {
        Ok(self.transport.write_attribute(&self.directory.join(attribute), &value.to_string())?)
    }

    /// The fewest scans, from `scans` up, that make a block.
    fn block_scans(&self, scans: usize, unpacker: &Unpacker) -> usize {
        let is_aligned =
            |scans: &usize| (scans * unpacker.scan_bytes()).is_multiple_of(self.alignment);
        (scans..scans + self.alignment).find(is_aligned).unwrap_or(scans)
    }

    fn refill(&mut self, timeout: Duration) -> Result<()> {
        let Some(unpacker) = &mut self.unpacker else { return Ok(()) };
        let filled = self.partial + self.device.read(&mut self.scans[self.partial..], timeout)?;
        self.partial = filled % unpacker.scan_bytes();
        self.unpacked.set_position(0);
        self.unpacked.get_mut().clear();
        unpacker.unpack(&self.scans[..filled], self.unpacked.get_mut());
        self.scans.copy_within(filled - self.partial..filled, 0);
        Ok(())
    }
}

impl Link for Buffer {
    fn blocks(&self, frame_bytes: usize, word_bits: usize) -> Result<Blocks> {
        if self.is_free_running {
            return Ok(Blocks { padding: 0, held: STREAMED_READOUTS });
        }
        let unpacker = Unpacker::new(&self.elements, word_bits)?;
        let scans = self.block_scans(unpacker.scans_for(frame_bytes), &unpacker);
        Ok(Blocks { padding: unpacker.bytes_in(scans).saturating_sub(frame_bytes), held: 0 })
    }

    fn begin(&mut self, frame_bytes: usize, word_bits: usize) -> Result<()> {
        let unpacker = Unpacker::new(&self.elements, word_bits)?;
        let scans = unpacker.scans_for(frame_bytes);
        self.scans.resize(scans * unpacker.scan_bytes(), 0);
        let readouts = if self.is_free_running { STREAMED_READOUTS as usize } else { 1 };
        let block = self.block_scans(scans * readouts, &unpacker);
        (self.unpacker, self.partial, self.unpacked) = (Some(unpacker), 0, Cursor::default());
        self.set("buffer/length", BLOCKS * block)?;
        self.set("buffer/enable", 1)
    }

    fn read(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize> {
        if self.unpacked.position() == self.unpacked.get_ref().len() as u64 {
            self.refill(timeout)?;
        }
        // Reading from memory cannot fail.
        Ok(self.unpacked.read(buffer).unwrap_or(0))
    }

    fn send(&mut self, _: &[u8], _: Duration) -> Result<Duration> {
        Err(Error::Missing("capture.bridge.command"))
    }

    fn end(&mut self) -> Result<()> {
        self.unpacker = None;
        self.set("buffer/enable", 0)
    }
}

/// The directory name of the device with this directory name or `name` attribute.
fn find_device(transport: &dyn Transport, wanted: &str) -> Result<String> {
    let devices = Path::new(DEVICES);
    let is_named = |node: &String| {
        transport.read_attribute(&devices.join(node).join("name")).is_ok_and(|name| name == wanted)
    };
    (transport.list_attributes(devices)?.into_iter())
        .find(|node| node.starts_with("iio:device") && (node == wanted || is_named(node)))
        .ok_or_else(|| IioError::NoDevice(wanted.to_owned()).into())
}

/// Enables the elements that carry the bus, and no others. Gives them in their order in a scan.
fn enable_elements(transport: &dyn Transport, directory: &Path, iio: &Iio) -> Result<Vec<Element>> {
    let attributes = transport.list_attributes(directory)?;
    let channels: Vec<_> = attributes.iter().filter_map(|name| name.strip_suffix("_en")).collect();
    if let Some(absent) = iio.channels.iter().find(|name| !channels.contains(&name.as_str())) {
        return Err(IioError::NoChannel(absent.clone()).into());
    }
    let mut elements = Vec::new();
    for channel in channels {
        let is_wanted = match iio.channels.as_slice() {
            [] => channel.starts_with("in_voltage"),
            chosen => chosen.iter().any(|name| name == channel),
        };
        let enable = directory.join(format!("{channel}_en"));
        transport.write_attribute(&enable, if is_wanted { "1" } else { "0" })?;
        if is_wanted {
            let index = |text: &str| text.parse::<u32>().ok();
            elements.push((
                parse_attribute(transport, directory, format!("{channel}_index"), index)?,
                parse_attribute(transport, directory, format!("{channel}_type"), Element::parse)?,
            ));
        }
    }
    if elements.is_empty() {
        return Err(IioError::NoChannel("in_voltage".to_owned()).into());
    }
    elements.sort_by_key(|(index, _)| *index);
    Ok(elements.into_iter().map(|(_, element)| element).collect())
}

fn parse_attribute<T>(
    transport: &dyn Transport,
    directory: &Path,
    name: String,
    parse: impl Fn(&str) -> Option<T>,
) -> Result<T> {
    let text = transport.read_attribute(&directory.join(&name))?;
    parse(&text).ok_or_else(|| IioError::Attribute { name, text }.into())
}
