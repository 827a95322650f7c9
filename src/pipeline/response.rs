//! Taking a sensor's bow and lag out of each line, before anything is averaged.
//!
//! Codes go in, and the codes that a straight sensor with no lag would have given come out.

use std::ops::Range;

use fearless_simd::{Level, dispatch};

use super::black::BlackTracker;
use super::plane::Plane;
use super::{Layout, Shading, Tap, TapId, TapShading};

/// The bits after the point of a bow, times four, and of a lag.
const BOW_BITS: u32 = 14;
const LAG_BITS: u32 = 15;

/// The correction of the planes of one side.
pub(super) struct Response {
    level: Level,
    planes: Vec<Correction>,
    /// Whether the planes are read out one after another, and so leave their charge to each other.
    are_in_turn: bool,
    is_first_line: bool,
}

/// That of one plane. Lists have an entry for each column.
struct Correction {
    dark: Vec<u16>,
    bows: Vec<i16>,
    lags: Vec<i16>,
    taps: Vec<Drift>,
    /// The straight signals of this line, and of the one before.
    signals: Vec<i32>,
    earlier: Vec<i32>,
}

/// The drift of one tap's black, and its columns with their calibrated dark levels.
struct Drift {
    tracker: BlackTracker,
    columns: Vec<(usize, u16)>,
    applied: i16,
}

impl Response {
    /// The correction of `columns` of the planes with these taps. The `shading` must fit them.
    pub fn new(
        level: Level,
        layout: &Layout,
        planes: &[Vec<&Tap>],
        shading: &Shading,
        columns: Range<usize>,
    ) -> Self {
        let plane = |taps: &Vec<&Tap>| Correction::new(level, layout, taps, shading, &columns);
        Self {
            level,
            planes: planes.iter().map(plane).collect(),
            are_in_turn: layout.phases > 1,
            is_first_line: true,
        }
    }

    /// Corrects what the `planes` have stored of the raw `line` with that `number`.
    pub fn apply(&mut self, number: u64, line: &[u8], planes: &mut [Plane]) {
        let is_first_line = std::mem::take(&mut self.is_first_line);
        for (own, plane) in self.planes.iter_mut().zip(&mut *planes) {
            own.track_black(line);
            std::mem::swap(&mut own.signals, &mut own.earlier);
            dispatch!(self.level, _ => own.straighten(plane.line_mut(number)));
            if is_first_line {
                // What came before was taken at the same place, or next to it.
                own.earlier.copy_from_slice(&own.signals);
            }
        }
        for (index, plane) in planes.iter_mut().enumerate() {
            let before = match (self.are_in_turn, index) {
                (false, _) => &self.planes[index].earlier,
                (true, 0) => &self.planes[self.planes.len() - 1].earlier,
                (true, _) => &self.planes[index - 1].signals,
            };
            dispatch!(self.level, _ => self.planes[index].clear(before, plane.line_mut(number)));
        }
    }
}

impl Correction {
    fn new(
        level: Level,
        layout: &Layout,
        taps: &[&Tap],
        shading: &Shading,
        crop: &Range<usize>,
    ) -> Self {
        let width = crop.len();
        let mut plane = Self {
            dark: vec![0; width],
            bows: vec![0; width],
            lags: vec![0; width],
            taps: Vec::new(),
            signals: vec![0; width],
            earlier: vec![0; width],
        };
        for (tap, levels) in taps.iter().filter_map(|tap| Some((tap, shading.tap(tap.id)?))) {
            let own =
                levels.dark.iter().enumerate().map(|(index, &dark)| (tap.column(index), dark));
            let own = own.filter(|(column, _)| crop.contains(column));
            let columns: Vec<_> = own.map(|(column, dark)| (column - crop.start, dark)).collect();
            for &(column, dark) in &columns {
                plane.dark[column] = dark;
                (plane.bows[column], plane.lags[column]) = (fixed_bow(levels), fixed_lag(levels));
            }
            let tracker = levels.masked.and_then(|it| BlackTracker::new(level, layout, tap, it));
            plane.taps.extend(tracker.map(|tracker| Drift { tracker, columns, applied: 0 }));
        }
        plane
    }

    /// A black that has drifted is not signal. A few codes of it are not worth a pass.
    fn track_black(&mut self, line: &[u8]) {
        const SLACK: u16 = 8;
        for Drift { tracker, columns, applied } in &mut self.taps {
            tracker.update(line);
            if tracker.drift().abs_diff(*applied) > SLACK {
                *applied = tracker.drift();
                for &(column, dark) in &*columns {
                    self.dark[column] = dark.saturating_add_signed(*applied);
                }
            }
        }
    }

    #[inline(always)]
    fn straighten(&mut self, codes: &[u16]) {
        let columns = self.signals.iter_mut().zip(codes).zip(self.dark.iter().zip(&self.bows));
        for ((signal, &code), (&dark, &bow)) in columns {
            *signal = straight(code, dark, bow);
        }
    }

    #[inline(always)]
    fn clear(&self, before: &[i32], codes: &mut [u16]) {
        let signals = self.signals.iter().zip(before);
        let columns = codes.iter_mut().zip(signals).zip(self.dark.iter().zip(&self.lags));
        for ((code, (&signal, &before)), (&dark, &lag)) in columns {
            *code = cleared(signal, before, dark, lag);
        }
    }
}

/// The levels that the correction makes of those in `shading`, on a line of so many `phases`.
pub(super) fn corrected(shading: &Shading, phases: usize) -> Shading {
    let signals = |tap: &TapShading| -> Vec<i32> {
        let levels = tap.white.iter().zip(&tap.dark);
        levels.map(|(&white, &dark)| straight(white, dark, fixed_bow(tap))).collect()
    };
    let tap = |tap: &TapShading| {
        let phase = (tap.id.phase % phases + phases - 1) % phases;
        let before = signals(shading.tap(TapId { phase, ..tap.id }).unwrap_or(tap));
        let pixels = signals(tap).into_iter().zip(before).zip(&tap.dark);
        let white = |((own, before), &dark)| cleared(own, before, dark, fixed_lag(tap));
        let mut white: Vec<_> = pixels.map(white).collect();
        // Levels that do not fit each other must still be seen not to.
        white.extend(tap.white.iter().skip(white.len()));
        TapShading { white, ..tap.clone() }
    };
    Shading { taps: shading.taps.iter().map(tap).collect() }
}

fn fixed_bow(tap: &TapShading) -> i16 {
    let bow = tap.bow.clamp(-TapShading::MAX_BOW, TapShading::MAX_BOW);
    (4.0 * bow * (1 << BOW_BITS) as f32).round() as i16
}

fn fixed_lag(tap: &TapShading) -> i16 {
    (tap.lag.clamp(0.0, TapShading::MAX_LAG) * (1 << LAG_BITS) as f32).round() as i16
}

/// The straight signal that gives `code`, once a parabola is added which is zero in the dark and
/// at full scale. Each round makes the error smaller by four times the bow.
#[inline(always)]
fn straight(code: u16, dark: u16, bow: i16) -> i32 {
    let signal = i32::from(code) - i32::from(dark);
    let improve = |guess: i32| {
        let parabola = ((guess >> 1) * ((0x1_0000 - guess) >> 1)) >> 14;
        let bend = (parabola.max(-0xFFFF) * i32::from(bow) + (1 << BOW_BITS) / 2) >> BOW_BITS;
        (signal - bend).clamp(-0xFFFF, 0xFFFF)
    };
    improve(improve(improve(signal)))
}

/// The code of a `signal`, less what the one `before` it left behind.
#[inline(always)]
fn cleared(signal: i32, before: i32, dark: u16, lag: i16) -> u16 {
    let ghost = (before * i32::from(lag) + (1 << LAG_BITS) / 2) >> LAG_BITS;
    (signal - ghost + i32::from(dark)).clamp(0, 0xFFFF) as u16
}
