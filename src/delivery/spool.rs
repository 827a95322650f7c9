//! A queue of bytes that is held in memory up to a bound, and beyond that on disk.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use afescan_client::ErrorKind;

use crate::error::{Error, Result};

const MEMORY_BYTES: usize = 4 << 20;
/// Bytes come back from the disk in pieces of this size.
const READ_BYTES: u64 = 256 << 10;

pub struct Spool {
    /// The oldest bytes.
    memory: VecDeque<u8>,
    /// The rest, as a ring. The file has no name, so it never outlives the process.
    file: Option<File>,
    folder: PathBuf,
    capacity: u64,
    /// Counts of the bytes that have been read from the ring, and written to it.
    read: u64,
    written: u64,
}

impl Spool {
    /// A spool that may use `mebibytes` of disk in `folder`, or failing that in the temporary one.
    pub fn new(folder: &Path, mebibytes: u32) -> Self {
        let (folder, capacity) = (folder.to_owned(), u64::from(mebibytes) << 20);
        Self { memory: VecDeque::new(), file: None, folder, capacity, read: 0, written: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.memory.is_empty() && self.read == self.written
    }

    pub fn push(&mut self, bytes: &[u8]) -> Result<()> {
        let room = if self.read == self.written { MEMORY_BYTES - self.memory.len() } else { 0 };
        let (held, rest) = bytes.split_at(bytes.len().min(room));
        self.memory.extend(held);
        if self.written - self.read + rest.len() as u64 > self.capacity {
            let limit = self.capacity >> 20;
            let message = format_args!(
                "the reader fell behind by more than the {limit} MiB of `limits.spool-mib`; read \
                 faster, or raise that limit"
            );
            return Err(Error::new(ErrorKind::Overrun, message));
        }
        self.write_to_disk(rest).map_err(unspoolable)
    }

    /// Some of the oldest bytes; none only if it is empty.
    pub fn front(&mut self) -> Result<&[u8]> {
        if let (true, Some(file)) = (self.memory.is_empty() && self.read < self.written, &self.file)
        {
            let start = self.read % self.capacity;
            let count = READ_BYTES.min(self.written - self.read).min(self.capacity - start);
            self.memory.resize(count as usize, 0);
            file.read_exact_at(self.memory.make_contiguous(), start).map_err(unspoolable)?;
            self.read += count;
        }
        Ok(self.memory.as_slices().0)
    }

    /// Drops the oldest `count` bytes of those at the [`front`](Self::front).
    pub fn consume(&mut self, count: usize) {
        self.memory.drain(..count);
        if self.is_empty() {
            // Starting over keeps the memory and the disk that are touched small.
            self.memory.clear();
            (self.read, self.written) = (0, 0);
        }
    }

    fn write_to_disk(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let start = self.written % self.capacity;
            let (now, later) =
                bytes.split_at((bytes.len() as u64).min(self.capacity - start) as usize);
            let file = match self.file.take() {
                Some(file) => file,
                None => tempfile::tempfile_in(&self.folder).or_else(|_| tempfile::tempfile())?,
            };
            self.file.insert(file).write_all_at(now, start)?;
            self.written += now.len() as u64;
            bytes = later;
        }
        Ok(())
    }
}

fn unspoolable(error: io::Error) -> Error {
    Error::resource("spool the page to disk for its slow reader", error)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_keep_their_order_through_memory_and_a_ring_that_wraps() {
        let folder = tempfile::tempdir().unwrap();
        let mut spool = Spool::new(folder.path(), 1);
        let mut random = fastrand::Rng::with_seed(1);
        let mut sent = vec![0; 12 << 20];
        random.fill(&mut sent);
        let (head, tail) = sent.split_at(MEMORY_BYTES + 500_000);
        spool.push(head).unwrap();
        let mut received = Vec::<u8>::new();
        let mut receive = |spool: &mut Spool, until: usize| {
            while received.len() < until {
                let front = spool.front().unwrap();
                let count = front.len().min(until - received.len());
                received.extend(&front[..count]);
                spool.consume(count);
            }
        };
        for (index, piece) in tail.chunks(300_001).enumerate() {
            receive(&mut spool, MEMORY_BYTES + index * 300_001);
            spool.push(piece).unwrap();
        }
        receive(&mut spool, sent.len());
        assert!(spool.is_empty() && received == sent);
    }

    #[test]
    fn one_byte_past_the_limit_is_an_overrun() {
        let mut spool = Spool::new(Path::new("/nonexistent"), 1);
        spool.push(&vec![0; MEMORY_BYTES + (1 << 20)]).unwrap();
        assert_eq!(spool.push(&[0]).unwrap_err().kind(), ErrorKind::Overrun);
    }
}
