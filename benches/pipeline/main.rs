//! The pipeline benchmark.

fn main() {}
