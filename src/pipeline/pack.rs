//! Linear channels to the bytes of a row, through the tone curve.

use std::sync::Arc;

use afescan_client::{ColorMode, PageInfo, Settings};
use fearless_simd::{Level, dispatch};

use super::tone::Tone;

/// The output for every linear code.
type Table<T> = Arc<[T; 1 << 16]>;

/// Writes the rows of one page.
pub(super) struct Packer {
    row_bytes: usize,
    is_color: bool,
    coding: Coding,
}

enum Coding {
    Linear16,
    Curved16([Table<[u8; 2]>; 3]),
    Curved8([Table<[u8; 1]>; 3]),
    /// 1 for black.
    Lineart(Table<u8>),
}

impl Packer {
    /// For the `page` that `settings` give.
    pub fn new(settings: &Settings, page: &PageInfo) -> Self {
        let tones = Tone::of(settings);
        let threshold = settings.threshold / 100.0;
        let coding = match page.depth {
            1 => Coding::Lineart(table(&tones[0], |value| (value < threshold).into())),
            8 => Coding::Curved8(tables(&tones, |value| [(value * 255.0 + 0.5) as u8])),
            _ if tones == [Tone::LINEAR; 3] => Coding::Linear16,
            _ => Coding::Curved16(tables(&tones, |it| ((it * 65535.0 + 0.5) as u16).to_le_bytes())),
        };
        Self { row_bytes: page.bytes_per_line(), is_color: page.mode == ColorMode::Color, coding }
    }

    /// Appends a row to `rows`. Grey and lineart use only the first of the `channels`.
    pub fn append(&self, level: Level, channels: [&[u16]; 3], rows: &mut Vec<u8>) {
        let start = rows.len();
        rows.resize(start + self.row_bytes, 0);
        let out = &mut rows[start..];
        match &self.coding {
            Coding::Linear16 if self.is_color => {
                dispatch!(level, _ => interleave(channels, out, |_, code| code.to_le_bytes()));
            }
            Coding::Linear16 => out.copy_from_slice(bytemuck::cast_slice(channels[0])),
            Coding::Curved16(tables) => self.look_up(tables, channels, out),
            Coding::Curved8(tables) => self.look_up(tables, channels, out),
            Coding::Lineart(table) => {
                for (out, codes) in out.iter_mut().zip(channels[0].chunks(8)) {
                    let bits = codes.iter().fold(0, |bits, &it| bits << 1 | table[usize::from(it)]);
                    *out = bits << (8 - codes.len());
                }
            }
        }
    }

    fn look_up<const BYTES: usize>(
        &self,
        tables: &[Table<[u8; BYTES]>; 3],
        channels: [&[u16]; 3],
        out: &mut [u8],
    ) {
        let tables = tables.each_ref().map(Arc::as_ref);
        if self.is_color {
            return interleave(channels, out, |channel, code| tables[channel][usize::from(code)]);
        }
        for (out, &code) in out.as_chunks_mut().0.iter_mut().zip(channels[0]) {
            *out = tables[0][usize::from(code)];
        }
    }
}

#[inline(always)]
fn interleave<const BYTES: usize>(
    [red, green, blue]: [&[u16]; 3],
    out: &mut [u8],
    encode: impl Fn(usize, u16) -> [u8; BYTES],
) {
    let pixels = out.as_chunks_mut::<BYTES>().0.as_chunks_mut::<3>().0;
    for (((pixel, &red), &green), &blue) in pixels.iter_mut().zip(red).zip(green).zip(blue) {
        *pixel = [encode(0, red), encode(1, green), encode(2, blue)];
    }
}

fn table<T: Copy>(tone: &Tone, encode: impl Fn(f64) -> T) -> Table<T> {
    let mut table = Arc::new([encode(0.0); 1 << 16]);
    for (code, entry) in (0..=u16::MAX).zip(Arc::make_mut(&mut table)) {
        *entry = encode(tone.value(f64::from(code) / f64::from(u16::MAX)));
    }
    table
}

/// A table for each channel. Equal curves share one, which spares the cache.
fn tables<T: Copy>(tones: &[Tone; 3], encode: impl Fn(f64) -> T) -> [Table<T>; 3] {
    let first = table(&tones[0], &encode);
    tones.map(|tone| if tone == tones[0] { Arc::clone(&first) } else { table(&tone, &encode) })
}
