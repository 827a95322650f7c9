//! What `afescan check` says of a board's timing, and of files that were right for the first format.

use std::process::{Command, Output};

use afescan::afe::Profile;
use afescan::board::Board;
use afescan::calibration::Conditions;
use afescan::units::Hertz;

const TCD1708D: &str = "sim-ht82v24 sensor=tcd1708d exposure.min=1";
const TCD1304: &str = "sim-ht82v42 sensor=tcd1304 chip.mode={} light={kind=\"lamp\",pins=[\"LAMP\"]} \
                       capture.bridge.pixel-rate=500000";

/// A built-in board's name, then overrides.
fn board(words: &str) -> Result<Board, String> {
    let words: Vec<_> = words.split_whitespace().collect();
    Board::load(words[0], &words[1..]).map_err(|error| error.to_string())
}

fn profile(words: &str) -> Profile {
    Profile::new(&board(words).unwrap()).unwrap()
}

fn check(words: &str, more: &[&str]) -> Output {
    let mut words = words.split_whitespace();
    let mut command = Command::new(env!("CARGO_BIN_EXE_afescan"));
    command.arg("check").args(words.next()).args(words.flat_map(|word| ["--set", word]));
    command.args(more).output().unwrap()
}

#[test]
fn what_is_known_to_be_wrong_is_a_warning_with_the_cure() {
    let gpio = "capture.kind=gpio";
    let copied = "sim-ht82v24 sensor.pixels=7450 sensor.outputs=odd-even sensor.inputs=[red,green]";
    for (board, more, key, words) in [
        (TCD1708D, gpio, "capture.gpio.sensor-reset", "name its pin"),
        (TCD1708D, gpio, "capture.gpio.sensor-clamp", "name its pin"),
        (TCD1708D, "capture.bridge.pixel-rate=1e6", "exposure.min", "3.82 ms"),
        (TCD1708D, "sensor.clocks-per-pixel=2", "sensor.clocks-per-pixel", "has 1"),
        (TCD1304, gpio, "capture.kind", "t2 (from sensor-gate falls to sensor-start rises"),
        (TCD1304, gpio, "capture.kind", "`stream`"),
        (
            TCD1304,
            "capture.bridge.pixel-rate=1e5",
            "capture.bridge.pixel-rate",
            "keeps every limit",
        ),
        ("sim-ht82v48", gpio, "capture.kind", "45 to 55 %"),
        ("sim-ht82v24", "motion.home-tolerance=-1", "motion.home-tolerance", "negative"),
        ("sim-ht82v24", "light.strobe=true", "light.strobe", "only `gpio`"),
        ("sim-ht82v36", "sensor.max-pixel-rate=4", "sensor.max-pixel-rate", "in hertz"),
        (copied, "", "sensor", "description = \"tcd1708d\""),
    ] {
        let warnings = profile(&format!("{board} {more}")).warnings;
        let is_given = warnings.iter().any(|it| it.key == key && it.cause.contains(words));
        assert!(is_given, "{board} {more}: {warnings:?}");
    }
    let wired = "capture.kind=gpio capture.gpio.sensor-reset=RS capture.gpio.sensor-clamp=CP";
    let coupled = format!("{TCD1304} chip.mode.sampling=sha");
    for right in [TCD1708D, &coupled, &format!("{TCD1708D} {wired}"), "sim-ht82v36"] {
        assert_eq!(profile(right).warnings, [], "{right}");
    }
}

#[test]
fn the_default_sampling_follows_the_sensor() {
    assert_eq!(profile(TCD1708D).mode["sampling"].to_string(), "cds");
    let held = profile(TCD1304);
    assert_eq!((held.mode["sampling"].to_string(), held.caveat), ("sha".to_owned(), None));
    for forced in ["chip.mode.sampling=cds", "chip.mode.reset-clamp=true"] {
        let caveat = profile(&format!("{TCD1304} {forced}")).caveat.unwrap();
        assert!(caveat.contains("no reset level"), "{caveat}");
    }
}

#[test]
fn every_chip_keeps_its_limits_at_its_highest_rate() {
    for words in [
        "sim-ht82v16",
        "sim-ht82v16 chip.mode.channels=1",
        "sim-ht82v24",
        "sim-ht82v24 chip.mode.channels=2",
        "sim-ht82v24 chip.mode.channels=1",
        "sim-ht82v36",
        "sim-ht82v36 chip.mode.sampling=cds",
        "sim-ht82v42",
        "sim-ht82v42 chip.mode.mode=3",
        "sim-ht82v48 chip.mode.msps=60",
    ] {
        let profile = profile(words);
        let (top, waveform) = (profile.max_pixel_rate, &profile.waveform);
        assert_eq!(waveform.at_rate(top).broken().next(), None, "{words}");
        assert!(waveform.at_rate(Hertz(4.0 * top.0)).broken().next().is_some(), "{words}");
    }
}

#[test]
fn a_description_that_cannot_be_played_is_refused() {
    for (change, words) in [
        ("pixel=[\"video\"]", "the clock must move"),
        ("pixel=[\"1 clock\"]", "one \"video\""),
        ("pixel=[\"clock rises\",\"video\"]", "finds that line there already"),
        ("pixel=[\"clock falls\",\"video\"]", "must leave `clock`"),
        ("pixel=[\"1 clock\",\"video, reset rises\"]", "a step of its own"),
        ("gate=[\"strat rises\"]", "did you mean \"start rises\""),
        ("gate=[\"900 clocks\"]", "1 to 64"),
        ("limits=[{from=\"gate falls\",to=\"video\",min=1}]", "neither in the gate"),
        ("limits=[{from=\"clock falls\",to=\"video\",min=9,max=1}]", "give 9 to"),
    ] {
        let overrides = ["sensor=tcd1708d", &format!("sensor.clocking.{change}")];
        let error = Board::load("sim-ht82v24", &overrides).unwrap_err().to_string();
        assert!(error.contains(words), "{change}: {error}");
    }
}

#[test]
fn what_check_prints_is_the_same_board() {
    for words in [TCD1708D, TCD1304] {
        let printed = String::from_utf8(check(words, &[]).stdout).unwrap();
        assert_eq!(Board::from_toml(&printed).unwrap(), board(words).unwrap());
    }
}

#[test]
fn the_timing_is_drawn_for_outside_tools() {
    let folder = tempfile::tempdir().unwrap();
    let [vcd, svg, png] =
        ["t.vcd", "t.SVG", "t.png"].map(|name| folder.path().join(name).display().to_string());
    let words = format!("{TCD1708D} capture.bridge.pixel-rate=1e6 name=a<&b");
    assert!(check(&words, &["--timing", &vcd, "--timing", &svg]).status.success());

    // sigrok counts the edges: one reset for each of the 3797 pixels and the 24 periods after them.
    let count = |wire: &str| {
        let decoder = format!("counter:data={wire}:data_edge=rising");
        let arguments = ["-I", "vcd:downsample=10", "-i", &vcd, "-P", &decoder];
        let text = Command::new("sigrok-cli").args(arguments).output().unwrap().stdout;
        String::from_utf8(text).unwrap().split_whitespace().last().unwrap().to_owned()
    };
    assert_eq!(["sensor_start", "sensor_reset", "adc_clock"].map(count), ["1", "3821", "7642"]);

    let text = std::fs::read_to_string(&svg).unwrap();
    let picture = roxmltree::Document::parse(&text).unwrap();
    let labels: Vec<_> = picture.descendants().filter_map(|node| node.text()).collect();
    assert!(["sensor-reset", "sensor-clamp", "video"].iter().all(|it| labels.contains(it)));

    let refused = check(&words, &["--timing", &png]);
    assert!(String::from_utf8_lossy(&refused.stderr).contains(".svg or .vcd"));
    assert!(!refused.status.success() && !std::path::Path::new(&png).exists());
}

/// Each checksum is from a calibration that the first release stored for that board.
#[test]
fn a_stored_calibration_outlives_new_keys_and_corrected_descriptions() {
    for (words, checksum, holds) in [
        ("sim-ht82v16", 843988775, true),
        ("sim-ht82v24", 318915796, true),
        ("sim-ht82v36", 2796221520, true),
        ("sim-ht82v42", 1555847523, true),
        ("sim-ht82v48", 1656545231, true),
        ("sim-ht82v24 sensor=tcd1708d", 4089815006, true),
        ("sim-ht82v24 chip.mode.format=wm-8x2", 741231470, true),
        ("sim-ht82v16 sensor=m118-232c3 light.kind=lamp", 2229908651, true),
        ("sim-ht82v16 sensor=m118-232c3 capture.kind=gpio", 1690694461, false),
        ("sim-ht82v42 sensor=pi227", 4171322781, true),
        (
            "sim-ht82v42 sensor=tcd1304 capture.bridge.pixel-rate=5e5 chip.mode.sampling=sha",
            1623719004,
            true,
        ),
        ("sim-ht82v42 sensor=tcd1304 capture.bridge.pixel-rate=5e5", 1142339027, false),
    ] {
        let (board, profile) = (board(words).unwrap(), profile(words));
        let stored = Conditions { board: checksum, manual: Vec::new() };
        assert_eq!(stored.are_those_of(&board, &profile), holds, "{words}");
    }
}
