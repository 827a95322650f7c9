//! Follows the light through one sheet, and says how well that went.

use std::time::Duration;

use super::fade::{Fade, Slope};
use super::gauge::Gauge;
use super::margin::Margin;
use super::ripple::{Beat, Ripple};
use super::track::{Lock, REACH, Record, Track};
use super::{Habits, UNNOTICED};
use crate::board::{Board, Hold, MotionKind};
use crate::calibration::check::{Aftermath, Confirmed};
use crate::calibration::stats;
use crate::machine::{Machine, Result, Times, View};
use crate::pipeline::{Gains, Layout, PlaneId, Shading};

/// A page whose margin was followed on this share of its lines was followed throughout.
const MOSTLY: f64 = 0.9;
/// The lines in which a conveyor's margin is looked at before a page.
const BELT_LINES: usize = 16;
/// Flicker moves the look at the strip one way and a line the other, each by more than was seen.
const FLICKERS: f64 = 3.0;
/// How far off calibration alone may leave a page.
const LEAST_ERROR: f64 = 0.001;

/// Works out the gains of each line of a sheet, some lines after it has come.
pub struct Follower {
    layout: Layout,
    habits: Habits,
    tracks: Vec<(PlaneId, Track)>,
    /// When the strip was last seen, unless the board has none to see.
    looked_at: Option<Duration>,
    /// If it has none, whether its margin showed the light before the page.
    has_seen_belt: bool,
    slope: Option<Slope>,
    /// Whether lines wait for the look at the strip after the page.
    is_holding: bool,
    /// Once that has come, what it showed, and the fade if lines waited for it.
    after: Option<Aftermath>,
    fade: Option<Fade>,
    observed: usize,
    given: usize,
}

impl Follower {
    /// Prepares for a sheet with this `layout` and `shading`, just after the light was `confirmed`
    /// in `view`. The sheet is held back if its light may drift, and if it `can_wait`.
    pub fn new(
        machine: &mut Machine,
        view: &View,
        confirmed: &Confirmed,
        (layout, shading): (&Layout, &Shading),
        can_wait: bool,
    ) -> Result<Self> {
        let Confirmed { shading: in_view, habits, looked_at, .. } = confirmed;
        let board = machine.board();
        let is_conveyor = board.motion.kind == MotionKind::Continuous;
        // A lamp that was waited for has been watched for longer than any study takes.
        let drifts = machine.light_drifts() || habits.drifts && !board.light.is_waited_for();
        let is_holding = match board.light.hold {
            _ if is_conveyor || !can_wait => false,
            Hold::Auto => drifts,
            hold => hold == Hold::Always,
        };
        let habits = &Habits { drifts, ..*habits };
        let track = |plane| {
            let gauge = || Gauge::new(layout, shading, plane, 0..board.sensor.pixels);
            let lock = habits.ripple.map(|ripple| Lock { ripple, gauge: gauge(), last: vec![] });
            let margin = Margin::new(board, layout, shading, plane, habits);
            (plane, Track::new(lock, margin, habits))
        };
        let mut tracks: Vec<_> = layout.planes().into_iter().map(track).collect();
        let lights = if is_conveyor { look_at_belt(machine, view, in_view, habits)? } else { None };
        for ((_, track), light) in tracks.iter_mut().zip(lights.iter().flatten()) {
            track.level = *light;
        }
        Ok(Self {
            layout: layout.clone(),
            habits: *habits,
            tracks,
            looked_at: (!is_conveyor).then_some(*looked_at),
            has_seen_belt: lights.is_some(),
            slope: if is_holding { Slope::watch(machine, view, in_view, habits)? } else { None },
            is_holding,
            after: None,
            fade: None,
            observed: 0,
            given: 0,
        })
    }

    /// Whether it will give any line a gain.
    pub fn is_needed(&self) -> bool {
        self.is_holding || self.tracks.iter().any(|(_, track)| track.is_live())
    }

    /// The period of the ripple, if the lines must keep out of step with it to show it.
    pub fn ripple_period(&self) -> Option<Duration> {
        match self.habits.ripple?.beat {
            Beat::Timed(rate) => Some(rate.period()),
            Beat::PerLine(_) => None,
        }
    }

    /// Takes in the next `line`, with the `times` of its exposures.
    pub fn observe(&mut self, line: &[u8], times: &Times) {
        for (plane, track) in &mut self.tracks {
            let time = times[self.layout.phase_of(*plane)];
            if let (0, Some(slope), Some(before)) = (self.observed, self.slope, self.looked_at) {
                track.level = 1.0 + slope.change(before, time);
            }
            track.observe(&self.layout, line, time);
        }
        self.observed += 1;
        self.is_holding &= !self.tracks.iter().all(|(_, track)| track.has_margin());
    }

    /// Whether lines wait for the look at the strip after the page.
    pub fn is_holding(&self) -> bool {
        self.is_holding
    }

    /// Lets no line wait for that look.
    pub fn stop_holding(&mut self) {
        self.is_holding = false;
    }

    /// How many lines can be given their gains, if more of them `are_coming` or not.
    pub fn ready(&self, are_coming: bool) -> usize {
        match (self.is_holding, are_coming) {
            (true, _) => 0,
            (false, true) => (self.observed - self.given).saturating_sub(REACH),
            (false, false) => self.observed - self.given,
        }
    }

    /// Takes in the look at the strip `after` the page.
    pub fn conclude(&mut self, after: Option<Aftermath>) {
        let is_holding = std::mem::take(&mut self.is_holding);
        if let Some((before, after)) = self.looked_at.zip(after.as_ref()).filter(|_| is_holding) {
            let change = stats::mean(self.tracks.iter().map(|(plane, _)| after.change(*plane)));
            self.fade = Some(Fade::new([before, after.looked_at], change, self.slope));
        }
        self.after = after;
    }

    /// The gains of the next of the lines that are [`ready`](Self::ready).
    pub fn next_gains(&mut self) -> Gains {
        let mut gains = Gains::default();
        for (plane, track) in &mut self.tracks {
            let fade =
                |time| Some(1.0 + self.after.as_ref()?.change(*plane) * self.fade?.progress(time));
            gains.set(*plane, track.light(self.given, fade).recip());
        }
        self.given += 1;
        gains
    }

    /// How far off the finished sheet may be and why, if that is enough to notice.
    pub fn warnings(&self, board: &Board) -> impl Iterator<Item = String> + use<> {
        let seen_after =
            self.after.as_ref().map(|after| after.warnings.clone()).unwrap_or_default();
        self.belt_warning(board).into_iter().chain(self.warning(board)).chain(seen_after)
    }

    /// Whether these `lines` are nearly all of each plane's.
    fn mostly(&self, lines: fn(&Record) -> usize) -> bool {
        let least = MOSTLY * self.given as f64;
        self.tracks.iter().all(|(_, track)| lines(&track.record) as f64 > least)
    }

    /// What a conveyor's light has done since calibration, which no strip has checked.
    fn belt_warning(&self, board: &Board) -> Option<String> {
        if self.looked_at.is_some() {
            return None;
        }
        let changes = self.tracks.iter().map(|(_, track)| track.level - 1.0);
        let change = changes.max_by(|a, b| a.abs().total_cmp(&b.abs()))?;
        if change.abs() > board.calibration.light_tolerance {
            return Some(format!(
                "`area.margin` shows that the light has changed by {:+.1} % since calibration, \
                 which is beyond `calibration.light-tolerance`; the page was corrected for that, \
                 but check the light, and calibrate again",
                100.0 * change
            ));
        }
        let is_seen = self.has_seen_belt && self.mostly(|record| record.followed);
        let has_margin = self.tracks.iter().any(|(_, track)| track.reads_margin());
        let doubt = if self.habits.drifts { "drifts" } else { "may have changed" };
        (!is_seen && (self.habits.drifts || has_margin)).then(|| {
            format!(
                "the light {doubt}, and how far it has gone since calibration cannot be seen on a \
                 conveyor, so the page may be too light or too dark; {}",
                cure(board)
            )
        })
    }

    fn warning(&self, board: &Board) -> Option<String> {
        let (Habits { ripple, flicker, .. }, after) = (self.habits, self.after.as_ref());
        let tracks = || self.tracks.iter();
        let worst = |of: &dyn Fn(PlaneId, &Track) -> f64| {
            let values = tracks().map(|(plane, track)| of(*plane, track));
            values.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0)
        };
        let is_followed = self.mostly(|record| record.followed);
        let is_brisk = self.mostly(|record| record.brisk);
        let change = worst(&|plane, _| after.map_or(0.0, |after| after.change(plane)));
        let missed = worst(&|plane, track| {
            after.map_or(0.0, |after| (1.0 + after.change(plane)) / track.level - 1.0)
        });

        // Each cause, if it is worth telling, and what it adds to the figure.
        let mut causes = Vec::new();
        let changed = format!("changed by {:+.1} % during the page", 100.0 * change);
        let is_changed = change.abs() > UNNOTICED.max(2.0 * flicker);
        if is_followed {
            let is_belied = missed.abs() > UNNOTICED + 2.0 * flicker;
            let cause = "changed otherwise on the strip than beside the page".to_owned();
            causes.extend(is_belied.then(|| (Some(cause), missed.abs())));
        } else if let Some(fade) = self.fade {
            let cause = format!("{changed}, which was corrected by the strip before and after");
            causes.push((is_changed.then_some(cause), fade.doubt() * change.abs()));
        } else if after.is_some() {
            causes.push((is_changed.then_some(changed), change.abs().max(missed.abs())));
        }
        if !is_brisk && flicker > 0.0 {
            // A conveyor's light is studied on whatever passes.
            let doubt = if after.is_some() { "" } else { " (or was calibrated on uneven white)" };
            let cause = format!("flickers by {:.1} %{doubt}", 100.0 * flicker);
            causes.push(((FLICKERS * flicker > UNNOTICED).then_some(cause), FLICKERS * flicker));
        }
        if let Some(Ripple { amplitude, .. }) = ripple {
            let left = amplitude.min(2.0 * worst(&|_, track| track.record.ripple_error));
            let cause =
                format!("ripples by {:.1} %, too faintly for this page to show", 100.0 * amplitude);
            causes.push(((left > UNNOTICED).then_some(cause), left));
        }
        if let Some(shape) = after.map(|after| after.reshaping) {
            let cause = format!("changed by {:.1} % more along part of the line", 100.0 * shape);
            causes.push(((shape > UNNOTICED).then_some(cause), shape));
        }

        let off = LEAST_ERROR + causes.iter().map(|cause| cause.1).sum::<f64>();
        let off = (1e3 * off).ceil() / 10.0;
        let told: Vec<_> = causes.into_iter().filter_map(|cause| cause.0).collect();
        let cure = match is_brisk {
            true => "check the light, and that the page keeps clear of `area.margin`",
            false => cure(board),
        };
        let told = (!told.is_empty()).then(|| told.join(", and "))?;
        Some(format!("the page may be off by up to {off:.1} %, as the light {told}; {cure}"))
    }
}

/// What to do about a light that the margin does not show.
fn cure(board: &Board) -> &'static str {
    match board.area.margin {
        0 => "white beside the page (`area.margin`) lets the light be followed",
        _ => "`area.margin` must be plain white, and wider, to show the light",
    }
}

/// The light on each plane of a conveyor, if its margin shows that. Calibration saw the same one.
fn look_at_belt(
    machine: &mut Machine,
    view: &View,
    shading: &Shading,
    habits: &Habits,
) -> Result<Option<Vec<f64>>> {
    let (board, layout) = (machine.board(), &view.layout);
    let margin = |plane| Some((Margin::new(board, layout, shading, plane, habits)?, Vec::new()));
    let margins: Option<Vec<_>> = layout.planes().into_iter().map(margin).collect();
    let Some(mut margins) = margins else { return Ok(None) };
    machine.capture_strip(view, BELT_LINES, |line| {
        for (margin, lights) in &mut margins {
            lights.extend(margin.read(layout, line).map(|glimpse| glimpse.light()));
        }
    })?;
    let mean = |lights: Vec<f64>| (lights.len() > BELT_LINES / 2).then(|| stats::mean(lights));
    Ok(margins.into_iter().map(|(_, lights)| mean(lights)).collect())
}
