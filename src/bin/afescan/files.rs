//! The files that one command uses, so that no output replaces another of them.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use afescan::board::Document;

use crate::arguments::{Arguments, Command, Output, ScannerCommand};
use crate::common;
use crate::failure::{Failure, Result};
use crate::identity::{Destination, Identity, is_stdout};
use crate::pages::Pages;

/// The files in a scanner's folder, as `docs/architecture.md` lists them under "Stored state".
const STATE_NAMES: [&str; 2] = ["calibration", "settings"];
const STATE_STAGES: [&str; 3] = ["state", "new", "tmp"];

#[derive(Debug, Clone)]
pub struct Files {
    /// Each with the words for it in a refusal.
    used: Vec<(Identity, String)>,
    state_dir: Option<PathBuf>,
}

impl Files {
    /// Those that the arguments name, but for pages, whose number only the command knows.
    pub fn of(Arguments { command, target, .. }: &Arguments) -> Result<Self> {
        let state_dir = target.state_dir.clone().or_else(common::user_state_dir);
        let mut files = Self { used: Vec::new(), state_dir };
        let Named { input, outputs, pages } = Named::by(command);
        if let Some((role, name)) = input {
            files.add_input(role, name);
        }
        let board = match command {
            Command::Check { file, .. } => Some(file),
            _ => target.board.as_ref(),
        };
        if let Some(board) = board.filter(|_| pages.is_some() || !outputs.is_empty()) {
            files.add_board(board, &target.set)?;
        }
        outputs.into_iter().try_for_each(|(role, name)| files.add_output(role, name))?;
        if let Some(pages) = pages {
            // A simulator writes its trace as soon as it starts, which is before the command does.
            Pages::new(pages, files.clone())?.foresee(1)?;
        }
        Ok(files)
    }

    /// Refuses a file that is in use already, or that holds a scanner's state.
    pub fn add_output(&mut self, role: &str, name: &Path) -> Result {
        let (identity, words) = (Identity::of_output(name), describe(role, name));
        if let Some((_, other)) = self.used.iter().find(|(used, _)| used.is(&identity)) {
            return Err(Failure::Usage(format!("{words} and {other} are the same file")));
        }
        if self.is_state(name) {
            return Err(Failure::Usage(format!("{words} is where a scanner keeps its state")));
        }
        self.used.push((identity, words));
        Ok(())
    }

    fn add_input(&mut self, role: &str, name: &Path) {
        self.used.push((Identity::of_input(name), describe(role, name)));
    }

    /// A board that is wrong adds nothing, since the command will fail before it writes.
    fn add_board(&mut self, board: &str, overrides: &[String]) -> Result {
        // A pipe can be read only once.
        if fs::metadata(board).is_ok_and(|it| !it.is_file() && !it.is_dir()) {
            return Ok(());
        }
        let overrides: Vec<_> = overrides.iter().map(String::as_str).collect();
        let Ok(document) = Document::open(board, &overrides) else { return Ok(()) };
        document.files().iter().for_each(|file| self.add_input("the board's file", file));
        let Some(sim) = document.board().ok().and_then(|board| board.sim) else { return Ok(()) };
        sim.document.iter().for_each(|file| self.add_input("`sim.document`", file));
        sim.trace.iter().try_for_each(|file| self.add_output("`sim.trace`", file))
    }

    /// A scanner's folder lies in our state directory, or is locked by the daemon that uses it.
    fn is_state(&self, name: &Path) -> bool {
        let Ok(Destination::Path(path)) = Destination::of(name) else { return false };
        let is_named = STATE_NAMES.iter().any(|&it| path.file_stem() == Some(it.as_ref()))
            && STATE_STAGES.iter().any(|&it| path.extension() == Some(it.as_ref()));
        let Some(folder) = path.parent().filter(|_| is_named) else { return false };
        let ours = self.state_dir.as_ref().and_then(|it| fs::canonicalize(it).ok());
        ours.is_some_and(|ours| folder.parent() == Some(&ours))
            || File::open(folder)
                .is_ok_and(|it| matches!(it.try_lock_shared(), Err(TryLockError::WouldBlock)))
    }
}

/// Whether standard output carries one of a command's files, and so must carry nothing else.
pub fn take_stdout(command: &Command) -> bool {
    let Named { outputs, pages, .. } = Named::by(command);
    let stdout = Identity::of_output(Path::new("-"));
    let mut names =
        outputs.into_iter().map(|(_, name)| name).chain(pages.map(|it| it.output.as_path()));
    names.any(|name| is_stdout(name) || Identity::of_output(name).is(&stdout))
}

/// The names in a command's own arguments, each after its role.
#[derive(Default)]
struct Named<'a> {
    input: Option<(&'static str, &'a Path)>,
    outputs: Vec<(&'static str, &'a Path)>,
    pages: Option<&'a Output>,
}

impl<'a> Named<'a> {
    fn by(command: &'a Command) -> Self {
        let given = |role, name: &'a Option<PathBuf>| Some((role, name.as_deref()?));
        let mut named = Self::default();
        match command {
            Command::Check { timing, .. } => {
                named.outputs.extend(timing.iter().map(|name| ("--timing", name.as_path())));
            }
            Command::Replay { recording, output } => {
                named.input = Some(("the recording", recording));
                named.pages = Some(output);
            }
            Command::Scanner(command) => match &**command {
                ScannerCommand::Scan(scan) => {
                    named.outputs.extend(given("--record", &scan.record));
                    named.pages = Some(&scan.output);
                }
                ScannerCommand::Calibrate(calibrate) => {
                    named.input = given("--import", &calibrate.import);
                    named.outputs.extend(given("--report", &calibrate.report));
                    named.outputs.extend(given("--export", &calibrate.export));
                }
                ScannerCommand::Characterize { report } => {
                    named.outputs.extend(given("--report", report));
                }
                _ => {}
            },
            Command::Generate { .. } => {}
        }
        named
    }
}

fn describe(role: &str, name: &Path) -> String {
    format!("{role} {}", name.display())
}
