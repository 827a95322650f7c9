//! The flaws of one unit's switches, motor and scheduler, and a contact that bounces.

use super::clock::{Nanoseconds, nanoseconds};
use super::error::{Error, measures, within};
use super::noise::Noise;
use crate::board::{Board, Sim};
use crate::units::{Millimetres, Milliseconds};

const HOME_REPEATABILITY: Millimetres = Millimetres(0.1);
const HOME_HYSTERESIS: Millimetres = Millimetres(0.2);
const BOUNCE: Milliseconds = Milliseconds(3.0);
/// Those of a DRV8825, the slowest of the common step drivers.
const STEP_PULSE: Milliseconds = Milliseconds(0.0019);
const DIRECTION_SETUP: Milliseconds = Milliseconds(0.00065);
const WAKE_UP: Milliseconds = Milliseconds(1.7);
const JITTER: Milliseconds = Milliseconds(0.3);
/// The share of waits that jitter strikes.
const JITTER_SHARE: f64 = 0.005;
/// By how much a unit's level may be under the ordinary one, as a share of it.
const SPREAD: f32 = 0.2;
/// The most times that a bouncing contact changes.
const CHATTERS: u64 = 16;

/// The levels of `[sim.mechanics]` on one unit.
#[derive(Debug, Clone, Copy)]
pub struct Mechanics {
    pub home_repeatability: Millimetres,
    pub home_hysteresis: Millimetres,
    pub bounce: Nanoseconds,
    pub backlash: u32,
    pub step_pulse: Nanoseconds,
    pub direction_setup: Nanoseconds,
    pub wake_up: Nanoseconds,
    jitter: Nanoseconds,
}

impl Mechanics {
    pub fn new(board: &Board, sim: &Sim) -> Self {
        let (keys, is_real) = (&sim.mechanics, sim.flaws.are_real());
        let mut noise = Noise::new(sim.seed, "mechanics");
        let mut share = || 1.0 - f64::from(noise.within(SPREAD).abs());
        let most = board.motion.motor.as_ref().map_or(0, |motor| motor.backlash);
        let backlash = if is_real { (f64::from(most) * share()).round() as u32 } else { most };
        let mut level = |key: Option<f64>, ordinary: f64| {
            let drawn = ordinary * share();
            key.unwrap_or(if is_real { drawn } else { 0.0 })
        };
        let [home_repeatability, home_hysteresis] = [
            (keys.home_repeatability, HOME_REPEATABILITY),
            (keys.home_hysteresis, HOME_HYSTERESIS),
        ]
        .map(|(key, ordinary)| Millimetres(level(key.map(f64::from), ordinary.0)));
        let mut time = |key: Option<Milliseconds>, ordinary: Milliseconds| {
            nanoseconds(Milliseconds(level(key.map(f64::from), ordinary.0)).duration())
        };
        Self {
            home_repeatability,
            home_hysteresis,
            bounce: time(keys.bounce, BOUNCE),
            backlash: keys.backlash.unwrap_or(backlash),
            step_pulse: time(keys.step_pulse, STEP_PULSE),
            direction_setup: time(keys.direction_setup, DIRECTION_SETUP),
            wake_up: time(keys.wake_up, WAKE_UP),
            jitter: time(keys.jitter, JITTER),
        }
    }

    /// How late jitter ends a wait.
    pub fn lateness(&self, noise: &mut Noise) -> Nanoseconds {
        let is_late = self.jitter > 0 && noise.happens(JITTER_SHARE);
        if is_late { noise.below(self.jitter as usize) as Nanoseconds } else { 0 }
    }
}

/// Refuses a key of `[sim.mechanics]` or `[sim.bridge]` that is out of range.
pub fn check(sim: &Sim) -> Result<(), Error> {
    let (keys, bridge) = (&sim.mechanics, &sim.bridge);
    let length = |key, value: Option<Millimetres>| measures(key, value, 0.0..=5.0);
    let time = |key, value: Option<Milliseconds>| measures(key, value, 0.0..=4000.0);
    length("sim.mechanics.home-repeatability", keys.home_repeatability)?;
    length("sim.mechanics.home-hysteresis", keys.home_hysteresis)?;
    time("sim.mechanics.bounce", keys.bounce)?;
    within("sim.mechanics.backlash", keys.backlash, 0..=10_000)?;
    time("sim.mechanics.step-pulse", keys.step_pulse)?;
    time("sim.mechanics.direction-setup", keys.direction_setup)?;
    time("sim.mechanics.wake-up", keys.wake_up)?;
    time("sim.mechanics.jitter", keys.jitter)?;
    time("sim.bridge.delay", bridge.delay)?;
    time("sim.bridge.longest-exposure", bridge.longest_exposure)?;
    measures("sim.bridge.pixel-rate", bridge.pixel_rate, 100.0..=1e9)?;
    within("sim.bridge.command-baud", bridge.command_baud, 50..=100_000_000)?;
    measures("sim.bridge.spi-limit", bridge.spi_limit, 100.0..=1e9)?;
    within("sim.bridge.dma-alignment", bridge.dma_alignment, 1..=4096)
}

/// A switch's contact. It shows a change at once, and then chatters for a while.
#[derive(Debug, Clone, Copy, Default)]
pub struct Contact {
    /// Where it has been moved to, once that is known.
    is_active: Option<bool>,
    changed: Option<Nanoseconds>,
}

impl Contact {
    /// The switch is in this state at `now`.
    pub fn follow(&mut self, is_active: bool, now: Nanoseconds) {
        if self.is_active.replace(is_active) == Some(!is_active) {
            self.changed = Some(now);
        }
    }

    /// The level of its line at `now`, if it chatters for `bounce`.
    pub fn level(&self, now: Nanoseconds, bounce: Nanoseconds) -> bool {
        let is_apart = self.changed.is_some_and(|changed| {
            let since = now.saturating_sub(changed);
            since < bounce && {
                let chatter = since * CHATTERS / bounce;
                chatter > 0 && Noise::new(changed + chatter, "bounce").happens(0.5)
            }
        });
        self.is_active.unwrap_or(false) != is_apart
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_contact_chatters_for_its_bounce_and_no_longer() {
        let mut contact = Contact::default();
        contact.follow(false, 0);
        contact.follow(true, 1000);
        let levels: Vec<_> = (1000..5000).map(|now| contact.level(now, 3000)).collect();
        let changes = levels.windows(2).filter(|pair| pair[0] != pair[1]).count();
        assert!(levels[0] && changes >= 2 && levels[3000..].iter().all(|&level| level));
    }
}
