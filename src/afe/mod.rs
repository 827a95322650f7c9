//! The analog front ends. Nothing outside this module knows one chip from another.

mod bus;
mod clocking;

pub use bus::{BusFormat, Lane};
pub use clocking::{Clocking, Step, clock};
