//! A calibration's figures, for people and for scripts.

use std::fmt;

use afescan_client::Side;
use serde::{Deserialize, Serialize};

use super::html::{Page, Series, Table};
use super::levels::Levels;
use super::{Calibration, Dirt, Misfit, percent, stats};
use crate::afe::Profile;
use crate::board::{Board, LightKind};
use crate::pipeline::{Color, Tap, TapShading};
use crate::units::{Gain, Milliseconds, Millivolts, Seconds};

/// A profile is summed up in at most this many stretches.
const PROFILE_POINTS: usize = 200;
/// The most defects of one tap that a table names.
const LISTED_DEFECTS: usize = 8;

/// What a calibration chose and found. Levels are in percent of full scale.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Report {
    /// The scanner's name.
    pub scanner: String,
    /// Its chip.
    pub chip: String,
    /// When the calibration was made, in seconds since 1970.
    pub made_at: u64,
    /// The wait for the lamp.
    pub warm_up_seconds: Seconds,
    /// The captures that offset, gain and exposure took, with the confirming one.
    pub captures: u32,
    /// The lines in the dark profile.
    pub dark_lines: usize,
    /// The lines in the white profile.
    pub white_lines: usize,
    /// One for each sensor output under each light.
    pub taps: Vec<TapReport>,
    /// The dirt on the strip.
    pub dirt: Vec<Dirt>,
    /// The dirt in words, and the targets that were out of reach.
    pub warnings: Vec<String>,
}

/// The figures of one sensor output under one light.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct TapReport {
    /// The chip channel that it passes through.
    pub channel: String,
    /// The sensor that it belongs to.
    pub side: Side,
    /// The LED that lights it, if there are LEDs.
    pub led: Option<Color>,
    /// The channel's gain.
    pub gain: Gain,
    /// Its register code.
    pub gain_code: u16,
    /// The channel's offset.
    pub offset_mv: Millivolts,
    /// Its register code.
    pub offset_code: u16,
    /// The exposure.
    pub exposure_ms: Milliseconds,
    /// Black on a typical pixel.
    pub black_percent: f64,
    /// Its rms noise.
    pub noise_percent: f64,
    /// Black on the darkest sound pixel.
    pub lowest_black_percent: f64,
    /// Black on the lightest sound pixel.
    pub highest_black_percent: f64,
    /// White on the brightest sound pixel.
    pub white_percent: f64,
    /// What is left above that.
    pub headroom_percent: f64,
    /// How far half of the light lay above a straight line from black to white, in percent of white, unless
    /// that was neither measured nor assumed. It is taken out.
    #[serde(default)]
    pub bow_percent: Option<f64>,
    /// How much of the previous read-out's codes each one held, in percent. It is taken out.
    #[serde(default)]
    pub lag_percent: f64,
    /// The sensor columns that are filled in.
    pub defects: Vec<usize>,
    /// The dark profile, as the place in millimetres and the lowest and highest level there.
    pub dark_profile: Vec<[f64; 3]>,
    /// The white profile, in the same form.
    pub white_profile: Vec<[f64; 3]>,
}

impl Report {
    /// The report on `calibration`, if it is one of this board in this mode.
    pub fn new(
        calibration: &Calibration,
        board: &Board,
        profile: &Profile,
    ) -> Result<Self, Misfit> {
        let Calibration { point, shading, survey, .. } = calibration;
        let tap_report = |((tap, shading), &noise): ((&Tap, &TapShading), &f64)| {
            let (amplifier, levels) =
                (point.amplifiers[tap.channel], Levels::surveyed(tap, shading, noise));
            let mut defects: Vec<_> =
                shading.defects.iter().map(|&index| tap.column(index)).collect();
            defects.sort_unstable();
            TapReport {
                channel: profile.channels[tap.channel].to_owned(),
                side: tap.id.side,
                led: tap.color.filter(|_| board.light.kind == LightKind::Leds),
                gain: amplifier.gain.value,
                gain_code: amplifier.gain.code,
                offset_mv: amplifier.offset.value,
                offset_code: amplifier.offset.code,
                exposure_ms: point.exposures[tap.id.phase],
                black_percent: percent(levels.black),
                noise_percent: percent(noise),
                lowest_black_percent: percent(levels.lowest_black),
                highest_black_percent: percent(levels.highest_black),
                white_percent: percent(levels.white),
                headroom_percent: 100.0 - percent(levels.white),
                bow_percent: (survey.has_measured_bow || shading.bow != 0.0)
                    .then(|| 100.0 * shading.bow_up_to(levels.white - levels.black)),
                lag_percent: 100.0 * f64::from(shading.lag),
                defects,
                dark_profile: envelope(board, tap, &shading.dark),
                white_profile: envelope(board, tap, &shading.white),
            }
        };
        let taps = calibration.fit(board, profile)?;
        Ok(Self {
            scanner: board.name.clone(),
            chip: profile.model.to_owned(),
            made_at: survey.made_at,
            warm_up_seconds: survey.warm_up,
            captures: survey.captures,
            dark_lines: survey.dark_lines,
            white_lines: survey.white_lines,
            taps: taps.iter().zip(&shading.taps).zip(&survey.noise).map(tap_report).collect(),
            dirt: survey.dirt.clone(),
            warnings: calibration.warnings(board, profile, shading, &survey.dirt),
        })
    }

    /// One web page with the same figures, and plots of the profiles.
    pub fn to_html(&self) -> String {
        let mut page = Page::new(&format!("Calibration of {}", self.scanner));
        self.warnings.iter().for_each(|warning| page.warning(warning));
        page.section("Chosen codes", &self.effort());
        page.table(&self.codes());
        page.section(
            "Levels and defects",
            "In percent of full scale. Black should lie four noise deviations above zero and under 5 %, \
             and each channel's brightest white from 80 to 95 %. Bow and lag are taken out of pages. \
             Defects are sensor columns that are \
             filled in from their neighbours.",
        );
        page.table(&self.levels());
        for side in Side::ALL.iter().filter(|&&side| self.taps.iter().any(|tap| tap.side == side)) {
            let mut plot = |name: &str, profile: fn(&TapReport) -> &[[f64; 3]]| {
                let text = "The lowest and the highest pixel of each stretch of the line.";
                page.section(&format!("{name} profile, {side} sensor"), text);
                let taps = self.taps.iter().filter(|tap| tap.side == *side);
                let edges = taps.flat_map(|tap| {
                    [1, 2].map(|edge| Series {
                        name: tap.name(),
                        points: profile(tap)
                            .iter()
                            .map(|stretch| (stretch[0], stretch[edge]))
                            .collect(),
                        is_marked: false,
                    })
                });
                page.plot(
                    ["mm from the left of the page", "% of full scale"],
                    &edges.collect::<Vec<_>>(),
                );
            };
            plot("White", |tap| &tap.white_profile);
            plot("Dark", |tap| &tap.dark_profile);
        }
        page.finish()
    }

    fn effort(&self) -> String {
        let Self { chip, captures, warm_up_seconds, dark_lines, white_lines, .. } = self;
        format!(
            "{}: solved in {captures} captures, after {warm_up_seconds:.0} of warm-up. Shading from \
             {dark_lines} dark and {white_lines} white lines.",
            chip.to_uppercase()
        )
    }

    fn codes(&self) -> Table {
        let row = |tap: &TapReport| {
            [
                tap.name(),
                format!("{:.3}", tap.gain),
                format!("{:#05x}", tap.gain_code),
                format!("{:+.1}", tap.offset_mv),
                format!("{:#05x}", tap.offset_code),
                format!("{:.3}", tap.exposure_ms),
            ]
        };
        Table::new(
            ["Channel", "Gain", "Code", "Offset", "Code", "Exposure"],
            self.taps.iter().map(row),
        )
    }

    fn levels(&self) -> Table {
        let row = |tap: &TapReport| {
            let mut listed: Vec<_> =
                tap.defects.iter().take(LISTED_DEFECTS).map(usize::to_string).collect();
            match tap.defects.len() {
                0 => listed.push("none".to_owned()),
                count if count > LISTED_DEFECTS => listed.push(format!("... ({count})")),
                _ => {}
            }
            [
                tap.name(),
                format!("{:.2} %", tap.black_percent),
                format!("{:.3} %", tap.noise_percent),
                format!("{:.1} %", tap.white_percent),
                format!("{:.1} %", tap.headroom_percent),
                tap.bow_percent.map_or("not measured".to_owned(), |bow| format!("{bow:.2} %")),
                format!("{:.2} %", tap.lag_percent),
                listed.join(", "),
            ]
        };
        Table::new(
            ["Channel", "Black", "Noise", "White", "Headroom", "Bow", "Lag", "Defects"],
            self.taps.iter().map(row),
        )
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n\n{}\n{}", self.effort(), self.codes(), self.levels())
    }
}

impl TapReport {
    fn name(&self) -> String {
        self.led.map_or(self.channel.clone(), |led| format!("{}, {led} LED", self.channel))
    }
}

fn envelope(board: &Board, tap: &Tap, levels: &[u16]) -> Vec<[f64; 3]> {
    let stretch = levels.len().div_ceil(PROFILE_POINTS).max(1);
    let point = |(index, levels): (usize, &[u16])| {
        let place = board.column_place(tap.column(index * stretch + levels.len() / 2));
        let levels = || levels.iter().map(|&level| percent(level.into()));
        [place.0, stats::min(levels()), stats::max(levels())]
            .map(|value| (value * 100.0).round() / 100.0)
    };
    levels.chunks(stretch).enumerate().map(point).collect()
}
