//! Tells of dirt, and of the columns in which a page shows its neighbours instead of itself.

use std::ops::Range;

use afescan_client::Side;

use super::blemish::{self, Dirt, LONGEST_DEAD_RUN};
use super::stats;
use crate::board::{Board, MotionKind};
use crate::pipeline::{Shading, Tap, TapShading};
use crate::units::Millimetres;

/// So many pieces of dirt have a warning of their own.
const PIECES_TOLD: usize = 4;
/// One warning names at most so many runs of columns, and gives the places of so many.
const RUNS_TOLD: usize = 256;
const PLACES_TOLD: usize = 12;
/// A pixel that shows less than this share of its neighbours' white may have a hair before it.
const DARK_ON_WHITE: f64 = 0.5;

/// Neighbouring columns of one side's sensor.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Columns {
    side: Side,
    range: Range<usize>,
}

impl Columns {
    /// The runs that these pixels of their taps make. Those outside the area are left out.
    pub(super) fn of<'a>(
        board: &Board,
        pixels: impl IntoIterator<Item = (&'a Tap, usize)>,
    ) -> Vec<Self> {
        let mut all: Vec<_> =
            pixels.into_iter().map(|(tap, index)| (tap.id.side, tap.column(index))).collect();
        all.sort_unstable();
        all.dedup();
        let runs = all.chunk_by(|a, b| a.0 == b.0).flat_map(|columns| {
            let (side, runs) = (columns[0].0, blemish::runs(columns.iter().map(|it| it.1)));
            runs.into_iter().map(move |range| Self { side, range })
        });
        let area = Millimetres(0.0)..board.scan_width();
        runs.filter(|run| run.overlaps(board, &area)).collect()
    }

    /// Whether any of them looks at `dirt`.
    pub(super) fn meet(&self, board: &Board, dirt: &Dirt) -> bool {
        self.side == dirt.side && self.overlaps(board, &(dirt.left..dirt.right))
    }

    fn contains(&self, other: &Self) -> bool {
        self.side == other.side && self.range.contains(&other.range.start)
    }

    fn overlaps(&self, board: &Board, span: &Range<Millimetres>) -> bool {
        board.column_place(self.range.start) < span.end
            && board.column_place(self.range.end) > span.start
    }

    /// Some `runs` in words, as in "sensor columns 93 to 98 (3.9 mm from the left)".
    pub(super) fn list(board: &Board, runs: &[Self]) -> String {
        let name = |(number, Self { side, range }): (usize, &Self)| {
            let back = if *side == Side::Back { " of the back" } else { "" };
            let (place, last) = (board.column_place(range.start), range.end - 1);
            let place = (number < PLACES_TOLD).then(|| format!(" ({place:.1} from the left)"));
            format!("{} to {last}{back}{}", range.start, place.unwrap_or_default())
        };
        let mut names: Vec<_> = runs.iter().take(RUNS_TOLD).enumerate().map(name).collect();
        let more = runs.len().saturating_sub(RUNS_TOLD);
        names.extend((more > 0).then(|| format!("and those of {more} more places")));
        format!("sensor columns {}", names.join(", "))
    }
}

/// The warnings about `dirt`, and about what `shading` fills in. A lone hot pixel is surely the
/// sensor's own, and is only in the report. A dead one cannot be told from a thin hair.
pub fn warnings(board: &Board, taps: &[Tap], shading: &Shading, dirt: &[Dirt]) -> Vec<String> {
    let defects = (taps.iter().zip(&shading.taps))
        .flat_map(|(tap, shading)| shading.defects.iter().map(move |&index| (tap, index)));
    let mut filled = Columns::of(board, defects);
    let dark = (taps.iter().zip(&shading.taps))
        .flat_map(|(tap, shading)| dark_on_white(shading).map(move |index| (tap, index)));
    let dark = Columns::of(board, dark);
    filled.retain(|run| {
        run.range.len() > LONGEST_DEAD_RUN
            || dark.iter().any(|it| run.contains(it))
            || dirt.iter().any(|piece| run.meet(board, piece))
    });
    let fills = |runs: &[Columns]| {
        format!(
            "{} are filled in from their neighbours by the calibration, which hides what is \
             printed there",
            Columns::list(board, runs)
        )
    };
    let mut warnings = Vec::new();
    for piece in dirt.iter().take(PIECES_TOLD) {
        let own: Vec<_> = filled.extract_if(.., |run| run.meet(board, piece)).collect();
        let told =
            [describe(board, piece)].into_iter().chain((!own.is_empty()).then(|| fills(&own)));
        warnings.push(told.collect::<Vec<_>>().join("; "));
    }
    if let more @ 1.. = dirt.len().saturating_sub(PIECES_TOLD) {
        warnings.push(format!("and {more} more of such dirt; clean the whole width"));
    }
    if !filled.is_empty() {
        let cause = "something dark lay there when white was taken, or the pixels have failed";
        warnings.push(format!("{}; {cause}", fills(&filled)));
    }
    warnings
}

/// The defects of `shading` that stayed dark when they were shown white.
fn dark_on_white(shading: &TapShading) -> impl Iterator<Item = usize> {
    let black = stats::median(shading.dark.iter().map(|&level| level.into()));
    let white: Vec<_> = shading.white.iter().map(|&level| f64::from(level) - black).collect();
    let neighbours = stats::trend(&white);
    let defects = shading.defects.iter().copied();
    defects.filter(move |&index| white[index] < DARK_ON_WHITE * neighbours[index])
}

fn describe(board: &Board, dirt: &Dirt) -> String {
    let back = if dirt.side == Side::Back { "back " } else { "" };
    let middle = Millimetres(dirt.left.0.midpoint(dirt.right.0));
    let place = format!("at {middle:.1} from the left, {:.1} wide", dirt.width());
    // A sensor that stands still cannot tell dirt on its glass from dirt behind it.
    match board.motion.kind {
        MotionKind::Flatbed => format!("dirt on the {back}calibration strip {place}; clean it"),
        MotionKind::Feeder => format!(
            "dirt on the {back}calibration strip {place}, or on the glass there, where it leaves \
             a streak; clean it"
        ),
        MotionKind::Continuous => format!(
            "dirt or print was in view {place} when white was taken; calibrate on a clean white card"
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_few_pieces_of_dirt_are_told_one_by_one() {
        let board = Board::load("sim-ht82v24", &[]).unwrap();
        let told = |dirt: &[Dirt]| warnings(&board, &[], &Shading { taps: vec![] }, dirt);
        let piece = Dirt { side: Side::Front, left: Millimetres(1.0), right: Millimetres(2.0) };
        assert_eq!(told(&[piece; 4]).len(), 4);
        let told = told(&[piece; 150]);
        assert!(told.len() == 5 && told[4].starts_with("and 146 more"), "{told:?}");
    }
}
