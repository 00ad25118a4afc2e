//! The Kantorovich–Rubinstein norm of a shot's residual.

mod lipschitz;

use lipschitz::{Grid, Solution};

use crate::error::{Error, Result};
use crate::misfit::reach::in_samples;
use crate::misfit::traits::compute_as_a_shot_of_one;
use crate::misfit::{Measurement, Misfit, Pair, Pairs, Status};
use crate::options::settings;
use crate::sample::Sample;
use crate::signal::{MAX_SAMPLES, at_most, dominant_frequency, steps_within};
use crate::simd::vector;
use crate::workspace::Workspace;

settings! {
    /// The cost of transporting a shot's residual away, along time and across its traces.
    ///
    /// ```text
    /// J = max over φ of Σᵢ∫φᵢ·(pᵢ − dᵢ) dt
    /// |∂φᵢ/∂t| ≤ 1          |φᵢ₊₁ − φᵢ| ≤ trace_distance          |φᵢ| ≤ ½·max_shift
    /// ```
    ///
    /// This is the 1-Wasserstein distance, made to take signed data of unequal mass as they are. The
    /// adjoint source is the best `φ`: a skeleton of the residual that is continuous across traces, and in
    /// which weak events are as large as loud ones. Use it on dense gathers with events of many
    /// amplitudes. On an arrival of zero mean its basin is three quarters of a period, and beyond that it
    /// is level.
    ///
    /// As in the paper, `φ` comes from a fixed number of proximal steps, with a Poisson problem in each.
    /// The adjoint source goes back through those steps, so it is the derivative of the value however few
    /// they are. The shot is unconverged unless a feasible `φ` and a feasible transport prove that value
    /// to be within `tolerance` of `J`. Like `J` it has corners, so its second derivative is of no use.
    ///
    /// It couples the traces along the last axis that is not time, by their indices. A weight scales its
    /// trace's residual, and a trace's value is its share of the transport, over that weight. The work is
    /// done in `f64`, and an adjoint source takes three bytes for each sample and step.
    ///
    /// ```
    /// use seismisfit::ndarray::Array2;
    /// use seismisfit::{Gather, KantorovichRubinstein};
    ///
    /// // A unit of mass moves by 0.2 s and by two traces.
    /// let pulse = |at| Array2::from_shape_fn((4, 100), |index| if index == at { 100.0 } else { 0.0 });
    /// let (predicted, observed) = (pulse((0, 60)), pulse((2, 40)));
    /// let misfit = KantorovichRubinstein::new().with_max_shift(0.5)?.with_trace_distance(0.03)?;
    /// let result = Gather::new(predicted.view(), observed.view(), 0.01)?.evaluate(&misfit)?;
    /// assert!((result.value - (0.2 + 2.0 * 0.03)).abs() < 0.005);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Métivier, Brossier, Mérigot, Oudet and Virieux (2016), <https://doi.org/10.1093/gji/ggw014>.
    pub struct KantorovichRubinstein {
        /// The distance beyond which it is cheaper to remove mass than to move it, which must be at least
        /// `dt`. By default it is two dominant periods of the observed traces.
        #[option(unit = "seconds", range = Positive)]
        max_shift: Option<f64>,
        /// The distance between neighbouring traces: their spacing over a velocity. From `max_shift` up
        /// they are not coupled. By default it is an eighth of the dominant period. If either default is
        /// needed, a shot whose observed traces are all silent is skipped.
        #[option(unit = "seconds", range = Positive)]
        trace_distance: Option<f64>,
        /// The top of the data's band. `φ` is then straight between nodes that are up to a quarter of
        /// that period apart, which saves time and memory in proportion. By default each sample is a node.
        #[option(unit = "hertz", range = Positive)]
        max_frequency: Option<f64>,
        /// The number of steps.
        #[option(range = Between(1, 100_000))]
        iterations: usize = 50,
        /// The error in the value, as a fraction of it, that must be ruled out.
        #[option(range = Positive)]
        tolerance: f64 = 0.05,
    }

    pub fn new();

    impl Settings {
        const COUPLES_TRACES: bool = true;
    }
}

/// The defaults of `max_shift` and `trace_distance`, in dominant periods.
const DEFAULT_PERIODS: [f64; 2] = [2.0, 0.125];

impl KantorovichRubinstein {
    /// The samples from one node to the next.
    fn stride<T: Sample>(&self, pairs: Pairs<'_, T>) -> Result<usize> {
        let Some(top) = self.max_frequency else { return Ok(1) };
        pairs.sampling().admits_frequency("max_frequency", top)?;
        Ok(steps_within(0.25 / (top * pairs.dt())).clamp(1, pairs.samples()))
    }

    /// `max_shift` and `trace_distance` in samples, unless the shot is skipped.
    fn distances<T: Sample>(
        &self,
        pairs: Pairs<'_, T>,
        workspace: &Workspace,
    ) -> Result<Option<[f64; 2]>> {
        let max_shift = self.max_shift.map(|it| in_samples(it, pairs.sampling())).transpose()?;
        at_most("max_shift in samples", max_shift.unwrap_or_default(), MAX_SAMPLES as u64)?;
        let given = [max_shift, self.trace_distance.map(|time| time / pairs.dt())];
        let period =
            if given.contains(&None) { dominant_period(pairs, workspace) } else { Some(0.0) };
        Ok(period.map(|period| [0, 1].map(|k| given[k].unwrap_or(DEFAULT_PERIODS[k] * period))))
    }
}

impl<T: Sample> Misfit<T> for KantorovichRubinstein {
    compute_as_a_shot_of_one!();

    #[inline(never)]
    fn compute_coupled(
        &self,
        pairs: Pairs<'_, T>,
        sources: Option<&mut [T]>,
        results: &mut [Measurement],
        workspace: &Workspace,
    ) -> Result<()> {
        let stride = self.stride(pairs)?;
        let (Some(distances), 1..) = (self.distances(pairs, workspace)?, members(pairs).count())
        else {
            return Ok(());
        };
        // The grid's unit of distance is the time between nodes.
        let [max_shift, trace_distance] = distances.map(|samples| samples / stride as f64);
        let (spacing, nodes) =
            (stride as f64 * pairs.dt(), (pairs.samples() - 1).div_ceil(stride) + 1);
        let traces = Vec::from_iter(members(pairs).map(|(trace, ..)| trace));
        let gaps = traces.windows(2).map(|two| (two[1] - two[0]) as f64 * trace_distance);
        let grid = Grid::new(traces.len(), nodes, 0.5 * max_shift, gaps, workspace);

        let mut masses = grid.field();
        for (row, (_, pair, weight)) in masses.chunks_mut(grid.columns()).zip(members(pairs)) {
            gather_onto_nodes(pair, weight, stride, row);
        }
        if !vector::peak(&masses).is_finite() {
            return Err(Error::overflow::<f64>("the weighted residual"));
        }
        let solution = Solution::new(&grid, &masses, self.iterations, sources.is_some());

        let converged = solution.uncertainty <= self.tolerance;
        let status = if converged { Status::Measured } else { Status::Unconverged };
        for (share, (trace, _, weight)) in solution.shares.iter().zip(members(pairs)) {
            let value = share * solution.value / weight * spacing * pairs.dt();
            results[trace] = Measurement::new(value).with_status(status);
        }
        if let (Some(sources), Some(gradient)) = (sources, &solution.gradient) {
            for (row, (trace, _, weight)) in gradient.chunks(grid.columns()).zip(members(pairs)) {
                let source = &mut sources[trace * pairs.samples()..][..pairs.samples()];
                spread_from_nodes(row, weight * spacing, stride, source);
            }
        }
        Ok(())
    }
}

/// The index, the pair and the weight of each trace that takes part.
fn members<T: Sample>(pairs: Pairs<'_, T>) -> impl Iterator<Item = (usize, Pair<'_, T>, f64)> {
    let weighted = pairs.weights().iter().enumerate().filter(|(_, weight)| **weight > 0.0);
    weighted.filter_map(move |(trace, &weight)| Some((trace, pairs.get(trace)?, weight)))
}

/// The median of the observed traces' dominant periods, in samples, unless all are silent.
fn dominant_period<T: Sample>(pairs: Pairs<'_, T>, workspace: &Workspace) -> Option<f64> {
    let period = |(_, pair, _): (usize, Pair<'_, T>, f64)| {
        let peak = Some(pair.observed_peak()).filter(|peak| peak.is_normal())?;
        let observed = workspace.widened(pair.observed(), peak.as_f64());
        Some(pair.samples() as f64 / dominant_frequency(&observed, workspace))
    };
    let mut periods = Vec::from_iter(members(pairs).filter_map(period));
    periods.sort_by(f64::total_cmp);
    periods.get(periods.len() / 2).copied()
}

/// Shares each sample of `weight·(p − d)` between the nodes on its two sides.
fn gather_onto_nodes<T: Sample>(pair: Pair<'_, T>, weight: f64, stride: usize, row: &mut [f64]) {
    let cells = pair.predicted().chunks(stride).zip(pair.observed().chunks(stride));
    for (node, (predicted, observed)) in cells.enumerate() {
        for (i, (p, d)) in predicted.iter().zip(observed).enumerate() {
            let (mass, along) = (weight * (p.as_f64() - d.as_f64()), i as f64 / stride as f64);
            row[node] += (1.0 - along) * mass;
            row[node + 1] += along * mass;
        }
    }
}

/// The transpose of [`gather_onto_nodes`], which is linear interpolation.
fn spread_from_nodes<T: Sample>(row: &[f64], gain: f64, stride: usize, source: &mut [T]) {
    for (cell, ends) in source.chunks_mut(stride).zip(row.windows(2)) {
        for (i, source) in cell.iter_mut().enumerate() {
            *source = T::of(gain * (ends[0] + i as f64 / stride as f64 * (ends[1] - ends[0])));
        }
    }
}
