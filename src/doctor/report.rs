//! What the doctor found, for a terminal or as JSON.

use std::collections::BTreeMap;
use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};

/// The parts that are examined, in order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Check {
    /// The chip's mode suits the sensor.
    Mode,
    /// Every device and pin can be opened.
    Devices,
    /// The right chip answers on the control port.
    Chip,
    /// The switches and the motor work.
    Motion,
    /// Lines arrive.
    Capture,
    /// Pixels are clocked fast enough for the sensor.
    Clock,
    /// No line of the pixel bus is stuck or crossed.
    DataLines,
    /// The samples lie where the board file says.
    Timing,
    /// Every input sees every light.
    Light,
    /// At some exposure, the sensor neither saturates nor blooms.
    Exposure,
}

impl Check {
    const TITLES: [(Self, &str); 10] = [
        (Self::Mode, "mode"),
        (Self::Devices, "devices"),
        (Self::Chip, "chip"),
        (Self::Motion, "motion"),
        (Self::Capture, "capture"),
        (Self::Clock, "clock"),
        (Self::DataLines, "data lines"),
        (Self::Timing, "timing"),
        (Self::Light, "light"),
        (Self::Exposure, "exposure"),
    ];
}

/// How a check came out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    /// It passed.
    Ok,
    /// Scans can work, but something deserves a look.
    Warning,
    /// Something must be put right.
    Failed,
    /// It could not be made.
    Skipped,
}

/// One thing that a check found.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    /// Which check.
    pub check: Check,
    /// How it came out.
    pub status: Status,
    /// What was seen, and what to do about it.
    pub message: String,
    /// The board keys to set, by dotted name.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub settings: BTreeMap<String, toml::Value>,
}

impl Finding {
    pub(super) fn new(check: Check, status: Status, message: impl Display) -> Self {
        Self { check, status, message: message.to_string(), settings: BTreeMap::new() }
    }

    pub(super) fn ok(check: Check, message: impl Display) -> Self {
        Self::new(check, Status::Ok, message)
    }

    pub(super) fn failed(check: Check, message: impl Display) -> Self {
        Self::new(check, Status::Failed, message)
    }

    /// Adds a board key to set.
    pub(super) fn setting(mut self, key: &str, value: impl Serialize) -> Self {
        self.settings.extend(toml::Value::try_from(value).map(|value| (key.to_owned(), value)));
        self
    }
}

/// The outcome of an examination.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Report {
    /// The board's name.
    pub board: String,
    healthy: bool,
    /// At least one finding for each check, in the order of the checks.
    pub findings: Vec<Finding>,
}

impl Report {
    pub(super) fn new(board: &str, mut findings: Vec<Finding>) -> Self {
        for (check, _) in Check::TITLES {
            if findings.iter().all(|finding| finding.check != check) {
                findings.push(Finding::new(check, Status::Skipped, "it needs what has failed"));
            }
        }
        findings.sort_by_key(|finding| finding.check);
        let healthy = findings.iter().all(|finding| finding.status != Status::Failed);
        Self { board: board.to_owned(), healthy, findings }
    }

    /// Whether nothing must be put right.
    pub fn is_healthy(&self) -> bool {
        self.healthy
    }

    /// Every board key to set, with its value.
    pub fn settings(&self) -> impl Iterator<Item = (&String, &toml::Value)> {
        self.findings.iter().flat_map(|finding| &finding.settings)
    }

    fn write_settings(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut tables: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (key, value) in self.settings() {
            let (table, name) = key.rsplit_once('.').unwrap_or_default();
            tables.entry(table).or_default().push(format!("{name} = {value}"));
        }
        if !tables.is_empty() {
            f.write_str("\n\nSet these lines in the board file:")?;
        }
        tables
            .iter()
            .try_for_each(|(table, lines)| write!(f, "\n\n[{table}]\n{}", lines.join("\n")))
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Finding { check, status, message, .. } in &self.findings {
            let status = match status {
                Status::Ok => "ok",
                Status::Warning => "warning",
                Status::Failed => "FAILED",
                Status::Skipped => "skipped",
            };
            let title = Check::TITLES.iter().find(|(known, _)| known == check).map_or("", |t| t.1);
            writeln!(f, "{status:<8} {title:<11} {message}")?;
        }
        let board = &self.board;
        match self.findings.iter().filter(|finding| finding.status == Status::Failed).count() {
            0 => write!(f, "\n{board} is ready to scan.")?,
            1 => write!(f, "\n{board} has 1 problem.")?,
            problems => write!(f, "\n{board} has {problems} problems.")?,
        }
        self.write_settings(f)
    }
}
