//! The SANE backend: a thin D-Bus client of the afescan daemon.
//!
//! `exports` is the C interface and holds all the pointer work. Behind it a `Device` is one open
//! scanner, with its `Options` and the `Batch` that it is scanning.

#[cfg(target_endian = "big")]
compile_error!("the daemon's 16-bit samples are passed on as they are, which is little-endian");

mod abi;
mod batch;
mod cancel;
mod device;
mod exports;
mod link;
mod options;
mod registry;
mod status;
