//! The shipped sensors, against the simulator's models of their timing charts.

use afescan::board::Board;
use afescan_test_support::picture::Picture;

use crate::rig::{Rig, small_board};

const TCD1708D: &str = "tests/support/boards/tcd1708d.toml";
const TCD1304: &str = "config/boards/pi-ht82v42.toml";

/// The TCD1304's pins, and a host that is quick enough for its master clock.
const TCD1304_ON_GPIO: &str = r#"capture.kind=gpio exposure.fixed=false capture.gpio.adc-clock=DCLK
    capture.gpio.video-sample=VSMP capture.gpio.data=["D0","D1","D2","D3"] capture.gpio.sensor-start=SH
    capture.gpio.sensor-clock=["MCLK"] capture.gpio.sensor-gate=ICG"#;

fn board(file: &str, keys: &str) -> Board {
    let width = if file == TCD1304 { "area.width=20.32" } else { "" };
    let keys = format!("sim.seed=1 light.warm-up-limit=180 motion.origin=10 {width} {keys}");
    small_board(file, &keys.split_whitespace().collect::<Vec<_>>())
}

/// The PSNR at which a grey photograph comes back.
fn copy_photograph(board: Board) -> f64 {
    let colored = Picture::photograph(7, 240, 48);
    let original = Picture::from_fn(240, 48, |x, y, _| colored.at(x, y, 1));
    let rig = Rig::new(board);
    rig.load(&[&original]);
    let page = &rig.scan(&[rig.framing(&original)]).unwrap().pages[0];
    Picture::from_fn(240, 48, |x, y, _| page.at(x, y, 0)).psnr(&original)
}

#[test]
fn the_tcd1708d_scans_by_gpio_and_the_tcd1304_through_a_bridge() {
    for (file, keys) in [
        (TCD1708D, ""),
        (TCD1708D, r#"capture.gpio.sensor-clock=["PHI1"] sim.faults.gpio-call-time=0.0012"#),
        (TCD1304, ""),
        (TCD1304, TCD1304_ON_GPIO),
    ] {
        let psnr = copy_photograph(board(file, keys));
        assert!(psnr >= 35.0, "{file} {keys}: {psnr} dB");
    }
}

#[test]
fn a_sensor_with_no_model_of_its_own_follows_its_description() {
    for (file, keys) in [(TCD1708D, ""), (TCD1304, TCD1304_ON_GPIO)] {
        let psnr = copy_photograph(board(file, &format!("{keys} sensor.part=my-own")));
        assert!(psnr >= 35.0, "{file}: {psnr} dB");
    }
}

#[test]
fn a_wrong_description_or_a_missing_pin_gives_no_picture_and_a_violation() {
    type Change = fn(&mut Board);
    let cases: [(_, _, Change, _); 5] = [
        (TCD1708D, "", |board| board.capture.gpio.as_mut().unwrap().sensor_reset = None, "no RS"),
        (
            TCD1708D,
            "",
            |board| {
                let steps = ["clock falls", "start rises", "start falls", "clock rises"];
                board.sensor.clocking.gate =
                    steps.map(|step| step.to_owned().try_into().unwrap()).into();
            },
            "phi1 was low during SH",
        ),
        (
            TCD1304,
            TCD1304_ON_GPIO,
            |board| board.capture.gpio.as_mut().unwrap().sensor_gate = None,
            "ICG was high",
        ),
        (TCD1304, "chip.mode.sampling=cds sensor.reset-level=true", |_| {}, "has none"),
        (TCD1304, "chip.mode.reset-clamp=true sensor.reset-level=true", |_| {}, "has none"),
    ];
    for (file, keys, change, words) in cases {
        let mut board = board(file, keys);
        change(&mut board);
        let rig = Rig::new(board);
        let outcome = rig.calibrate();
        let violations = rig.world.take_violations().concat();
        assert!(outcome.is_err() && violations.contains(words), "{words}: {violations}");
    }
}
