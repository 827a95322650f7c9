//! Netpbm's binary formats.

use std::io::Write;

use afescan_client::{ColorMode, PageInfo};

use super::{Error, Rows};

pub(super) fn write(page: &PageInfo, mut rows: Rows, out: &mut dyn Write) -> Result<(), Error> {
    let PageInfo { width, height, depth, .. } = page;
    let white = (1_u32 << depth) - 1;
    let header = match page.mode {
        ColorMode::Lineart => format!("P4\n{width} {height}\n"),
        ColorMode::Gray => format!("P5\n{width} {height}\n{white}\n"),
        ColorMode::Color => format!("P6\n{width} {height}\n{white}\n"),
    };
    out.write_all(header.as_bytes())?;
    while let Some(block) = rows.next_big_endian_block()? {
        out.write_all(block)?;
    }
    Ok(())
}
