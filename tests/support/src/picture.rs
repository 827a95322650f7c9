//! Pictures to scan, and measures of how well they came back.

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

/// The mean of some values.
pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The rms deviation of some values from their mean, as a share of it.
pub fn relative_spread(values: &[f64]) -> f64 {
    let middle = mean(values);
    mean(&values.iter().map(|value| (value / middle - 1.0).powi(2)).collect::<Vec<_>>()).sqrt()
}
