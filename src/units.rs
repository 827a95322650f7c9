//! Physical quantities, as types that cannot be mixed up.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

macro_rules! quantity {
    ($(#[$doc:meta])* $name:ident, $symbol:literal) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(pub f64);

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)?;
                f.write_str(concat!(" ", $symbol))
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
    Gain, "V/V"
);
quantity!(
    /// A voltage.
    Millivolts, "mV"
);
quantity!(
    /// A length on the glass.
    Millimetres, "mm"
);
quantity!(
    /// A rate: of clock cycles, pixels or steps.
    Hertz, "Hz"
);
quantity!(
    /// A time between clock edges.
    Nanoseconds, "ns"
);
quantity!(
    /// A short time, as a board file writes it.
    Milliseconds, "ms"
);
quantity!(
    /// A long time, as a board file writes it.
    Seconds, "s"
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
