//! Timing by the best round, since a shared machine only ever adds time.

use std::time::{Duration, Instant};

/// The seconds that the fastest of at least three rounds of `work` took, with `between` run after
/// each. There are none unless the command line's filter, if it has one, is part of `name`.
pub fn fastest(name: &str, mut work: impl FnMut(), mut between: impl FnMut()) -> Option<f64> {
    let filter = std::env::args().skip(1).find(|word| !word.starts_with('-'));
    if !name.contains(&filter.unwrap_or_default()) {
        return None;
    }
    let (start, mut rounds, mut best) = (Instant::now(), 0, Duration::MAX);
    while rounds < 3 || start.elapsed() < Duration::from_millis(800) {
        let round = Instant::now();
        work();
        (best, rounds) = (best.min(round.elapsed()), rounds + 1);
        between();
    }
    Some(best.as_secs_f64())
}
