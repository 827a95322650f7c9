//! What comes before a sheet's lines.

use std::io::{self, Read, Seek, Write};

use afescan_client::{Settings, Side};
use fearless_simd::Level;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Error;
use super::record::{self, Kind, Reader};
use crate::afe::BusFormat;
use crate::board::{Board, LightKind};
use crate::pipeline::{self, Layout, LayoutError, Pipeline, Shading, Sweep};
use crate::timing::Track;

/// All that the pipeline needs for one sheet, but its lines.
#[derive(Debug, Clone, PartialEq)]
pub struct Sheet {
    /// The scanner.
    pub board: Board,
    /// Where samples lie in the lines.
    pub bus: BusFormat,
    /// The sides that become pages, front first.
    pub sides: Vec<Side>,
    /// What was asked for.
    pub settings: Settings,
    /// The calibration, unless the scan is raw.
    pub shading: Option<Shading>,
    /// Where the lines lie, if they were taken while moving.
    pub track: Option<Track>,
}

/// The data of a [`Kind::Scan`] record.
#[derive(Serialize, Deserialize)]
struct Scan {
    bus: BusFormat,
    sides: Vec<Side>,
    settings: Settings,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    track: Option<Track>,
}

impl Sheet {
    /// The shape of its lines.
    pub fn layout(&self) -> Result<Layout, LayoutError> {
        let layout = Layout::new(&self.board, self.bus.clone(), &self.sides)?;
        let is_mixed = self.board.light.kind == LightKind::Leds
            && self.track.as_ref().is_some_and(|track| track.starts.len() == 1);
        Ok(if is_mixed { layout.in_one_readout() } else { layout })
    }

    /// Where its lines of that `layout` lie, however they were taken.
    pub fn lines(&self, layout: &Layout) -> Track {
        let standing = || Sweep::new(&self.board, layout, &self.settings).track();
        self.track.clone().unwrap_or_else(standing)
    }

    /// What makes the page of one `side` from them.
    pub fn pipeline(&self, layout: &Layout, side: Side) -> Result<Pipeline, pipeline::Error> {
        let (Self { board, settings, .. }, shading) = (self, self.shading.as_ref());
        match &self.track {
            Some(it) => Pipeline::along(it, Level::new(), board, layout, shading, settings, side),
            None => Pipeline::new(board, layout, shading, settings, side),
        }
    }

    /// Whether its lines come whether or not the daemon is ready for them.
    pub fn runs_free(&self) -> bool {
        let capture = &self.board.capture;
        capture.is_free_running() || self.track.is_some() && capture.active_bridge().is_some()
    }

    /// The records of a sheet's description, in order.
    pub(super) const RECORDS: [Kind; 3] = [Kind::Board, Kind::Scan, Kind::Shading];

    pub(super) fn write(&self, out: &mut impl Write) -> io::Result<()> {
        // Replay has no use for the simulator's table, and it names the user's files.
        let board = Board { sim: None, ..self.board.clone() };
        record::write(out, Kind::Board, board.to_toml().as_bytes())?;
        let (bus, sides) = (self.bus.clone(), self.sides.clone());
        let scan = Scan { bus, sides, settings: self.settings.clone(), track: self.track.clone() };
        record::write(out, Kind::Scan, &serde_json::to_vec(&scan)?)?;
        record::write(out, Kind::Shading, &serde_json::to_vec(&self.shading)?)
    }

    pub(super) fn read(reader: &mut Reader<impl Read + Seek>) -> Result<Self, Error> {
        let board = reader.expect(Kind::Board)?;
        // A board file may name another file, which a stranger's must not make us open. Only what
        // is written out in full gets as far as the loader and its rules.
        let board: Board = toml::from_slice(&reader.read(board)?).map_err(Error::damaged)?;
        let board = Board::from_toml(&board.to_toml()).map_err(Error::damaged)?;
        let Scan { bus, sides, settings, track } = read_json(reader, Kind::Scan)?;
        if track.as_ref().is_some_and(|track| !track.is_plausible()) {
            return Err(Error::damaged("a sheet's lines lie where none can"));
        }
        if sides.is_empty() || !sides.is_sorted_by(|first, second| first < second) {
            return Err(Error::damaged("a sheet's sides are not its front, its back or both"));
        }
        Ok(Self { board, bus, sides, settings, track, shading: read_json(reader, Kind::Shading)? })
    }
}

fn read_json<T: DeserializeOwned>(
    reader: &mut Reader<impl Read + Seek>,
    kind: Kind,
) -> Result<T, Error> {
    let header = reader.expect(kind)?;
    serde_json::from_slice(&reader.read(header)?).map_err(Error::damaged)
}
