//! How a GPIO pin is named, and handles for single pins.

use std::fmt;
use std::slice;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Inputs, Levels, Outputs, Result, Transport};

/// A GPIO line, named in a way that survives a change of kernel.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Line {
    /// By the line's own name, such as `GPIO17`.
    Named(String),
    /// By its chip's label and its offset there.
    Offset {
        /// The label, such as `pinctrl-bcm2711`.
        chip: String,
        /// The line's number on that chip.
        offset: u32,
    },
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Named(name) => write!(f, "{name:?}"),
            Self::Offset { chip, offset } => write!(f, "{offset} of {chip:?}"),
        }
    }
}

/// The resistor on an input.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Bias {
    /// To the supply.
    PullUp,
    /// To ground.
    PullDown,
}

/// A line, and how it is used electrically.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Pin {
    /// Which line.
    pub line: Line,
    /// Whether a low voltage is the active level.
    pub active_low: bool,
    /// The resistor to switch on, if any.
    pub bias: Option<Bias>,
}

impl Pin {
    /// The active-high line of this name.
    pub fn named(name: &str) -> Self {
        Self { line: Line::Named(name.to_owned()), active_low: false, bias: None }
    }
}

/// One output.
#[derive(Clone)]
pub struct OutputPin(Arc<dyn Outputs>);

impl OutputPin {
    /// Takes the pin, inactive.
    pub fn open(transport: &dyn Transport, pin: &Pin) -> Result<Self> {
        transport.outputs(slice::from_ref(pin), 0).map(Self)
    }

    /// Takes the pin if the board has it.
    pub fn open_optional(transport: &dyn Transport, pin: Option<&Pin>) -> Result<Option<Self>> {
        pin.map(|pin| Self::open(transport, pin)).transpose()
    }

    /// Makes the pin active or inactive.
    pub fn set(&self, active: bool) -> Result<()> {
        self.0.set(Levels::from(active))
    }
}

/// One input, alone or as part of a group that something else also reads.
#[derive(Clone)]
pub struct InputPin {
    group: Arc<dyn Inputs>,
    index: usize,
}

impl InputPin {
    /// Takes the pin.
    pub fn open(transport: &dyn Transport, pin: &Pin) -> Result<Self> {
        Ok(Self::within(transport.inputs(slice::from_ref(pin))?, 0))
    }

    /// Takes the pin if the board has it.
    pub fn open_optional(transport: &dyn Transport, pin: Option<&Pin>) -> Result<Option<Self>> {
        pin.map(|pin| Self::open(transport, pin)).transpose()
    }

    /// The pin at `index` in a group that is already open.
    pub fn within(group: Arc<dyn Inputs>, index: usize) -> Self {
        Self { group, index }
    }

    /// Whether the pin is active.
    pub fn is_active(&self) -> Result<bool> {
        Ok(self.group.get()? >> self.index & 1 == 1)
    }
}
