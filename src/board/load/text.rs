//! From a file as an editor saved it to plain text.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use rustix::fs::{Mode, OFlags};

/// The largest board or sensor file.
pub const MAX_BYTES: usize = 1 << 20;

/// Reads a text file of at most [`MAX_BYTES`].
pub fn read(path: &Path) -> io::Result<String> {
    // Opening a FIFO would wait for its writer. Reading, once it is open, may.
    let file = rustix::fs::open(path, OFlags::CLOEXEC | OFlags::NONBLOCK, Mode::empty())?;
    rustix::fs::fcntl_setfl(&file, OFlags::empty())?;
    let mut bytes = Vec::new();
    File::from(file).take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_BYTES {
        return Err(io::Error::other("it is larger than the limit of 1 MiB"));
    }
    decode(&bytes).ok_or_else(|| io::Error::other("it is not text in UTF-8, UTF-16 or Latin-1"))
}

/// Decodes by the byte-order mark, or else by what the bytes can be, and makes every line end LF.
fn decode(bytes: &[u8]) -> Option<String> {
    // TOML starts with an ASCII character, so a zero byte beside it means UTF-16.
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => match std::str::from_utf8(bytes) {
            Ok(text) => text.to_owned(),
            Err(_) => bytes.iter().copied().map(char::from).collect(),
        },
    };
    let text = text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n").replace('\r', "\n");
    (!text.contains('\0')).then_some(text)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (pairs, []) = bytes.as_chunks() else { return None };
    char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<_, _>>().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let saved: [&[u8]; 7] = [
            b"#\xC2\xB5\n",
            b"\xEF\xBB\xBF#\xC2\xB5\r\n",
            b"#\xB5\r",
            b"\xFF\xFE#\0\xB5\0\r\0\n\0",
            b"\xFE\xFF\0#\0\xB5\0\n",
            b"#\0\xB5\0\n\0",
            b"\0#\0\xB5\0\n",
        ];
        for bytes in saved {
            assert_eq!(decode(bytes).as_deref(), Some("#\u{B5}\n"), "{bytes:x?}");
        }
    }

    #[test]
    fn binary_and_cut_files_are_not_text() {
        assert_eq!(decode(b"\x89PNG\r\n\x1A\n\0\0"), None);
        assert_eq!(decode(b"\xFF\xFE#\0x"), None);
    }
}
