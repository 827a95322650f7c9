//! `afescan scan`.

use std::fs::File;
use std::io;

use afescan::service::unblock;
use afescan_client::{Changes, ColorMode, ErrorKind, Job, Page, Settings, Source};
use serde_json::json;

use crate::arguments::Scan;
use crate::failure::{Failure, Result};
use crate::files::Files;
use crate::pages::{Pages, Written};
use crate::session::Session;
use crate::staged::Staged;

pub async fn scan(session: &Session, arguments: Scan, files: Files) -> Result {
    let pages = Pages::new(&arguments.output, files)?;
    let scanner = session.scanner().await?;
    let overrides = overrides(&arguments, &scanner.info().await?.settings, &pages)?;
    // The files come first, so that no sheet is fed with nowhere to go.
    let first = pages.create(1)?;
    let recording = arguments.record.as_deref().map(Staged::create).transpose()?;

    let job = scanner.scan(&overrides).await?;
    let taking = async {
        match take_pages(&job, &pages, first).await {
            // The job has ended, so its recording will too, and is left to finish.
            Err(failure) if is_worth_a_recording(&failure) => Ok(Err(failure)),
            outcome => outcome.map(Ok),
        }
    };
    let work = async { tokio::try_join!(taking, record(&job, recording.as_ref()))?.0 };
    let outcome = session.follow(&job, "Scanning", work).await;

    match (recording, &outcome) {
        (Some(recording), Ok(_)) => recording.commit()?,
        (Some(recording), Err(failure)) => salvage(session, recording, failure),
        (None, _) => {}
    }
    let written = session.explain(&scanner, outcome).await?;
    let warnings = session.warn(&scanner, Some(&job)).await?;
    // An older daemon does not tell it, and the pages are good all the same.
    let time = job.time().await.ok();
    session.console.show(&json!({ "pages": written, "warnings": warnings, "time": time }), "")
}

/// The flags that were given, and what the files call for. Refuses a scan that they cannot hold.
fn overrides(arguments: &Scan, configured: &Settings, pages: &Pages) -> Result<Changes> {
    let flags = &arguments.flags;
    let mode = flags.mode.or(pages.mode).unwrap_or(configured.mode);
    let depth =
        if mode == ColorMode::Lineart { 1 } else { flags.depth.unwrap_or(configured.depth) };
    pages.check(mode, depth)?;
    if let (Some(ColorMode::Lineart), Some(depth @ 2..)) = (pages.mode, flags.depth) {
        return Err(Failure::Usage(format!("a .pbm file holds 1 bit a pixel, not {depth}")));
    }

    let mut overrides = flags.changes().with("record", arguments.record.is_some());
    if let Some(mode) = pages.mode {
        overrides.set("mode", mode);
    }
    let source = flags.source.unwrap_or(configured.source);
    if source == Source::AdfDuplex {
        pages.require_several("a duplex scan gives two pages a sheet")?;
    }
    match flags.sheets {
        Some(sheets) if source.is_feeder() && sheets != 1 => {
            pages.require_several("--sheets asks for several pages")?;
        }
        None if source.is_feeder() && !pages.is_numbered() => overrides.set("sheets", 1),
        _ => {}
    }
    let sides = if source == Source::AdfDuplex { 2 } else { 1 };
    pages.foresee(match flags.sheets.unwrap_or(configured.sheets) {
        _ if !source.is_feeder() => 1,
        0 => usize::MAX,
        sheets => (sheets as usize).saturating_mul(sides),
    })?;
    Ok(overrides)
}

/// Writes each page to its file, until the job has ended.
async fn take_pages(job: &Job, pages: &Pages, first: Staged) -> Result<Vec<Written>> {
    let (mut written, mut first) = (Vec::new(), Some(first));
    while let Some(Page { info, rows }) = job.next_page().await? {
        let file = first.take().map_or_else(|| pages.create(written.len() + 1), Ok)?;
        let (format, out, shape) = (pages.format, file.writer()?, info.clone());
        if let Err(source) =
            unblock(move || afescan_files::encode(format, &shape, File::from(rows), out)).await
        {
            if matches!(source, afescan_files::Error::Truncated { .. }) {
                job.wait().await?;
            }
            return Err(Failure::Image { path: file.name().to_owned(), source });
        }
        written.push(Written::commit(file, info)?);
    }
    job.wait().await?;
    Ok(written)
}

/// Copies the job's recording to its file, if one was asked for.
async fn record(job: &Job, file: Option<&Staged>) -> Result {
    let Some(file) = file else { return Ok(()) };
    let pipe = match job.recording().await {
        Ok(pipe) => pipe,
        // A job that fails at once has no recording to give, and its own error says more.
        Err(refusal) => return Err(job.wait().await.err().unwrap_or(refusal).into()),
    };
    let (mut from, mut to) = (File::from(pipe), file.writer()?);
    unblock(move || io::copy(&mut from, &mut to)).await.map_err(Failure::writing(file.name()))?;
    Ok(())
}

/// Keeps the recording of a bad scan, which is the most useful kind, and says what became of it.
fn salvage(session: &Session, recording: Staged, failure: &Failure) {
    let (asked, console) = (recording.name().to_owned(), session.console);
    let name = asked.display();
    match if is_worth_a_recording(failure) { recording.salvage() } else { Ok(None) } {
        Ok(Some(kept)) if kept == asked => {}
        Ok(Some(kept)) => console.warn(format_args!(
            "the recording of this scan is {}, since a failed scan does not replace {name}",
            kept.display()
        )),
        Ok(None) if asked.is_file() => {
            console.warn(format_args!("this scan left no recording; {name} is an older file"));
        }
        Ok(None) => console.warn("this scan left no recording"),
        Err(unwritten) => console.warn(unwritten),
    }
}

/// Whether the scan failed in a way that its bus bytes may explain.
fn is_worth_a_recording(failure: &Failure) -> bool {
    matches!(failure.kind(), Some(ErrorKind::Hardware | ErrorKind::Overrun | ErrorKind::Jammed))
}
