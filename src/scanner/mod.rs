//! One thread per scanner owns its hardware, and takes calls and jobs from a queue.
//!
//! A [`Scanner`] is the handle. It decides at once whether a call may go ahead, so that nothing
//! waits behind a scan, and it answers questions from a [`Status`] that the thread keeps current.

mod backlog;
mod controls;
mod delivery;
mod error;
mod feed;
mod handle;
mod job;
mod outlet;
mod scan;
mod settings;
mod shared;
mod spool;
mod status;
mod store;
mod summary;
mod tasks;
mod worker;

pub use controls::{Knobs, Request};
pub use error::{Error, Result};
pub use handle::Scanner;
pub use job::{Job, JobStatus};
pub use settings::SettingValues;
pub use status::{Caller, ChannelStatus, Event, Status};
pub use summary::{Summary, check, summary};
pub use tasks::Task;
