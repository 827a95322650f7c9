//! The source tree and the shipped configuration keep their own rules.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod config;
mod formats;
mod layers;
mod timing;

use std::fs;
use std::path::{Path, PathBuf};

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Every file at or under `path`, which is relative to the repository.
fn files(path: impl AsRef<Path>) -> Vec<PathBuf> {
    let path = repository().join(path);
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| files(entry.unwrap().path())).collect(),
        Err(_) => vec![path],
    }
}

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(repository().join(path)).unwrap()
}
