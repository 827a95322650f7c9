//! What `afescan` and `afescand` share.

use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};
use std::{env, fs};

use afescan_client::Bus;
use clap_complete::Shell;
use tokio::runtime::{Builder, Runtime};
use tracing::Subscriber;
use tracing_subscriber::Layer;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::registry::LookupSpan;

/// The choice of a bus other than the system's.
#[derive(Debug, clap::Args)]
pub struct BusArguments {
    /// Use the session bus instead of the system bus
    #[arg(long, global = true, conflicts_with = "address")]
    session: bool,

    /// Use the bus at this D-Bus address instead of the system bus
    #[arg(long, global = true)]
    address: Option<String>,
}

impl BusArguments {
    pub fn bus(&self) -> Bus {
        match &self.address {
            Some(address) => Bus::Address(address.clone()),
            None if self.session => Bus::Session,
            None => Bus::System,
        }
    }
}

/// The user's own state directory, by the XDG base directory specification.
pub fn user_state_dir() -> Option<PathBuf> {
    let chosen = env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|it| it.is_absolute());
    let base = chosen.or_else(|| Some(env::home_dir()?.join(".local/state")))?;
    Some(base.join("afescan"))
}

/// What `RUST_LOG` asks to be logged; without it, `usual`.
pub fn log_filter(usual: Targets) -> Targets {
    let asked = env::var("RUST_LOG").ok().filter(|text| !text.is_empty());
    asked.and_then(|text| text.parse().ok()).unwrap_or(usual)
}

/// Logs to standard error. One that is closed or full costs the line, and nothing more.
pub fn stderr_log<S: Subscriber + for<'a> LookupSpan<'a>>() -> impl Layer<S> {
    tracing_subscriber::fmt::layer()
        .with_writer(io::stderr)
        .with_target(false)
        .log_internal_errors(false)
}

/// A runtime for the one thread that drives it.
pub fn runtime() -> io::Result<Runtime> {
    Builder::new_current_thread().enable_all().thread_keep_alive(Duration::from_millis(100)).build()
}

/// Runs a future on this thread alone. Blocking work that is left over is not waited for.
pub fn block_on<T>(future: impl Future<Output = T>) -> io::Result<T> {
    let runtime = runtime()?;
    let outcome = runtime.block_on(future);
    runtime.shutdown_background();
    Ok(outcome)
}

/// The files that a package ships beside a program.
#[derive(Debug, Clone, Copy, clap::ValueEnum)]
pub enum Generated {
    /// Manual pages
    Man,
    /// Completions for bash, fish and zsh
    Completions,
}

impl Generated {
    /// Writes the files for a program, whose manual pages belong in `section`.
    pub fn write(self, program: clap::Command, section: &str, folder: &Path) -> io::Result<()> {
        fs::create_dir_all(folder)?;
        let mut program = program.disable_help_subcommand(matches!(self, Self::Man));
        program.build();
        let name = program.get_name().to_owned();
        match self {
            Self::Man => {
                let commands = program.get_subcommands().filter(|it| !it.is_hide_set());
                for command in commands.chain([&program]) {
                    let page = clap_mangen::Man::new(command.clone()).section(section);
                    let page = page.source(concat!("afescan ", env!("CARGO_PKG_VERSION")));
                    let (page, mut roff) = (page.date(manual_date()), Vec::new());
                    page.render(&mut roff)?;
                    // An empty line breaks by itself, and mandoc warns of breaks beside it.
                    let roff = String::from_utf8_lossy(&roff).replace("\n.br\n\n.br\n", "\n.sp\n");
                    fs::write(folder.join(page.get_filename()), roff)?;
                }
            }
            Self::Completions => {
                for shell in [Shell::Bash, Shell::Fish, Shell::Zsh] {
                    clap_complete::generate_to(shell, &mut program, &name, folder)?;
                }
            }
        }
        Ok(())
    }
}

/// The day of `SOURCE_DATE_EPOCH`, which a reproducible build sets, or else today, as YYYY-MM-DD.
fn manual_date() -> String {
    let given = env::var("SOURCE_DATE_EPOCH").ok().and_then(|text| text.parse::<u32>().ok());
    let seconds = given.map_or(UNIX_EPOCH.elapsed().unwrap_or_default().as_secs(), u64::from);
    let (mut year, mut month, mut day) = (1970_u64, 1, seconds / 86_400 + 1);
    loop {
        let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
        let days = match month {
            2 => 28 + u64::from(is_leap),
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        };
        if day <= days {
            return format!("{year}-{month:02}-{day:02}");
        }
        (year, month, day) = (year + month / 12, month % 12 + 1, day - days);
    }
}
