//! The entries that a call should change.

use serde::Serialize;

use crate::Settings;
use crate::dictionary::{self, Dictionary};

/// Some scan settings, or some settings of the chip's mode, by key. The daemon judges them.
///
/// ```
/// use afescan_client::{Changes, Source};
///
/// let changes = Changes::new().with("source", Source::Adf).with("width", 148.5);
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Changes(Dictionary);

impl Changes {
    /// No change.
    pub fn new() -> Self {
        Self::default()
    }

    /// These changes, and one more.
    #[must_use]
    pub fn with(mut self, key: &str, value: impl Serialize) -> Self {
        self.set(key, value);
        self
    }

    /// Adds one change.
    pub fn set(&mut self, key: &str, value: impl Serialize) {
        // A value with no form on the bus goes as NaN, which the daemon refuses by its key.
        let value = dictionary::owned_variant(serde_json::to_value(value).unwrap_or_default());
        self.0.extend(value.map(|value| (key.to_owned(), value)));
    }

    /// Whether there is no change.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The changes as they cross the bus.
    pub fn as_dictionary(&self) -> &Dictionary {
        &self.0
    }
}

impl From<Dictionary> for Changes {
    fn from(dictionary: Dictionary) -> Self {
        Self(dictionary)
    }
}

impl From<&Settings> for Changes {
    /// Every setting, so that nothing depends on how the scanner was configured.
    fn from(settings: &Settings) -> Self {
        let fields = serde_json::to_value(settings).unwrap_or_default();
        let fields = fields.as_object().into_iter().flatten();
        fields.fold(Self::new(), |changes, (key, value)| {
            if value.is_null() { changes.with(key, "none") } else { changes.with(key, value) }
        })
    }
}
