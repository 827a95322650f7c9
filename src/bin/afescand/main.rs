//! The scanner daemon: arguments and wiring.

#[path = "../common/mod.rs"]
mod common;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, io};

use afescan::service::{Boards, Config, daemon};
use afescan_client::Bus;
use clap::{CommandFactory, Parser, ValueEnum};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;

use crate::common::{BusArguments, Generated};

const SYSTEM_STATE_DIR: &str = "/var/lib/afescan";

/// Serve scanners built on Holtek analog front ends, on D-Bus
///
/// Each board file describes one scanner. SIGHUP reads them again, and a scanner whose new
/// description is wrong keeps the old one. SIGTERM ends all jobs and turns the lights off.
/// RUST_LOG chooses what is logged.
#[derive(Debug, Parser)]
#[command(name = "afescand", version)]
struct Arguments {
    /// Serve this board file or built-in board, instead of those in --board-dir; may be repeated
    #[arg(long, value_name = "NAME|FILE")]
    board: Vec<String>,

    /// Serve every *.toml in this folder
    #[arg(long, value_name = "DIR", default_value = "/etc/afescan/scanners.d")]
    #[arg(conflicts_with = "board")]
    board_dir: PathBuf,

    /// Override one key of every board; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,

    /// Keep calibrations here [default: $STATE_DIRECTORY; else /var/lib/afescan on the system bus,
    /// and ~/.local/state/afescan on any other]
    #[arg(long, value_name = "DIR")]
    state_dir: Option<PathBuf>,

    /// Switch off the light and motor of each board that no process holds, and exit
    #[arg(long)]
    switch_off: bool,

    #[command(flatten)]
    bus: BusArguments,

    /// Write the manual page or the shell completions into a folder, and exit
    #[arg(long, hide = true, num_args = 2, value_names = ["man|completions", "DIR"])]
    generate: Vec<String>,
}

fn main() -> ExitCode {
    if let Some(code) = afescan::machine::serve_as_guard() {
        return code;
    }
    let arguments = Arguments::parse();
    start_logging();
    keep_the_heap_small();
    match run(arguments) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            tracing::error!("{error}");
            ExitCode::FAILURE
        }
    }
}

fn run(arguments: Arguments) -> Result<(), Box<dyn Error>> {
    if let [what, folder] = arguments.generate.as_slice() {
        let what = Generated::from_str(what, true)?;
        return Ok(what.write(Arguments::command(), "8", Path::new(folder))?);
    }
    let bus = arguments.bus.bus();
    let config = Config {
        boards: match arguments.board {
            named if named.is_empty() => Boards::Folder(arguments.board_dir),
            named => Boards::Named(named),
        },
        overrides: arguments.set,
        state_dir: arguments.state_dir.unwrap_or_else(|| default_state_dir(&bus)),
        devices: None,
    };
    if arguments.switch_off {
        return if config.switch_off() { Ok(()) } else { Err("something may still be on".into()) };
    }
    Ok(common::block_on(daemon::run(config, bus))??)
}

fn default_state_dir(bus: &Bus) -> PathBuf {
    // systemd lists a unit's state directories with colons between them.
    let managed = env::var_os("STATE_DIRECTORY").and_then(|list| env::split_paths(&list).next());
    let users = || common::user_state_dir().filter(|_| *bus != Bus::System);
    let chosen = managed.filter(|path| path.is_absolute()).or_else(users);
    chosen.unwrap_or_else(|| SYSTEM_STATE_DIR.into())
}

/// Has glibc return a scan's buffers to the system. It would keep them, in a heap for each thread.
#[expect(unsafe_code, reason = "mallopt is a C function")]
fn keep_the_heap_small() {
    #[cfg(target_env = "gnu")]
    // SAFETY: these take no pointer, and no other thread has started.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
        libc::mallopt(libc::M_MMAP_THRESHOLD, 64 << 10);
    }
}

/// Logs to the journal with its fields if standard error leads there, else as text.
fn start_logging() {
    let journal = stderr_is_the_journal().then(tracing_journald::layer).and_then(Result::ok);
    let text = journal.is_none().then(common::stderr_log);
    let filter = common::log_filter(Targets::new().with_default(Level::INFO));
    tracing_subscriber::registry().with(filter).with(journal).with(text).init();
}

/// Children inherit `JOURNAL_STREAM`, so it counts only if it names this very stream.
fn stderr_is_the_journal() -> bool {
    let stream = rustix::fs::fstat(io::stderr()).map(|it| format!("{}:{}", it.st_dev, it.st_ino));
    stream.is_ok_and(|stream| env::var("JOURNAL_STREAM") == Ok(stream))
}
