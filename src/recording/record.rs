//! The framing of a recording: a signature, then records with a kind, a length and a checksum.

use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};

use super::Error;

/// The version written, and the newest one read.
pub(super) const VERSION: u32 = 3;

/// As in PNG, the odd bytes show up a transfer that treated the file as text.
const MAGIC: [u8; 8] = *b"\x89AFE\r\n\x1A\n";

const HEADER_BYTES: u64 = 12;

/// What a record holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Board,
    Scan,
    Shading,
    Gains,
    Lines,
    Good,
    Failed,
    End,
}

impl Kind {
    const ALL: [Self; 8] = [
        Self::Board,
        Self::Scan,
        Self::Shading,
        Self::Gains,
        Self::Lines,
        Self::Good,
        Self::Failed,
        Self::End,
    ];

    fn tag(self) -> &'static str {
        match self {
            Self::Board => "BORD",
            Self::Scan => "SCAN",
            Self::Shading => "SHAD",
            Self::Gains => "GAIN",
            Self::Lines => "LINE",
            Self::Good => "GOOD",
            Self::Failed => "FAIL",
            Self::End => "DONE",
        }
    }

    /// The most that such a record may hold, which bounds what parsing it can allocate.
    pub fn limit(self) -> usize {
        match self {
            Self::Board | Self::Failed => 64 << 10,
            Self::Scan => 2 << 20,
            Self::Shading => 8 << 20,
            Self::Gains | Self::Lines => 256 << 10,
            Self::Good => 0,
            Self::End => 1 << 20,
        }
    }

    fn checksum(self, data: &[u8]) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(self.tag().as_bytes());
        hasher.update(data);
        hasher.finalize()
    }
}

pub(super) fn write_signature(out: &mut impl Write) -> io::Result<()> {
    out.write_all(&[MAGIC.as_slice(), &VERSION.to_le_bytes()].concat())
}

pub(super) fn write(out: &mut impl Write, kind: Kind, data: &[u8]) -> io::Result<()> {
    if data.len() > kind.limit() {
        return Err(io::Error::other(too_long(kind)));
    }
    out.write_all(kind.tag().as_bytes())?;
    out.write_all([data.len() as u32, kind.checksum(data)].map(u32::to_le_bytes).as_flattened())?;
    out.write_all(data)
}

fn too_long(kind: Kind) -> String {
    format!("a {} record is beyond its limit of {} bytes", kind.tag(), kind.limit())
}

/// The start of a record.
#[derive(Debug, Clone, Copy)]
pub(super) struct Header {
    pub kind: Kind,
    pub length: usize,
    checksum: u32,
    offset: u64,
}

impl Header {
    /// The error for a record of a kind that does not belong where it is.
    pub fn misplaced(&self) -> Error {
        Error::damaged(format_args!("{} does not belong at byte {}", self.kind.tag(), self.offset))
    }
}

/// Reads records. After each header, its data must be read or skipped.
pub(super) struct Reader<R> {
    file: BufReader<R>,
    /// Where the next header is.
    next: u64,
    version: u32,
}

impl<R: Read + Seek> Reader<R> {
    /// Checks the signature.
    pub fn new(mut file: R) -> Result<Self, Error> {
        let mut start = Vec::new();
        (&mut file).take(HEADER_BYTES).read_to_end(&mut start)?;
        let version = start.strip_prefix(&MAGIC).ok_or(Error::Foreign)?;
        match u32::from_le_bytes(version.try_into().map_err(|_| Error::Truncated)?) {
            0 => Err(Error::Foreign),
            version @ 1..=VERSION => {
                Ok(Self { file: BufReader::with_capacity(512, file), next: HEADER_BYTES, version })
            }
            newer => Err(Error::Newer(newer)),
        }
    }

    /// The file's format version.
    pub fn version(&self) -> u32 {
        self.version
    }

    /// Where the next record starts.
    pub fn position(&self) -> u64 {
        self.next
    }

    /// Goes to an earlier [`Self::position`].
    pub fn go_to(&mut self, position: u64) -> Result<(), Error> {
        self.next = self.file.seek(SeekFrom::Start(position))?;
        Ok(())
    }

    pub fn header(&mut self) -> Result<Header, Error> {
        let mut words = [[0; 4]; 3];
        self.file.read_exact(words.as_flattened_mut())?;
        let ([tag, length, checksum], offset) = (words, self.next);
        let kind = Kind::ALL.into_iter().find(|kind| kind.tag().as_bytes() == tag);
        let kind =
            kind.ok_or_else(|| Error::damaged(format_args!("no record at byte {offset}")))?;
        let length = u32::from_le_bytes(length) as usize;
        if length > kind.limit() {
            return Err(Error::damaged(too_long(kind)));
        }
        self.next += HEADER_BYTES + length as u64;
        Ok(Header { kind, length, checksum: u32::from_le_bytes(checksum), offset })
    }

    /// The next header, which must be of that `kind`.
    pub fn expect(&mut self, kind: Kind) -> Result<Header, Error> {
        let header = self.header()?;
        if header.kind == kind { Ok(header) } else { Err(header.misplaced()) }
    }

    pub fn skip(&mut self, header: Header) -> Result<(), Error> {
        Ok(self.file.seek_relative(header.length as i64)?)
    }

    /// Fills `data`, which has the header's length.
    pub fn read_into(&mut self, header: Header, data: &mut [u8]) -> Result<(), Error> {
        self.file.read_exact(data)?;
        if header.kind.checksum(data) != header.checksum {
            let (tag, offset) = (header.kind.tag(), header.offset);
            return Err(Error::damaged(format_args!("{tag} at byte {offset} fails its checksum")));
        }
        Ok(())
    }

    pub fn read(&mut self, header: Header) -> Result<Vec<u8>, Error> {
        let mut data = vec![0; header.length];
        self.read_into(header, &mut data).map(|()| data)
    }
}
