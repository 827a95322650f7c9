//! The daemon's socket to its bus, which turns a message away by its length.
//!
//! zbus reads each message whole, up to 128 MiB, and takes its arguments apart before any method
//! sees them, in its own interfaces too. Only the socket comes before that.

use std::io::{self, IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::os::fd::{BorrowedFd, OwnedFd};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::{self, SocketAddr};
use std::sync::Arc;

use afescan_client::{Bus, ErrorKind};
use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer,
    SendAncillaryMessage, SendFlags, Shutdown,
};
use tokio::io::Interest;
use tokio::net::UnixStream;
use tokio::sync::mpsc;
use zbus::address::transport::{Transport, UnixSocket};
use zbus::connection::Builder;
use zbus::connection::socket::{BoxedSplit, ReadHalf, WriteHalf};
use zbus::export::async_trait::async_trait;
use zbus::message::{Flags, Type};
use zbus::{Address, Connection, Message};

use super::error::Refusal;
use super::unblock;

/// The most that the arguments of a call may take.
const MAX_BODY_BYTES: usize = 4 << 10;
/// The same for a call with a dictionary, which is read as [`Arguments`](super::arguments). Four
/// full gamma tables of doubles take 2 MiB.
const MAX_DICTIONARY_BODY_BYTES: usize = 3 << 20;

/// The fixed part of a header, and where the lengths of the body and the other fields are in it.
const FIXED_HEADER_BYTES: usize = 16;
const BODY_LENGTH_AT: usize = 4;
const FIELDS_LENGTH_AT: usize = 12;
/// The kernel's `SCM_MAX_FD`.
const MAX_FDS: usize = 253;

/// The calls that were too long, each with its length and its limit.
pub struct TooLong(mpsc::Receiver<(Message, usize, usize)>);

impl TooLong {
    /// Answers each of them, for as long as the connection lasts.
    pub async fn refuse(mut self, connection: Connection) -> zbus::Result<()> {
        while let Some((call, length, limit)) = self.0.recv().await {
            let cause = format!(
                "the arguments take {length} bytes, and those of this call may take {} KiB",
                limit >> 10
            );
            let refusal = Refusal::new(ErrorKind::InvalidArgument, cause);
            connection.reply_dbus_error(&call.header(), refusal).await?;
        }
        Ok(())
    }
}

/// The beginning of a connection to `bus`.
pub async fn connect(bus: &Bus) -> zbus::Result<(Builder<'static>, TooLong)> {
    let address = match bus {
        Bus::System => Address::system()?,
        Bus::Session => Address::session()?,
        Bus::Address(address) => address.parse()?,
    };
    let path = match address.transport() {
        Transport::Unix(unix) => Some(unix.path()),
        _ => None,
    };
    let name = match path {
        Some(UnixSocket::File(path)) => SocketAddr::from_pathname(path),
        Some(UnixSocket::Abstract(name)) => SocketAddr::from_abstract_name(name.as_bytes()),
        _ => Err(io::Error::other("pages travel as descriptors, which need a `unix:` address")),
    };
    let stream = unblock(move || net::UnixStream::connect_addr(&name?)).await;
    let stream =
        stream.map_err(|error| io::Error::new(error.kind(), format!("{address}: {error}")))?;
    stream.set_nonblocking(true)?;
    let stream = Stream(Arc::new(UnixStream::from_std(stream)?));
    let (too_long, calls) = mpsc::channel(1);
    let reader = Limited { stream: stream.clone(), too_long };
    Ok((Builder::socket(BoxedSplit::new(Box::new(reader), Box::new(stream))), TooLong(calls)))
}

/// Gives zbus only the messages that are within their limit.
#[derive(Debug)]
struct Limited {
    stream: Stream,
    too_long: mpsc::Sender<(Message, usize, usize)>,
}

impl Limited {
    /// Reads until there are `length` of `bytes`.
    async fn fill(
        &mut self,
        bytes: &mut Vec<u8>,
        fds: &mut Vec<OwnedFd>,
        length: usize,
    ) -> io::Result<()> {
        while bytes.len() < length {
            let mut room = vec![0; (length - bytes.len()).min(64 << 10)];
            let (count, more) = self.stream.recvmsg(&mut room).await?;
            if count == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            bytes.extend(&room[..count]);
            fds.extend(more);
        }
        Ok(())
    }

    /// Gives the length of the next message's body. One that is beyond every limit is read and
    /// dropped piece by piece, and the message is left with none.
    async fn measure(&mut self, bytes: &mut Vec<u8>, fds: &mut Vec<OwnedFd>) -> io::Result<usize> {
        self.fill(bytes, fds, FIXED_HEADER_BYTES).await?;
        let word = |at: usize| {
            let word = [bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]];
            (if bytes[0] == b'B' { u32::from_be_bytes(word) } else { u32::from_le_bytes(word) })
                as usize
        };
        let (length, fields) = (word(BODY_LENGTH_AT), word(FIELDS_LENGTH_AT));
        if length > MAX_DICTIONARY_BODY_BYTES {
            let body = FIXED_HEADER_BYTES + fields.next_multiple_of(8);
            let mut left = length;
            while let piece @ 1.. = left.min(64 << 10) {
                self.fill(bytes, fds, body + piece).await?;
                bytes.drain(body..body + piece);
                left -= piece;
            }
            bytes[BODY_LENGTH_AT..][..4].fill(0);
        }
        Ok(length)
    }
}

#[async_trait]
impl ReadHalf for Limited {
    async fn receive_message(
        &mut self,
        seq: u64,
        bytes: &mut Vec<u8>,
        fds: &mut Vec<OwnedFd>,
    ) -> zbus::Result<Message> {
        loop {
            let length = self.measure(bytes, fds).await?;
            let message = self.stream.receive_message(seq, bytes, fds).await?;
            if length <= MAX_BODY_BYTES {
                return Ok(message);
            }
            let has_dictionary =
                message.body().signature().to_string_no_parens().starts_with("a{sv}");
            let limit = if has_dictionary { MAX_DICTIONARY_BODY_BYTES } else { MAX_BODY_BYTES };
            if length <= limit {
                return Ok(message);
            }
            let wants_reply = !message.primary_header().flags().contains(Flags::NO_REPLY_EXPECTED);
            if message.message_type() == Type::MethodCall && wants_reply {
                // Nobody answers once the connection is being dropped.
                let _ = self.too_long.send((message, length, limit)).await;
            }
        }
    }

    async fn recvmsg(&mut self, buffer: &mut [u8]) -> io::Result<(usize, Vec<OwnedFd>)> {
        self.stream.recvmsg(buffer).await
    }

    fn can_pass_unix_fd(&self) -> bool {
        true
    }
}

/// A socket that carries descriptors. zbus keeps its own to itself.
#[derive(Debug, Clone)]
struct Stream(Arc<UnixStream>);

#[async_trait]
impl ReadHalf for Stream {
    async fn recvmsg(&mut self, buffer: &mut [u8]) -> io::Result<(usize, Vec<OwnedFd>)> {
        let receive = || {
            let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(MAX_FDS))];
            let mut control = RecvAncillaryBuffer::new(&mut space);
            let buffers = &mut [IoSliceMut::new(buffer)];
            let received =
                rustix::net::recvmsg(&self.0, buffers, &mut control, RecvFlags::CMSG_CLOEXEC)?;
            let mut fds = Vec::new();
            for message in control.drain() {
                if let RecvAncillaryMessage::ScmRights(more) = message {
                    fds.extend(more);
                }
            }
            Ok((received.bytes, fds))
        };
        self.0.async_io(Interest::READABLE, receive).await
    }
}

#[async_trait]
impl WriteHalf for Stream {
    async fn sendmsg(&mut self, bytes: &[u8], fds: &[BorrowedFd<'_>]) -> io::Result<usize> {
        let send = || {
            let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(MAX_FDS))];
            let mut control = SendAncillaryBuffer::new(&mut space);
            if !fds.is_empty() && !control.push(SendAncillaryMessage::ScmRights(fds)) {
                return Err(io::Error::other("a message has too many descriptors"));
            }
            Ok(rustix::net::sendmsg(
                &self.0,
                &[IoSlice::new(bytes)],
                &mut control,
                SendFlags::NOSIGNAL,
            )?)
        };
        self.0.async_io(Interest::WRITABLE, send).await
    }

    async fn close(&mut self) -> io::Result<()> {
        Ok(rustix::net::shutdown(&self.0, Shutdown::Both)?)
    }

    fn can_pass_unix_fd(&self) -> bool {
        true
    }
}
