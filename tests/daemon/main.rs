//! The real `afescand` on a private bus, driven by `busctl`, the client crate and `afescan`.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod busctl;
mod cli_every_flag;
mod cli_files;
mod cli_scan;
mod cli_signals;
mod cli_tools;
mod clients;
mod contract;
mod guard;
mod hand_over;
mod helpers;
mod lifecycle;
mod limits;
mod manual;
mod names;
mod outside_tools;
mod replay;
mod sane;
mod settings;
mod values;
