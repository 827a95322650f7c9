//! The gains, offsets and mode of a scanner's analog front end.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::client::properties;
use crate::names::named;
use crate::proxies::Afe1Proxy;
use crate::{Changes, Result, dictionary};

/// One of the two things that can be set on each channel.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Knob {
    /// The amplifier's gain, in V/V.
    Gain,
    /// The offset, in millivolts.
    Offset,
}

named!(Knob { Gain = "gain", Offset = "offset" });

/// Where a [`Knob`] stands.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Level {
    /// In V/V, or in millivolts.
    pub value: f64,
    /// The register code, as the datasheet writes it.
    pub code: u16,
}

impl From<(f64, u16)> for Level {
    fn from((value, code): (f64, u16)) -> Self {
        Self { value, code }
    }
}

/// The state of an analog front end at one moment.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all(serialize = "kebab-case", deserialize = "PascalCase"))]
#[non_exhaustive]
pub struct AfeInfo {
    /// The channels' names, in the chip's order.
    pub channels: Vec<String>,
    /// The lowest and highest gain.
    pub gain_range: (f64, f64),
    /// The lowest and highest offset, in millivolts.
    pub offset_range: (f64, f64),
    /// Each channel's gain.
    pub gains: BTreeMap<String, Level>,
    /// Each channel's offset.
    pub offsets: BTreeMap<String, Level>,
    /// The channels whose gain a caller has set.
    pub pinned_gains: Vec<String>,
    /// The channels whose offset a caller has set.
    pub pinned_offsets: Vec<String>,
    /// The chip's mode: a word, a number or a flag for each setting.
    pub mode: BTreeMap<String, Value>,
    /// The values that each setting of the mode can take.
    pub mode_choices: BTreeMap<String, Vec<Value>>,
}

impl AfeInfo {
    /// The lowest and highest value of a knob.
    pub fn range(&self, knob: Knob) -> (f64, f64) {
        match knob {
            Knob::Gain => self.gain_range,
            Knob::Offset => self.offset_range,
        }
    }

    /// Where a knob of one of [`Self::channels`] stands.
    pub fn level(&self, knob: Knob, channel: &str) -> Option<Level> {
        match knob {
            Knob::Gain => self.gains.get(channel).copied(),
            Knob::Offset => self.offsets.get(channel).copied(),
        }
    }

    /// Whether this knob is manual, so that calibration leaves it alone.
    pub fn is_pinned(&self, knob: Knob, channel: &str) -> bool {
        let pinned = match knob {
            Knob::Gain => &self.pinned_gains,
            Knob::Offset => &self.pinned_offsets,
        };
        pinned.iter().any(|name| name == channel)
    }
}

/// A scanner's analog front end. Every setter also takes the channel `all`.
#[derive(Debug, Clone)]
pub struct Afe(pub(crate) Afe1Proxy<'static>);

impl Afe {
    /// The channels, ranges, levels and mode.
    pub async fn info(&self) -> Result<AfeInfo> {
        properties(self.0.inner()).await
    }

    /// Where a knob stands.
    pub async fn get(&self, knob: Knob, channel: &str) -> Result<Level> {
        let level = match knob {
            Knob::Gain => self.0.get_gain(channel).await,
            Knob::Offset => self.0.get_offset(channel).await,
        };
        Ok(level?.into())
    }

    /// Sets a manual value, the nearest that the chip has, and gives that.
    pub async fn set(&self, knob: Knob, channel: &str, value: f64) -> Result<Level> {
        let level = match knob {
            Knob::Gain => self.0.set_gain(channel, value).await,
            Knob::Offset => self.0.set_offset(channel, value).await,
        };
        Ok(level?.into())
    }

    /// Sets a manual value by its register code.
    pub async fn set_code(&self, knob: Knob, channel: &str, code: u16) -> Result<Level> {
        let level = match knob {
            Knob::Gain => self.0.set_gain_code(channel, code).await,
            Knob::Offset => self.0.set_offset_code(channel, code).await,
        };
        Ok(level?.into())
    }

    /// Hands a knob back to calibration.
    pub async fn set_auto(&self, knob: Knob, channel: &str) -> Result<()> {
        Ok(match knob {
            Knob::Gain => self.0.set_auto_gain(channel).await,
            Knob::Offset => self.0.set_auto_offset(channel).await,
        }?)
    }

    /// Changes the chip's mode, and gives all of it.
    pub async fn configure(&self, changes: &Changes) -> Result<BTreeMap<String, Value>> {
        Ok(dictionary::decode(&self.0.configure(changes.as_dictionary()).await?)?)
    }
}
