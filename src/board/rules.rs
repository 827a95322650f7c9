//! What a board must satisfy beyond its types, whatever its chip.

use std::collections::HashMap;
use std::fmt::Display;
use std::ops::RangeInclusive;

use afescan_client::Unit;

use super::{
    Board, CaptureKind, ControlKind, Framing, LightKind, MotionKind, Motor, Outputs, Pacing,
};
use crate::units::{Millimetres, Quantity};

/// The most active pixels in a line.
const MAX_PIXELS: usize = 65_536;
/// The most pixels of each other kind in a read-out.
const MAX_EXTRA_PIXELS: usize = 4096;
/// The greatest offset between rows of one sensor, in lines. Each line of it is held in memory.
const MAX_ROW_OFFSET: f64 = 512.0;
/// The longest page or travel: a kilometre, for conveyors.
const MAX_LENGTH: Millimetres = Millimetres(1e6);

/// A rule that a board breaks.
#[derive(Debug)]
pub struct Breach {
    /// The dotted key to change.
    pub key: String,
    /// What is wrong with it.
    pub cause: String,
}

pub type Verdict = Result<(), Breach>;

/// The first rule that `board` breaks.
pub fn check(board: &Board) -> Verdict {
    let rules = [
        name_is_printable,
        control_port_is_complete,
        sensor_is_within_limits,
        sensor_outputs_match_inputs,
        super::clocking_rules::check,
        capture_path_is_complete,
        bridge_can_keep_its_contract,
        light_has_its_pins,
        exposure_is_in_order,
        mechanics_are_complete,
        area_lies_under_the_sensor,
        travel_covers_the_area,
        tolerances_are_usable,
        limits_are_usable,
        no_pin_has_two_jobs,
    ];
    rules.iter().try_for_each(|rule| rule(board))
}

pub fn require(holds: bool, key: &str, cause: impl Display) -> Verdict {
    if holds { Ok(()) } else { Err(Breach { key: key.to_owned(), cause: cause.to_string() }) }
}

fn present<T>(value: &Option<T>, key: &str, needed_by: &str) -> Verdict {
    require(value.is_some(), key, format_args!("this is missing, and {needed_by} needs it"))
}

pub fn within<T: PartialOrd + Display>(value: T, key: &str, range: RangeInclusive<T>) -> Verdict {
    let (min, max) = (range.start(), range.end());
    require(
        range.contains(&value),
        key,
        format_args!("{value} is out of range; give {min} to {max}"),
    )
}

/// As [`within`], with the range in the quantity's own unit.
pub fn measures<Q: Quantity>(value: Q, key: &str, range: RangeInclusive<f64>) -> Verdict {
    within_unit(Q::UNIT, value.into(), key, range)
}

fn within_unit(unit: Unit, value: f64, key: &str, range: RangeInclusive<f64>) -> Verdict {
    unit.check(value, range).or_else(|refusal| require(false, key, refusal))
}

/// Refuses a `value` that is less than that of the key which it must reach.
fn at_least<Q: Quantity>(value: Q, key: &str, (least, least_key): (Q, &str)) -> Verdict {
    let [given, limit] = [value, least].map(|it| Q::UNIT.show(it.into()));
    let cause = format_args!("{given} is less than `{least_key}`, which is {limit}");
    require(value.into() >= least.into(), key, cause)
}

fn name_is_printable(board: &Board) -> Verdict {
    let name = &board.name;
    let is_plain = !name.contains(|c: char| c.is_control() || c == '/') && !name.starts_with('.');
    let cause = "a name has 1 to 64 characters, no `/` or control character, and no leading dot";
    require(is_plain && (1..=64).contains(&name.chars().count()), "name", cause)
}

fn control_port_is_complete(board: &Board) -> Verdict {
    let control = &board.control;
    measures(control.speed, "control.speed", 100.0..=1e9)?;
    if control.kind == ControlKind::Spi {
        return present(&control.device, "control.device", "an `spi` port");
    }
    present(&control.clock, "control.clock", "a `gpio` port")?;
    present(&control.data, "control.data", "a `gpio` port")?;
    present(&control.load, "control.load", "a `gpio` port")?;
    if control.read_back {
        present(&control.data_in, "control.data-in", "read-back on a `gpio` port")?;
    }
    Ok(())
}

fn sensor_is_within_limits(board: &Board) -> Verdict {
    let sensor = &board.sensor;
    within_unit(Unit::DPI, sensor.dpi.into(), "sensor.dpi", 50.0..=19_200.0)?;
    within(sensor.pixels, "sensor.pixels", 1..=MAX_PIXELS)?;
    within(sensor.dummy, "sensor.dummy", 0..=MAX_EXTRA_PIXELS)?;
    within(sensor.black, "sensor.black", 0..=MAX_EXTRA_PIXELS)?;
    within(sensor.skip, "sensor.skip", 0..=MAX_EXTRA_PIXELS)?;
    within(sensor.trailing, "sensor.trailing", 0..=MAX_EXTRA_PIXELS)?;
    for offset in sensor.row_offsets {
        within_unit(Unit::LINES, offset, "sensor.row-offsets", 0.0..=MAX_ROW_OFFSET)?;
    }
    within_unit(Unit::LINES, sensor.stagger, "sensor.stagger", 0.0..=MAX_ROW_OFFSET)?;
    within_unit(Unit::LINES, sensor.back_offset, "sensor.back-offset", 0.0..=100_000.0)?;
    measures(sensor.rest_level, "sensor.rest-level", 0.0..=12_000.0)?;
    measures(sensor.saturation, "sensor.saturation", 10.0..=12_000.0)?;
    within(sensor.clocks_per_pixel, "sensor.clocks-per-pixel", 1..=64)?;
    within(sensor.start_clocks, "sensor.start-clocks", 0..=64)?;
    let mut weights = sensor.color_matrix.iter().flatten().flatten();
    weights.try_for_each(|&weight| within(weight, "sensor.color-matrix", -4.0..=4.0))
}

fn sensor_outputs_match_inputs(board: &Board) -> Verdict {
    let sensor = &board.sensor;
    let count = sensor.inputs.len();
    let (fits, wanted) = match sensor.outputs {
        Outputs::Single => (count == 1, "one input"),
        Outputs::Colors => (count == 3, "three inputs"),
        Outputs::OddEven => (count == 2, "two inputs"),
        Outputs::Segments => (count >= 2, "two inputs or more"),
    };
    require(fits, "sensor.inputs", format_args!("these outputs need {wanted}, not {count}"))?;
    require(
        sensor.outputs == Outputs::Colors || sensor.pixels.is_multiple_of(count),
        "sensor.pixels",
        format_args!("{} pixels cannot be shared equally by {count} outputs", sensor.pixels),
    )?;
    let has_back = !sensor.back_inputs.is_empty();
    let cause = "the back sensor needs as many inputs as the front one";
    require(!has_back || sensor.back_inputs.len() == count, "sensor.back-inputs", cause)?;
    let is_feeder = board.motion.kind == MotionKind::Feeder;
    require(!has_back || is_feeder, "sensor.back-inputs", "only a feeder has a back sensor")?;
    let inputs: Vec<_> = sensor.inputs.iter().chain(&sensor.back_inputs).collect();
    inputs.iter().enumerate().try_for_each(|(index, input)| {
        let cause = format_args!("two outputs are wired to {input:?}");
        let key = if index < count { "sensor.inputs" } else { "sensor.back-inputs" };
        require(!inputs[..index].contains(input), key, cause)
    })
}

fn capture_path_is_complete(board: &Board) -> Verdict {
    let capture = &board.capture;
    within(capture.flush_pixels, "capture.flush-pixels", 0..=MAX_EXTRA_PIXELS)?;
    within(capture.settle_lines, "capture.settle-lines", 0..=100)?;
    match capture.kind {
        CaptureKind::Gpio => present(&capture.gpio, "capture.gpio", "`gpio` capture")?,
        CaptureKind::Stream => present(&capture.stream, "capture.stream", "`stream` capture")?,
        CaptureKind::Iio => present(&capture.iio, "capture.iio", "`iio` capture")?,
        CaptureKind::Spi => present(&capture.spi, "capture.spi", "`spi` capture")?,
    }
    if let Some(spi) = &capture.spi {
        measures(spi.speed, "capture.spi.speed", 100.0..=1e9)?;
    }
    if let Some(gpio) = &capture.gpio {
        let cause = "the pixel bus has 4, 8 or 16 pins";
        require([4, 8, 16].contains(&gpio.data.len()), "capture.gpio.data", cause)?;
        let clocks = gpio.sensor_clock.len();
        require((1..=8).contains(&clocks), "capture.gpio.sensor-clock", "give 1 to 8 pins")?;
        measures(gpio.call_time, "capture.gpio.call-time", 0.00001..=1000.0)?;
        within_unit(
            Unit::SHARE,
            gpio.exposure_tolerance,
            "capture.gpio.exposure-tolerance",
            0.0001..=1e6,
        )?;
    }
    if capture.kind == CaptureKind::Gpio {
        return Ok(());
    }
    present(&capture.bridge, "capture.bridge", "every kind of capture but `gpio`")
}

fn bridge_can_keep_its_contract(board: &Board) -> Verdict {
    let Some(bridge) = board.capture.active_bridge() else { return Ok(()) };
    measures(bridge.pixel_rate, "capture.bridge.pixel-rate", 100.0..=1e9)?;
    measures(bridge.timeout, "capture.bridge.timeout", 0.001..=600.0)?;
    measures(bridge.setup_time, "capture.bridge.setup-time", 0.0..=10_000.0)?;
    if let Some(baud) = bridge.command_baud {
        within_unit(Unit::BAUD, baud.into(), "capture.bridge.command-baud", 50.0..=1e8)?;
    }
    require(
        board.capture.kind != CaptureKind::Iio
            || !board.sets_bridge_up()
            || bridge.command.is_some(),
        "capture.bridge.command",
        "an IIO buffer carries no commands; name a device for them, or set `exposure.fixed` \
         with `contract = 1`",
    )?;
    if bridge.pacing == Pacing::Triggered {
        return present(&bridge.trigger, "capture.bridge.trigger", "triggered pacing");
    }
    require(
        bridge.framing == Framing::Framed || board.sensor.black > 0,
        "capture.bridge.framing",
        "a bare, free-running stream is kept in step by masked pixels, and the sensor has none",
    )?;
    match &board.motion.motor {
        Some(motor) if board.motion.kind != MotionKind::Continuous => {
            present(&motor.step, "motion.motor.step", "a free-running bridge")?;
            present(&motor.enable, "motion.motor.enable", "a free-running bridge")
        }
        _ => Ok(()),
    }
}

fn light_has_its_pins(board: &Board) -> Verdict {
    let light = &board.light;
    let cause = "a lamp has one pin, and LEDs have three: red, green and blue";
    require(light.pins.len() == light.phases(), "light.pins", cause)?;
    require(
        light.kind == LightKind::Lamp || board.sensor.outputs != Outputs::Colors,
        "light.kind",
        "a sensor with colour rows needs white light; use \"lamp\", even for white LEDs",
    )?;
    measures(light.idle_timeout, "light.idle-timeout", 0.0..=86_400.0)?;
    light.mains.iter().try_for_each(|&mains| measures(mains, "light.mains", 10.0..=1000.0))?;
    within_unit(Unit::SHARE, light.change_limit, "light.change-limit", 0.001..=0.5)?;
    measures(light.warm_up_limit, "light.warm-up-limit", 0.0..=3600.0)
}

fn exposure_is_in_order(board: &Board) -> Verdict {
    // The bridge's exposure command holds 32 bits of nanoseconds.
    const LIMITS: RangeInclusive<f64> = 0.001..=4000.0;
    let exposure = &board.exposure;
    if exposure.fixed {
        return measures(exposure.initial, "exposure.initial", LIMITS);
    }
    measures(exposure.min, "exposure.min", LIMITS)?;
    measures(exposure.max, "exposure.max", LIMITS)?;
    at_least(exposure.max, "exposure.max", (exposure.min, "exposure.min"))?;
    measures(exposure.initial, "exposure.initial", exposure.min.0..=exposure.max.0).map_err(|it| {
        Breach { cause: it.cause + ", or change `exposure.min` or `exposure.max`", ..it }
    })
}

fn mechanics_are_complete(board: &Board) -> Verdict {
    let motion = &board.motion;
    measures(board.switches.debounce, "switches.debounce", 0.0..=100.0)?;
    match motion.kind {
        MotionKind::Continuous => return Ok(()),
        MotionKind::Flatbed => present(&motion.home, "motion.home", "a flatbed")?,
        MotionKind::Feeder => {
            present(&motion.paper, "motion.paper", "a feeder")?;
            present(&motion.edge, "motion.edge", "a feeder")?;
            present(&motion.pick, "motion.pick", "a feeder")?;
        }
    }
    present(&motion.motor, "motion.motor", "a flatbed or feeder")?;
    motion.motor.iter().try_for_each(motor_is_usable)
}

fn motor_is_usable(motor: &Motor) -> Verdict {
    if motor.coils.is_empty() {
        present(&motor.step, "motion.motor.step", "a motor without `coils`")?;
        present(&motor.direction, "motion.motor.direction", "a motor without `coils`")?;
    } else {
        require(motor.coils.len() == 4, "motion.motor.coils", "give four pins")?;
        let is_alone = motor.step.is_none() && motor.direction.is_none();
        require(is_alone, "motion.motor.coils", "give these, or `step` and `direction`, not both")?;
    }
    within(motor.steps_per_line, "motion.motor.steps-per-line", 1..=1024)?;
    measures(motor.start_rate, "motion.motor.start-rate", 1.0..=1e6)?;
    measures(motor.max_rate, "motion.motor.max-rate", 1.0..=1e6)?;
    let start_rate = (motor.start_rate, "motion.motor.start-rate");
    at_least(motor.max_rate, "motion.motor.max-rate", start_rate)?;
    measures(motor.acceleration, "motion.motor.acceleration", 1.0..=1e12)?;
    measures(motor.pulse, "motion.motor.pulse", 0.0..=10.0)?;
    measures(motor.wake_up, "motion.motor.wake-up", 0.0..=10_000.0)?;
    measures(motor.settle, "motion.motor.settle", 0.0..=10_000.0)?;
    within(motor.backlash, "motion.motor.backlash", 0..=10_000)
}

fn area_lies_under_the_sensor(board: &Board) -> Verdict {
    within(board.area.margin, "area.margin", 0..=board.sensor.pixels - 1)?;
    measures(board.area.width, "area.width", 0.01..=MAX_LENGTH.0)?;
    measures(board.area.height, "area.height", 0.01..=MAX_LENGTH.0)
}

fn travel_covers_the_area(board: &Board) -> Verdict {
    let (motion, sensor) = (&board.motion, &board.sensor);
    measures(motion.origin, "motion.origin", 0.0..=MAX_LENGTH.0)?;
    if motion.kind == MotionKind::Continuous {
        return Ok(());
    }
    measures(motion.strip_start, "motion.strip-start", 0.0..=MAX_LENGTH.0)?;
    measures(motion.strip_length, "motion.strip-length", 0.01..=MAX_LENGTH.0)?;
    measures(motion.travel, "motion.travel", 0.01..=MAX_LENGTH.0)?;
    let rows = Millimetres::from_pixels(sensor.row_span(), sensor.dpi);
    let end = motion.origin.0 + board.area.height.0 + rows.0;
    let cause = format_args!("the sensor's last row leaves the area only at {end:.1} mm");
    require(end <= motion.travel.0, "motion.travel", cause)?;
    if motion.kind == MotionKind::Feeder {
        return Ok(());
    }
    let strip_end = motion.strip_start.0 + motion.strip_length.0;
    let cause = format_args!("the strip ends at {strip_end:.1} mm, beyond `motion.travel`");
    require(strip_end <= motion.travel.0, "motion.strip-start", cause)?;
    let cause = format_args!("the sensor's rows span {rows:.1}, and must all fit on the strip");
    require(rows.0 < motion.strip_length.0, "motion.strip-length", cause)
}

fn tolerances_are_usable(board: &Board) -> Verdict {
    let limits = &board.calibration;
    within_unit(Unit::SHARE, board.motion.strip_share(), "motion.strip-reflectance", 0.3..=1.0)?;
    within_unit(Unit::SHARE, limits.light_tolerance, "calibration.light-tolerance", 0.0..=0.5)?;
    within_unit(Unit::SHARE, limits.black_tolerance, "calibration.black-tolerance", 0.001..=1.0)?;
    within_unit(
        Unit::SHARE,
        limits.pattern_tolerance,
        "calibration.pattern-tolerance",
        0.001..=1.0,
    )?;
    within_unit(Unit::SHARE, limits.min_white, "calibration.min-white", 0.05..=0.8)?;
    within_unit(Unit::SHARE, limits.max_black, "calibration.max-black", 0.05..=0.5)?;
    within_unit(
        Unit::SHARE,
        limits.assumed_bow.unwrap_or(0.0),
        "calibration.assumed-bow",
        -0.05..=0.05,
    )?;
    within_unit(Unit::SHARE, limits.max_blooming, "calibration.max-blooming", 0.0..=10.0)?;
    within_unit(Unit::SHARE, limits.max_defects, "calibration.max-defects", 0.0..=0.9)
}

fn limits_are_usable(board: &Board) -> Verdict {
    measures(board.limits.reader_timeout, "limits.reader-timeout", 0.01..=86_400.0)
}

fn no_pin_has_two_jobs(board: &Board) -> Verdict {
    let mut jobs = HashMap::new();
    board.pins().into_iter().try_for_each(|(key, pin)| {
        let Some(other) = jobs.insert(&pin.line, key) else { return Ok(()) };
        // The HT82V42 reads back on a pin of its pixel bus.
        let is_shared = other == "control.data-in" && key == "capture.gpio.data";
        require(is_shared, key, format_args!("line {} is also given as `{other}`", pin.line))
    })
}
