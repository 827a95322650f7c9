//! The `afescand` binary.

fn main() {}
