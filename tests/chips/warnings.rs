//! Wiring that the first examples advised, and that real parts do not bear.

use afescan::afe::Profile;
use afescan::board::Board;

const FIRST: &str = "capture.bridge.contract=1";

/// The keys that are warned about in a file of the repository, with some overrides.
fn warned(file: &str, overrides: &str) -> Vec<String> {
    let path = format!("{}/{file}.toml", env!("CARGO_MANIFEST_DIR"));
    let board = Board::load(&path, &overrides.split_whitespace().collect::<Vec<_>>()).unwrap();
    Profile::new(&board).unwrap().warnings.into_iter().map(|warning| warning.key).collect()
}

#[test]
fn each_has_a_warning_that_its_cure_ends() {
    let fast = format!("{FIRST} capture.spi.speed=16e6 capture.spi.mode=0");
    let clamped = format!("{FIRST} sensor.reset-level=true");
    for (example, wrong, key, cure) in [
        ("v16", "control.load=GPIO8", "control.load", r#"control.load={chip="gpio",offset=8}"#),
        ("v16", &fast, "capture.spi.speed", "capture.spi.speed=10e6"),
        (
            "v48",
            "capture.bridge.command=/dev/serial0",
            "capture.bridge.command",
            "capture.bridge.command=/dev/ttyS0",
        ),
        (
            "v24",
            "motion.motor.enable.name=GPIO4",
            "motion.motor.enable",
            "motion.motor.enable.name=GPIO3",
        ),
        ("v42", FIRST, "chip.mode.sampling", "chip.mode.sampling=sha"),
        ("v42", &clamped, "capture.bridge.holds-clamp", "capture.bridge.holds-clamp=true"),
        ("v42", &clamped, "capture.bridge.holds-clamp", "capture.bridge.contract=2"),
    ] {
        let file = format!("config/boards/pi-ht82{example}");
        assert_eq!(warned(&file, wrong), [key]);
        assert_eq!(warned(&file, &format!("{wrong} {cure}")), [""; 0], "{cure}");
    }
}

#[test]
fn boards_that_are_right_have_none() {
    let examples = ["v16", "v24", "v24-gpio", "v36", "v42", "v48"]
        .map(|name| format!("config/boards/pi-ht82{name}"));
    let built_in =
        ["v16", "v24", "v36", "v42", "v48"].map(|name| format!("config/boards/sim-ht82{name}"));
    let kernel = ["v24", "v36", "v42"].map(|name| format!("tests/kernel/boards/{name}"));
    for file in examples.iter().chain(&built_in).chain(&kernel) {
        assert_eq!(warned(file, ""), [""; 0], "{file}");
    }
}
