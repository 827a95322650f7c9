//! Bringing a new board up: each part is tried in turn, and each fault is told with its remedy.
//!
//! `docs/doctor.md` explains the checks. They need no working scanner, only free devices.

mod bus;
mod chip;
mod devices;
mod exposure;
mod latency;
mod light;
mod pace;
mod report;
mod sweep;
mod wiring;

use std::sync::Arc;

use afescan_client::ErrorKind;

pub use report::{Check, Finding, Report, Status};

use self::light::Response;
use self::sweep::Sweep;
use crate::afe::Profile;
use crate::board::{Board, MotionKind};
use crate::cancel::{Cancel, Cancelled};
use crate::machine::{self, Machine};
use crate::transport::Transport;

/// Examines a board. It opens the devices itself, and leaves the light and the motor off.
pub fn examine(
    board: &Board,
    transport: &Arc<dyn Transport>,
    cancel: &Cancel,
) -> Result<Report, Cancelled> {
    let mut exam = Exam { board: board.clone(), transport, cancel, findings: Vec::new() };
    match exam.run() {
        Err(Stop::Cancelled) => Err(Cancelled),
        Ok(()) | Err(Stop::Blocked) => Ok(Report::new(&board.name, exam.findings)),
    }
}

/// Why the remaining checks are not made.
enum Stop {
    Cancelled,
    /// They need something that has failed.
    Blocked,
}

struct Exam<'a> {
    /// The board, amended by what has been measured so far.
    board: Board,
    transport: &'a Arc<dyn Transport>,
    cancel: &'a Cancel,
    findings: Vec<Finding>,
}

impl Exam<'_> {
    fn run(&mut self) -> Result<(), Stop> {
        let profile = self.attempt(Check::Mode, Profile::new(&self.board).map_err(Into::into))?;
        self.findings.extend(chip::judge_mode(&profile));
        self.require(devices::check(&self.board, &**self.transport))?;
        let mut machine = self.open(&profile)?;

        let is_on_strip = self.check_motion(&mut machine)?;
        let clock = self.transport.clock();
        let pace = pace::check(&mut machine, &*clock);
        if pace.is_err() {
            // A related chip takes the same frames, but may give read-outs of another length.
            drop(machine);
            self.check_identity()?;
            return self.attempt(Check::Capture, pace).map(drop);
        }
        let pace = self.attempt(Check::Capture, pace)?;
        self.findings.extend(pace);

        let sweeps = self.attempt(Check::DataLines, Sweep::take_all(&mut machine))?;
        let response = self.attempt(Check::Light, Response::take(&mut machine))?;
        let verdict = bus::judge(&self.board, &sweeps, &response);
        let fit = match verdict {
            bus::Verdict::Readable(fit) => fit,
            bus::Verdict::Stuck(finding) => return self.require([finding]),
            bus::Verdict::Unresponsive(finding) => {
                // A related chip takes the same frames, but gives its registers other meanings.
                drop(machine);
                self.check_identity()?;
                return self.require([finding]);
            }
        };
        self.findings.push(fit.finding(&self.board));

        let response = response.rewired(&fit.wiring);
        let (wire, timing) = latency::measure(&self.board, &fit, &response);
        self.findings.push(timing);
        self.findings.extend(response.judge(&self.board, &wire, is_on_strip));
        let mut on_samples = self.findings.iter().filter(|it| it.check >= Check::DataLines);
        let is_readable =
            on_samples.all(|it| it.status != Status::Failed && it.settings.is_empty());
        if is_on_strip && is_readable {
            let findings = self.attempt(Check::Exposure, exposure::check(&mut machine))?;
            self.findings.extend(findings);
        }
        if is_on_strip {
            self.attempt(Check::Motion, machine.motion().unload().map_err(Into::into))?;
        }
        self.attempt(Check::Chip, machine.afe().verify().map_err(Into::into))?;
        self.attempt(Check::Devices, machine.rest(false))
    }

    /// Opens the machine, with another serial frame if that is what the chip answers to.
    fn open(&mut self, profile: &Profile) -> Result<Machine, Stop> {
        let open =
            |exam: &Self| Machine::open(&exam.board, profile.clone(), exam.transport, exam.cancel);
        let machine = match open(self) {
            Ok(machine) => machine,
            Err(error) if chip::is_unanswered(&error) => {
                if !self.check_identity()? {
                    self.require([chip::unanswered(&self.board, &error)])?;
                }
                return self.attempt(Check::Chip, open(self));
            }
            Err(error) => self.attempt(Check::Devices, Err(error))?,
        };
        self.findings.push(chip::answered(&self.board));
        Ok(machine)
    }

    /// Asks which chip is there. Stops at another one, and tells whether its frame was amended.
    fn check_identity(&mut self) -> Result<bool, Stop> {
        let identity = chip::identify(&self.board, self.transport, self.cancel);
        let Some(identity) = self.attempt(Check::Chip, identity)? else { return Ok(false) };
        if identity.model != self.board.chip.model {
            self.findings.retain(|finding| finding.check != Check::Chip);
            self.require([chip::wrong_model(&self.board, identity)])?;
        }
        let finding = chip::amend_frame(&mut self.board, identity);
        let is_amended = finding.is_some();
        self.findings.extend(finding);
        Ok(is_amended)
    }

    /// Tells whether the sensor has reached the white strip.
    fn check_motion(&mut self, machine: &mut Machine) -> Result<bool, Stop> {
        self.attempt(Check::Motion, machine.switches().check_interlocks().map_err(Into::into))?;
        match self.attempt(Check::Motion, machine.go_to_strip()) {
            Err(Stop::Blocked) => return Ok(false),
            outcome => outcome?,
        }
        let message = match self.board.motion.kind {
            MotionKind::Flatbed => "the carriage finds its home switch, and leaves it",
            MotionKind::Feeder => "the paper path is clear",
            MotionKind::Continuous if self.board.motion.motor.is_some() => "the motor is not tried",
            MotionKind::Continuous => "there is no motor to try",
        };
        self.findings.push(Finding::ok(Check::Motion, message));
        Ok(true)
    }

    /// Makes a failure a finding of `check`. The error's own text says what to do.
    fn attempt<T>(&mut self, check: Check, outcome: machine::Result<T>) -> Result<T, Stop> {
        self.cancel.check().map_err(|Cancelled| Stop::Cancelled)?;
        outcome.map_err(|error| {
            if error.kind() == ErrorKind::Cancelled {
                return Stop::Cancelled;
            }
            self.findings.push(Finding::failed(check, error));
            Stop::Blocked
        })
    }

    /// Notes findings, and stops if one is a failure.
    fn require(&mut self, findings: impl IntoIterator<Item = Finding>) -> Result<(), Stop> {
        let before = self.findings.len();
        self.findings.extend(findings);
        let has_failed = self.findings[before..].iter().any(|new| new.status == Status::Failed);
        if has_failed { Err(Stop::Blocked) } else { Ok(()) }
    }
}
