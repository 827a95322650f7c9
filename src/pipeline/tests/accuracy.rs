//! Documents whose truth is known, through a sensor with uneven pixels.

use afescan_client::{ColorMode, Side};
use fastrand::Rng;
use fearless_simd::Level;

use super::case::{Case, millimetres};

/// The page of a document, in fractions of white.
fn scan(case: &Case, light: impl Fn(usize, f64) -> f64, error: impl FnMut(i64) -> f64) -> Vec<f64> {
    let page = case.page(Level::new(), Side::Front, &case.expose(light, error));
    let samples = super::samples(&page, &case.settings.page_info(Side::Front));
    samples.into_iter().map(|sample| f64::from(sample) / 65_535.0).collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// Even noise of up to `peak` codes.
fn noise(peak: f64) -> impl FnMut(i64) -> f64 {
    let mut rng = Rng::with_seed(7);
    move |_| peak * (2.0 * rng.f64() - 1.0)
}

#[test]
fn black_grey_and_white_come_out_flat_at_any_resolution() {
    let mut case = Case::plain(240);
    for resolution in [600, 599, 300, 173, 50] {
        case.settings.resolution = resolution;
        for grey in [0.0, 0.18, 1.0] {
            let page = scan(&case, |_, _| grey, |_| 0.0);
            let worst = page.iter().map(|it| (it - grey).abs()).fold(0.0, f64::max);
            assert!(worst <= 3.5 / 65_535.0, "{grey} is off by {worst} at {resolution} dpi");
        }
    }
}

#[test]
fn raw_levels_are_the_converters_own() {
    let mut case = Case::plain(100);
    case.settings.raw = true;
    let page = scan(&case, |_, _| 1.0, |_| 0.0);
    let green = page[..300].iter().skip(1).step_by(3).map(|it| (it * 65_535.0).round() as u16);
    assert_eq!(green.collect::<Vec<_>>(), case.shading.taps[1].white);
}

#[test]
fn offset_and_staggered_rows_see_an_edge_in_one_place() {
    const EDGE: f64 = 50.3;
    let mut case = Case::plain(24);
    (case.board.sensor.row_offsets, case.board.sensor.stagger) = ([0.0, 12.25, 24.5], 3.6);
    case.board.sensor.reversed = true;
    case.settings.height = millimetres(120.0);
    for resolution in [600, 450, 300, 137, 50] {
        case.settings.resolution = resolution;
        let page = scan(&case, |_, top| (EDGE - top).clamp(0.0, 1.0), |_| 0.0);
        // The white above the edge, summed down a column, is the edge's distance from the top.
        let row = case.settings.page_info(Side::Front).width as usize * 3;
        for sample in 0..row {
            let edge: f64 = page[sample..].iter().step_by(row).sum();
            let error = edge - EDGE * f64::from(resolution) / 600.0;
            assert!(error.abs() < 0.01, "sample {sample} is {error} off at {resolution} dpi");
        }
    }
}

#[test]
fn noise_is_averaged_before_it_is_clipped() {
    let mut case = Case::plain(600);
    (case.settings.resolution, case.settings.mode) = (50, ColorMode::Gray);
    case.settings.height = millimetres(24.0);
    // The noise is five times the distance to the end of the scale. Clipping it would add 0.4 %.
    for grey in [0.005, 0.995] {
        let bias = mean(&scan(&case, |_, _| grey, noise(1200.0))) - grey;
        assert!(bias.abs() < 0.0003, "{grey} is off by {bias}");
    }
}

#[test]
fn a_drifting_black_is_followed_without_bands() {
    let mut case = Case::plain(1200);
    case.settings.height = millimetres(300.0);
    let mut noise = noise(100.0);
    let page = scan(&case, |_, _| 0.1, |position| 500.0 + position as f64 / 8.0 + noise(position));
    let rows: Vec<_> = page.chunks(3600).map(|row| (mean(row) - 0.1) * 65_535.0).collect();
    assert!(rows.iter().all(|error| error.abs() < 25.0), "{rows:?}");
    // The 32 masked pixels of single lines would put steps of 12 codes rms between rows.
    let steps: Vec<_> = rows.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).collect();
    assert!(mean(&steps).sqrt() < 2.5, "{rows:?}");
}

#[test]
fn a_defect_at_the_edge_of_a_crop_is_filled_from_both_sides() {
    let mut case = Case::plain(200);
    (case.settings.left, case.settings.width) = (millimetres(100.0), millimetres(4.0));
    for tap in &mut case.shading.taps {
        tap.defects = vec![99, 100];
        tap.white[100] = tap.dark[100];
    }
    let page = scan(&case, |column, _| column as f64 / 200.0, |_| 0.0);
    assert!((page[0] - 0.5).abs() < 1e-4, "{}", page[0]);
}
