//! The boards and sensor descriptions that are built into the binaries.

use afescan_client::spelling;

macro_rules! built_in {
    ($folder:literal: $($name:literal),* $(,)?) => {
        Catalog(&[$(($name, include_str!(concat!("../../../config/", $folder, "/", $name, ".toml")))),*])
    };
}

/// The simulated boards.
pub const BOARDS: Catalog =
    built_in!("boards": "sim-ht82v16", "sim-ht82v24", "sim-ht82v36", "sim-ht82v42", "sim-ht82v48");

/// The sensor descriptions.
pub const SENSORS: Catalog = built_in!("sensors": "m118-232c3", "pi227", "tcd1304", "tcd1708d");

/// Names, each with its TOML text.
pub struct Catalog(&'static [(&'static str, &'static str)]);

impl Catalog {
    /// Every name.
    pub fn names(&self) -> Vec<&'static str> {
        self.0.iter().map(|(name, _)| *name).collect()
    }

    /// The proper name and the text of the entry called `name`.
    pub fn find(&self, name: &str) -> Result<(&'static str, &'static str), spelling::Unknown> {
        spelling::choose(name, &self.names()).map(|index| self.0[index])
    }
}
