//! When each clock line moves. Nothing here does I/O.
//!
//! A chip's [`Clocking`] and a sensor's description compile to one [`Waveform`]: edges on named
//! lines, and the least and greatest times between them. A capture path plays it as a
//! [`Timetable`], which gives each edge a time: at a bridge's pixel rate, or call by call on GPIO.
//! A [`Schedule`] strings read-outs together with the light and the motor, for a page that moves.

mod calls;
mod chip;
mod limit;
mod line;
mod paced;
mod picture;
mod planner;
mod schedule;
mod sensor;
#[cfg(test)]
mod tests;
mod timetable;
mod vcd;
mod waveform;

pub use chip::{Clocking, Step, clock};
pub use limit::{Bounds, Limit};
pub use line::{Line, Moment};
pub use planner::{Demand, in_turn, link_time, plan};
pub use schedule::{Pitch, Schedule, Timeline, Track, Window};
pub use sensor::{SLOWEST_RATE, least_exposure};
pub use timetable::{Timed, Timetable, Verdict};
pub use waveform::Waveform;
