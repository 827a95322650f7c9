//! Small scans with random boards, flaws, settings, faults and client behaviour.
//!
//! `AFESCAN_SCANS` is how many, and `AFESCAN_SEED` draws them. This is the only test of its
//! process, so that it can count that process's memory, threads and descriptors.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod client;
mod draw;
mod judge;

use std::collections::BTreeMap;
use std::sync::{Arc, mpsc};
use std::{env, thread};

use afescan::board::{Board, Faults};
use afescan::scanner::{Caller, Scanner, Task};
use afescan::sim::Simulator;
use afescan_client::{ErrorKind, Settings};
use afescan_test_support::daemon::PATIENCE;
use afescan_test_support::process::Usage;
use afescan_test_support::violations::avoidable;
use fastrand::Rng;
use futures_executor::block_on;

use self::client::Behaviour;
use self::draw::{Onset, Trouble};

const SCANS_PER_UNIT: u64 = 10;
/// What the allocator may keep of the memory that the largest unit took.
const SLACK_KIB: u64 = 16 << 10;

/// How many scans ended in each way.
type Tally = BTreeMap<String, u64>;

#[test]
fn every_scan_is_right_or_a_named_error_and_the_next_one_works() {
    let number = |name, usual| env::var(name).map_or(usual, |text| text.parse::<u64>().unwrap());
    let (units, seed) = (number("AFESCAN_SCANS", 200) / SCANS_PER_UNIT, number("AFESCAN_SEED", 0));
    let (mut tally, mut failures, mut early) = (Tally::new(), Vec::new(), None);
    for unit in 0..units {
        let (finish, finished) = mpsc::channel();
        let running =
            thread::spawn(move || finish.send(TestedScanner::new(seed + unit).run()).unwrap());
        let hang = |error| panic!("seed {} hung or panicked: {error}", seed + unit);
        for outcome in finished.recv_timeout(PATIENCE).unwrap_or_else(hang) {
            match outcome {
                Ok(ending) => *tally.entry(ending).or_default() += 1,
                Err(failure) => failures.push(format!("seed {}: {failure}", seed + unit)),
            }
        }
        running.join().unwrap();
        if unit == units / 4 {
            early = Some(Usage::of_settled_self());
        }
    }
    let (early, late) = (early.unwrap(), Usage::of_settled_self());
    println!("{tally:?}\nAfter a quarter: {early:?}\nAt the end: {late:?}");
    assert!(failures.is_empty(), "{} failures:\n{}", failures.len(), failures.join("\n"));
    assert_eq!((late.threads, late.descriptors), (early.threads, early.descriptors));
    assert!(late.resident_kib < early.resident_kib + SLACK_KIB);
}

/// One scanner, and the dice for all that happens to it.
struct TestedScanner {
    scanner: Scanner,
    world: Simulator,
    /// The board's name and overrides, to report a failure with.
    description: String,
    rng: Rng,
    _state: tempfile::TempDir,
}

impl TestedScanner {
    fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let (name, overrides) = draw::board(&mut rng);
        let keys: Vec<_> = overrides.iter().map(String::as_str).collect();
        let board = Board::load(name, &keys).unwrap();
        let (world, state) = (Simulator::new(&board).unwrap(), tempfile::tempdir().unwrap());
        let scanner = Scanner::start(board, Some(Arc::new(world.clone())), state.path()).unwrap();
        Self { scanner, world, description: format!("{name} {keys:?}"), rng, _state: state }
    }

    fn run(mut self) -> Vec<Result<String, String>> {
        (0..SCANS_PER_UNIT).map(|_| self.trial()).collect()
    }

    /// A scan that may meet trouble. If it does not end well, one that meets none must.
    fn trial(&mut self) -> Result<String, String> {
        let settings = draw::settings(&mut self.rng, &self.scanner.status().capabilities);
        let Trouble { faults, onset, text: fault, is_harmless } =
            draw::trouble(&mut self.rng, self.scanner.board(), &settings);
        let behaviour = Behaviour::draw(&mut self.rng);
        let context =
            format!("{fault}, {behaviour:?}, {}, {}", self.description, draw::brief(&settings));
        self.prepare(onset).map_err(|error| format!("{error} on the way to {context}"))?;
        let is_untroubled = is_harmless && behaviour.wants_its_pages();
        let ending =
            self.scan(&settings, faults, behaviour).map_err(|it| format!("{it}: {context}"))?;
        let Err(error) = ending else { return Ok("right".to_owned()) };
        if is_untroubled {
            return Err(format!("{error}: {context}"));
        }
        match self.scan(&settings, Faults::default(), Behaviour::Reads) {
            Ok(Ok(())) => Ok(error.kind().to_string()),
            next => Err(format!("the next scan gave {next:?}: {context}")),
        }
    }

    /// Leaves the scanner with no calibration, or with one, as a fault with this `onset` needs.
    fn prepare(&self, onset: Onset) -> afescan::scanner::Result<()> {
        let owner = Caller("owner".to_owned());
        if onset == Onset::BeforeCalibration {
            block_on(self.scanner.clear_calibration(&owner))?;
        } else if self.scanner.export_calibration().is_err() {
            self.world.set_faults(Faults::default());
            block_on(self.scanner.run(&owner, Task::Calibrate)?.wait())?;
        }
        Ok(())
    }

    /// How a scan ended, or which promise it broke.
    fn scan(
        &mut self,
        settings: &Settings,
        faults: Faults,
        behaviour: Behaviour,
    ) -> Result<afescan::scanner::Result<()>, String> {
        let (board, is_sound) = (self.scanner.board(), faults == Faults::default());
        self.world.set_faults(faults);
        self.world.load(judge::documents(board));
        let (pages, ending, warnings) = behaviour.scan(&self.scanner, settings);
        let violations = avoidable(self.world.take_violations());
        let whole: Vec<_> =
            pages.iter().filter(|(info, rows)| rows.len() as u64 == info.bytes()).collect();
        whole
            .iter()
            .try_for_each(|(info, rows)| judge::check(board, settings, &warnings, info, rows))?;
        let is_bug = |error: &afescan::scanner::Error| {
            error.kind() == ErrorKind::InvalidArgument || error.to_string().contains("a bug")
        };
        let broken = [
            (
                pages.iter().any(|(info, rows)| rows.len() as u64 > info.bytes()),
                "a page is too long",
            ),
            (
                ending.is_ok()
                    && behaviour.wants_its_pages()
                    && whole.len() != judge::pages(settings),
                "a page is missing or short",
            ),
            (ending.as_ref().is_err_and(is_bug), "the error is the daemon's own"),
            (self.world.is_light_on(), "the light is on"),
            (self.world.is_motor_on(), "the motor is on"),
            (is_sound && !violations.is_empty(), "a protocol was broken"),
        ];
        match broken.into_iter().find(|promise| promise.0) {
            Some((_, promise)) => Err(format!("{promise} after {ending:?} {violations:?}")),
            None => Ok(ending),
        }
    }
}
