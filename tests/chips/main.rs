//! Every chip in every mode, from the driver through the pins to the simulator's model of it.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod bench;
mod control;
mod datasheet;
mod modes;
mod pins;
mod sabotage;
mod sensors;
mod siblings;
mod times;
mod trace;
mod warnings;
