//! The set of scanners, kept in step with the board files.

use std::collections::{HashMap, HashSet};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use afescan_client::scanner_path;
use tokio::sync::watch;

use super::entry::Entry;
use super::{Error, unblock};
use crate::board::{Board, Document};
use crate::machine;
use crate::scanner::Scanner;
use crate::summary;
use crate::transport::Transport;
use crate::transport::linux::Linux;

/// As long as a board's own name may be.
const MAX_NAME_LENGTH: usize = 64;

/// Where the board descriptions are.
#[derive(Debug, Clone)]
pub enum Boards {
    /// These files and built-in boards.
    Named(Vec<String>),
    /// Every `*.toml` in a folder.
    Folder(PathBuf),
}

/// What to serve.
#[derive(Clone)]
pub struct Config {
    /// The boards.
    pub boards: Boards,
    /// `KEY=VALUE` overrides, for every board.
    pub overrides: Vec<String>,
    /// The folder that holds each scanner's state.
    pub state_dir: PathBuf,
    /// Devices to use instead of those that the boards stand for.
    pub devices: Option<Arc<dyn Transport>>,
}

impl Config {
    /// Switches off the light and motor of each real board. Tells whether all could be.
    pub fn switch_off(&self) -> bool {
        let Some(sources) = self.sources() else { return false };
        let overrides = self.overrides();
        sources.iter().filter(|source| !switch_off(source, &overrides)).count() == 0
    }

    fn read(&self) -> Option<Vec<Description>> {
        let overrides = self.overrides();
        let read = |source| Description::read(source, &overrides);
        Some(self.sources()?.into_iter().map(read).collect())
    }

    fn overrides(&self) -> Vec<&str> {
        self.overrides.iter().map(String::as_str).collect()
    }

    /// Each board's name or file, once.
    fn sources(&self) -> Option<Vec<String>> {
        let sources = match &self.boards {
            Boards::Named(sources) => sources.clone(),
            Boards::Folder(folder) => board_files(folder)
                .inspect_err(|error| tracing::warn!("cannot read {}: {error}", folder.display()))
                .ok()?,
        };
        let mut seen = HashSet::new();
        Some(sources.into_iter().filter(|source| seen.insert(source.clone())).collect())
    }
}

/// Tells whether one board is known to be off. A mistake in its chip's mode does not hide its pins.
fn switch_off(source: &str, overrides: &[&str]) -> bool {
    let board = match Board::load(source, overrides) {
        Ok(board) if board.sim.is_some() => return true,
        Ok(board) => board,
        Err(error) => {
            tracing::warn!("cannot switch off a board whose file is wrong: {error}");
            return false;
        }
    };
    let failures = machine::switch_off(&board, &Linux::new(board.gpio_uapi));
    for error in &failures {
        tracing::warn!(scanner = board.name, "cannot switch off: {error}");
    }
    if failures.is_empty() {
        tracing::info!(scanner = board.name, "light and motor are off");
    }
    failures.is_empty()
}

/// The scanners at one moment.
pub type Entries = Vec<Arc<Entry>>;

/// The running scanners.
pub struct Registry {
    config: Config,
    entries: watch::Sender<Entries>,
}

impl Registry {
    /// Starts every board. One that is wrong is kept in the fault state, unless all that were
    /// asked for by name are.
    pub async fn start(config: Config) -> Result<Self, Error> {
        let registry = Self { config, entries: watch::Sender::default() };
        let descriptions = registry.read().await.unwrap_or_default();
        if let Boards::Named(_) = registry.config.boards {
            let reasons = descriptions.iter().map(|it| it.board.as_ref().err().cloned()).collect();
            if let Some(reasons) = reasons {
                return Err(Error::NoBoard(reasons));
            }
        }
        registry.adopt(descriptions).await;
        Ok(registry)
    }

    /// Reads the board files again. A scanner runs on undisturbed if its description is the same,
    /// or if the new one is wrong.
    pub async fn reload(&self) {
        if let Some(descriptions) = self.read().await {
            self.adopt(descriptions).await;
        }
    }

    /// Stops every scanner, and returns when light and motor are off.
    pub async fn stop(&self) {
        self.keep_only(Vec::new()).await;
    }

    pub(super) fn entries(&self) -> Entries {
        self.entries.borrow().clone()
    }

    pub(super) fn subscribe(&self) -> watch::Receiver<Entries> {
        self.entries.subscribe()
    }

    async fn read(&self) -> Option<Vec<Description>> {
        let config = self.config.clone();
        unblock(move || config.read()).await
    }

    async fn adopt(&self, descriptions: Vec<Description>) {
        let plan = Plan::new(&self.entries(), descriptions);
        // The old scanners go first, as the new ones may need their pins.
        self.keep_only(plan.kept).await;
        self.entries.send_modify(|entries| entries.extend(plan.broken));
        let start = |(source, board): (_, Board)| {
            let (Config { state_dir, devices, .. }, name) =
                (self.config.clone(), board.name.clone());
            unblock(move || Entry::start(source, name, Scanner::start(board, devices, &state_dir)))
        };
        for starting in plan.new.into_iter().map(start).collect::<Vec<_>>() {
            let entry = starting.await;
            tracing::info!(scanner = entry.name, "serving {}", entry.source);
            self.entries.send_modify(|entries| entries.push(Arc::new(entry)));
        }
    }

    async fn keep_only(&self, kept: Entries) {
        let mut gone = self.entries.send_replace(kept.clone());
        gone.retain(|entry| !kept.iter().any(|it| Arc::ptr_eq(it, entry)));
        let stop = |entry: Arc<Entry>| unblock(move || entry.stop());
        for stopping in gone.into_iter().map(stop).collect::<Vec<_>>() {
            stopping.await;
        }
    }
}

fn board_files(folder: &Path) -> io::Result<Vec<String>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().to_lowercase();
        // Editors leave hidden locks and backups beside a file.
        if name.ends_with(".toml") && !name.starts_with('.') {
            files.push(entry.path().to_string_lossy().into_owned());
        }
    }
    files.sort();
    Ok(files)
}

/// What one source says now.
struct Description {
    source: String,
    /// The name that it gives, as far as it can be read; else its file's.
    name: String,
    board: Result<Board, String>,
    /// The device and inode of its file, which other paths may lead to.
    file: Option<(u64, u64)>,
}

impl Description {
    fn read(source: String, overrides: &[&str]) -> Self {
        let document = Document::open(&source, overrides);
        let stem = Path::new(&source).file_stem().and_then(|stem| stem.to_str());
        let name = [document.as_ref().ok().and_then(Document::name), stem];
        let name = name.into_iter().flatten().find(|name| !name.is_empty()).unwrap_or("board");
        let name =
            name.chars().take(MAX_NAME_LENGTH).collect::<String>().replace(char::is_control, "_");
        let board = document.and_then(|document| summary::check(&document));
        let file = fs::metadata(&source).ok().map(|file| (file.dev(), file.ino()));
        Self { source, name, board: board.map_err(|error| error.to_string()), file }
    }
}

/// The object paths that are taken, each with the name of its board.
#[derive(Default)]
struct Paths(HashMap<String, String>);

impl Paths {
    /// Takes the path of the board called `name`, or says who has it.
    fn take(&mut self, name: &str) -> Result<(), String> {
        let path = scanner_path(name);
        match self.0.get(&path) {
            Some(other) if other == name => Err(format!("another board has the name {name:?}")),
            Some(other) => Err(format!(
                "{name:?} and the board {other:?} would both be {path} on the bus, where only \
                 ASCII letters and digits tell names apart"
            )),
            None => {
                self.0.insert(path, name.to_owned());
                Ok(())
            }
        }
    }
}

/// What becomes of each description. No two scanners get the same object path.
#[derive(Default)]
struct Plan {
    kept: Entries,
    new: Vec<(String, Board)>,
    broken: Entries,
}

impl Plan {
    fn new(entries: &[Arc<Entry>], mut descriptions: Vec<Description>) -> Self {
        let running =
            |source: &str| entries.iter().find(|it| it.source == source && it.board().is_some());
        // A running scanner has the first right to its name.
        descriptions.sort_by_key(|new| {
            running(&new.source).is_none_or(|entry| new.board.is_ok() && entry.name != new.name)
        });
        // One file is one board, by however many paths. So is a built-in one, in any letter case.
        let mut seen = HashSet::new();
        descriptions.retain(|new| {
            let is_missing = new.file.is_none() && new.board.is_err();
            is_missing || seen.insert((new.file, new.name.clone()))
        });

        let (mut plan, mut paths, mut broken) = (Self::default(), Paths::default(), Vec::new());
        for Description { source, name, board, .. } in descriptions {
            let board = board.and_then(|board| {
                paths.take(&name).map_err(|clash| format!("{source}: {clash}; change `name`"))?;
                Ok(board)
            });
            match (running(&source), board) {
                (Some(entry), Ok(board)) if entry.board() == Some(&board) => plan.keep(entry, None),
                (_, Ok(board)) => plan.new.push((source, board)),
                (Some(entry), Err(reason)) if paths.take(&entry.name).is_ok() => {
                    let rejection = format!("the old board description stays in use: {reason}");
                    tracing::warn!(scanner = entry.name, "{rejection}");
                    plan.keep(entry, Some(rejection));
                }
                (_, Err(reason)) => broken.push((source, name, reason)),
            }
        }

        for (source, mut name, reason) in broken {
            while paths.take(&name).is_err() {
                name.push('_');
            }
            tracing::error!(scanner = name, "{reason}");
            plan.broken.push(Arc::new(Entry::broken(source, name, reason)));
        }
        plan
    }

    fn keep(&mut self, entry: &Arc<Entry>, rejection: Option<String>) {
        entry.set_rejection(rejection);
        self.kept.push(Arc::clone(entry));
    }
}
