//! Conversion edge by edge: the sampling pins, and the pipeline behind the pixel bus.

use super::setup::{Format, Pulse, Reference, Timing};
use super::{Chip, ClockPin, MAX_INPUTS, Voltages, ht82v42};
use crate::board::ByteOrder;
use crate::sim::clock::Nanoseconds;

/// More bus words than the longest latency holds.
const DEPTH: usize = 256;
/// A count of cycles that stands for "long ago".
const LONG_AGO: u32 = 1 << 16;

/// The words on their way to the bus, and where the clocks are within a pixel.
pub struct Pipeline {
    /// The level of each [`ClockPin`].
    levels: [bool; 4],
    /// Each word waits at its number, modulo the depth.
    words: [u16; DEPTH],
    /// The number of the word that the next launching edge brings.
    next: usize,
    bus: u16,
    /// Words from the start of a pixel to its first.
    delay: usize,
    /// The number of the word that the present pixel's cycle 0 launched.
    origin: usize,
    /// Rising clock edges in the present pixel.
    cycles: u32,
    /// Those in the pixel before.
    last_cycles: u32,
    has_reset_sample: bool,
    /// Bit `n` is a pulse that the clock will see in `n` cycles.
    pulses: u16,
    /// A sample whose nibbles are laid out only when the length of its pixel is known.
    held: Option<u16>,
    /// Whether the clamp pin has risen since the clock last did.
    is_cycle_due: bool,
}

impl Default for Pipeline {
    fn default() -> Self {
        Self {
            levels: [false; 4],
            words: [0; DEPTH],
            next: 0,
            bus: 0,
            delay: 0,
            origin: 0,
            cycles: LONG_AGO,
            last_cycles: LONG_AGO,
            has_reset_sample: false,
            pulses: 0,
            held: None,
            is_cycle_due: false,
        }
    }
}

impl Pipeline {
    /// The word on the bus.
    #[inline]
    pub fn word(&self) -> u16 {
        self.bus
    }

    /// The mode has changed, so the pixel before is no measure for the next.
    pub fn adopt(&mut self, delay: usize) {
        (self.delay, self.cycles, self.held) = (delay, LONG_AGO, None);
    }

    #[inline]
    fn is_high(&self, pin: ClockPin) -> bool {
        self.levels[pin as usize]
    }

    #[inline]
    fn launch(&mut self) {
        self.bus = std::mem::take(&mut self.words[self.next % DEPTH]);
        self.next = self.next.wrapping_add(1);
    }

    /// Queues the words of the present pixel's conversion number `slot`.
    #[inline]
    fn queue<const N: usize>(&mut self, slot: usize, words: [u16; N]) {
        let first = self.origin.wrapping_add(self.delay + slot * N);
        for (index, word) in words.into_iter().enumerate() {
            self.words[first.wrapping_add(index) % DEPTH] = word;
        }
    }
}

impl Chip {
    /// A clock pin changes level. `analog` gives the voltages on the inputs at that moment.
    #[inline]
    pub fn set_clock(
        &mut self,
        pin: ClockPin,
        high: bool,
        now: Nanoseconds,
        analog: impl FnMut() -> Voltages,
    ) {
        if std::mem::replace(&mut self.pipeline.levels[pin as usize], high) == high {
            return;
        }
        self.time_edge(pin, high, now);
        let launches = self.pipeline.next;
        match (self.setup.timing, pin) {
            (_, ClockPin::Clamp) => self.pipeline.is_cycle_due = high,
            (Timing::Pulsed(pulse), ClockPin::Adc) => self.pulsed_clock(pulse, high, analog),
            (Timing::Pulsed(pulse), _) => {
                if pin == pulse.pin && pulse.detects == Some(high) {
                    self.pipeline.pulses |= 1 << pulse.delay;
                }
            }
            (Timing::SelfClocked, ClockPin::Adc) => {}
            (Timing::SelfClocked, _) => self.self_clocked(pin, high, analog),
            (_, ClockPin::Adc) => self.clock(high),
            (_, ClockPin::ResetSample) => self.reset_pin(high, analog),
            (timing, ClockPin::VideoSample) => self.video_pin(timing, high, analog),
        }
        if self.pipeline.next != launches {
            self.launched = now;
        }
    }

    #[inline]
    fn clock(&mut self, high: bool) {
        if high {
            self.pipeline.cycles = (self.pipeline.cycles + 1).min(LONG_AGO);
        }
        if self.setup.format.launches_on(high) {
            self.pipeline.launch();
        }
    }

    /// Makes the next rising clock edge cycle 0 of a pixel.
    #[inline]
    fn begin_pixel(&mut self, min_cycles: u32) {
        let pipeline = &mut self.pipeline;
        let had_time = pipeline.cycles >= min_cycles;
        self.violations.require(had_time, "a pixel had too few clock cycles for the chip's mode");
        (pipeline.origin, pipeline.last_cycles) = (pipeline.next, pipeline.cycles);
        pipeline.cycles = 0;
    }

    fn reset_pin(&mut self, high: bool, mut analog: impl FnMut() -> Voltages) {
        let is_alone = !self.pipeline.is_high(ClockPin::VideoSample);
        self.violations.require(is_alone, "CDSCLK1 and CDSCLK2 overlapped");
        if self.setup.reference != Reference::Reset {
            self.violations.record("CDSCLK1 was pulsed in a mode without CDS");
        } else if !high {
            self.chain.hold_reset(analog());
            self.pipeline.has_reset_sample = true;
        }
        if self.setup.order.len() == 1 && self.setup.timing != Timing::SelfClocked {
            let is_low = !self.pipeline.is_high(ClockPin::Adc);
            self.violations.require(is_low, "CDSCLK1 moved while the ADC clock was high");
        }
    }

    #[inline]
    fn video_pin(&mut self, timing: Timing, high: bool, mut analog: impl FnMut() -> Voltages) {
        let (clock, cycles) = (self.pipeline.is_high(ClockPin::Adc), self.pipeline.cycles);
        if high == (timing != Timing::AfterFall) {
            self.violations.require(!clock, "a pixel began while the ADC clock was high");
            self.begin_pixel(self.setup.order.len() as u32);
        }
        if high {
            return;
        }
        if timing == Timing::AfterRise {
            let is_in_time = cycles == u32::from(clock);
            self.violations.require(is_in_time, "the video was sampled after the ADC clock fell");
        }
        self.check_reset_sample();
        self.sample(analog());
    }

    /// The converter's clock rises with CDSCLK1. It falls with CDSCLK2 under CDS, else with CDSCLK1.
    fn self_clocked(&mut self, pin: ClockPin, high: bool, mut analog: impl FnMut() -> Voltages) {
        let is_cds = self.setup.reference == Reference::Reset;
        if pin == ClockPin::ResetSample {
            if is_cds {
                self.reset_pin(high, analog);
            }
            if high {
                self.begin_pixel(0);
            }
            if high || !is_cds {
                self.clock(high);
            }
        } else if !high {
            self.check_reset_sample();
            self.sample(analog());
            if is_cds {
                self.clock(false);
            }
        }
    }

    #[inline]
    fn check_reset_sample(&mut self) {
        let has_sample = std::mem::take(&mut self.pipeline.has_reset_sample);
        let is_enough = has_sample || self.setup.reference != Reference::Reset;
        self.violations.require(is_enough, "a CDS pixel had no CDSCLK1 pulse");
    }

    fn pulsed_clock(&mut self, pulse: Pulse, high: bool, mut analog: impl FnMut() -> Voltages) {
        if high {
            self.registers.clock();
            let is_pin_pulse = pulse.detects.is_none() && self.pipeline.is_high(pulse.pin);
            let is_pulse = self.pipeline.pulses & 1 == 1 || is_pin_pulse;
            self.pipeline.pulses >>= 1;
            // The video was taken at the second edge, so this is edge `cycles - 1` after it.
            let cycles = self.pipeline.cycles;
            if is_pulse || cycles > ht82v42::FAST_CYCLES as u32 {
                self.queue_nibbles(cycles == ht82v42::FAST_CYCLES as u32);
            }
            if cycles == 1 {
                self.sample(analog());
            } else if self.setup.reference == Reference::Reset
                && (cycles == pulse.reset_after + 1
                    || is_pulse && (cycles <= pulse.reset_after || cycles == LONG_AGO))
            {
                self.chain.hold_reset(analog());
            }
            if std::mem::take(&mut self.pipeline.is_cycle_due) {
                self.cycle_color();
            }
            if is_pulse {
                self.sample_clamp_pin(self.pipeline.is_high(ClockPin::Clamp));
                self.begin_pixel(pulse.min_cycles);
            }
        }
        self.clock(high);
        if self.setup.monitors_clocks {
            let Pipeline { cycles, last_cycles, .. } = self.pipeline;
            self.pipeline.bus = ht82v42::monitor(pulse, cycles.saturating_sub(1), last_cycles);
        }
    }

    /// Converts the pixel on the inputs, and queues its words.
    #[inline]
    fn sample(&mut self, video: Voltages) {
        self.check_ready();
        if self.setup.is_asleep {
            return;
        }
        if self.setup.reference == Reference::LineClamp && self.pipeline.is_high(ClockPin::Clamp) {
            (0..MAX_INPUTS).for_each(|input| self.chain.clamp(input, video[input]));
        }
        let format = self.setup.format;
        let swaps = format.is_split() && self.specimen.wire.byte_order == ByteOrder::LowFirst;
        for (slot, &input) in self.setup.order.iter().enumerate() {
            let code = self.chain.convert(input, video[input]);
            let code = if swaps { code.swap_bytes() } else { code };
            match format {
                Format::Bytes | Format::SlowBytes => {
                    self.pipeline.queue(slot, [code >> 8, code & 0xFF]);
                }
                Format::HighByte => self.pipeline.queue(slot, [code >> 8]),
                Format::Nibbles => self.pipeline.held = Some(code),
                Format::Word { mask } => self.pipeline.queue(slot, [code & mask]),
                Format::HighBytePair => {
                    let other = self.chain.convert(input + 3, video[input + 3]);
                    self.pipeline.queue(slot, [other & 0xFF00 | code >> 8]);
                }
            }
        }
    }

    /// Queues the held sample. A pixel of three cycles fills its six slots, and comes later.
    fn queue_nibbles(&mut self, is_fast: bool) {
        let Some(code) = self.pipeline.held.take() else { return };
        let lowest_pin = self.sheet.bus_pins - 4;
        let [a, b, c, d] = [12, 8, 4, 0].map(|shift| (code >> shift & 0xF) << lowest_pin);
        let cycles = if is_fast { ht82v42::FAST_CYCLES } else { 0 };
        self.pipeline.delay = self.delay_words_at(cycles);
        if is_fast {
            self.pipeline.queue(0, [a, b, a, b, c, d]);
        } else {
            self.pipeline.queue(0, [a, b, c, d]);
        }
    }
}
