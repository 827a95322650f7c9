//! A page worked out the slow way: one sample at a time, in floating point, from all the lines.

use std::ops::RangeInclusive;

use afescan_client::{ColorMode, Gamma, Settings, Side};

use super::case::Case;
use crate::pipeline::{Color, Tap};

/// How far fixed point may stray, as a fraction of white, on lines of full-scale noise.
const SHADED_TOLERANCE: f64 = 16.0 / 65_535.0;
const RAW_TOLERANCE: f64 = 4.0 / 65_535.0;

/// For each sample of the page, the values that rounding may give.
pub fn bounds(case: &Case, side: Side, lines: &[Vec<u8>]) -> Vec<RangeInclusive<u16>> {
    let (layout, settings) = (case.layout(), &case.settings);
    let colors = layout.colors(side);
    let planes: Vec<_> = colors.iter().map(|&color| plane(case, side, color, lines)).collect();
    let tolerance = if settings.raw { RAW_TOLERANCE } else { SHADED_TOLERANCE };
    let matrix = case.board.sensor.color_matrix.filter(|_| !settings.raw && colors.len() == 3);
    let pixel = |index: usize| {
        let mut pixel: Vec<f64> = planes.iter().map(|plane| plane[index]).collect();
        if let Some(matrix) = matrix {
            pixel = matrix.iter().map(|weights| mean(weights.iter().zip(&pixel))).collect();
        }
        if settings.mode == ColorMode::Color {
            return pixel;
        }
        let shares =
            colors.iter().map(|it| &[0.2126, 0.7152, 0.0722][it.map_or(0, |c| c as usize)]);
        vec![mean(shares.zip(&pixel))]
    };
    (0..planes[0].len())
        .flat_map(pixel)
        .map(|light| encode(settings, light - tolerance)..=encode(settings, light + tolerance))
        .collect()
}

fn mean<'a>(terms: impl Iterator<Item = (&'a f64, &'a f64)> + Clone) -> f64 {
    let total: f64 = terms.clone().map(|(weight, _)| weight).sum();
    terms.map(|(weight, value)| weight * value).sum::<f64>() / total
}

/// The mean of `cells` from `start` to `end`, or the last cell if that is all beyond them.
fn area_mean(cells: &[f64], start: f64, end: f64) -> f64 {
    if start >= cells.len() as f64 {
        return cells[cells.len() - 1];
    }
    let overlap = |cell: usize| (end.min(cell as f64 + 1.0) - start.max(cell as f64)).max(0.0);
    let overlaps: Vec<f64> = (0..cells.len()).map(overlap).collect();
    mean(overlaps.iter().zip(cells))
}

/// The linear light of one colour at each pixel of the page.
fn plane(case: &Case, side: Side, color: Option<Color>, lines: &[Vec<u8>]) -> Vec<f64> {
    let (layout, sweep, settings) = (case.layout(), case.sweep(), &case.settings);
    let mut columns: Vec<_> = (layout.taps_in(side, color).into_iter())
        .flat_map(|tap| (0..layout.active.len()).map(move |index| (tap.column(index), tap, index)))
        .collect();
    columns.sort_by_key(|&(column, ..)| column);
    let seen = |&(column, tap, index): &(usize, &Tap, usize)| {
        let levels = case.shading.tap(tap.id).unwrap();
        let light = lines.iter().map(|line| {
            let code = |period| layout.samples(line, tap, period).next().map(f64::from);
            let raw = code(layout.active.start + index..layout.active.end).unwrap();
            let masked = code(layout.masked.clone());
            let drift = masked.map_or(0.0, |it| it - f64::from(levels.masked.unwrap()));
            let (dark, white) = (f64::from(levels.dark[index]), f64::from(levels.white[index]));
            if settings.raw { raw / 65_535.0 } else { (raw - drift - dark) / (white - dark) }
        });
        let is_defect = !settings.raw && levels.defects.contains(&index);
        (!is_defect).then(|| (light.collect::<Vec<_>>(), case.offset(tap, column)))
    };
    let columns: Vec<_> = columns.iter().map(seen).collect();

    let (info, (left, top)) = (settings.page_info(side), settings.origin());
    let pitch = f64::from(case.board.sensor.dpi) / f64::from(settings.resolution);
    // Noise is clipped at the ends of the scale only if nothing is done with it after shading.
    let is_final = pitch == 1.0
        && (layout.colors(side).len() == 1
            || settings.mode == ColorMode::Color && case.board.sensor.color_matrix.is_none());
    let headroom = if is_final { 0.0 } else { 1.0 / 16.0 };
    let mut page = Vec::new();
    for y in top..top + info.height {
        let row = columns.iter().map(|column| {
            let (light, offset) = column.as_ref()?;
            // A line's middle is half a line past its position, and it stands for a whole stride.
            let line = |y: u32| {
                (f64::from(y) * pitch + offset - sweep.first as f64 - 0.5) / sweep.stride as f64
                    + 0.5
            };
            Some(area_mean(light, line(y), line(y + 1)).clamp(-headroom, 1.0 + headroom))
        });
        let row = fill(&row.collect::<Vec<_>>());
        let column = |x: u32| f64::from(x) * pitch + case.board.area.margin as f64;
        page.extend((left..left + info.width).map(|x| area_mean(&row, column(x), column(x + 1))));
    }
    page
}

/// Draws a straight line across each gap.
fn fill(row: &[Option<f64>]) -> Vec<f64> {
    let known = |x: usize| row[x].map(|value| (x as f64, value));
    let value = |x: usize| match ((0..=x).rev().find_map(known), (x..row.len()).find_map(known)) {
        (Some((x0, v0)), Some((x1, v1))) if x0 < x1 => v0 + (v1 - v0) * (x as f64 - x0) / (x1 - x0),
        (left, right) => left.or(right).unwrap().1,
    };
    (0..row.len()).map(value).collect()
}

fn encode(settings: &Settings, light: f64) -> u16 {
    let light = light.clamp(0.0, 1.0);
    let value = match settings.page_info(Side::Front).gamma {
        Gamma::Linear => light,
        Gamma::Power(power) => light.powf(1.0 / power),
        Gamma::Srgb if light < 0.04045 / 12.92 => light * 12.92,
        Gamma::Srgb => light.powf(1.0 / 2.4) * 1.055 - 0.055,
    };
    match settings.mode {
        ColorMode::Lineart => (value * 100.0 >= settings.threshold).into(),
        _ => (value * f64::from((1 << settings.depth) - 1)).round() as u16,
    }
}
