//! Grey in one read-out: the LEDs shine together, each for its share of the luminance.

use std::time::Duration;

use super::{OperatingPoint, stats};
use crate::board::{Board, LightKind, Outputs};
use crate::pipeline::{Color, Layout, Shading, TapId, TapShading};

/// How far the shares that a colour matrix gives may be from making up the whole.
const WHOLE: f64 = 0.002;

/// A calibration in colour, turned into one for a single read-out at the first colour's gain.
pub struct Luminance {
    /// How long each LED is lit.
    pub lit: [Duration; 3],
    /// The levels of that read-out.
    pub shading: Shading,
}

impl Luminance {
    /// That of the `shading` of `layout` at `point`, unless LEDs cannot be mixed to give it.
    pub fn new(
        board: &Board,
        layout: &Layout,
        point: &OperatingPoint,
        shading: &Shading,
    ) -> Option<Self> {
        if board.light.kind != LightKind::Leds || board.sensor.outputs == Outputs::Colors {
            return None;
        }
        let shares = shares(board)?;
        let colors = |id: TapId| {
            let [red, green, blue] = [0, 1, 2].map(|phase| shading.tap(TapId { phase, ..id }));
            Some([red?, green?, blue?])
        };
        let in_phase = |phase| layout.taps.iter().filter(move |tap| tap.id.phase == phase);
        let outputs = in_phase(0).map(|tap| colors(tap.id)).collect::<Option<Vec<_>>>()?;
        let white = |phase: usize| {
            stats::mean(outputs.iter().map(|colors| stats::median(signals(colors[phase]))))
        };
        let gain = |phase| {
            stats::mean(in_phase(phase).map(|it| point.amplifiers[it.channel].gain.value.0))
        };

        // White comes out at red's level, of which each colour gives its share.
        let weights = [0, 1, 2].map(|phase| shares[phase] * white(0) / white(phase));
        let [red, green, blue] = [0, 1, 2].map(|phase| {
            let seconds = point.exposures.get(phase)?.duration().as_secs_f64();
            Duration::try_from_secs_f64(seconds * weights[phase] * gain(phase) / gain(0)).ok()
        });
        let taps = outputs.into_iter().map(|colors| mixed(colors, weights)).collect();
        Some(Self { lit: [red?, green?, blue?], shading: Shading { taps } })
    }
}

/// What each of the sensor's colours adds to luminance, if all add something.
fn shares(board: &Board) -> Option<[f64; 3]> {
    let shares = match board.sensor.color_matrix {
        Some(matrix) => [0, 1, 2].map(|own| {
            Color::ALL.iter().zip(matrix).map(|(color, row)| color.luminance() * row[own]).sum()
        }),
        None => Color::ALL.map(Color::luminance),
    };
    let is_whole = (shares.iter().sum::<f64>() - 1.0).abs() < WHOLE;
    (is_whole && shares.iter().all(|&share| share > 0.0)).then_some(shares)
}

fn signals(tap: &TapShading) -> impl Iterator<Item = f64> {
    tap.white.iter().zip(&tap.dark).map(|(&white, &dark)| f64::from(white) - f64::from(dark))
}

/// The levels of one output under these `weights` of its three `colors`.
fn mixed(colors: [&TapShading; 3], weights: [f64; 3]) -> TapShading {
    let mut white: Vec<_> = colors[0].dark.iter().map(|&dark| f64::from(dark)).collect();
    for (tap, weight) in colors.into_iter().zip(weights) {
        white.iter_mut().zip(signals(tap)).for_each(|(white, signal)| *white += weight * signal);
    }
    let mut defects: Vec<_> = colors.iter().flat_map(|tap| &tap.defects).copied().collect();
    defects.sort_unstable();
    defects.dedup();
    TapShading {
        white: white.into_iter().map(|level| level.round() as u16).collect(),
        defects,
        // Each colour's lag holds the ratio of two gains, and these cancel round the three.
        lag: colors.iter().map(|tap| tap.lag).product::<f32>().cbrt(),
        ..colors[0].clone()
    }
}
