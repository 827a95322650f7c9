//! The command-line client: arguments and wiring.
//!
//! A command may block for ever on any file, so it has a thread of its own, which a signal leaves
//! behind. Another thread keeps the session, and the main one only waits for those and for signals.

mod arguments;
#[path = "../common/mod.rs"]
mod common;
mod console;
mod failure;
mod files;
mod identity;
mod inspect;
mod pages;
mod replay;
mod scan;
mod session;
mod setting_flags;
mod signals;
mod staged;
mod tasks;
mod tune;

use std::io;
use std::mem::ManuallyDrop;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use afescan::service::unblock;
use afescan_client::{Knob, liveness};
use tokio::runtime::Handle;
use tokio::sync::oneshot;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;

use crate::arguments::{Arguments, Command, ScannerCommand, Target};
use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::files::Files;
use crate::pages::Pages;
use crate::session::Session;
use crate::signals::Signals;

/// How long a session has to close after a signal. Then the guard switches light and motor off.
const CLOSING_TIME: Duration = Duration::from_secs(10);

/// How long it may take, after a signal, to tidy up and say so.
const REPORTING_TIME: Duration = Duration::from_secs(1);

fn main() -> ExitCode {
    if let Some(code) = afescan::machine::serve_as_guard() {
        return code;
    }
    let arguments = Arguments::read();
    // A job's warnings and errors arrive as answers, so the log need not repeat them.
    let usual = Targets::new().with_default(Level::ERROR).with_target("afescan::sim", Level::WARN);
    tracing_subscriber::registry()
        .with(common::log_filter(usual))
        .with(common::stderr_log())
        .init();

    let console = Console::new(arguments.json, files::take_stdout(&arguments.command));
    let supervised = Files::of(&arguments).and_then(|files| {
        common::block_on(supervise(arguments, files, console)).flatten().map_err(Failure::System)
    });
    supervised.unwrap_or_else(|failure| {
        console.fail(&failure);
        failure.exit_code()
    })
}

/// Runs the command until it ends, or a signal ends it, and reports its failure.
async fn supervise(arguments: Arguments, files: Files, console: Console) -> io::Result<ExitCode> {
    let signals = Signals::listen()?;
    let needs_scanner = matches!(arguments.command, Command::Scanner(_));
    let grace = if needs_scanner { CLOSING_TIME } else { Duration::ZERO };
    let running = unblock({
        let signals = signals.clone();
        move || run(arguments, files, console, &signals)
    });
    let Err(failure) = signals.limit(grace, running).await.flatten() else {
        return Ok(ExitCode::SUCCESS);
    };
    let code = failure.exit_code();
    let reporting = unblock(move || {
        staged::abandon_all();
        console.fail(&failure);
    });
    Ok(signals.limit(REPORTING_TIME, reporting).await.map_or_else(|it| it.exit_code(), |()| code))
}

fn run(arguments: Arguments, files: Files, console: Console, signals: &Signals) -> Result {
    let Arguments { command, target, .. } = arguments;
    match command {
        Command::Scanner(command) => {
            // A command that has been left behind may still use it.
            let runtime = ManuallyDrop::new(common::runtime().map_err(Failure::System)?);
            runtime.block_on(serve(&target, *command, files, console, signals))
        }
        Command::Check { file, timing } => inspect::check(&file, &target.set, &timing, console),
        Command::Replay { recording, output } => {
            replay::replay(&recording, &Pages::new(&output, files)?, console)
        }
        Command::Generate { what, folder } => {
            what.write(Arguments::definition(), "1", &folder).map_err(Failure::writing(&folder))
        }
    }
}

/// Runs a command that needs a scanner. However it ends, the scanner is left at rest.
async fn serve(
    target: &Target,
    command: ScannerCommand,
    files: Files,
    console: Console,
    signals: &Signals,
) -> Result {
    let session = Arc::new(signals.limit(Duration::ZERO, Session::open(target, console)).await??);
    let (stop, stopped) = oneshot::channel::<()>();
    let running = unblock({
        let (runtime, session) = (Handle::current(), Arc::clone(&session));
        move || {
            runtime.block_on(async {
                tokio::select! {
                    biased;
                    _ = stopped => Ok(()),
                    outcome = dispatch(&session, command, files) => outcome,
                }
            })
        }
    });
    let watched = async { liveness::watch(&session.client, running).await? };
    let outcome = signals.limit(Duration::ZERO, watched).await.flatten();
    drop(stop);
    session.close().await;
    outcome
}

async fn dispatch(session: &Session, command: ScannerCommand, files: Files) -> Result {
    match command {
        ScannerCommand::List => inspect::list(session).await,
        ScannerCommand::Info => inspect::info(session).await,
        ScannerCommand::Scan(arguments) => scan::scan(session, arguments, files).await,
        ScannerCommand::Configure(arguments) => tune::configure(session, arguments).await,
        ScannerCommand::Gain(arguments) => tune::knob(session, Knob::Gain, arguments).await,
        ScannerCommand::Offset(arguments) => tune::knob(session, Knob::Offset, arguments).await,
        ScannerCommand::Registers { register, value } => {
            tune::registers(session, register, value).await
        }
        ScannerCommand::Calibrate(arguments) => tasks::calibrate(session, arguments).await,
        ScannerCommand::Characterize { report } => tasks::characterize(session, report).await,
        ScannerCommand::Doctor => tasks::doctor(session).await,
        ScannerCommand::Cancel => tasks::cancel(session).await,
    }
}
