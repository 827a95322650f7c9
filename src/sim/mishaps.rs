//! The faults of `[sim.faults]` as they unfold: those yet to strike, and those that have.

use std::time::{Duration, Instant};

use afescan_client::spelling;

use super::bridge::Damage;
use super::clock::{Nanoseconds, nanoseconds};
use super::light::{Colors, LEDS};
use super::noise::Noise;
use crate::board::Faults;
use crate::units::{Milliseconds, Seconds};

const GPIO_CALL_TIME: Milliseconds = Milliseconds(0.0001);
const LATE_BY: Milliseconds = Milliseconds(2.0);
const VANISHES_FOR: Seconds = Seconds(0.5);
const BUTTON_PRESS: Duration = Duration::from_millis(300);
/// A GPIO call that is to fail is one of this many that follow.
const GPIO_CALLS_AT_RISK: usize = 40;

/// What has gone wrong until the machine is next at rest.
#[derive(Default)]
pub struct Lasting {
    pub is_lamp_dead: bool,
    pub is_cover_open: bool,
    pub is_jammed: bool,
    /// The steps that will yet move nothing.
    pub stalled_steps: i64,
}

pub struct Mishaps {
    /// A fault that strikes once is taken out of here when it does.
    pub faults: Faults,
    pub lasting: Lasting,
    pub gpio_call_time: Nanoseconds,
    /// Calls that are about to fail.
    pub read_fails: bool,
    pub spi_fails: bool,
    gpio_fails_in: Option<usize>,
    /// When a device that has vanished comes back.
    returns: Option<Instant>,
    pub is_unplugged: bool,
    is_button_held: bool,
    /// When `button-after` presses the button, and when the host first saw that.
    press: Option<(Instant, Option<Instant>)>,
    /// Lines of document that have been read.
    pub lines_read: f64,
    pub noise: Noise,
}

impl Mishaps {
    pub fn new(faults: Faults, noise: Noise) -> Self {
        let press =
            faults.button_after.and_then(|wait| Instant::now().checked_add(wait.duration()));
        Self {
            lasting: Lasting::default(),
            gpio_call_time: nanoseconds(faults.gpio_call_time.unwrap_or(GPIO_CALL_TIME).duration()),
            read_fails: false,
            spi_fails: false,
            gpio_fails_in: None,
            returns: None,
            is_unplugged: false,
            is_button_held: false,
            press: press.map(|due| (due, None)),
            lines_read: 0.0,
            noise,
            faults,
        }
    }

    /// Sets off the faults of the host's devices and of the mechanics that are due at `line`.
    pub fn strike(&mut self, line: f64, stall_steps: i64) {
        let faults = &mut self.faults;
        self.read_fails |= is_due(&mut faults.read_fails_at, line);
        self.spi_fails |= is_due(&mut faults.spi_fails_at, line);
        self.lasting.is_lamp_dead |= is_due(&mut faults.lamp_dies_at, line);
        self.lasting.is_cover_open |= is_due(&mut faults.cover_opens_at, line);
        self.lasting.is_jammed |= is_due(&mut faults.jam_at, line);
        if is_due(&mut faults.carriage_stalls_at, line) {
            self.lasting.stalled_steps = stall_steps;
        }
        if is_due(&mut faults.gpio_fails_at, line) {
            self.gpio_fails_in = Some(self.noise.below(GPIO_CALLS_AT_RISK));
        }
    }

    /// Whether a device vanishes at `line`.
    pub fn vanishes(&mut self, line: f64) -> bool {
        let vanishes = is_due(&mut self.faults.device_vanishes_at, line);
        if vanishes {
            let absence = self.faults.vanishes_for.unwrap_or(VANISHES_FOR).duration();
            self.returns = Instant::now().checked_add(absence);
        }
        vanishes
    }

    /// Whether it is still away.
    pub fn is_device_away(&self) -> bool {
        self.is_unplugged || self.returns.is_some_and(|returns| Instant::now() < returns)
    }

    /// What befalls the bridge's read-out of `line`.
    pub fn damage(&mut self, line: f64) -> Option<Damage> {
        let faults = &mut self.faults;
        let count = faults.byte_count.unwrap_or(1).into();
        let kinds = [
            (&mut faults.bytes_lost_at, Damage::Lost(count)),
            (&mut faults.bytes_added_at, Damage::Added(count)),
            (&mut faults.nibble_lost_at, Damage::NibbleLost),
            (&mut faults.stream_stalls_at, Damage::Stall),
            (&mut faults.overrun_at, Damage::Overrun),
        ];
        kinds.into_iter().find_map(|(at, damage)| is_due(at, line).then_some(damage))
    }

    /// Whether this GPIO call fails.
    #[inline]
    pub fn gpio_fails(&mut self) -> bool {
        let Some(calls) = self.gpio_fails_in else { return false };
        self.gpio_fails_in = calls.checked_sub(1);
        calls == 0
    }

    /// How late the scheduler ends this wait.
    pub fn lateness(&mut self) -> Nanoseconds {
        if !self.noise.happens(self.faults.late_wakeups) {
            return 0;
        }
        let latest = nanoseconds(self.faults.late_by.unwrap_or(LATE_BY).duration());
        (latest as f32 * self.noise.within(1.0).abs()) as Nanoseconds
    }

    /// What is left of each colour of the light.
    pub fn light_health(&self) -> Colors {
        let faults = &self.faults;
        let level = faults.lamp_level.unwrap_or(1.0) + faults.lamp_drift * self.lines_read / 1e3;
        let is_dead = |led: &str| {
            let is_named = faults.dead_led.iter().any(|dead| spelling::normalize(dead) == led);
            faults.dead_lamp || self.lasting.is_lamp_dead || is_named
        };
        LEDS.map(|led| if is_dead(led) { 0.0 } else { level.max(0.0) as f32 })
    }

    /// The volts by which the dark level has drifted.
    pub fn black_shift(&self) -> f32 {
        (self.faults.black_drift.0 / 1e3 * self.lines_read / 1e3) as f32
    }

    pub fn is_cover_open(&self) -> bool {
        self.faults.cover_open || self.lasting.is_cover_open
    }

    pub fn hold_button(&mut self, is_held: bool) {
        self.is_button_held = is_held;
    }

    /// The host reads the button. A press lasts until it has been seen, and a little longer.
    pub fn read_button(&mut self) -> bool {
        let is_pressed = self.press.as_mut().is_some_and(|(due, seen)| {
            let now = Instant::now();
            now >= *due && now < *seen.get_or_insert(now) + BUTTON_PRESS
        });
        self.is_button_held || is_pressed
    }
}

/// Whether a fault that strikes `at` a line does so now, at `line`. It will not again.
pub fn is_due(at: &mut Option<u32>, line: f64) -> bool {
    at.take_if(|at| line >= f64::from(*at)).is_some()
}
