//! Bus bytes to 16-bit samples. One byte shuffle, planned once, serves every bus format.

use std::ops::Range;

use fearless_simd::{Bytes, Level, Simd, SimdBase, dispatch};

use super::{Layout, Tap};

/// A shuffle index that gives a zero byte.
const NOTHING: u8 = 0xFF;

/// The most vectors of bus bytes that are shuffled into one of samples.
const MAX_WINDOWS: usize = 4;

/// Decodes some periods of one tap, or of an odd and an even tap together.
pub(super) struct Decoder {
    level: Level,
    /// Where the first period starts in a line, in nibbles.
    start: usize,
    periods: usize,
    /// Room to join the halves of sample bytes that span two bus bytes; empty if none do.
    joined: Vec<u8>,
    format: Format,
}

/// Where the samples lie in a run of whole periods.
struct Format {
    period_bytes: usize,
    /// The low and high byte of each sample of a period.
    places: Vec<[usize; 2]>,
    is_reversed: bool,
    /// The meaningful bits of a sample, and what stands for the others.
    known: u16,
    filler: u16,
    /// For each vector of bus bytes in a block, where its bytes go in the vector of samples.
    shuffles: Vec<Vec<u8>>,
}

impl Decoder {
    /// Gives the samples of `taps` in turn for each of `periods`, or all that backwards.
    pub fn new(
        level: Level,
        layout: &Layout,
        taps: &[&Tap],
        periods: Range<usize>,
        is_reversed: bool,
    ) -> Self {
        let bus = &layout.bus;
        let lanes = || taps.iter().map(|tap| &bus.lanes[tap.lane]);
        let first = &bus.lanes[taps[0].lane];
        let unknown = u16::MAX.checked_shr(first.bits).unwrap_or(0);
        let mut format = Format {
            period_bytes: bus.period / 2,
            places: lanes()
                .map(|lane| [lane.nibbles.get(2).unwrap_or(&0) / 2, lane.nibbles[0] / 2])
                .collect(),
            is_reversed,
            known: !unknown,
            filler: unknown.div_ceil(2),
            shuffles: Vec::new(),
        };
        if has_byte_shuffle(level) {
            format.plan_shuffles(dispatch!(level, simd => vector_bytes(simd)));
        }
        let readout = taps[0].id.phase * layout.readout_bytes() * 2;
        let start = readout + bus.latency + periods.start * bus.period;
        let is_split = start % 2 == 1 || first.nibbles[1] != first.nibbles[0] + 1;
        let joined = vec![0; if is_split { periods.len() * format.period_bytes } else { 0 }];
        Self { level, start, periods: periods.len(), joined, format }
    }

    /// How many samples [`Self::decode`] gives.
    pub fn samples(&self) -> usize {
        self.periods * self.format.places.len()
    }

    /// Writes the samples of a raw `line` to the start of `out`.
    pub fn decode(&mut self, line: &[u8], out: &mut [u16]) {
        let out = &mut out[..self.samples()];
        let bytes = &line[self.start / 2..];
        let (format, joined) = (&self.format, &mut self.joined);
        let lift = 4 * (self.start % 2);
        dispatch!(self.level, simd => {
            let bytes = if joined.is_empty() { bytes } else { join(bytes, lift, joined) };
            format.decode(simd, bytes, out);
        });
    }
}

impl Format {
    fn plan_shuffles(&mut self, vector_bytes: usize) {
        let (samples, per_period) = (vector_bytes / 2, self.places.len());
        let windows = (samples / per_period * self.period_bytes).div_ceil(vector_bytes);
        if windows > MAX_WINDOWS {
            return;
        }
        self.shuffles = vec![vec![NOTHING; vector_bytes]; windows];
        for sample in 0..samples {
            let slot = if self.is_reversed { samples - 1 - sample } else { sample };
            for (half, place) in self.places[sample % per_period].into_iter().enumerate() {
                let byte = sample / per_period * self.period_bytes + place;
                self.shuffles[byte / vector_bytes][2 * slot + half] = (byte % vector_bytes) as u8;
            }
        }
    }

    #[inline(always)]
    fn decode<S: Simd>(&self, simd: S, bytes: &[u8], out: &mut [u16]) {
        let done = match self.shuffles.len() {
            1 => self.shuffle::<S, 1>(simd, bytes, out),
            2 => self.shuffle::<S, 2>(simd, bytes, out),
            3 => self.shuffle::<S, 3>(simd, bytes, out),
            4 => self.shuffle::<S, 4>(simd, bytes, out),
            _ => 0,
        };
        let rest = if self.is_reversed { 0..out.len() - done } else { done..out.len() };
        self.pick(&bytes[done / self.places.len() * self.period_bytes..], &mut out[rest]);
    }

    /// Decodes as many whole vectors of samples as there are, and returns how many samples that is.
    #[inline(always)]
    fn shuffle<S: Simd, const WINDOWS: usize>(
        &self,
        simd: S,
        bytes: &[u8],
        out: &mut [u16],
    ) -> usize {
        let (width, samples) = (S::u8s::LEN, S::u16s::LEN);
        let mut shuffles = [S::u8s::splat(simd, NOTHING); WINDOWS];
        for (vector, shuffle) in shuffles.iter_mut().zip(&self.shuffles) {
            *vector = S::u8s::from_slice(simd, shuffle);
        }
        let known = S::u16s::splat(simd, self.known);
        let filler = S::u16s::splat(simd, self.filler);
        let block_bytes = samples / self.places.len() * self.period_bytes;
        let (mut done, mut from) = (0, 0);
        while done + samples <= out.len()
            && let Some(block) = bytes.get(from..from + WINDOWS * width)
        {
            let mut picked = S::u8s::splat(simd, 0);
            for (window, &shuffle) in block.chunks_exact(width).zip(&shuffles) {
                picked |= S::u8s::from_slice(simd, window).swizzle_dyn_precise(shuffle);
            }
            let to = if self.is_reversed { out.len() - done - samples } else { done };
            (S::u16s::from_bytes(picked) & known | filler).store_slice(&mut out[to..to + samples]);
            done += samples;
            from += block_bytes;
        }
        done
    }

    /// Decodes one sample at a time.
    fn pick(&self, bytes: &[u8], out: &mut [u16]) {
        let step = self.places.len();
        for (index, &[low, high]) in self.places.iter().enumerate() {
            let samples = (bytes.chunks_exact(self.period_bytes))
                .map(|period| u16::from_le_bytes([period[low], period[high]]))
                .map(|word| word & self.known | self.filler);
            let store = |(slot, sample): (&mut u16, u16)| *slot = sample;
            if self.is_reversed {
                out.iter_mut().rev().skip(index).step_by(step).zip(samples).for_each(store);
            } else {
                out.iter_mut().skip(index).step_by(step).zip(samples).for_each(store);
            }
        }
    }
}

/// Joins a half of each byte, the high one after a shift by `lift`, to the high half of the next.
#[inline(always)]
fn join<'a>(bytes: &[u8], lift: usize, out: &'a mut [u8]) -> &'a [u8] {
    for ((out, first), second) in out.iter_mut().zip(bytes).zip(&bytes[1..]) {
        *out = first << lift & 0xF0 | second >> 4;
    }
    out
}

fn vector_bytes<S: Simd>(_: S) -> usize {
    S::u8s::LEN
}

/// Whether `level` shuffles bytes in hardware. Where it does not, picking them is faster.
fn has_byte_shuffle(level: Level) -> bool {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    return level.as_sse4_2().is_some();
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    return !level.is_fallback();
}
