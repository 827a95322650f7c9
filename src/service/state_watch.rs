//! Notices that a scanner's stored state has been deleted or moved, with no wake-up while it has not.

use std::io;
use std::mem::MaybeUninit;
use std::path::Path;
use std::time::Duration;

use rustix::fs::inotify::{self, CreateFlags, WatchFlags};
use tokio::net::unix::pipe::Receiver;
use tokio::time::sleep;

use crate::scanner::Scanner;
use crate::storage;

/// Lets an `rm -r` finish first. It would fail on a folder that fills again.
const PAUSE: Duration = Duration::from_millis(500);

/// Has `scanner` save its state after each deletion. Returns once the scanner has stopped.
pub async fn keep_saved(scanner: Scanner) {
    let inotify = inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK);
    // It polls as a pipe does.
    let inotify = inotify.map_err(io::Error::from).and_then(Receiver::from_owned_fd_unchecked).ok();
    loop {
        // The watch is made first, so that no deletion falls between it and the save.
        let watched = inotify.as_ref().filter(|it| watch(it, scanner.state_folder()).is_ok());
        if scanner.save_state().await.is_err() {
            return;
        }
        // A folder that cannot be watched, such as one that is missing, is polled.
        if let Some(inotify) = watched {
            drop(deletion(inotify).await);
        }
        sleep(PAUSE).await;
    }
}

fn watch(inotify: &Receiver, folder: &Path) -> io::Result<()> {
    // A folder that is open, as for its lock, gives no `DELETE_SELF`. Its parent tells instead.
    for path in [folder, &folder.join("..")] {
        let events = WatchFlags::DELETE | WatchFlags::MOVED_FROM | WatchFlags::MOVE_SELF;
        inotify::add_watch(inotify, path, events)?;
    }
    Ok(())
}

/// Returns at the first event that is not part of a save.
async fn deletion(inotify: &Receiver) -> io::Result<()> {
    let mut buffer = [MaybeUninit::uninit(); 1024];
    let mut events = inotify::Reader::new(inotify, &mut buffer);
    let mut is_news = false;
    while !is_news {
        inotify.readable().await?;
        let drained = inotify.try_io(|| -> io::Result<()> {
            loop {
                let event = events.next()?;
                is_news |=
                    !event.file_name().is_some_and(|name| storage::is_partial(name.to_bytes()));
            }
        });
        is_news |= drained.is_err_and(|error| error.kind() != io::ErrorKind::WouldBlock);
    }
    Ok(())
}
