//! The shipped boards, sensors and overlay.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use afescan::board::{Board, Document};
use afescan::summary;
use afescan::transport::Line;

use crate::{files, read, repository};

fn examples() -> Vec<PathBuf> {
    let is_example =
        |path: &PathBuf| path.file_name().unwrap().to_str().unwrap().starts_with("pi-");
    let examples: Vec<_> = files("config/boards").into_iter().filter(is_example).collect();
    assert_eq!(examples.len(), 6);
    examples
}

fn load(path: &Path, overrides: &[&str]) -> Board {
    summary::check(&Document::open(path.to_str().unwrap(), overrides).unwrap()).unwrap()
}

#[test]
fn each_example_fits_a_raspberry_pi_header() {
    // The pins of each controller with one chip select, from the Pi's documentation.
    let controllers: [(&str, &[u8]); 2] =
        [("/dev/spidev0.0", &[8, 9, 10, 11]), ("/dev/ttyAMA0", &[14, 15])];
    for path in examples() {
        let board = load(&path, &[]);
        assert_eq!(board.warnings(), [], "{}", board.name);
        // The overlay takes SPI0's pins whether or not a board uses it.
        let in_use = controllers
            .iter()
            .filter(|(device, _)| device.contains("spi") || read(&path).contains(device));
        let mut taken: BTreeSet<u8> = in_use.flat_map(|(_, pins)| pins.iter().copied()).collect();
        for (key, pin) in board.pins() {
            let Line::Named(name) = &pin.line else { panic!("{key}") };
            let number = name.strip_prefix("GPIO").unwrap().parse().unwrap();
            // GPIO0 and GPIO1 are reserved for a HAT's EEPROM.
            assert!((2..=27).contains(&number) && taken.insert(number), "{}: {key}", board.name);
            // Only GPIO2 and GPIO3 are pulled up firmly from boot. Those above GPIO8 are pulled down.
            let is_power =
                ["light.pins", "motion.motor.enable", "motion.motor.coils", "motion.pick"]
                    .contains(&key);
            assert!(
                !is_power || if pin.active_low { number <= 3 } else { number > 8 },
                "{}: {key} is on at boot",
                board.name
            );
        }
    }
}

#[test]
fn the_overlay_compiles_without_a_warning() {
    let source = repository().join("config/overlays/afescan-pi.dts");
    let output = Command::new("dtc").args(["-@", "-O", "dtb"]).arg(source).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    assert!(output.stdout.starts_with(&[0xD0, 0x0D, 0xFE, 0xED]));
}

#[test]
fn the_reference_names_every_key() {
    let reference = ["board-file", "chips", "simulator", "timing"]
        .map(|page| read(format!("docs/{page}.md")))
        .concat();
    let mut keys = BTreeSet::new();
    let mut values = vec![serde_json::json!(Board::load("sim-ht82v48", &[]).unwrap())];
    while let Some(value) = values.pop() {
        for (key, value) in value.as_object().into_iter().flatten() {
            keys.insert(key.clone());
            values.push(value.clone());
        }
    }
    let ends = |key: &String| ["`", ".", "]", " ="].map(|end| format!("{key}{end}"));
    keys.retain(|key| !ends(key).iter().any(|mention| reference.contains(mention)));
    assert_eq!(keys, BTreeSet::new());
}
