//! The matching filters of a pair's Gabor frames.

use std::sync::Arc;

use ndarray::{Array2, Ix2};

use super::framed::Framed;
use super::kernels::{Division, amplitude_in_band, deconvolve, perfect_energy, power_in_band};

use super::observed::Observed;
use crate::error::Result;
use crate::fft::{Moment, RealFft, length_with_factor};
use crate::matching::penalty::{PenaltyTable, least_lags};
use crate::matching::{LagPenalty, Matching, Penalty, band};
use crate::memory::{collected, zeroed, zeros};
use crate::options::{choices, settings};
use crate::sample::Sample;
use crate::signal::frames::{Frames, Layout, REACH};
use crate::signal::{Gabor, Sampling, at_most};
use crate::simd::lanes::{Wide, WideComplex};
use crate::workspace::{Scratch, Workspace};

choices! {
    /// The weight `V(t)` of each time in LAWI.
    pub enum Weighting {
        /// `V = 1`.
        Uniform,
        /// `V = ln(1 + A/mean A)` with `A(t) = ∫B·|D| df`, which plays down the times at which noisy
        /// data hold no event (Yong et al. 2023, eq. 28, made independent of units).
        LogAmplitude,
    }
}

/// LAWI's local matching filter and the time shifts that it measures, to look at.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct LocalFilter {
    /// The frames' centres, in seconds from the first sample.
    pub times: Vec<f64>,
    /// Lags in seconds, evenly spaced. A positive one means that the predicted trace is late.
    pub lags: Vec<f64>,
    /// `w(t, τ)` in 1/s, indexed `[time, lag]`.
    pub values: Array2<f64>,
    /// `T(t)` in seconds: the size of the shift at each time, without its sign.
    pub shifts: Vec<f64>,
}

settings! {
    /// What a local filter adds to the settings of a deconvolution.
    #[derive(Copy)]
    pub(crate) struct LocalMatching {
        /// The longest lag that counts in full, by default `4σ`. Beyond that, a filter holds only
        /// ringing from the zeros of `D`.
        #[option(unit = "seconds", range = Positive)]
        max_lag: Option<f64>,
        /// `η`, as a fraction of the mean energy of the filter for `p = d`. Frames whose filter is
        /// weaker than that fade out of the value.
        #[option(range = Between(1e-12, 1e12))]
        energy_level: f64 = 0.01,
        /// The weight `V(t)` of each time.
        weighting: Weighting = Weighting::Uniform,
    }
}

/// `T(t)` for one batch of frames.
pub(crate) struct Centroids<'w, T: Sample> {
    /// In units of the estimator's [`unit`](LocalEstimator::unit).
    pub shifts: Wide<T>,
    /// `∫w² dτ + η`.
    energies: Wide<T>,
    /// What the penalty keeps for its gradient. It is lent only while no frame is, so that the two
    /// share their place in the cache.
    points: Scratch<'w, WideComplex<T>>,
}

/// Estimates the filters of one batch of frames after another, and takes gradients back.
pub(crate) struct LocalEstimator<'w, T: Sample> {
    frames: Frames<'w, T>,
    predicted: Scratch<'w, Wide<T>>,
    observed: Observed<'w, T>,
    division: Division<'w, T>,
    /// `η`, as a mean over the lags.
    energy_floor: T,
    /// `V(t)` times each frame's fraction of the record.
    weights: Scratch<'w, Wide<T>>,
    penalty: Arc<PenaltyTable<Moment<T>>>,
    /// `W` of the current batch.
    spectra: Scratch<'w, WideComplex<T>>,
    gradient: Scratch<'w, Wide<T>>,
    workspace: &'w Workspace,
    /// Whether the observed trace has any energy in the band. If not, nothing else here is of use.
    pub has_energy: bool,
}

impl<'w, T: Sample> LocalEstimator<'w, T> {
    /// Frames both traces, and takes `ε`, `η` and `V` from the observed one. The filters of all
    /// frames together may have `max_size` lags.
    pub fn new(
        (gabor, matching, local): (&Gabor, &Matching, &LocalMatching),
        traces: [&[T]; 2],
        sampling: Sampling,
        max_size: u64,
        workspace: &'w Workspace,
    ) -> Result<Self> {
        let admit = |layout: &Layout, bins: usize| {
            at_most(
                "the size of the local filter",
                layout.frames as f64 * lags(bins) as f64,
                max_size,
            )
        };
        let Framed { frames, predicted, mut observed, band } =
            Framed::new((gabor, matching.max_frequency), traces, sampling, &admit, workspace)?;
        let (layout, bins, points) = (frames.layout, band.len(), Moment::<T>::points(band.len()));

        let mut weights = workspace.dirty(layout.batches());
        let mut amplitudes = workspace.zeros(layout.batches());
        let mut mean_power = 0.0;
        for (batch, (fractions, amplitudes)) in
            weights.iter_mut().zip(amplitudes.iter_mut()).enumerate()
        {
            let spectra = observed.load(&frames, batch);
            *fractions = layout.fractions(batch);
            mean_power += (*fractions * power_in_band(spectra, &band)).total();
            if local.weighting == Weighting::LogAmplitude {
                *amplitudes = amplitude_in_band(spectra, &band);
            }
        }
        let level = T::of(matching.water_level * mean_power / band::width(&band));
        let division =
            Division { band, level, prior: T::of(matching.regularization.prior()) * level };

        let perfect_energy = |(batch, &fractions): (usize, &Wide<T>)| {
            (fractions * perfect_energy(observed.load(&frames, batch), &division)).total()
        };
        let mean_energy: f64 = weights.iter().enumerate().map(perfect_energy).sum();
        let energy_floor = T::of(local.energy_level * mean_energy);
        if local.weighting == Weighting::LogAmplitude {
            weigh_by_log_amplitude(&mut weights, &amplitudes);
        }

        let penalty = LagPenalty::new(&Penalty::Abs, local.max_lag.or(Some(REACH * gabor.sigma)));
        Ok(Self {
            has_energy: level.is_normal() && energy_floor.is_normal(),
            penalty: penalty.moment(points, layout.period(), workspace),
            spectra: workspace.dirty(bins),
            gradient: frames.silence(),
            frames,
            predicted,
            observed,
            division,
            energy_floor,
            weights,
            workspace,
        })
    }

    pub fn batches(&self) -> usize {
        self.frames.layout.batches()
    }

    /// The seconds in one unit of [`Centroids::shifts`].
    pub fn unit(&self) -> f64 {
        self.penalty.unit
    }

    /// `V(t)` times each frame's fraction of the record; zero in lanes that hold no frame.
    pub fn weights(&self, batch: usize) -> Wide<T> {
        self.weights[batch]
    }

    /// Makes `w(t, τ)` of `batch` the current filters. It uses up that batch's observed frames.
    pub fn estimate(&mut self, batch: usize) {
        self.frames.spectra(&self.predicted, batch, &mut self.spectra);
        let observed = self.observed.load(&self.frames, batch);
        deconvolve(&mut self.spectra, observed, &self.division);
    }

    /// `T(t)` of the current filters.
    pub fn centroids(&self) -> Centroids<'w, T> {
        let mut points = self.workspace.dirty(Moment::<T>::points(self.spectra.len()));
        let [moments, energies] = self.penalty.weights.measure(&self.spectra, &mut points);
        let energies = energies + self.energy_floor;
        Centroids { shifts: moments / energies, energies, points }
    }

    /// Adds the gradient of `Σ slopes·shifts` in the current `batch` to the gradient so far: Yong's
    /// eq. 29, whose bar is misplaced.
    pub fn add_gradient(&mut self, batch: usize, mut centroids: Centroids<'w, T>, slopes: Wide<T>) {
        let factors = [centroids.shifts, (slopes + slopes) / centroids.energies];
        self.penalty.weights.gradient(
            &mut self.spectra,
            &mut centroids.points,
            factors,
            self.observed.loaded(batch),
        );
        drop(centroids);
        self.frames.spectra_adjoint(&self.spectra, batch, &mut self.gradient);
    }

    /// Writes the gradient so far, with respect to the predicted samples.
    pub fn write_gradient(&self, source: &mut [T]) {
        self.frames.stretches_adjoint(&self.gradient, source);
    }

    /// All the filters and their centroids, or zeros if the pair is not `measured`.
    pub fn picture(mut self, measured: bool) -> Result<LocalFilter> {
        let (layout, len) = (self.frames.layout, lags(self.spectra.len()));
        let (first, what, workspace) = (len / 2 + 1, "the local filter", self.workspace);
        let lag = |j: usize| (j as f64 / len as f64 - 1.0) * layout.period();
        let mut picture = LocalFilter {
            times: collected(what, (0..layout.frames).map(|frame| layout.time(frame))),
            lags: collected(what, (first..first + len).map(lag)),
            values: zeros(what, Ix2(layout.frames, len))?,
            shifts: zeroed(what, layout.frames),
        };
        let (mut bins, mut filter) = (workspace.dirty(self.spectra.len()), workspace.dirty(len));
        for batch in 0..if measured { self.batches() } else { 0 } {
            self.estimate(batch);
            let shifts = self.centroids().shifts;
            for (lane, frame) in layout.lanes(batch) {
                picture.shifts[frame] = self.unit() * shifts.samples()[lane].as_f64();
                bins.iter_mut().zip(&*self.spectra).for_each(|(bin, all)| *bin = all.lane(lane));
                RealFft::of_length(len, workspace).inverse(&bins, &mut filter, workspace);
                for (j, value) in picture.values.row_mut(frame).iter_mut().enumerate() {
                    *value = filter[(first + j) % len].as_f64() / layout.period();
                }
            }
        }
        Ok(picture)
    }
}

/// The lags in the picture of a filter of so many bins.
fn lags(bins: usize) -> usize {
    length_with_factor(least_lags(bins), &[2, 6, 10, 18, 30])
}

/// Multiplies each frame's fraction of the record by `ln(1 + A/mean A)`.
fn weigh_by_log_amplitude<T: Sample>(fractions: &mut [Wide<T>], amplitudes: &[Wide<T>]) {
    let mean: f64 = fractions.iter().zip(amplitudes).map(|(&f, &a)| (f * a).total()).sum();
    for (fractions, &amplitudes) in fractions.iter_mut().zip(amplitudes) {
        let mut weights = amplitudes / T::of(mean);
        weights.samples_mut().iter_mut().for_each(|weight| *weight = weight.ln_1p());
        *fractions = *fractions * weights;
    }
}
