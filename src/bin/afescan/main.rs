//! The command-line client: arguments and wiring.

mod arguments;
#[path = "../common/mod.rs"]
mod common;
mod console;
mod failure;
mod inspect;
mod pages;
mod replay;
mod scan;
mod session;
mod setting_flags;
mod staged;
mod tasks;
mod tune;

use std::process::ExitCode;

use afescan_client::Knob;
use clap::{CommandFactory, Parser};
use tokio::signal::unix::{SignalKind, signal};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;

use crate::arguments::{Arguments, Command, ScannerCommand, Target};
use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::session::Session;

fn main() -> ExitCode {
    if let Some(code) = afescan::machine::serve_as_guard() {
        return code;
    }
    let Arguments { target, json, command } = Arguments::parse();
    // A job's warnings and errors arrive as answers, so the log need not repeat them.
    let usual = Targets::new().with_default(Level::ERROR).with_target("afescan::sim", Level::WARN);
    tracing_subscriber::registry()
        .with(common::log_filter(usual))
        .with(common::stderr_log())
        .init();

    let console = Console::new(json, command.writes_to_stdout());
    match run(&target, command, console) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            console.fail(&failure);
            failure.exit_code()
        }
    }
}

fn run(target: &Target, command: Command, console: Console) -> Result {
    match command {
        Command::Scanner(command) => {
            common::block_on(serve(target, *command, console)).map_err(Failure::System)?
        }
        Command::Check { file, timing } => inspect::check(&file, &target.set, &timing, console),
        Command::Replay { recording, output } => replay::replay(&recording, &output, console),
        Command::Generate { what, folder } => {
            what.write(Arguments::command(), "1", &folder).map_err(Failure::writing(&folder))
        }
    }
}

/// Runs a command that needs a scanner. However it ends, the scanner is left at rest.
async fn serve(target: &Target, command: ScannerCommand, console: Console) -> Result {
    let listen = |kind| signal(kind).map_err(Failure::System);
    let (mut interrupt, mut terminate) =
        (listen(SignalKind::interrupt())?, listen(SignalKind::terminate())?);
    let mut interrupted = std::pin::pin!(async {
        tokio::select! {
            _ = interrupt.recv() => Failure::Interrupted(SignalKind::interrupt()),
            _ = terminate.recv() => Failure::Interrupted(SignalKind::terminate()),
        }
    });

    let session = tokio::select! {
        session = Session::open(target, console) => session?,
        failure = &mut interrupted => return Err(failure),
    };
    let outcome = tokio::select! {
        outcome = dispatch(&session, command) => outcome,
        failure = &mut interrupted => Err(failure),
    };
    session.close().await;
    outcome
}

async fn dispatch(session: &Session, command: ScannerCommand) -> Result {
    match command {
        ScannerCommand::List => inspect::list(session).await,
        ScannerCommand::Info => inspect::info(session).await,
        ScannerCommand::Scan(arguments) => scan::scan(session, arguments).await,
        ScannerCommand::Configure(arguments) => tune::configure(session, arguments).await,
        ScannerCommand::Gain(arguments) => tune::knob(session, Knob::Gain, arguments).await,
        ScannerCommand::Offset(arguments) => tune::knob(session, Knob::Offset, arguments).await,
        ScannerCommand::Registers { address, value } => {
            tune::registers(session, address, value).await
        }
        ScannerCommand::Calibrate(arguments) => tasks::calibrate(session, arguments).await,
        ScannerCommand::Characterize { report } => tasks::characterize(session, report).await,
        ScannerCommand::Doctor => tasks::doctor(session).await,
        ScannerCommand::Cancel => tasks::cancel(session).await,
    }
}
