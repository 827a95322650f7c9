//! Pictures to scan, and measures of how well they came back.

use std::fmt::Debug;
use std::ops::Range;
use std::path::Path;

use afescan_client::PageInfo;

/// Samples from 0 to 1, row by row, with one or three to a pixel.
#[derive(Debug, Clone, PartialEq)]
pub struct Picture {
    /// Pixels in a row.
    pub width: usize,
    /// Rows.
    pub height: usize,
    /// Samples in a pixel.
    pub channels: usize,
    /// All of them.
    pub samples: Vec<f64>,
}

/// Linear light from an sRGB value, by IEC 61966-2-1.
pub fn linear(value: f64) -> f64 {
    if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
}

impl Picture {
    /// A colour picture with the sample that `value` gives for each column, row and channel.
    pub fn from_fn(
        width: usize,
        height: usize,
        value: impl Fn(usize, usize, usize) -> f64,
    ) -> Self {
        let sample = |index: usize| value(index / 3 % width, index / 3 / width, index % 3);
        Self { width, height, channels: 3, samples: (0..width * height * 3).map(sample).collect() }
    }

    /// Something like a photograph, in sRGB: soft colour, sharp edges and grain, from black to white.
    pub fn photograph(seed: u64, width: usize, height: usize) -> Self {
        let lattice = |layer: usize, x: usize, y: usize| {
            let place = ((layer as u64) << 48) ^ ((x as u64) << 24) ^ y as u64;
            fastrand::Rng::with_seed(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15) ^ place).f64() - 0.5
        };
        let cloud = |layer: usize, size: usize, x: usize, y: usize| {
            let (across, down) = ((x % size) as f64 / size as f64, (y % size) as f64 / size as f64);
            let row = |y| {
                lattice(layer, x / size, y) * (1.0 - across)
                    + lattice(layer, x / size + 1, y) * across
            };
            row(y / size) * (1.0 - down) + row(y / size + 1) * down
        };
        Self::from_fn(width, height, |x, y, channel| {
            let shapes = 0.15 * cloud(3, 23, x, y).signum() + 0.2 * cloud(4, 3, x, y);
            ((0.5 + 0.9 * cloud(channel, 41, x, y) + shapes).clamp(0.0, 1.0) * 255.0).round()
                / 255.0
        })
    }

    /// The rows of a page of 8 or 16 bits.
    pub fn from_page(info: &PageInfo, rows: &[u8]) -> Self {
        assert_eq!(rows.len() as u64, info.bytes(), "the page's size");
        let wide = |pair: &[u8]| f64::from(u16::from_le_bytes([pair[0], pair[1]])) / 65535.0;
        let samples = match info.depth {
            16 => rows.chunks(2).map(wide).collect(),
            8 => rows.iter().map(|&sample| f64::from(sample) / 255.0).collect(),
            depth => panic!("a depth of {depth}"),
        };
        Self {
            width: info.width as usize,
            height: info.height as usize,
            channels: info.channels(),
            samples,
        }
    }

    /// An image file, in colour.
    pub fn open(path: &Path) -> Self {
        let image = image::open(path).unwrap().into_rgb32f();
        let value = |x, y, channel: usize| image.get_pixel(x as u32, y as u32).0[channel].into();
        Self::from_fn(image.width() as usize, image.height() as usize, value)
    }

    /// Writes a colour picture as an 8-bit image file.
    pub fn save(&self, path: &Path) {
        let bytes: Vec<_> =
            self.samples.iter().map(|value| (value * 255.0).round() as u8).collect();
        image::save_buffer(
            path,
            &bytes,
            self.width as u32,
            self.height as u32,
            image::ColorType::Rgb8,
        )
        .unwrap();
    }

    /// One sample.
    pub fn at(&self, x: usize, y: usize, channel: usize) -> f64 {
        self.samples[(y * self.width + x) * self.channels + channel]
    }

    /// The mean of each column of one channel.
    pub fn column_means(&self, channel: usize) -> Vec<f64> {
        let column =
            |x| mean(&(0..self.height).map(|y| self.at(x, y, channel)).collect::<Vec<_>>());
        (0..self.width).map(column).collect()
    }

    /// The mean of each row of one channel.
    pub fn row_means(&self, channel: usize) -> Vec<f64> {
        let row = |y| mean(&(0..self.width).map(|x| self.at(x, y, channel)).collect::<Vec<_>>());
        (0..self.height).map(row).collect()
    }

    /// The peak signal-to-noise ratio against a picture of the same size, both averaged 4 by 4.
    pub fn psnr(&self, other: &Self) -> f64 {
        assert_eq!(
            (self.width, self.height, self.channels),
            (other.width, other.height, other.channels)
        );
        let (columns, rows) = (self.width / 4, self.height / 4);
        let squared_error = |index: usize| {
            let (block, channel) = (index / self.channels, index % self.channels);
            let places =
                (0..16).map(|n| (block % columns * 4 + n % 4, block / columns * 4 + n / 4));
            let errors = places.map(|(x, y)| self.at(x, y, channel) - other.at(x, y, channel));
            (errors.sum::<f64>() / 16.0).powi(2)
        };
        -10.0
            * mean(&(0..columns * rows * self.channels).map(squared_error).collect::<Vec<_>>())
                .log10()
    }
}

/// How a page differs from its original, in the ways that a PSNR hardly shows.
#[derive(Debug, Clone, Copy)]
pub struct Likeness {
    /// The PSNR, in dB.
    pub psnr: f64,
    /// The pixels by which the worst colour is displaced, across or down.
    pub shift: f64,
    /// The share by which the worst colour is too light or too dark.
    pub color: f64,
    /// The same for the worst column.
    pub column: f64,
}

impl Likeness {
    /// Compares two sRGB pictures of one size.
    pub fn of(page: &Picture, original: &Picture) -> Self {
        let (width, height, channels) = (page.width, page.height, page.channels);
        let [seen, due] = [page, original]
            .map(|it| Picture { samples: it.samples.iter().copied().map(linear).collect(), ..*it });
        // The outermost rows also see what lies around the document.
        let rows = || 1..height - 1;
        let excess = |columns: Range<usize>, colors: Range<usize>| {
            let sum = |it: &Picture| -> f64 {
                let pixels = rows().flat_map(|y| columns.clone().map(move |x| (x, y)));
                pixels.flat_map(|(x, y)| colors.clone().map(move |c| it.at(x, y, c))).sum()
            };
            (sum(&seen) / sum(&due) - 1.0).abs()
        };
        // A small shift adds its size times the slope to every sample, and blur adds nothing like it.
        let shift = |color: usize, [right, down]: [usize; 2]| {
            let (mut product, mut square) = (0.0, 0.0);
            for (x, y) in rows().flat_map(|y| (1..width - 1).map(move |x| (x, y))) {
                let slope =
                    (due.at(x + right, y + down, color) - due.at(x - right, y - down, color)) / 2.0;
                product += slope * (seen.at(x, y, color) - due.at(x, y, color));
                square += slope * slope;
            }
            (product / square).abs()
        };
        let worst = |values: &mut dyn Iterator<Item = f64>| values.fold(0.0, f64::max);
        Self {
            psnr: page.psnr(original),
            shift: worst(&mut (0..channels).flat_map(|it| [shift(it, [1, 0]), shift(it, [0, 1])])),
            color: worst(&mut (0..channels).map(|it| excess(0..width, it..it + 1))),
            column: worst(&mut (0..width).map(|x| excess(x..x + 1, 0..channels))),
        }
    }

    /// The first measure by which the page is no faithful copy.
    pub fn flaw(&self) -> Option<&'static str> {
        let measures = [
            ("shift", self.shift <= 0.1),
            ("color", self.color <= 0.004),
            ("column", self.column <= 0.006),
            // Rows that lie half a line apart soften a colour, which leaves 38 dB.
            ("psnr", self.psnr >= 37.0),
        ];
        measures.into_iter().find(|measure| !measure.1).map(|measure| measure.0)
    }

    /// Panics unless the page is a faithful copy.
    #[track_caller]
    pub fn assert_faithful(&self, context: impl Debug) {
        assert_eq!(self.flaw(), None, "{context:?}: {self:?}");
    }
}

/// The mean of some values.
pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The rms deviation of some values from their mean, as a share of it.
pub fn relative_spread(values: &[f64]) -> f64 {
    let middle = mean(values);
    mean(&values.iter().map(|value| (value / middle - 1.0).powi(2)).collect::<Vec<_>>()).sqrt()
}
