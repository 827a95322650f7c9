//! Talk to the afescan scanner daemon over D-Bus.
//!
//! Start from a [`Client`], choose a [`Scanner`], and take the pages of a [`Job`]. Everything
//! runs on tokio.
//!
//! ```no_run
//! use afescan_client::{Bus, Changes, Client, ColorMode};
//! use tokio::io::AsyncReadExt;
//!
//! # async fn example() -> Result<(), Box<dyn std::error::Error>> {
//! let client = Client::connect(&Bus::System).await?;
//! let scanner = client.scanner("flatbed").await?;
//! let changes = Changes::new().with("mode", ColorMode::Gray).with("resolution", 150);
//! let job = scanner.scan(&changes).await?;
//! while let Some(page) = job.next_page().await? {
//!     let mut rows = Vec::new();
//!     tokio::net::unix::pipe::Receiver::from_owned_fd(page.rows)?.read_to_end(&mut rows).await?;
//!     if rows.len() as u64 != page.info.bytes() {
//!         break; // The scan failed, and `wait` says why.
//!     }
//!     println!("{} by {} pixels", page.info.width, page.info.height);
//! }
//! job.wait().await?;
//! # Ok(())
//! # }
//! ```
//!
//! The [`proxies`] mirror the interfaces member for member, signals included.

mod afe;
mod calibration;
mod changes;
mod client;
pub mod dictionary;
mod error;
mod error_kind;
mod job;
pub mod liveness;
mod machine_time;
mod names;
mod number;
mod page;
pub mod proxies;
mod scanner;
pub mod setting;
mod settings;
pub mod spelling;
mod status;
mod typed;
mod unit;

pub use afe::{Afe, AfeInfo, Knob, Level};
pub use calibration::Calibration;
pub use changes::Changes;
pub use client::{BUS_NAME, Bus, Client, ROOT_PATH, scanner_path};
pub use error::{Error, Result};
pub use error_kind::ErrorKind;
pub use job::{Job, Page};
pub use machine_time::MachineTime;
pub use names::UnknownName;
pub use page::{PageInfo, Side};
pub use scanner::{Scanner, ScannerInfo, Switches};
pub use settings::{ColorMode, Gamma, Quality, Settings, Source};
pub use status::{CalibrationStatus, Capabilities, JobState, ScannerState};
pub use typed::{BadValue, Form, Typed};
pub use unit::Unit;
