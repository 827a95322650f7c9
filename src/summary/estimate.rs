//! How long an A4 page will take, from the board file alone.

use std::fmt;
use std::time::Duration;

use afescan_client::{Capabilities, Settings};
use serde::Serialize;

use crate::afe::Profile;
use crate::board::{Board, MotionKind};
use crate::machine::View;
use crate::pipeline::{self, Sweep};
use crate::timing::{self, Demand};

/// What takes most of a page's time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Bottleneck {
    /// The exposures.
    Light,
    /// Clocking the pixels out, and bringing them to the host.
    ReadOut,
    /// The steps.
    Motor,
}

/// The time of an A4 page with the default settings, or of as much of one as the area holds.
#[derive(Debug, Clone, Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Estimate {
    /// From the first line until the carriage is back, with `exposure.initial`.
    pub seconds: f64,
    /// The resolution that this is for.
    pub resolution: u32,
    /// What takes most of it.
    pub limited_by: Bottleneck,
    /// Whether the page is taken in one move, and not line by line at the sensor's pitch.
    pub is_moving: bool,
}

impl Estimate {
    /// That of `board`, unless something else moves its document.
    pub(super) fn new(
        board: &Board,
        profile: &Profile,
        view: &View,
        offer: &Capabilities,
    ) -> Option<Self> {
        let motor =
            board.motion.motor.as_ref().filter(|_| board.motion.kind != MotionKind::Continuous)?;
        let mut settings = Settings::defaults(offer);
        settings.height = settings.height.min(Settings::default().height);
        let (layout, exposure) = (&view.layout, board.exposure.initial.duration());
        let demand = Demand {
            lights: timing::in_turn(&vec![exposure; layout.phases]),
            span: pipeline::span(board, layout, &settings),
            resolution: settings.resolution,
            is_preview: false,
            readout_bytes: layout.readout_bytes(),
            ripple: None,
        };
        let waits =
            board.capture.active_bridge().is_some() && layout.phases > 1 && profile.selects_phase();
        let schedule = timing::plan(board, &view.waveform, &demand).filter(|_| !waits);

        let sweep = Sweep::new(board, layout, &settings);
        let lines = schedule.as_ref().map_or(sweep.lines, |schedule| schedule.lines());
        let all = |each: Duration| each.as_secs_f64() * (lines * layout.phases as u64) as f64;
        let table = view.waveform.on_path(board);
        let clocking = Duration::from_secs_f64(table.period.0 * 1e-9) * table.periods as u32;
        let (clocking, link) = (all(clocking), all(timing::link_time(board, demand.readout_bytes)));
        let steps = sweep.lines as f64 * f64::from(motor.steps_per_line);
        let overlaps = schedule.as_ref().is_some_and(|schedule| schedule.overlaps);
        let stepping = steps / if overlaps { motor.max_rate.0 } else { motor.start_rate.0 };
        let capture = match &schedule {
            Some(schedule) => {
                schedule.timeline(motor).end().as_secs_f64() + if overlaps { 0.0 } else { clocking }
            }
            None => all(exposure) + clocking + link + stepping,
        };
        let back = if board.motion.kind == MotionKind::Flatbed { steps } else { 0.0 };
        let parts = [
            (all(exposure), Bottleneck::Light),
            (clocking.max(link), Bottleneck::ReadOut),
            (stepping, Bottleneck::Motor),
        ];
        Some(Self {
            seconds: capture + back / motor.max_rate.0,
            resolution: settings.resolution,
            limited_by: parts.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?.1,
            is_moving: schedule.is_some(),
        })
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { seconds, resolution, .. } = self;
        let cause = match self.limited_by {
            Bottleneck::Light => "the light",
            Bottleneck::ReadOut => "the read-out",
            Bottleneck::Motor => "the motor",
        };
        let way = match self.is_moving {
            true => "in one move",
            false => "line by line (docs/quality.md says what a move needs)",
        };
        write!(f, "about {seconds:.0} s at {resolution} dpi, {way}; {cause} limits it")
    }
}
