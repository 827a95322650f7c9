//! The `afescan` binary.

fn main() {}
