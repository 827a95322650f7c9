//! What comes before a sheet's lines.

use std::io::{self, Read, Seek, Write};

use afescan_client::{Settings, Side};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Error;
use super::record::{self, Kind, Reader};
use crate::afe::BusFormat;
use crate::board::Board;
use crate::pipeline::Shading;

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
}

/// The data of a [`Kind::Scan`] record.
#[derive(Serialize, Deserialize)]
struct Scan {
    bus: BusFormat,
    sides: Vec<Side>,
    settings: Settings,
}

impl Sheet {
    /// The records of a sheet's description, in order.
    pub(super) const RECORDS: [Kind; 3] = [Kind::Board, Kind::Scan, Kind::Shading];

    pub(super) fn write(&self, out: &mut impl Write) -> io::Result<()> {
        // Replay has no use for the simulator's table, and it names the user's files.
        let board = Board { sim: None, ..self.board.clone() };
        record::write(out, Kind::Board, board.to_toml().as_bytes())?;
        let (bus, sides) = (self.bus.clone(), self.sides.clone());
        let scan = Scan { bus, sides, settings: self.settings.clone() };
        record::write(out, Kind::Scan, &serde_json::to_vec(&scan)?)?;
        record::write(out, Kind::Shading, &serde_json::to_vec(&self.shading)?)
    }

    pub(super) fn read(reader: &mut Reader<impl Read + Seek>) -> Result<Self, Error> {
        let board = reader.expect(Kind::Board)?;
        // A board file may name another file, which a stranger's must not make us open. Only what
        // is written out in full gets as far as the loader and its rules.
        let board: Board = toml::from_slice(&reader.read(board)?).map_err(Error::damaged)?;
        let board = Board::from_toml(&board.to_toml()).map_err(Error::damaged)?;
        let Scan { bus, sides, settings } = read_json(reader, Kind::Scan)?;
        if sides.is_empty() || !sides.is_sorted_by(|first, second| first < second) {
            return Err(Error::damaged("a sheet's sides are not its front, its back or both"));
        }
        Ok(Self { board, bus, sides, settings, shading: read_json(reader, Kind::Shading)? })
    }
}

fn read_json<T: DeserializeOwned>(
    reader: &mut Reader<impl Read + Seek>,
    kind: Kind,
) -> Result<T, Error> {
    let header = reader.expect(kind)?;
    serde_json::from_slice(&reader.read(header)?).map_err(Error::damaged)
}
