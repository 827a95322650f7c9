//! How a GPIO pin is named, and handles for single pins.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::slice;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Inputs, Levels, Outputs, Result, Transport};

/// The controllers of a Raspberry Pi's header, whose line `n` is GPIO`n` whatever it is named.
const PI_CONTROLLERS: [&str; 3] = ["pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835"];
const PI_HEADER_LINES: u32 = 28;

/// A GPIO line, named in a way that survives a change of kernel.
///
/// Two are equal if they are known to be the same line, however they are spelt.
#[derive(Debug, Clone, Serialize, Deserialize)]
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

impl Line {
    /// Where a line named `GPIOn` is on a Raspberry Pi, whose mainline kernel names some otherwise.
    pub(super) fn header_places(&self) -> impl Iterator<Item = Self> + use<> {
        let number = match self {
            Self::Named(name) => {
                (0..PI_HEADER_LINES).find(|n| name.eq_ignore_ascii_case(&format!("GPIO{n}")))
            }
            Self::Offset { .. } => None,
        };
        let place = move |chip: &str| Some(Self::Offset { chip: chip.to_owned(), offset: number? });
        PI_CONTROLLERS.into_iter().filter_map(place)
    }

    /// What every spelling of this line has in common: a name, or a chip and an offset.
    fn identity(&self) -> (String, Option<u32>) {
        let is_pi = |chip: &str| PI_CONTROLLERS.iter().any(|it| it.eq_ignore_ascii_case(chip));
        match self {
            Self::Named(name) => (name.to_ascii_lowercase(), None),
            Self::Offset { chip, offset } if is_pi(chip) && *offset < PI_HEADER_LINES => {
                (format!("gpio{offset}"), None)
            }
            Self::Offset { chip, offset } => (chip.to_ascii_lowercase(), Some(*offset)),
        }
    }
}

impl PartialEq for Line {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Line {}

impl Hash for Line {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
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
