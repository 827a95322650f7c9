//! The `[sim.bridge]` table: how the bridge and its link really behave.

use serde::{Deserialize, Serialize};

use crate::board::{Contract, typed};
use crate::transport::SpiMode;
use crate::units::{Hertz, Milliseconds};

/// With no key given, the bridge is what `[capture]` says.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct BridgeFlaws {
    /// The newest version of the contract that its firmware knows.
    pub contract: Option<Contract>,
    /// How long the firmware takes to act on a set-up. By default it follows `sim.flaws`.
    pub delay: Option<Milliseconds>,
    /// The lines by which a free-running bridge keeps ahead of the host.
    #[serde(deserialize_with = "typed::lines")]
    pub lead: u16,
    /// The pixel rate that it really makes.
    pub pixel_rate: Option<Hertz>,
    /// The longest exposure that its timer holds.
    pub longest_exposure: Option<Milliseconds>,
    /// The speed of its command port.
    #[serde(deserialize_with = "typed::baud")]
    pub command_baud: Option<u32>,
    /// The mode of its SPI slave.
    pub spi_mode: Option<SpiMode>,
    /// The fastest clock that its SPI slave follows.
    pub spi_limit: Option<Hertz>,
    /// Makes its IIO buffer a DMA buffer, whose blocks are multiples of this many bytes.
    pub dma_alignment: Option<u16>,
}
