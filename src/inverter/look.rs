//! What a run learns from predictions alone: the wavelet, the fits, and more of the channels.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::options::Wavelet;
use super::problem::Problem;
use super::residual::Residual;
use super::tally::Tally;
use super::task::Task;
use crate::field::{Channels, TraceFit, WaveletFilter, WaveletSums};
use crate::signal::faults::quantile;
use crate::stored::stored;

/// The share of the traces, nearest first, that the wavelet is taken from: for the survey, and for
/// each shot.
const NEAR: (f64, f64) = (0.05, 0.45);
/// Shots get wavelets of their own if one for all leaves this much more of their near traces
/// unexplained, as a share of the energy.
const DIFFERENT: f64 = 0.15;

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
    /// The share of the residual that is not noise.
    pub signal_share: f64,
}

stored!(struct Summary { correlation, skipped, signal_share });

impl Summary {
    pub fn of<'a>(fits: impl Iterator<Item = &'a TraceFit> + Clone, residual: &Residual) -> Self {
        let count = fits.clone().count().max(1) as f64;
        Self {
            correlation: fits.clone().map(|fit| f64::from(fit.correlation)).sum::<f64>() / count,
            signal_share: residual.signal_share(),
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
        let reach = match (problem.options.wavelet, is_own) {
            (Wavelet::Known, _) => None,
            _ if problem.setting.is_far => Some(f64::MAX),
            (_, true) => Some(self.reach(problem, shots, NEAR.1)),
            (_, false) => Some(self.reach(problem, shots, NEAR.0)),
        };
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
        let Some(all) = total(tallies) else { return };
        self.shared = all.filter().ok().or(self.shared.take());

        let apart: f64 = shots.clone().map(|(_, sums)| sums.explained()).sum();
        let gain = (apart - all.explained()) / all.weight();
        if may_part
            && !problem.setting.is_far
            && problem.options.wavelet == Wavelet::Estimate
            && gain > DIFFERENT
        {
            self.own.get_or_insert_with(|| Arc::new(vec![None; problem.shots.len()]));
        }
        if let Some(own) = self.own.as_mut().map(Arc::make_mut) {
            shots.for_each(|(shot, sums)| own[shot] = sums.filter().ok());
        }
    }
}

/// The sums of all shots, if the wavelet is estimated.
pub fn total(tallies: &BTreeMap<usize, Tally>) -> Option<WaveletSums> {
    let mut terms = tallies.values().filter_map(|tally| tally.sums.as_ref());
    let first = terms.next()?.clone();
    terms.try_fold(first, |mut sum, term| sum.add(term).ok().map(|()| sum))
}
