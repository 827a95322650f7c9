//! Light that fades, ripples or flickers gives a page that is right, or says how far off it is.

use std::fs::File;
use std::io::{Cursor, Read};

use afescan::recording::Replay;
use afescan_client::ErrorKind;
use afescan_test_support::picture::{Picture, linear, mean, relative_spread};
use futures_executor::block_on;
use serde_json::json;

use crate::rig::{BOARDS, Rig, Scanned, assert_fails, caller, small_board};

const GREY: f64 = 118.0 / 255.0;
const RIPPLE: &str = "sim.light.ripple=0.01";
const FLICKER: &str = "sim.light.flicker=0.0075";
const FADE: [&str; 2] = ["sim.light.fade=0.04", "sim.light.fade-time=10"];
const FREE: &str = "capture.bridge.pacing=free-running";
/// With no noise, what is left in a page is the light's doing.
const CLEAN: &str = "sim.flaws=false";

/// A flat page, as the share by which each row of each colour is off.
struct Flat {
    errors: Vec<f64>,
    warnings: Vec<String>,
}

impl Flat {
    fn scan(rig: &Rig, lines: usize) -> Self {
        let Scanned { pages, warnings, .. } = rig.scan_flat(GREY, lines, json!({})).unwrap();
        // A colour row that is a fraction of a line off sees past the ends of the page.
        let rows = (0..3).flat_map(|channel| pages[0].row_means(channel)[1..lines - 1].to_vec());
        Self { errors: rows.map(|row| row / linear(GREY) - 1.0).collect(), warnings }
    }

    fn worst(&self) -> f64 {
        self.errors.iter().fold(0.0, |worst, error| error.abs().max(worst))
    }

    fn bands(&self) -> f64 {
        relative_spread(&self.errors.iter().map(|error| 1.0 + error).collect::<Vec<_>>())
    }

    /// Checks that its one warning has these `words`, and a figure that is true but not wild.
    #[track_caller]
    fn assert_warned(&self, words: &str) {
        let [warning] = &self.warnings[..] else { panic!("{:?}", self.warnings) };
        let figure = warning.strip_prefix("the page may be off by up to ").unwrap();
        let said = figure.split(' ').next().unwrap().parse::<f64>().unwrap() / 100.0;
        assert!(warning.contains(words), "{warning}");
        assert!((self.worst()..self.worst() + 0.02).contains(&said), "{}: {warning}", self.worst());
    }
}

#[test]
fn ripple_leaves_no_bands() {
    let cases = BOARDS.iter().zip([50, 60, 50, 60, 50]).map(|(board, mains)| (*board, mains, ""));
    for (board, mains, pacing) in
        cases.chain([("sim-ht82v24", 60, FREE), ("sim-ht82v42", 50, FREE)])
    {
        let mains = format!("sim.light.mains={mains}.03");
        let mut overrides = vec![RIPPLE, &mains, pacing];
        overrides.retain(|it| !it.is_empty());
        let rig = Rig::small(board, &overrides);
        let flat = Flat::scan(&rig, 300);
        // Noise alone gives the rows of so short a sensor 0.08 %, and 0.1 % at 8 bits.
        let limit = if board == "sim-ht82v48" { 0.0014 } else { 0.0011 };
        assert!(flat.bands() < limit && flat.warnings.is_empty(), "{board}: {}", flat.bands());
        let raw = &rig.scan_flat(GREY, 100, json!({ "raw": true })).unwrap().pages[0];
        assert!(relative_spread(&raw.row_means(1)) > 0.002, "{board}");
    }
}

#[test]
fn ripple_is_found_in_a_photograph_and_when_lines_come_in_step_with_it() {
    let psnr =
        |more: &[&str]| Rig::small("sim-ht82v42", &[&[CLEAN], more].concat()).copy_photograph();
    // Left in, 0.6 % rms of linear light is about 0.15 % of white in sRGB, or 57 dB.
    assert!(psnr(&[RIPPLE]) > 62.0, "{}", psnr(&[RIPPLE]));

    // A line takes 5 ms of exposure, and about as long to read out.
    let in_step = ["exposure.fixed=true", "exposure.initial=5", "capture.bridge.pixel-rate=68800"];
    let rig = Rig::small(
        "sim-ht82v24",
        &[&[CLEAN, RIPPLE, "sim.light.mains=50.03"], &in_step[..]].concat(),
    );
    assert!(Flat::scan(&rig, 600).bands() < 0.0005);
}

#[test]
fn a_long_exposure_is_made_whole_periods() {
    for (mains, due) in [("sim.light.mains=50", 10.0), ("sim.light.mains=60", 1e3 / 120.0)] {
        let rig = Rig::small("sim-ht82v24", &[RIPPLE, mains, "sim.faults.lamp-level=0.45"]);
        assert!((rig.calibrate().unwrap().taps[0].exposure_ms.0 - due).abs() < 1e-6, "{mains}");
    }
    let stated = Rig::small("sim-ht82v24", &[FREE, "light.mains=50", "sim.faults.lamp-level=0.45"]);
    assert_eq!(stated.calibrate().unwrap().taps[0].exposure_ms.0, 10.0);
}

#[test]
fn a_white_margin_shows_the_light_on_every_line() {
    for (board, margin) in
        [("sim-ht82v16", "sim.strip.margin=1"), ("sim-ht82v42", "sim.strip.margin=0.85")]
    {
        let overrides = [&FADE[..], &[CLEAN, RIPPLE, FLICKER, "area.margin=60", margin]].concat();
        let flat = Flat::scan(&Rig::small(board, &overrides), 600);
        assert!(flat.bands() < 0.0005 && flat.warnings.is_empty(), "{board}: {}", flat.bands());
    }
    let rig = Rig::small("sim-ht82v24", &["area.margin=60", "sim.faults.lamp-drift=-0.1"]);
    let flat = Flat::scan(&rig, 600);
    // The light falls by 6 %, and noise alone takes the worst row half a percent off.
    assert!(flat.worst() < 0.008 && flat.warnings.is_empty(), "{}", flat.worst());
}

#[test]
fn a_margin_that_is_nearly_as_white_as_the_strip_is_not_taken_to_be_just_that() {
    // The margin is a quarter of the line, and its own flare lightens the page.
    let veil = 0.015 / 4.0 * (1.0 / linear(GREY) - 1.0);
    for (flaw, due) in [("sim.sensor.flare=0.015", veil), ("sim.strip.margin=0.99", 0.0)] {
        let drifting = ["sim.light.fade=0.04", "sim.light.flicker=0.002"];
        let overrides = [&drifting[..], &[CLEAN, "area.margin=60", flaw]].concat();
        let mut flat = Flat::scan(&Rig::small("sim-ht82v24", &overrides), 300);
        flat.errors.iter_mut().for_each(|error| *error -= due);
        assert!(flat.worst() < 0.004 && flat.warnings.is_empty(), "{flaw}: {}", flat.worst());
    }
}

#[test]
fn what_a_page_scatters_into_the_margin_is_not_taken_for_the_light() {
    let bands: fn(usize) -> f64 = |y| [0.95, 0.3][y / 40 % 2];
    let ramp: fn(usize) -> f64 = |y| 0.95 - y as f64 / 900.0;
    for shade in [bands, ramp] {
        let scan = |light: &[&str]| {
            let flaws = [CLEAN, "sim.sensor.flare=0.02", "sim.strip.margin=0.99"];
            let rig = Rig::small("sim-ht82v24", &[&flaws, light].concat());
            let page = Picture::from_fn(180, 600, |_, y, _| shade(y));
            rig.load(&[&page]);
            let linear = json!({ "depth": 16, "gamma": "linear" });
            let Scanned { pages, warnings, .. } = rig.scan(&[rig.framing(&page), linear]).unwrap();
            assert_eq!(warnings, [""; 0]);
            pages[0].row_means(1)
        };
        // The page's own flare is the same in both, but a margin of 6 pixels is not read.
        let unfollowed = scan(&["area.margin=6", "sensor.pixels=186"]);
        let followed = scan(&["area.margin=60"]);
        // That flare is the margin's 0.99 and the page's level, by their shares of the line.
        let own = |row: f64, margin: f64| (row - 0.02 * 0.99 * margin) / (1.0 - 0.02 * margin);
        for (y, (row, due)) in followed.into_iter().zip(unfollowed).enumerate().skip(1).take(598) {
            let off = own(row, 60.0 / 240.0) / own(due, 6.0 / 186.0) - 1.0;
            assert!(off.abs() < 0.003, "{y}: {off}");
        }
    }
}

#[test]
fn a_conveyor_is_corrected_by_its_margin_and_without_one_gives_no_figure() {
    let dimmed = |margin, level| {
        let keys = ["motion.kind=continuous", CLEAN, "sim.light.fade=0.04", margin];
        let rig = Rig::small("sim-ht82v24", &keys);
        rig.calibrate().unwrap();
        rig.set_faults(|faults| faults.lamp_level = Some(level));
        Flat::scan(&rig, 200)
    };
    let (slightly, much) = (dimmed("area.margin=60", 0.98), dimmed("area.margin=60", 0.85));
    assert!(slightly.worst() < 0.003 && slightly.warnings.is_empty(), "{}", slightly.worst());
    assert!(much.worst() < 0.003, "{}", much.worst());
    let is_told = |it: &str| it.contains("by -15.") && it.contains("light-tolerance");
    assert!(matches!(&much.warnings[..], [it] if is_told(it)), "{:?}", much.warnings);
    let Flat { warnings, .. } = dimmed("area.margin=0", 0.85);
    let is_told = |it: &str| it.contains("cannot be seen") && !it.contains('%');
    assert!(matches!(&warnings[..], [it] if is_told(it)), "{warnings:?}");
}

#[test]
fn a_conveyor_looks_at_the_belt_ahead_of_the_page_or_else_asks_for_a_white_card() {
    let calibrate = |origin| {
        let rig = Rig::small("sim-ht82v24", &["motion.kind=continuous", FREE, origin]);
        let busy = |x, y, _| if (x / 30 + y / 5) % 3 == 0 { 0.3 } else { 1.0 };
        rig.load(&[&Picture::from_fn(240, 200, busy)]);
        let warnings = rig.calibrate().unwrap().warnings;
        // Nothing is stored of the light that a later page would be warned of.
        assert_eq!(rig.scan(&[json!({ "height": 2 })]).unwrap().warnings, warnings);
        warnings
    };
    assert_eq!(calibrate("motion.origin=2"), [""; 0]);
    let warnings = calibrate("motion.origin=0");
    assert!(matches!(&warnings[..], [it] if it.contains("plain white card")), "{warnings:?}");
}

#[test]
fn a_margin_that_is_dark_or_narrow_is_not_trusted() {
    let dark = [CLEAN, FLICKER, "area.margin=60", "sim.strip.margin=0.1"];
    Flat::scan(&Rig::small("sim-ht82v42", &dark), 600).assert_warned("must be plain white");
    let narrow = [CLEAN, FLICKER, "area.margin=6"];
    Flat::scan(&Rig::small("sim-ht82v42", &narrow), 600).assert_warned("wider");
}

#[test]
fn a_page_that_covers_the_margin_is_not_taken_for_the_light() {
    // The world has no margin, so the document lies where the scanner expects white.
    let rig = Rig::misled(
        small_board("sim-ht82v24", &["area.margin=60"]),
        &small_board("sim-ht82v24", &[]),
    );
    let ruled = Picture::from_fn(240, 400, |x, y, _| match (x, y / 25 % 3) {
        (60.., _) => GREY,
        (_, shade) => [1.0, 0.95, 0.3][shade],
    });
    rig.load(&[&ruled]);
    let area =
        json!({ "resolution": 600, "width": 7, "height": 16, "depth": 16, "gamma": "linear" });
    let rows = rig.scan(&[area]).unwrap().pages[0].row_means(1);
    assert!(relative_spread(&rows) < 0.0015, "{}", relative_spread(&rows));
}

#[test]
fn a_fade_is_corrected_by_the_strip_before_and_after() {
    // Slow enough that much of it is still to come after calibration.
    let overrides = [FADE[0], "sim.light.fade-time=16", CLEAN, "area.height=60"];
    let flat = Flat::scan(&Rig::small("sim-ht82v42", &overrides), 1400);
    flat.assert_warned("corrected");
    let sent_at_once = Rig::small("sim-ht82v42", &[&overrides[..], &["light.hold=never"]].concat());
    let uncorrected = Flat::scan(&sent_at_once, 1400);
    uncorrected.assert_warned("during the page;");
    assert!(flat.worst() < 0.002 && uncorrected.worst() > 0.015, "{}", flat.worst());
}

#[test]
fn a_drift_that_comes_unforeseen_is_told_and_then_corrected_and_beyond_the_limit_costs_the_page() {
    let rig = Rig::small("sim-ht82v24", &[CLEAN, "sim.faults.lamp-drift=-0.05"]);
    let first = Flat::scan(&rig, 500);
    first.assert_warned("changed by -2.6 %");
    let second = Flat::scan(&rig, 500);
    assert!(second.worst() < first.worst() / 2.0, "{}", second.worst());

    let scan = |more: &[&str]| {
        let rig = Rig::small("sim-ht82v24", &[&["sim.faults.lamp-drift=-0.25"], more].concat());
        rig.scan_flat(GREY, 500, json!({}))
    };
    assert_fails(scan(&[]), ErrorKind::Hardware, &["-12.9 %", "light.change-limit"]);
    assert_eq!(scan(&["light.change-limit=0.15"]).unwrap().warnings.len(), 1);
}

#[test]
fn one_end_of_the_light_that_fades_is_told() {
    let scan = |fade| {
        let rig = Rig::small("sim-ht82v42", &[CLEAN, fade, "sim.light.fade-time=20"]);
        rig.scan_flat(GREY, 700, json!({}))
    };
    let Scanned { warnings, .. } = scan("sim.light.end-fade=0.05").unwrap();
    assert!(matches!(&warnings[..], [it] if it.contains("part of the line")), "{warnings:?}");
    assert_fails(scan("sim.light.end-fade=0.6"), ErrorKind::Hardware, &["light.change-limit"]);
}

#[test]
fn a_lamp_that_fades_or_flickers_is_waited_for_under_a_minute() {
    let slow = ["sim.light.fade=0.04", "sim.light.fade-time=100"];
    for flaws in [&slow[..], &[RIPPLE], &[RIPPLE, FLICKER], &[RIPPLE, FREE]] {
        let wait = Rig::small("sim-ht82v24", flaws).calibrate().unwrap().warm_up_seconds.0;
        assert!((20.0..60.0).contains(&wait), "{flaws:?}: {wait}");
    }
    let warm = Rig::small("sim-ht82v24", &[RIPPLE, "sim.light.warm-up=0"]);
    assert!(warm.calibrate().unwrap().warm_up_seconds.0 < 8.0);
}

#[test]
fn a_followed_page_replays_to_the_same_bytes() {
    for (board, margin) in [("sim-ht82v16", "area.margin=60"), ("sim-ht82v42", "area.margin=0")] {
        let rig = Rig::small(board, &[&FADE[..], &[RIPPLE, margin]].concat());
        let job = rig.begin(&[json!({ "record": true, "depth": 16, "resolution": 400 })]).unwrap();
        let read = |pipe| {
            let mut bytes = Vec::new();
            File::from(pipe).read_to_end(&mut bytes).unwrap();
            bytes
        };
        let recording = job.recording(&caller()).unwrap();
        let page = read(block_on(job.next_page(&caller())).unwrap().0);
        let recording = read(recording);
        block_on(job.wait()).unwrap();
        assert!(recording.windows(4).any(|tag| tag == b"GAIN"));
        let (mut replay, mut again) = (Replay::new(Cursor::new(recording)).unwrap(), Vec::new());
        replay.next_page().unwrap().unwrap().1.read_to_end(&mut again).unwrap();
        assert!(again == page, "{board}");
    }
}

#[test]
fn a_paper_strip_gives_true_greys_and_few_stripes_once_its_reflectance_is_told() {
    let paper = ["sim.strip.reflectance=0.88", "sim.strip.grain=0.015", "area.height=60"];
    let unknown = Rig::small("sim-ht82v24", &paper).scan_flat(GREY, 50, json!({})).unwrap();
    assert!(matches!(&unknown.warnings[..], [it] if it.contains("motion.strip-reflectance")));

    let told = ["motion.strip-reflectance=0.88", "motion.strip-length=40", "motion.origin=45"];
    let rig = Rig::small("sim-ht82v24", &[&paper[..], &told].concat());
    for (level, lines) in [(GREY, 1400), (0.98, 100)] {
        let Scanned { pages, warnings, .. } = rig.scan_flat(level, lines, json!({})).unwrap();
        let columns = pages[0].column_means(1);
        assert!((mean(&columns) / linear(level) - 1.0).abs() < 0.002 && warnings.is_empty());
        assert!(relative_spread(&columns) < 0.0012, "{}", relative_spread(&columns));
    }
}

#[test]
fn a_page_that_is_whiter_than_a_smooth_strip_tells_what_the_strip_reflects() {
    let rig = Rig::small("sim-ht82v42", &["sim.strip.reflectance=0.9"]);
    let warnings = rig.scan_flat(1.0, 100, json!({})).unwrap().warnings;
    assert!(matches!(&warnings[..], [it] if it.contains("to 0.90 or less")), "{warnings:?}");
    assert_eq!(rig.scan_flat(0.9, 100, json!({})).unwrap().warnings, [""; 0]);
}

#[test]
fn a_stored_calibration_keeps_holding_under_real_flaws() {
    for (seed, board) in BOARDS.into_iter().enumerate() {
        let board = small_board(board, &["sim.flaws=real", &format!("sim.seed={seed}")]);
        let first = Rig::new(board.clone());
        first.calibrate().unwrap();
        let (calibration, rig) = (first.calibration(), first.restart(board));
        for _ in 0..2 {
            let warnings = rig.scan_flat(GREY, 100, json!({})).unwrap().warnings;
            assert!(!warnings.iter().any(|warning| warning.contains("dirt")), "{warnings:?}");
            assert!(rig.calibration() == calibration, "{}", rig.scanner.board().name);
        }
    }
}

#[test]
fn dirt_on_the_glass_is_a_speck_on_a_flatbed_and_is_found_in_a_feeder() {
    let flatbed = Rig::small("sim-ht82v24", &[CLEAN, "sim.strip.glass-specks=3"]);
    let Scanned { pages, warnings, .. } = flatbed.scan_flat(GREY, 700, json!({})).unwrap();
    let shaded = pages[0].row_means(1).into_iter().filter(|row| *row < 0.998 * linear(GREY));
    assert!((3..=21).contains(&shaded.count()) && warnings.is_empty());
    let feeder = Rig::small("sim-ht82v48", &["sim.strip.glass-specks=1"]);
    let warnings = feeder.scan_flat(GREY, 50, json!({})).unwrap().warnings;
    assert!(matches!(&warnings[..], [it] if it.contains("dirt")), "{warnings:?}");
}
