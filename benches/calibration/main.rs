//! The calibration benchmark.

fn main() {}
