//! `afescan replay`.

use std::path::Path;

use afescan::recording::Replay;
use serde_json::json;

use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::pages::{Pages, Written};

pub fn replay(recording: &Path, pages: &Pages, console: Console) -> Result {
    let mut replay = Replay::open(recording)?;
    replay.warnings().iter().for_each(|warning| console.warn(warning));
    let mut written = Vec::new();
    while let Some((info, rows)) = replay.next_page()? {
        if !written.is_empty() {
            pages.require_several("only the first of the recording's pages was written")?;
        }
        pages.check(info.mode, info.depth)?;
        let file = pages.create(written.len() + 1)?;
        afescan_files::encode(pages.format, &info, rows, file.writer()?)
            .map_err(|source| Failure::Image { path: file.name().to_owned(), source })?;
        written.push(Written::commit(file, info)?);
    }
    console.show(&json!({ "pages": written, "warnings": replay.warnings() }), "")
}
