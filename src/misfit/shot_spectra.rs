//! The spectra of a whole shot, for the misfits that couple its traces.

use std::sync::Arc;

use num_complex::Complex;

use super::pairs::Pairs;
use crate::error::{Error, Result};
use crate::fft::{RealFft, padded_length};
use crate::sample::Sample;
use crate::signal::Sampling;
use crate::signal::unit::Unit;
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// The lowest bins of each trace of a shot, padded as in [`Workspace::spectrum`] and scaled to unit
/// norm, in the precision `U`.
pub struct ShotSpectra<'w, U> {
    /// The predicted and the observed trace's norm, which are 0 if it is left out or silent.
    pub norms: Scratch<'w, [f64; 2]>,
    pub weights: &'w [f64],
    pub bins: usize,
    pub sampling: Sampling,
    pub fft: Arc<RealFft<U>>,
    pub workspace: &'w Workspace,
    spectra: Scratch<'w, Complex<U>>,
}

/// For each trace, the gradient with respect to its predicted spectrum. It is empty if no adjoint
/// source is wanted.
pub struct Gradients<'w, U> {
    rows: Scratch<'w, Complex<U>>,
    /// What each row is in multiples of, since `U` may not hold it. That of an empty row is 0.
    units: Scratch<'w, f64>,
    bins: usize,
}

impl<'w, U: Sample> ShotSpectra<'w, U> {
    /// With all bins, unless `bins` says how many.
    pub fn new<T: Sample>(
        pairs: Pairs<'w, T>,
        bins: Option<usize>,
        workspace: &'w Workspace,
    ) -> Self {
        let fft = RealFft::of_length(padded_length(pairs.samples()), workspace);
        let bins = bins.unwrap_or(fft.len() / 2 + 1);
        let mut norms = workspace.zeros::<[f64; 2]>(pairs.traces());
        let mut spectra = workspace.dirty(2 * bins * pairs.traces());
        for (trace, spectra) in spectra.chunks_mut(2 * bins).enumerate() {
            let Some(pair) = pairs.live(trace) else { continue };
            let units = [pair.predicted(), pair.observed()].map(|trace| unit(trace, workspace));
            let both = fft.forward_both([&units[0].samples, &units[1].samples], bins, workspace);
            spectra.chunks_mut(bins).zip(both).for_each(|(kept, it)| kept.copy_from_slice(&it));
            norms[trace] = units.map(|unit| unit.norm);
        }
        Self {
            norms,
            weights: pairs.weights(),
            bins,
            sampling: pairs.sampling(),
            fft,
            workspace,
            spectra,
        }
    }

    pub fn traces(&self) -> usize {
        self.norms.len()
    }

    /// The predicted and the observed spectrum of a trace, unless it is left out.
    pub fn get(&self, trace: usize) -> Option<[&[Complex<U>]; 2]> {
        let side = |side: usize| &self.spectra[(2 * trace + side) * self.bins..][..self.bins];
        (self.norms[trace][1] > 0.0).then(|| [side(0), side(1)])
    }

    /// Refuses an `index`, given as the option `name`, that is no trace's.
    pub fn check_index(&self, name: &'static str, index: usize) -> Result<()> {
        if index < self.traces() {
            return Ok(());
        }
        let range = format!("less than the number of traces in a shot, {}", self.traces());
        Err(Error::OutOfRange { name, value: index as f64, range })
    }

    /// Has `measure` add up the gradients, and makes adjoint sources of them. `follows_norms` says
    /// whether its value sees the traces as scaled, and not as they were.
    pub fn with_sources<T: Sample>(
        &self,
        pairs: Pairs<'_, T>,
        sources: Option<&mut [T]>,
        follows_norms: bool,
        measure: &mut dyn FnMut(&mut Gradients<'_, U>) -> Result<()>,
    ) -> Result<()> {
        let (workspace, bins) = (self.workspace, self.bins);
        let len = if sources.is_some() { self.traces() * bins } else { 0 };
        let mut gradients =
            Gradients { rows: workspace.dirty(len), units: workspace.zeros(self.traces()), bins };
        measure(&mut gradients)?;

        let rows = sources.unwrap_or_default().chunks_mut(pairs.samples());
        for (trace, (source, gradient)) in rows.zip(gradients.rows.chunks(bins)).enumerate() {
            let Some(pair) = pairs.live(trace) else { continue };
            if gradients.units[trace] == 0.0 {
                source.fill(T::zero());
                continue;
            }
            let (mut samples, gain) =
                (workspace.dirty(source.len()), gradients.units[trace] / pairs.dt());
            self.fft.inverse(gradient, &mut samples, workspace);
            if follows_norms {
                unit(pair.predicted(), workspace).adjoint(&mut samples, gain);
            } else {
                vector::scale(&mut samples, gain / self.norms[trace][0]);
            }
            vector::convert(&samples, source);
        }
        Ok(())
    }
}

impl<U: Sample> Gradients<'_, U> {
    pub fn are_wanted(&self) -> bool {
        !self.rows.is_empty()
    }

    /// Adds `gain·a·b` to a trace's gradient, bin by bin, or the same with `conj(b)`.
    pub fn add<const CONJUGATE: bool>(
        &mut self,
        trace: usize,
        gain: f64,
        [a, b]: [&[Complex<U>]; 2],
    ) {
        /// A gain may be this many units before the row is scaled anew.
        const HEADROOM: f64 = 1e6;
        if gain == 0.0 {
            return;
        }
        let (row, unit) =
            (&mut self.rows[trace * self.bins..][..self.bins], &mut self.units[trace]);
        if *unit == 0.0 {
            bytemuck::fill_zeroes(row);
            *unit = gain.abs();
        } else if gain.abs() > HEADROOM * *unit {
            vector::scale::<U>(bytemuck::cast_slice_mut(row), *unit / gain.abs());
            *unit = gain.abs();
        }
        vector::add_product::<U, CONJUGATE>(row, U::of(gain / *unit), a, b);
    }
}

fn unit<'w, T: Sample, U: Sample>(trace: &[T], workspace: &'w Workspace) -> Unit<'w, U> {
    let mut copy = workspace.dirty(trace.len());
    vector::convert(trace, &mut copy);
    Unit::of(&copy, workspace)
}
