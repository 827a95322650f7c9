//! What a board must satisfy to suit its chip, and the chip's mode.

use std::fmt::Display;

use afescan_client::spelling;

use super::driver::Chip;
use super::error::{Error, Result};
use super::frame::{Frame, Load};
use super::{Profile, Route, chips};
use crate::board::{Board, CaptureKind, Outputs};
use crate::timing::Line;
use crate::units::Hertz;

/// The serial clock's limit where the datasheet gives none: that of the chips that do.
const ASSUMED_SERIAL_LIMIT: Hertz = Hertz(10e6);

/// The rules that hold in every mode.
pub fn check_wiring(board: &Board, chip: &Chip) -> Result<()> {
    inputs_exist(board, chip)?;
    load_line_is_wired(board, frame(board, chip)?)?;
    serial_clock_is_slow_enough(board, chip)
}

/// The rules that depend on the mode.
pub fn check_mode(board: &Board, profile: &Profile, route: &Route) -> Result<()> {
    whole_line_is_converted(board, route)?;
    pipeline_is_flushed(board, route)?;
    gpio_pins_are_wired(board, profile, route)?;
    bridge_is_slow_enough(board, profile)
}

/// The chip that the board names.
pub fn chip(board: &Board) -> Result<&'static Chip> {
    chips::find(&board.chip.model).map_err(|unknown| Error::at("chip.model", unknown))
}

/// The serial frame that the board asks for.
pub fn frame(board: &Board, chip: &Chip) -> Result<Frame> {
    let wire = &board.chip.wire;
    chip.frame(wire).ok_or_else(|| {
        let mut lengths: Vec<_> = chip.frames.iter().map(|frame| frame.bits.to_string()).collect();
        lengths.dedup();
        match wire.frame_bits.filter(|bits| !lengths.contains(&bits.to_string())) {
            Some(bits) => {
                let cause =
                    format!("this chip's frame has {} bits, not {bits}", lengths.join(" or "));
                Error::at("chip.wire.frame-bits", cause)
            }
            None => Error::at("chip.wire.read-bit-last", "this chip's read bit cannot be moved"),
        }
    })
}

fn require(holds: bool, key: &str, cause: impl Display) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::at(key, cause)) }
}

fn not_above(rate: Hertz, limit: Hertz, key: &str, whose: &str) -> Result<()> {
    let (rate, limit) = (rate.0, limit.0.round());
    require(rate <= limit, key, format_args!("{rate} Hz is above the {limit} Hz that {whose}"))
}

fn inputs_exist(board: &Board, chip: &Chip) -> Result<()> {
    let sensor = &board.sensor;
    for (key, inputs) in
        [("sensor.inputs", &sensor.inputs), ("sensor.back-inputs", &sensor.back_inputs)]
    {
        for input in inputs {
            let absent = |unknown| Error::at(key, format!("the chip has no such input: {unknown}"));
            spelling::choose(input, chip.inputs).map_err(absent)?;
        }
    }
    Ok(())
}

fn load_line_is_wired(board: &Board, frame: Frame) -> Result<()> {
    require(
        frame.load == Load::LowDuringFrame || board.control.load.is_some(),
        "control.load",
        "this chip takes a pulse after each frame, which a chip select cannot give; name a GPIO pin",
    )
}

fn serial_clock_is_slow_enough(board: &Board, chip: &Chip) -> Result<()> {
    let (limit, whose) = match chip.serial_limit {
        Some(limit) => (limit, "the chip's serial port allows"),
        None => (
            board.chip.wire.serial_limit.unwrap_or(ASSUMED_SERIAL_LIMIT),
            "the chip's serial port is assumed to allow; see `chip.wire.serial-limit`",
        ),
    };
    not_above(board.control.speed, limit, "control.speed", whose)
}

fn whole_line_is_converted(board: &Board, route: &Route) -> Result<()> {
    let sensor = &board.sensor;
    let is_converted = |input: &&String| route.bus.lanes.iter().any(|lane| lane.input == **input);
    let (converted, missing): (Vec<_>, Vec<_>) = sensor.inputs.iter().partition(is_converted);
    // One colour row still makes a grey picture.
    let can_spare = sensor.outputs == Outputs::Colors && !converted.is_empty();
    missing.first().filter(|_| !can_spare).map_or(Ok(()), |input| {
        let cause = format!("it does not convert input {input:?}, which the sensor needs");
        Err(Error::at("chip.mode", cause))
    })
}

fn pipeline_is_flushed(board: &Board, route: &Route) -> Result<()> {
    let periods = route.bus.latency.div_ceil(route.bus.period);
    let cause = format_args!("the chip's latency in this mode needs at least {periods}");
    require(board.capture.flush_pixels >= periods, "capture.flush-pixels", cause)
}

fn gpio_pins_are_wired(board: &Board, profile: &Profile, route: &Route) -> Result<()> {
    let capture = &board.capture;
    let Some(gpio) = capture.gpio.as_ref().filter(|_| capture.kind == CaptureKind::Gpio) else {
        return Ok(());
    };
    for line in Line::CHIP.into_iter().filter(|line| profile.waveform.lines() & line.bit() != 0) {
        let (key, cause) =
            (format!("capture.gpio.{line}"), "this is missing, and the chip's mode needs it");
        require(!line.pins(gpio).is_empty(), &key, cause)?;
    }
    let (wired, needed) = (gpio.data.len(), route.bus.word_bits);
    let cause = format_args!("the chip's bus has {needed} pins in this mode, not {wired}");
    require(wired == needed, "capture.gpio.data", cause)
}

fn bridge_is_slow_enough(board: &Board, profile: &Profile) -> Result<()> {
    const KEY: &str = "capture.bridge.pixel-rate";
    let Some(bridge) = board.capture.active_bridge() else { return Ok(()) };
    not_above(bridge.pixel_rate, profile.max_pixel_rate, KEY, "the chip allows in this mode")?;
    let sensor_limit = board.sensor.max_pixel_rate;
    sensor_limit
        .map_or(Ok(()), |limit| not_above(bridge.pixel_rate, limit, KEY, "the sensor allows"))
}
