//! The `[sim]` table, which makes a board a simulated one.

use std::path::PathBuf;

use serde::{Deserialize, Deserializer, Serialize};

use super::{Faults, WireFacts};

/// The simulated world. It is wired as the rest of the board file says.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct Sim {
    /// Draws this unit's flaws and its noise.
    pub seed: u64,
    /// Whether the unit has the flaws and noise of a real one.
    pub flaws: bool,
    /// Whether the clock is paced like hardware.
    pub realtime: bool,
    /// The picture on the glass, or the pages in the feeder: front, back, front...
    #[serde(deserialize_with = "one_or_many")]
    pub document: Vec<PathBuf>,
    /// The documents' resolution. By default each file's own, else 300.
    pub document_dpi: Option<f64>,
    /// A VCD file in which to record the serial port.
    pub trace: Option<PathBuf>,
    /// The chip that is really fitted, if it is not `chip.model`.
    pub chip: Option<String>,
    /// How that chip really behaves, whatever `chip.wire` says.
    pub wire: WireFacts,
    /// What goes wrong.
    pub faults: Faults,
}

impl Default for Sim {
    fn default() -> Self {
        Self {
            seed: 1,
            flaws: true,
            realtime: false,
            document: Vec::new(),
            document_dpi: None,
            trace: None,
            chip: None,
            wire: WireFacts::default(),
            faults: Faults::default(),
        }
    }
}

fn one_or_many<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<PathBuf>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "a file name, or a list of them")]
    enum Documents {
        One(PathBuf),
        Many(Vec<PathBuf>),
    }
    Ok(match Documents::deserialize(deserializer)? {
        Documents::One(path) => vec![path],
        Documents::Many(paths) => paths,
    })
}
