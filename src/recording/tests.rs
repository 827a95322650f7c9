//! Recordings that are whole, failed, damaged and hostile.

use std::io::{Cursor, Read};

use afescan_client::{PageInfo, Side};
use fastrand::Rng;
use fearless_simd::Level;
use proptest::prelude::*;

use super::record::Kind;
use super::*;
use crate::board::{Board, built_in_boards};
use crate::pipeline::tests::case::Case;
use crate::pipeline::tests::seeded;

type Pages = Vec<(PageInfo, Vec<u8>)>;

fn sheet(case: &Case) -> Sheet {
    let Case { board, bus, sides, settings, shading } = case.clone();
    Sheet { board, bus, sides, settings, shading: Some(shading), track: None }
}

/// A recording of one sheet with these `lines`.
fn recording(case: &Case, lines: &[Vec<u8>], failure: Option<&str>) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new()).unwrap();
    writer.begin_sheet(&sheet(case)).unwrap();
    writer.lines(&lines.concat()).unwrap();
    writer.end_sheet(failure).unwrap();
    writer.finish().unwrap()
}

/// The pages of a recording, and the error that ended them, if any.
fn replay(file: &[u8]) -> (Pages, Option<String>) {
    let mut pages = Vec::new();
    let mut read = || -> Result<(), Box<dyn std::error::Error>> {
        let mut replay = Replay::new(Cursor::new(file))?;
        while let Some((info, mut rows)) = replay.next_page()? {
            let mut page = Vec::new();
            rows.read_to_end(&mut page)?;
            assert_eq!(page.len() as u64, info.bytes());
            pages.push((info, page));
        }
        Ok(())
    };
    let error = read().err().map(|error| error.to_string());
    (pages, error)
}

/// `file` with the data of its description's records changed, under checksums that fit.
fn forge(file: &[u8], mut change: impl FnMut(Kind, String) -> String) -> Vec<u8> {
    let mut reader = record::Reader::new(Cursor::new(file)).unwrap();
    let mut forged = file[..reader.position() as usize].to_vec();
    for kind in Sheet::RECORDS {
        let header = reader.expect(kind).unwrap();
        let text = String::from_utf8(reader.read(header).unwrap()).unwrap();
        record::write(&mut forged, kind, change(kind, text).as_bytes()).unwrap();
    }
    [&forged, &file[reader.position() as usize..]].concat()
}

/// `text` with one of its numbers replaced by one that invites a mistake.
fn with_odd_number(text: &str, rng: &mut Rng) -> String {
    const ODD: [&str; 12] = [
        "0",
        "1",
        "2",
        "3",
        "7",
        "-1",
        "511",
        "4096",
        "65536",
        "1e300",
        "4294967295",
        "18446744073709551615",
    ];
    let is_numeric = |it: char| it.is_ascii_digit() || it == '.';
    let starts = (text.match_indices(is_numeric).map(|(at, _)| at))
        .filter(|&at| !text[..at].ends_with(is_numeric));
    let start = rng.choice(starts.collect::<Vec<_>>()).unwrap();
    let rest = text[start..].trim_start_matches(is_numeric);
    [&text[..start], ODD[rng.usize(..ODD.len())], rest].concat()
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn replay_gives_the_pages_of_the_scan(seeds: [u64; 2], part in 1..5000_usize) {
        let (mut writer, mut expected) = (Writer::new(Vec::new()).unwrap(), Pages::new());
        for seed in seeds {
            let case = Case::random(seed);
            let lines = case.noise(seed);
            writer.begin_sheet(&sheet(&case)).unwrap();
            lines.concat().chunks(part).for_each(|part| writer.lines(part).unwrap());
            writer.end_sheet(None).unwrap();
            let page = |&side| (case.settings.page_info(side), case.page(Level::new(), side, &lines));
            expected.extend(case.sides.iter().map(page));
        }
        let (pages, error) = replay(&writer.finish().unwrap());
        prop_assert_eq!(error, None);
        prop_assert!(pages == expected);
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_changed_bit_or_a_missing_end_is_refused(seed: u64) {
        let (case, mut rng) = (Case::plain(20), Rng::with_seed(seed));
        let mut file = recording(&case, &case.noise(1), None);
        // Half of the changes go near the ends, where the framing is.
        let near = rng.usize(..24);
        let at = rng.choice([near, file.len() - 1 - near, rng.clone().usize(..file.len())]).unwrap();
        let (pages, error) = replay(&file[..at]);
        prop_assert!(pages.is_empty() && error.is_some(), "cut at {at}");
        file[at] ^= 1 << rng.u8(..8);
        let (pages, error) = replay(&file);
        prop_assert!(pages.is_empty() && error.is_some(), "changed at {at}");
    }

    /// `replay` asserts that each page has the size announced.
    #[test]
    fn a_forged_description_gives_whole_pages_or_an_error(seed: u64) {
        let (case, mut rng) = (Case::random(seed), Rng::with_seed(seed));
        let file = recording(&case, &case.noise(seed), rng.bool().then_some("jam"));
        let target = rng.choice(Sheet::RECORDS).unwrap();
        let forged = forge(&file, |kind, text| {
            if kind == target { with_odd_number(&text, &mut rng) } else { text }
        });
        let (pages, error) = replay(&forged);
        prop_assert!(pages.len() == case.sides.len() || error.is_some());
    }
}

#[test]
fn a_failed_scan_gives_the_rows_that_it_had_and_then_its_reason() {
    let case = Case::plain(20);
    let lines = case.noise(1);
    let (pages, error) = replay(&recording(&case, &lines[..5], Some("paper\x1B[2J jammed")));
    let whole = case.page(Level::new(), Side::Front, &lines);
    assert_eq!((pages[0].0.height, pages[0].1.as_slice()), (5, &whole[..5 * 120]));
    let reason = "the recorded scan failed after 5 of a sheet's 8 lines: paper [2J jammed";
    assert_eq!(error.unwrap(), reason);
}

#[test]
fn a_sheet_that_is_short_or_unfinished_is_not_good() {
    let case = Case::plain(20);
    let (pages, error) = replay(&recording(&case, &case.noise(1)[..5], None));
    assert!(pages.is_empty() && error.unwrap().ends_with("a sheet has 5 of its 8 lines"));

    let mut writer = Writer::new(Vec::new()).unwrap();
    writer.begin_sheet(&sheet(&case)).unwrap();
    let (pages, error) = replay(&writer.finish().unwrap());
    assert!(pages.is_empty() && error.unwrap().ends_with("the sheet was not finished"));
}

#[test]
fn a_scan_that_failed_outside_a_sheet_ends_with_its_error() {
    let case = Case::plain(20);
    let error = Some(ScanError::new(afescan_client::ErrorKind::Jammed, "stuck"));
    let ending = Ending { error, warnings: Vec::new() };
    for sheets in 0..2 {
        let mut writer = Writer::new(Vec::new()).unwrap();
        for _ in 0..sheets {
            writer.begin_sheet(&sheet(&case)).unwrap();
            writer.lines(&case.noise(1).concat()).unwrap();
            writer.end_sheet(None).unwrap();
        }
        let (pages, error) = replay(&writer.finish_with(&ending).unwrap());
        assert_eq!((pages.len(), error.as_deref()), (sheets, Some("stuck")));
    }
}

#[test]
fn an_old_recording_with_no_sheet_is_of_a_scan_that_failed() {
    for version in [1, 2] {
        let mut file = [b"\x89AFE\r\n\x1A\n".as_slice(), &[version, 0, 0, 0]].concat();
        record::write(&mut file, Kind::End, &[]).unwrap();
        assert_eq!(replay(&file).1.unwrap(), "the recorded scan failed before its first sheet");
    }
}

#[test]
fn the_wrong_file_is_named_for_what_it_is() {
    let refusal = |file: &[u8]| replay(file).1.unwrap();
    assert!(refusal(b"P6\n1 1\n255\n...").contains("not an afescan recording"));
    assert!(refusal(b"\x89AFE\r\n\x1A\n\x04\0\0\0").contains("version 4"));
    assert!(refusal(b"\x89AFE\r\n\x1A\n\x01\0\0\0").contains("truncated"));
    let huge = b"\x89AFE\r\n\x1A\n\x01\0\0\0BORD\xFF\xFF\xFF\xFF\0\0\0\0";
    assert!(refusal(huge).contains("beyond its limit of 65536 bytes"));
    let folder = tempfile::tempdir().unwrap();
    assert!(matches!(Replay::open(folder.path()), Err(Error::NotAFile(_))));
}

#[test]
fn a_recorded_board_cannot_make_us_open_a_file() {
    let case = Case::plain(20);
    let file = recording(&case, &case.noise(1), None);
    let naming = "[sensor]\ndescription = \"./no-such-sensor.toml\"\n";
    let forged = forge(&file, |_, text| text.replace("[sensor]\n", naming));
    assert!(forged != file && replay(&forged) == replay(&file));
}

#[test]
fn every_built_in_board_survives_recording() {
    for name in built_in_boards() {
        let board = Board { sim: None, ..Board::load(name, &[]).unwrap() };
        let sheet = Sheet { board, ..sheet(&Case::plain(20)) };
        let mut writer = Writer::new(Vec::new()).unwrap();
        writer.begin_sheet(&sheet).unwrap();
        let mut reader = record::Reader::new(Cursor::new(writer.finish().unwrap())).unwrap();
        assert_eq!(Sheet::read(&mut reader).unwrap(), sheet);
    }
}
