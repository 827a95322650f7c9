//! One board's hardware as a whole: chip, capture path, light and motion.
//!
//! Dropping a [`Machine`] switches its light and motor off.

mod error;
mod guard;
mod pace;
mod run;
mod stopwatch;
mod view;

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use afescan_client::MachineTime;
use serde::{Deserialize, Serialize};

pub use error::{Error, Result};
pub use guard::{serve_as_guard, switch_off};
pub use pace::Pace;
pub use run::{Course, Run, Times};
pub use stopwatch::Activity;
pub use view::View;

use self::guard::Guard;
use self::stopwatch::Stopwatch;
use crate::afe::{self, Afe, Codes, Profile};
use crate::board::{Board, Warning};
use crate::cancel::Cancel;
use crate::capture::{self, Source};
use crate::mechanics::{self, Light, Motion, Switches};
use crate::timing;
use crate::transport::linux::Linux;
use crate::transport::{Clock, Transport};
use crate::units::Milliseconds;

/// The devices that a board file stands for: this machine's, or those of a simulated world.
pub fn connect(board: &Board) -> Result<Arc<dyn Transport>> {
    match board.sim {
        None => Ok(Arc::new(Linux::new(board.gpio_uapi))),
        #[cfg(feature = "sim")]
        Some(_) => Ok(Arc::new(crate::sim::Simulator::new(board)?)),
        #[cfg(not(feature = "sim"))]
        Some(_) => Err(Error::NoSimulator),
    }
}

/// Everything that decides which code a given light becomes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Tuning {
    /// The gain and offset of each of the chip's channels.
    pub codes: Vec<Codes>,
    /// The exposure of each phase of the light.
    pub exposures: Vec<Milliseconds>,
}

/// A board's devices, held open.
pub struct Machine {
    light: Light,
    motion: Box<dyn Motion>,
    switches: Switches,
    afe: Afe,
    source: Box<dyn Source>,
    board: Board,
    clock: Arc<dyn Clock>,
    cancel: Cancel,
    exposures: Vec<Milliseconds>,
    every_word: bool,
    is_light_steady: bool,
    /// When a light that was steady was switched off.
    steady_until: Option<Duration>,
    light_drifts: bool,
    stopwatch: Stopwatch,
    /// It is last, so that it outlasts whatever switches itself off.
    _guard: Option<Guard>,
}

impl Machine {
    /// Takes the board's devices, and puts the chip into the mode of `profile`.
    ///
    /// `cancel` ends every later wait.
    pub fn open(
        board: &Board,
        profile: Profile,
        transport: &Arc<dyn Transport>,
        cancel: &Cancel,
    ) -> Result<Self> {
        // Light and motor come first, so that they are off even if the rest cannot be opened.
        let light = Light::open(board, &**transport)?;
        let switches = Switches::open(board, &**transport)?;
        let motion = mechanics::open_motion(board, &**transport, &switches, cancel)?;
        let (source, shared_pins) = capture::open(board, transport, cancel)?;
        let mut machine = Self {
            light,
            motion,
            switches,
            afe: Afe::open(board, profile, &**transport, shared_pins)?,
            source,
            board: board.clone(),
            clock: transport.clock(),
            cancel: cancel.clone(),
            exposures: Vec::new(),
            every_word: false,
            is_light_steady: false,
            steady_until: None,
            light_drifts: false,
            stopwatch: Stopwatch::default(),
            _guard: Guard::start(board),
        };
        machine.set_exposures(&[machine.nearest_exposure(board.exposure.initial)]);
        Ok(machine)
    }

    /// The board that this is.
    pub fn board(&self) -> &Board {
        &self.board
    }

    /// The chip in its present mode.
    pub fn profile(&self) -> &Profile {
        self.afe.profile()
    }

    /// The chip.
    pub fn afe(&mut self) -> &mut Afe {
        &mut self.afe
    }

    /// The carriage, feeder or conveyor.
    pub fn motion(&mut self) -> &mut dyn Motion {
        &mut *self.motion
    }

    /// The cover switch, the button and the paper sensors.
    pub fn switches(&self) -> &Switches {
        &self.switches
    }

    /// Whether no serial port has been unplugged. One that has must be closed, to get its name back.
    pub fn is_plugged_in(&self) -> bool {
        self.source.check_present().is_ok()
    }

    /// The time on the clock that the devices run by.
    pub fn now(&self) -> Duration {
        self.clock.now()
    }

    /// Books the time from now on to `activity`, or to none. Gives the activity that this ends.
    pub fn book_time(&mut self, activity: impl Into<Option<Activity>>) -> Option<Activity> {
        self.stopwatch.switch(activity.into(), self.clock.now())
    }

    /// The time of the activities that have ended since it was last cleared.
    pub fn booked_time(&self) -> MachineTime {
        self.stopwatch.spent
    }

    /// Forgets the time that has been booked.
    pub fn clear_booked_time(&mut self) {
        self.stopwatch = Stopwatch::default();
    }

    /// Lets some of that time pass.
    pub fn wait(&self, time: Duration) -> Result<()> {
        Ok(self.cancel.sleep_until(&*self.clock, self.now() + time)?)
    }

    /// From now on, captures the bus words that hold no sample too. `gpio` capture skips them.
    pub fn keep_every_word(&mut self) {
        self.every_word = true;
    }

    /// The exposures that the board allows and its capture path can time.
    pub fn exposure_range(&self) -> RangeInclusive<Milliseconds> {
        let exposure = &self.board.exposure;
        let (min, max) = if exposure.fixed {
            (exposure.initial, exposure.initial)
        } else {
            (exposure.min, exposure.max)
        };
        let shortest = self.shortest_exposure().0;
        Milliseconds(min.0.max(shortest))..=Milliseconds(max.0.max(shortest))
    }

    /// The shortest exposure that the capture path can make, whatever the board allows.
    pub fn shortest_exposure(&self) -> Milliseconds {
        let timed = self.source.shortest_exposure(&self.profile().waveform);
        timed.max(timing::least_exposure(&self.board)).into()
    }

    /// The limits that `gpio` capture breaks, by the time that its calls were seen to take.
    pub fn timing_warning(&self) -> Option<Warning> {
        let call = self.source.call_time()?;
        afe::gpio_warning(&self.profile().waveform.by_calls(call.into(), |_| true))
    }

    /// The exposures that may be tried for a measurement.
    ///
    /// The host times those of `gpio` capture itself, even if pages must have a fixed one.
    pub fn trial_exposures(&self) -> RangeInclusive<Milliseconds> {
        let (allowed, endless) = (self.exposure_range(), Milliseconds(f64::INFINITY));
        match self.board.capture.active_bridge() {
            Some(_) => allowed,
            None if self.board.exposure.fixed => self.shortest_exposure()..=endless,
            None => *allowed.start()..=endless,
        }
    }

    /// The codes and exposures in force.
    pub fn tuning(&self) -> Tuning {
        Tuning { codes: self.afe.codes().to_vec(), exposures: self.exposures.clone() }
    }

    /// Sets the codes and exposures of the next runs.
    pub fn tune(&mut self, tuning: &Tuning) -> Result<()> {
        self.afe.set_codes(&tuning.codes)?;
        self.set_exposures(&tuning.exposures);
        Ok(())
    }

    /// The nearest to `exposure` that is within [`exposure_range`](Self::exposure_range).
    pub fn nearest_exposure(&self, exposure: Milliseconds) -> Milliseconds {
        let (min, max) = self.exposure_range().into_inner();
        Milliseconds(exposure.0.clamp(min.0, max.0))
    }

    /// Sets the exposure of each phase, repeating `exposures` if there are more phases.
    ///
    /// They are used as given, since a calibration holds only for the exposures it was made with.
    pub fn set_exposures(&mut self, exposures: &[Milliseconds]) {
        self.exposures =
            exposures.iter().copied().cycle().take(self.board.light.phases()).collect();
    }

    /// Brings the sensor to the middle of the white strip.
    pub fn go_to_strip(&mut self) -> Result<()> {
        let strip = self.motion.find_strip()?;
        Ok(self.motion.seek(strip.start.midpoint(strip.end))?)
    }

    /// Switches the light on or off.
    pub fn set_light(&mut self, on: bool) -> Result<()> {
        if !on && std::mem::take(&mut self.is_light_steady) {
            self.steady_until = Some(self.now());
        }
        Ok(self.light.set(on)?)
    }

    /// Whether the light is on.
    pub fn is_light_on(&self) -> bool {
        self.light.is_on()
    }

    /// Whether the light has been seen to be steady since it was last switched on.
    pub fn is_light_steady(&self) -> bool {
        self.is_light_steady
    }

    /// How long ago a steady light was last switched off.
    pub fn time_since_steady(&self) -> Option<Duration> {
        self.steady_until.map(|time| self.now().saturating_sub(time))
    }

    /// Whether the light was drifting at the end of the last warm-up, or during the last page.
    pub fn light_drifts(&self) -> bool {
        self.light_drifts
    }

    /// Notes whether it was.
    pub fn note_light_drifts(&mut self, drifts: bool) {
        self.light_drifts = drifts;
    }

    /// Notes that the light has become steady.
    pub fn note_light_steady(&mut self) {
        self.is_light_steady = true;
    }

    /// Cuts the motor's power and powers the chip down. The light goes off unless it is kept.
    pub fn rest(&mut self, keep_light: bool) -> Result<()> {
        let darkened = if keep_light { Ok(()) } else { self.set_light(false) };
        let released = self.motion.release();
        self.afe.sleep()?;
        released?;
        darkened
    }
}
