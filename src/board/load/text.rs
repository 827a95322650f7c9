//! From a file as an editor saved it to plain text.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use rustix::fs::{Mode, OFlags};

/// The largest board or sensor file.
pub const MAX_BYTES: usize = 1 << 20;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
enum Undecodable {
    #[error("it is not text in UTF-8, UTF-16 or Latin-1")]
    Binary,
    #[error("line {0} is in a code page that cannot be told; save the file as UTF-8")]
    CodePage(usize),
}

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
    decode(&bytes).map_err(io::Error::other)
}

/// Decodes by the byte-order mark, or else by what the bytes can be, and makes every line end LF.
fn decode(bytes: &[u8]) -> Result<String, Undecodable> {
    // TOML starts with an ASCII character, so a zero byte beside it means UTF-16.
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes),
        _ if bytes.contains(&0) => None,
        _ => Some(utf8_or_latin1(bytes)?),
    };
    let text = text.filter(|text| !text.contains('\0')).ok_or(Undecodable::Binary)?;
    Ok(text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n").replace('\r', "\n"))
}

/// Takes the bytes that are not UTF-8 as Latin-1, since two editors may have shared a file.
fn utf8_or_latin1(bytes: &[u8]) -> Result<String, Undecodable> {
    for (index, line) in bytes.split(|&byte| byte == b'\n').enumerate() {
        // Western words never have four accents in a row. A comment may be in any script.
        let meant = line.split(|&byte| byte == b'#').next().unwrap_or_default();
        if meant.split(u8::is_ascii).any(|run| run.len() >= 4 && str::from_utf8(run).is_err()) {
            return Err(Undecodable::CodePage(index + 1));
        }
    }
    let chunks = bytes.utf8_chunks();
    Ok(chunks
        .flat_map(|it| it.valid().chars().chain(it.invalid().iter().map(|&byte| byte.into())))
        .collect())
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
            assert_eq!(decode(bytes).as_deref(), Ok("#\u{B5}\n"), "{bytes:x?}");
        }
    }

    #[test]
    fn binary_and_cut_files_are_not_text() {
        assert_eq!(decode(b"\x89PNG\r\n\x1A\n\0\0"), Err(Undecodable::Binary));
        assert_eq!(decode(b"\xFF\xFE#\0x"), Err(Undecodable::Binary));
    }

    #[test]
    fn a_stray_byte_spoils_nothing_and_another_script_is_refused_outside_comments() {
        assert_eq!(decode(b"a='\xC3\xA9' #\xE9").as_deref(), Ok("a='é' #é"));
        assert!(decode(b"#\xD1\xEA\xE0\xED").is_ok());
        assert_eq!(decode(b"#\na='\xD1\xEA\xE0\xED'"), Err(Undecodable::CodePage(2)));
    }
}
