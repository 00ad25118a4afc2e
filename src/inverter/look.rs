//! What a run learns from predictions alone: the wavelet, the fits, and more of the channels.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::options::Wavelet;
use super::problem::Problem;
use super::residual::Residual;
use super::tally::Tally;
use super::task::Task;
use crate::field::{Channels, Fault, TraceFit, WaveletFilter, WaveletSums};
use crate::signal::faults::quantile;
use crate::stored::stored;

/// The share of the traces, nearest first, that the wavelet is taken from: for the survey, and for
/// each shot.
const NEAR: (f64, f64) = (0.05, 0.2);
/// Shots get wavelets of their own if one for all leaves this much more of their near traces
/// unexplained, as a share of the energy.
const DIFFERENT: f64 = 0.15;
/// A trace is reversed if it correlates below minus this while both neighbours are above it.
const CONTRARY: f32 = 0.6;

/// What is known of the data. Steps share it.
#[derive(Debug, Clone)]
pub struct Knowledge {
    pub channels: Arc<Channels>,
    pub residual: Residual,
    pub shared: Option<WaveletFilter>,
    /// Each shot's own filter, if they have their own.
    pub own: Option<Arc<Vec<Option<WaveletFilter>>>>,
}

stored!(struct Knowledge { channels, residual, shared, own });

/// How well some traces are predicted, on average.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Summary {
    pub correlation: f64,
    /// The share that are cycle-skipped.
    pub skipped: f64,
}

stored!(struct Summary { correlation, skipped });

impl Summary {
    pub fn of<'a>(fits: impl Iterator<Item = &'a TraceFit> + Clone) -> Self {
        let count = fits.clone().count().max(1) as f64;
        Self {
            correlation: fits.clone().map(|fit| f64::from(fit.correlation)).sum::<f64>() / count,
            skipped: fits.filter(|fit| fit.is_cycle_skipped).count() as f64 / count,
        }
    }
}

impl Knowledge {
    pub fn new(problem: &Problem, channels: Channels) -> Self {
        let is_own = problem.options.wavelet == Wavelet::EachShot;
        let own = is_own.then(|| Arc::new(vec![None; problem.shots.len()]));
        Self { channels: channels.into(), residual: Residual::default(), shared: None, own }
    }

    pub fn filter(&self, shot: usize) -> Option<&WaveletFilter> {
        self.own.as_ref().and_then(|own| own[shot].as_ref()).or(self.shared.as_ref())
    }

    /// What a look at these `shots` asks of each.
    pub fn task(&self, problem: &Problem, shots: &[usize]) -> Task {
        let is_own = self.own.is_some();
        let share = if is_own {
            super::course::tune("NEAR1", NEAR.1)
        } else {
            super::course::tune("NEAR", NEAR.0)
        };
        let reach =
            (problem.options.wavelet != Wavelet::Known).then(|| self.reach(problem, shots, share));
        Task::Look { reach, is_own }
    }

    /// The distance within which this `share` of the good traces lie, and at least a few.
    fn reach(&self, problem: &Problem, shots: &[usize], share: f64) -> f64 {
        let mut distances = Vec::new();
        for (shot, (_, faults)) in
            shots.iter().map(|&i| (&problem.shots[i], &self.channels.shots[i]))
        {
            let good =
                (0..shot.traces()).filter(|&i| shot.weight(i) > 0.0 && !faults[i].is_left_out());
            distances.extend(good.map(|trace| shot.distance(trace)));
        }
        let share = share.max(2.0 * shots.len() as f64 / distances.len() as f64);
        quantile(&mut distances, share).max(f64::MIN_POSITIVE)
    }

    /// Estimates the wavelets afresh. With `may_part`, the shots get their own if they differ.
    pub fn learn_wavelets(
        &mut self,
        problem: &Problem,
        tallies: &BTreeMap<usize, Tally>,
        may_part: bool,
    ) {
        let shots = tallies.iter().filter_map(|(&shot, tally)| Some((shot, tally.sums.as_ref()?)));
        let Some(all) = total(shots.clone().map(|shot| shot.1)) else { return };
        self.shared = all.filter().ok().or(self.shared.take());

        let apart: f64 = shots.clone().map(|(_, sums)| sums.explained()).sum();
        let gain = (apart - all.explained()) / all.weight();
        if super::course::tune("V", 0.0) > 0.0 {
            eprintln!("near fit {:.2}, apart {gain:.2}", all.explained() / all.weight());
        }
        if may_part
            && problem.options.wavelet == Wavelet::Estimate
            && gain > super::course::tune("DIFF", DIFFERENT)
        {
            self.own.get_or_insert_with(|| Arc::new(vec![None; problem.shots.len()]));
        }
        if let Some(own) = self.own.as_mut().map(Arc::make_mut) {
            shots.for_each(|(shot, sums)| own[shot] = sums.filter().ok());
        }
    }

    /// Turns over each trace that is upside down beside neighbours that are predicted well. This finds
    /// what the data alone cannot show, where receivers are too far apart to be alike.
    pub fn learn_polarities(&mut self, tallies: &BTreeMap<usize, Tally>) {
        for (&shot, tally) in tallies {
            let receivers = self.channels.shots[shot].0.max(1);
            for (component, line) in tally.fits.chunks(receivers).enumerate() {
                let live = line
                    .iter()
                    .enumerate()
                    .filter_map(|(at, fit)| Some((at, fit.as_ref()?.correlation)));
                let live = Vec::from_iter(live);
                for (place, &(receiver, correlation)) in live.iter().enumerate() {
                    let first = place.saturating_sub(1).min(live.len().saturating_sub(3));
                    let around = live.iter().skip(first).take(3).filter(|it| it.1 > CONTRARY);
                    if correlation < -CONTRARY && around.count() == 2 {
                        let traces = &mut Arc::make_mut(&mut self.channels).shots[shot].1;
                        let faults = &mut traces[component * receivers + receiver];
                        faults.set(Fault::Reversed, !faults.has(Fault::Reversed));
                    }
                }
            }
        }
    }
}

fn total<'a>(mut terms: impl Iterator<Item = &'a WaveletSums>) -> Option<WaveletSums> {
    let first = terms.next()?.clone();
    terms.try_fold(first, |mut sum, term| sum.add(term).ok().map(|()| sum))
}
