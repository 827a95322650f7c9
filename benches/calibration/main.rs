//! Calibrates 1,000 seeded units of the five built-in boards, and fails if any misses a target.
//!
//! `cargo bench --bench calibration [-- UNITS]`

mod unit;

use std::process::ExitCode;

use afescan::board::{Board, built_in_boards};

use self::unit::{Outcome, try_unit};

const UNITS: usize = 1000;
const MOST_CAPTURES: u32 = 10;
const MEDIAN_CAPTURES: u32 = 5;

fn main() -> Result<ExitCode, Box<dyn std::error::Error>> {
    let units = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(UNITS);
    let boards = built_in_boards();
    println!(
        "| Board | Units | Missed | Captures, median | Most | Lowest black | Highest black | Brightest white |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    let (mut all, mut missed) = (Vec::new(), 0);
    for (index, name) in boards.iter().enumerate() {
        let (mut outcomes, seeds) = (Vec::new(), (1 + index..units + 1).step_by(boards.len()));
        for seed in seeds.clone() {
            match try_unit(&Board::load(name, &[&format!("sim.seed={seed}")])?) {
                Ok(outcome) if outcome.is_good() => outcomes.push(outcome),
                other => eprintln!("{name}, seed {seed}: {other:?}"),
            }
        }
        missed += seeds.len() - outcomes.len();
        print_row(name, seeds.len(), &outcomes);
        all.extend(outcomes);
    }
    print_row("All", units, &all);
    let (median, most) = captures(&all);
    let is_good = missed == 0 && median <= MEDIAN_CAPTURES && most <= MOST_CAPTURES;
    Ok(if is_good { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// The median number of captures, and the greatest.
fn captures(outcomes: &[Outcome]) -> (u32, u32) {
    let mut counts: Vec<_> = outcomes.iter().map(|outcome| outcome.captures).collect();
    counts.sort_unstable();
    (counts.get(counts.len() / 2).copied().unwrap_or(0), counts.last().copied().unwrap_or(0))
}

fn print_row(name: &str, units: usize, good: &[Outcome]) {
    let least = |figure: fn(&Outcome) -> f64| good.iter().map(figure).fold(f64::INFINITY, f64::min);
    let most = |figure: fn(&Outcome) -> f64| good.iter().map(figure).fold(0.0, f64::max);
    let (missed, (median, most_captures)) = (units - good.len(), captures(good));
    println!(
        "| {name} | {units} | {missed} | {median} | {most_captures} | {:.0} deviations | {:.1} % | {:.1} to {:.1} % |",
        least(|outcome| outcome.black_margin),
        100.0 * most(|outcome| outcome.highest_black),
        100.0 * least(|outcome| outcome.white.0),
        100.0 * most(|outcome| outcome.white.1),
    );
}
