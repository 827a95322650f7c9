//! The driver of a bridge in the kernel's IIO subsystem.
//!
//! Its scan elements are as awkward as the ABI allows, so that a host must read their types:
//! a 16-bit word is big-endian, a byte lies amid other bits, and a timestamp starts out enabled.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use rustix::io::Errno;

use crate::board;
use crate::sim::clock::Nanoseconds;
use crate::sim::world::World;

const DEVICES: &str = "/sys/bus/iio/devices";
const TIMESTAMP: &str = "in_timestamp";
/// The bytes in which an element is stored.
const STORAGE: usize = 2;

pub struct Iio {
    /// The device's name in `/dev` and in sysfs.
    node: String,
    attributes: BTreeMap<PathBuf, String>,
    /// The elements that carry the bus.
    channels: Vec<String>,
    /// The bytes of the bridge contract in each of them.
    element_bytes: usize,
    /// While the buffer is enabled: the elements in a scan, and whether a timestamp follows.
    scan: Option<(usize, bool)>,
    /// A DMA buffer cuts its two blocks down to a multiple of this, and gives only full ones.
    alignment: Option<usize>,
    /// The scans that have been read since the buffer was enabled.
    scans_read: usize,
}

impl Iio {
    pub fn new(iio: &board::Iio, bus_pins: u32, alignment: Option<u16>) -> Self {
        let node = if iio.device.starts_with("iio:device") { &iio.device } else { "iio:device1" };
        let channels = match iio.channels.as_slice() {
            [] => vec!["in_voltage0".to_owned()],
            named => named.to_vec(),
        };
        let element_bytes = if bus_pins == 16 { 2 } else { 1 };
        let kind = if bus_pins == 16 { "be:u16/16>>0" } else { "le:u8/16>>4" };
        let mut attributes = BTreeMap::new();
        let mut add = |directory: &str, name: &str, value: &str| {
            attributes.insert(Path::new(DEVICES).join(directory).join(name), value.to_owned());
        };
        add("iio:device0", "name", "cpu-thermal");
        add(node, "name", &iio.device);
        add(node, "buffer/enable", "0");
        add(node, "buffer/length", "2");
        if let Some(alignment) = alignment {
            add(node, "buffer/length_align_bytes", &alignment.to_string());
        }
        let elements = channels.iter().map(|name| (name.as_str(), kind, "0"));
        for (index, (name, kind, is_on)) in
            elements.chain([(TIMESTAMP, "le:s64/64>>0", "1")]).enumerate()
        {
            add(node, &format!("scan_elements/{name}_en"), is_on);
            add(node, &format!("scan_elements/{name}_index"), &index.to_string());
            add(node, &format!("scan_elements/{name}_type"), kind);
        }
        let (node, alignment) = (node.to_owned(), alignment.map(usize::from));
        Self { node, attributes, channels, element_bytes, scan: None, alignment, scans_read: 0 }
    }

    pub fn node(&self) -> PathBuf {
        Path::new("/dev").join(&self.node)
    }

    pub fn read(&self, path: &Path, world: &World) -> Option<String> {
        self.attributes.get(path).filter(|_| self.is_there(path, world)).cloned()
    }

    pub fn list(&self, directory: &Path, world: &World) -> Option<Vec<String>> {
        let paths = self.attributes.keys().filter(|path| self.is_there(path, world));
        let names = paths.filter_map(|path| path.strip_prefix(directory).ok()?.iter().next());
        let names: BTreeSet<_> = names.map(|name| name.to_string_lossy().into_owned()).collect();
        (!names.is_empty()).then(|| names.into_iter().collect())
    }

    pub fn write(&mut self, path: &Path, value: &str, world: &mut World) -> Result<(), Errno> {
        self.read(path, world).ok_or(Errno::NOENT)?;
        let number: u32 = value.trim().parse().map_err(|_| Errno::INVAL)?;
        if path.ends_with("buffer/enable") {
            let elements = self.channels.iter().filter(|name| self.is_enabled(name)).count();
            if number != 0 && elements == 0 {
                return Err(Errno::INVAL);
            }
            self.scan = (number != 0).then(|| (elements, self.is_enabled(TIMESTAMP)));
            self.scans_read = 0;
            let ((carried, scan_bytes), block) = (self.sizes(), self.block_bytes());
            world.bridge.block_bytes =
                block.map_or(0, |block| block.div_ceil(scan_bytes) * carried);
            world.bridge.discard();
        } else if !path.ends_with("buffer/length") && !path.to_string_lossy().ends_with("_en") {
            return Err(Errno::ACCESS);
        } else if self.scan.is_some() {
            return Err(Errno::BUSY);
        }
        self.attributes.insert(path.to_owned(), number.to_string());
        Ok(())
    }

    /// Those of the bridge's `bytes` that a read can see.
    pub fn in_full_blocks<'a>(&self, bytes: &'a [u8]) -> &'a [u8] {
        let ((carried, scan_bytes), Some(block)) = (self.sizes(), self.block_bytes()) else {
            return bytes;
        };
        let stored = (self.scans_read + bytes.len() / carried) * scan_bytes;
        let full = stored.checked_div(block).unwrap_or(0) * block;
        &bytes[..(full / scan_bytes).saturating_sub(self.scans_read) * carried]
    }

    /// Packs whole scans of the bridge's `bytes` into `buffer`. Tells how much of each it used.
    pub fn pack(&mut self, bytes: &[u8], now: Nanoseconds, buffer: &mut [u8]) -> (usize, usize) {
        let Some((_, has_timestamp)) = self.scan else { return (0, 0) };
        let (carried, scan_bytes) = self.sizes();
        let scans = bytes.chunks_exact(carried).zip(buffer.chunks_exact_mut(scan_bytes));
        let count = scans.len();
        for (words, scan) in scans {
            let places = scan.as_chunks_mut::<STORAGE>().0;
            for (word, place) in words.chunks_exact(self.element_bytes).zip(places) {
                *place = match *word {
                    [low, high] => [high, low],
                    _ => (0xA005 | u16::from(word[0]) << 4).to_le_bytes(),
                };
            }
            if has_timestamp {
                scan[scan_bytes - 8..].copy_from_slice(&now.to_le_bytes());
            }
        }
        self.scans_read += count;
        (count * carried, count * scan_bytes)
    }

    /// The bridge's bytes that a scan carries, and those that it takes in the buffer.
    fn sizes(&self) -> (usize, usize) {
        let (elements, has_timestamp) = self.scan.unwrap_or((1, false));
        let stored = elements * STORAGE;
        let scan_bytes = if has_timestamp { stored.next_multiple_of(8) + 8 } else { stored };
        (elements * self.element_bytes, scan_bytes)
    }

    fn block_bytes(&self) -> Option<usize> {
        let alignment = self.alignment?;
        let length = self.attributes.get(&self.directory().join("buffer/length"))?;
        let half = (length.parse::<usize>().ok()? * self.sizes().1).div_ceil(2);
        Some(half - half % alignment)
    }

    fn directory(&self) -> PathBuf {
        Path::new(DEVICES).join(&self.node)
    }

    fn is_there(&self, path: &Path, world: &World) -> bool {
        let is_missing = world.mishaps.faults.missing_device == Some(self.node());
        !(path.starts_with(self.directory()) && (is_missing || world.mishaps.is_device_away()))
    }

    fn is_enabled(&self, element: &str) -> bool {
        let path = self.directory().join(format!("scan_elements/{element}_en"));
        self.attributes.get(&path).is_some_and(|value| value != "0")
    }
}
