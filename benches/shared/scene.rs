//! Bus bytes of a noisy page, made without the simulator.

use afescan::afe::{Profile, Purpose};
use afescan::board::Board;
use afescan::pipeline::{Layout, Shading, Sweep, Tap, TapShading, capabilities};
use afescan::recording::Sheet;
use afescan_client::{Gamma, Settings, Side, Source};
use fastrand::Rng;

/// The level of masked pixels, and the noise of a sample in the dark and on white, in codes.
const BLACK: f64 = 1600.0;
const DARK_NOISE: f64 = 30.0;
const WHITE_NOISE: f64 = 250.0;

/// An A4 sheet in colour, at the sensor's resolution and 16 linear bits.
pub struct Scene {
    pub sheet: Sheet,
    pub layout: Layout,
}

impl Scene {
    /// On a built-in board with some `overrides`. One pixel in a thousand is defective.
    pub fn new(board: &str, overrides: &[&str], sides: &[Side]) -> Self {
        let board = Board::load(board, overrides).unwrap();
        let inputs = Layout::inputs(&board.sensor, sides);
        let bus = Profile::new(&board).unwrap().route(&inputs, Purpose::Scan).unwrap().bus;
        let layout = Layout::new(&board, bus.clone(), sides).unwrap();
        let mut settings = Settings::defaults(&capabilities(&board, true));
        (settings.resolution, settings.depth) = (board.sensor.dpi, 16);
        settings.gamma = Gamma::Linear;
        if sides.contains(&Side::Back) {
            settings.source = Source::AdfDuplex;
        }
        let mut rng = Rng::with_seed(1);
        let pixels = 0..layout.active.len();
        let levels = |tap: &Tap| TapShading {
            id: tap.id,
            dark: pixels.clone().map(|_| rng.u16(1500..1700)).collect(),
            white: pixels.clone().map(|_| rng.u16(40_000..58_000)).collect(),
            masked: Some(BLACK as f32),
            defects: pixels.clone().filter(|index| index % 1000 == 500).collect(),
            bow: 0.0,
            lag: 0.0,
        };
        let shading = Some(Shading { taps: layout.taps.iter().map(levels).collect() });
        Self {
            sheet: Sheet { board, bus, sides: sides.to_vec(), settings, shading, track: None },
            layout,
        }
    }

    /// How many lines the sheet takes.
    pub fn length(&self) -> usize {
        Sweep::new(&self.sheet.board, &self.layout, &self.sheet.settings).lines as usize
    }

    /// The first `count` lines. Each runs from black to white, so it uses all of a gamma table.
    pub fn lines(&self, count: usize) -> Vec<u8> {
        let (layout, mut rng) = (&self.layout, Rng::with_seed(2));
        let width = self.sheet.board.sensor.pixels as f64;
        let mut lines = vec![0; count * layout.line_bytes()];
        for line in lines.chunks_exact_mut(layout.line_bytes()) {
            for (tap, levels) in layout.taps.iter().zip(&self.sheet.shading.as_ref().unwrap().taps)
            {
                let masked = layout.masked.clone().map(|period| (period, BLACK, 0.0));
                let active = layout.active.clone().enumerate().map(|(index, period)| {
                    let light = tap.column(index) as f64 / width;
                    let [dark, white] = [levels.dark[index], levels.white[index]].map(f64::from);
                    (period, dark + light * (white - dark), light)
                });
                for (period, code, light) in masked.chain(active) {
                    let deviation = DARK_NOISE + light.sqrt() * (WHITE_NOISE - DARK_NOISE);
                    let noise = (rng.f64() - rng.f64()) * 6_f64.sqrt() * deviation;
                    layout.put(line, tap, period, (code + noise) as u16);
                }
            }
        }
        lines
    }

    /// All the lines of the sheet. They repeat, but too far apart for a cache or a compressor.
    pub fn sweep(&self) -> Vec<u8> {
        let mut lines = self.lines(128).repeat(self.length().div_ceil(128));
        lines.truncate(self.length() * self.layout.line_bytes());
        lines
    }
}
