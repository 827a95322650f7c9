//! One board file, and the scanner that came of it or the reason why none did.

use std::fmt::Display;
use std::sync::Arc;

use afescan_client::{ErrorKind, scanner_path};
use parking_lot::Mutex;
use tokio::sync::watch;

use crate::board::Board;
use crate::scanner::{self, Event, Scanner};

/// A scanner's events, in a form that any number of tasks can await. Those that come faster than
/// a task looks are merged.
#[derive(Default)]
pub struct Events {
    /// The scanner's status may differ.
    pub status: watch::Sender<()>,
    /// Its job's status may differ.
    pub job: watch::Sender<()>,
    /// How often its button has been pressed.
    pub presses: watch::Sender<u64>,
}

/// What the service knows by one name.
pub struct Entry {
    /// The file or built-in board that describes it.
    pub source: String,
    /// Its name on the bus.
    pub name: String,
    /// Its events.
    pub events: Arc<Events>,
    scanner: Result<Scanner, scanner::Error>,
    /// Why a reload did not take the board's new description.
    rejection: Mutex<Option<String>>,
}

impl Entry {
    /// Follows a board's scanner, if that has started.
    pub fn start(source: String, name: String, scanner: Result<Scanner, scanner::Error>) -> Self {
        let entry =
            Self { source, name, events: Arc::default(), scanner, rejection: Mutex::default() };
        if let Ok(scanner) = &entry.scanner {
            let events = Arc::clone(&entry.events);
            scanner.watch(move |event| match event {
                Event::Changed => events.status.send_replace(()),
                Event::Job(_) => events.job.send_replace(()),
                Event::Button => events.presses.send_modify(|presses| *presses += 1),
            });
        }
        entry
    }

    /// Stands in for a board whose description is wrong.
    pub fn broken(source: String, name: String, reason: impl Display) -> Self {
        Self::start(source, name, Err(scanner::Error::new(ErrorKind::Hardware, reason)))
    }

    /// Its object path.
    pub fn path(&self) -> String {
        scanner_path(&self.name)
    }

    /// Its scanner, or the reason why it has none.
    pub fn scanner(&self) -> Result<&Scanner, scanner::Error> {
        self.scanner.as_ref().map_err(Clone::clone)
    }

    /// The description that its scanner runs on.
    pub fn board(&self) -> Option<&Board> {
        self.scanner.as_ref().ok().map(Scanner::board)
    }

    /// Why the scanner still runs on an older description, if it does.
    pub fn rejection(&self) -> Option<String> {
        self.rejection.lock().clone()
    }

    /// Records the outcome of a reload that left the scanner running.
    pub fn set_rejection(&self, rejection: Option<String>) {
        *self.rejection.lock() = rejection;
        self.events.status.send_replace(());
    }

    /// Ends any job, and blocks until light and motor are off.
    pub fn stop(&self) {
        if let Ok(scanner) = &self.scanner {
            scanner.stop();
        }
    }
}
