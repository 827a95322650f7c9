//! The motor's pace and its driver's timing, and switches as they really are.

use std::sync::Arc;

use afescan::afe::Profile;
use afescan::board::Board;
use afescan::cancel::Cancel;
use afescan::machine::{self, Machine};
use afescan::sim::Simulator;
use afescan::transport::{Pin, Transport};
use afescan_client::ErrorKind;
use afescan_test_support::picture::Picture;
use serde_json::json;

use crate::rig::{Rig, assert_fails, small_board};

const ORDINARY_HOME: [&str; 3] = [
    "sim.mechanics.home-repeatability=0.1",
    "sim.mechanics.home-hysteresis=0.2",
    "sim.mechanics.bounce=3",
];

fn open(board: &Board) -> (Machine, Simulator) {
    let world = Simulator::new(board).unwrap();
    let transport: Arc<dyn Transport> = Arc::new(world.clone());
    let profile = Profile::new(board).unwrap();
    (Machine::open(board, profile, &transport, &Cancel::default()).unwrap(), world)
}

/// The steps a second of a move down a whole page, and the violations on the way there and back.
fn long_move(overrides: &[&str]) -> (f64, Vec<String>) {
    let pi_4 = ["sim.faults.gpio-call-time=0.0012", "motion.motor.steps-per-line=8"];
    let (mut machine, world) =
        open(&Board::load("sim-ht82v24", &[&pi_4, overrides].concat()).unwrap());
    machine.motion().seek(0).unwrap();
    let start = machine.now();
    machine.motion().seek(7000).unwrap();
    let rate = 56_000.0 / (machine.now() - start).as_secs_f64();
    machine.motion().unload().unwrap();
    (rate, world.take_violations())
}

#[test]
fn a_long_move_comes_within_a_twentieth_of_the_highest_rate() {
    for most in [2000.0, 4000.0, 8000.0] {
        for host in ["sim.flaws=true", "sim.flaws=real", "sim.mechanics.jitter=0.4"] {
            let (rate, violations) = long_move(&[&format!("motion.motor.max-rate={most}"), host]);
            println!("{most} {host}: {rate:.0}");
            assert!((0.95 * most..=most).contains(&rate), "{rate} of {most}, {host}");
            assert_eq!(violations, [""; 0], "{most}, {host}");
        }
    }
}

#[test]
fn no_lateness_makes_a_step_that_the_motor_cannot_follow() {
    for (share, by) in [(0.02, 2.0), (0.3, 0.5), (0.3, 0.05), (1.0, 0.01), (1.0, 2.0)] {
        let late = [format!("sim.faults.late-wakeups={share}"), format!("sim.faults.late-by={by}")];
        let (_, violations) = long_move(&["sim.flaws=real", &late[0], &late[1]]);
        assert_eq!(violations, [""; 0], "{late:?}");
    }
}

#[test]
fn a_slow_step_driver_misses_steps_until_the_board_file_allows_for_it() {
    for (driver, cure, breach) in [
        ("sim.mechanics.step-pulse=0.01", "motion.motor.pulse=0.01", "too short"),
        ("sim.mechanics.direction-setup=20", "motion.motor.wake-up=20", "change of direction"),
        ("sim.mechanics.wake-up=20", "motion.motor.wake-up=20", "had woken"),
    ] {
        let violations = |overrides: &[&str]| {
            let (mut machine, world) = open(&small_board("sim-ht82v48", overrides));
            let _ = machine.go_to_strip();
            world.take_violations().concat()
        };
        assert!(violations(&[driver]).contains(breach), "{driver}");
        assert_eq!(violations(&[driver, cure]), "", "{driver}");
    }
}

#[test]
fn each_line_waits_for_the_mechanism_to_settle() {
    let (mut machine, _) = open(&small_board("sim-ht82v24", &["motion.motor.settle=7"]));
    machine.motion().seek(0).unwrap();
    let start = machine.now();
    (1..=100).for_each(|line| machine.motion().seek(line).unwrap());
    assert!((0.7..0.71).contains(&(machine.now() - start).as_secs_f64()));
}

#[test]
fn an_ordinary_home_switch_is_no_jam_and_a_stall_still_is() {
    for seed in 1..=20 {
        let seed = format!("sim.seed={seed}");
        let (mut machine, _) =
            open(&small_board("sim-ht82v24", &[&ORDINARY_HOME[..], &[&seed]].concat()));
        for _ in 0..10 {
            machine.motion().seek(100).unwrap();
            machine.motion().unload().unwrap();
        }
    }
    for pacing in ["capture.bridge.pacing=triggered", "capture.bridge.pacing=free-running"] {
        let stall = ["sim.faults.carriage-stalls-at=40", pacing];
        let rig = Rig::small("sim-ht82v24", &[&ORDINARY_HOME[..], &stall].concat());
        assert_fails(rig.scan(&[]), ErrorKind::Jammed, &["carriage lost", "motion.home-tolerance"]);
    }
}

#[test]
fn bounce_and_hysteresis_do_not_move_the_page() {
    let chatter = ["sim.mechanics.bounce=8", "sim.mechanics.home-hysteresis=0.2"];
    for board in ["sim-ht82v24", "sim-ht82v48"] {
        let rig = Rig::small(board, &[&chatter[..], &["motion.home-tolerance=0"]].concat());
        for _ in 0..3 {
            assert!(rig.copy_photograph() >= 40.0, "{board}");
        }
    }
}

#[test]
fn a_switch_that_bounces_for_longer_needs_its_key() {
    let homes = |overrides: &[&str]| {
        let usual = ["sim.mechanics.bounce=60", "motion.home-tolerance=0"];
        let (mut machine, _) = open(&small_board("sim-ht82v24", &[&usual, overrides].concat()));
        (0..20).all(|_| machine.motion().seek(100).and_then(|()| machine.motion().unload()).is_ok())
    };
    assert!(!homes(&[]) && homes(&["switches.debounce=60"]));
}

#[test]
fn a_cover_or_button_that_bounces_changes_once() {
    let (machine, world) = open(&small_board("sim-ht82v48", &["sim.mechanics.bounce=3"]));
    let mut seen = machine.switches().read(Default::default()).unwrap();
    for is_down in [true, false].repeat(10) {
        world.set_button(is_down);
        world.set_cover_open(is_down);
        for _ in 0..50 {
            seen = machine.switches().read(seen).unwrap();
            assert_eq!([seen.button, seen.cover_open], [Some(is_down); 2]);
            machine.wait(std::time::Duration::from_micros(100)).unwrap();
        }
    }
}

#[test]
fn what_a_dead_process_left_on_is_switched_off() {
    let board = small_board("sim-ht82v48", &[]);
    let world = Simulator::new(&board).unwrap();
    let enable = board.motion.motor.as_ref().unwrap().enable.clone().unwrap();
    // The simulated kernel, like a Raspberry Pi's, keeps a freed line as it was.
    drop(world.outputs(&[board.light.pins[2].clone(), enable], 0b11).unwrap());
    assert!(world.is_light_on() && world.is_motor_on());

    let _taken_by_another = world.outputs(&[Pin::named("LED_RED")], 0).unwrap();
    let failures = machine::switch_off(&board, &world);
    assert!(matches!(&failures[..], [only] if only.to_string().contains("LED_RED")));
    assert!(!world.is_light_on() && !world.is_motor_on());
}

#[test]
fn a_feeder_whose_switches_bounce_gives_each_sheet_once() {
    let rig = Rig::small("sim-ht82v48", &["sim.mechanics.bounce=3"]);
    let sheet = Picture::photograph(1, 240, 48);
    rig.load(&[&sheet; 6]);
    assert_eq!(rig.scan(&[rig.framing(&sheet), json!({ "sheets": 0 })]).unwrap().pages.len(), 3);
}
