//! Timing by the best round, since a shared machine only ever adds time.

use std::time::{Duration, Instant};

/// Whether the command line has no filter, or one that is part of `name`.
pub fn is_wanted(name: &str) -> bool {
    let filters = || std::env::args().skip(1).filter(|word| !word.starts_with('-'));
    filters().next().is_none() || filters().any(|filter| name.contains(&filter))
}

/// The seconds that the fastest of at least three rounds of `work` took, with `between` run after
/// each. There are none unless `name` [`is_wanted`].
pub fn fastest(name: &str, mut work: impl FnMut(), mut between: impl FnMut()) -> Option<f64> {
    if !is_wanted(name) {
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
