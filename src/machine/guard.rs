//! Switches light and motor off after a process that could not: one that was killed, or crashed.
//!
//! Some kernels keep an output at its level when its holder dies. So an open machine has a guard:
//! the same program under another name, which sleeps on a pipe that only its parent can write.
//! When that pipe ends, the guard takes the lines that its parent left, and makes them inactive.

use std::io::{self, Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitCode, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{env, fs, slice};

use serde::{Deserialize, Serialize};

use crate::board::Board;
use crate::transport::linux::{GpioUapi, Linux};
use crate::transport::{self, Line, Pin, Transport};

/// It does not contain the program's name, so that killing that by name spares the guard.
const NAME: &str = "scanner-guard";
/// The outputs that power something, or make a bridge do so.
const POWER_KEYS: [&str; 5] = [
    "light.pins",
    "motion.motor.enable",
    "motion.motor.coils",
    "motion.pick",
    "capture.bridge.run",
];
/// The kernel frees a dead process's descriptors one by one, so a line may outlast the pipe.
const BUSY_RETRIES: u32 = 50;
const BUSY_PAUSE: Duration = Duration::from_millis(10);

/// Whether this program can be a guard, which a test's cannot.
static CAN_GUARD: AtomicBool = AtomicBool::new(false);

/// What a guard is told.
#[derive(Serialize, Deserialize)]
struct Orders {
    uapi: GpioUapi,
    /// Each line, and whether it is active low.
    lines: Vec<(Line, bool)>,
}

impl Orders {
    fn of(board: &Board) -> Self {
        let pins = board.pins().into_iter().filter(|(key, _)| POWER_KEYS.contains(key));
        let lines = pins.map(|(_, pin)| (pin.line.clone(), pin.active_low)).collect();
        Self { uapi: board.gpio_uapi, lines }
    }

    fn send(&self, pipe: &mut impl Write) -> io::Result<()> {
        pipe.write_all(&serde_json::to_vec(self)?)
    }

    /// Returns only when the pipe ends, since parsing sees to it that nothing follows.
    fn receive(pipe: impl Read) -> serde_json::Result<Self> {
        serde_json::from_reader(pipe)
    }

    fn carry_out(self, transport: &dyn Transport) -> Vec<transport::Error> {
        let pin = |(line, active_low)| Pin { line, active_low, bias: None };
        make_inactive(transport, self.lines.into_iter().map(pin).collect())
    }
}

/// A running guard. Dropping it ends the guard before it acts.
pub(super) struct Guard(Child);

impl Guard {
    /// Starts the guard of a real board. A machine works without one.
    pub fn start(board: &Board) -> Option<Self> {
        if board.sim.is_some() || !CAN_GUARD.load(Ordering::Relaxed) {
            return None;
        }
        let warn = |error: &io::Error| {
            tracing::warn!(%error, "cannot start the guard, so a kill may leave light and motor on");
        };
        Self::spawn(&Orders::of(board)).inspect_err(warn).ok()
    }

    fn spawn(orders: &Orders) -> io::Result<Self> {
        let mut command = Command::new("/proc/self/exe");
        // In a group of its own, a signal to the whole job misses it.
        command.arg0(NAME).process_group(0).stdin(Stdio::piped()).stdout(Stdio::null());
        let mut guard = Self(command.spawn()?);
        orders.send(guard.0.stdin.as_mut().ok_or(io::ErrorKind::BrokenPipe)?)?;
        Ok(guard)
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        if let Err(error) = self.0.kill().and_then(|()| self.0.wait()) {
            tracing::warn!(%error, "cannot end the guard");
        }
    }
}

/// A program calls this first, so that its machines have guards. If the program was started as a
/// guard, this does all its work, and gives the code to exit with.
pub fn serve_as_guard() -> Option<ExitCode> {
    if env::args_os().next().is_none_or(|name| name != NAME) {
        CAN_GUARD.store(true, Ordering::Relaxed);
        return None;
    }
    // `ps` would call it "exe". Nothing depends on this.
    let _ = fs::write("/proc/self/comm", NAME);
    let failures: Vec<String> = match Orders::receive(io::stdin().lock()) {
        Ok(orders) => {
            let linux = Linux::new(orders.uapi);
            orders.carry_out(&linux).iter().map(ToString::to_string).collect()
        }
        Err(error) => vec![error.to_string()],
    };
    for failure in &failures {
        // There may be nobody left to tell.
        let _ = writeln!(io::stderr(), "{NAME}: cannot switch off: {failure}");
    }
    Some(if failures.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Switches off the light and motor of a board that nobody holds. Tells what could not be.
pub fn switch_off(board: &Board, transport: &dyn Transport) -> Vec<transport::Error> {
    Orders::of(board).carry_out(transport)
}

/// Takes each pin by itself, so that one that fails keeps no other on.
fn make_inactive(transport: &dyn Transport, mut pins: Vec<Pin>) -> Vec<transport::Error> {
    let mut failures = Vec::new();
    for retries in (0..=BUSY_RETRIES).rev() {
        pins.retain(|pin| match transport.outputs(slice::from_ref(pin), 0) {
            Err(transport::Error::LineBusy { .. }) if retries > 0 => true,
            taken => {
                failures.extend(taken.err());
                false
            }
        });
        if pins.is_empty() {
            break;
        }
        transport.clock().sleep(BUSY_PAUSE);
    }
    failures
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::Simulator;

    #[test]
    fn orders_that_come_through_a_pipe_leave_light_and_motor_off() {
        let enable = r#"motion.motor.enable={name="ENABLE", active-low=true}"#;
        let board = Board::load("sim-ht82v24", &[enable]).unwrap();
        let world = Simulator::new(&board).unwrap();
        // The lamp's line is left high and the enable low, as by a process that died.
        let lines = [board.light.pins[0].clone(), Pin::named("ENABLE")];
        drop(world.outputs(&lines, 0b01).unwrap());
        assert!(world.is_light_on() && world.is_motor_on());

        let mut pipe = Vec::new();
        Orders::of(&board).send(&mut pipe).unwrap();
        assert!(Orders::receive(&pipe[..]).unwrap().carry_out(&world).is_empty());
        assert!(!world.is_light_on() && !world.is_motor_on());
    }
}
