//! The changes of a scanner and its jobs, and those who watch for them.

use std::sync::Arc;

use parking_lot::RwLock;

/// Something that a watcher may want to announce.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Event {
    /// The scanner's status may have changed.
    Changed,
    /// The scan button was pressed.
    Button,
    /// The status of the job with this number has changed.
    Job(u64),
}

type Watcher = Box<dyn Fn(Event) + Send + Sync>;

/// Those who want to hear of changes.
#[derive(Clone, Default)]
pub struct Watchers(Arc<RwLock<Vec<Watcher>>>);

impl Watchers {
    pub fn add(&self, watcher: Watcher) {
        self.0.write().push(watcher);
    }

    /// No lock that a watcher might want may be held.
    pub fn tell(&self, event: Event) {
        self.0.read_recursive().iter().for_each(|watcher| watcher(event));
    }

    /// A watcher may hold the scanner, which would then never be freed.
    pub fn clear(&self) {
        let watchers = std::mem::take(&mut *self.0.write());
        drop(watchers);
    }
}
