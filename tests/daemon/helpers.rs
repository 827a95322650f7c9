//! What these tests share.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;
use std::process::{Command, Output};

use afescan_client::{Changes, Client, ErrorKind, Job, Page, Scanner};
use afescan_test_support::daemon::{
    Daemon, PATIENCE, SMALL, assert_clean, binary, board_arguments,
};
use serde_json::Value;
use tempfile::TempDir;

pub const FLATBED: &str = "sim-ht82v24";
pub const FEEDER: &str = "sim-ht82v48";

/// Debian's own, which has the bindings for D-Bus and SANE.
pub const PYTHON: &str = "/usr/bin/python3";

/// Paces the lamp's warm-up like hardware, so that a job stays in preparation for a long time.
pub const SLOW: &str = "sim.realtime=true";

/// With [`long_page`], a page of several times what a pipe holds.
pub const LONG: &str = "area.height=100";

pub fn long_page() -> Changes {
    Changes::new().with("resolution", 600).with("depth", 16)
}

pub fn tiny_page() -> Changes {
    Changes::new().with("resolution", 100).with("height", 2)
}

/// A new connection, and the daemon's first scanner on it.
pub async fn connect(daemon: &Daemon) -> (Client, Scanner) {
    let client = daemon.client().await;
    let name = client.scanners().await.unwrap().remove(0).name;
    let scanner = client.scanner(&name).await.unwrap();
    (client, scanner)
}

/// Leaves the bus as a process that dies does.
pub async fn vanish(client: Client) {
    client.connection().clone().close().await.unwrap();
}

/// Reads a page's pipe to its end.
pub async fn drain(page: Page) -> Vec<u8> {
    let read = move || {
        let mut rows = Vec::new();
        File::from(page.rows).read_to_end(&mut rows).map(|_| rows)
    };
    tokio::task::spawn_blocking(read).await.unwrap().unwrap()
}

/// The rows of a job's one page, which must be complete.
pub async fn only_page(job: &Job) -> Vec<u8> {
    let page = job.next_page().await.unwrap().unwrap();
    let bytes = page.info.bytes();
    let rows = drain(page).await;
    job.wait().await.unwrap();
    assert_eq!(rows.len() as u64, bytes);
    rows
}

/// Scans one page, trying again for as long as the scanner is busy.
pub async fn scan(scanner: &Scanner, overrides: &Changes) -> Vec<u8> {
    let job = until("the scanner is free", async || match scanner.scan(overrides).await {
        Err(error) if error.kind() == Some(ErrorKind::Busy) => None,
        other => Some(other.unwrap()),
    });
    only_page(&job.await).await
}

/// Tries until there is an answer.
pub async fn until<T>(what: &str, mut attempt: impl AsyncFnMut() -> Option<T>) -> T {
    within(what, async {
        loop {
            match attempt().await {
                Some(answer) => return answer,
                None => tokio::time::sleep(std::time::Duration::from_millis(10)).await,
            }
        }
    })
    .await
}

/// Turns a hang into a failure.
pub async fn within<T>(what: &str, future: impl Future<Output = T>) -> T {
    let outcome = tokio::time::timeout(PATIENCE, future).await;
    outcome.unwrap_or_else(|_| panic!("gave up waiting until {what}"))
}

/// The message of a call that must fail in this way.
#[track_caller]
pub fn refusal<T, E: Into<afescan_client::Error>>(
    kind: ErrorKind,
    outcome: Result<T, E>,
) -> String {
    let Err(error) = outcome.map_err(Into::into) else { panic!("expected {kind}, not success") };
    assert_eq!(error.kind(), Some(kind), "{error}");
    error.to_string()
}

#[track_caller]
pub fn assert_mentions(text: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| text.contains(part)), "expected {parts:?} in:\n{text}");
}

/// Running a command, with further arguments that are separated by spaces.
pub trait Run {
    fn finish(&mut self, arguments: &str) -> Output;

    /// The standard output of a command that must succeed.
    #[track_caller]
    fn bytes(&mut self, arguments: &str) -> Vec<u8> {
        let Output { status, stdout, stderr } = self.finish(arguments);
        assert!(status.success(), "{arguments}: {status}\n{}", String::from_utf8_lossy(&stderr));
        stdout
    }

    #[track_caller]
    fn text(&mut self, arguments: &str) -> String {
        String::from_utf8(self.bytes(arguments)).unwrap()
    }

    #[track_caller]
    fn json(&mut self, arguments: &str) -> Value {
        serde_json::from_slice(&self.bytes(&format!("--json {arguments}"))).unwrap()
    }

    /// The standard error of a command that must end with this status.
    #[track_caller]
    fn fails(&mut self, code: i32, arguments: &str) -> String {
        let Output { status, stderr, .. } = self.finish(arguments);
        let stderr = String::from_utf8_lossy(&stderr).into_owned();
        assert_eq!(status.code(), Some(code), "{arguments}:\n{stderr}");
        stderr
    }
}

impl Run for Command {
    fn finish(&mut self, arguments: &str) -> Output {
        let output = self.args(arguments.split_whitespace()).output();
        let output = output.unwrap_or_else(|error| panic!("cannot run {self:?}: {error}"));
        assert_clean(&String::from_utf8_lossy(&output.stderr));
        output
    }
}

/// A home and a working folder for `afescan` with no daemon and no bus.
pub struct Bench {
    home: TempDir,
    work: TempDir,
}

impl Bench {
    pub fn new() -> Self {
        Self { home: TempDir::new().unwrap(), work: TempDir::new().unwrap() }
    }

    pub fn home(&self) -> &Path {
        self.home.path()
    }

    pub fn path(&self, name: &str) -> std::path::PathBuf {
        self.work.path().join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// The names in the working folder, hidden ones too.
    pub fn files(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.work).unwrap();
        let mut names: Vec<_> =
            entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn command(&self, program: impl AsRef<Path>) -> Command {
        let nowhere = format!("unix:path={}/no-bus", self.home().display());
        let mut command = Command::new(program.as_ref());
        command.current_dir(&self.work).env("HOME", self.home()).env_remove("XDG_STATE_HOME");
        command.env("DBUS_SYSTEM_BUS_ADDRESS", &nowhere).env("DBUS_SESSION_BUS_ADDRESS", nowhere);
        command
    }

    pub fn afescan(&self) -> Command {
        self.command(binary("afescan"))
    }

    /// `afescan --board` with a small built-in board.
    pub fn board(&self, board: &str, overrides: &[&str]) -> Command {
        let mut command = self.afescan();
        command.args(board_arguments(board, &[SMALL, overrides].concat()));
        command
    }
}

/// Writes a document of one colour that covers a small board, and gives the override that loads it.
pub fn plain_document(path: &Path, color: [u8; 3]) -> String {
    image::RgbImage::from_pixel(200, 300, color.into()).save(path).unwrap();
    format!("sim.document={}", path.display())
}
