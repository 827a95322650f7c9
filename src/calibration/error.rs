//! Why there is no usable calibration, or why a page cannot be trusted.

use afescan_client::ErrorKind;

use super::LineFault;
use crate::machine;
use crate::units::{Milliseconds, Millivolts, Seconds};

/// The result of calibrating or checking.
pub type Result<T> = std::result::Result<T, Error>;

/// Calibration, or one of its checks, did not end well.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The hardware failed, or the work was called off.
    #[error(transparent)]
    Machine(#[from] machine::Error),
    /// The targets cannot be met.
    #[error("calibration failed: {0}")]
    Failed(#[from] Failure),
    /// The strip did not look the same after a page as before it.
    #[error(
        "white changed by {percent:+.1} % on channel {channel} during the scan, and \
         `light.change-limit` allows {limit:.1} %; the lamp is failing, the strip has moved, \
         or the chip lost its signal or a setting; scan again"
    )]
    WhiteChanged {
        /// Where it was seen.
        channel: &'static str,
        /// By how much.
        percent: f64,
        /// The most that the board allows, in percent too.
        limit: f64,
    },
    /// The pixels' own pattern was gone after a page.
    #[error(
        "the pixels' own pattern on channel {0} changed during the scan, beyond \
         `calibration.pattern-tolerance`; the chip lost a setting, the sensor a clock, or a data \
         line has failed; scan again"
    )]
    PatternChanged(&'static str),
    /// The same in the dark, which is all that a conveyor can look at.
    #[error(
        "the pixels' own dark pattern on channel {0} was gone after the scan; the sensor's output, \
         the chip or a data line has failed, or black has fallen below zero; run `afescan doctor`"
    )]
    DarkPatternLost(&'static str),
    /// The masked pixels stopped being black.
    #[error(
        "the masked pixels were not at black on line {0}, within `calibration.black-tolerance`; \
         the stream lost or gained bytes, the chip lost a setting, or a data line or the sensor \
         has failed; scan again"
    )]
    BlackLost(u64),
    /// Black was elsewhere after a page, on a sensor that has no masked pixels to follow it by.
    #[error(
        "black moved by {0:.1} % of full scale during the scan, beyond \
         `calibration.black-tolerance`; check the sensor's supply, and scan again"
    )]
    BlackChanged(f64),
    /// The samples show a faulty line of the pixel bus.
    #[error("{0}; check the wiring of the pixel bus with `afescan doctor`")]
    DataLine(#[from] LineFault),
}

impl Error {
    /// The name of this error on the bus.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Machine(error) => error.kind(),
            Self::Failed(_) => ErrorKind::CalibrationFailed,
            _ => ErrorKind::Hardware,
        }
    }
}

/// The likely cause of a missed target. Levels are in percent of full scale.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[expect(missing_docs, reason = "each message says what its variant and fields mean")]
pub enum Failure {
    #[error(
        "channel {channel} is stuck at {level:.0} % of full scale, whatever the light and the \
         offset; check its input, the chip's mode and the pixel bus with `afescan doctor`"
    )]
    Stuck { channel: &'static str, level: f64 },
    #[error(
        "the dark level of channel {channel} is beyond the offset DAC: black is still at \
         {level:.1} % with an offset of {offset:.0}; check the sensor's coupling, the clamp and \
         `chip.reference`"
    )]
    OffsetBeyondDac { channel: &'static str, level: f64, offset: Millivolts },
    #[error(
        "black on channel {channel} is too noisy or uneven ({noise:.2} % rms) to fit between zero \
         and `calibration.max-black`; check grounding and the sample clocks, shield the sensor from \
         stray light, and against dark current lower `exposure.max`"
    )]
    Noisy { channel: &'static str, noise: f64 },
    #[error(
        "channel {channel} sees no light, nor does any other; the {light} is dead or not \
         connected (`light.pins`), or the sensor is not clocked"
    )]
    NoLight { channel: &'static str, light: String },
    #[error(
        "channel {channel} is stuck at black while others see light; check the sensor output \
         that is wired to it"
    )]
    NoSignal { channel: &'static str },
    #[error(
        "light lowers the level of channel {channel}; check `sensor.polarity` and the chip's \
         sampling mode"
    )]
    Inverted { channel: &'static str },
    #[error(
        "white on channel {channel} reaches only {level:.0} % at the highest gain, which is under \
         `calibration.min-white`; {cause}"
    )]
    TooDim { channel: &'static str, level: f64, cause: String },
    #[error(
        "channel {channel} finds the calibration strip darker than the glass; the strip is \
         missing, or not at `motion.strip-start`"
    )]
    NoStrip { channel: &'static str },
    #[error(
        "white on channel {channel} is at {level:.0} % even at the shortest exposure and the \
         lowest gain; {cure}"
    )]
    TooBright { channel: &'static str, level: f64, cure: String },
    #[error(
        "the light saturates the sensor on channel {channel}, at {swing:.0}, even in the shortest \
         exposure of {exposure:.2}; {cure}"
    )]
    Saturated { channel: &'static str, swing: Millivolts, exposure: Milliseconds, cure: String },
    #[error(
        "the sensor blooms on channel {channel}: the lamp overfills it during a read-out of \
         {readout:.1}, and adds {percent:.1} % to white, which is more than \
         `calibration.max-blooming`; {cure}"
    )]
    Blooming { channel: &'static str, percent: f64, readout: Milliseconds, cure: String },
    #[error(
        "a manual gain or offset {effect} on channel {channel}; change it, or set it back to auto"
    )]
    Manual { channel: &'static str, effect: &'static str },
    #[error(
        "{share:.0} % of the pixels of channel {channel} are dark or defective, which is more \
         than `calibration.max-defects`; clean the calibration strip or card, and check that it \
         is plain white"
    )]
    Blemished { channel: &'static str, share: f64 },
    #[error(
        "the lamp still changed by {rate:.1} % a second after {limit}, which takes a page beyond \
         `light.change-limit`; raise `light.warm-up-limit`, or replace the lamp"
    )]
    NeverSteady { rate: f64, limit: Seconds },
    #[error(
        "the light keeps changing while it is measured; check its supply, and give a lamp a \
         `light.warm-up-limit`"
    )]
    Unsteady,
    #[error(
        "the stored calibration {0}, and a conveyor has no strip to take white from; put a plain \
         white card in view and run `afescan calibrate`"
    )]
    NeedsWhite(&'static str),
}
