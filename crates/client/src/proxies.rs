//! One zbus proxy for each interface. The XML files in `dbus/` describe every member.

use std::collections::BTreeMap;

use zbus::{Fd, OwnedFd, OwnedObjectPath, Result, proxy};

use crate::dictionary::Dictionary;

/// A scanner's settings, claim and scans.
#[proxy(interface = "org.afescan.Scanner1", default_service = "org.afescan.Daemon1")]
pub trait Scanner1 {
    /// Changes the settings, and gives those really taken.
    fn configure(&self, settings: &Dictionary) -> Result<Dictionary>;

    /// Changes the settings and the chip's mode together, after forgetting what is stored of both
    /// if `reset` is set. Gives both.
    fn reconfigure(
        &self,
        settings: &Dictionary,
        mode: &Dictionary,
        reset: bool,
    ) -> Result<(Dictionary, Dictionary)>;

    /// Starts a scan, and gives its job.
    fn scan(&self, overrides: &Dictionary) -> Result<OwnedObjectPath>;

    /// Starts a check of the board, and gives its job.
    fn diagnose(&self, options: &Dictionary) -> Result<OwnedObjectPath>;

    /// Cancels the job that runs, and gives the state that it had put the scanner in; else empty.
    fn cancel(&self) -> Result<String>;

    /// Keeps other callers from using the scanner.
    fn claim(&self) -> Result<()>;

    /// Ends the claim.
    fn release(&self) -> Result<()>;

    /// The board's name.
    #[zbus(property(emits_changed_signal = "const"))]
    fn name(&self) -> Result<String>;

    /// The analog front end's part number.
    #[zbus(property(emits_changed_signal = "const"))]
    fn chip(&self) -> Result<String>;

    /// Whether the board is a simulated one.
    #[zbus(property(emits_changed_signal = "const"))]
    fn simulated(&self) -> Result<bool>;

    /// What the scanner is doing.
    #[zbus(property)]
    fn state(&self) -> Result<String>;

    /// Why the state is `fault`; else empty.
    #[zbus(property)]
    fn fault(&self) -> Result<String>;

    /// Trouble that does not stop a scan.
    #[zbus(property)]
    fn warnings(&self) -> Result<Vec<String>>;

    /// The limits of the settings.
    #[zbus(property)]
    fn capabilities(&self) -> Result<Dictionary>;

    /// The settings of the next scan.
    #[zbus(property)]
    fn settings(&self) -> Result<Dictionary>;

    /// The bus name that holds the claim; else empty.
    #[zbus(property)]
    fn claimant(&self) -> Result<String>;

    /// The cover and paper switches that the board has.
    #[zbus(property)]
    fn switches(&self) -> Result<Dictionary>;

    /// The scan button was pressed.
    #[zbus(signal)]
    fn button_pressed(&self) -> Result<()>;
}

/// One scan, calibration, characterization or diagnosis.
#[proxy(interface = "org.afescan.Job1", default_service = "org.afescan.Daemon1")]
pub trait Job1 {
    /// The next page's rows, and their geometry and format.
    fn next_page(&self) -> Result<(OwnedFd, Dictionary)>;

    /// The recording of a scan that has `record` set.
    fn recording(&self) -> Result<OwnedFd>;

    /// Returns when the job has ended well, or raises its error.
    fn wait(&self) -> Result<()>;

    /// Ends the job.
    fn cancel(&self) -> Result<()>;

    /// What the job found, as JSON; else empty.
    fn get_report(&self) -> Result<String>;

    /// How far the job has come.
    #[zbus(property)]
    fn state(&self) -> Result<String>;

    /// From 0 to 1.
    #[zbus(property)]
    fn progress(&self) -> Result<f64>;

    /// Trouble that did not stop the job.
    #[zbus(property)]
    fn warnings(&self) -> Result<Vec<String>>;

    /// The seconds that the machine has spent on each part of a scan.
    #[zbus(property)]
    fn time(&self) -> Result<Dictionary>;

    /// The job has ended. `error` and `message` are empty if it ended well.
    #[zbus(signal)]
    fn finished(&self, state: &str, error: &str, message: &str) -> Result<()>;
}

/// The analog front end's gains, offsets and mode.
#[proxy(interface = "org.afescan.Afe1", default_service = "org.afescan.Daemon1")]
pub trait Afe1 {
    /// Sets a manual gain, and gives the nearest that the chip has, with its code.
    fn set_gain(&self, channel: &str, gain: f64) -> Result<(f64, u16)>;

    /// Sets a manual offset, and gives the nearest that the chip has, with its code.
    fn set_offset(&self, channel: &str, millivolts: f64) -> Result<(f64, u16)>;

    /// Sets a manual gain by its code.
    fn set_gain_code(&self, channel: &str, code: u16) -> Result<(f64, u16)>;

    /// Sets a manual offset by its code.
    fn set_offset_code(&self, channel: &str, code: u16) -> Result<(f64, u16)>;

    /// A channel's gain and its code.
    fn get_gain(&self, channel: &str) -> Result<(f64, u16)>;

    /// A channel's offset and its code.
    fn get_offset(&self, channel: &str) -> Result<(f64, u16)>;

    /// Hands gain and offset back to calibration.
    fn set_auto(&self, channel: &str) -> Result<()>;

    /// Hands the gain back to calibration.
    fn set_auto_gain(&self, channel: &str) -> Result<()>;

    /// Hands the offset back to calibration.
    fn set_auto_offset(&self, channel: &str) -> Result<()>;

    /// Changes the chip's mode, and gives all of it.
    fn configure(&self, mode: &Dictionary) -> Result<Dictionary>;

    /// The channels' names.
    #[zbus(property)]
    fn channels(&self) -> Result<Vec<String>>;

    /// The lowest and highest gain.
    #[zbus(property)]
    fn gain_range(&self) -> Result<(f64, f64)>;

    /// The lowest and highest offset, in millivolts.
    #[zbus(property)]
    fn offset_range(&self) -> Result<(f64, f64)>;

    /// Each channel's gain and its code.
    #[zbus(property)]
    fn gains(&self) -> Result<BTreeMap<String, (f64, u16)>>;

    /// Each channel's offset and its code.
    #[zbus(property)]
    fn offsets(&self) -> Result<BTreeMap<String, (f64, u16)>>;

    /// The channels whose gain is manual.
    #[zbus(property)]
    fn pinned_gains(&self) -> Result<Vec<String>>;

    /// The channels whose offset is manual.
    #[zbus(property)]
    fn pinned_offsets(&self) -> Result<Vec<String>>;

    /// The chip's mode.
    #[zbus(property)]
    fn mode(&self) -> Result<Dictionary>;

    /// The values that each setting of the mode can take.
    #[zbus(property)]
    fn mode_choices(&self) -> Result<Dictionary>;
}

/// A scanner's stored calibration.
#[proxy(interface = "org.afescan.Calibration1", default_service = "org.afescan.Daemon1")]
pub trait Calibration1 {
    /// Starts a calibration, and gives its job.
    fn calibrate(&self, options: &Dictionary) -> Result<OwnedObjectPath>;

    /// Starts measuring the chip against its datasheet, and gives the job.
    fn characterize(&self, options: &Dictionary) -> Result<OwnedObjectPath>;

    /// Forgets the calibration.
    fn clear(&self) -> Result<()>;

    /// Writes the calibration to a descriptor.
    fn export(&self, destination: Fd<'_>) -> Result<()>;

    /// Reads a calibration from a descriptor.
    fn import(&self, source: Fd<'_>) -> Result<()>;

    /// Whether a calibration is at hand.
    #[zbus(property)]
    fn status(&self) -> Result<String>;

    /// The calibration's figures, as JSON; else empty.
    #[zbus(property(emits_changed_signal = "invalidates"))]
    fn report(&self) -> Result<String>;
}

/// The chip's registers, for root alone.
#[proxy(interface = "org.afescan.Registers1", default_service = "org.afescan.Daemon1")]
pub trait Registers1 {
    /// Reads one register.
    fn read(&self, address: u8) -> Result<u16>;

    /// Writes one register.
    fn write(&self, address: u8, value: u16) -> Result<()>;

    /// The address of each register that can be read, and its name in the datasheet.
    #[zbus(property(emits_changed_signal = "const"))]
    fn names(&self) -> Result<BTreeMap<u8, String>>;
}
