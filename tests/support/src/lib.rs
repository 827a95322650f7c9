//! What the tests and benchmarks share. A failure here is a failed test, so it panics.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

pub mod daemon;
pub mod picture;
pub mod process;
pub mod sane;
pub mod violations;
