//! Numbers with units, as people type them and as they are quoted back.

use std::ops::RangeInclusive;

use crate::BadValue;

/// What is measured, and its units. Each has its spellings, the usual one first, and its size.
#[derive(Debug, PartialEq)]
struct Dimension {
    noun: &'static str,
    units: &'static [(&'static [&'static str], f64)],
}

const NUMBER: Dimension = Dimension { noun: "a plain number", units: &[] };
const SHARE: Dimension = Dimension { noun: "a share", units: &[(&["%", "percent", "pct"], 0.01)] };
const GAIN: Dimension =
    Dimension { noun: "a gain", units: &[(&["V/V", "x", "×"], 1.0), (&[DECIBELS], 1.0)] };
const VOLTAGE: Dimension = Dimension {
    noun: "a voltage",
    units: &[(&["V", "volt"], 1.0), (&["mV", "millivolt"], 1e-3), (&["uV", "microvolt"], 1e-6)],
};
const LENGTH: Dimension = Dimension {
    noun: "a length",
    units: &[
        (&["mm", "millimetre", "millimeter"], 1.0),
        (&["cm", "centimetre", "centimeter"], 10.0),
        (&["m", "metre", "meter"], 1e3),
        (&["um", "micron", "micrometre", "micrometer"], 1e-3),
        (&["in", "inch", "inches", "\"", "''", "”", "″"], 25.4),
        (&["ft", "foot", "feet"], 304.8),
    ],
};
const RESOLUTION: Dimension = Dimension {
    noun: "a resolution",
    units: &[(&["dpi", "ppi"], 1.0), (&["px/mm", "pixels/mm", "dots/mm", "dpmm"], 25.4)],
};
const RATE: Dimension = Dimension {
    noun: "a rate",
    units: &[
        (&["Hz", "hertz", "/s", "steps/s", "pixels/s", "px/s", "pps", "sps"], 1.0),
        (&["kHz", "kilohertz", "ksps"], 1e3),
        (&["MHz", "megahertz", "msps"], 1e6),
        (&["GHz"], 1e9),
    ],
};
const ACCELERATION: Dimension = Dimension {
    noun: "an acceleration",
    units: &[
        (&["steps/s²", "steps/s^2", "steps/s2", "steps/s/s", "Hz/s"], 1.0),
        (&["kHz/s"], 1e3),
        (&["MHz/s"], 1e6),
    ],
};
const TIME: Dimension = Dimension {
    noun: "a time",
    units: &[
        (&["ns", "nsec", "nanosecond"], 1e-9),
        (&["us", "usec", "microsecond"], 1e-6),
        (&["ms", "msec", "millisecond"], 1e-3),
        (&["s", "sec", "second"], 1.0),
        (&["min", "minute"], 60.0),
        (&["h", "hour"], 3600.0),
    ],
};
const MIB: f64 = 1_048_576.0;
const SIZE: Dimension = Dimension {
    noun: "a size",
    units: &[(&["MiB"], MIB), (&["GiB"], 1024.0 * MIB), (&["MB"], 1e6), (&["GB"], 1e9)],
};
const BAUD_RATE: Dimension = Dimension {
    noun: "a baud rate",
    units: &[
        (&["baud", "bd", "bps", "bit/s"], 1.0),
        (&["kbaud", "kbd", "kbps", "kbit/s"], 1e3),
        (&["Mbaud", "mbd", "mbps", "mbit/s"], 1e6),
    ],
};
const VOLTAGE_RATE: Dimension = Dimension {
    noun: "a voltage in a time",
    units: &[(&["mV/ms"], 1.0), (&["V/s"], 1.0), (&["mV/s"], 1e-3)],
};
const SHARE_RATE: Dimension =
    Dimension { noun: "a share in a time", units: &[(&["%/ms"], 0.01), (&["%/s"], 1e-5)] };
const BITS: Dimension = Dimension { noun: "a number of bits", units: &[(&["bits", "bit"], 1.0)] };
const PIXELS: Dimension =
    Dimension { noun: "a number of pixels", units: &[(&["pixels", "pixel", "px"], 1.0)] };
const LINES: Dimension =
    Dimension { noun: "a number of lines", units: &[(&["lines", "line"], 1.0)] };
const STEPS: Dimension =
    Dimension { noun: "a number of steps", units: &[(&["steps", "step"], 1.0)] };

/// The one unit that is not a multiple of the others: 20 log₁₀ of a voltage gain.
const DECIBELS: &str = "dB";

/// The unit in which a value is kept, which is also that of a bare number.
///
/// ```
/// use afescan_client::Unit;
///
/// assert_eq!(Unit::MILLIMETRES.parse("8,5 in"), Ok(215.9));
/// assert!(Unit::MILLIMETRES.parse("5ms").is_err());
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Unit {
    dimension: &'static Dimension,
    symbol: &'static str,
    size: f64,
}

macro_rules! units {
    ($($(#[$doc:meta])* $name:ident = $dimension:ident, $symbol:literal, $size:expr;)+) => {
        impl Unit {$(
            $(#[$doc])*
            pub const $name: Self = Self { dimension: &$dimension, symbol: $symbol, size: $size };
        )+}
    };
}

units! {
    /// No unit.
    NUMBER = NUMBER, "", 1.0;
    /// A share, of which 1 is the whole.
    SHARE = SHARE, "", 1.0;
    /// A share, of which 100 is the whole.
    PERCENT = SHARE, "%", 0.01;
    /// A voltage gain.
    GAIN = GAIN, "V/V", 1.0;
    /// Volts.
    VOLTS = VOLTAGE, "V", 1.0;
    /// Millivolts.
    MILLIVOLTS = VOLTAGE, "mV", 1e-3;
    /// Millimetres.
    MILLIMETRES = LENGTH, "mm", 1.0;
    /// Pixels per inch.
    DPI = RESOLUTION, "dpi", 1.0;
    /// Cycles, pixels or steps a second.
    HERTZ = RATE, "Hz", 1.0;
    /// The change of a step rate in a second.
    STEPS_PER_SECOND_SQUARED = ACCELERATION, "steps/s²", 1.0;
    /// Nanoseconds.
    NANOSECONDS = TIME, "ns", 1e-9;
    /// Milliseconds.
    MILLISECONDS = TIME, "ms", 1e-3;
    /// Seconds.
    SECONDS = TIME, "s", 1.0;
    /// Mebibytes.
    MEBIBYTES = SIZE, "MiB", MIB;
    /// The speed of a serial port.
    BAUD = BAUD_RATE, "baud", 1.0;
    /// Millivolts in a millisecond.
    MILLIVOLTS_PER_MILLISECOND = VOLTAGE_RATE, "mV/ms", 1.0;
    /// A share in a millisecond.
    SHARE_PER_MILLISECOND = SHARE_RATE, "", 1.0;
    /// Bits.
    BITS = BITS, "bits", 1.0;
    /// Pixels.
    PIXELS = PIXELS, "pixels", 1.0;
    /// Lines.
    LINES = LINES, "lines", 1.0;
    /// A motor's steps.
    STEPS = STEPS, "steps", 1.0;
}

impl Unit {
    /// Its usual spelling. It is empty for a plain number or share.
    pub fn symbol(self) -> &'static str {
        self.symbol
    }

    /// Reads a number that is bare, or has any unit of the same dimension, in any letter case.
    pub fn parse(self, text: &str) -> Result<f64, BadValue> {
        let refuse = |cause: &str| BadValue::new(format_args!("{} {cause}", quoted(text)));
        let (number, suffix) = crate::number::split(text).map_err(|flaw| match flaw {
            crate::number::Flaw::Malformed => self.mismatch(&quoted(text)),
            crate::number::Flaw::Ambiguous { decimal, grouped } => refuse(&format!(
                "could mean {decimal} or {grouped}; write the one that you mean, with no comma"
            )),
        })?;
        let value = match (suffix, self.find(suffix)) {
            ("", _) => number,
            (_, Some((DECIBELS, _))) => 10f64.powf(number / 20.0),
            // Rounded, so that 8.5 in is the very number that 215.9 mm is.
            (_, Some((_, size))) if size != self.size => rounded(number * size / self.size, 15),
            (_, Some(_)) => number,
            (_, None) => return Err(self.mismatch(&quoted(text))),
        };
        if value.is_finite() { Ok(value) } else { Err(refuse("is too large")) }
    }

    /// The usual spelling and the size of the unit that `suffix` names.
    fn find(self, suffix: &str) -> Option<(&'static str, f64)> {
        let given = suffix.trim_start_matches('-').trim_end_matches('.').to_lowercase();
        let given = given.replace(['\u{b5}', '\u{3bc}'], "u").replace(char::is_whitespace, "");
        // A word may be plural, and a symbol may not: "ms" is never metres.
        let singular = given.strip_suffix('s').filter(|word| word.len() > 2);
        let is_meant = |spelling: &&str| {
            let spelling = spelling.to_lowercase();
            spelling == given || Some(&*spelling) == singular
        };
        let found = self.dimension.units.iter().find(|(all, _)| all.iter().any(is_meant));
        found.map(|&(spellings, size)| (spellings[0], size))
    }

    /// The refusal of something `given` that is no number in this unit.
    pub(crate) fn mismatch(self, given: &str) -> BadValue {
        let others = self.dimension.units.iter().map(|(spellings, _)| spellings[0]);
        let others: Vec<_> = others.filter(|&symbol| symbol != self.symbol).collect();
        let of = if self.symbol.is_empty() { "" } else { " of " };
        let or = if others.is_empty() { "" } else { ", or one with its unit: " };
        BadValue::new(format_args!(
            "{given} is not {}; give a finite number{of}{}{or}{}",
            self.dimension.noun,
            self.symbol,
            others.join(", ")
        ))
    }

    /// A value with its unit, in a few characters however large it is.
    pub fn show(self, value: f64) -> String {
        let (number, symbol) = self.scaled(value);
        format!("{number} {symbol}").trim_end().to_owned()
    }

    /// A range in words, such as `50 to 600 dpi`.
    pub fn show_range(self, range: &RangeInclusive<f64>) -> String {
        let (min, max) = (*range.start(), *range.end());
        let (number, symbol) = self.scaled(min);
        let start = if symbol == self.scaled(max).1 { number } else { self.show(min) };
        format!("{start} to {}", self.show(max))
    }

    fn scaled(self, value: f64) -> (String, &'static str) {
        let (value, symbol) = match value.abs() {
            1e6..1e12 if self == Self::HERTZ => (value / 1e6, "MHz"),
            _ => (value, self.symbol),
        };
        let value = rounded(value, 7) + 0.0;
        let is_plain = value == 0.0 || (1e-9..1e13).contains(&value.abs());
        (if is_plain { value.to_string() } else { format!("{value:e}") }, symbol)
    }

    /// Refuses a `value` outside `range`, and says what would do.
    pub fn check(self, value: f64, range: RangeInclusive<f64>) -> Result<(), BadValue> {
        if range.contains(&value) {
            return Ok(());
        }
        let shown = match self.show(value) {
            // Rounded, it would look like the limit that it has only just passed.
            shown if [range.start(), range.end()].map(|&it| self.show(it)).contains(&shown) => {
                format!("{value} {}", self.symbol).trim_end().to_owned()
            }
            shown => shown,
        };
        let hint = self.likely_meant(value, &range).map(|it| format!(" (did you mean \"{it}\"?)"));
        Err(BadValue::new(format_args!(
            "{shown} is out of range; give {}{}",
            self.show_range(&range),
            hint.unwrap_or_default()
        )))
    }

    /// The same number in a unit that people often have in mind, if that would be in `range`.
    pub fn likely_meant(self, value: f64, range: &RangeInclusive<f64>) -> Option<String> {
        let symbol = [(Self::MILLIVOLTS, "V"), (Self::HERTZ, "MHz"), (Self::SHARE, "%")]
            .into_iter()
            .find_map(|(unit, symbol)| (unit == self).then_some(symbol))?;
        let meant = format!("{} {symbol}", Self::NUMBER.show(value));
        self.parse(&meant).is_ok_and(|value| range.contains(&value)).then_some(meant)
    }
}

fn rounded(number: f64, digits: usize) -> f64 {
    format!("{number:.*e}", digits - 1).parse().unwrap_or(number)
}

/// Text is quoted back, so a huge one must not make a huge message.
pub(crate) fn quoted(text: &str) -> String {
    format!("{:?}", text.trim().chars().take(60).collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_gives_the_very_number_that_would_be_typed_without_it() {
        for (unit, bare, spellings) in [
            (Unit::MILLIMETRES, 215.9, &["8.5in", "8,5 Inches", "8.5\"", "21.59CM", "215.9"][..]),
            (Unit::MILLIMETRES, 0.5, &["500 \u{b5}m", "500\u{39c}M", ".5mm", "0,5"]),
            (Unit::MILLISECONDS, 0.0012, &["1.2us", "1200 ns", "1,2 \u{3bc}s", "1.2e-3 MS"]),
            (Unit::SECONDS, 180.0, &["3min", "180 seconds", "180000ms", "0.05h"]),
            (Unit::NANOSECONDS, 1100.0, &["1.1us", "1 100 ns"]),
            (Unit::HERTZ, 4e6, &["4MHz", "4 mhz", "4000\u{a0}kHz", "4,000,000", "4e6Hz"]),
            (Unit::MILLIVOLTS, -40.0, &["-40mV", "\u{2212}0.04 v", "-40", " -0,040 Volts "]),
            (Unit::DPI, 203.2, &["203.2DPI", "8 px/mm"]),
            (Unit::SHARE, 0.07, &["7%", "7 percent", "0.07"]),
            (Unit::PERCENT, 60.0, &["60%", "+60 %", "60"]),
            (Unit::GAIN, 10.0, &["20dB", "10 V/V", "10x"]),
            (Unit::BITS, 16.0, &["16-bit", "16 bits"]),
            (Unit::MEBIBYTES, 2048.0, &["2 GiB"]),
            (Unit::STEPS_PER_SECOND_SQUARED, 1e4, &["10000 steps/s^2", "10 kHz/s"]),
        ] {
            for text in spellings {
                assert_eq!(unit.parse(text), Ok(bare), "{text}");
            }
        }
    }

    #[test]
    fn what_is_no_number_of_the_dimension_is_refused() {
        for text in ["5ms", "5 dpi", "5%", "5dB", "", "mm", "nan", "inf", "1e999", "5 mm 3", "--5"]
        {
            assert!(Unit::MILLIMETRES.parse(text).is_err(), "{text}");
        }
        assert!(Unit::STEPS_PER_SECOND_SQUARED.parse("10kHz").is_err());
        assert_eq!(
            Unit::MILLIVOLTS.parse("4MHz").unwrap_err().to_string(),
            "\"4MHz\" is not a voltage; give a finite number of mV, or one with its unit: V, uV"
        );
        assert_eq!(
            Unit::DPI.parse("1,200dpi").unwrap_err().to_string(),
            "\"1,200dpi\" could mean 1.2 or 1200; write the one that you mean, with no comma"
        );
    }

    #[test]
    fn a_refusal_gives_the_range_and_the_unit_that_was_likely_meant() {
        let says = |unit: Unit, value, range| unit.check(value, range).unwrap_err().to_string();
        assert_eq!(
            says(Unit::HERTZ, 4.0, 100.0..=1e9),
            "4 Hz is out of range; give 100 Hz to 1000 MHz (did you mean \"4 MHz\"?)"
        );
        assert_eq!(says(Unit::NUMBER, 1e300, 0.1..=10.0), "1e300 is out of range; give 0.1 to 10");
        assert_eq!(
            says(Unit::PERCENT, 100.000_000_1, 0.0..=100.0),
            "100.0000001 % is out of range; give 0 to 100 %"
        );
    }
}
