//! Sources of raw read-outs. Every path gives the same bytes: those of `docs/bridge.md`.

mod bridge;
mod contract;
mod gpio;
mod iio;
mod iio_scan;
mod link;
mod message;
mod setup;
mod spi;
mod stream;

use std::sync::Arc;
use std::time::Duration;

pub use contract::HEADER_BYTES;

use self::bridge::Bridged;
use self::link::Link;
use crate::afe::{BusFormat, SharedPins};
use crate::board::{Board, CaptureKind};
use crate::cancel::{Cancel, Cancelled};
use crate::mechanics::{self, Light, Motion};
use crate::timing::{Schedule, Waveform};
use crate::transport::{self, Transport};
use crate::units::Milliseconds;

/// The result of capturing.
pub type Result<T> = std::result::Result<T, Error>;

/// A read-out could not be had, or cannot be trusted.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// It was called off.
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
    /// A device or pin could not be used.
    #[error(transparent)]
    Transport(#[from] transport::Error),
    /// A step during an exposure could not be made.
    #[error(transparent)]
    Motion(#[from] mechanics::Error),
    /// The board lacks a table that its capture path needs.
    #[error("the board file has no `{0}`")]
    Missing(&'static str),
    /// The bridge went quiet before a read-out was whole.
    #[error(
        "the bridge sent only {received} of the {expected} bytes of read-out {readout}; check its \
         power, the run and trigger pins, and that its firmware suits the chip's mode"
    )]
    Stalled {
        /// Which read-out, from 0.
        readout: u32,
        /// The bytes that came.
        received: usize,
        /// The bytes that were due.
        expected: usize,
    },
    /// A header was not where it should be.
    #[error(
        "the stream lost or gained bytes before read-out {0}; check the link, and that the \
         bridge's line length is the one that `afescan check` prints"
    )]
    OutOfStep(u32),
    /// The bridge sent bytes that nobody asked for.
    #[error(
        "the bridge sent more bytes than were asked for; check its line length and the run pin"
    )]
    Surplus,
    /// The bridge dropped data.
    #[error("the bridge dropped data because it was not read in time; lower its pixel rate")]
    Overrun,
    /// Every attempt at a line was exposed for too long.
    #[error(
        "a line was exposed for {taken:.3} instead of {wanted:.3}, {attempts} times running; \
         lighten the machine's load, raise `capture.gpio.exposure-tolerance`, or use a bridge"
    )]
    Overexposed {
        /// The exposure that was set.
        wanted: Milliseconds,
        /// The last that was measured.
        taken: Milliseconds,
        /// How often the line was tried.
        attempts: u32,
    },
    /// A read-out of a bridge that cannot pad it stays in a DMA block that it does not fill.
    #[error(
        "no read-out arrives, and each is {0} bytes short of a block of the IIO buffer; raise \
         `capture.flush-pixels` here and in the firmware until it fills one, or use version 2 of \
         the contract (`capture.bridge.contract`)"
    )]
    PartBlock(usize),
    /// The bridge is not set up as it was asked to be.
    #[error(transparent)]
    Setup(#[from] setup::Error),
    /// An IIO device is missing, or its buffer cannot carry the bus.
    #[error(transparent)]
    Iio(#[from] iio_scan::Error),
}

/// What a run of read-outs is like.
#[derive(Debug, Clone)]
pub struct Plan {
    /// The chip's bus.
    pub bus: BusFormat,
    /// The clock edges of chip and sensor.
    pub waveform: Arc<Waveform>,
    /// Pixel periods in a read-out.
    pub periods: usize,
    /// The exposure of each phase of the light.
    pub exposures: Vec<Duration>,
    /// Whether words that hold no sample are wanted too. If not, they may read as zero.
    pub every_word: bool,
    /// The move of a page, whose windows take the place of the exposures.
    pub schedule: Option<Schedule>,
}

/// The part of a move that falls in one window, for a path that makes the steps by itself.
pub struct Stroke<'a> {
    /// As [`Schedule::stroke`] gives them.
    pub steps: [f64; 2],
    /// What to step.
    pub motion: &'a mut dyn Motion,
}

/// A capture path.
pub trait Source: Send {
    /// The shortest exposure that the host can time for this path, where it is the one to do that.
    fn shortest_exposure(&self, _waveform: &Waveform) -> Duration {
        Duration::ZERO
    }

    /// What one call to the clock lines costs, if the host drives them.
    fn call_time(&self) -> Option<Duration> {
        None
    }

    /// Begins a run. Nothing from before it will be read.
    fn start(&mut self, plan: &Plan) -> Result<()>;

    /// Exposes and reads the next read-out, which belongs to `phase` of the light.
    fn read(
        &mut self,
        phase: usize,
        light: &Light,
        stroke: Option<Stroke<'_>>,
        readout: &mut [u8],
    ) -> Result<()>;

    /// When the exposure of the last read-out began, if not at once when it was asked for.
    fn exposure_start(&self) -> Option<Duration> {
        None
    }

    /// Checks that the read-outs of the run were whole, up to the end of the last.
    fn verify(&mut self) -> Result<()>;

    /// Stops a free-running bridge, and tells how many more read-outs it is known to have made.
    fn unread(&mut self) -> Result<u64> {
        Ok(0)
    }

    /// Ends the run, however it went.
    fn stop(&mut self) -> Result<()>;

    /// Fails if a serial port has been unplugged. It cannot have its name back until it is closed.
    fn check_present(&self) -> Result<()> {
        Ok(())
    }
}

/// Opens the board's capture path, and gives the pins that the chip's driver must share with it.
pub fn open(
    board: &Board,
    shared_transport: &Arc<dyn Transport>,
    cancel: &Cancel,
) -> Result<(Box<dyn Source>, SharedPins)> {
    let transport = &**shared_transport;
    let link: Box<dyn Link> = match board.capture.kind {
        CaptureKind::Gpio => {
            let (source, shared) = gpio::Gpio::open(board, transport, cancel.clone())?;
            return Ok((Box::new(source), shared));
        }
        CaptureKind::Stream => Box::new(stream::Stream::open(board, transport)?),
        CaptureKind::Iio => Box::new(iio::Buffer::open(board, shared_transport)?),
        CaptureKind::Spi => Box::new(spi::Slave::open(board, transport)?),
    };
    let source = Bridged::open(board, transport, link, cancel.clone())?;
    Ok((Box::new(source), SharedPins { data_in: None, clock: None }))
}
