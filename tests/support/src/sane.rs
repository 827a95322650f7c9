//! A SANE configuration of the test's own, in which the loader finds one backend and no other.

use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use tempfile::TempDir;

use crate::daemon::PrivateBus;

/// Starts saned, waits for it, and then runs its arguments as a client of the `net` backend.
const WITH_SANED: &str = r#"
    ip link set lo up
    /usr/sbin/saned --listen --bind=127.0.0.1 --stderr 2>/dev/null &
    until ss --listening --tcp --numeric | grep -q :6566; do kill -0 $!; sleep 0.02; done
    SANE_CONFIG_DIR=$SANE_CONFIG_DIR/net "$@"
"#;

/// The configuration, and the folder from which our backend is loaded.
pub struct Sane(TempDir);

impl Sane {
    /// With `backend` alone in `dll.conf`.
    pub fn with_backend(backend: &str) -> Self {
        let sane = Self(TempDir::new().unwrap());
        fs::create_dir(sane.path("net")).unwrap();
        sane.write("dll.conf", backend);
        sane.write("saned.conf", "127.0.0.1");
        sane.write("net/dll.conf", "net");
        sane.write("net/net.conf", "127.0.0.1");
        let built = env::current_exe().unwrap().with_file_name("libsane_afescan.so");
        assert!(built.is_file(), "{} is not built", built.display());
        symlink(built, sane.path("libsane-afescan.so.1")).unwrap();
        sane
    }

    /// Adds a configuration file.
    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), format!("{text}\n")).unwrap();
    }

    /// A frontend that uses this configuration, and `bus`.
    pub fn command(&self, bus: &PrivateBus, program: impl AsRef<Path>) -> Command {
        let mut command = bus.command(program);
        command.env("SANE_CONFIG_DIR", self.0.path()).env("LD_LIBRARY_PATH", self.0.path());
        command.env_remove("SANE_DEFAULT_DEVICE").current_dir(self.0.path());
        command
    }

    /// A frontend that reaches the backend through saned, as `net:127.0.0.1:DEVICE`. Both have a
    /// network of their own, with nothing but loopback, and saned ends with the frontend.
    pub fn remote_command(&self, bus: &PrivateBus, program: &str) -> Command {
        let mut command = self.command(bus, "unshare");
        command.args(["--map-current-user", "--keep-caps", "--net", "--pid", "--kill-child"]);
        command.args(["sh", "-ec", WITH_SANED, "sh", program]);
        command
    }

    /// A file in the frontends' working folder.
    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }
}
