//! Short captures that confirm a calibration: before a page, and after it.

use std::time::Duration;

use super::blemish::{self, Comparison, Dirt};
use super::dither::measure_black;
use super::levels::Levels;
use super::light::{Habits, UNNOTICED, study};
use super::measure::{Reading, Scene, measure};
use super::procedure::response;
use super::repairs::Columns;
use super::warm_up::light_up;
use super::watch::NOTABLE_BLACK;
use super::{Calibration, Error, FULL_SCALE, Result, percent, stats};
use crate::board::{Board, MotionKind};
use crate::machine::{Machine, View};
use crate::pipeline::{Color, PlaneId, Shading, TapShading};

pub const CHECK_LINES: usize = 9;
/// So many are taken to average ripple away, where the host cannot spread them over its cycle.
const UNPACED_LINES: usize = 63;
/// The change of black that is corrected for. A greater one would spend the headroom.
const MAX_BLACK_CHANGE: f64 = 0.008 * FULL_SCALE;
/// A page's white may be brighter than calibration's by this factor, and beyond it up to this level.
const HEADROOM: (f64, f64) = (1.02, 0.97 * FULL_SCALE);
/// How much the light may change from one part of the line to another, beyond the noise.
const MAX_SHAPE_CHANGE: f64 = 0.003;
/// A pixel that has changed by this share during a page, beyond the noise, leaves a streak.
const STREAK: f64 = 0.05;

/// A calibration that has been seen to hold.
#[derive(Debug, Clone)]
pub struct Confirmed {
    /// Its shading, brought to the present black and light.
    pub shading: Shading,
    /// The dirt on the strip now.
    pub dirt: Vec<Dirt>,
    /// How the light behaves.
    pub habits: Habits,
    /// When it was seen, on the machine's clock.
    pub looked_at: Duration,
}

impl Confirmed {
    /// Just what `calibration` says, as of now.
    pub(super) fn as_made(machine: &Machine, calibration: &Calibration) -> Self {
        let Calibration { shading, survey, .. } = calibration.clone();
        Self { shading, dirt: survey.dirt, habits: survey.light, looked_at: machine.now() }
    }
}

/// How the strip looked after a page, beside how it looked before.
#[derive(Debug, Clone)]
pub struct Aftermath {
    /// When it was seen, on the machine's clock.
    pub looked_at: Duration,
    /// The share by which the light on each tap has changed.
    changes: Vec<(PlaneId, f64)>,
    /// The greatest share by which any part of a line has changed besides.
    pub reshaping: f64,
    /// How single pixels and black have changed, where that may show in the page.
    pub warnings: Vec<String>,
}

impl Aftermath {
    /// The share by which the light on `plane` has changed.
    pub fn change(&self, plane: PlaneId) -> f64 {
        let of = |plane| self.changes.iter().filter(move |tap| tap.0 == plane).map(|tap| tap.1);
        if of(plane).next().is_some() {
            return stats::mean(of(plane));
        }
        // The page had its LEDs together, and the strip had them in turn.
        let change = |color| stats::mean(of(PlaneId { color: Some(color), ..plane }));
        Color::ALL.into_iter().map(|color| color.luminance() * change(color)).sum()
    }
}

/// Some lines of the strip.
struct Sight {
    lit: Vec<Reading>,
    lines: usize,
    time: Duration,
}

impl Sight {
    fn take(machine: &mut Machine, views: &[View], habits: &Habits) -> Result<Self> {
        let is_unpaced = habits.ripple.is_some() && machine.board().capture.is_free_running();
        let lines = if is_unpaced { UNPACED_LINES } else { CHECK_LINES };
        let lit = measure(machine, views, Scene::Strip, lines)?;
        Ok(Self { lit, lines, time: machine.now() })
    }

    /// Compares the `response` of one of its readings with `shading`, allowing for its grain.
    fn compare(
        &self,
        board: &Board,
        (lit, response): (&Reading, &[f64]),
        shading: &TapShading,
    ) -> Option<Comparison> {
        let white = stats::median(blemish::response_of(shading));
        let noise = lit.noise / white / (self.lines as f64).sqrt();
        Comparison::within(
            response,
            shading,
            board.calibration.pattern_tolerance.hypot(1.5 * noise),
        )
    }
}

/// Sets the machine as `calibration` says and looks whether it still holds on the strip. The light
/// is left on. A conveyor has none: see [`resume`](super::resume).
pub fn check(machine: &mut Machine, calibration: &Calibration) -> Result<Option<Confirmed>> {
    let views = View::of_each_side(machine.board(), machine.profile())?;
    machine.tune(&calibration.point.tuning())?;
    let has_masked = machine.board().sensor.black > 0;
    let dark = if has_masked {
        Vec::new()
    } else {
        measure_black(machine, &views, &calibration.point, CHECK_LINES)?
    };
    light_up(machine, &views)?;
    let mut habits = calibration.survey.light;
    let sight = Sight::take(machine, &views, &habits)?;
    let (mut taps, mut dirt) = (Vec::new(), Vec::new());
    for (index, (lit, then)) in sight.lit.iter().zip(&calibration.shading.taps).enumerate() {
        let now = with_black(then, dark.get(index).unwrap_or(lit))
            .and_then(|now| with_light(machine.board(), now, &sight, lit));
        match now {
            Ok((now, runs)) => {
                taps.push(now);
                dirt.extend(runs.into_iter().map(|run| (&lit.tap, run)));
            }
            Err(change) => return Ok(reject(change)),
        }
    }
    let dirt = Dirt::locate(machine.board(), dirt.iter().map(|(tap, run)| (*tap, run)));
    let shading = Shading { taps };
    let unrest = stats::median(sight.lit.iter().map(|lit| lit.unrest));
    if !habits.explain(unrest, machine) {
        habits = study(machine, &views[0], &shading)?;
        return refresh(machine, Confirmed { shading, dirt, habits, looked_at: sight.time })
            .map(Some);
    }
    Ok(Some(Confirmed { shading, dirt, habits, looked_at: sight.time }))
}

/// What holds just after `calibration` was made, with the machine still set as it says.
pub fn confirm_new(machine: &mut Machine, calibration: &Calibration) -> Result<Confirmed> {
    let confirmed = Confirmed::as_made(machine, calibration);
    let has_strip = machine.board().motion.kind != MotionKind::Continuous;
    if has_strip && confirmed.habits.drifts { refresh(machine, confirmed) } else { Ok(confirmed) }
}

/// Brings what was `confirmed` a little while ago to the present light.
fn refresh(machine: &mut Machine, mut confirmed: Confirmed) -> Result<Confirmed> {
    let views = View::of_each_side(machine.board(), machine.profile())?;
    let sight = Sight::take(machine, &views, &confirmed.habits)?;
    for (lit, shading) in sight.lit.iter().zip(&mut confirmed.shading.taps) {
        shading.brighten(1.0 + light_change(&response_to(lit, shading), shading));
    }
    Ok(Confirmed { looked_at: sight.time, ..confirmed })
}

/// Looks at the strip again. Fails if it has changed beyond the board's limits. A conveyor has
/// none: see [`check_dark_after_page`](super::check_dark_after_page).
pub fn check_after_page(
    machine: &mut Machine,
    calibration: &Calibration,
    before: &Confirmed,
) -> Result<Aftermath> {
    let views = View::of_each_side(machine.board(), machine.profile())?;
    machine.tune(&calibration.point.tuning())?;
    let sight = Sight::take(machine, &views, &before.habits)?;
    let (board, taps) = (machine.board(), || sight.lit.iter().zip(&before.shading.taps));
    let change = |(lit, before): (&Reading, _)| {
        (lit.tap.plane(), light_change(&response_to(lit, before), before))
    };
    let changes = taps().map(change).collect();
    let mut after = Aftermath { looked_at: sight.time, changes, reshaping: 0.0, warnings: vec![] };
    let mut changed = Vec::new();
    for (lit, before) in taps() {
        let (channel, limit) =
            (machine.profile().channels[lit.tap.channel], board.light.change_limit);
        let within_limit = |change: f64| match change.abs() <= limit {
            true => Ok(()),
            false => {
                Err(Error::WhiteChanged { channel, percent: 100.0 * change, limit: 100.0 * limit })
            }
        };
        let (response, common) = (response_to(lit, before), 1.0 + after.change(lit.tap.plane()));
        within_limit(light_change(&response, before))?;
        let comparison = sight.compare(board, (lit, &response), before);
        let comparison = comparison.ok_or(Error::PatternChanged(channel))?;
        within_limit(comparison.furthest_from(1.0))?;
        after.reshaping = after.reshaping.max(comparison.furthest_from(common).abs());
        let tolerance = comparison.tolerance().max(STREAK);
        let has_changed = |&index: &usize| {
            (response[index] / comparison.expected[index] - 1.0).abs() > tolerance
                && before.defects.binary_search(&index).is_err()
        };
        changed.extend((0..response.len()).filter(has_changed).map(|index| (&lit.tap, index)));
    }
    let mut streaks = Columns::of(board, changed);
    streaks.retain(|run| !before.dirt.iter().any(|dirt| run.meet(board, dirt)));
    if !streaks.is_empty() {
        after.warnings.push(format!(
            "{} saw the strip otherwise after the page than before it, so the page may have a \
             streak there; a pixel has failed, or dirt has come; clean the glass and the strip",
            Columns::list(board, &streaks)
        ));
    }
    if board.sensor.black == 0 {
        let dark = measure_black(machine, &views, &calibration.point, CHECK_LINES)?;
        light_up(machine, &views)?;
        after.warnings.extend(check_black(machine.board(), &before.shading, &dark)?);
    }
    let most = stats::max(after.changes.iter().map(|tap| tap.1.abs()));
    machine.note_light_drifts(most > UNNOTICED + before.habits.flicker);
    Ok(after)
}

/// Judges the `dark` after a page whose black nothing has followed. Gives a warning, if one is due.
pub fn check_black(board: &Board, before: &Shading, dark: &[Reading]) -> Result<Option<String>> {
    let changes = before.taps.iter().zip(dark).map(|(then, now)| black_change(then, now));
    let change = stats::max(changes.map(f64::abs));
    if change > board.calibration.black_tolerance * FULL_SCALE {
        return Err(Error::BlackChanged(percent(change)));
    }
    Ok((change > NOTABLE_BLACK).then(|| {
        format!(
            "black moved by {:.1} % of full scale during the page, and the sensor has no masked \
             pixels to follow it by, so shadows may be off by as much",
            percent(change)
        )
    }))
}

/// What has changed too much, in words.
type Change = &'static str;

fn reject(change: Change) -> Option<Confirmed> {
    tracing::info!("the calibration no longer holds: {change} has changed");
    None
}

/// The codes by which black has risen: that of the masked pixels, or else of all pixels.
pub fn black_change(then: &TapShading, now: &Reading) -> f64 {
    match now.masked.zip(then.masked) {
        Some((now, then)) => now - f64::from(then),
        None => stats::median(
            now.levels.iter().zip(&then.dark).map(|(now, &then)| now - f64::from(then)),
        ),
    }
}

/// Moves `then` to the black of `now`.
pub fn with_black(then: &TapShading, now: &Reading) -> std::result::Result<TapShading, Change> {
    let drift = black_change(then, now);
    if drift.abs() > MAX_BLACK_CHANGE {
        return Err("the black level");
    }
    // The pipeline follows the masked pixels by itself.
    let shift = if then.masked.is_some() { 0 } else { drift.round() as i16 };
    let moved =
        |levels: &[u16]| levels.iter().map(|level| level.saturating_add_signed(shift)).collect();
    Ok(TapShading { dark: moved(&then.dark), white: moved(&then.white), ..then.clone() })
}

/// Scales `shading` to the light of `lit`. Also gives the pixels that look at dirt.
fn with_light(
    board: &Board,
    mut shading: TapShading,
    sight: &Sight,
    lit: &Reading,
) -> std::result::Result<(TapShading, Vec<std::ops::Range<usize>>), Change> {
    let response = response_to(lit, &shading);
    let change = light_change(&response, &shading);
    if change.abs() > board.calibration.light_tolerance {
        return Err("the light");
    }
    let brightest = Levels::surveyed(&lit.tap, &shading, 0.0);
    let factor = (1.0 + change) / board.motion.strip_share();
    let white = brightest.black + factor * (brightest.white - brightest.black);
    if factor > HEADROOM.0 && white > HEADROOM.1 {
        return Err("the room above white");
    }
    let comparison = sight.compare(board, (lit, &response), &shading).ok_or("the sensor")?;
    if comparison.furthest_from(1.0 + change).abs() > MAX_SHAPE_CHANGE {
        return Err("the spread of the light");
    }
    let margin = comparison.tolerance() * stats::quantile(response.clone(), 0.95);
    let found = blemish::inspect(&dark_levels(&shading), &response, Some(&shading));
    if response.iter().zip(&comparison.expected).any(|(now, due)| now - due > margin)
        || found.defects.iter().any(|index| shading.defects.binary_search(index).is_err())
    {
        return Err("a pixel");
    }
    shading.brighten(1.0 + change);
    Ok((shading, found.dirt))
}

fn dark_levels(shading: &TapShading) -> Vec<f64> {
    shading.dark.iter().map(|&level| level.into()).collect()
}

fn response_to(lit: &Reading, shading: &TapShading) -> Vec<f64> {
    response(lit, &dark_levels(shading), shading.masked.map(f64::from))
}

/// The share by which most pixels' `response` exceeds that in `shading`.
fn light_change(response: &[f64], shading: &TapShading) -> f64 {
    stats::median(response.iter().zip(blemish::response_of(shading)).map(|(now, then)| now / then))
        - 1.0
}
