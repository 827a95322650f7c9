//! The `[sim.faults]` table. `docs/simulator.md` tells what each fault looks like to a client.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::typed;
use crate::transport::Pin;
use crate::units::{Millimetres, Milliseconds, Millivolts, Seconds};

/// What goes wrong on a simulated board. By default, nothing.
///
/// A key that ends in `-at` names a line of the document, at the sensor's resolution. Its fault
/// strikes once, when the sensor first reads that line or a later one.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct Faults {
    /// The line of the document at which all the other faults begin. Until then there are none.
    pub begin_at: Option<u32>,

    /// A device node that does not exist.
    pub missing_device: Option<PathBuf>,
    /// A device node that may not be opened.
    pub denied_device: Option<PathBuf>,
    /// A line that no GPIO chip has.
    pub missing_pin: Option<Pin>,
    /// A line that something else holds.
    pub busy_pin: Option<Pin>,
    /// What holds it. By default, `w1-gpio`.
    pub busy_pin_holder: Option<String>,
    /// No chip is fitted.
    pub no_chip: bool,
    /// Lines of the pixel bus, counted from its lowest, that always read 0.
    pub data_stuck_low: Vec<u8>,
    /// Those that always read 1.
    pub data_stuck_high: Vec<u8>,
    /// Two that are crossed.
    pub data_swapped: Option<[u8; 2]>,
    /// Two that touch, so that both read 1 only if both are.
    pub data_shorted: Option<[u8; 2]>,
    /// Those that are broken, and read at random.
    pub data_open: Vec<u8>,
    /// The home switch never closes.
    pub no_home_switch: bool,
    /// The motor never turns.
    pub dead_motor: bool,

    /// How long a GPIO call takes. By default, 0.0001 ms.
    pub gpio_call_time: Option<Milliseconds>,
    /// The share of waits that the scheduler ends late.
    #[serde(deserialize_with = "typed::share")]
    pub late_wakeups: f64,
    /// By how much, at most. By default, 2 ms.
    pub late_by: Option<Milliseconds>,
    /// Reads of the bridge give a random part of what has arrived.
    pub short_reads: bool,
    /// The share of reads of the bridge that a signal interrupts.
    #[serde(deserialize_with = "typed::share")]
    pub interrupted_reads: f64,
    /// Bytes of rubbish that wait in the stream before every run.
    pub stale_bytes: u16,

    /// The lamp, or every LED, gives no light.
    pub dead_lamp: bool,
    /// One LED gives none: `red`, `green` or `blue`.
    pub dead_led: Option<String>,
    /// The light's strength, where 1 is that of a new one.
    #[serde(deserialize_with = "typed::share")]
    pub lamp_level: Option<f64>,
    /// What is added to that level with every 1000 lines of document that are read.
    #[serde(deserialize_with = "typed::share")]
    pub lamp_drift: f64,
    /// The calibration strip, or a feeder's white roller, is not there.
    pub missing_strip: bool,
    /// Specks of dust on the strip.
    pub strip_specks: u16,
    /// A hair that lies along the whole strip, this far from the document's left edge.
    pub strip_hair: Option<Millimetres>,
    /// A chip input, such as `green`, that stays at the sensor's rest level.
    pub stuck_channel: Option<String>,
    /// What is added to the dark level of every output, in the direction of light.
    pub dark_offset: Millivolts,
    /// What is added to it with every 1000 lines of document that are read.
    pub black_drift: Millivolts,
    /// Sensor columns, from the left, that do not respond to light.
    pub dead_pixels: Vec<usize>,
    /// Sensor columns that give a quarter of the full swing in the dark.
    pub hot_pixels: Vec<usize>,
    /// Another sensor has been fitted: the one that this `sim.seed` draws.
    pub swapped_sensor: Option<u64>,

    /// The cover is open, and stays so.
    pub cover_open: bool,
    /// The scan button is pressed once, after this long by the wall clock.
    pub button_after: Option<Seconds>,
    /// The feeder's tray is loaded only after this long by the wall clock.
    pub paper_after: Option<Seconds>,
    /// The same sheets are put back whenever the tray has been empty for this long.
    pub refill_after: Option<Seconds>,

    /// One read of the bridge fails with `EIO`.
    pub read_fails_at: Option<u32>,
    /// One GPIO call fails with `EIO`.
    pub gpio_fails_at: Option<u32>,
    /// The next transfer on the control port's spidev fails with `EIO`.
    pub spi_fails_at: Option<u32>,
    /// A bit of a register flips.
    pub bit_flips_at: Option<u32>,
    /// Its register's address and its own number. By default, the top bit of a gain.
    pub flipped_bit: Option<[u8; 2]>,
    /// The chip's supply dips, and its registers take their power-on values.
    pub chip_resets_at: Option<u32>,
    /// Bytes go missing from the middle of a read-out.
    pub bytes_lost_at: Option<u32>,
    /// Bytes are added to the middle of a read-out.
    pub bytes_added_at: Option<u32>,
    /// How many. By default, 1.
    pub byte_count: Option<u16>,
    /// Half a byte goes missing, which shifts the rest of the run.
    pub nibble_lost_at: Option<u32>,
    /// The bridge falls silent in the middle of a read-out, until `run` is inactive.
    pub stream_stalls_at: Option<u32>,
    /// The bridge drops a read-out, and raises `overrun`.
    pub overrun_at: Option<u32>,
    /// The light goes out, until the machine is next at rest.
    pub lamp_dies_at: Option<u32>,
    /// The carriage or the sheet stands still for the next 2 mm of forward steps.
    pub carriage_stalls_at: Option<u32>,
    /// The sheet jams. Once the machine is at rest, it is put back on top of the tray.
    pub jam_at: Option<u32>,
    /// The cover is opened, until the machine is next at rest.
    pub cover_opens_at: Option<u32>,
    /// The bridge's device is unplugged, or with `gpio` capture the GPIO chip.
    pub device_vanishes_at: Option<u32>,
    /// How long it stays away, by the wall clock. By default, 0.5 s.
    pub vanishes_for: Option<Seconds>,
}
