//! A private bus, and the real daemon on it.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::os::unix::net::UnixDatagram;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

use afescan_client::{Bus, Client};
pub use rustix::process::Signal;
use rustix::process::{Pid, kill_process};
use tempfile::TempDir;

/// How long anything may take, even on a busy machine, before the test calls it a hang.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// Overrides that cut any built-in board down to a strip that scans in a moment.
pub const SMALL: &[&str] = &["sensor.pixels=240", "area.height=20"];

/// Waits until `condition` holds, and fails the test if it never does.
pub fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !condition() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(20));
    }
}

/// The path of `afescan` or `afescand`, as cargo built it for the running test or benchmark.
pub fn binary(name: &str) -> PathBuf {
    let test = env::current_exe().unwrap();
    let found = test.ancestors().skip(1).map(|folder| folder.join(name)).find(|it| it.is_file());
    found.unwrap_or_else(|| panic!("{name} is not built in any folder above {}", test.display()))
}

/// The arguments that choose a board and override some of its keys.
pub fn board_arguments<'a>(board: &'a str, overrides: &[&'a str]) -> Vec<&'a str> {
    ["--board", board].into_iter().chain(overrides.iter().flat_map(|&it| ["--set", it])).collect()
}

/// Sends a signal to a child process.
pub fn signal(child: &Child, signal: Signal) {
    kill_process(Pid::from_child(child), signal).unwrap();
}

/// Waits for a child process to end.
pub fn exit_of(child: &mut Child) -> ExitStatus {
    eventually("the process ends", || child.try_wait().unwrap().is_some());
    child.wait().unwrap()
}

/// A `dbus-daemon` of the test's own, which admits every user.
pub struct PrivateBus {
    process: Child,
    folder: TempDir,
}

impl PrivateBus {
    /// Starts a bus, and returns once it listens.
    pub fn start() -> Self {
        let folder = TempDir::new().unwrap();
        let config = format!(
            r#"<busconfig>
                 <listen>unix:path={}/socket</listen>
                 <auth>EXTERNAL</auth>
                 <policy context="default">
                   <allow user="*"/> <allow own="*"/>
                   <allow send_destination="*" eavesdrop="true"/> <allow eavesdrop="true"/>
                 </policy>
               </busconfig>"#,
            folder.path().display()
        );
        fs::write(folder.path().join("bus.conf"), config).unwrap();
        Self { process: Self::spawn(folder.path()), folder }
    }

    /// The bus's D-Bus address.
    pub fn address(&self) -> String {
        format!("unix:path={}/socket", self.folder.path().display())
    }

    /// The folder that holds the bus's socket.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Kills the bus, and starts another at the same address.
    pub fn restart(&mut self) {
        end(&mut self.process);
        self.process = Self::spawn(self.folder.path());
    }

    /// A command to which this is both the system bus and the session bus.
    pub fn command(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        command.env("DBUS_SYSTEM_BUS_ADDRESS", self.address());
        command.env("DBUS_SESSION_BUS_ADDRESS", self.address());
        command
    }

    /// A new connection.
    pub async fn client(&self) -> Client {
        Client::connect(&Bus::Address(self.address())).await.unwrap()
    }

    fn spawn(folder: &Path) -> Child {
        let mut process = Command::new("dbus-daemon")
            .args(["--nofork", "--nosyslog", "--print-address", "--config-file"])
            .arg(folder.join("bus.conf"))
            .env_remove("NOTIFY_SOCKET")
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .expect("dbus-daemon is not installed");
        let mut address = String::new();
        BufReader::new(process.stdout.take().unwrap()).read_line(&mut address).unwrap();
        assert!(address.starts_with("unix:"), "dbus-daemon did not start");
        process
    }
}

impl Drop for PrivateBus {
    fn drop(&mut self) {
        end(&mut self.process);
    }
}

/// `afescand` on a bus of its own, with a state directory of its own.
///
/// Dropping it fails the test if the daemon panicked, or if the simulator saw a protocol violation.
pub struct Daemon {
    process: Child,
    launch: Launch,
    /// The bus that it is on.
    pub bus: PrivateBus,
}

/// What stays the same when the daemon restarts.
struct Launch {
    arguments: Vec<OsString>,
    environment: Vec<(String, String)>,
    /// Stands in for the service manager.
    notifications: UnixDatagram,
    folder: TempDir,
}

impl Daemon {
    /// Serves one board, with `KEY=VALUE` overrides.
    pub fn board(board: &str, overrides: &[&str]) -> Self {
        Self::start(&board_arguments(board, overrides))
    }

    /// Serves a [`SMALL`] built-in board, with further overrides.
    pub fn small(board: &str, overrides: &[&str]) -> Self {
        Self::board(board, &[SMALL, overrides].concat())
    }

    /// Starts the daemon with these arguments, and returns once it is ready.
    pub fn start(arguments: &[&str]) -> Self {
        Self::start_with(arguments, &[])
    }

    /// As [`Self::start`], with further environment variables.
    pub fn start_with(arguments: &[&str], environment: &[(&str, &str)]) -> Self {
        let (bus, folder) = (PrivateBus::start(), TempDir::new().unwrap());
        let notifications = UnixDatagram::bind(folder.path().join("notify")).unwrap();
        notifications.set_read_timeout(Some(Duration::from_millis(100))).unwrap();
        let launch = Launch {
            arguments: arguments.iter().map(OsString::from).collect(),
            environment: environment.iter().map(|&(k, v)| (k.to_owned(), v.to_owned())).collect(),
            notifications,
            folder,
        };
        let mut daemon = Self { process: launch.spawn(&bus), launch, bus };
        daemon.await_notification("READY=1");
        daemon
    }

    /// The D-Bus address of its bus.
    pub fn address(&self) -> String {
        self.bus.address()
    }

    /// Its process number.
    pub fn pid(&self) -> u32 {
        self.process.id()
    }

    /// Its state directory.
    pub fn state_dir(&self) -> PathBuf {
        self.launch.folder.path().join("state")
    }

    /// A path for a file of the test's own, which goes away with the daemon.
    pub fn scratch(&self, name: &str) -> PathBuf {
        self.launch.folder.path().join(name)
    }

    /// All that it has logged, over every restart.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.scratch("log")).unwrap()).into_owned()
    }

    /// `afescan`, talking to this daemon, in the folder of [`Self::scratch`].
    pub fn cli(&self) -> Command {
        let mut command = self.bus.command(binary("afescan"));
        command.current_dir(self.launch.folder.path());
        command
    }

    /// A new connection to its bus.
    pub async fn client(&self) -> Client {
        self.bus.client().await
    }

    /// Sends it a signal.
    pub fn signal(&self, which: Signal) {
        signal(&self.process, which);
    }

    /// Stops it with SIGTERM, which must end it cleanly.
    pub fn stop(&mut self) {
        self.signal(Signal::TERM);
        let status = exit_of(&mut self.process);
        assert!(status.success(), "afescand ended with {status}:\n{}", self.log());
    }

    /// Ends it with SIGKILL.
    pub fn kill(&mut self) {
        end(&mut self.process);
    }

    /// Starts it again, after stopping it if it still runs.
    pub fn restart(&mut self) {
        if self.process.try_wait().unwrap().is_none() {
            self.stop();
        }
        self.process = self.launch.spawn(&self.bus);
        self.await_notification("READY=1");
    }

    /// Has it read its boards again, and returns once it has.
    pub fn reload(&mut self) {
        self.signal(Signal::HUP);
        self.await_notification("RELOADING=1");
        self.await_notification("READY=1");
    }

    /// Reads what it tells the service manager, up to the message that has this line.
    pub fn await_notification(&mut self, line: &str) -> String {
        let deadline = Instant::now() + PATIENCE;
        let mut buffer = [0; 4096];
        loop {
            let ended = self.process.try_wait().unwrap();
            match self.launch.notifications.recv(&mut buffer) {
                Ok(length) => {
                    let message = String::from_utf8_lossy(&buffer[..length]);
                    if message.lines().any(|it| it == line) {
                        return message.into_owned();
                    }
                }
                Err(_) => assert!(ended.is_none(), "afescand ended:\n{}", self.log()),
            }
            assert!(Instant::now() < deadline, "afescand never said {line}:\n{}", self.log());
        }
    }
}

impl Launch {
    fn spawn(&self, bus: &PrivateBus) -> Child {
        let folder = self.folder.path();
        let log = File::options().append(true).create(true).open(folder.join("log")).unwrap();
        (bus.command(binary("afescand")))
            .args(&self.arguments)
            .arg("--state-dir")
            .arg(folder.join("state"))
            .env("NOTIFY_SOCKET", folder.join("notify"))
            .envs(self.environment.iter().cloned())
            .stdin(Stdio::null())
            .stderr(log)
            .spawn()
            .unwrap()
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        self.kill();
        let log = self.log();
        if thread::panicking() {
            eprintln!("afescand's log:\n{log}");
        } else {
            assert_clean(&log);
        }
    }
}

/// Fails the test if a log tells of a panic or a protocol violation.
pub fn assert_clean(log: &str) {
    for sign in ["protocol violation", "panicked"] {
        assert!(!log.contains(sign), "the log says {sign:?}:\n{log}");
    }
}

fn end(process: &mut Child) {
    process.kill().unwrap();
    process.wait().unwrap();
}
