//! Timing rivals in one run, and printing each figure beside its target.

use std::time::Instant;

/// The words after `--` on the command line. A measure runs if its name holds them all.
pub fn is_chosen(name: &str) -> bool {
    let mut words = std::env::args().skip(1).filter(|word| !word.starts_with("--"));
    words.all(|word| name.contains(&word))
}

/// The least time, in seconds, that each of `rivals` takes over some `rounds`.
///
/// They take turns, so that a busy spell on the machine falls on all alike.
pub fn race<const N: usize>(rounds: usize, mut rivals: [&mut dyn FnMut(); N]) -> [f64; N] {
    let mut best = [f64::INFINITY; N];
    for _ in 0..rounds {
        for (rival, best) in rivals.iter_mut().zip(&mut best) {
            let start = Instant::now();
            rival();
            *best = best.min(start.elapsed().as_secs_f64());
        }
    }
    best
}

/// Prints a row of the report. `target` is a text, with whether it was met.
pub fn row(name: &str, figures: &str, target: Option<(&str, bool)>) {
    match target {
        Some((target, true)) => println!("{name:<38} {figures}  [{target}: met]"),
        Some((target, false)) => println!("{name:<38} {figures}  [{target}: MISSED]"),
        None => println!("{name:<38} {figures}"),
    }
}
