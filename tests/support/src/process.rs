//! What a process holds, as `/proc` tells.

use std::time::Duration;
use std::{fs, process, thread};

/// A process at one moment.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Usage {
    /// The memory that it has in use.
    pub resident_kib: u64,
    /// The most that it has ever had.
    pub peak_kib: u64,
    /// Its threads.
    pub threads: u64,
    /// Its open descriptors.
    pub descriptors: usize,
}

impl Usage {
    /// That of the process with this number.
    pub fn of(pid: u32) -> Self {
        let status = fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
        Self {
            resident_kib: field(&status, "VmRSS"),
            peak_kib: field(&status, "VmHWM"),
            threads: field(&status, "Threads"),
            descriptors: fs::read_dir(format!("/proc/{pid}/fd")).unwrap().count(),
        }
    }

    /// Our own, at the fewest threads over a moment: one that was just joined may still be listed.
    pub fn of_settled_self() -> Self {
        let look = |_| {
            thread::sleep(Duration::from_millis(20));
            Self::of(process::id())
        };
        (0..10).map(look).min_by_key(|usage| usage.threads).unwrap()
    }
}

/// The number after `name` in a `status` file.
pub fn field(status: &str, name: &str) -> u64 {
    let line = status.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':')).unwrap();
    line.split_whitespace().next().unwrap().parse().unwrap()
}
