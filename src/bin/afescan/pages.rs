//! The names and the format of the files that pages go to.

use std::cell::RefCell;
use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use afescan_client::{ColorMode, PageInfo, spelling};
use afescan_files::Format;
use serde::Serialize;

use crate::arguments::Output;
use crate::failure::{Failure, Result};
use crate::files::Files;
use crate::identity::is_stdout;
use crate::staged::Staged;

/// The members of PNM, each of which holds one mode.
const NETPBM: [(&str, ColorMode); 3] =
    [("ppm", ColorMode::Color), ("pgm", ColorMode::Gray), ("pbm", ColorMode::Lineart)];

/// The most pages whose files are looked at before a scan. Later ones are when they come.
const MOST_FORESEEN: usize = 1000;

/// What an extension, or `--format`, asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Kind {
    format: Format,
    mode: Option<ColorMode>,
}

impl FromStr for Kind {
    type Err = <Format as FromStr>::Err;

    fn from_str(name: &str) -> std::result::Result<Self, Self::Err> {
        let member = spelling::choose(name, &NETPBM.map(|(name, _)| name)).ok();
        Ok(Self { format: name.parse()?, mode: member.map(|index| NETPBM[index].1) })
    }
}

fn netpbm_name(mode: ColorMode) -> &'static str {
    NETPBM.iter().find(|(_, held)| *held == mode).map_or("pnm", |(name, _)| name)
}

/// Where a run's pages go.
pub struct Pages {
    pattern: PathBuf,
    pub format: Format,
    /// The only mode that the files can hold, if they cannot hold all.
    pub mode: Option<ColorMode>,
    files: RefCell<Files>,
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
    pub fn new(Output { output, format: asked }: &Output, files: Files) -> Result<Self> {
        let name = output.display();
        let named = match output.extension() {
            Some(extension) => extension.to_str().and_then(|it| it.parse().ok()),
            None => Some(Kind { format: Format::Pnm, mode: None }),
        };
        let Kind { format, mode } = match (*asked, named) {
            (Some(asked), Some(named @ Kind { mode: Some(mode), .. })) => {
                if asked != named && asked != (Kind { mode: None, ..named }) {
                    let kind = netpbm_name(mode).to_uppercase();
                    let clash = format!("{name} names a {kind} file, and --format another kind");
                    return Err(Failure::Usage(clash));
                }
                named
            }
            _ => asked.or(named).ok_or_else(|| {
                Failure::Usage(format!(
                    "{name} names no format; give --format png, tiff, pnm or jpeg"
                ))
            })?,
        };
        Ok(Self { pattern: output.clone(), format, mode, files: RefCell::new(files) })
    }

    /// Whether each page gets a file of its own.
    pub fn is_numbered(&self) -> bool {
        number(&self.pattern, 1) != number(&self.pattern, 2)
    }

    /// Refuses pages that the format cannot hold.
    pub fn check(&self, mode: ColorMode, depth: u8) -> Result {
        if let Some(held) = self.mode.filter(|&held| held != mode) {
            let (kind, other) = (netpbm_name(held), netpbm_name(mode));
            return Err(Failure::Usage(format!(
                "a .{kind} file holds {held} pages, and the mode is {mode}; use .{other} or .pnm"
            )));
        }
        self.format.check(mode, depth).map_err(|error| Failure::Usage(error.to_string()))
    }

    /// Refuses a run of several pages, for the `reason` given, if they would replace each other.
    pub fn require_several(&self, reason: &str) -> Result {
        // PNM alone lets images follow each other in one stream.
        if self.is_numbered() || (is_stdout(&self.pattern) && self.format == Format::Pnm) {
            return Ok(());
        }
        Err(Failure::Usage(format!("{reason}; put %d in the file's name, as in page-%d.png")))
    }

    /// Refuses a run of up to `count` pages if one of them would replace a file in use.
    pub fn foresee(&self, count: usize) -> Result {
        let mut files = self.files.borrow().clone();
        (1..=count.min(MOST_FORESEEN)).try_for_each(|page| self.add(&mut files, page))
    }

    /// The file for a page, counted from 1.
    pub fn create(&self, page: usize) -> Result<Staged> {
        self.add(&mut self.files.borrow_mut(), page)?;
        Staged::create(&number(&self.pattern, page))
    }

    fn add(&self, files: &mut Files, page: usize) -> Result {
        if page > 1 && !self.is_numbered() {
            return Ok(());
        }
        files.add_output("--output", &number(&self.pattern, page))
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
