//! Applying calibration to one plane: dark level, pixel response and defects.

use std::ops::Range;

use fearless_simd::{Level, dispatch};

use super::black::BlackTracker;
use super::light::relight;
use super::row::Row;
use super::{Error, Layout, Shading, Tap};

/// The greatest gain of a pixel, over that of the plane's median one. It bounds the loss of
/// precision that one blind pixel can cause, as a plane's gains share an exponent.
const MAX_GAIN_RATIO: f64 = 16.0;

/// The codes that stand for black and white after shading.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Scale {
    /// The code of black.
    pub black: u16,
    /// What the codes above black must be multiplied by for white to be 65535.
    pub stretch: f64,
}

impl Scale {
    /// For samples that will not be averaged again.
    pub const FULL: Self = Self { black: 0, stretch: 1.0 };

    /// Leaves a sixteenth of white free at each end, so that noise is averaged before it is clipped.
    pub const HEADROOM: Self = Self { black: 3641, stretch: 1.125 };
}

/// The correction of the columns of one plane.
pub(super) struct FlatField {
    level: Level,
    black: u16,
    /// The dark level of each column at calibration, and with today's drift.
    calibrated_dark: Vec<u16>,
    dark: Row,
    /// The gain of each column, below 2¹⁵, with `gain_bits` after the point.
    gains: Row,
    gain_bits: u32,
    /// A row as it would have been under the light of the calibration.
    relit: Row,
    drifts: Vec<Drift>,
    fills: Vec<Fill>,
}

/// The drift of one tap, and the columns that it moves.
struct Drift {
    tracker: BlackTracker,
    columns: Range<usize>,
    step: usize,
    applied: i16,
}

/// A defective column, and the nearest good ones on each side.
struct Fill {
    column: usize,
    left: usize,
    right: usize,
}

impl FlatField {
    /// The correction of `columns` of the plane that `taps` make up.
    pub fn new(
        level: Level,
        layout: &Layout,
        taps: &[&Tap],
        shading: &Shading,
        columns: Range<usize>,
        scale: Scale,
    ) -> Result<Self, Error> {
        let pixels = layout.active.len();
        let width = pixels * taps.len();
        let (mut dark, mut swings) = (vec![0; width], vec![0; width]);
        let mut is_defect = vec![false; width];
        let mut drifts = Vec::new();
        for tap in taps {
            let levels = shading.tap(tap.id).filter(|levels| levels.fits(pixels));
            let levels = levels.ok_or(Error::ForeignShading(tap.id))?;
            for (index, (&black, &white)) in levels.dark.iter().zip(&levels.white).enumerate() {
                dark[tap.column(index)] = black;
                swings[tap.column(index)] = white.saturating_sub(black).max(1);
            }
            levels.defects.iter().for_each(|&index| is_defect[tap.column(index)] = true);
            let tracker = levels.masked.and_then(|it| BlackTracker::new(level, layout, tap, it));
            drifts.extend(tracker.and_then(|tracker| Drift::new(tracker, tap, pixels, &columns)));
        }

        let (gains, gain_bits) = fixed_gains(&swings, &is_defect, scale);
        let row = |values: &[u16]| {
            let mut row = Row::new(columns.len());
            row.samples_mut()[..columns.len()].copy_from_slice(&values[columns.clone()]);
            row
        };
        Ok(Self {
            level,
            black: scale.black,
            calibrated_dark: dark[columns.clone()].to_vec(),
            dark: row(&dark),
            gains: row(&gains),
            gain_bits,
            relit: Row::new(columns.len()),
            drifts,
            fills: fills(&is_defect[columns]),
        })
    }

    /// Takes in the masked pixels of a raw `line`.
    pub fn track_black(&mut self, line: &[u8]) {
        self.drifts.iter_mut().for_each(|drift| drift.tracker.update(line));
    }

    /// Corrects a row of the converter's levels, with the `light` gains of even and odd columns.
    pub fn apply(&mut self, raw: &Row, light: Option<[u16; 2]>, out: &mut Row) {
        let out = out.samples_mut();
        dispatch!(self.level, _ => {
            for drift in &mut self.drifts {
                drift.apply(&self.calibrated_dark, self.dark.samples_mut());
            }
            if let Some(gains) = light {
                relight(raw.samples(), self.dark.samples(), gains, self.relit.samples_mut());
            }
            self.shade(if light.is_some() { &self.relit } else { raw }.samples(), out);
        });
        for &Fill { column, left, right } in &self.fills {
            let (from_left, from_right) = (column.abs_diff(left), column.abs_diff(right));
            let sum =
                u64::from(out[left]) * from_right as u64 + u64::from(out[right]) * from_left as u64;
            let distance = (from_left + from_right) as u64;
            out[column] = ((sum + distance / 2) / distance) as u16;
        }
    }

    #[inline(always)]
    fn shade(&self, raw: &[u16], out: &mut [u16]) {
        let (bits, black) = (self.gain_bits, i32::from(self.black));
        let half = (1 << bits) / 2;
        let corrections = self.dark.samples().iter().zip(self.gains.samples());
        for ((out, &raw), (&dark, &gain)) in out.iter_mut().zip(raw).zip(corrections) {
            let light = ((i32::from(raw) - i32::from(dark)) * i32::from(gain) + half) >> bits;
            *out = (light + black).clamp(0, 0xFFFF) as u16;
        }
    }
}

impl Drift {
    /// `None` if none of the tap's `pixels` lies in `crop`.
    fn new(tracker: BlackTracker, tap: &Tap, pixels: usize, crop: &Range<usize>) -> Option<Self> {
        let own = (0..pixels).map(|index| tap.column(index)).filter(|it| crop.contains(it));
        let columns = own.clone().min()? - crop.start..own.max()? + 1 - crop.start;
        Some(Self { tracker, columns, step: tap.column_step.unsigned_abs(), applied: 0 })
    }

    #[inline(always)]
    fn apply(&mut self, calibrated: &[u16], dark: &mut [u16]) {
        let drift = self.tracker.drift();
        if std::mem::replace(&mut self.applied, drift) == drift {
            return;
        }
        let (up, down) = (drift.max(0).unsigned_abs(), drift.min(0).unsigned_abs());
        let pairs = dark[self.columns.clone()].iter_mut().zip(&calibrated[self.columns.clone()]);
        let shift = |(dark, calibrated): (&mut u16, &u16)| {
            *dark = calibrated.saturating_add(up).saturating_sub(down);
        };
        match self.step {
            1 => pairs.for_each(shift),
            step => pairs.step_by(step).for_each(shift),
        }
    }
}

/// The gains that take `swings` to white, and how many bits of them are after the point.
fn fixed_gains(swings: &[u16], is_defect: &[bool], scale: Scale) -> (Vec<u16>, u32) {
    let limit = f64::from(i16::MAX);
    let gain = |swing: u16| f64::from(u16::MAX) / scale.stretch / f64::from(swing);
    let good = swings.iter().zip(is_defect).filter(|(_, is_defect)| !**is_defect);
    let mut good: Vec<u16> = good.map(|(&swing, _)| swing).collect();
    good.sort_unstable();
    let greatest = match (good.first(), good.get(good.len() / 2)) {
        (Some(&least), Some(&median)) => gain(least).min(gain(median) * MAX_GAIN_RATIO),
        _ => 1.0,
    };
    let bits = (0..=15).rev().find(|bits| greatest * f64::from(1 << bits) <= limit).unwrap_or(0);
    let fixed = |&swing: &u16| (gain(swing) * f64::from(1 << bits)).round().min(limit) as u16;
    (swings.iter().map(fixed).collect(), bits)
}

/// How to fill each defect. At an edge, the one good neighbour serves for both sides.
fn fills(is_defect: &[bool]) -> Vec<Fill> {
    let mut fills = Vec::new();
    let mut start = 0_usize;
    for run in is_defect.chunk_by(|a, b| a == b) {
        let end = start + run.len();
        let (before, after) = (start.checked_sub(1), (end < is_defect.len()).then_some(end));
        if let (true, Some(left), Some(right)) = (run[0], before.or(after), after.or(before)) {
            fills.extend((start..end).map(|column| Fill { column, left, right }));
        }
        start = end;
    }
    fills
}
