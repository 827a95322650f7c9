//! The `[sim]` table, which makes a board a simulated one.

mod bridge;
mod light;
mod mechanics;
mod sensor;
mod strip;

use std::path::PathBuf;

use afescan_client::spelling;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

pub use bridge::BridgeFlaws;
pub use light::LightFlaws;
pub use mechanics::MechanicsFlaws;
pub use sensor::SensorFlaws;
pub use strip::StripFlaws;

use super::{Faults, WireFacts, typed};

/// The simulated world. It is wired as the rest of the board file says.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct Sim {
    /// Draws this unit's flaws and its noise.
    pub seed: u64,
    /// Which flaws the unit has, unless their own keys say otherwise.
    pub flaws: Flaws,
    /// Whether the clock is paced like hardware.
    pub realtime: bool,
    /// The picture on the glass, or the pages in the feeder: front, back, front...
    #[serde(deserialize_with = "one_or_many")]
    pub document: Vec<PathBuf>,
    /// The documents' resolution. By default each file's own, else 300.
    #[serde(deserialize_with = "typed::dpi")]
    pub document_dpi: Option<f64>,
    /// A VCD file in which to record the serial port.
    pub trace: Option<PathBuf>,
    /// The chip that is really fitted, if it is not `chip.model`.
    pub chip: Option<String>,
    /// How that chip really behaves, whatever `chip.wire` says.
    pub wire: WireFacts,
    /// How the sensor really responds.
    pub sensor: SensorFlaws,
    /// How the light really shines.
    pub light: LightFlaws,
    /// What the strip and the glass are really like.
    pub strip: StripFlaws,
    /// How switches, motor and host really behave.
    pub mechanics: MechanicsFlaws,
    /// How the bridge really behaves.
    pub bridge: BridgeFlaws,
    /// What goes wrong.
    pub faults: Faults,
}

impl Default for Sim {
    fn default() -> Self {
        Self {
            seed: 1,
            flaws: Flaws::Basic,
            realtime: false,
            document: Vec::new(),
            document_dpi: None,
            trace: None,
            chip: None,
            wire: WireFacts::default(),
            sensor: SensorFlaws::default(),
            light: LightFlaws::default(),
            strip: StripFlaws::default(),
            mechanics: MechanicsFlaws::default(),
            bridge: BridgeFlaws::default(),
            faults: Faults::default(),
        }
    }
}

/// A set of flaws. Each includes the one before.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Flaws {
    /// `false`: no flaw and no noise.
    None,
    /// `true`: uneven pixels and light, noise, and the errors of the chip's datasheet.
    Basic,
    /// `"real"`: every ordinary flaw of real parts.
    Real,
}

impl Flaws {
    /// Whether the unit has the basic flaws.
    pub fn any(self) -> bool {
        self != Self::None
    }

    /// Whether it has them all.
    pub fn are_real(self) -> bool {
        self == Self::Real
    }
}

impl Serialize for Flaws {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.are_real() {
            "real".serialize(serializer)
        } else {
            self.any().serialize(serializer)
        }
    }
}

impl<'de> Deserialize<'de> for Flaws {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "expected true, false or \"real\"")]
        enum Written {
            Flag(bool),
            Word(String),
        }
        let index = match Written::deserialize(deserializer)? {
            Written::Flag(flag) => usize::from(flag),
            Written::Word(word) => {
                spelling::choose(&word, &["false", "true", "real"]).map_err(de::Error::custom)?
            }
        };
        Ok([Self::None, Self::Basic, Self::Real][index])
    }
}

fn one_or_many<'de, D, T>(deserializer: D) -> Result<Vec<T>, D::Error>
where
    D: Deserializer<'de>,
    T: Deserialize<'de>,
{
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected one value of this key's kind, or a list of them")]
    enum Values<T> {
        One(T),
        Many(Vec<T>),
    }
    Ok(match Values::deserialize(deserializer)? {
        Values::One(value) => vec![value],
        Values::Many(values) => values,
    })
}
