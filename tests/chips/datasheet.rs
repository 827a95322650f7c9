//! Each chip's transfer function, written from its datasheet and not taken from the drivers.

use afescan::afe::Codes;
use afescan::board::{Board, Mode, ModeValue};

pub const MODELS: [&str; 5] = ["ht82v16", "ht82v24", "ht82v36", "ht82v42", "ht82v48"];

fn is(mode: &Mode, setting: &str, value: &str) -> bool {
    mode.get(setting).is_some_and(|given| given.to_string() == value)
}

/// The voltage, in mV, that the chip itself makes for an input to be measured from.
pub fn internal_reference(model: &str, mode: &Mode) -> Option<f64> {
    if is(mode, "sampling", "cds") {
        return None;
    }
    if model == "ht82v16" {
        let is_internal = is(mode, "cis-reference", "internal");
        return is_internal.then_some(if is(mode, "sampling", "cis") { 1400.0 } else { 0.0 });
    }
    let Some(&ModeValue::Integer(code)) = mode.get("reference-code") else { return None };
    let vrt = if is(mode, "range", "1.2v") { 1850.0 } else { 2050.0 };
    let step = if is(mode, "reference-range", "vrt") { (vrt - 400.0) / 15.0 } else { 173.0 };
    is(mode, "reference", "internal").then_some(400.0 + step * code as f64)
}

fn gain(model: &str, code: u16) -> f64 {
    let (coarse, fine, code) = (f64::from(code >> 6), f64::from(code & 31), f64::from(code));
    match model {
        "ht82v16" => (1.0 + coarse / 1.5) * (1.0 + fine / 31.0),
        "ht82v24" => 6.0 / (1.0 + 4.85 * (63.0 - code) / 63.0),
        "ht82v36" => 5.85 / (1.0 + 4.85 * (63.0 - code) / 63.0),
        "ht82v42" => 186.0 / (278.0 - code),
        _ => 0.67 + code * 5.35 / 511.0,
    }
}

fn offset(model: &str, code: u16) -> f64 {
    let signed = if code < 256 { f64::from(code) } else { -f64::from(code - 256) };
    match model {
        "ht82v16" => -200.0 + 1.5625 * signed,
        "ht82v24" => 300.0 * signed / 255.0,
        "ht82v36" => 200.0 * signed / 255.0,
        "ht82v42" => 315.0 * (signed - 127.5) / 127.5,
        _ => -290.0 + 580.0 * signed / 255.0,
    }
}

/// The code for `video` millivolts at the input. The board's mode is whole.
pub fn convert(board: &Board, codes: Codes, video: f64) -> f64 {
    let (model, mode) = (board.chip.model.as_str(), &board.chip.mode);
    let rest = board.sensor.rest_level.0;
    let external = board.chip.reference.map_or(rest, |level| level.0);
    let input = match (is(mode, "sampling", "cds"), model) {
        (true, "ht82v42") => video - rest,
        (true, _) => rest - video,
        // A clamp ties the sensor's own rest level to the reference.
        _ if is(mode, "reset-clamp", "true") || is(mode, "line-clamp", "true") => video - rest,
        (false, _) => video - internal_reference(model, mode).unwrap_or(external),
    };
    let full_scale = match model {
        "ht82v16" => 4000.0,
        "ht82v36" => 1400.0,
        _ if is(mode, "range", "3v") => 3000.0,
        _ if is(mode, "range", "1.2v") => 1200.0,
        _ => 2000.0,
    };
    let zero = match mode.get("pgafs").map(ModeValue::to_string).as_deref() {
        Some("bipolar") => 32767.0,
        Some("negative") => 65535.0,
        _ => 0.0,
    };
    let amplified = (input + offset(model, codes.offset)) * gain(model, codes.gain);
    let code = (amplified / full_scale * 65535.0 + zero).clamp(0.0, 65535.0);
    if is(mode, "invert", "true") { 65535.0 - code } else { code }
}
