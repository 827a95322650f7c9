//! An exposure during which the motor steps, with as much light at each place that it stands.

use std::time::Duration;

use super::Gpio;
use crate::capture::{Result, Stroke};
use crate::mechanics::Light;
use crate::transport::Levels;

impl Gpio {
    /// Has the light's pins `lit` for so long in all, along a `stroke`. Gives the time of each.
    pub(super) fn flash_along(
        &self,
        light: &Light,
        lit: [Duration; 3],
        stroke: Option<Stroke<'_>>,
    ) -> Result<[Duration; 3]> {
        let mut given = [Duration::ZERO; 3];
        if let Some(Stroke { steps: [from, to], motion }) = stroke {
            let mut place = from;
            while place < to {
                place = to.min(place.floor() + 1.0);
                let share = (place - from) / (to - from);
                self.flash_until(light, lit.map(|time| time.mul_f64(share)), &mut given)?;
                if place.fract() == 0.0 {
                    motion.step()?;
                }
            }
        }
        self.flash_until(light, lit, &mut given)?;
        Ok(given)
    }

    /// Lights the pins together, each until it has been `given` the time that is `due`.
    fn flash_until(
        &self,
        light: &Light,
        due: [Duration; 3],
        given: &mut [Duration; 3],
    ) -> Result<()> {
        let call = self.lines.set_time;
        let mut owed = [0, 1, 2].map(|pin| (due[pin].saturating_sub(given[pin]), pin));
        owed.sort();
        // What is too short to flash is still owed at the next place.
        let owed = owed.into_iter().filter(|&(time, _)| time > call);
        let mut levels: Levels = owed.clone().map(|(_, pin)| 1 << pin).sum();
        if levels == 0 {
            return Ok(());
        }
        light.flash(levels)?;
        let began = self.clock.now();
        for (time, pin) in owed {
            let waited = self.lines.spin_until(began + time - call);
            levels = if waited.is_ok() { levels & !(1 << pin) } else { 0 };
            light.flash(levels)?;
            waited?;
            given[pin] += self.clock.now() - began;
        }
        Ok(())
    }
}
