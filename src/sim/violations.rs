//! Breaches of a datasheet or of the bridge contract by the host.

use std::collections::HashSet;

/// The breaches so far, one of each kind.
#[derive(Default)]
pub struct Violations {
    pending: Vec<String>,
    logged: HashSet<String>,
}

impl Violations {
    /// Records a breach. Each kind is logged the first time only.
    #[cold]
    pub fn record(&mut self, what: &str) {
        if self.pending.iter().any(|known| known == what) {
            return;
        }
        self.pending.push(what.to_owned());
        if self.logged.insert(what.to_owned()) {
            tracing::warn!("protocol violation: {what}");
        }
    }

    /// Records a breach unless the rule `holds`.
    #[inline]
    pub fn require(&mut self, holds: bool, otherwise: &str) {
        if !holds {
            self.record(otherwise);
        }
    }

    /// The breaches since the last call.
    pub fn take(&mut self) -> Vec<String> {
        std::mem::take(&mut self.pending)
    }
}
