//! Chooses how a sheet is taken: in one move, or standing still for each line.

use afescan_client::{ColorMode, Quality, Side};

use super::Scan;
use super::calibrate::CheckedCalibration;
use crate::calibration::{Beat, Luminance};
use crate::machine::View;
use crate::pipeline::{self, Shading};
use crate::timing::{self, Demand, Schedule};

/// A sheet that is taken in one move.
pub struct Moving<'a> {
    pub schedule: Schedule,
    /// What its lines carry, and their levels.
    pub view: &'a View,
    pub shading: Shading,
}

impl<'a> Scan<'a> {
    /// The move that takes a sheet with this `shading`, if the settings ask for one and the board
    /// can make it.
    pub(super) fn plan_move(
        &self,
        checked: &CheckedCalibration,
        shading: &Shading,
    ) -> Option<Moving<'a>> {
        let (board, settings) = (self.machine.board(), self.settings);
        if settings.quality == Quality::Best {
            return None;
        }
        let point = &checked.calibration.point;
        let luminance = Luminance::new(board, &self.view.layout, point, shading)
            .filter(|_| settings.mode != ColorMode::Color);
        let (view, lights, shading) = match luminance {
            Some(Luminance { lit, shading }) => (self.gray_view, vec![lit], shading),
            None => {
                let exposures: Vec<_> = point.exposures.iter().map(|it| it.duration()).collect();
                (self.view, timing::in_turn(&exposures), shading.clone())
            }
        };
        let ripple = checked.confirmed.habits.ripple.and_then(|ripple| match ripple.beat {
            Beat::Timed(rate) => Some(rate.period()),
            Beat::PerLine(_) => None,
        });
        let demand = Demand {
            lights,
            span: pipeline::span(board, &view.layout, settings),
            resolution: settings.resolution,
            is_preview: settings.preview,
            readout_bytes: view.layout.readout_bytes(),
            ripple,
        };
        let schedule = timing::plan(board, &view.waveform, &demand)?;

        // A bridge's move waits neither for the chip's registers nor for the reader.
        let needs_writes = view.layout.phases > 1 && self.machine.profile().selects_phase();
        let lines = schedule.lines() * view.layout.line_bytes() as u64;
        let bytes = settings.page_info(Side::Front).bytes().max(lines * u64::from(settings.record));
        let fits_spool = bytes <= u64::from(board.limits.spool_mib) << 20;
        let is_possible = board.capture.active_bridge().is_none() || fits_spool && !needs_writes;
        is_possible.then_some(Moving { schedule, view, shading })
    }
}
