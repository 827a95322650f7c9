//! Offset, gain, exposure and shading, found from captured samples alone.
//!
//! `docs/calibration.md` describes the method.

mod blemish;
mod bow;
mod characterize;
mod check;
mod conditions;
mod conveyor;
mod data_lines;
mod dither;
mod error;
mod html;
mod lag;
mod levels;
mod light;
mod luminance;
mod measure;
mod overflow;
mod point;
mod procedure;
mod repairs;
mod report;
mod search;
mod solver;
mod stats;
mod steps;
mod stored;
mod strip;
mod targets;
mod warm_up;
mod watch;

pub use blemish::Dirt;
pub use characterize::{ChannelFigures, Characterization, Point, characterize};
pub use check::{Aftermath, Confirmed, check, check_after_page, confirm_new};
pub use conditions::Conditions;
pub use conveyor::{check_dark_after_page, resume};
pub use data_lines::LineFault;
pub use dither::round_masked;
pub use error::{Error, Failure, Result};
pub use light::{Beat, Follower, Glare, Habits, Ripple};
pub use luminance::Luminance;
pub use point::{Amplifier, Manual, OperatingPoint};
pub use procedure::calibrate;
pub use report::{Report, TapReport};
pub use search::try_exposure;
pub use stored::{Calibration, FORMAT, Misfit, Survey};
pub use strip::paper_warning;
pub use watch::{BlackWatch, BusWatch};

/// The highest code of a sample.
const FULL_SCALE: f64 = 65535.0;

/// A level, as a share of full scale in percent.
fn percent(code: f64) -> f64 {
    100.0 * code / FULL_SCALE
}
