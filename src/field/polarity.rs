//! Which way up a trace is, by the vote of its neighbours.

use std::collections::VecDeque;

use num_complex::Complex;

use crate::matching::LagSearch;
use crate::signal::Sampling;
use crate::workspace::Workspace;

/// The neighbours on each side that have a vote.
const NEIGHBOURS: usize = 2;
/// The mean vote below which one shot alone shows a trace to be reversed.
const CLEARLY_REVERSED: f64 = -0.7;

/// How the traces of one line of receivers resemble each other.
#[derive(Default)]
pub struct Line {
    /// The spectra of the last traces, each with the depth of its autocorrelation's side lobe.
    recent: VecDeque<(Vec<Complex<f64>>, f64)>,
    /// For each trace, its neighbours and their votes: 1 for a shifted copy, and −1 if upside down.
    votes: Vec<Vec<(usize, f64)>>,
    /// For each trace, its highest correlation with a neighbour, at any lag and either way up.
    pub likeness: Vec<f64>,
}

impl Line {
    /// Adds the next trace, which has unit norm.
    pub fn push(&mut self, unit: &[f64], workspace: &Workspace) {
        let spectrum = workspace.spectrum(unit).to_vec();
        let upside_down = Vec::from_iter(spectrum.iter().map(|bin| -bin));
        let sampling = Sampling { samples: unit.len(), dt: 1.0 };
        let best = |first: &[Complex<f64>], second: &[Complex<f64>]| {
            let peak = LagSearch { max_lag: None }.shift(
                [first, second],
                (sampling, sampling.samples),
                workspace,
            );
            peak.map_or(0.0, |peak| peak.correlation)
        };
        let (own, lobe) = (self.votes.len(), best(&spectrum, &upside_down));
        self.votes.push(Vec::new());
        self.likeness.push(0.0);
        for (other, (neighbour, its_lobe)) in (0..own).rev().zip(&self.recent) {
            let (upright, reversed) = (best(&spectrum, neighbour), best(&upside_down, neighbour));
            // A narrow band looks much like itself upside down, half a cycle later.
            let vote = (upright - reversed) / (1.0 - 0.5 * (lobe + its_lobe)).max(0.1);
            for (trace, voter) in [(own, other), (other, own)] {
                self.votes[trace].push((voter, vote));
                self.likeness[trace] = self.likeness[trace].max(upright).max(reversed);
            }
        }
        self.recent.push_front((spectrum, lobe));
        self.recent.truncate(NEIGHBOURS);
    }

    /// For each trace, whether it is clearly reversed, and the mean vote on it as it was recorded,
    /// once its neighbours have been turned the right way up.
    pub fn polarities(&self) -> Vec<(bool, f64)> {
        let mut signs = vec![1.0; self.votes.len()];
        let mean = |trace: usize, signs: &[f64]| {
            let votes = self.votes[trace].iter().map(|&(voter, vote)| signs[voter] * vote);
            // At an end of the line, the missing neighbours count a little towards leaving it alone.
            votes.sum::<f64>() / (0.5 * (self.votes[trace].len() + 2 * NEIGHBOURS) as f64 - 0.5)
        };
        // The worst goes first, since it has been voting against its neighbours.
        loop {
            let upright = (0..signs.len()).filter(|&trace| signs[trace] > 0.0);
            let worst = upright.map(|trace| (mean(trace, &signs), trace));
            match worst.min_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((vote, trace)) if vote < CLEARLY_REVERSED => signs[trace] = -1.0,
                _ => break,
            }
        }
        (0..signs.len()).map(|trace| (signs[trace] < 0.0, mean(trace, &signs))).collect()
    }
}
