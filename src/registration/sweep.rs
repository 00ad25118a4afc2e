//! The sweep from low frequencies and few intervals to the last cut-off: Baek's algorithm 1.

use super::lowpass::LowPass;
use super::newton::{Descent, Effort};
use super::objective::Objective;
use super::settings::Registration;
use super::spline::Warp;
use crate::signal::Complex;
use crate::workspace::Workspace;

/// The periods of the cut-off that an interval must span before it is brought in. A spline with
/// more freedom than the low-passed traces can hold loses cycles.
const PERIODS_PER_INTERVAL: f64 = 2.0;

/// A cut-off in cycles per record, and the intervals that the warp has there.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Stage {
    cutoff: f64,
    intervals: usize,
}

impl Stage {
    const FIRST: Self = Self { cutoff: 1.0, intervals: 1 };

    /// At most twice the cut-off and twice the intervals, on the way to `last`.
    fn next(self, last: Self) -> Self {
        let cutoff = (2.0 * self.cutoff).min(last.cutoff);
        let mut finer = last.intervals;
        while finer > 2 * self.intervals {
            finer = finer.div_ceil(2);
        }
        let is_due = cutoff == last.cutoff || cutoff >= PERIODS_PER_INTERVAL * finer as f64;
        Self { cutoff, intervals: if is_due { finer } else { self.intervals } }
    }
}

/// Registers two augmented traces of `samples`, given as `spectra`, up to a `cutoff` of at least 1.
/// Returns the last objective, and where the search on it ended.
pub fn sweep<'w>(
    settings: &Registration,
    spectra: [&[Complex<f64>]; 2],
    samples: usize,
    cutoff: f64,
    workspace: &'w Workspace,
) -> (Objective<'w>, Descent<'w>) {
    let last = Stage { cutoff, intervals: settings.intervals };
    let (mut stage, mut warp) = (Stage::FIRST, Warp::rigid(0.0, 1, workspace));
    loop {
        let filter = LowPass::new(stage.cutoff, samples, workspace);
        let rigid = Warp::rigid(filter.best_delay(spectra, workspace), stage.intervals, workspace);
        let objective = Objective::new(settings, filter, spectra, stage.intervals, workspace);
        let effort = if stage == last { Effort::TIGHT } else { Effort::ROUGH };

        let start = admitted(warp.refined(stage.intervals, workspace), &rigid);
        let mut best =
            Descent::new(start, &objective, workspace).run(&objective, effort, workspace);
        // The best plain delay is found over all lags, so it rescues a sweep that has lost its way.
        let restart = Descent::new(rigid, &objective, workspace);
        if restart.improves_on(&best) {
            best = restart.run(&objective, effort, workspace);
        }
        if stage == last {
            return (objective, best);
        }
        (stage, warp) = (stage.next(last), best.warp);
    }
}

/// Draws `warp` towards `safe` until it is admitted. Intervals that do not split evenly are only
/// approximated, which can tip a warp that was close to folding.
fn admitted<'w>(mut warp: Warp<'w>, safe: &Warp<'_>) -> Warp<'w> {
    while !Objective::admits(&warp) {
        warp.controls.iter_mut().zip(safe.controls.iter()).for_each(|(x, s)| *x += 0.1 * (s - *x));
    }
    warp
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stages(cutoff: f64, intervals: usize) -> Vec<(f64, usize)> {
        let last = Stage { cutoff, intervals };
        let next = |stage: &Stage| (*stage != last).then(|| stage.next(last));
        std::iter::successors(Some(Stage::FIRST), next).map(|s| (s.cutoff, s.intervals)).collect()
    }

    #[test]
    fn intervals_come_in_as_the_cut_off_resolves_them_and_all_by_the_end() {
        assert_eq!(stages(1.0, 1), [(1.0, 1)]);
        assert_eq!(stages(12.0, 4), [(1.0, 1), (2.0, 1), (4.0, 2), (8.0, 4), (12.0, 4)]);
        assert_eq!(stages(3.0, 5), [(1.0, 1), (2.0, 1), (3.0, 2), (3.0, 3), (3.0, 5)]);
    }
}
