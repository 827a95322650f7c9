//! Board files as people write them, right and wrong.

use std::fs;

use super::*;

const CLEAN: &str = include_str!("../../config/boards/sim-ht82v24.toml");

fn error_of(text: &str) -> String {
    Board::from_toml(text).unwrap_err().to_string()
}

fn error_with(overrides: &[&str]) -> String {
    Board::load("sim-ht82v24", overrides).unwrap_err().to_string()
}

fn line_of(needle: &str) -> usize {
    CLEAN.lines().position(|line| line.starts_with(needle)).unwrap() + 1
}

#[test]
fn a_printed_board_means_the_same() {
    for name in built_in_boards() {
        let board = Board::load(name, &[]).unwrap();
        assert_eq!(board.name, name);
        assert_eq!(Board::from_toml(&board.to_toml()).unwrap(), board);
    }
}

#[test]
fn spelling_of_names_does_not_matter() {
    let sloppy = (CLEAN.replace("read-back", "Read_Back").replace("[chip]", "[CHIP]"))
        .replace("\"stream\"", "\"Stream\"")
        .replace("\"ht82v24\"", "\"HT82V24\"")
        .replace("\"green\"", "\"GREEN\"");
    assert_eq!(Board::from_toml(&sloppy).unwrap(), Board::from_toml(CLEAN).unwrap());
}

#[test]
fn an_unknown_key_gets_its_line_and_the_nearest_name() {
    let error = error_of(&CLEAN.replace("trailing", "trialing"));
    assert!(error.starts_with(&format!("board:{}: sensor: ", line_of("trailing"))), "{error}");
    assert!(error.ends_with("(did you mean \"trailing\"?)"), "{error}");
}

#[test]
fn a_wrong_value_gets_its_line_and_cause() {
    let line = line_of("pixels");
    assert_eq!(
        error_of(&CLEAN.replace("pixels = 5104", "pixels = -1")),
        format!("board:{line}: sensor.pixels: -1 pixels is negative, which this cannot be"),
    );
    assert_eq!(
        error_of(&CLEAN.replace("pixels = 5104", "pixels = 70000")),
        format!("board:{line}: sensor.pixels: 70000 is out of range; give 1 to 65536"),
    );
    assert!(error_of(&CLEAN.replace("= 5104", "= 5,104")).starts_with(&format!("board:{line}: ")));
}

#[test]
fn a_key_with_its_unit_gives_the_very_board_that_a_bare_number_does() {
    for (key, bare, typed) in [
        ("control.speed", "4000000", "4MHz"),
        ("capture.bridge.pixel-rate", "1500000", "1,5 mhz"),
        ("capture.bridge.timeout", "0.25", "250ms"),
        ("capture.bridge.command-baud", "115200", "115.2 kbaud"),
        ("capture.gpio.call-time", "0.0013", "1.3\u{b5}s"),
        ("exposure.initial", "4.1", "4100 us"),
        ("chip.reference", "2500", "2.5V"),
        ("sensor.dpi", "1200", "1200DPI"),
        ("sensor.row-offsets", "[0, 4.5, 9]", "[0, 4.5 lines, 9 lines]"),
        ("sensor.colour-matrix", "[[1,0,0],[0,1,0],[0,0,1]]", "[['1',0,0],[0,1,0],[0,0,1]]"),
        ("area.width", "203.2", "8in"),
        ("area.margin", "12", "12px"),
        ("motion.motor.acceleration", "20000", "20000 steps/s\u{b2}"),
        ("motion.strip-reflectance", "0.88", "88%"),
        ("calibration.assumed-bow", "-0.007", "-0,7 %"),
        ("light.idle-timeout", "300", "5min"),
        ("light.strobe", "true", "Yes"),
        ("limits.spool-mib", "1024", "1GiB"),
        ("sim.seed", "7", "'7'"),
        ("sim.document-dpi", "150", "150 dpi"),
        ("sim.sensor.bow", "0.015", "1,5%"),
        ("sim.sensor.dark-current", "2", "2 V/s"),
        ("sim.faults.dark-offset", "-40", "-40mV"),
    ] {
        let load = |value: &str| Board::load("sim-ht82v24", &[&format!("{key}={value}")]).unwrap();
        assert_eq!(load(typed), load(bare), "{key}");
        assert_ne!(load(typed), Board::from_toml(CLEAN).unwrap(), "{key}");
    }
}

#[test]
fn a_wrong_unit_gets_its_key_its_line_and_the_cure() {
    let with = |value: &str| error_of(&CLEAN.replace("dpi = 600", &format!("dpi = {value}")));
    let place = format!("board:{}: ", line_of("dpi"));
    let error = with("\"600 mm\"");
    assert!(error.starts_with(&format!("{place}sensor.dpi: \"600 mm\" is not a res")), "{error}");
    assert!(with("\"1,200\"").contains("could mean 1.2 or 1200"));
    for bare in ["600dpi", "600 dpi", "600,5"] {
        let error = with(bare);
        assert!(error.starts_with(&place), "{error}");
        assert!(error.ends_with(&format!("needs quotes, as in \"{bare}\"")), "{error}");
    }
    assert!(error_with(&["motion.motor.acceleration=10kHz"]).contains("not an acceleration"));
}

#[test]
fn a_number_in_the_wrong_unit_gets_a_hint() {
    assert!(error_with(&["sensor.saturation=2"]).ends_with("(did you mean \"2 V\"?)"));
    assert!(error_with(&["light.change-limit=10"]).ends_with("(did you mean \"10 %\"?)"));
    let warnings = |argument| Board::load("sim-ht82v24", &[argument]).unwrap().warnings();
    let slip = &warnings("chip.reference=2.5")[0];
    assert!(slip.key == "chip.reference" && slip.cause.ends_with("write \"2.5 V\""), "{slip}");
    for argument in ["chip.reference=0", "chip.reference=50", "chip.reference=2.5V"] {
        assert_eq!(warnings(argument), [], "{argument}");
    }
}

#[test]
fn two_spellings_of_one_key_are_ambiguous() {
    let error = error_of(&CLEAN.replace("read-back = true", "read-back = true\nread_back = false"));
    assert!(error.contains("\"read-back\" is also given, in another spelling"), "{error}");
}

#[test]
fn a_newer_format_is_named_before_its_unknown_keys() {
    let error = error_of(&CLEAN.replace("format = 1", "format = 2\nnovelty = true"));
    assert!(error.ends_with("this afescan reads formats up to 1, not 2"), "{error}");
}

#[test]
fn overrides_take_toml_values_and_bare_words() {
    let overrides =
        ["capture.kind=gpio", "sim.seed=0x10", "name=7", "sim.document=[a b.png, c.jpg]"];
    let board = Board::load("SIM_HT82V24", &overrides).unwrap();
    assert_eq!((board.capture.kind, board.name.as_str()), (CaptureKind::Gpio, "7"));
    let sim = board.sim.unwrap();
    assert_eq!((sim.seed, sim.document), (16, vec!["a b.png".into(), "c.jpg".into()]));
}

#[test]
fn a_bad_override_is_quoted() {
    assert!(error_with(&["sim.sed=1"]).starts_with("--set sim.sed=1: sim: the key \"sed\""));
    assert!(error_with(&["sim.seed"]).contains("expected KEY=VALUE"));
    assert!(error_with(&["exposure.max=nan"]).contains("not a finite number"));
    assert!(error_with(&["name.first=x"]).contains("not a table"));
}

#[test]
fn rules_name_the_key_to_change() {
    for (argument, expected) in [
        ("switches.cover=HOME", "switches.cover: line \"HOME\" is also given as `motion.home`"),
        (
            "area.height=400",
            "motion.travel: the sensor's last row leaves the area only at 415.9 mm",
        ),
        ("sensor.outputs=odd-even", "sensor.inputs: these outputs need two inputs, not 3"),
        ("control.kind=gpio", "control.clock: this is missing, and a `gpio` port needs it"),
        (
            "motion.home={chip=\"x\"}",
            "motion.home: give either `name`, or both `chip` and `offset`",
        ),
        ("name=../etc", "name: a name has 1 to 64 characters"),
    ] {
        let error = error_with(&[argument]);
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_named_sensor_can_be_amended() {
    let board = Board::load("sim-ht82v24", &["sensor=TCD1708D", "sensor.dpi=1200"]).unwrap();
    assert_eq!((board.sensor.periods(), board.sensor.dpi), (3797, 1200));
    let board = Board::load("sim-ht82v36", &["sensor={description=\"tcd1304\"}"]).unwrap();
    assert_eq!(board.sensor.periods(), 3694);
}

#[test]
fn paths_in_a_file_are_relative_to_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("board.toml");
    fs::write(&path, format!("{CLEAN}document = \"page.png\"\n")).unwrap();
    let sim = Board::load(path.to_str().unwrap(), &["sim.trace=t.vcd"]).unwrap().sim.unwrap();
    assert_eq!(sim.document, [folder.path().join("page.png")]);
    assert_eq!(sim.trace, Some("t.vcd".into()));
}

#[test]
fn an_endless_file_is_refused() {
    let error = Board::load("/dev/zero", &[]).unwrap_err().to_string();
    assert_eq!(error, "cannot read /dev/zero: it is larger than the limit of 1 MiB");
}
