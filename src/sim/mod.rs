//! The world behind the pins.
//!
//! The simulator implements the transport traits and sees nothing but pin levels, SPI bytes and
//! stream reads. It shares no code with the drivers, so a wrong bit there gives a wrong picture.

pub mod chips;
pub mod noise;
