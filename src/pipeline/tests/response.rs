//! A sensor with bow and lag gives the page that one without them would.

use afescan_client::{ColorMode, Gamma};
use fastrand::Rng;
use fearless_simd::Level;
use proptest::prelude::*;

use super::case::Case;
use super::{levels, samples, seeded};
use crate::pipeline::{Error, Layout, Shading, TapShading};

/// Rounding of the flawed codes, of the correction and of the gains, in codes of the page.
const TOLERANCE: u16 = 24;

/// What a sensor with the bow and lag of `shading` makes of `lines`, in floating point.
///
/// It has been looking at the first line for a while.
fn spoil(layout: &Layout, shading: &Shading, lines: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let mut charges = vec![vec![0.0; layout.active.len()]; layout.taps.len() / layout.phases];
    let spoil = |line: &Vec<u8>| {
        let mut spoilt = line.clone();
        for (index, (tap, levels)) in layout.taps.iter().zip(&shading.taps).enumerate() {
            let (bow, lag) = (f64::from(levels.bow), f64::from(levels.lag));
            for (pixel, code) in layout.samples(line, tap, layout.active.clone()).enumerate() {
                let (charge, dark) =
                    (&mut charges[index / layout.phases][pixel], f64::from(levels.dark[pixel]));
                *charge = 0.95 * (f64::from(code) - dark) + lag * *charge;
                let signal = *charge + 4.0 * bow * *charge * (1.0 - *charge / 65_536.0);
                let period = layout.active.start + pixel;
                layout.put(&mut spoilt, tap, period, (dark + signal).round() as u16);
            }
        }
        spoilt
    };
    [&lines[0]; 4].into_iter().chain(lines).map(spoil).collect::<Vec<_>>().split_off(4)
}

proptest! {
    #![proptest_config(seeded(if cfg!(target_arch = "x86_64") { 120 } else { 30 }))]

    #[test]
    fn bow_and_lag_come_out_alike_on_every_processor(seed: u64) {
        let (mut straight, rng) = (Case::random(seed), &mut Rng::with_seed(seed));
        prop_assume!(straight.bus.lanes[0].bits == 16);
        let settings = &mut straight.settings;
        (settings.raw, settings.depth, settings.gamma) = (false, 16, Gamma::Linear);
        if settings.mode == ColorMode::Lineart {
            settings.mode = ColorMode::Gray;
        }
        straight.board.sensor.color_matrix = None;

        let (layout, mut flawed) = (straight.layout(), straight.clone());
        for tap in &mut flawed.shading.taps {
            (tap.bow, tap.lag) = (0.04 * rng.f32() - 0.015, 0.04 * rng.f32());
        }
        let white = spoil(&layout, &flawed.shading, &straight.expose(|_, _| 1.0, |_| 0.0)[..1]);
        for (tap, levels) in layout.taps.iter().zip(&mut flawed.shading.taps) {
            levels.white = layout.samples(&white[0], tap, layout.active.clone()).collect();
        }
        let checks = |column: usize, top: f64| (column as f64 * 0.37 + top * 0.61).rem_euclid(1.0);
        let lines = straight.expose(checks, |_| 0.0);
        let spoilt = spoil(&layout, &flawed.shading, &lines);

        for &side in &straight.sides {
            let info = straight.settings.page_info(side);
            let page = flawed.page(Level::new(), side, &spoilt);
            let due = samples(&straight.page(Level::new(), side, &lines), &info);
            let worst = samples(&page, &info).into_iter().zip(due).map(|(a, b)| a.abs_diff(b)).max();
            prop_assert!(worst <= Some(TOLERANCE), "{worst:?}");
            for level in levels() {
                prop_assert!(flawed.page(level, side, &spoilt) == page, "{:?}", level);
            }
        }
    }
}

#[test]
fn a_response_that_no_sensor_has_is_refused() {
    let damages: [fn(&mut TapShading); 5] = [
        |tap| tap.bow = f32::NAN,
        |tap| tap.bow = -0.3,
        |tap| tap.lag = 1.0,
        |tap| (tap.lag, tap.dark) = (0.01, vec![0; 3]),
        |tap| (tap.bow, tap.white) = (0.01, vec![0; 99]),
    ];
    for damage in damages {
        let mut case = Case::plain(24);
        damage(&mut case.shading.taps[1]);
        let made = case.pipeline(Level::new(), case.sides[0]);
        assert!(matches!(made, Err(Error::ForeignShading(_))));
    }
}

#[test]
fn the_greatest_bow_and_lag_overflow_nothing() {
    for bow in [-TapShading::MAX_BOW, TapShading::MAX_BOW] {
        let mut case = Case::plain(64);
        for (tap, dark) in case.shading.taps.iter_mut().zip([0, 30_000, u16::MAX]) {
            (tap.bow, tap.lag, tap.dark) = (bow, TapShading::MAX_LAG, vec![dark; 64]);
        }
        let page = case.page(Level::new(), case.sides[0], &case.noise(1));
        assert_eq!(page.len() as u64, case.settings.page_info(case.sides[0]).bytes());
    }
}
