//! What is wrong with a board that can be used all the same.

use std::fmt;
use std::ops::RangeInclusive;

use super::load::shipped_sensors;
use super::{Board, CaptureKind, Contract, LightKind, MotionKind, Sensor};
use crate::transport::{Line, Pin, SpiMode};
use crate::units::{Hertz, Millimetres, Quantity};

/// Something wrong in a board file, which does not keep it from opening.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Warning {
    /// The dotted key to change.
    pub key: String,
    /// What is wrong, and the cure.
    pub cause: String,
}

impl Warning {
    /// A warning about `key`, if the board `is_wrong`.
    pub fn when(is_wrong: bool, key: &str, cause: impl fmt::Display) -> Option<Self> {
        is_wrong.then(|| Self { key: key.to_owned(), cause: cause.to_string() })
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.key, self.cause)
    }
}

impl Board {
    /// What is wrong with it whatever its chip. `Profile::warnings` adds the rest.
    pub fn warnings(&self) -> Vec<Warning> {
        let rules = [
            home_tolerance_is_negative,
            home_tolerance_is_tight,
            usb_port_is_named_by_number,
            uart_is_named_by_alias,
            chip_select_is_taken,
            enable_is_weakly_pulled_up,
            spi_slave_is_outrun,
            shipped_sensor_is_copied,
            clock_counts_are_ignored,
            strobe_is_ignored,
        ];
        let slips = units_have_slipped(self).into_iter().flatten();
        slips.chain(rules.iter().filter_map(|rule| rule(self))).collect()
    }
}

/// Numbers that are allowed, but that are far more likely to have been meant in a larger unit.
fn units_have_slipped(board: &Board) -> [Option<Warning>; 6] {
    const VOLTAGES: RangeInclusive<f64> = 100.0..=12_000.0;
    const RATES: RangeInclusive<f64> = 1e3..=2e8;
    let (chip, sensor) = (&board.chip, &board.sensor);
    [
        slip("chip.reference", chip.reference, VOLTAGES),
        slip("sensor.rest-level", Some(sensor.rest_level), VOLTAGES),
        slip("sensor.saturation", Some(sensor.saturation), VOLTAGES),
        slip("chip.wire.serial-limit", chip.wire.serial_limit, RATES),
        slip("sensor.min-pixel-rate", sensor.min_pixel_rate, RATES),
        slip("sensor.max-pixel-rate", sensor.max_pixel_rate, RATES),
    ]
}

fn slip<Q: Quantity>(key: &str, value: Option<Q>, usual: RangeInclusive<f64>) -> Option<Warning> {
    let (unit, value) = (Q::UNIT, value?.into());
    let cause = format_args!(
        "this is only {}, as a bare number here is in {}; if you mean {meant}, write \"{meant}\"",
        unit.show(value),
        unit.symbol(),
        meant = unit.likely_meant(value, &usual)?,
    );
    Warning::when(true, key, cause)
}

fn home_tolerance_is_negative(board: &Board) -> Option<Warning> {
    let cause = "it is negative, and is taken as 0; give a length, or leave it out";
    Warning::when(board.motion.home_tolerance.0 < 0.0, "motion.home-tolerance", cause)
}

fn home_tolerance_is_tight(board: &Board) -> Option<Warning> {
    const ORDINARY_SPREAD: Millimetres = Millimetres(0.2);
    let is_tight = (0.0..ORDINARY_SPREAD.0).contains(&board.motion.home_tolerance.0);
    let cause = format_args!(
        "an ordinary home switch acts up to {ORDINARY_SPREAD} from where it last did, which would \
         cost the page; leave the key out, unless yours is known to be better"
    );
    let is_flatbed = board.motion.kind == MotionKind::Flatbed;
    Warning::when(is_flatbed && is_tight, "motion.home-tolerance", cause)
}

fn usb_port_is_named_by_number(board: &Board) -> Option<Warning> {
    // A simulated bridge has the name that its board gives it.
    board.capture.serial_ports().filter(|_| board.sim.is_none()).find_map(|(key, path)| {
        let path = path.to_string_lossy();
        let cause = format_args!(
            "a bridge that resets may not come back as {path}; give its name in /dev/serial/by-id"
        );
        Warning::when(
            path.starts_with("/dev/ttyACM") || path.starts_with("/dev/ttyUSB"),
            key,
            cause,
        )
    })
}

fn uart_is_named_by_alias(board: &Board) -> Option<Warning> {
    let (key, _) =
        board.capture.serial_ports().find(|(_, path)| path.as_os_str() == "/dev/serial0")?;
    let cause = "on a Raspberry Pi 5, /dev/serial0 is usually the debug header; name the port \
                 itself, which for GPIO14 and GPIO15 is /dev/ttyAMA0 with `dtoverlay=uart0-pi5`, \
                 or with `dtoverlay=disable-bt` on an earlier Pi";
    Warning::when(true, key, cause)
}

fn is_named(pin: &Pin, name: &str) -> bool {
    pin.line == Line::Named(name.to_owned())
}

fn chip_select_is_taken(board: &Board) -> Option<Warning> {
    let (key, _) = board.pins().into_iter().find(|(_, pin)| is_named(pin, "GPIO8"))?;
    let cause = "a Raspberry Pi's kernel holds GPIO8 while SPI0 is on, as it is with \
                 `dtoverlay=afescan-pi`; use another pin, or leave SPI0 off and give this one by \
                 `chip` and `offset`";
    Warning::when(true, key, cause)
}

fn enable_is_weakly_pulled_up(board: &Board) -> Option<Warning> {
    const KEY: &str = "motion.motor.enable";
    let is_weak =
        |&(key, pin): &(&str, &Pin)| key == KEY && pin.active_low && is_named(pin, "GPIO4");
    let cause = "a Raspberry Pi's pull-up on GPIO4 may be too weak to keep a step driver off from \
                 boot; use GPIO2 or GPIO3, or add 10 kOhm to 3.3 V and give the pin by `chip` and \
                 `offset`";
    Warning::when(board.pins().iter().any(is_weak), KEY, cause)
}

/// A bridge of the second version shows by its answer that it follows, and a simulated one does.
fn spi_slave_is_outrun(board: &Board) -> Option<Warning> {
    const RP2040_LIMIT: Hertz = Hertz(11e6);
    let capture = &board.capture;
    let spi = capture.spi.as_ref().filter(|_| capture.kind == CaptureKind::Spi)?;
    let is_unproven = capture.keeps(Contract::Unanswered) && board.sim.is_none();
    let is_hard = spi.speed > RP2040_LIMIT && spi.mode == SpiMode::default();
    let cause = "an RP2040's SPI slave follows 11 MHz at most, and an ESP32's 10 MHz; if the bridge \
                 is one of those, ask for 10 MHz, and give an RP2040 `capture.spi.mode = 1`, since \
                 in mode 0 it takes one byte for each chip select";
    Warning::when(is_unproven && is_hard, "capture.spi.speed", cause)
}

/// A copy of a CCD's pixel counts alone leaves it with the clocks of a contact sensor.
fn shipped_sensor_is_copied(board: &Board) -> Option<Warning> {
    let sensor = Some(&board.sensor).filter(|sensor| sensor.clocking.pixel.is_empty())?;
    let counts = |it: &Sensor| (it.pixels, it.dummy, it.black, it.skip, it.trailing, it.outputs);
    let is_original = |it: &&Sensor| counts(it) == counts(sensor) && !it.clocking.pixel.is_empty();
    let name = shipped_sensors().iter().find(is_original)?.part.as_ref()?;
    let cause = format_args!(
        "these are the pixels of the {}, without the clocks that it needs; write \
         `description = \"{name}\"` in place of the keys that are the same",
        name.to_uppercase()
    );
    Warning::when(true, "sensor", cause)
}

fn clock_counts_are_ignored(board: &Board) -> Option<Warning> {
    let sensor = &board.sensor;
    let (cycles, stated) = (sensor.clock_cycles(), sensor.clocks_per_pixel as usize);
    let cause = format_args!("`sensor.clocking.pixel` has {cycles}, and counts; make them agree");
    Warning::when(cycles != stated, "sensor.clocks-per-pixel", cause).or_else(|| {
        let is_ignored = sensor.start_clocks > 0 && !sensor.clocking.gate.is_empty();
        let cause = "`sensor.clocking.gate` takes its place; leave it out";
        Warning::when(is_ignored, "sensor.start-clocks", cause)
    })
}

fn strobe_is_ignored(board: &Board) -> Option<Warning> {
    let is_ignored =
        board.light.strobe && board.light.kind == LightKind::Lamp && !board.is_light_flashed();
    let cause = "only `gpio` capture can strobe a lamp, so it burns steadily; leave this out";
    Warning::when(is_ignored, "light.strobe", cause)
}
