//! A record of the serial port, as a value change dump.

use std::fmt::Write as _;
use std::fs::File;
use std::io::{self, Write as _};
use std::path::Path;

use super::clock::Nanoseconds;

/// The signals, in the order of their levels in [`Trace::record`].
const SIGNALS: [&str; 4] = ["sclk", "sdata", "sdo", "sload"];
/// Their one-character names within the file.
const CODES: [char; 4] = ['c', 'd', 'o', 'l'];
const TICK: Nanoseconds = 10;
/// Longer pauses are cut to this. Viewers take a sample each tick, and a scan lasts for minutes.
const LONGEST_PAUSE: Nanoseconds = 10_000;

pub struct Trace {
    file: File,
    unwritten: String,
    levels: Option<[bool; 4]>,
    /// When the last change came.
    changed: Nanoseconds,
    /// The file's own time.
    ticks: u64,
}

impl Trace {
    pub fn create(path: &Path) -> io::Result<Self> {
        let mut file = File::create(path)?;
        let mut header = format!("$timescale {TICK} ns $end\n$scope module afe $end\n");
        for (code, name) in CODES.iter().zip(SIGNALS) {
            header += &format!("$var wire 1 {code} {name} $end\n");
        }
        file.write_all((header + "$upscope $end\n$enddefinitions $end\n").as_bytes())?;
        Ok(Self { file, unwritten: String::new(), levels: None, changed: 0, ticks: 0 })
    }

    /// Notes the levels at time `now`.
    pub fn record(&mut self, now: Nanoseconds, levels: [bool; 4]) {
        let before = self.levels.replace(levels);
        if before == Some(levels) {
            return;
        }
        let pause = now - std::mem::replace(&mut self.changed, now);
        // Writing to a string cannot fail.
        if before.is_none() || pause > 0 || self.unwritten.is_empty() {
            self.ticks += pause.min(LONGEST_PAUSE).div_ceil(TICK).max(before.is_some().into());
            let _ = writeln!(self.unwritten, "#{}", self.ticks);
        }
        for (signal, level) in levels.into_iter().enumerate() {
            if before.is_none_or(|before| before[signal] != level) {
                let _ = writeln!(self.unwritten, "{}{}", u8::from(level), CODES[signal]);
            }
        }
    }

    /// Completes the file. A viewer sees the last change only if some time follows it.
    pub fn flush(&mut self) -> io::Result<()> {
        if self.unwritten.is_empty() {
            return Ok(());
        }
        self.ticks += 1;
        let _ = writeln!(self.unwritten, "#{}", self.ticks);
        self.file.write_all(std::mem::take(&mut self.unwritten).as_bytes())
    }
}
