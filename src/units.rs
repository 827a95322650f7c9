//! Physical quantities, as types that cannot be mixed up.

use std::fmt;
use std::time::Duration;

use afescan_client::{Typed, Unit};
use serde::{Deserialize, Deserializer, Serialize, de};

/// A number in a known unit.
pub trait Quantity: Copy + fmt::Display + From<f64> + Into<f64> {
    /// The unit in which it is held and written, and in which a bare number is read.
    const UNIT: Unit;
}

/// Reads a bare number in `unit`, or a string with any unit of that dimension.
pub fn read<'de, D: Deserializer<'de>, T: Typed>(from: D, unit: Unit) -> Result<T, D::Error> {
    T::read(&serde_json::Value::deserialize(from)?, unit).map_err(de::Error::custom)
}

macro_rules! quantity {
    ($(#[$doc:meta])* $name:ident, $unit:ident) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd, Serialize)]
        #[serde(transparent)]
        pub struct $name(pub f64);

        impl Quantity for $name {
            const UNIT: Unit = Unit::$unit;
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                read(deserializer, Self::UNIT).map(Self)
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)?;
                write!(f, " {}", Self::UNIT.symbol())
            }
        }

        impl From<f64> for $name {
            fn from(value: f64) -> Self {
                Self(value)
            }
        }

        impl From<$name> for f64 {
            fn from(quantity: $name) -> Self {
                quantity.0
            }
        }
    };
}

quantity!(
    /// An amplifier's voltage gain.
    Gain, GAIN
);
quantity!(
    /// A voltage.
    Millivolts, MILLIVOLTS
);
quantity!(
    /// A length on the glass.
    Millimetres, MILLIMETRES
);
quantity!(
    /// A rate: of clock cycles, pixels or steps.
    Hertz, HERTZ
);
quantity!(
    /// The change of a motor's step rate in a second.
    Acceleration, STEPS_PER_SECOND_SQUARED
);
quantity!(
    /// A time between clock edges.
    Nanoseconds, NANOSECONDS
);
quantity!(
    /// A short time, as a board file writes it.
    Milliseconds, MILLISECONDS
);
quantity!(
    /// A long time, as a board file writes it.
    Seconds, SECONDS
);

const MILLIMETRES_PER_INCH: f64 = 25.4;

impl Millimetres {
    /// This length in pixels or lines at a resolution.
    pub fn to_pixels(self, dpi: u32) -> f64 {
        self.0 * f64::from(dpi) / MILLIMETRES_PER_INCH
    }

    /// The length of some pixels or lines at a resolution.
    pub fn from_pixels(pixels: f64, dpi: u32) -> Self {
        Self(pixels * MILLIMETRES_PER_INCH / f64::from(dpi))
    }
}

impl Seconds {
    /// The same time as a [`Duration`]; zero if it cannot be one.
    pub fn duration(self) -> Duration {
        Duration::try_from_secs_f64(self.0).unwrap_or_default()
    }
}

impl Milliseconds {
    /// The same time as a [`Duration`]; zero if it cannot be one.
    pub fn duration(self) -> Duration {
        Seconds(self.0 / 1e3).duration()
    }
}

impl From<Duration> for Milliseconds {
    fn from(duration: Duration) -> Self {
        Self(duration.as_secs_f64() * 1e3)
    }
}

impl Nanoseconds {
    /// The same time as a [`Duration`]; zero if it cannot be one.
    pub fn duration(self) -> Duration {
        Duration::from_nanos(self.0.round() as u64)
    }
}

impl From<Duration> for Nanoseconds {
    fn from(duration: Duration) -> Self {
        Self(duration.as_nanos() as f64)
    }
}

impl Hertz {
    /// The time of one cycle; zero if there is no such time.
    pub fn period(self) -> Duration {
        Seconds(self.0.recip()).duration()
    }
}
