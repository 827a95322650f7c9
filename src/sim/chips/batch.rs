//! Conversion of a whole read-out at once, for a bridge. It gives the bytes that edges would.

use std::ops::Range;

use multiversion::multiversion;

use super::setup::{Format, Reference, Timing};
use super::{Chip, MAX_INPUTS, Voltages, ht82v42};
use crate::board::ByteOrder;
use crate::units::Hertz;

/// What the sensor puts on the analog inputs during one read-out that a bridge clocks.
pub struct Readout<'a> {
    /// Volts on each input while its video is valid, a value a pixel period.
    pub video: [&'a [f32]; MAX_INPUTS],
    /// Volts on each input between pixels.
    pub reset: Voltages,
    /// The periods of the masked pixels, during which the bridge raises a line-clamp pin.
    pub masked: Range<usize>,
    /// Pixel periods a second.
    pub rate: Hertz,
}

/// Buffers that last from one read-out to the next.
#[derive(Default)]
pub struct Batch {
    codes: Vec<u16>,
    partners: Vec<u16>,
    /// The bytes that the pipeline held after the last read-out, then those of this one.
    bytes: Vec<u8>,
}

impl Chip {
    /// A bridge clocks a whole read-out in the way that the chip's present mode needs, and then
    /// pulses an auto-cycle pin. Appends the bytes of `docs/bridge.md` to `out`.
    pub fn convert(&mut self, readout: &Readout<'_>, out: &mut Vec<u8>) {
        self.convert_without_cycling(readout, out);
        self.cycle_color();
    }

    /// The same with no pulse after it.
    pub fn convert_without_cycling(&mut self, readout: &Readout<'_>, out: &mut Vec<u8>) {
        self.check_ready();
        let (format, cycles) = (self.setup.format, self.setup.cycles);
        let is_legal = readout.rate.0 * cycles as f64 <= self.setup.max_clock.0;
        self.violations.require(is_legal, "the pixel rate is higher than the chip's mode allows");

        let period_bytes = cycles * format.words_per_cycle() * format.word_bits() / 8;
        let length = readout.video[0].len() * period_bytes;
        let delay_nibbles = self.bridge_delay_words() * format.word_bits() / 4;
        let held = delay_nibbles.div_ceil(2);
        let mut batch = std::mem::take(&mut self.batch);
        batch.bytes.resize(held, 0);
        batch.bytes.resize(held + length, 0);
        if !self.setup.is_asleep {
            self.fill(readout, &mut batch, held, period_bytes);
        }

        match self.setup.timing {
            Timing::Pulsed(pulse) if self.setup.monitors_clocks => {
                let cycles = cycles as u32;
                let since_pulse = |cycle| (cycle + cycles - pulse.lag() % cycles) % cycles;
                let byte = |cycle| ht82v42::monitor(pulse, since_pulse(cycle), cycles) as u8 * 0x11;
                out.extend((0..cycles).map(byte).cycle().take(length));
            }
            _ if delay_nibbles % 2 == 1 => append_from_second_nibble(&batch.bytes[..=length], out),
            _ => out.extend_from_slice(&batch.bytes[..length]),
        }
        batch.bytes.drain(..length);
        self.batch = batch;
    }

    /// Bus words from the start of a pixel period to the first of the pixel sampled in it.
    ///
    /// A bridge's pulse spans the period's first rising edge, so a detector that waits for its
    /// fall, or holds it back, moves the sample later, even into the next period.
    fn bridge_delay_words(&self) -> usize {
        let (cycles, per_cycle) = (self.setup.cycles, self.setup.format.words_per_cycle());
        let words = self.delay_words_at(cycles);
        let Timing::Pulsed(pulse) = self.setup.timing else { return words };
        let sample_cycle = (1 + pulse.lag() as usize) % cycles;
        (words + sample_cycle * per_cycle).saturating_sub(per_cycle)
    }

    /// Bus words from the start of a pixel of so many clock `cycles` to its first.
    pub(super) fn delay_words_at(&self, cycles: usize) -> usize {
        let words = self.setup.delay_words(&self.specimen.wire);
        if self.setup.format == Format::Nibbles && cycles == ht82v42::FAST_CYCLES {
            words + ht82v42::fast_mode_delay(&self.setup, &self.specimen.wire)
        } else {
            words
        }
    }

    /// Writes the read-out's samples into the batch's bytes, from `start` on.
    fn fill(&mut self, readout: &Readout<'_>, batch: &mut Batch, start: usize, period: usize) {
        if self.setup.reference == Reference::Reset {
            self.chain.hold_reset(readout.reset);
        }
        let format = self.setup.format;
        let is_high_first =
            format.is_split() && self.specimen.wire.byte_order == ByteOrder::HighFirst;
        let Batch { codes, partners, bytes } = batch;
        for (slot, &input) in self.setup.order.iter().enumerate() {
            self.convert_input(readout, input, codes);
            match format {
                Format::Word { mask } => codes.iter_mut().for_each(|code| *code &= mask),
                Format::HighBytePair => {
                    self.convert_input(readout, input + 3, partners);
                    let pair =
                        |(code, other): (&mut u16, &u16)| *code = other & 0xFF00 | *code >> 8;
                    codes.iter_mut().zip(&*partners).for_each(pair);
                }
                _ if is_high_first => codes.iter_mut().for_each(|code| *code = code.swap_bytes()),
                _ => {}
            }
            let pixels = bytes[start..].chunks_exact_mut(period).zip(&*codes);
            match format {
                Format::HighByte => {
                    pixels.for_each(|(pixel, code)| pixel[slot] = (code >> 8) as u8)
                }
                Format::Nibbles if period == ht82v42::FAST_CYCLES => {
                    for (pixel, code) in pixels {
                        let [first, second] = code.to_le_bytes();
                        pixel.copy_from_slice(&[first, first, second]);
                    }
                }
                _ => {
                    for (pixel, code) in pixels {
                        pixel[2 * slot..2 * slot + 2].copy_from_slice(&code.to_le_bytes());
                    }
                }
            }
        }
    }

    fn convert_input(&mut self, readout: &Readout<'_>, input: usize, codes: &mut Vec<u16>) {
        let video = readout.video[input];
        codes.resize(video.len(), 0);
        let is_clamped = self.setup.reference == Reference::LineClamp;
        let clamped = if is_clamped { readout.masked.clone() } else { 0..0 };
        self.chain.convert_run(input, &video[..clamped.start], &mut codes[..clamped.start]);
        for period in clamped.clone() {
            self.chain.clamp(input, video[period]);
            codes[period] = self.chain.convert(input, video[period]);
        }
        self.chain.convert_run(input, &video[clamped.end..], &mut codes[clamped.end..]);
    }
}

/// Appends the nibbles of `bytes`, but for the first and the last.
#[multiversion(targets("x86_64+avx2"))]
fn append_from_second_nibble(bytes: &[u8], out: &mut Vec<u8>) {
    out.extend(bytes.iter().zip(&bytes[1..]).map(|(first, second)| first << 4 | second >> 4));
}
