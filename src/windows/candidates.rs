//! The spans that the shape of the predicted trace suggests.

use std::collections::BTreeSet;

use super::selection::Selection;
use crate::error::Result;
use crate::memory::{SCRATCH, collected};
use crate::misfit::Pair;
use crate::signal::{at_most, steps_covering, steps_within};
use crate::simd::vector;
use crate::workspace::Workspace;

const MAX_CANDIDATES: u64 = 1 << 20;

/// The last and the first sample of each distinct span that passes the tests of shape.
pub fn candidates(
    pair: Pair<'_, f64>,
    selection: &Selection,
    workspace: &Workspace,
) -> Result<BTreeSet<(usize, usize)>> {
    let period = selection.min_period / pair.dt();
    let ratio = short_over_long(pair, period, workspace);
    let sample = |time: f64| ((time / pair.dt()).round() as usize).min(pair.samples() - 1);
    let (maxima, minima) = extrema(&ratio, selection.start.map(sample), selection.end.map(sample));

    // From a maximum, each way, a window may end at any minimum up to the first that is a dip.
    let is_dip = |&at: &usize| ratio[at] <= selection.min_dip * selection.level;
    let ends = |&peak: &usize| {
        let (before, after) = minima.split_at(minima.partition_point(|&at| at < peak));
        let starts = &before[before.iter().rposition(is_dip).unwrap_or(0)..];
        let ends = &after[..after.iter().position(is_dip).map_or(after.len(), |dip| dip + 1)];
        let highest = ratio[*starts.last()?].max(ratio[*ends.first()?]);
        let is_prominent = ratio[peak] - highest >= selection.min_prominence * ratio[peak];
        (ratio[peak] > selection.level && is_prominent).then_some((peak, starts, ends))
    };
    let (mut seeds, mut count) = (Vec::new(), 0.0);
    for seed in maxima.iter().filter_map(ends) {
        count += (seed.1.len() * seed.2.len()) as f64;
        at_most(
            "the number of candidate windows (raise level or min_dip, or set start and end)",
            count,
            MAX_CANDIDATES,
        )?;
        seeds.push(seed);
    }

    let (lead, tail) =
        (steps_covering(selection.max_lead * period), steps_within(selection.max_tail * period));
    let shortest = steps_covering(selection.min_length * period).max(1);
    let between = |first: usize, last: usize| {
        maxima.partition_point(|&at| at < first)..maxima.partition_point(|&at| at <= last)
    };
    let mut spans = BTreeSet::new();
    for (peak, starts, ends) in seeds {
        let near = between(starts[0], ends[ends.len() - 1]);
        let allowed = Vec::from_iter(maxima[near.clone()].iter().map(|&rival| {
            let distance = rival.abs_diff(peak) as f64 / period / selection.rival_reach;
            selection.max_rival * (-(distance - 1.0).max(0.0).powi(2)).exp()
        }));
        let mut lowest_before = f64::INFINITY;
        for &start in starts.iter().rev() {
            lowest_before = lowest_before.min(ratio[start]);
            let mut lowest = lowest_before;
            for &end in ends {
                lowest = lowest.min(ratio[end]);
                let inside = between(start, end);
                let is_rival = |k: usize| {
                    maxima[k] != peak
                        && ratio[maxima[k]] - lowest
                            > allowed[k - near.start] * (ratio[peak] - lowest)
                };
                let (first, last) = match maxima[inside.clone()] {
                    [first, _, .., last] => {
                        (start.max(first.saturating_sub(lead)), end.min(last.saturating_add(tail)))
                    }
                    _ => (start, end),
                };
                if last - first >= shortest && !inside.into_iter().any(is_rival) {
                    spans.insert((last, first));
                }
            }
        }
    }
    Ok(spans)
}

/// `E`, for a `period` in samples.
fn short_over_long(pair: Pair<'_, f64>, period: f64, workspace: &Workspace) -> Vec<f64> {
    let [predicted, _] = pair.units(workspace);
    let mut envelope = workspace.hilbert(&predicted.samples);
    envelope.iter_mut().zip(&*predicted.samples).for_each(|(h, p)| *h = (*h * *h + p * p).sqrt());
    let decays = [period, 12.0 * period].map(|memory| 10f64.powf(-memory.recip()));
    let floors = decays.map(|decay| 1e-5 * vector::peak(&envelope) / (1.0 - decay));
    let mut sums = [0.0; 2];
    let next = |&envelope: &f64| {
        sums = [decays[0] * sums[0] + envelope, decays[1] * sums[1] + envelope];
        (sums[0] + floors[0]) / (sums[1] + floors[1])
    };
    collected(SCRATCH, envelope.iter().map(next))
}

/// The local maxima and minima, each at its first sample if it is flat. `start` and `end` cut the
/// search, and count as minima.
fn extrema(values: &[f64], start: Option<usize>, end: Option<usize>) -> (Vec<usize>, Vec<usize>) {
    let (mut maxima, mut minima) = (Vec::new(), Vec::from_iter(start));
    let is_inside =
        |at: usize| start.is_none_or(|start| at > start) && end.is_none_or(|end| at < end);
    let (mut level_from, mut was_rising) = (0, None);
    for i in (1..values.len()).filter(|&i| values[i] != values[i - 1]) {
        let is_rising = values[i] > values[i - 1];
        if was_rising == Some(!is_rising) && is_inside(level_from) {
            if is_rising { &mut minima } else { &mut maxima }.push(level_from);
        }
        (level_from, was_rising) = (i, Some(is_rising));
    }
    minima.extend(end);
    (maxima, minima)
}
