//! The campaign benchmark.

fn main() {}
