//! What a board's capture path cannot do for its chip and its sensor, and the cure.

use crate::board::{Board, CaptureKind, Contract, Mode, Polarity, Sensor, Warning};
use crate::timing::{self, Clocking, Line, Step, Timetable, Waveform, clock};
use crate::units::{Hertz, Milliseconds};

/// The key of the warning that `gpio` capture breaks a limit.
pub const GPIO_KEY: &str = "capture.kind";
const BRIDGES: &str = "a bridge (`stream`, `spi` or `iio` capture)";

/// The warnings of a board that plays this `waveform`.
pub fn of_timing(board: &Board, waveform: &Waveform) -> Vec<Warning> {
    let table = waveform.on_path(board);
    let limits = match board.capture.active_bridge() {
        Some(bridge) => at_rate(waveform, &table, bridge.pixel_rate),
        None => on_gpio(&table),
    };
    let pins = Line::among(waveform.lines()).filter_map(|line| missing_pin(board, line));
    pins.chain(limits).chain(short_exposure(board)).chain(mistaken_rates(&board.sensor)).collect()
}

/// Why a chip that is clocked like this sees nothing of a sensor whose output is held.
pub fn missing_reset_level(sensor: &Sensor, clocking: &Clocking) -> Option<String> {
    let takes_it = |step: &Step| matches!(step, Step::Set(bits) if bits & clock::RESET_LEVEL != 0);
    (sensor.reset_level == Some(false) && clocking.pixel.iter().any(takes_it)).then(|| {
        "the sensor has no reset level, so CDS or a clamp in each pixel cancels its video; it \
         needs plain sampling, which is the default"
            .to_owned()
    })
}

/// A TCD1304 that was wired for CDS has a capacitor, which plain sampling cannot work through.
///
/// A board that states its sampling, or has a bridge of the second version, is taken to have none.
pub fn of_coupling(board: &Board, chosen: &Mode, mode: &Mode) -> Option<Warning> {
    const SETTING: &str = "sampling";
    let sensor = &board.sensor;
    let has_changed = sensor.part.as_deref() == Some("tcd1304")
        && sensor.polarity == Polarity::Falling
        && !sensor.has_reset_level();
    let is_default = mode.contains_key(SETTING) && !chosen.contains_key(SETTING);
    Warning::when(
        has_changed && is_default && !board.capture.keeps(Contract::Answered),
        "chip.mode.sampling",
        "the TCD1304 has no reset level, so the default is plain sampling, not CDS, and that needs \
         DC coupling; replace any capacitor with an op-amp that shifts the dark level to \
         `sensor.rest-level`, then state `sampling = \"sha\"` to end this warning",
    )
}

/// The limits that a host with this timetable breaks.
pub fn on_gpio(table: &Timetable) -> Option<Warning> {
    let running =
        table.keeps_running.then(|| "the sensor's clock stops between read-outs".to_owned());
    let broken: Vec<_> = table.broken().map(ToString::to_string).chain(running).collect();
    let cause = format_args!(
        "`gpio` capture cannot keep every limit, so the picture may be wrong: {}; {BRIDGES} can",
        broken.join("; ")
    );
    Warning::when(!broken.is_empty(), GPIO_KEY, cause)
}

fn at_rate(waveform: &Waveform, table: &Timetable, rate: Hertz) -> Option<Warning> {
    let broken = table.broken().next()?;
    // Rates of two figures, from near to far on both sides.
    let near = (1..=48).flat_map(|step| [-step, step]).map(|step| rate.0 * 1.1_f64.powi(step));
    let unit = |rate: f64| 10_f64.powf(rate.log10().floor() - 1.0);
    let mut rates = near.map(|rate| Hertz((rate / unit(rate)).round() * unit(rate)));
    let cure = match rates.find(|&rate| waveform.at_rate(rate).broken().next().is_none()) {
        Some(good) => format!("{good:.0} keeps every limit"),
        None => "no rate near it keeps every limit, so try another chip mode".to_owned(),
    };
    Warning::when(true, "capture.bridge.pixel-rate", format_args!("at {rate}, {broken}; {cure}"))
}

fn missing_pin(board: &Board, line: Line) -> Option<Warning> {
    let gpio = board.capture.gpio.as_ref().filter(|_| board.capture.kind == CaptureKind::Gpio)?;
    let cause = "the sensor needs this clock, and gives no picture without it; name its pin";
    Warning::when(line.pins(gpio).is_empty(), &format!("capture.gpio.{line}"), cause)
}

fn mistaken_rates(sensor: &Sensor) -> impl Iterator<Item = Warning> {
    let rates = [
        ("sensor.min-pixel-rate", sensor.min_pixel_rate),
        ("sensor.max-pixel-rate", sensor.max_pixel_rate),
    ];
    rates.into_iter().filter_map(|(key, rate)| {
        let cause = "no sensor is this slow, so it is ignored; give it in hertz, as in 4_000_000";
        Warning::when(rate? < timing::SLOWEST_RATE, key, cause)
    })
}

fn short_exposure(board: &Board) -> Option<Warning> {
    let (exposure, least) = (&board.exposure, Milliseconds::from(timing::least_exposure(board)));
    // The range is narrowed anyway, which is worth telling only of a sensor that is known to need it.
    let (key, asked) = match exposure.fixed || board.sensor.shutter.is_none() {
        true => ("exposure.initial", exposure.initial),
        false => ("exposure.min", exposure.min),
    };
    let cause = format_args!(
        "the sensor has no shutter, so under a lamp no exposure is shorter than a read-out, which \
         takes {least:.2}; raise it from {asked} to that, or raise `capture.bridge.pixel-rate`"
    );
    Warning::when(asked < least, key, cause)
}
