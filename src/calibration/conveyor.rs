//! A stored calibration on a conveyor, where black can be taken again and white cannot.

use super::blemish::{self, response_of};
use super::check::{CHECK_LINES, Confirmed, black_change, check_black, with_black};
use super::data_lines;
use super::dither::measure_black;
use super::levels::{CLIPPED_HIGH, CLIPPED_LOW, Levels};
use super::measure::{Reading, Scene, measure};
use super::repairs::Columns;
use super::warm_up::light_up_on_scene;
use super::watch::NOTABLE_BLACK;
use super::{Calibration, Error, FULL_SCALE, Failure, Manual, OperatingPoint, Result, stats};
use crate::machine::{Machine, View};
use crate::pipeline::{Shading, TapShading};
use crate::units::Millivolts;

/// The most offsets that are tried to bring black back.
const MAX_ROUNDS: usize = 5;
/// A dark profile has a pattern to know the sensor by if that is so many times its noise.
const DISTINCT: f64 = 3.0;
/// Of at least so many pixels that stood out in it, this share must still lean the same way.
const SAME_PATTERN: (usize, f64) = (32, 0.7);

/// Sets the machine as `stored` says, but for the `manual` offsets and for what brings black back
/// to where it was. Gives the calibration for that, with the stored white. The light is left on.
pub fn resume(
    machine: &mut Machine,
    stored: &Calibration,
    manual: &[Manual],
) -> Result<(Calibration, Confirmed)> {
    let views = View::of_each_side(machine.board(), machine.profile())?;
    let mut calibration = stored.clone();
    calibration.point = stored.point.clone().with(manual);
    let gains = |it: &Calibration| -> Vec<_> {
        it.point.amplifiers.iter().map(|amplifier| amplifier.gain.code).collect()
    };
    if gains(&calibration) != gains(stored) {
        return Err(Failure::NeedsWhite("was made at another gain than is set by hand").into());
    }
    machine.tune(&calibration.point.tuning())?;
    if !masked_pixels_agree(machine, &views, &stored.shading)? {
        take_black(machine, &views, &mut calibration, manual)?;
    }
    light_up_on_scene(machine, &views, &calibration)?;
    let confirmed = Confirmed::as_made(machine, &calibration);
    Ok((calibration, confirmed))
}

/// Looks at the dark after a page, and fails if it is not as it was `before`. Gives the warnings.
///
/// A light that is `kept` for the next page is left on and warm, and any other off.
pub fn check_dark_after_page(
    machine: &mut Machine,
    calibration: &Calibration,
    before: &Confirmed,
    kept: bool,
) -> Result<Vec<String>> {
    let views = View::of_each_side(machine.board(), machine.profile())?;
    machine.tune(&calibration.point.tuning())?;
    let dark = measure_black(machine, &views, &calibration.point, data_lines::LINES)?;
    let (board, mut hot) = (machine.board(), Vec::new());
    for ((then, now), bits) in before.shading.taps.iter().zip(&dark).zip(bits_of_taps(&views)) {
        if is_lit(then, now) {
            continue;
        }
        if differs(then, now, bits) {
            return Err(Error::DarkPatternLost(machine.profile().channels[now.tap.channel]));
        }
        let changes: Vec<_> =
            now.levels.iter().zip(&then.dark).map(|(now, &then)| now - f64::from(then)).collect();
        let new = lone_hot_pixels(&changes, then).into_iter();
        hot.extend(new.filter(|it| !then.defects.contains(it)).map(|index| (&now.tap, index)));
    }
    let mut warnings = Vec::new();
    if board.sensor.black == 0 {
        warnings.extend(check_black(board, &before.shading, &dark)?);
    }
    let streaks = Columns::of(board, hot);
    if !streaks.is_empty() {
        warnings.push(format!(
            "{} had another dark level after the page than it was corrected for, so the page may \
             have a streak there; a pixel has become hot; scan again",
            Columns::list(board, &streaks)
        ));
    }
    match (kept, streaks.is_empty()) {
        (true, true) => light_up_on_scene(machine, &views, calibration)?,
        // Under a light not known to be steady, the next page takes black and fills them in.
        (true, false) => machine.set_light(true)?,
        (false, _) => {}
    }
    Ok(warnings)
}

/// Whether light that cannot be switched off has lifted the active pixels above the masked ones.
/// They then show the scene, and not their own pattern.
fn is_lit(then: &TapShading, now: &Reading) -> bool {
    let rises = now.levels.iter().zip(&then.dark).map(|(now, &then)| now - f64::from(then));
    now.masked.is_some() && stats::median(rises) - black_change(then, now) > NOTABLE_BLACK
}

/// The bits that each tap of `views` is read with.
fn bits_of_taps(views: &[View]) -> impl Iterator<Item = u32> {
    let layouts = views.iter().map(|view| &view.layout);
    layouts.flat_map(|layout| layout.taps.iter().map(|tap| layout.bus.lanes[tap.lane].bits))
}

/// The pixels that stand out in these `dark` levels. Stray light on the scene is wider than they.
fn lone_hot_pixels(dark: &[f64], shading: &TapShading) -> Vec<usize> {
    let response: Vec<_> = response_of(shading).collect();
    let hot = blemish::runs(blemish::hot_pixels(dark, &response));
    hot.into_iter().filter(|it| it.len() <= blemish::LONGEST_DEAD_RUN).flatten().collect()
}

/// Whether black is seen to be in place under a light that is on, and need not go off.
fn masked_pixels_agree(machine: &mut Machine, views: &[View], shading: &Shading) -> Result<bool> {
    if !machine.is_light_steady() || machine.board().sensor.black == 0 {
        return Ok(false);
    }
    let lit = measure(machine, views, Scene::Strip, CHECK_LINES)?;
    Ok(moved_to(shading, &lit).is_some())
}

/// `shading` at the black of these `readings`, if that is near enough to its own.
fn moved_to(shading: &Shading, readings: &[Reading]) -> Option<Shading> {
    let taps = shading.taps.iter().zip(readings).map(|(then, now)| with_black(then, now).ok());
    Some(Shading { taps: taps.collect::<Option<_>>()? })
}

/// Brings `calibration` to the present dark levels. Each pixel keeps its response.
fn take_black(
    machine: &mut Machine,
    views: &[View],
    calibration: &mut Calibration,
    manual: &[Manual],
) -> Result<()> {
    let Calibration { point, shading, survey, .. } = calibration;
    let mut dark = measure_black(machine, views, point, CHECK_LINES)?;
    let mut moved = moved_to(shading, &dark);
    if moved.is_none() {
        for _ in 0..MAX_ROUNDS {
            let next = aim(machine, point, shading, &dark).with(manual);
            if next == *point {
                break;
            }
            *point = next;
            machine.tune(&point.tuning())?;
            dark = measure_black(machine, views, point, CHECK_LINES)?;
        }
        dark = measure_black(machine, views, point, survey.dark_lines.clamp(CHECK_LINES, 1000))?;
        let taps = shading.taps.iter().zip(&dark).map(|(then, now)| {
            let is_manual = manual.get(now.tap.channel).is_some_and(|it| it.offset.is_some());
            on_new_black(then, now).ok_or(Failure::NeedsWhite(match is_manual {
                true => "would clip at the offset that is set by hand",
                false => "would clip, as the dark level has moved beyond the offset DAC",
            }))
        });
        moved = Some(Shading { taps: taps.collect::<std::result::Result<_, _>>()? });
    }
    let lanes = bits_of_taps(views);
    if shading.taps.iter().zip(&dark).zip(lanes).any(|((then, now), bits)| differs(then, now, bits))
    {
        let cause = "has another dark pattern: the sensor was changed, or an output has failed";
        return Err(Failure::NeedsWhite(cause).into());
    }
    shading.taps = moved.map_or_else(Vec::new, |moved| moved.taps);
    for (tap, now) in shading.taps.iter_mut().zip(&dark) {
        let hot = lone_hot_pixels(&now.levels, tap);
        tap.defects.extend(hot);
        tap.defects.sort_unstable();
        tap.defects.dedup();
    }
    Ok(())
}

/// The offsets that bring the black of `dark` to that of `shading`.
fn aim(
    machine: &Machine,
    point: &OperatingPoint,
    shading: &Shading,
    dark: &[Reading],
) -> OperatingPoint {
    let (profile, mut next) = (machine.profile(), point.clone());
    for (channel, amplifier) in next.amplifiers.iter_mut().enumerate() {
        let own = || shading.taps.iter().zip(dark).filter(|(_, now)| now.tap.channel == channel);
        let black = stats::mean(own().map(|(_, now)| now.typical()));
        let change = stats::mean(own().map(|(then, now)| black_change(then, now)));
        *amplifier = match own().next() {
            None => continue,
            // Nothing tells how far below zero it is.
            Some(_) if black < CLIPPED_LOW => amplifier.aimed(profile, Millivolts(0.0), FULL_SCALE),
            Some(_) => amplifier.aimed(profile, amplifier.input_of(profile, black), black - change),
        };
    }
    next
}

/// The response of `then` on the dark levels of `now`, unless black or white would clip.
fn on_new_black(then: &TapShading, now: &Reading) -> Option<TapShading> {
    let white = now.levels.iter().zip(response_of(then)).map(|(dark, lit)| dark + lit);
    let shading = TapShading {
        dark: now.levels.iter().map(|level| level.round() as u16).collect(),
        white: white.map(|level| level.round() as u16).collect(),
        masked: now.masked.map(|level| level as f32),
        ..then.clone()
    };
    let levels = Levels::surveyed(&now.tap, &shading, now.noise);
    (levels.lowest_black > CLIPPED_LOW && levels.white < CLIPPED_HIGH).then_some(shading)
}

/// Whether the pixels' own dark pattern in `then` is missing from `now`, which has so many `bits`.
fn differs(then: &TapShading, now: &Reading, bits: u32) -> bool {
    // Odd and even pixels may have different outputs.
    let old: Vec<_> = then.dark.windows(3).map(|it| f64::from(it[2]) - f64::from(it[0])).collect();
    let pattern = stats::deviation(old.iter().copied());
    let noise = (now.noise / (CHECK_LINES as f64).sqrt()).hypot(f64::from(1 << (16 - bits)) / 2.0);
    let new = now.levels.windows(3).map(|it| it[2] - it[0]);
    let outstanding: Vec<_> = old.iter().zip(new).filter(|(old, _)| old.abs() > pattern).collect();
    let agreeing = outstanding.iter().filter(|(old, new)| *old * new > 0.0).count();
    pattern > DISTINCT * 2_f64.sqrt() * noise
        && outstanding.len() >= SAME_PATTERN.0
        && (agreeing as f64) < SAME_PATTERN.1 * outstanding.len() as f64
}
