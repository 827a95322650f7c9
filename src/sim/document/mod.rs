//! Pictures to scan, as linear reflectance.

mod canvas;
mod chart;
mod file;
mod font;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// Something that can give its pixels a row at a time.
trait Picture: Send + Sync {
    /// Writes one colour of the first `out.len()` pixels of row `y`.
    fn row(&self, y: usize, color: usize, out: &mut [f32]);
}

/// One page. Its clones share their pixels.
#[derive(Clone)]
pub struct Document {
    id: u64,
    /// Across and down.
    dpi: [f64; 2],
    width: usize,
    height: usize,
    picture: Arc<dyn Picture>,
    /// Whether it is the test chart, which nobody has placed.
    pub(super) is_chart: bool,
}

impl Document {
    /// A page whose pixel at `x` and `y` has the linear `reflectance` given, in red, green and blue.
    pub fn from_fn(
        dpi: f64,
        width: usize,
        height: usize,
        reflectance: impl Fn(usize, usize) -> [f32; 3],
    ) -> Self {
        let pixels = (0..width * height).map(|index| reflectance(index % width, index / width));
        Self::new([dpi; 2], width, height, Table { width, pixels: pixels.collect() })
    }

    fn new(dpi: [f64; 2], width: usize, height: usize, picture: impl Picture + 'static) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let id = NEXT_ID.fetch_add(1, Ordering::Relaxed);
        Self { id, dpi, width, height, picture: Arc::new(picture), is_chart: false }
    }

    /// Its pixels per inch, across and down.
    pub fn dpi(&self) -> [f64; 2] {
        self.dpi
    }

    /// Its pixels across.
    pub fn width(&self) -> usize {
        self.width
    }

    /// Its pixels down.
    pub fn height(&self) -> usize {
        self.height
    }

    /// Writes the red, green or blue reflectance of row `y`, with white beyond the page's edges.
    pub fn row(&self, y: i64, color: usize, out: &mut [f32]) {
        let y = usize::try_from(y).ok().filter(|&y| y < self.height);
        let (page, beyond) = out.split_at_mut(y.map_or(0, |_| self.width.min(out.len())));
        beyond.fill(1.0);
        if let Some(y) = y {
            self.picture.row(y, color, page);
        }
    }

    /// Tells it from every other document but its clones.
    pub(super) fn id(&self) -> u64 {
        self.id
    }

    /// Its length in the lines of a sensor.
    pub(super) fn lines_at(&self, dpi: u32) -> i64 {
        (self.height as f64 * f64::from(dpi) / self.dpi[1]).ceil() as i64
    }
}

struct Table {
    width: usize,
    pixels: Vec<[f32; 3]>,
}

impl Picture for Table {
    fn row(&self, y: usize, color: usize, out: &mut [f32]) {
        for (value, pixel) in out.iter_mut().zip(&self.pixels[y * self.width..]) {
            *value = pixel[color].max(0.0);
        }
    }
}

/// The linear value of an sRGB one, both from 0 to 1.
fn linear(encoded: f32) -> f32 {
    if encoded <= 0.04045 { encoded / 12.92 } else { ((encoded + 0.055) / 1.055).powf(2.4) }
}
