//! Notices that a scanner's stored state has been deleted, with no wake-up while it has not.

use std::io;
use std::path::Path;
use std::time::Duration;

use rustix::fs::inotify::{self, CreateFlags, WatchFlags};
use tokio::io::unix::AsyncFd;
use tokio::time::sleep;

use crate::scanner::Scanner;

/// Lets an `rm -r` finish first. It would fail on a folder that fills again.
const PAUSE: Duration = Duration::from_millis(500);

/// Has `scanner` save its state after each deletion, until it stops.
pub async fn keep_saved(scanner: Scanner) {
    loop {
        // The watch is made first, so that no deletion falls between it and the save.
        let watch = watch(scanner.state_folder());
        if scanner.save_state().await.is_err() {
            return;
        }
        // A folder that cannot be watched, such as one that is missing, is polled.
        if let Ok(watch) = watch {
            drop(watch.readable().await);
        }
        sleep(PAUSE).await;
    }
}

/// Becomes readable when `folder`, or something in it, is deleted or moved.
fn watch(folder: &Path) -> io::Result<AsyncFd<std::os::fd::OwnedFd>> {
    let watch = inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK)?;
    // A folder that is open, as for its lock, gives no `DELETE_SELF`. Its parent tells instead.
    for path in [folder, &folder.join("..")] {
        inotify::add_watch(&watch, path, WatchFlags::DELETE | WatchFlags::MOVE_SELF)?;
    }
    AsyncFd::new(watch)
}
