//! The daemon benchmark.

fn main() {}
