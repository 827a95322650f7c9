//! One scanner.

use serde::{Deserialize, Deserializer, Serialize};
use zbus::Connection;

use crate::client::{open, properties};
use crate::proxies::{Registers1Proxy, Scanner1Proxy};
use crate::{
    Afe, BUS_NAME, Calibration, Capabilities, Changes, Job, Result, ScannerState, Settings,
    dictionary, scanner_path,
};

/// What a scanner says about itself at one moment.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all(serialize = "kebab-case", deserialize = "PascalCase"))]
#[non_exhaustive]
pub struct ScannerInfo {
    /// The board's name.
    pub name: String,
    /// The analog front end's part number. It is empty if the board file could not be read.
    pub chip: String,
    /// Whether the board is a simulated one.
    pub simulated: bool,
    /// What the scanner is doing.
    pub state: ScannerState,
    /// Why the state is [`ScannerState::Fault`].
    #[serde(deserialize_with = "none_if_empty")]
    pub fault: Option<String>,
    /// Trouble that does not stop a scan.
    pub warnings: Vec<String>,
    /// The bus name that holds the claim.
    #[serde(deserialize_with = "none_if_empty")]
    pub claimant: Option<String>,
    /// The cover and paper switches.
    pub switches: Switches,
    /// The limits of the settings.
    pub capabilities: Capabilities,
    /// The settings of the next scan.
    pub settings: Settings,
}

fn none_if_empty<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    String::deserialize(deserializer).map(|text| (!text.is_empty()).then_some(text))
}

/// What a scanner's switches say. One that the board lacks is `None`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
#[non_exhaustive]
pub struct Switches {
    /// Whether the cover is open.
    pub cover_open: Option<bool>,
    /// Whether there is paper in the tray.
    pub paper_loaded: Option<bool>,
}

/// One of the daemon's scanners.
#[derive(Debug, Clone)]
pub struct Scanner {
    name: String,
    proxy: Scanner1Proxy<'static>,
    afe: Afe,
    calibration: Calibration,
    registers: Registers1Proxy<'static>,
}

impl Scanner {
    pub(crate) async fn open(connection: &Connection, name: &str) -> Result<Self> {
        let path = scanner_path(name);
        Ok(Self {
            name: name.to_owned(),
            proxy: open(connection, BUS_NAME, &path).await?,
            afe: Afe(open(connection, BUS_NAME, &path).await?),
            calibration: Calibration(open(connection, BUS_NAME, &path).await?),
            registers: open(connection, BUS_NAME, &path).await?,
        })
    }

    /// The board's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The scanner's state, limits and settings.
    pub async fn info(&self) -> Result<ScannerInfo> {
        properties(self.proxy.inner()).await
    }

    /// Changes the settings of later scans, and gives those really taken.
    pub async fn configure(&self, changes: &Changes) -> Result<Settings> {
        Ok(dictionary::decode(&self.proxy.configure(changes.as_dictionary()).await?)?)
    }

    /// Changes the settings and the chip's `mode`, or neither. The settings are judged under the new
    /// mode. With `reset`, what is stored of both is forgotten first.
    pub async fn reconfigure(
        &self,
        settings: &Changes,
        mode: &Changes,
        reset: bool,
    ) -> Result<Settings> {
        let (settings, mode) = (settings.as_dictionary(), mode.as_dictionary());
        Ok(dictionary::decode(&self.proxy.reconfigure(settings, mode, reset).await?.0)?)
    }

    /// Starts a scan with the configured settings, and `overrides` for this scan alone.
    pub async fn scan(&self, overrides: &Changes) -> Result<Job> {
        Job::start(self.proxy.inner(), "Scan", overrides).await
    }

    /// Starts a check of the board's wiring. It works in the fault state too.
    pub async fn diagnose(&self) -> Result<Job> {
        Job::start(self.proxy.inner(), "Diagnose", &Changes::new()).await
    }

    /// Cancels the job that runs, if it is ours or its owner has left the bus, and waits for its
    /// end. Gives what the scanner was doing, or `None` if no job ran.
    pub async fn cancel(&self) -> Result<Option<ScannerState>> {
        let activity = self.proxy.cancel().await?;
        (!activity.is_empty())
            .then(|| activity.parse())
            .transpose()
            .map_err(crate::Error::bad_reply)
    }

    /// Keeps other callers from using the scanner, until [`Self::release`] or disconnection.
    pub async fn claim(&self) -> Result<()> {
        Ok(self.proxy.claim().await?)
    }

    /// Ends the claim.
    pub async fn release(&self) -> Result<()> {
        Ok(self.proxy.release().await?)
    }

    /// The gains, offsets and mode of the analog front end.
    pub fn afe(&self) -> &Afe {
        &self.afe
    }

    /// The stored calibration.
    pub fn calibration(&self) -> &Calibration {
        &self.calibration
    }

    /// The chip's registers, for root alone.
    pub fn registers(&self) -> &Registers1Proxy<'static> {
        &self.registers
    }

    /// The proxy underneath, for the button's signal.
    pub fn proxy(&self) -> &Scanner1Proxy<'static> {
        &self.proxy
    }
}
