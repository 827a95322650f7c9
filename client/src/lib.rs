//! Talk to the afescan scanner daemon: D-Bus proxies, and the types that cross the bus.

mod error_kind;
mod names;
mod page;
mod settings;
mod status;

pub use error_kind::ErrorKind;
pub use names::UnknownName;
pub use page::{PageInfo, Side};
pub use settings::{ColorMode, Gamma, Settings, Source};
pub use status::{CalibrationStatus, Capabilities, JobState, ScannerState};
