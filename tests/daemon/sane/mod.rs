//! The SANE backend under real frontends, loaded by SANE's own `dll` backend.

mod api;
mod scanimage;

use std::process::Command;

use afescan_test_support::daemon::Daemon;
use afescan_test_support::sane::Sane;

/// A daemon, and frontends that reach it.
struct Desk {
    daemon: Daemon,
    sane: Sane,
}

impl Desk {
    fn new(board: &str, overrides: &[&str]) -> Self {
        Self { daemon: Daemon::small(board, overrides), sane: Sane::with_backend("afescan") }
    }

    fn command(&self, program: &str) -> Command {
        self.sane.command(&self.daemon.bus, program)
    }

    fn scanimage(&self) -> Command {
        self.command("scanimage")
    }
}
