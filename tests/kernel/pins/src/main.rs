//! Puts the simulator behind a QEMU guest's GPIO chip.

fn main() {}
