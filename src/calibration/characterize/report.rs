//! A chip's measured figures, beside its datasheet's.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::afe::Profile;
use crate::calibration::html::{Page, Series, Table};
use crate::calibration::{percent, stats};
use crate::units::Millivolts;

/// What was measured of one chip.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Characterization {
    /// The scanner's name.
    pub scanner: String,
    /// Its chip.
    pub chip: String,
    /// The datasheet's gain error, if it gives one.
    pub rated_gain_error_percent: Option<f64>,
    /// Its integral non-linearity.
    pub rated_nonlinearity_lsb: Option<f64>,
    /// Its noise, for the chip alone.
    pub rated_noise_lsb: Option<f64>,
    /// The channels that carry a sensor output.
    pub channels: Vec<ChannelFigures>,
}

/// What was measured of one channel. An LSB is a 16-bit code.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct ChannelFigures {
    /// Its name.
    pub channel: String,
    /// What is on its input in the dark, with the chip's own offset error.
    pub dark_level_mv: Millivolts,
    /// The greatest error of a gain.
    pub gain_error_percent: f64,
    /// The greatest error of an offset.
    pub offset_error_mv: Millivolts,
    /// The farthest that a level lies from the best straight line.
    pub nonlinearity_lsb: f64,
    /// The rms noise in the dark at unity gain, with the sensor's.
    pub noise_lsb: f64,
    /// Full scale over that noise.
    pub dynamic_range_db: f64,
    /// Gains in V/V.
    pub gain_law: Vec<Point>,
    /// Offsets in millivolts.
    pub offset_law: Vec<Point>,
    /// Levels in codes, by offset code, at the highest gain.
    pub linearity: Vec<Point>,
}

/// One measurement.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Point {
    /// The register code.
    pub code: u16,
    /// What the datasheet's law gives for it.
    pub ideal: f64,
    /// What the chip gave.
    pub measured: f64,
}

type Curve = Vec<(f64, f64)>;

impl ChannelFigures {
    /// Fills in the figures that sum up the points.
    pub(super) fn sum_up(&mut self) {
        let worst = |errors: Curve| stats::max(errors.iter().map(|error| error.1.abs())).max(0.0);
        self.gain_error_percent = worst(self.gain_errors());
        self.offset_error_mv = Millivolts(worst(self.offset_errors()));
        self.nonlinearity_lsb = worst(self.bends());
    }

    fn gain_errors(&self) -> Curve {
        curve(&self.gain_law, |point| (point.ideal, 100.0 * (point.measured / point.ideal - 1.0)))
    }

    fn offset_errors(&self) -> Curve {
        curve(&self.offset_law, |point| (point.ideal, point.measured - point.ideal))
    }

    fn bends(&self) -> Curve {
        let line = Point::line(&self.linearity);
        curve(&self.linearity, |point| {
            (percent(point.measured), point.measured - line.at(point.ideal))
        })
    }
}

fn curve(points: &[Point], place: impl Fn(&Point) -> (f64, f64)) -> Curve {
    points.iter().map(place).collect()
}

impl Characterization {
    pub(super) fn new(scanner: &str, profile: &Profile, channels: Vec<ChannelFigures>) -> Self {
        Self {
            scanner: scanner.to_owned(),
            chip: profile.model.to_owned(),
            rated_gain_error_percent: profile.ratings.gain_error.map(|share| 100.0 * share),
            rated_nonlinearity_lsb: profile.ratings.inl_lsb,
            rated_noise_lsb: profile.ratings.noise_lsb,
            channels,
        }
    }

    /// One web page with the same figures, and plots of the laws.
    pub fn to_html(&self) -> String {
        let mut page = Page::new(&format!("The {} of {}", self.chip.to_uppercase(), self.scanner));
        page.section(
            "Against the datasheet",
            "The signal source is the chip's own offset DAC, so one scale error is common to gain and \
             offset. Noise is measured in the dark at unity gain, and includes the sensor's.",
        );
        page.table(&self.table());
        page.section("Gain law", "The change of level over the change of offset, at each gain.");
        let mut gains =
            self.series(|all| curve(&all.gain_law, |point| (point.code.into(), point.measured)));
        gains.extend(self.channels.first().map(|first| Series {
            name: "datasheet".to_owned(),
            points: curve(&first.gain_law, |point| (point.code.into(), point.ideal)),
            is_marked: false,
        }));
        gains.iter_mut().for_each(|series| series.points.sort_by(|a, b| a.0.total_cmp(&b.0)));
        page.plot(["gain code", "gain, V/V"], &gains);
        page.plot(["datasheet gain, V/V", "error, %"], &self.series(ChannelFigures::gain_errors));
        page.section(
            "Offset law",
            "The shift of a mid-scale level at unity gain, less the datasheet's.",
        );
        page.plot(
            ["datasheet offset, mV", "error, mV"],
            &self.series(ChannelFigures::offset_errors),
        );
        page.section("Linearity", "The distance from the best straight line, at the highest gain.");
        page.plot(["level, % of full scale", "error, LSB"], &self.series(ChannelFigures::bends));
        page.finish()
    }

    fn series(&self, curve: impl Fn(&ChannelFigures) -> Curve) -> Vec<Series> {
        let series = |all: &ChannelFigures| Series {
            name: all.channel.clone(),
            points: curve(all),
            is_marked: true,
        };
        self.channels.iter().map(series).collect()
    }

    fn table(&self) -> Table {
        let measured = self.channels.iter().map(|all| {
            [
                all.channel.clone(),
                format!("{:.2} %", all.gain_error_percent),
                format!("{:.1}", all.offset_error_mv),
                format!("{:.1} LSB", all.nonlinearity_lsb),
                format!("{:.1} LSB", all.noise_lsb),
                format!("{:.1} dB", all.dynamic_range_db),
            ]
        });
        let rated = |figure: Option<f64>, unit| {
            figure.map_or("-".to_owned(), |figure| format!("{figure:.1} {unit}"))
        };
        let datasheet = [
            "datasheet".to_owned(),
            rated(self.rated_gain_error_percent, "%"),
            rated(None, "mV"),
            rated(self.rated_nonlinearity_lsb, "LSB"),
            rated(self.rated_noise_lsb, "LSB"),
            rated(self.rated_noise_lsb.map(super::dynamic_range_db), "dB"),
        ];
        let heading =
            ["Channel", "Gain error", "Offset error", "Non-linearity", "Noise", "Dynamic range"];
        Table::new(heading, measured.chain([datasheet]))
    }
}

impl fmt::Display for Characterization {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.table().fmt(f)
    }
}
