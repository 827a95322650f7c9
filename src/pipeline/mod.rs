//! Raw lines in, image rows out. Nothing here does I/O.

mod layout;
mod shading;

pub use layout::{Color, Layout, LayoutError, Tap, TapId};
pub use shading::{Shading, TapShading};
