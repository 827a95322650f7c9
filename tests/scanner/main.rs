//! Whole scanners in this process, each on a simulated world that the test can see and change.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod bridge;
mod calibration;
mod capture;
mod conveyor;
mod conveyor_faults;
mod data_lines;
mod documents;
mod examples;
mod faults;
mod light;
mod mechanics;
mod motor;
mod moving;
mod pictures;
mod readers;
#[path = "../../benches/shared/relay.rs"]
mod relay;
mod response;
mod rig;
mod sensors;
mod shading;
mod storage;
mod streams;
mod time;
#[path = "../../benches/calibration/unit.rs"]
mod unit;
