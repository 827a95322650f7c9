//! A request to stop, which a signal handler may make.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::event::{EventfdFlags, eventfd};
use tokio::net::unix::pipe::Receiver;

use crate::status::{Result, Status};

/// Its descriptor is readable from a request until the next reset.
pub struct Cancel {
    is_requested: AtomicBool,
    event: OwnedFd,
}

impl Cancel {
    pub fn new() -> Result<Self> {
        let event = eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK)?;
        Ok(Self { is_requested: AtomicBool::new(false), event })
    }

    /// Takes no lock, allocates nothing and leaves `errno` alone.
    pub fn request(&self) {
        self.is_requested.store(true, Ordering::SeqCst);
        // It fails only on a counter that is full, which is readable already.
        let _ = rustix::io::write(&self.event, &1u64.to_ne_bytes());
    }

    pub fn is_requested(&self) -> bool {
        // The flag spares each read a system call.
        self.is_requested.load(Ordering::SeqCst)
    }

    pub fn reset(&self) {
        self.is_requested.store(false, Ordering::SeqCst);
        // It fails if there was no request.
        let _ = rustix::io::read(&self.event, &mut [0; 8]);
        if self.is_requested() {
            // A request came between the two steps, and its event may have been swallowed.
            self.request();
        }
    }

    /// Runs `work` until it ends, or until there is a request.
    pub async fn guard<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        // Each waiter registers a descriptor of its own. An eventfd polls as a pipe does.
        let event = Receiver::from_owned_fd_unchecked(self.event.try_clone()?)?;
        tokio::select! {
            _ = event.readable() => Err(Status::Cancelled),
            outcome = work => outcome,
        }
    }
}

impl AsFd for Cancel {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.event.as_fd()
    }
}
