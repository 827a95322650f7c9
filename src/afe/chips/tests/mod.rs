//! The rows of the datasheets' tables, and the register values of drivers for shipped scanners.

mod common;
mod ht82v16;
mod ht82v24;
mod ht82v36;
mod ht82v42;
mod ht82v48;

use crate::afe::driver::Activity;
use crate::afe::{Law, Profile, Purpose, Result, Route};
use crate::board::Board;
use crate::timing::Step;
use crate::units::Quantity;

/// A chip's built-in board. `settings` are of its mode, or are whole keys if they have a dot.
fn board(model: &str, settings: &str) -> Board {
    let key = |setting: &str| match setting.split_once('=') {
        Some((name, _)) if !name.contains('.') => format!("chip.mode.{setting}"),
        _ => setting.to_owned(),
    };
    let first = ["capture.bridge.contract=1"].into_iter();
    let overrides: Vec<_> = first.chain(settings.split_whitespace()).map(key).collect();
    let overrides: Vec<_> = overrides.iter().map(String::as_str).collect();
    Board::load(&format!("sim-{model}"), &overrides).unwrap()
}

fn try_profile(model: &str, settings: &str) -> Result<Profile> {
    Profile::new(&board(model, settings))
}

fn profile(model: &str, settings: &str) -> Profile {
    try_profile(model, settings).unwrap()
}

fn route(model: &str, settings: &str) -> Route {
    let profile = profile(model, settings);
    profile.route(&profile.inputs[..1], Purpose::Scan).unwrap()
}

/// The value of a setup register during a scan of the first input.
fn register(model: &str, settings: &str, address: u8) -> u16 {
    let selector = route(model, settings).selector();
    register_in(&profile(model, settings), Activity { awake: true, phase: 0, selector }, address)
}

fn register_in(profile: &Profile, activity: Activity, address: u8) -> u16 {
    profile.driver.setup(activity).into_iter().find(|write| write.0 == address).unwrap().1
}

/// Checks rows of settings, an address and its value.
#[track_caller]
fn assert_registers(model: &str, rows: &[(&str, u8, u16)]) {
    for &(settings, address, expected) in rows {
        let value = register(model, settings, address);
        assert!(value == expected, "{settings}: {address:#x} is {value:#x}, not {expected:#x}");
    }
}

/// Checks rows of settings, the key at fault and part of the reason.
#[track_caller]
fn assert_refused(model: &str, rows: &[(&str, &str, &str)]) {
    for &(settings, key, reason) in rows {
        let error = try_profile(model, settings).expect_err(settings);
        assert_eq!(error.key().as_deref(), Some(key), "{settings}: {error}");
        assert!(error.to_string().contains(reason), "{settings}: {error}");
    }
}

/// Checks rows of a code and its value, which is right to `tolerance`.
#[track_caller]
fn assert_law<Q>(law: &Law<Q>, tolerance: f64, rows: impl IntoIterator<Item = (u16, f64)>)
where
    Q: Quantity,
{
    for (code, expected) in rows {
        let value: f64 = law.at_code(code).unwrap().value.into();
        assert!((value - expected).abs() <= tolerance, "{code:#x} gives {value}, not {expected}");
    }
}

/// The inputs on the bus, in their order.
fn inputs(route: &Route) -> Vec<&str> {
    route.bus.lanes.iter().map(|lane| lane.input.as_str()).collect()
}

/// The calls that set lines, and those that read them, in a pixel period.
fn calls(route: &Route) -> (usize, usize) {
    let reads = route.clocking().pixel.iter().filter(|step| **step == Step::Read).count();
    (route.clocking().pixel.len() - reads, reads)
}
