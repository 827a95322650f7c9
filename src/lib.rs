//! The inside of the `afescand` and `afescan` binaries.
//!
//! This library is internal and may change in any release. Other programs use the
//! `afescan-client` crate. A module imports only from those listed after it in
//! `docs/architecture.md`.

#![doc(hidden)]

pub mod afe;
pub mod board;
pub mod calibration;
pub mod cancel;
pub mod capture;
mod delivery;
pub mod doctor;
mod error;
mod job;
pub mod machine;
pub mod mechanics;
pub mod pipeline;
pub mod recording;
mod scan;
pub mod scanner;
pub mod service;
#[cfg(feature = "sim")]
pub mod sim;
mod state;
pub mod storage;
pub mod summary;
pub mod timing;
pub mod transport;
pub mod units;
