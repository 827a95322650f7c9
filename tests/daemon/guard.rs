//! What switches off after a kill. No machine has the lines named here, so each try is reported.

use std::io::Write;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use afescan::board::Board;
use afescan::transport::Pin;
use afescan_test_support::daemon::{binary, eventually};

use crate::helpers::*;

#[test]
fn a_guard_acts_when_its_pipe_ends_and_not_before() {
    for program in ["afescan", "afescand"] {
        let mut command = Command::new(binary(program));
        command.arg0("scanner-guard").stdin(Stdio::piped()).stderr(Stdio::piped());
        let mut guard = command.spawn().unwrap();
        let mut pipe = guard.stdin.take().unwrap();
        pipe.write_all(br#"{"uapi": "auto", "lines": [[{"Named": "NO_LAMP"}, false], [{"Named": "NO_MOTOR"}, true]]}"#).unwrap();
        let stat = format!("/proc/{}/stat", guard.id());
        eventually("it sleeps on the empty pipe", || {
            rustix::io::ioctl_fionread(&pipe) == Ok(0)
                && std::fs::read_to_string(&stat).unwrap().contains(") S ")
        });
        drop(pipe);
        let said = String::from_utf8(guard.wait_with_output().unwrap().stderr).unwrap();
        assert_eq!(said.matches("scanner-guard: cannot switch off").count(), 2, "{said}");
    }
}

#[test]
fn switch_off_tries_each_real_board_and_needs_no_bus() {
    let bench = Bench::new();
    let mut board = Board::load(FLATBED, &[]).unwrap();
    std::fs::write(bench.path("simulated.toml"), board.to_toml()).unwrap();
    let command = format!("--switch-off --board-dir {}", bench.path("").display());
    bench.command(binary("afescand")).text(&command);

    (board.sim, board.name) = (None, "real".to_owned());
    board.light.pins = vec![Pin::named("NO_LAMP")];
    board.motion.motor.as_mut().unwrap().enable = Some(Pin::named("NO_MOTOR"));
    board.capture.bridge.as_mut().unwrap().run = Pin::named("NO_RUN");
    std::fs::write(bench.path("real.toml"), board.to_toml()).unwrap();
    let said = bench.command(binary("afescand")).fails(1, &command);
    assert_eq!(said.matches("cannot switch off").count(), 3, "{said}");
}

#[test]
fn switch_off_fails_for_what_it_cannot_read_and_still_tries_the_rest() {
    let bench = Bench::new();
    let fails = |folder: &str| {
        let command = format!("--switch-off --board-dir {}", bench.path(folder).display());
        bench.command(binary("afescand")).fails(1, &command)
    };
    assert!(fails("missing").contains("cannot read"));

    std::fs::write(bench.path("broken.toml"), "name = ").unwrap();
    assert!(fails("").contains("broken.toml:1"));

    let mut board = Board::load(FLATBED, &["chip.mode.range=9v"]).unwrap();
    board.sim = None;
    board.light.pins = vec![Pin::named("NO_LAMP")];
    board.motion.motor.as_mut().unwrap().enable = Some(Pin::named("NO_MOTOR"));
    board.capture.bridge.as_mut().unwrap().run = Pin::named("NO_RUN");
    std::fs::write(bench.path("wrong-mode.toml"), board.to_toml()).unwrap();
    let said = fails("");
    assert_eq!(said.matches("cannot switch off:").count(), 3, "{said}");
}
