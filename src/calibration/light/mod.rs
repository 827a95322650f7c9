//! How the light changes with time, and what each line of a page must be multiplied by for that.
//!
//! `habits` are studied on the strip. During a page the `follower` takes each line's light from the
//! white `margin` less its `flare`, or else from the `fade` between two looks at the strip. It
//! finds the phase of the `ripple` in the page's own lines. All read lines through a `gauge`,
//! with which `glare` also notices a page that is whiter than the strip.

mod fade;
mod flare;
mod follower;
mod gauge;
mod glare;
mod habits;
mod margin;
mod ripple;
mod track;

pub use follower::Follower;
pub use glare::Glare;
pub use habits::{Habits, study, whole_periods};
pub use ripple::{Beat, Ripple};

/// A page that is off by less than this share is right.
pub const UNNOTICED: f64 = 0.003;
