//! `afescan calibrate`, `characterize`, `doctor` and `cancel`.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use afescan::{calibration, doctor};
use afescan_client::{CalibrationStatus, Job, Scanner};
use serde::de::DeserializeOwned;
use serde_json::json;

use crate::arguments::Calibrate;
use crate::failure::{Failure, Result};
use crate::identity::is_standard_stream;
use crate::session::Session;
use crate::staged::Staged;

pub async fn calibrate(session: &Session, arguments: Calibrate) -> Result {
    let scanner = session.scanner().await?;
    let calibration = scanner.calibration();
    let page = arguments.report.as_deref().map(Staged::create).transpose()?;
    let export = arguments.export.as_deref().map(Staged::create).transpose()?;

    if arguments.clear {
        calibration.clear().await?;
        session.warn(&scanner, None).await?;
        return session.console.show(&json!({ "calibration": calibration.status().await? }), "");
    }
    if let Some(file) = &arguments.import {
        import(&scanner, file).await?;
    }
    let at_hand = arguments.show
        || arguments.import.is_some()
        || (export.is_some() && calibration.status().await? == CalibrationStatus::Valid);
    let report: calibration::Report = if at_hand {
        session.warn(&scanner, None).await?;
        calibration.report().await?.ok_or(Failure::NoCalibration)?
    } else {
        finish(session, &scanner, &calibration.calibrate().await?, "Calibrating").await?
    };

    if let Some(file) = export {
        calibration.export(file.writer()?).await?;
        file.commit()?;
    }
    page.map(|page| page.commit_with(report.to_html().as_bytes())).transpose()?;
    session.console.show(&report, &report)
}

async fn import(scanner: &Scanner, file: &Path) -> Result {
    if is_standard_stream(file) {
        return Ok(scanner.calibration().import(io::stdin()).await?);
    }
    Ok(scanner.calibration().import(File::open(file).map_err(Failure::reading(file))?).await?)
}

pub async fn characterize(session: &Session, page: Option<PathBuf>) -> Result {
    let scanner = session.scanner().await?;
    let page = page.as_deref().map(Staged::create).transpose()?;
    let job = scanner.calibration().characterize().await?;
    let report: calibration::Characterization =
        finish(session, &scanner, &job, "Measuring").await?;
    page.map(|page| page.commit_with(report.to_html().as_bytes())).transpose()?;
    session.console.show(&report, &report)
}

pub async fn doctor(session: &Session) -> Result {
    let scanner = session.scanner().await?;
    let job = scanner.diagnose().await?;
    let report: doctor::Report = finish(session, &scanner, &job, "Examining").await?;
    session.console.show(&report, &report)?;
    if report.is_healthy() { Ok(()) } else { Err(Failure::Unhealthy) }
}

pub async fn cancel(session: &Session) -> Result {
    let activity = session.scanner().await?.cancel().await?;
    let text = activity.map_or("No job was running".to_owned(), |it| format!("Stopped {it}"));
    session.console.show(&json!({ "cancelled": activity }), text)
}

/// Waits for a job, and gives its report.
async fn finish<T: DeserializeOwned>(
    session: &Session,
    scanner: &Scanner,
    job: &Job,
    activity: &'static str,
) -> Result<T> {
    let outcome = session.follow(job, activity, async { Ok(()) }).await;
    session.explain(scanner, outcome).await?;
    session.warn(scanner, Some(job)).await?;
    job.report().await?.ok_or(Failure::NoReport)
}
