//! Automatic windows.

use super::candidates::candidates;
use super::reject::{Judge, Limits};
use super::selection::Selection;
use crate::error::{Figure, Result};
use crate::misfit::Pair;
use crate::sample::Sample;
use crate::signal::{SLACK, Window};
use crate::workspace::Workspace;

/// The windows in which the traces are alike enough to be compared, in order. There may be none.
/// [`Selection`] has the method, which is FLEXWIN's.
///
/// # Errors
/// If [`Pair::new`] refuses the traces, `min_period` is under `2·dt` or over the record's length, or
/// there are over 2²⁰ candidates.
pub fn select_windows<T: Sample>(
    predicted: &[T],
    observed: &[T],
    dt: f64,
    selection: &Selection,
) -> Result<Vec<Window>> {
    Pair::new(predicted, observed, dt)?
        .inspect(None, &|pair, workspace| select(pair, selection, workspace))?
}

/// A span that meets the limits, and the best set that ends no later than it does.
struct Step {
    first: usize,
    last: usize,
    score: f64,
    /// The number of steps that end by this one's start, if it is in that set.
    earlier: Option<usize>,
}

fn select(
    pair: Pair<'_, f64>,
    selection: &Selection,
    workspace: &Workspace,
) -> Result<Vec<Window>> {
    let (sampling, period) = (pair.sampling(), selection.min_period);
    if !(2.0 * pair.dt() * (1.0 - SLACK)..=sampling.duration() * (1.0 + SLACK)).contains(&period) {
        let range = format!("from 2·dt to the record's length, {} s,", Figure(sampling.duration()));
        return Err(sampling.refuse("min_period", period, range));
    }
    if pair.is_silent() {
        return Ok(Vec::new());
    }
    let max_shift = selection.limits.max_shift.or(Some(0.5 * period));
    let judge = Judge::new(pair, Limits { max_shift, ..selection.limits }, workspace);

    // Weighted interval scheduling, over the spans in the order of their ends.
    let mut steps: Vec<Step> = Vec::new();
    for (last, first) in candidates(pair, selection, workspace)? {
        let earlier = steps.partition_point(|step| step.last <= first);
        let [before, without] = [earlier, steps.len()]
            .map(|count| steps[..count].last().map_or(0.0, |step| step.score));
        let length = (last - first) as f64;
        // A span that could not win with a perfect fit need not be measured.
        if before + length > without
            && let Ok(correlation) = judge.correlation(first..last + 1)
        {
            let with = before + length * correlation;
            steps.push(Step {
                first,
                last,
                score: with.max(without),
                earlier: (with > without).then_some(earlier),
            });
        }
    }
    let (mut windows, mut count) = (Vec::new(), steps.len());
    while let Some(step) = steps[..count].last() {
        if step.earlier.is_some() {
            windows.push(Window::new(step.first as f64 * pair.dt(), step.last as f64 * pair.dt())?);
        }
        count = step.earlier.unwrap_or(count - 1);
    }
    windows.reverse();
    Ok(windows)
}
