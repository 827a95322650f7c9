//! Samples as a file stores them, and how they become plain grey or RGB on white.

use std::array;

/// The greatest sample, at 16 bits.
const TOP: u32 = 0xFFFF;

pub enum Samples {
    Narrow(Vec<u8>),
    Wide(Vec<u16>),
}

/// What the first samples of a pixel are.
pub enum Model {
    Gray,
    /// Grey in which zero is white.
    Ink,
    Rgb,
    /// As in JFIF, at full range.
    YCbCr,
    Cmyk,
    /// An index into these colours, whose number is a power of two, scaled up as any sample is.
    Palette(Vec<[u16; 3]>),
}

/// What the sample after those is.
#[derive(Clone, Copy, PartialEq)]
pub enum Alpha {
    None,
    Straight,
    /// The others are already multiplied by it.
    Associated,
}

/// Rows of pixels, each of `channels` samples.
pub struct Raster {
    pub width: usize,
    pub height: usize,
    pub channels: usize,
    pub samples: Samples,
    pub model: Model,
    pub alpha: Alpha,
}

impl Samples {
    pub fn zeros(length: usize, is_wide: bool) -> Self {
        if is_wide { Self::Wide(vec![0; length]) } else { Self::Narrow(vec![0; length]) }
    }

    /// A sample, at 16 bits.
    fn get(&self, index: usize) -> u32 {
        match self {
            Self::Narrow(samples) => u32::from(samples[index]) * 257,
            Self::Wide(samples) => samples[index].into(),
        }
    }

    /// Stores a sample that is given at 16 bits.
    pub fn set(&mut self, index: usize, sample: u16) {
        match self {
            Self::Narrow(samples) => samples[index] = ((u32::from(sample) + 128) / 257) as u8,
            Self::Wide(samples) => samples[index] = sample,
        }
    }
}

impl Model {
    pub fn channels(&self) -> usize {
        match self {
            Self::Gray | Self::Ink | Self::Palette(_) => 1,
            Self::Rgb | Self::YCbCr => 3,
            Self::Cmyk => 4,
        }
    }
}

impl Raster {
    /// Grey or RGB, with straight alpha if the `channels` are even in number.
    pub fn plain(width: usize, height: usize, channels: usize, samples: Samples) -> Self {
        let model = if channels < 3 { Model::Gray } else { Model::Rgb };
        let alpha = if channels.is_multiple_of(2) { Alpha::Straight } else { Alpha::None };
        Self { width, height, channels, samples, model, alpha }
    }

    /// The same picture laid on white, in grey or RGB and with no other sample.
    pub fn flatten(self) -> Self {
        if matches!((&self.model, self.channels), (Model::Gray, 1) | (Model::Rgb, 3)) {
            return self;
        }
        let channels = if matches!(self.model, Model::Gray | Model::Ink) { 1 } else { 3 };
        let is_wide =
            matches!(self.samples, Samples::Wide(_)) || matches!(self.model, Model::Palette(_));
        let mut samples = Samples::zeros(self.width * self.height * channels, is_wide);
        for pixel in 0..self.width * self.height {
            for (channel, &sample) in self.on_white(pixel)[..channels].iter().enumerate() {
                samples.set(pixel * channels + channel, sample as u16);
            }
        }
        Self::plain(self.width, self.height, channels, samples)
    }

    /// White shows through, and is mixed in as a viewer would: before the curve is undone.
    fn on_white(&self, pixel: usize) -> [u32; 3] {
        let color = self.color(pixel);
        let alpha = || self.samples.get(pixel * self.channels + self.model.channels());
        match (self.alpha, &self.model) {
            (Alpha::None, _) | (Alpha::Associated, Model::Ink | Model::Cmyk) => color,
            (Alpha::Associated, _) => color.map(|sample| (sample + TOP - alpha()).min(TOP)),
            (Alpha::Straight, _) => color.map(|sample| TOP - product(TOP - sample, alpha())),
        }
    }

    fn color(&self, pixel: usize) -> [u32; 3] {
        let sample = |channel: usize| self.samples.get(pixel * self.channels + channel);
        match &self.model {
            Model::Gray => [sample(0); 3],
            Model::Ink => [TOP - sample(0); 3],
            Model::Rgb => array::from_fn(sample),
            Model::Cmyk => array::from_fn(|ink| product(TOP - sample(ink), TOP - sample(3))),
            Model::Palette(colors) => {
                colors[(sample(0) >> (16 - colors.len().ilog2())) as usize].map(u32::from)
            }
            Model::YCbCr => {
                let [blue, red] = [1, 2].map(|channel| sample(channel) as f32 - 128.0 * 257.0);
                [1.402 * red, -0.344_136 * blue - 0.714_136 * red, 1.772 * blue]
                    .map(|difference| ((sample(0) as f32 + difference + 0.5) as u32).min(TOP))
            }
        }
    }
}

fn product(sample: u32, share: u32) -> u32 {
    (sample * share + TOP / 2) / TOP
}
