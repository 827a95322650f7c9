use super::*;
use crate::afe::chips::ht82v36::CHIP;

const MODEL: &str = "ht82v36";

#[test]
fn gain_table_and_formula() {
    let law = (CHIP.gain)();
    assert_law(&law, 0.005, [(0, 1.0), (1, 1.013), (62, 5.43), (63, 5.85), (0x28, 2.111)]);
    assert_law(&law, 1e-9, (0..64).map(|g| (g, 368.55 / (368.55 - 4.85 * f64::from(g)))));
    assert_eq!(law.steps().len(), 64);
}

#[test]
fn offset_table_and_step() {
    let law = (CHIP.offset)();
    let table = [(0, 0.0), (1, 0.78), (0xFF, 200.0), (0x100, 0.0), (0x101, -0.78), (0x1FF, -200.0)];
    assert_law(&law, 0.005, table);
    assert_law(&law, 0.05, [(0x28, 31.4)]);
    assert_law(&law, 0.001, (0..256).map(|code| (code, 0.784_314 * f64::from(code))));
    assert_law(&law, 0.001, (0..256).map(|code| (0x100 + code, -0.784_314 * f64::from(code))));
}

#[test]
fn configuration_register() {
    assert_registers(
        MODEL,
        &[
            ("sampling=cds", 0, 0x078),
            ("sampling=sha", 0, 0x068),
            ("sampling=cds clamp=2v", 0, 0x070),
            ("sampling=cds output-delay=true", 0, 0x07A),
            ("sampling=cds format=8x1", 0, 0x079),
        ],
    );
    assert_eq!(register_in(&profile(MODEL, "sampling=cds"), Activity::default(), 0), 0x07C);
}

#[test]
fn frames_of_the_canon_lide_70() {
    let words = [(0, 0x70), (3, 0x28), (6, 0x28)].map(|(a, v)| CHIP.frames[0].write(a, v));
    assert_eq!(words, [0x0070, 0x3028, 0x6028]);
    assert_eq!(CHIP.frames[0].read(6), 0xE000);
}

#[test]
fn limits() {
    assert!(try_profile(MODEL, "capture.kind=stream capture.bridge.pixel-rate=6e6").is_ok());
    assert_refused(
        MODEL,
        &[
            (
                "capture.kind=stream capture.bridge.pixel-rate=6.1e6",
                "capture.bridge.pixel-rate",
                "6000000",
            ),
            ("control.speed=11e6", "control.speed", "10000000"),
        ],
    );
    let mut board = board(MODEL, "sampling=cds");
    board.capture.gpio.as_mut().unwrap().reset_sample = None;
    assert_eq!(Profile::new(&board).unwrap_err().key().unwrap(), "capture.gpio.reset-sample");
}

#[test]
fn calls_a_sample() {
    assert_eq!(calls(&route(MODEL, "sampling=sha")), (3, 2));
    assert_eq!(calls(&route(MODEL, "sampling=cds format=8x1")), (5, 1));
}
