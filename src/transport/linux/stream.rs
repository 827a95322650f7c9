//! Bytes on a character device, FIFO or tty.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};
use std::thread;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::OFlags;
use rustix::io::Errno;
use rustix::termios::{self, ControlModes, InputModes, OptionalActions};

use super::{open_exclusively, uninterrupted};
use crate::transport::{Access, ByteStream, Error, Result};

const DRAIN_POLL: Duration = Duration::from_micros(500);

pub struct Device {
    file: File,
    is_tty: bool,
    path: PathBuf,
}

impl Device {
    pub fn open(path: &Path, access: Access, baud: Option<u32>) -> Result<Self> {
        let flags = match access {
            Access::Read => OFlags::RDONLY,
            Access::Write => OFlags::WRONLY,
            Access::ReadWrite => OFlags::RDWR,
        };
        let file = open_exclusively(path, flags | OFlags::NONBLOCK)?;
        configure(&file, access, baud).map_err(|error| Error::io("configure", path, error))?;
        Ok(Self { is_tty: termios::isatty(&file), file, path: path.to_owned() })
    }

    /// Whether the device became ready, or failed, within `timeout`.
    fn wait(&self, events: PollFlags, timeout: Duration) -> io::Result<bool> {
        let timeout = Timespec::try_from(timeout).map_err(io::Error::other)?;
        match poll(&mut [PollFd::new(&self.file, events)], Some(&timeout)) {
            Err(Errno::INTR) => Ok(false),
            ready => Ok(ready? > 0),
        }
    }

    fn read_within(&self, buffer: &mut [u8], timeout: Duration) -> io::Result<usize> {
        // A FIFO also reads as ended before its first writer comes, so only poll can tell.
        match rustix::io::read(&self.file, &mut *buffer) {
            Ok(0) | Err(Errno::AGAIN | Errno::INTR) => {}
            read => return Ok(read?),
        }
        if !self.wait(PollFlags::IN, timeout)? {
            return Ok(0);
        }
        match rustix::io::read(&self.file, buffer) {
            Ok(0) => Err(io::Error::new(io::ErrorKind::UnexpectedEof, "its other end has closed")),
            Err(Errno::AGAIN | Errno::INTR) => Ok(0),
            read => Ok(read?),
        }
    }

    fn write_within(&self, mut bytes: &[u8], timeout: Duration) -> io::Result<()> {
        let deadline = Instant::now() + timeout;
        while !bytes.is_empty() {
            match rustix::io::write(&self.file, bytes) {
                Ok(0) | Err(Errno::AGAIN | Errno::INTR) => {
                    let left = deadline.checked_duration_since(Instant::now());
                    self.wait(PollFlags::OUT, left.ok_or(Errno::TIMEDOUT)?)?;
                }
                written => bytes = &bytes[written?..],
            }
        }
        Ok(())
    }

    /// `tcdrain` alone would wait for ever on a device that takes no bytes.
    fn drain_within(&self, timeout: Duration) -> io::Result<()> {
        let deadline = Instant::now() + timeout;
        while self.queued_bytes() > 0 {
            if Instant::now() > deadline {
                return Err(Errno::TIMEDOUT.into());
            }
            thread::sleep(DRAIN_POLL);
        }
        uninterrupted(|| Ok(termios::tcdrain(&self.file)?))
    }

    /// The bytes that a tty has yet to hand to its hardware; none, if it cannot tell.
    #[expect(unsafe_code, reason = "rustix has no wrapper for this ioctl")]
    fn queued_bytes(&self) -> libc::c_int {
        let mut count: libc::c_int = 0;
        // SAFETY: the descriptor is open, and TIOCOUTQ writes one int, which `count` is.
        unsafe { libc::ioctl(self.file.as_raw_fd(), libc::TIOCOUTQ, &raw mut count) };
        count
    }
}

impl ByteStream for Device {
    fn read(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize> {
        self.read_within(buffer, timeout).map_err(|error| Error::io("read", &self.path, error))
    }

    fn write(&mut self, bytes: &[u8], timeout: Duration) -> Result<()> {
        self.write_within(bytes, timeout).map_err(|error| Error::io("write", &self.path, error))
    }

    fn drain(&mut self, timeout: Duration) -> Result<()> {
        let drained = if self.is_tty { self.drain_within(timeout) } else { Ok(()) };
        drained.map_err(|error| Error::io("write", &self.path, error))
    }

    fn check_present(&self) -> Result<()> {
        // With no event asked for, only a hang-up or an error ends the wait.
        match self.is_tty && self.wait(PollFlags::empty(), Duration::ZERO).unwrap_or(false) {
            true => Err(Error::io("use", &self.path, Errno::NODEV)),
            false => Ok(()),
        }
    }
}

fn configure(file: &File, access: Access, baud: Option<u32>) -> io::Result<()> {
    let kind = file.metadata()?.file_type();
    if kind.is_fifo() {
        if access == Access::ReadWrite {
            return Err(io::Error::other(
                "a FIFO runs one way; name a device for the set-up in `capture.bridge.command`, or \
                 set `exposure.fixed` with `capture.bridge.contract = 1`",
            ));
        }
        super::enlarge_pipe(file);
    } else if !kind.is_char_device() {
        return Err(io::Error::other("it is not a character device, FIFO or tty"));
    } else if termios::isatty(file) {
        let mut settings = termios::tcgetattr(file)?;
        settings.make_raw();
        settings.input_modes -= InputModes::IXOFF;
        settings.control_modes |= ControlModes::CLOCAL | ControlModes::CREAD;
        if let Some(baud) = baud {
            settings.set_speed(baud)?;
        }
        termios::tcsetattr(file, OptionalActions::Now, &settings)?;
    }
    Ok(())
}
