//! The analog front ends. Nothing outside this module knows one chip from another.
//!
//! A [`Profile`] is one chip in one mode on one board, and touches no hardware. An [`Afe`] keeps a
//! real chip's registers in step with one. Each file of `chips/` holds what one datasheet says.

mod bus;
mod chips;
mod device;
mod driver;
mod error;
mod frame;
mod identify;
mod law;
mod options;
mod patterns;
mod port;
mod profile;
mod register;
mod route;
mod rules;
mod warnings;

pub use bus::{BusFormat, Lane};
pub use device::{Afe, Codes};
pub use driver::Ratings;
pub use error::{Error, Result};
pub use identify::{Identity, identify};
pub use law::{Law, Setting};
pub use port::{ClockCycles, SharedPins};
pub use profile::Profile;
pub use register::Register;
pub use route::{Purpose, Route, Timing};
pub use warnings::{GPIO_KEY, on_gpio as gpio_warning};
