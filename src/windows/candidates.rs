//! The spans that the shape of the predicted trace suggests.

use std::collections::BTreeSet;

use super::arrivals::{Averages, stretches};
use super::selection::Selection;
use crate::error::Result;
use crate::misfit::Pair;
use crate::signal::{at_most, steps_covering, steps_within};
use crate::workspace::Workspace;

const MAX_CANDIDATES: u64 = 1 << 20;

/// The last and the first sample of each distinct span that passes the tests of shape.
pub fn candidates(
    pair: Pair<'_, f64>,
    selection: &Selection,
    workspace: &Workspace,
) -> Result<BTreeSet<(usize, usize)>> {
    let period = selection.min_period / pair.dt();
    let averages = Averages::new(pair, period, workspace);
    let sample = |time: f64| ((time / pair.dt()).round() as usize).min(pair.samples() - 1);
    let search = [selection.start, selection.end].map(|time| time.map(sample));
    let (mut spans, mut count) = (BTreeSet::new(), 0.0);
    for stretch in stretches(&averages, period) {
        let extrema = stretch.extrema(&averages.ratio, search);
        add_spans(&averages.ratio, extrema, (selection, period), &mut count, &mut spans)?;
    }
    Ok(spans)
}

/// Adds the spans between these extrema of `E` to `spans`, and the number that were tried to `count`.
fn add_spans(
    ratio: &[f64],
    (maxima, minima): (Vec<usize>, Vec<usize>),
    (selection, period): (&Selection, f64),
    count: &mut f64,
    spans: &mut BTreeSet<(usize, usize)>,
) -> Result<()> {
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
    let mut seeds = Vec::new();
    for seed in maxima.iter().filter_map(ends) {
        *count += (seed.1.len() * seed.2.len()) as f64;
        at_most(
            "the number of candidate windows (raise level or min_dip, or set start and end)",
            *count,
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
    Ok(())
}
