//! Where the predicted trace has arrivals, and the extrema of `E` about them.
//!
//! Without noise, `E` has no minimum before the first arrival, and it is blind to amplitude: it rises
//! on a filter's precursor, and ripples on rounding. So the envelope says where to look.

use std::ops::RangeInclusive;

use crate::memory::{SCRATCH, collected};
use crate::misfit::Pair;
use crate::signal::steps_covering;
use crate::simd::vector;
use crate::workspace::Workspace;

/// What is added to the envelope in both means, as a fraction of its peak.
const FLOOR: f64 = 1e-5;
/// The faintest arrival, as a fraction of the loudest.
const FAINTEST: f64 = 1e-4;
/// An arrival stands clear if the short mean falls to this fraction of it on both sides.
const CLEAR: f64 = 0.5;
/// It reaches as far as that mean stays over this fraction of it.
const SKIRT: f64 = 0.01;
/// Its body is where that mean is over this fraction of it. What is fainter is its precursor or its tail…
const BODY: f64 = 0.1;
/// …unless it is a peak from which the mean falls to this fraction on both sides.
const DISTINCT: f64 = 0.2;
/// The periods that the short mean takes to settle. A lull that is no longer does not part two stretches.
const SETTLING: f64 = 3.0;
/// The envelope counts for at most this many times the largest sample within a period or two.
const MAX_OVERHANG: f64 = 8.0;
/// So many turns of `E` on consecutive samples are a ripple at Nyquist.
const RIPPLE: usize = 8;

/// The running means of the predicted envelope.
pub struct Averages {
    /// The short one, at any scale.
    short: Vec<f64>,
    /// The same, of as much of the envelope as the trace bears out.
    borne: Vec<f64>,
    /// `E`.
    pub ratio: Vec<f64>,
}

impl Averages {
    /// For a `period` in samples.
    pub fn new(pair: Pair<'_, f64>, period: f64, workspace: &Workspace) -> Self {
        let [predicted, _] = pair.units(workspace);
        let trace = &predicted.samples[..];
        let mut envelope = workspace.hilbert(trace);
        envelope.iter_mut().zip(trace).for_each(|(h, p)| *h = (*h * *h + p * p).sqrt());

        // The envelope of a trace that is cut off, or has a mean, reaches far into silence. It may also
        // alternate from one sample to the next.
        let mut ratio = short_over_long(&envelope, period);
        let turns = |three: &[f64]| (three[1] - three[0]) * (three[2] - three[1]) < 0.0;
        if ratio.windows(RIPPLE + 2).any(|run| run.windows(3).all(turns)) {
            let rough = workspace.copy(&envelope);
            for (smooth, three) in envelope[1..].iter_mut().zip(rough.windows(3)) {
                *smooth = 0.25 * (three[0] + three[2]) + 0.5 * three[1];
            }
            ratio = short_over_long(&envelope, period);
        }
        let short = running_sum(&envelope, period, 0.0);
        let block = steps_covering(period);
        for (part, start) in envelope.chunks_mut(block).zip((0usize..).step_by(block)) {
            let near = &trace[start.saturating_sub(block)..trace.len().min(start + 2 * block)];
            let most = MAX_OVERHANG * vector::peak(near);
            part.iter_mut().for_each(|sample| *sample = sample.min(most));
        }
        Self { short, borne: running_sum(&envelope, period, 0.0), ratio }
    }
}

fn short_over_long(envelope: &[f64], period: f64) -> Vec<f64> {
    let floor = FLOOR * vector::peak(envelope);
    let [mut ratio, long] = [period, 12.0 * period].map(|it| running_sum(envelope, it, floor));
    ratio.iter_mut().zip(long).for_each(|(short, long)| *short /= long);
    // Both sums start at once, and an arrival there must still rise above something.
    ratio[0] = 0.0;
    ratio
}

/// Sums that forget nine tenths in `memory` samples, over those of an endless `floor`.
fn running_sum(envelope: &[f64], memory: f64, floor: f64) -> Vec<f64> {
    let (decay, mut sum) = (10f64.powf(-memory.recip()), 0.0);
    let next = |sample: &f64| {
        sum = decay * sum + sample;
        sum + floor / (1.0 - decay)
    };
    collected(SCRATCH, envelope.iter().map(next))
}

/// Samples in which arrivals follow each other with no long lull between them.
pub struct Stretch {
    samples: RangeInclusive<usize>,
    /// For each arrival, where its body starts, its peak, and where its body ends.
    bodies: Vec<[usize; 3]>,
}

/// The stretches in order, for a `period` in samples.
pub fn stretches(Averages { short, borne, .. }: &Averages, period: f64) -> Vec<Stretch> {
    let (mut stretches, settling) = (Vec::<Stretch>::new(), (SETTLING * period) as usize);
    for [before, peak, after] in without_precursors(peaks(short), short, settling) {
        let is_under = |fraction: f64| move |&at: &usize| borne[at] < fraction * short[peak];
        let first = (before..peak).rfind(is_under(SKIRT)).filter(|&at| at > settling);
        let first = first.unwrap_or(before);
        let last = (peak..after).find(is_under(SKIRT)).unwrap_or(after);
        let onset = (first..peak).rfind(is_under(BODY)).unwrap_or(first);
        let body = [onset, peak, (peak..last).find(is_under(BODY)).unwrap_or(last)];
        match stretches.last_mut() {
            Some(open) if first - open.samples.end() <= settling => {
                open.samples = *open.samples.start()..=last;
                open.bodies.push(body);
            }
            _ => stretches.push(Stretch { samples: first..=last, bodies: vec![body] }),
        }
    }
    stretches
}

/// Leaves out the `peaks` that are lobes of the next arrival's precursor, or a faint transient at the
/// record's start.
fn without_precursors(peaks: Vec<[usize; 3]>, short: &[f64], settling: usize) -> Vec<[usize; 3]> {
    let mut arrivals: Vec<[usize; 3]> = Vec::new();
    for [before, peak, after] in peaks.into_iter().rev() {
        // A slow swell is no arrival, so the mean must have been low within the long mean's memory.
        let lately = before.max(peak.saturating_sub(4 * settling));
        let is_distinct =
            peak > settling && short[lately].max(short[after]) < DISTINCT * short[peak];
        match arrivals.last_mut() {
            Some(next) if !is_distinct && short[peak] < BODY * short[next[1]] => {
                next[0] = before;
            }
            _ => arrivals.push([before, peak, after]),
        }
    }
    arrivals.reverse();
    arrivals
}

/// Each clear peak, between the lowest samples since the peak before and until the next.
fn peaks(short: &[f64]) -> Vec<[usize; 3]> {
    let faintest = FAINTEST * vector::peak(short);
    let (mut found, mut valley, mut summit) = (Vec::<[usize; 3]>::new(), 0, None);
    for (at, &mean) in short.iter().enumerate() {
        match summit {
            Some(peak) if mean > short[peak] => summit = Some(at),
            Some(peak) if mean < CLEAR * short[peak] => {
                found.push([valley, peak, at]);
                (valley, summit) = (at, None);
            }
            None if mean < short[valley] => {
                valley = at;
                found.last_mut().into_iter().for_each(|arrival| arrival[2] = at);
            }
            None if CLEAR * mean > short[valley] && mean > faintest => summit = Some(at),
            _ => {}
        }
    }
    // The record's end may cut off the fall.
    found.extend(
        summit.filter(|&peak| peak + 1 < short.len()).map(|it| [valley, it, short.len() - 1]),
    );
    found
}

impl Stretch {
    /// The maxima and the minima of `E` here. The `start` and the `end` of the search cut them, and count
    /// as minima.
    pub fn extrema(
        &self,
        ratio: &[f64],
        [start, end]: [Option<usize>; 2],
    ) -> (Vec<usize>, Vec<usize>) {
        let (&first, &last) = (self.samples.start(), self.samples.end());
        let (from, to) =
            (start.map_or(first, |it| it.max(first)), end.map_or(last, |it| it.min(last)));
        let (mut maxima, mut minima) = turns(ratio, self.samples.clone());
        for turns in [&mut maxima, &mut minima] {
            turns.retain(|&at| from < at && at < to);
        }
        // An end of the record serves only an arrival that has no other minimum on that side.
        let is_bare = minima.first().is_none_or(|&at| at > self.bodies[0][1]);
        if from > 0 || start.is_some() || is_bare {
            minima.insert(0, from);
        }
        let is_bare = minima.last().is_none_or(|&at| at < self.bodies[self.bodies.len() - 1][1]);
        if to + 1 < ratio.len() || end.is_some() || is_bare {
            minima.push(to);
        }
        // `E` may peak before an arrival's body, so each keeps the last maximum before its own peak.
        let own = self.bodies.iter().flat_map(|&[onset, peak, end]| {
            let up_to = |sample: usize| maxima.partition_point(|&at| at <= sample);
            &maxima[up_to(onset).min(up_to(peak).saturating_sub(1))..up_to(end)]
        });
        let mut maxima = Vec::from_iter(own.copied());
        maxima.dedup();
        // Of the minima on the first precursor, one is enough.
        let early = minima.partition_point(|at| maxima.first().is_some_and(|top| at < top));
        let lowest = minima.drain(..early).min_by(|&a, &b| ratio[a].total_cmp(&ratio[b]));
        minima.splice(..0, lowest);
        (maxima, minima)
    }
}

/// The local maxima and minima inside these `samples`, each at its first sample if it is flat.
fn turns(values: &[f64], samples: RangeInclusive<usize>) -> (Vec<usize>, Vec<usize>) {
    let (mut maxima, mut minima) = (Vec::new(), Vec::new());
    let (mut level_from, mut was_rising) = (*samples.start(), None);
    for i in samples.skip(1).filter(|&i| values[i] != values[i - 1]) {
        let is_rising = values[i] > values[i - 1];
        if was_rising == Some(!is_rising) {
            if is_rising { &mut minima } else { &mut maxima }.push(level_from);
        }
        (level_from, was_rising) = (i, Some(is_rising));
    }
    (maxima, minima)
}
