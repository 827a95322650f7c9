//! Runs the checks of `api.py`, each against a daemon of its own.

use serde_json::json;

use super::Desk;
use crate::helpers::*;

#[track_caller]
fn run(desk: &Desk, check: &str) {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/daemon/sane/api.py");
    desk.command(PYTHON).arg(script).text(check);
}

#[test]
fn python_sane_scans_a_page_and_a_batch() {
    run(&Desk::new(FLATBED, &[]), "python_sane_page");
    run(&Desk::new(FEEDER, &[]), "python_sane_batch");
}

#[test]
fn setting_every_option_to_its_own_value_makes_nothing_manual() {
    let desk = Desk::new(FLATBED, &[]);
    desk.daemon.cli().text("calibrate");
    desk.daemon.cli().text("offset blue 0");
    run(&desk, "restore_every_option");
    let afe = desk.daemon.cli().json("info")["afe"].take();
    assert_eq!(json!([afe["pinned-gains"], afe["pinned-offsets"]]), json!([[], ["blue"]]));
}

#[test]
fn the_c_interface_keeps_the_standards_rules() {
    let desk = Desk::new(FLATBED, &[LONG]);
    for check in ["option_rules", "non_blocking_read", "cancel", "fork", "exit_leaves_nothing"] {
        run(&desk, check);
    }
}

#[test]
fn a_start_that_waits_for_the_lamp_can_be_cancelled() {
    run(&Desk::new(FLATBED, &[SLOW]), "cancel_start");
}
