//! The pipeline against a plain reference, and against pages whose truth is known.

mod accuracy;
pub mod case;
mod reference;
mod response;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use case::Case;

/// The vector instruction sets of this processor that the pipeline has code for.
fn levels() -> Vec<Level> {
    let best = Level::new();
    #[cfg(target_arch = "x86_64")]
    let lesser = [
        best.as_sse2().map(Level::Sse2),
        best.as_sse4_2().map(Level::Sse4_2),
        best.as_avx2().map(Level::Avx2),
    ];
    #[cfg(not(target_arch = "x86_64"))]
    let lesser = [None];
    lesser.into_iter().flatten().chain([best]).collect()
}

/// The same cases on every run.
pub fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// The samples of a page, with lineart's black as 0 and its white as 1.
fn samples(page: &[u8], info: &PageInfo) -> Vec<u16> {
    let bit = |row: &[u8], x: usize| u16::from(row[x / 8] << (x % 8) & 0x80 == 0);
    match info.depth {
        16 => page.as_chunks().0.iter().map(|&bytes| u16::from_le_bytes(bytes)).collect(),
        8 => page.iter().map(|&byte| byte.into()).collect(),
        _ => (page.chunks(info.bytes_per_line()))
            .flat_map(|row| (0..info.width as usize).map(move |x| bit(row, x)))
            .collect(),
    }
}

proptest! {
    // Other processors are emulated, at a thirtieth of the speed.
    #![proptest_config(seeded(if cfg!(target_arch = "x86_64") { 300 } else { 120 }))]

    #[test]
    fn every_bus_format_decodes_as_it_does_nibble_by_nibble(seed: u64, is_reversed: bool) {
        let case = Case::random(seed);
        let (layout, line) = (case.layout(), &case.noise(seed)[0]);
        let periods = seed as usize % layout.active.end..layout.active.end;
        for tap in &layout.taps {
            let mut expected: Vec<_> = layout.samples(line, tap, periods.clone()).collect();
            if is_reversed {
                expected.reverse();
            }
            for level in levels() {
                let mut decoded = vec![0; periods.len()];
                decode::Decoder::new(level, &layout, &[tap], periods.clone(), is_reversed)
                    .decode(line, &mut decoded);
                prop_assert_eq!(&decoded, &expected, "{:?} {:?}", level, layout.bus);
            }
        }
    }

    #[test]
    fn every_page_is_the_reference_page_to_within_rounding(seed: u64) {
        let case = Case::random(seed);
        let lines = case.noise(seed);
        for &side in &case.sides {
            let info = case.settings.page_info(side);
            let page = case.page(Level::new(), side, &lines);
            prop_assert_eq!(page.len() as u64, info.bytes());
            let bounds = reference::bounds(&case, side, &lines);
            for (index, (sample, bounds)) in samples(&page, &info).iter().zip(bounds).enumerate() {
                prop_assert!(bounds.contains(sample), "{index}: {sample} {bounds:?} {info:?}");
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn every_instruction_set_gives_the_same_bytes(seed: u64) {
        let case = Case::random(seed);
        let lines = case.noise(seed);
        let expected = case.page(Level::baseline(), Side::Front, &lines);
        for level in levels() {
            prop_assert!(case.page(level, Side::Front, &lines) == expected, "{level:?}");
        }
    }
}

#[test]
fn a_sweep_covers_the_offset_rows_and_no_more() {
    let mut case = Case::plain(5104);
    case.settings.resolution = 300;
    (case.settings.top, case.settings.height) = (25.4, 25.4);
    case.board.sensor.row_offsets = [0.0, 12.25, 24.5];
    case.board.sensor.stagger = 4.0;
    assert_eq!(case.sweep(), Sweep { first: 600, stride: 1, lines: 629 });

    (case.settings.preview, case.settings.resolution) = (true, 200);
    assert_eq!(case.sweep(), Sweep { first: 601, stride: 3, lines: 210 });
}

#[test]
fn a_sweep_stops_at_the_end_of_the_area() {
    let mut case = Case::plain(5104);
    (case.settings.resolution, case.settings.height) = (50, 297.0);
    // 585 rows at 50 dpi are 7020 lines, and the area has 7015.7.
    assert_eq!(case.sweep().lines, 7016);
}

#[test]
fn shading_of_another_sensor_is_refused() {
    let mut case = Case::plain(64);
    case.shading.taps[1].white.pop();
    let refusal = case.pipeline(Level::new(), Side::Front).err();
    assert_eq!(refusal, Some(Error::ForeignShading(case.shading.taps[1].id)));
    assert_eq!(case.pipeline(Level::new(), Side::Back).err(), Some(Error::NoSuchSide));
}

#[test]
fn rows_too_far_apart_to_hold_are_refused() {
    let mut case = Case::plain(65_536);
    (case.board.sensor.row_offsets, case.board.sensor.stagger) = ([0.0, 0.0, 512.0], 512.0);
    assert!(matches!(case.pipeline(Level::new(), Side::Front), Err(Error::TooLarge(_))));
}

#[test]
fn a_line_of_the_wrong_length_makes_no_row() {
    let case = Case::plain(64);
    let mut pipeline = case.pipeline(Level::new(), Side::Front).unwrap();
    let (line, mut rows) = (vec![0; case.layout().line_bytes()], Vec::new());
    pipeline.push(&line[1..], &mut rows);
    assert_eq!(rows.len(), 0);
    pipeline.push(&line, &mut rows);
    assert_eq!(rows.len(), 64 * 6);
}
