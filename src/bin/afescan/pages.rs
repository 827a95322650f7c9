//! The names and the format of the files that pages go to.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use afescan_client::{ColorMode, PageInfo};
use afescan_files::Format;
use serde::Serialize;

use crate::arguments::Output;
use crate::failure::{Failure, Result};
use crate::staged::{Staged, is_standard_stream};

/// Where a run's pages go.
pub struct Pages {
    pattern: PathBuf,
    pub format: Format,
}

/// A page that has been written, for `--json`.
#[derive(Serialize)]
pub struct Written {
    file: String,
    #[serde(flatten)]
    info: PageInfo,
}

impl Written {
    /// Commits the file of a page that is complete.
    pub fn commit(file: Staged, info: PageInfo) -> Result<Self> {
        let written = Self { file: file.name().to_string_lossy().into_owned(), info };
        file.commit().map(|()| written)
    }
}

impl Pages {
    pub fn new(Output { output, format }: &Output) -> Result<Self> {
        let unnamed = output.extension().is_none().then_some(Format::Pnm);
        let format = format.or_else(|| Format::of_path(output)).or(unnamed).ok_or_else(|| {
            let name = output.display();
            Failure::Usage(format!("{name} names no format; give --format png, tiff, pnm or jpeg"))
        })?;
        Ok(Self { pattern: output.clone(), format })
    }

    /// Whether each page gets a file of its own.
    pub fn is_numbered(&self) -> bool {
        number(&self.pattern, 1) != number(&self.pattern, 2)
    }

    /// Refuses pages that the format cannot hold.
    pub fn check(&self, mode: ColorMode, depth: u8) -> Result {
        self.format.check(mode, depth).map_err(|error| Failure::Usage(error.to_string()))
    }

    /// Refuses a run of several pages, for the `reason` given, if they would replace each other.
    pub fn require_several(&self, reason: &str) -> Result {
        // PNM alone lets images follow each other in one stream.
        if self.is_numbered() || (is_standard_stream(&self.pattern) && self.format == Format::Pnm) {
            return Ok(());
        }
        Err(Failure::Usage(format!("{reason}; put %d in the file's name, as in page-%d.png")))
    }

    /// The file for a page, counted from 1.
    pub fn create(&self, page: usize) -> Result<Staged> {
        Staged::create(&number(&self.pattern, page))
    }
}

/// Puts the page number for `%d`, padded for `%02d` to `%09d`, and `%` for `%%`.
fn number(pattern: &Path, page: usize) -> PathBuf {
    let (mut name, mut rest) = (Vec::new(), pattern.as_os_str().as_encoded_bytes());
    loop {
        rest = match rest {
            [b'%', b'd', rest @ ..] => {
                name.extend(page.to_string().bytes());
                rest
            }
            [b'%', b'0', width @ b'1'..=b'9', b'd', rest @ ..] => {
                name.extend(format!("{page:00$}", usize::from(width - b'0')).bytes());
                rest
            }
            [byte @ b'%', b'%', rest @ ..] | [byte, rest @ ..] => {
                name.push(*byte);
                rest
            }
            [] => return OsString::from_vec(name).into(),
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pages_are_numbered_as_printf_would() {
        let cases = [
            ("p%d.png", "p7.png"),
            ("%03d-%d", "007-7"),
            ("100%%d", "100%d"),
            ("50% é%", "50% é%"),
        ];
        for (pattern, name) in cases {
            assert_eq!(number(Path::new(pattern), 7), Path::new(name));
        }
    }
}
