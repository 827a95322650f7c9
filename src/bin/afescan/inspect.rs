//! `afescan list`, `info` and `check`.

use std::path::{Path, PathBuf};

use afescan::board::Document;
use afescan::summary;
use afescan::timing::Timetable;
use afescan_client::{AfeInfo, CalibrationStatus, Knob, ScannerInfo};
use serde::Serialize;
use serde_json::json;

use crate::console::{self, Console, decimal, table};
use crate::failure::{Failure, Result};
use crate::session::Session;
use crate::staged::Staged;
use crate::tune;

pub async fn list(session: &Session) -> Result {
    let scanners = session.client.scanners().await?;
    let row = |it: &ScannerInfo| {
        let fault = it.fault.as_deref().and_then(|fault| fault.lines().next()).unwrap_or_default();
        [&it.name, &it.chip, it.state.name(), fault].map(str::to_owned)
    };
    session.console.show(&scanners, table(scanners.iter().map(row)))
}

#[derive(Serialize)]
struct Info {
    #[serde(flatten)]
    scanner: ScannerInfo,
    /// These two are absent if the board file is wrong.
    calibration: Option<CalibrationStatus>,
    afe: Option<AfeInfo>,
}

pub async fn info(session: &Session) -> Result {
    let scanner = session.any_scanner().await?;
    let mut info = Info { scanner: scanner.info().await?, calibration: None, afe: None };
    if !info.scanner.chip.is_empty() {
        info.calibration = Some(scanner.calibration().status().await?);
        info.afe = Some(scanner.afe().info().await?);
    }

    let mut text = table(facts(&info).into_iter().map(|(name, fact)| [name.to_owned(), fact]));
    if let Some(afe) = &info.afe {
        let sections = [
            ("Settings", tune::settings_table(&info.scanner.settings)),
            ("Gain", tune::levels_table(afe, Knob::Gain)),
            ("Offset", tune::levels_table(afe, Knob::Offset)),
            ("Chip mode", tune::mode_table(afe)),
        ];
        text += &tune::sections(sections);
    }
    session.console.show(&info, text)
}

fn facts(Info { scanner, calibration, afe }: &Info) -> Vec<(&'static str, String)> {
    let mut facts = vec![("Name", scanner.name.clone()), ("State", scanner.state.to_string())];
    facts.extend(scanner.fault.clone().map(|fault| ("Fault", fault)));
    facts.extend(scanner.warnings.iter().map(|warning| ("Warning", warning.clone())));
    facts.extend(scanner.claimant.clone().map(|claimant| ("Claimed by", claimant)));
    let (Some(calibration), Some(afe)) = (calibration, afe) else { return facts };

    let can = &scanner.capabilities;
    let simulated = if scanner.simulated { ", simulated" } else { "" };
    let range = |knob| {
        let (lowest, highest) = afe.range(knob);
        format!("{} to {} {}", decimal(lowest), decimal(highest), tune::unit(knob))
    };
    facts.extend([
        ("Chip", format!("{}{simulated}", scanner.chip)),
        ("Calibration", calibration.to_string()),
        ("Sources", console::list(&can.sources)),
        ("Modes", console::list(&can.modes)),
        ("Depths", console::list(&can.depths)),
        ("Resolution", format!("{} to {} dpi", can.min_resolution, can.max_resolution)),
        ("Area", format!("{} x {} mm", decimal(can.max_width), decimal(can.max_height))),
        ("Gain range", range(Knob::Gain)),
        ("Offset range", range(Knob::Offset)),
    ]);
    let word = |on, yes: &str, no: &str| if on { yes } else { no }.to_owned();
    facts.extend(scanner.switches.cover_open.map(|on| ("Cover", word(on, "open", "closed"))));
    facts.extend(scanner.switches.paper_loaded.map(|on| ("Tray", word(on, "loaded", "empty"))));
    facts
}

/// The text is itself a board file that means the same.
pub fn check(file: &str, overrides: &[String], drawings: &[PathBuf], console: Console) -> Result {
    let overrides: Vec<_> = overrides.iter().map(String::as_str).collect();
    let board = summary::check(&Document::open(file, &overrides)?)?;
    let summary = summary::summary(&board)?;
    let drawn = drawings.iter().map(|path| Ok((draw(&summary.timing, &board.name, path)?, path)));
    for (drawing, path) in drawn.collect::<Result<Vec<_>>>()? {
        Staged::create(path)?.commit_with(drawing.as_bytes())?;
    }
    let comments: String = summary.to_string().lines().map(|line| format!("# {line}\n")).collect();
    let text = format!("{comments}\n{}", board.to_toml());
    console.show(&json!({ "board": board, "summary": summary }), text)
}

/// A drawing of the kind that its file's name says.
fn draw(timing: &Timetable, title: &str, path: &Path) -> Result<String> {
    match path.extension().and_then(|end| end.to_str()).map(str::to_lowercase).as_deref() {
        Some("svg") => Ok(timing.to_svg(title)),
        Some("vcd") => Ok(timing.to_vcd()),
        _ => Err(Failure::Usage(format!(
            "the timing is drawn as .svg or .vcd, and {} is neither",
            path.display()
        ))),
    }
}
