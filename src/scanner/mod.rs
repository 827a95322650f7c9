//! One thread per scanner owns its hardware, and takes calls and jobs from a queue.
//!
//! A [`Scanner`] is the handle. It decides at once whether a call may go ahead, so that nothing
//! waits behind a scan, and it answers questions from a [`Status`] that the thread keeps current.

mod controls;
mod handle;
mod shared;
mod status;
mod tasks;
mod worker;

pub use controls::{Knobs, Request};
pub use handle::Scanner;
pub use status::Status;
pub use tasks::Task;

pub use crate::error::{Error, Result};
pub use crate::job::{Caller, Event, Job, JobStatus};
pub use crate::state::{ChannelStatus, Reconfiguration, SettingValues};
